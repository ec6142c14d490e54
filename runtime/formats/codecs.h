#pragma once

#include "formats/format.h"
#include "formats/record_stream.h"

#include <algorithm>
#include <functional>

namespace skc::rt {

class InputDefaults;

/// Makes items of the text of one file. Many threads use it at once.
struct Decoder : TextContext {
  virtual void decode(Buffer& buffer) const = 0;
};

/// Reads and decodes ranges. Many threads use it at once.
struct RangeLoader : Decoder {
  /// Sets `range.first` to where the first record seems to start, or to `range.end`. It may leave text from
  /// there on in the buffer.
  virtual void guess_first(Buffer& buffer) const { buffer.range.first = buffer.range.begin; }
  /// Reads the records from `range.first` on that start in the range, and sets `lines` and `ends_file`. After
  /// a Failure the text is the records before it. False if it gives up, which it may only for a guess.
  virtual bool read_records(Buffer& buffer, bool is_guess) const = 0;
};

/// How the rest of a file is read in ranges.
struct Split {
  FileRest rest;
  /// Of the record that it starts with.
  Origin origin;
  std::shared_ptr<const RangeLoader> loader;
  /// No item is made of less text. It bounds what a range can grow to.
  std::size_t least_record;
  /// The size of every record, if they have one.
  std::size_t stride = 0;
};

/// The serial work on one file.
class FileParser {
public:
  virtual ~FileParser() = default;
  /// As Reader::read. It leaves a Decoder as the buffer's `text_context`.
  virtual bool read(Buffer& buffer, std::size_t bytes) = 0;
  /// Nothing while the file must be a stream, or if it has no more than `least` bytes to come. The stream may
  /// go on after it, as if it had not been called.
  virtual std::optional<Split> split(std::size_t /*least*/) { return std::nullopt; }
};

/// What reading in some format starts from. The references last as long as the Reader.
struct InputSetup {
  const skc_type& item;
  const InputOptions& options;
  InputList& inputs;
  const InputDefaults* defaults = nullptr;

  /// For a fault within one record, whose `text` lacks its line end. Returns only if the record is to be
  /// skipped.
  void reject(const Buffer& buffer, Origin origin, std::string_view cause, std::string_view text) const;

  /// Keeps the items that `bytes` of very short records become from being far larger than their text.
  std::size_t max_records(std::size_t bytes) const {
    constexpr std::size_t growth = 8;
    return std::max<std::size_t>(bytes * growth / (item.size + sizeof(Origin)), 1);
  }
};

/// Opens a file, by its number.
using OpenParser = std::function<std::unique_ptr<FileParser>(std::size_t)>;

/// These and the encoders' makers throw UsageError when the format cannot hold the type.
OpenParser lines_input(const InputSetup& setup);
OpenParser csv_input(const InputSetup& setup, char separator);
OpenParser jsonl_input(const InputSetup& setup);
OpenParser raw_input(const InputSetup& setup);
OpenParser blocks_input(const InputSetup& setup);
OpenParser files_input(const InputSetup& setup);
/// For the format `files`, where a range stands for a whole file.
std::shared_ptr<const RangeLoader> whole_file_loader(const InputSetup& setup);

std::unique_ptr<Encoder> lines_output(const skc_type& item);
std::unique_ptr<Encoder> csv_output(const skc_type& item, char separator, const OutputOptions& options);
std::unique_ptr<Encoder> jsonl_output(const skc_type& item);
std::unique_ptr<Encoder> raw_output(const skc_type& item);

/// Calls `encode(item)` for each, and takes back the text of one that fails.
template <typename Encode>
void encode_each(ItemSpan items, std::size_t item_size, Bytes& text, Encode encode) {
  for (std::size_t i = 0; i < items.count; ++i) {
    const std::size_t start = text.size();
    try {
      encode(items.items + i * item_size);
    } catch (const Failure&) {
      text.set_size(start);
      throw;
    }
  }
}

/// A format with a record on each line and no header.
struct LineFormat {
  Framing framing;
  /// As in TextSource.
  bool may_hold_nul;
  /// As in Split.
  std::size_t least_record;
};

std::unique_ptr<FileParser> open_line_parser(const InputSetup& setup, std::size_t file, LineFormat format,
                                             std::shared_ptr<const Decoder> decoder);

/// Zeroed room for the next item, which counts only after `keep_item`.
inline char* start_item(Buffer& buffer, std::size_t size) {
  char* item = buffer.items.room_for(size);
  // Most items fit this fixed size, which takes no call. The padding makes room for it.
  std::memset(item, 0, Bytes::padding);
  if (size > Bytes::padding)
    std::memset(item, 0, size);
  return item;
}

inline void keep_item(Buffer& buffer, std::size_t size, Origin origin) {
  std::memcpy(buffer.origins.extend(sizeof origin), &origin, sizeof origin);
  buffer.items.set_size(buffer.items.size() + size);
  ++buffer.count;
}

} // namespace skc::rt
