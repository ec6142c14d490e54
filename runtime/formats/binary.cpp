// The formats that leave bytes as they are: `raw`, `blocks` and `files`.
#include "formats/codecs.h"
#include "formats/scalar_parser.h"

#include <span>
#include <utility>

namespace skc::rt {
namespace {

/// Where the bools lie that are not bit-fields.
void find_booleans(const skc_field& field, std::vector<std::size_t>& offsets) {
  const skc_type& type = *field.type;
  if (type.kind == SKC_STRUCTURE) {
    for (skc_field member : members_of(type)) {
      member.offset += field.offset;
      find_booleans(member, offsets);
    }
  } else if (type.kind == SKC_FIXED_ARRAY) {
    for (std::size_t i = 0; i < type.count; ++i)
      find_booleans({"", type.element, field.offset + i * type.element->size, 0, 0}, offsets);
  } else if (type.kind == SKC_BOOLEAN && field.bit_width == 0) {
    offsets.push_back(field.offset);
  }
}

bool is_plain_data(const skc_type& type) {
  return type.size > 0 && !type.has_sequences && !type.has_pointers && type.kind != SKC_SEQUENCE &&
         type.kind != SKC_POINTER;
}

/// The element type, if the item is one `T[]` of plain data.
const skc_type* block_element(const skc_type& item) {
  const skc_field* port = only_port(item);
  return port != nullptr && port->type->kind == SKC_SEQUENCE && is_plain_data(*port->type->element)
             ? port->type->element
             : nullptr;
}

/// What a raw file is a run of.
const skc_type* raw_unit(const skc_type& item) {
  if (const skc_type* element = block_element(item))
    return element;
  if (!is_plain_data(item))
    throw UsageError("the format raw holds items of a fixed size, or one T[] port; use csv or jsonl");
  return &item;
}

/// Makes an item of each `stride` bytes: a copy of them, or a `T[]` that points to them.
class PieceDecoder final : public Decoder {
public:
  PieceDecoder(const InputSetup& setup, const skc_type& unit, std::size_t stride)
      : setup_(setup), unit_(unit), stride_(stride) {
    find_booleans({"", &unit, 0, 0, 0}, boolean_offsets_);
  }

  void decode(Buffer& buffer) const override {
    const std::size_t item_size = setup_.item.size;
    const std::size_t plain =
        &unit_ == &setup_.item && boolean_offsets_.empty() ? take_whole_values(buffer) : 0;
    Origin origin = buffer.text_origin + plain;
    for (std::size_t at = plain * stride_; at < buffer.text.size(); at += stride_, ++origin) {
      char* piece = buffer.text.data() + at;
      const std::size_t size = std::min(stride_, buffer.text.size() - at);
      check({piece, size}, origin);
      char* item = start_item(buffer, item_size);
      if (&unit_ == &setup_.item) {
        std::memcpy(item, piece, size);
      } else if (unit_.kind == SKC_CHARACTER) {
        // Only the last block has room for its NUL.
        if (at + size < buffer.text.size())
          piece = static_cast<char*>(std::memcpy(buffer.arena.allocate(size + 1, 1), piece, size));
        store_text(item, piece, size);
      } else {
        store(item, skc_array{piece, size / unit_.size, 0});
      }
      keep_item(buffer, item_size, origin);
    }
  }

private:
  /// All at once, for values that need no check. Gives their number.
  std::size_t take_whole_values(Buffer& buffer) const {
    const std::size_t count = buffer.text.size() / stride_;
    buffer.items.append(buffer.text.view().substr(0, count * stride_));
    auto* const origins = reinterpret_cast<Origin*>(buffer.origins.extend(count * sizeof(Origin)));
    // Four at a time, which the padding leaves room for: gcc -O2 would write them one by one.
    using Pair [[gnu::vector_size(2 * sizeof(Origin))]] = Origin;
    Pair low = {buffer.text_origin, buffer.text_origin + 1};
    for (std::size_t at = 0; at < count; at += 4, low += 4) {
      const Pair high = low + 2;
      std::memcpy(origins + at, &low, sizeof low);
      std::memcpy(origins + at + 2, &high, sizeof high);
    }
    buffer.count += count;
    return count;
  }

  void check(std::string_view piece, Origin origin) const {
    if (piece.size() != stride_ && piece.size() % unit_.size != 0)
      setup_.inputs.fail(origin, "the file ends after " + std::to_string(piece.size() % unit_.size) +
                                     " of the " + std::to_string(unit_.size) + " bytes of a value");
    for (const std::size_t offset : boolean_offsets_)
      for (std::size_t at = offset; at < piece.size(); at += unit_.size)
        if (const auto byte = static_cast<unsigned char>(piece[at]); byte > 1)
          setup_.inputs.fail(origin, "a bool holds " + std::to_string(byte) + ", which is neither 0 nor 1");
  }

