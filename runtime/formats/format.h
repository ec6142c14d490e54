#pragma once

#include "memory/buffer.h"

#include <skc/types.h>

#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace skc::rt {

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
  /// What the run will write, which a folder does not stand for.
  std::vector<std::string> output_paths;
};

struct OutputOptions {
  /// Its extension may choose the format.
  std::optional<std::string> path;
  std::optional<Format> format;
  bool formula_guard = true;
};

/// Turns the input into items. Both steps throw Failure, and what they had put in the buffer by then counts.
class Reader {
public:
  virtual ~Reader() = default;

  /// The serial step: puts about `bytes` of whole records, all of one file, in the empty `buffer`. It waits
  /// only while it has no whole record. False, with nothing read, at the end of the input.
  virtual bool read(Buffer& buffer, std::size_t bytes) = 0;
  /// Makes the items of a buffer that `read` filled. Many threads call it at once. Each `char[]` is followed
  /// by a NUL, also when empty.
  virtual void decode(Buffer& buffer) const = 0;

  /// Writes a place such as `data.csv:12`. Safe in any thread and in a signal handler.
  virtual std::size_t describe(Origin origin, std::span<char> text) const = 0;
  /// Safe in any thread.
  virtual std::uint64_t bytes_read() const = 0;
  virtual std::optional<std::uint64_t> total_bytes() const = 0;
};

/// Turns items into the output's bytes.
class Encoder {
public:
  virtual ~Encoder() = default;

  /// What comes before the first item.
  virtual std::string header() const { return {}; }
  /// Appends to `text`. Many threads call it at once.
  virtual void encode(ItemSpan items, Bytes& text) const = 0;
  /// For stderr, once, after the run; empty if there is nothing to say.
  virtual std::string closing_note() const { return {}; }
};

/// Both throw UsageError when the format cannot hold the type.
std::unique_ptr<Reader> make_reader(const skc_type& item, const InputOptions& options);
std::unique_ptr<Encoder> make_encoder(const skc_type& item, const OutputOptions& options);

} // namespace skc::rt
