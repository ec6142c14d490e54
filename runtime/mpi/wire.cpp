#include "mpi/wire.h"

#include "memory/arrays_in.h"

namespace skc::rt::mpi {
namespace {

std::size_t gap_before(std::size_t position, std::size_t alignment) {
  return -position & (alignment - 1);
}

} // namespace

char* MessageWriter::extend_aligned(std::size_t size, std::size_t alignment) {
  const std::size_t gap = gap_before(message_.bytes->size(), alignment);
  // Zeros, so that equal values give equal messages.
  return static_cast<char*>(std::memset(message_.bytes->extend(gap + size), 0, gap)) + gap;
}

MessageWriter& MessageWriter::put_text(std::string_view text) {
  put(text.size());
  message_.bytes->append(text);
  return *this;
}

MessageWriter& MessageWriter::put_stop(const std::optional<Stop>& stop) {
  put(stop.has_value());
  return stop ? put(stop->status)
                    .put_text(stop->message)
                    .put(stop->handlers)
                    .put(stop->origin)
                    .put(stop->stopped_stage)
              : *this;
}

MessageWriter& MessageWriter::put_items(ItemSpan items, const skc_type* type) {
  put(items.count);
  if (items.count == 0)
    return *this;
  const std::size_t origin_bytes = items.count * sizeof(Origin);
  const std::size_t item_bytes = items.count * type->size;
  std::memcpy(extend_aligned(origin_bytes, alignof(Origin)), items.origins, origin_bytes);
  std::memcpy(extend_aligned(item_bytes, Bytes::alignment), items.items, item_bytes);
  put_arrays_in(items.items, items.count, *type);
  return *this;
}

MessageWriter& MessageWriter::put_values(const char* values, std::size_t count, const skc_type& type) {
  const std::size_t bytes = count * std::max<std::size_t>(type.size, 1);
  put(count);
  std::memcpy(extend_aligned(bytes, Bytes::alignment), values, bytes);
  put_arrays_in(values, count, type);
  return *this;
}

MessageWriter& MessageWriter::put_copies(const Copies* copies) {
  if (copies == nullptr)
    return put(std::size_t{0});
  put(copies->listed.size());
  for (const auto& [hash, copy] : copies->listed) {
    put_text(copies->key_of(copy));
    message_.bytes->append({copy, copies->state_size()});
    if (copies->state.type != nullptr)
      put_arrays_in(copy, 1, *copies->state.type);
  }
  return *this;
}

void MessageWriter::put_arrays_in(const char* values, std::size_t count, const skc_type& type) {
  const auto put_array = [&](const skc_array& array, const skc_type& element) {
    const std::size_t size = array.len * element.size;
    char* const copy = extend_aligned(size + 1, element.alignment);
    if (size != 0)
      std::memcpy(copy, array.data, size);
    copy[size] = 0;
    put_arrays_in(static_cast<const char*>(array.data), array.len, element);
  };
  for (std::size_t i = 0; type.has_sequences && i < count; ++i)
    for_each_array_in(const_cast<char*>(values) + i * type.size, type, put_array);
}

char* MessageReader::advance(std::size_t size, std::size_t alignment) {
  const std::size_t start = position_ + gap_before(position_, alignment);
  if (start > bytes_.size() || size > bytes_.size() - start)
    throw Failure("a message from another rank ends too early; run the same executable on every rank");
  position_ = start + size;
  return const_cast<char*>(bytes_.data()) + start;
}

std::string_view MessageReader::take_text() {
  const auto size = take<std::size_t>();
  return {advance(size, 1), size};
}

std::optional<Stop> MessageReader::take_stop() {
  if (!take<bool>())
    return std::nullopt;
  return Stop{take<int>(), std::string(take_text()), take<Stop::Handlers>(), take<Origin>(),
              take<std::optional<std::size_t>>()};
}

void MessageReader::take_items_into(Buffer& buffer, const skc_type* type) {
  const auto count = buffer.count = take<std::size_t>();
  if (count == 0)
    return;
  buffer.origins.append({advance(count * sizeof(Origin), alignof(Origin)), count * sizeof(Origin)});
  buffer.items.append({advance(count * type->size, Bytes::alignment), count * type->size});
  point_arrays_in(buffer.items.data(), count, *type);
  if (type->has_sequences)
    buffer.text.swap(owner_);
}

HandedCopies* MessageReader::take_copies(StageState* state) {
  const auto count = take<std::size_t>();
  if (count == 0)
    return nullptr;
  HandedCopies& handed = state->new_handed_copies();
  take_copies_into(handed.copies, count);
  handed.count_bytes();
  return &handed;
}

void MessageReader::take_copies_into(Copies& copies, std::size_t count) {
  for (; count > 0; --count) {
    const std::string_view key = take_text();
    char* const copy = copies.make(key);
    std::memcpy(copy, advance(copies.state_size(), 1), copies.state_size());
    if (copies.state.type != nullptr)
      point_arrays_in(copy, 1, *copies.state.type, &copies.arrays);
    copies.listed.push_back({hash_of(key), copy});
  }
}

std::string_view MessageReader::take_values(const skc_type& type, Arena& arena) {
  const auto count = take<std::size_t>();
  const std::size_t bytes = count * std::max<std::size_t>(type.size, 1);
  char* const values = advance(bytes, Bytes::alignment);
  point_arrays_in(values, count, type, &arena);
  return {values, bytes};
}

void MessageReader::point_arrays_in(char* values, std::size_t count, const skc_type& type, Arena* arena) {
  const auto point_array = [&](skc_array& array, const skc_type& element) {
    const std::size_t size = array.len * element.size + 1;
    char* elements = advance(size, element.alignment);
    if (arena != nullptr)
      elements =
          array.data == nullptr
              ? nullptr
              : static_cast<char*>(std::memcpy(arena->allocate(size, element.alignment), elements, size));
    array = {elements, array.len, 0};
    point_arrays_in(elements, array.len, element, arena);
  };
  for (std::size_t i = 0; type.has_sequences && i < count; ++i)
    for_each_array_in(values + i * type.size, type, point_array);
}

} // namespace skc::rt::mpi