  InputSetup setup_;
  const skc_type& unit_;
  std::size_t stride_;
  std::vector<std::size_t> boolean_offsets_;
};

/// Reads until `text` has `least` bytes or the file ends, and never past `most`. The room grows with what
/// arrives, so a huge limit costs nothing. After a Failure, `text` is empty.
void fill(Bytes& text, InputFile& file, std::size_t least, std::size_t most) {
  constexpr std::size_t first_step = std::size_t{1} << 20;
  const std::size_t step = file.expected_size() > 0 ? file.expected_size() + 1 : first_step;
  try {
    while (text.size() < least) {
      const std::size_t spare = text.capacity() - text.size();
      const std::size_t wanted = std::min(most - text.size(), spare > 0 && text.size() > 0 ? spare : step);
      const std::size_t got = file.read_some(text.room_for(wanted), wanted);
      if (got == 0)
        return;
      text.set_size(text.size() + got);
    }
  } catch (...) {
    text.clear();
    throw;
  }
}

std::size_t one_past_max_item(const InputSetup& setup) {
  return std::min(setup.options.max_item, SIZE_MAX - 1) + 1;
}

class PieceRanges final : public RangeLoader {
public:
  PieceRanges(std::shared_ptr<const InputFile> file, std::size_t stride,
              std::shared_ptr<const Decoder> decoder)
      : file_(std::move(file)), stride_(stride), decoder_(std::move(decoder)) {}

  bool read_records(Buffer& buffer, bool /*is_guess*/) const override {
    Range& range = buffer.range;
    const std::uint64_t size = range.end - range.first;
    try {
      range.ends_file = file_->append_at(range.first, size, buffer.text) < size;
      if (range.ends_file)
        file_->check_not_shrunk();
    } catch (...) {
      buffer.text.set_size(buffer.text.size() - buffer.text.size() % stride_);
      throw;
    }
    range.lines = buffer.text.size() / stride_;
    return true;
  }

  void decode(Buffer& buffer) const override { decoder_->decode(buffer); }

private:
  std::shared_ptr<const InputFile> file_;
  std::size_t stride_;
  std::shared_ptr<const Decoder> decoder_;
};

class PieceParser final : public FileParser {
public:
  PieceParser(const InputSetup& setup, std::size_t file, std::size_t stride,
              std::shared_ptr<const Decoder> decoder)
      : setup_(setup), file_(std::make_shared<InputFile>(setup.inputs, file)),
        next_(setup.inputs.origin(file, 1)), stride_(stride), decoder_(std::move(decoder)) {}

  bool read(Buffer& buffer, std::size_t bytes) override {
    Bytes& text = buffer.text;
    const std::size_t pieces = std::clamp<std::size_t>(bytes / stride_, 1, setup_.max_records(bytes));
    const std::size_t least = std::min(stride_, one_past_max_item(setup_));
    const std::size_t most = least < stride_ ? least : pieces * stride_;
    if (!unfinished_.empty())
      text.append(unfinished_);
    fill(text, *file_, least, most);
    if (std::min(text.size(), stride_) > setup_.options.max_item) {
      text.clear();
      setup_.inputs.fail(next_, past_max_item("the item", setup_.options.max_item));
    }
    const std::size_t whole = text.size() < stride_ ? text.size() : text.size() - text.size() % stride_;
    unfinished_ = text.view().substr(whole);
    text.set_size(whole);
    buffer.text_origin = next_;
    buffer.text_context = decoder_;
    next_ += whole / stride_;
    return whole > 0;
  }

  std::optional<Split> split(std::size_t least) override {
    const std::optional<FileRest> rest = rest_of(file_, unfinished_.size(), least);
    if (!rest || stride_ > std::min(setup_.options.max_item, SIZE_MAX / 4))
      return std::nullopt;
    return Split{*rest, next_, std::make_shared<PieceRanges>(file_, stride_, decoder_), stride_, stride_};
  }

private:
  InputSetup setup_;
  std::shared_ptr<InputFile> file_;
  Origin next_;
  std::size_t stride_;
  std::shared_ptr<const Decoder> decoder_;
  std::string unfinished_;
};

OpenParser pieces_input(const InputSetup& setup, const skc_type& unit, std::size_t stride) {
  const std::shared_ptr<const Decoder> decoder = std::make_shared<PieceDecoder>(setup, unit, stride);
  return [=](std::size_t file) { return std::make_unique<PieceParser>(setup, file, stride, decoder); };
}

class WholeFiles final : public RangeLoader {
public:
  explicit WholeFiles(const InputSetup& setup) : setup_(setup) {}

