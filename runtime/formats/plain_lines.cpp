#include "formats/plain_lines.h"

#include "formats/byte_masks.h"
#include "formats/number_columns.h"
#include "formats/scalar_parser.h"

namespace skc::rt {
namespace {

/// The list, the text and the items then stay in the nearest cache.
constexpr std::size_t most_tokens = 2048;

bool is_json_string(std::string_view value) {
  return value.size() >= 2 && value.front() == '"' && value.back() == '"';
}

} // namespace

/// For any value but a plain number, or a plain string for a `char[]`. A text gets no NUL yet.
[[gnu::noinline]] bool PlainLines::fill_other(const Source& source, const Scalar& scalar,
                                              std::string_view value, char* place, Arena& arena) const try {
  const auto store_default = [&] {
    if (source.has_default)
      source.fallback.store(source.field, place, arena);
    return source.has_default;
  };
  while (!value.empty() && (is_space(value.front()) || is_space(value.back()) || value.back() == '\r'))
    value = is_space(value.front()) ? value.substr(1) : value.substr(0, value.size() - 1);
  if (value.empty() || value == "null")
    return store_default();
  char* const start = const_cast<char*>(value.data());
  if (is_json_string(value)) {
    value = value.substr(1, value.size() - 2);
    if (tokens_.has_escapes && value.find('\\') != std::string_view::npos) {
      char* const copy = arena.allocate(value.size() + sizeof(std::uint64_t), 1);
      value = {copy, unescape({{copy, value.copy(copy, value.size())}, true}).size()};
    }
    if (tokens_.has_other_than_ascii && !is_utf8(value))
      return false;
  } else if (scalar.is_text() || JsonCursor(start, start + value.size()).word().size() != value.size()) {
    return false;
  }
  if (scalar.kind == Scalar::Kind::text) {
    store(place, skc_array{const_cast<char*>(value.data()), value.size(), 0});
    return true;
  }
  return parse_scalar(scalar, value, place) == Problem::none || (means_no_value(value) && store_default());
} catch (const JsonError&) {
  return false;
}

/// Gives the number of lines before the first that it cannot read.
std::size_t PlainLines::fill_scalar(std::size_t index, std::size_t lines, char* items, Arena& arena) const {
  const Source& source = record_.scalars[index];
  const Scalar scalar = scalar_of(source.field).value_or(Scalar{});
  const std::size_t item_size = record_.setup.item.size;
  const auto value_at = [text = text_, values = layouts_.values_of(index)](std::size_t line) {
    const auto [begin, end] = values[line];
    const std::int32_t start = begin + static_cast<std::int32_t>(text[begin] == ' ' && begin != end);
    return std::string_view(text + start, static_cast<std::size_t>(end - start));
  };
  const auto fill_other_at = [&](std::size_t line, char* place) {
    return fill_other(source, scalar, value_at(line), place, arena);
  };
  char* place = items + source.field.offset;
  if (scalar.kind != Scalar::Kind::text)
    return fill_column(scalar, '.', lines, place, item_size, value_at, fill_other_at);
  const bool may_be_odd = tokens_.has_escapes || tokens_.has_other_than_ascii;
  for (std::size_t line = 0; line < lines; ++line, place += item_size) {
    const std::string_view value = value_at(line);
    if (is_json_string(value) && (!may_be_odd || is_ascii_without(value, '\\'))) {
      store(place + offsetof(skc_array, data), value.data() + 1);
      store(place + offsetof(skc_array, len), value.size() - 2);
    } else if (!fill_other_at(line, place)) {
      return line;
    }
  }
  return lines;
}

std::size_t PlainLines::decode(char*& line, Origin origin, Buffer& buffer) {
  const std::string_view text(line, buffer.text.data() + buffer.text.size());
  const std::size_t item_size = record_.setup.item.size;
  text_ = line;
  tokens_.find(text, wanted_tokens_);
  std::size_t lines = layouts_.match(text, tokens_);
  char* const items =
      static_cast<char*>(std::memset(buffer.items.room_for(lines * item_size), 0, lines * item_size));
  for (std::size_t index = 0; index < record_.scalars.size(); ++index)
    lines = fill_scalar(index, lines, items, buffer.arena);
  // NULs change the lines, which must be sure by then.
  for (const Source& source : record_.scalars) {
    for (std::size_t i = 0; source.field.type->kind == SKC_SEQUENCE && i < lines; ++i) {
      const auto array = load<skc_array>(items + i * item_size + source.field.offset);
      static_cast<char*>(array.data)[array.len] = '\0';
    }
  }

  auto* const origins = reinterpret_cast<Origin*>(buffer.origins.extend(lines * sizeof(Origin)));
  for (std::size_t i = 0; i < lines; ++i)
    origins[i] = origin + i;
  buffer.items.set_size(buffer.items.size() + lines * item_size);
  buffer.count += lines;
  const auto size = static_cast<std::int32_t>(layouts_.start_of(lines));
  const std::int32_t* const listed = tokens_.offsets.data();
  const auto used = static_cast<std::size_t>(std::lower_bound(listed, listed + tokens_.count, size) - listed);
  wanted_tokens_ = std::min(lines == JsonLayouts::most_lines ? used : 2 * used + 64, most_tokens);
  wants_to_go_on_ = used != 0 && used == tokens_.count;
  line += size;
  return lines;
}

} // namespace skc::rt
