// Runs bytes through a Reader and an Encoder, as a program that changes nothing would.
#pragma once

#include "formats/bad_records.h"

#include <sys/mman.h>
#include <unistd.h>

namespace skc::rt {

inline constexpr std::size_t usual_read = std::size_t{64} << 10;

inline ItemSpan items_of(const Buffer& buffer) {
  return {buffer.items.data(), reinterpret_cast<const Origin*>(buffer.origins.data()), buffer.count};
}

inline std::string path_of(int descriptor) {
  return "/proc/self/fd/" + std::to_string(descriptor);
}

class MemoryFile {
public:
  explicit MemoryFile(std::string_view content) : descriptor_(memfd_create("input", 0)) {
    if (write(descriptor_, content.data(), content.size()) != static_cast<ssize_t>(content.size()))
      throw std::runtime_error("cannot make the input file");
  }
  MemoryFile(const MemoryFile&) = delete;
  MemoryFile& operator=(const MemoryFile&) = delete;
  ~MemoryFile() { close(descriptor_); }

  std::string path() const { return path_of(descriptor_); }

  int descriptor() const { return descriptor_; }

private:
  int descriptor_;
};

/// Takes a named or read buffer through the other steps. After a Failure it holds the items before it.
inline void finish_reading(Reader& reader, Buffer& buffer) {
  if (buffer.needs_loading())
    reader.load(buffer);
  try {
    if (!reader.confirm(buffer))
      reader.settle(buffer);
  } catch (const Failure&) {
    reader.decode(buffer);
    throw;
  }
  reader.decode(buffer);
}

/// False at the end of the input.
inline bool read_items(Reader& reader, Buffer& buffer, std::size_t size = usual_read) {
  if (!reader.name_range(buffer, size) && !reader.read(buffer, size))
    return false;
  finish_reading(reader, buffer);
  return true;
}

struct Outcome {
  /// With no header.
  std::string output;
  std::vector<std::uint64_t> lines;
  /// The first file's name is cut from its front, and the advice to skip the record from its end.
  std::string error;
  /// What --bad-records wrote, less the file's name.
  std::string skipped = {};

  bool operator==(const Outcome&) const = default;
};

/// With these options, each conversion keeps bad records of its own.
inline InputOptions skipping(InputOptions options) {
  static BadRecords placeholder({});
  options.bad_records = &placeholder;
  return options;
}

inline void erase_all(std::string& text, const std::string& part) {
  for (std::size_t at = 0; (at = text.find(part, at)) != std::string::npos;)
    text.erase(at, part.size());
}

inline Outcome convert(const skc_type* item, InputOptions input, std::optional<Format> to,
                       std::size_t read_size = usual_read) {
  Outcome outcome;
  BadRecords bad_records([&](std::string_view lines) { outcome.skipped += lines; });
  if (input.bad_records != nullptr)
    input.bad_records = &bad_records;
  const auto reader = make_reader(*item, input);
  const auto encoder =
      make_encoder(*item, {.path = {}, .format = to, .compression = {}, .formula_guard = false});
  Bytes output;
  Buffer buffer;
  for (bool has_more = true; has_more && outcome.error.empty(); buffer.clear()) {
    try {
      has_more = read_items(*reader, buffer, read_size);
    } catch (const Failure& failure) {
      outcome.error = failure.what();
    }
    const ItemSpan items = items_of(buffer);
    encoder->encode(items, output);
    for (std::size_t i = 0; i < items.count; ++i)
      outcome.lines.push_back(line_of(items.origins[i]));
  }
  outcome.output = output.view();
  if (!input.paths.empty() && outcome.error.starts_with(input.paths.front()))
    outcome.error.erase(0, input.paths.front().size());
  erase_all(outcome.error, "; --bad-records FILE skips such records");
  if (bad_records.close(UINT64_MAX) != 0)
    erase_all(outcome.skipped, R"("file":")" + input.paths.front() + R"(",)");
  return outcome;
}

/// Reads `content` from a regular file.
inline Outcome convert(const skc_type* item, std::string_view content, InputOptions input,
                       std::optional<Format> to, std::size_t read_size = usual_read) {
  const MemoryFile file(content);
  input.paths = {file.path()};
  return convert(item, input, to, read_size);
}

inline InputOptions in(std::optional<Format> format, std::size_t max_item = InputOptions().max_item) {
  InputOptions options;
  options.format = format;
  options.max_item = max_item;
  return options;
}

} // namespace skc::rt
