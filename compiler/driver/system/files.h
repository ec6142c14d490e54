#pragma once

#include <filesystem>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace skc {

using Path = std::filesystem::path;

/// Owns a file descriptor, or a negative number after a failed `open`.
class Descriptor {
public:
  explicit Descriptor(int number) : number_(number) {}
  Descriptor(const Descriptor&) = delete;
  Descriptor& operator=(const Descriptor&) = delete;
  ~Descriptor();

  int number() const { return number_; }
  bool is_open() const { return number_ >= 0; }
  /// False if data was lost.
  bool close();

private:
  int number_;
};

/// Throws ToolError.
std::string read_file(const Path& path);
std::vector<std::string> split(std::string_view text, char separator);

enum class FileKind { text, executable };

/// Gives `path` all of `bytes` or leaves it as it was. A device or a pipe is written in place, and `-` is
/// stdout. Throws ToolError.
void write_whole(const Path& path, std::string_view bytes, FileKind kind = FileKind::text);

/// `.` for a bare file name.
Path folder_of(const Path& file);

/// Nothing if it is unset or empty.
std::optional<std::string> environment_value(const char* name);

} // namespace skc
