#include "driver/system/files.h"

#include "driver/system/cleanup.h"
#include "driver/system/errors.h"

#include <fmt/core.h>

#include <chrono>
#include <cstring>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>
#include <utility>

namespace skc {
namespace {

namespace fs = std::filesystem;

const char* advice_on_writing(int error) {
  switch (error) {
  case ENOENT:
  case ENOTDIR:
    return "create its folder, or name another path";
  case ENOSPC:
  case EDQUOT:
    return "free some space, or name another path";
  case EISDIR:
    return "name a file, not a folder";
  default:
    return "check the permissions, or name another path";
  }
}

bool write_all(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t count = write(descriptor, bytes.data(), bytes.size());
    if (count >= 0) {
      bytes.remove_prefix(static_cast<std::size_t>(count));
    } else if (errno == EAGAIN) {
      pollfd room{descriptor, POLLOUT, 0};
      poll(&room, 1, -1);
    } else if (errno != EINTR) {
      return false;
    }
  }
  return true;
}

// These three give 0 or an errno.
int write_to(const Path& path, int flags, mode_t mode, std::string_view bytes) {
  Descriptor file(open(path.c_str(), O_WRONLY | O_CLOEXEC | flags, mode));
  return file.is_open() && write_all(file.number(), bytes) && file.close() ? 0 : errno;
}

int replace(const Path& path, mode_t mode, std::string_view bytes) {
  const auto now = std::chrono::steady_clock::now().time_since_epoch().count();
  const TemporaryPath draft(folder_of(path) / fmt::format(".skc-{}-{:x}", getpid(), now));
  if (const int error = write_to(draft.path(), O_CREAT | O_EXCL, mode, bytes))
    return error;
  return std::rename(draft.path().c_str(), path.c_str()) == 0 ? 0 : errno;
}

int try_write_whole(const Path& path, mode_t mode, std::string_view bytes) {
  if (path == "-" || path == "/dev/stdout")
    return write_all(STDOUT_FILENO, bytes) ? 0 : errno;
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (!fs::exists(status))
    return replace(path, mode, bytes);
  if (!fs::is_regular_file(status))
    return write_to(path, 0, 0, bytes);
  const Path target = fs::canonical(path, error);
  return error ? error.value() : replace(target, mode, bytes);
}

} // namespace

Descriptor::~Descriptor() {
  close();
}

bool Descriptor::close() {
  return !is_open() || ::close(std::exchange(number_, -1)) == 0;
}

std::string read_file(const Path& path) {
  const Descriptor file(open(path.c_str(), O_RDONLY | O_CLOEXEC));
  std::string text;
  char block[1 << 16];
  while (file.is_open()) {
    const ssize_t count = read(file.number(), block, sizeof block);
    if (count == 0)
      return text;
    if (count > 0)
      text.append(block, static_cast<std::size_t>(count));
    else if (errno != EINTR)
      break;
  }
  throw ToolError(DiagnosticId::unreadable_input,
                  fmt::format("cannot read '{}': {}", path.string(), std::strerror(errno)));
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> parts;
  while (!text.empty()) {
    const std::size_t size = std::min(text.find(separator), text.size());
    if (size > 0)
      parts.emplace_back(text.substr(0, size));
    text.remove_prefix(std::min(size + 1, text.size()));
  }
  return parts;
}

void write_whole(const Path& path, std::string_view bytes, FileKind kind) {
  if (const int error = try_write_whole(path, kind == FileKind::executable ? 0777 : 0666, bytes))
    throw ToolError(DiagnosticId::unwritable_output,
                    fmt::format("cannot write '{}': {}; {}", path.string(), std::strerror(error),
                                advice_on_writing(error)));
}

Path folder_of(const Path& file) {
  return file.has_parent_path() ? file.parent_path() : ".";
}

std::optional<std::string> environment_value(const char* name) {
  const char* value = std::getenv(name);
  return value && *value ? std::optional<std::string>(value) : std::nullopt;
}

} // namespace skc
