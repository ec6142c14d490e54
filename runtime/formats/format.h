#pragma once

#include "codecs/codec.h"
#include "formats/input_place.h"
#include "memory/buffer.h"

#include <skc/program.h>

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace skc::rt {

class BadRecords;
class LineFilter;

enum class Format { lines, csv, tsv, jsonl, raw, blocks, files };

struct InputOptions {
  /// None, or `-`, is stdin.
  std::vector<std::string> paths;
  std::optional<Format> format;
  std::size_t block_size = std::size_t{1} << 20;
  std::size_t max_item = std::size_t{256} << 20;
  /// For CSV and TSV. With no mark, each file must show its own.
  std::optional<char> decimal_mark;
  bool has_quotes = true;
  bool has_header = true;
  std::optional<char> separator;
  bool skips_repeated_headers = false;
  /// Empty for the usual spellings of a time.
  std::string time_format;
  /// For the formats of text.
  UnpackOptions unpacking;
  /// Each `--column PORT=NAME`, in the order given.
  std::vector<std::pair<std::string, std::string>> columns;
  /// Each may be null. Without the second, a bad record is a Failure.
  const skc_port_defaults* defaults = nullptr;
  BadRecords* bad_records = nullptr;
  /// False if no command line can change these, so that a message should not name `--bad-records`.
  bool has_flags = true;
  /// For text in the format `lines`.
  bool cr_ends_lines = false;
  /// For a program that may stop: they come from a stream, since a range waits for its last record, however
  /// long.
  bool hurries_first_records = false;
  /// What the run will write, which a folder does not stand for.
  std::vector<std::string> output_paths;
};

struct OutputOptions {
  /// Its extension may choose the format.
  std::optional<std::string> path;
  std::optional<Format> format;
  /// With one, a last `.gz` or `.zst` is no part of the extension.
  std::optional<Codec> compression = std::nullopt;
  bool formula_guard = true;
  /// TSV has no quoted cells.
  bool plain_tsv = false;
};

/// Turns the input into items. Each buffer goes through four steps:
///
///   1. `name_range`, or else `read`   one at a time; this sets the stream's order
///   2. `load`, if it `needs_loading`  many at once
///   3. `confirm`, or else `settle`    one at a time, in the stream's order
///   4. `decode`                       many at once
///
/// Different steps may run at the same time. A buffer may turn out to hold no item. `read`, `settle` and
/// `decode` throw Failure, and what they had put in the buffer by then counts.
class Reader : public InputPlaces {
public:
  /// Names about `bytes` of a regular file in the empty `buffer`, in constant time, with no system call and
  /// no allocation. False if `read` must run instead.
  virtual bool name_range(Buffer& /*buffer*/, std::size_t /*bytes*/) noexcept { return false; }
  /// Puts about `bytes` of whole records, all of one file, in the empty `buffer`, or names a range. It waits
  /// only while it has no whole record. False, with nothing read, at the end of the input.
  virtual bool read(Buffer& buffer, std::size_t bytes) = 0;
  /// Reads a named range, and guesses where its first record starts. Faults are left to `settle`. A
  /// confirmed range is read exactly, and its faults are thrown.
  virtual void load(Buffer& /*buffer*/) const {}
  /// Checks the guess against the end of the range before, and sets `text_origin`; in constant time, with no
  /// system call. False if `settle` must run instead.
  virtual bool confirm(Buffer& /*buffer*/) noexcept { return true; }
  /// Reads the range again, from where the one before it ended.
  virtual void settle(Buffer& /*buffer*/) {}
  /// Makes the items. Each `char[]` is followed by a NUL, also when empty.
  virtual void decode(Buffer& buffer) const = 0;
  /// In place of `decode`, for a confirmed range that another Reader has decoded without a fault.
  virtual void note_decoded(const Range& /*range*/) const {}

  /// Lets `load` and `decode` work on a buffer whose `range` was named by another Reader with the same
  /// options, as on another machine. False unless this one sees the same file. Many threads call it at once.
  virtual bool adopt_file(Buffer& /*buffer*/) { return false; }

  /// Null if it reads no lines of text.
  virtual LineFilter* line_filter() const { return nullptr; }

  /// Writes a place such as `data.csv:12`. Safe in any thread and in a signal handler.
  virtual std::size_t describe(Origin origin, std::span<char> text) const = 0;
  /// Safe in any thread.
  virtual std::uint64_t bytes_read() const = 0;
  virtual std::optional<std::uint64_t> total_bytes() const = 0;
  virtual CodecTimes unpacking_times() const { return {}; }
};

/// Turns items into the output's bytes.
class Encoder {
public:
  virtual ~Encoder() = default;

  /// What comes before the first item.
  virtual std::string header() const { return {}; }
  /// Appends to `text`. Many threads call it at once. After a Failure, `text` holds the items before it.
  virtual void encode(ItemSpan items, Bytes& text) const = 0;
  /// For stderr, once, after the run; empty if there is nothing to say.
  virtual std::string closing_note() const { return {}; }
};

Format output_format(const skc_type& item, const OutputOptions& options);

/// Both throw UsageError when the format cannot hold the type.
std::unique_ptr<Reader> make_reader(const skc_type& item, const InputOptions& options);
std::unique_ptr<Encoder> make_encoder(const skc_type& item, const OutputOptions& options);

} // namespace skc::rt
