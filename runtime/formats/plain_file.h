#pragma once

#include "codecs/codec.h"
#include "formats/input_file.h"

#include <map>
#include <set>

namespace skc::rt {

class Helpers;

/// The bytes of one input of a text format, unpacked if it is compressed. Its members throw Failure, and
/// TextError for damage.
class PlainFile {
public:
  /// With no `helpers`, the file is taken as it is. Nothing is read yet.
  PlainFile(InputList& inputs, std::size_t file, Helpers* helpers, const UnpackOptions& options);
  ~PlainFile();

  /// Reads no further than it takes to tell.
  bool is_packed();
  /// For a packed file, ahead of its first read. Throws CodecError.
  void start_unpacking();
  /// Waits for one byte at least. Zero at the end.
  std::size_t read_some(char* to, std::size_t count);
  /// Whether a stream that is not compressed sends nothing for that long.
  bool is_silent_for(int milliseconds) const {
    return !codec_ && start_.empty() && !file_->is_ready_within(milliseconds);
  }
  /// As in InputFile. That of a compressed file is unknown, so zero.
  std::uint64_t expected_size() const;
  /// As `rest_of`. A compressed file has none.
  std::optional<FileRest> rest(std::size_t held, std::size_t least);

private:
  class Unpacking;

  std::shared_ptr<InputFile> file_;
  Helpers* helpers_;
  UnpackOptions options_;
  bool has_looked_ = false;
  /// Read in search of a signature, and not yet passed on.
  std::string start_;
  std::optional<Codec> codec_;
  std::unique_ptr<Unpacking> unpacking_;
};

/// Opens a list's files as text. Behind a compressed one, the next are unpacked ahead. For one thread at a
/// time.
class PlainFiles {
public:
  PlainFiles(InputList& inputs, const UnpackOptions& options);
  ~PlainFiles();

  std::unique_ptr<PlainFile> open(std::size_t file);
  /// It stays open for the next `open`, since a pipe can be read only once.
  bool is_packed(std::size_t file);
  /// These two are safe in any thread. The first is for a file that has been opened.
  bool was_packed(std::size_t file) const;
  CodecTimes times() const;

private:
  PlainFile& keep_open(std::size_t file);
  void unpack_from(std::size_t first);

  InputList& inputs_;
  UnpackOptions options_;
  std::unique_ptr<Helpers> helpers_;
  std::map<std::size_t, std::unique_ptr<PlainFile>> opened_;
  /// Under the helpers' lock.
  std::set<std::size_t> packed_;
};

} // namespace skc::rt