  void read(std::size_t index, Buffer& buffer) const {
    InputFile file(setup_.inputs, index);
    const std::size_t limit = one_past_max_item(setup_);
    if (file.expected_size() < limit) {
      if (const std::size_t size = file.expected_size(); size != 0)
        buffer.text.room_for(size + 1);
      fill(buffer.text, file, limit, limit);
    }
    if (file.expected_size() >= limit || buffer.text.size() >= limit) {
      buffer.text.clear();
      setup_.inputs.fail(setup_.inputs.origin(index, 1), past_max_item("the file", setup_.options.max_item));
    }
  }

  bool read_records(Buffer& buffer, bool /*is_guess*/) const override {
    read(buffer.range.file, buffer);
    // A range's bytes count when it is confirmed.
    setup_.inputs.count_unread(buffer.text.size());
    return true;
  }

  void decode(Buffer& buffer) const override {
    if (buffer.range.state == Range::State::faulty)
      return;
    const skc_type& type = setup_.item;
    char* item = start_item(buffer, type.size);
    if (type.count == 2) {
      const std::string& path = setup_.inputs.path(setup_.inputs.file_at(buffer.text_origin));
      char* copy = buffer.arena.allocate(path.size() + 1, 1);
      store_text(item + type.fields[0].offset, copy, path.copy(copy, path.size()));
    }
    buffer.text.room_for(0);
    store_text(item + type.fields[type.count - 1].offset, buffer.text.data(), buffer.text.size());
    keep_item(buffer, type.size, buffer.text_origin);
  }

private:
  InputSetup setup_;
};

class WholeFileParser final : public FileParser {
public:
  WholeFileParser(const InputSetup& setup, std::size_t file)
      : files_(std::make_shared<WholeFiles>(setup)), file_(file), origin_(setup.inputs.origin(file, 1)) {}

  bool read(Buffer& buffer, std::size_t /*bytes*/) override {
    if (std::exchange(is_done_, true))
      return false;
    files_->read(file_, buffer);
    buffer.text_origin = origin_;
    buffer.text_context = files_;
    return true;
  }

private:
  std::shared_ptr<const WholeFiles> files_;
  std::size_t file_;
  Origin origin_;
  bool is_done_ = false;
};

class RawEncoder final : public Encoder {
public:
  explicit RawEncoder(const skc_type& item) : item_(item), unit_(*raw_unit(item)) {}

  void encode(ItemSpan items, Bytes& text) const override {
    if (&unit_ == &item_)
      return append(items.items, items.count, text);
    for (std::size_t i = 0; i < items.count; ++i) {
      const auto array = load<skc_array>(items.items + i * item_.size);
      append(static_cast<const char*>(array.data), array.len, text);
    }
  }

private:
  // Padding holds whatever was there before, which differs from form to form.
  void append(const char* values, std::size_t count, Bytes& text) const {
    const std::size_t start = text.size();
    text.append({values, count * unit_.size});
    for (std::size_t i = 0; unit_.clear_padding != nullptr && i < count; ++i)
      unit_.clear_padding(text.data() + start + i * unit_.size);
  }

  const skc_type& item_;
  const skc_type& unit_;
};

} // namespace

OpenParser raw_input(const InputSetup& setup) {
  const skc_type& unit = *raw_unit(setup.item);
  return &unit == &setup.item ? pieces_input(setup, unit, unit.size) : blocks_input(setup);
}

OpenParser blocks_input(const InputSetup& setup) {
  const skc_type* element = block_element(setup.item);
  if (element == nullptr)
    throw UsageError("the format blocks needs one T[] port, such as (unsigned char[] data)");
  const std::size_t size = setup.options.block_size;
  if (size < element->size)
    throw UsageError("--block-size must be at least " + std::to_string(element->size));
  return pieces_input(setup, *element, size - size % element->size);
}

OpenParser files_input(const InputSetup& setup) {
  const std::span ports(setup.item.fields, setup.item.count);
  const auto holds_bytes = [](const skc_field& port) { return is_byte_sequence(*port.type); };
  if (ports.empty() || ports.size() > 2 || !std::ranges::all_of(ports, holds_bytes) ||
      (ports.size() == 2 && ports[0].type->element->kind != SKC_CHARACTER))
    throw UsageError("the format files needs the ports (unsigned char[] data) or "
                     "(char[] path, unsigned char[] data)");
  return [=](std::size_t file) { return std::make_unique<WholeFileParser>(setup, file); };
}

std::shared_ptr<const RangeLoader> whole_file_loader(const InputSetup& setup) {
  return std::make_shared<WholeFiles>(setup);
}

std::unique_ptr<Encoder> raw_output(const skc_type& item) {
  return std::make_unique<RawEncoder>(item);
}

} // namespace skc::rt
