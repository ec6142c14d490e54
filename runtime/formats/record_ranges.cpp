#include "formats/record_ranges.h"

namespace skc::rt {
namespace {

/// Most lines end within this.
constexpr std::size_t short_read = 2048;

} // namespace

RecordRanges::RecordRanges(const InputSetup& setup, const FileRest& rest, Framing framing,
                           std::shared_ptr<const Decoder> decoder, char separator)
    : inputs_(setup.inputs), max_item_(std::min(setup.options.max_item, SIZE_MAX / 2)), file_(rest.file),
      framing_(framing), decoder_(std::move(decoder)), separator_(separator) {}

// A short read comes first, so that little must be moved to the front.
void RecordRanges::guess_first(Buffer& buffer) const {
  Range& range = buffer.range;
  range.first = range.begin - 1;
  for (const std::uint64_t end : {std::min(range.begin + short_read, range.end), range.end}) {
    read_up_to(end, buffer);
    if (const std::size_t start = after_line_end(buffer.text.view()); start < buffer.text.size())
      return skip(start, buffer);
  }
  range.first = range.end;
  buffer.text.clear();
}

bool RecordRanges::read_records(Buffer& buffer, bool is_guess) const {
  Range& range = buffer.range;
  Bytes& text = buffer.text;
  if (range.first >= range.end)
    return true;
  const std::size_t size = range.end - range.first;
  RecordScanner scanner(framing_, {&separator_, 1});
  // A wrong guess can see one open quote up to the file's end. If each range followed it, time would be
  // quadratic. Text without line ends is safe, since the ranges inside it guess no record at all.
  const std::size_t reach = size + 4 * (range.end - range.begin);
  std::uint64_t lines_within_reach = 0;
  bool gives_up = false;
  const auto append_more = [&](std::size_t most) -> std::size_t {
    if (text.size() <= reach)
      lines_within_reach = scanner.lines();
    gives_up = is_guess && scanner.lines() > lines_within_reach + 1;
    const std::size_t step =
        std::clamp<std::size_t>(text.size() + 1 - std::min(size, text.size()), short_read, 1 << 18);
    return gives_up ? 0 : append(std::min(most, step), buffer);
  };

  std::size_t whole = 0;
  try {
    // The last record is the first that does not end before the range's last byte.
    read_up_to(range.end - 1, buffer);
    text.set_size(std::min(text.size(), size - 1));
    scanner.scan(text.data(), 0, text.size());
    whole = scanner.boundary();
    whole = with_line_feed(whole, buffer);
    if (whole < size)
      whole = scanner.finish_record(text, whole, max_item_, 1, append_more)
                  ? with_line_feed(scanner.boundary(), buffer)
                  : text.size();
  } catch (const TextError& error) {
    text.set_size(whole);
    inputs_.fail(range.origin + scanner.lines_before_boundary(), error.what());
  } catch (...) {
    text.set_size(whole);
    throw;
  }
  text.set_size(whole);
  range.lines = scanner.lines_before_boundary();
  return !gives_up;
}

void RecordRanges::decode(Buffer& buffer) const {
  if (buffer.text.size() != 0)
    decoder_->decode(buffer);
}

void RecordRanges::read_up_to(std::uint64_t end, Buffer& buffer) const {
  const std::uint64_t at = buffer.range.first + buffer.text.size();
  if (at >= end)
    return;
  buffer.text.line_up(buffer.range.first);
  // With room for the end of the last record, the text need not be moved.
  buffer.text.room_for(buffer.range.end - at + short_read);
  file_->append_at(at, end - at, buffer.text);
}

void RecordRanges::skip(std::size_t bytes, Buffer& buffer) {
  buffer.range.first += bytes;
  buffer.text.line_up(buffer.range.first, bytes);
}

/// The text's size if it has none.
std::size_t RecordRanges::after_line_end(std::string_view text) const {
  const std::size_t feed = std::min(text.find('\n'), text.size());
  const std::size_t end =
      framing_ == Framing::line_feeds ? feed : std::min(text.substr(0, feed).find('\r'), feed);
  return std::min(end + 1 == feed ? feed + 1 : end + 1, text.size());
}

std::size_t RecordRanges::append(std::size_t count, Buffer& buffer) const {
  const std::size_t got = file_->append_at(buffer.range.first + buffer.text.size(), count, buffer.text);
  if (got == 0) {
    file_->check_not_shrunk();
    buffer.range.ends_file = true;
  }
  return got;
}

/// The scanner ends a record at its CR.
std::size_t RecordRanges::with_line_feed(std::size_t boundary, Buffer& buffer) const {
  Bytes& text = buffer.text;
  if (boundary == 0 || text.data()[boundary - 1] != '\r')
    return boundary;
  if (boundary == text.size() && append(1, buffer) == 1 && text.data()[boundary] != '\n')
    text.set_size(boundary);
  return boundary + (boundary < text.size() && text.data()[boundary] == '\n');
}

} // namespace skc::rt
