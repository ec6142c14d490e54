// The format `lines`: a text or one other value on each line.
#include "formats/codecs.h"
#include "formats/defaults.h"
#include "formats/delimiters.h"
#include "formats/record_ranges.h"
#include "formats/scalar_parser.h"
#include "formats/scalar_printer.h"
#include "formats/unicode.h"

namespace skc::rt {
namespace {

class LineParser final : public FileParser {
public:
  LineParser(const InputSetup& setup, std::size_t file, LineFormat format,
             std::shared_ptr<const Decoder> decoder)
      : setup_(setup),
        records_(setup.inputs, file, format.framing, setup.options.max_item, format.may_hold_nul),
        decoder_(std::move(decoder)), format_(format) {}

  bool read(Buffer& buffer, std::size_t bytes) override {
    buffer.text_origin = records_.origin();
    if (!records_.read(buffer.text, bytes, setup_.max_records(bytes)))
      return false;
    buffer.text_context = decoder_;
    return true;
  }

  std::optional<Split> split(std::size_t least) override {
    const std::optional<FileRest> rest = records_.rest(least);
    if (!rest)
      return std::nullopt;
    return Split{*rest, records_.origin(),
                 std::make_shared<RecordRanges>(setup_, *rest, format_.framing, decoder_),
                 format_.least_record};
  }

private:
  InputSetup setup_;
  RecordStream records_;
  std::shared_ptr<const Decoder> decoder_;
  LineFormat format_;
};

/// Calls `visit(begin, size)` for each line, without its LF or CRLF, and `prepare()` before every 64 at most.
template <typename Prepare, typename Visit>
void for_each_exact_line(const Bytes& text, Prepare prepare, Visit visit) {
  char* line = text.data();
  char* const end = line + text.size();
  for (char* block = line; block < end; block += ByteMasks::width) {
    std::uint64_t feeds = ByteMasks(block).any_of('\n') & first_bits(static_cast<std::size_t>(end - block));
    prepare();
    for (; feeds != 0; feeds &= feeds - 1) {
      char* feed = block + std::countr_zero(feeds);
      visit(line, static_cast<std::size_t>(feed - line) - (feed != line && feed[-1] == '\r'));
      line = feed + 1;
    }
  }
  if (line != end)
    visit(line, static_cast<std::size_t>(end - line));
}

/// Text keeps its bytes, but a file's first line can show that they are not what the user expects.
void tell_of_odd_text(const InputSetup& setup, const Buffer& buffer) {
  if (line_of(buffer.text_origin) != 1)
    return;
  const std::string_view line = buffer.text.view().substr(0, buffer.text.view().find('\n'));
  const auto is_nul = [&](std::size_t at) { return line[at] == '\0'; };
  if (line.size() >= 4 && is_nul(0) != is_nul(1) && is_nul(0) == is_nul(2) && is_nul(1) == is_nul(3))
    setup.inputs.note(buffer.text_origin,
                      "this looks like UTF-16 with no byte order mark, and is read as bytes; "
                      "convert the file with iconv");
  else if (!setup.options.cr_ends_lines &&
           line.substr(0, line.size() - 1).find('\r') != std::string_view::npos)
    setup.inputs.note(buffer.text_origin,
                      "a lone CR is read as part of the line; if it ends lines here, give --cr-ends-lines");
}

/// For an item that is one `char[]` and nothing else.
class TextDecoder final : public Decoder {
public:
  explicit TextDecoder(const InputSetup& setup) : setup_(setup) {}

  void decode(Buffer& buffer) const override {
    tell_of_odd_text(setup_, buffer);
    LineFilter& filter = setup_.inputs.line_filter();
    const LineFinder* const finder = filter.finder_for_next_block();
    if (std::vector<std::size_t> offsets; finder != nullptr && finder->find_lines(buffer.text, offsets)) {
      const std::uint64_t lines = cut_lines_at(offsets, buffer);
      filter.note_block(lines, buffer.count);
    } else {
      cut_all_lines(buffer);
    }
  }

private:
  static void cut_all_lines(Buffer& buffer) {
    std::size_t count = 0;
    std::size_t capacity = 0;
    char* items = nullptr;
    char* origins = nullptr;
    const Origin first = buffer.text_origin;
    const auto publish = [&] {
      buffer.items.set_size(count * sizeof(skc_array));
      buffer.origins.set_size(count * sizeof(Origin));
      buffer.count = count;
    };
    const auto make_room = [&] {
      if (count + ByteMasks::width <= capacity)
        return;
      publish();
      const std::size_t more = 4 * ByteMasks::width;
      buffer.items.room_for(more * sizeof(skc_array));
      buffer.origins.room_for(more * sizeof(Origin));
      items = buffer.items.data();
      origins = buffer.origins.data();
      capacity = count + more;
    };
    for_each_exact_line(buffer.text, make_room, [&](char* line, std::size_t size) {
      store_text(items + count * sizeof(skc_array), line, size);
      store(origins + count * sizeof(Origin), first + count);
      ++count;
    });
    publish();
  }

  InputSetup setup_;
};

class ValueDecoder final : public Decoder {
public:
  ValueDecoder(const InputSetup& setup, Column column) : setup_(setup), column_(std::move(column)) {}

  void decode(Buffer& buffer) const override {
    if (column_.scalar.is_text())
      tell_of_odd_text(setup_, buffer);
    if (column_.scalar.is_text() && !setup_.options.cr_ends_lines) {
      Origin origin = buffer.text_origin;
      for_each_exact_line(
          buffer.text, [] {}, [&](char* line, std::size_t size) { add(buffer, line, size, origin++); });
    } else {
      for_each_line(buffer.text, buffer.text_origin, [&](char* line, const char* end, Origin origin) {
        add(buffer, line, static_cast<std::size_t>(end - line), origin);
      });
    }
  }

private:
  void add(Buffer& buffer, char* line, std::size_t size, Origin origin) const {
    char* place = start_item(buffer, setup_.item.size) + column_.offset;
    Problem problem = Problem::none;
    if (column_.scalar.kind == Scalar::Kind::text)
      store_text(place, line, size);
    else
      problem = parse_scalar(column_.scalar, {line, size}, place);
    if (problem == Problem::none)
      keep_item(buffer, setup_.item.size, origin);
    else if (problem != Problem::empty)
      add_default_or_reject(problem, {line, size}, origin, place, buffer);
  }

  void add_default_or_reject(Problem problem, std::string_view line, Origin origin, char* place,
                             Buffer& buffer) const {
    const Scalar& scalar = column_.scalar;
    const skc_field field{"", scalar.type, column_.offset, scalar.bit_offset, scalar.bit_width};
    const bool has_no_value = means_no_value(line);
    if (const Default fallback = setup_.defaults->at(field.offset); has_no_value && fallback.covers(field)) {
      fallback.store(field, place, buffer.arena);
      return keep_item(buffer, setup_.item.size, origin);
    }
    const bool is_header = line_of(origin) == 1 &&
                           folded_name(line).find(folded_name(column_.name)) != std::string::npos &&
                           std::ranges::none_of(line, is_digit);
    const std::string cause = "column '" + column_.name + "': " + explain(problem, scalar, line);
    setup_.reject(buffer, origin,
                  cause + (is_header      ? "; if that is a header, use --in csv"
                           : has_no_value ? advice_for_no_value(setup_, field)
                                          : ""),
                  line);
  }

  InputSetup setup_;
  Column column_;
};

class LinesEncoder final : public Encoder {
public:
  LinesEncoder(std::size_t item_size, Column column) : item_size_(item_size), column_(std::move(column)) {}

  void encode(ItemSpan items, Bytes& text) const override {
    const Scalar scalar = column_.scalar;
    for (std::size_t i = 0; i < items.count; ++i) {
      const char* place = items.items + i * item_size_ + column_.offset;
      if (scalar.is_text()) {
        const std::string_view line = text_of(scalar, place);
        char* to = text.extend(line.size() + 1);
        to[line.copy(to, line.size())] = '\n';
      } else {
        print_scalar(scalar, place, text);
        text.push_back('\n');
      }
    }
  }

private:
  std::size_t item_size_;
  Column column_;
};

Column line_column(const skc_type& item) {
  if (const skc_field* port = only_port(item); port != nullptr && is_byte_sequence(*port->type))
    return {port->name, port->offset, {Scalar::Kind::text, port->type, port->type->size}};
  std::vector<Column> columns = columns_of(item, "lines");
  if (columns.size() > 1)
    throw UsageError("the format lines holds one value on each line, but an item has " +
                     std::to_string(columns.size()) + "; use csv, tsv or jsonl");
  return columns.front();
}

} // namespace

std::unique_ptr<FileParser> open_line_parser(const InputSetup& setup, std::size_t file, LineFormat format,
                                             std::shared_ptr<const Decoder> decoder) {
  return std::make_unique<LineParser>(setup, file, format, std::move(decoder));
}

OpenParser lines_input(const InputSetup& setup) {
  const Column column = line_column(setup.item);
  const bool keeps_returns = column.scalar.is_text() && !setup.options.cr_ends_lines;
  const LineFormat format{keeps_returns ? Framing::line_feeds : Framing::lines, column.scalar.is_text(), 1};
  std::shared_ptr<const Decoder> decoder;
  if (keeps_returns && column.scalar.kind == Scalar::Kind::text && setup.item.size == sizeof(skc_array))
    decoder = std::make_shared<TextDecoder>(setup);
  else
    decoder = std::make_shared<ValueDecoder>(setup, column);
  return [=](std::size_t file) { return open_line_parser(setup, file, format, decoder); };
}

std::unique_ptr<Encoder> lines_output(const skc_type& item) {
  return std::make_unique<LinesEncoder>(item.size, line_column(item));
}

} // namespace skc::rt
