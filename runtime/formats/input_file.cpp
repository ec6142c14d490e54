#include "formats/input_file.h"

#include "formats/notes.h"
#include "formats/plain_file.h"

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <climits>
#include <cstdio>
#include <cwchar>
#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <system_error>
#include <unistd.h>
#include <utility>

namespace skc::rt {
namespace {

constexpr std::string_view stdin_path = "-";

bool same_file(const struct stat& a, const struct stat& b) {
  return a.st_dev == b.st_dev && a.st_ino == b.st_ino;
}

std::string cannot(std::string_view action, int error) {
  return "cannot " + std::string(action) + ": " + std::generic_category().message(error);
}

/// Gives an errno value, or zero.
int list_folder(const std::string& path, std::vector<std::string>& names) {
  DIR* folder = opendir(path.c_str());
  if (folder == nullptr)
    return errno;
  for (;;) {
    errno = 0;
    const dirent* entry = readdir(folder);
    if (entry == nullptr)
      break;
    const std::string_view name = entry->d_name;
    if (name != "." && name != "..")
      names.emplace_back(name);
  }
  const int error = errno;
  closedir(folder);
  return error;
}

/// When `init` reads a header from stdin, stdio reads ahead into the stream.
std::size_t held_by_stdio() {
#ifdef __GLIBC__
  // While a byte from `ungetc` is next, the main buffer is the saved area.
  constexpr int in_backup = 0x100;
  return static_cast<std::size_t>(stdin->_IO_read_end - stdin->_IO_read_ptr) +
         static_cast<std::size_t>(
             (stdin->_flags & in_backup) != 0 ? stdin->_IO_save_end - stdin->_IO_save_base : 0);
#else
  return 0;
#endif
}

} // namespace

InputList::InputList(const std::vector<std::string>& paths, const std::vector<std::string>& output_paths,
                     Unit unit, const UnpackOptions& unpacking)
    : unit_(unit), plain_files_(std::make_unique<PlainFiles>(*this, unpacking)) {
  struct stat status{};
  if (fstat(STDOUT_FILENO, &status) == 0 && S_ISREG(status.st_mode))
    output_ = status;
  for (const std::string& path : output_paths)
    if (stat(path.c_str(), &status) == 0)
      old_outputs_.push_back(status);

  for (const std::string& path : paths.empty() ? std::vector{std::string(stdin_path)} : paths) {
    const bool exists =
        (path == stdin_path ? fstat(STDIN_FILENO, &status) : stat(path.c_str(), &status)) == 0;
    if (exists && unit == Unit::file && S_ISDIR(status.st_mode) && path != stdin_path) {
      const auto first = static_cast<std::ptrdiff_t>(entries_.size());
      std::vector ancestors{status};
      add_folder(path, ancestors);
      std::sort(entries_.begin() + first, entries_.end(),
                [](const Entry& a, const Entry& b) { return a.path < b.path; });
      continue;
    }
    if (exists)
      add_file(path, status);
    else
      entries_.push_back({path});
  }
}

InputList::~InputList() = default;

void InputList::add_folder(const std::string& path, std::vector<struct stat>& ancestors) {
  std::vector<std::string> names;
  if (const int error = list_folder(path, names); error != 0) {
    entries_.push_back({path, error});
    return;
  }
  const std::string prefix = path.ends_with('/') ? path : path + '/';
  for (const std::string& name : names) {
    const std::string child = prefix + name;
    struct stat status{};
    const auto is_child = [&](const struct stat& other) { return same_file(other, status); };
    if (stat(child.c_str(), &status) != 0) {
      // A link that leads nowhere is no regular file, and nor is one that has just been removed.
      if (errno != ENOENT && errno != ENOTDIR && errno != ELOOP)
        entries_.push_back({child, errno});
    } else if (S_ISREG(status.st_mode) && !is_output(status) &&
               std::ranges::none_of(old_outputs_, is_child)) {
      add_file(child, status);
    } else if (S_ISDIR(status.st_mode) && std::ranges::none_of(ancestors, is_child)) {
      ancestors.push_back(status);
      add_folder(child, ancestors);
      ancestors.pop_back();
    }
  }
}

void InputList::add_file(const std::string& path, const struct stat& status) {
  const std::uint64_t stamp = stamp_of(path, status);
  const auto size = static_cast<std::uint64_t>(status.st_size);
  entries_.push_back({path, 0, stamp != 0 ? size : 0, stamp});
  if (!S_ISREG(status.st_mode))
    total_bytes_.reset();
  else if (total_bytes_)
    *total_bytes_ += size;
}

// Devices and inodes are left out: a shared file system numbers them differently on each machine.
std::uint64_t InputList::stamp_of(const std::string& path, const struct stat& status) const {
  if (path == stdin_path || !S_ISREG(status.st_mode) || is_output(status))
    return 0;
  const std::uint64_t facts[] = {std::hash<std::string>()(path), static_cast<std::uint64_t>(status.st_size),
                                 static_cast<std::uint64_t>(status.st_mtim.tv_sec),
                                 static_cast<std::uint64_t>(status.st_mtim.tv_nsec)};
  return std::hash<std::string_view>()({reinterpret_cast<const char*>(facts), sizeof facts}) | 1;
}

std::uint64_t InputList::current_stamp(std::size_t file) const {
  struct stat status{};
  return file < size() && stat(path(file).c_str(), &status) == 0 ? stamp_of(path(file), status) : 0;
}

bool InputList::is_output(const struct stat& status) const {
  return output_ && same_file(*output_, status);
}

std::string_view InputList::name(std::size_t file) const {
  return path(file) == stdin_path ? std::string_view("stdin") : path(file);
}

// A tree may hold more files than an Origin has file numbers, so whole files count as lines.
Origin InputList::origin(std::size_t file, std::uint64_t position) const {
  return unit_ == Unit::file ? make_origin(0, file + 1) : make_origin(file, position);
}

std::size_t InputList::describe(Origin origin, std::span<char> text) const {
  const std::size_t file = file_at(origin);
  if (origin == 0 || file >= size())
    return 0;
  std::size_t length = 0;
  const auto add = [&](std::string_view part) {
    length += part.copy(text.data() + length, text.size() - length);
  };
  add(name(file));
  if (unit_ != Unit::file) {
    add(unit_ == Unit::line ? ":" : unit_ == Unit::block ? ", block " : ", record ");
    char digits[20];
    add({digits, std::to_chars(digits, std::end(digits), line_of(origin)).ptr});
  }
  return length;
}

std::string InputList::with_place(Origin origin, std::string_view text) const {
  std::string message(PATH_MAX + 32, '\0');
  message.resize(describe(origin, message));
  return message.append(": ").append(text);
}

void InputList::note(Origin origin, std::string_view text) const {
  HeldNotes::print_or_hold(with_place(origin, "note: ").append(text).append("\n"));
}

void InputList::fail(Origin origin, std::string_view cause) const {
  throw Failure(with_place(origin, cause));
}

InputFile::InputFile(InputList& inputs, std::size_t file)
    : inputs_(inputs), file_(file), is_stdin_(inputs.path(file) == stdin_path), may_be_in_stdio_(is_stdin_) {
  if (const int error = inputs.entries_[file].error; error != 0)
    fail(cannot("open", error));
  if (!is_stdin_) {
    do
      descriptor_ = open(inputs.path(file).c_str(), O_RDONLY | O_CLOEXEC | O_NOCTTY);
    while (descriptor_ < 0 && errno == EINTR);
    if (descriptor_ < 0)
      fail(cannot("open", errno));
  }

  struct stat status{};
  if (fstat(descriptor_, &status) != 0 || !S_ISREG(status.st_mode))
    return;
  if (is_stdin_)
    start_ = static_cast<std::uint64_t>(std::max<off_t>(lseek(descriptor_, 0, SEEK_CUR), 0));
  stamp_ = inputs.stamp_of(inputs.path(file), status);
  size_when_opened_ = static_cast<std::uint64_t>(status.st_size);
  // `program file >> file` would otherwise read its own output for ever.
  if (inputs.is_output(status))
    limit_ = std::max(static_cast<std::uint64_t>(inputs.output_->st_size), start_);
  expected_size_ = std::max(size_when_opened(), start_) - start_;
}

InputFile::~InputFile() {
  if (!is_stdin_)
    close(descriptor_);
}

std::size_t InputFile::read_some(char* to, std::size_t count) {
  if (may_be_in_stdio_) {
    if (fwide(stdin, 0) > 0)
      fail("init has read it as wide text, and the stream cannot go on from there; use fgets or getchar in "
           "place of fgetws or getwchar");
    if (const std::size_t held = held_by_stdio())
      if (const std::size_t size = std::fread(to, 1, std::min(count, held), stdin))
        return size;
    may_be_in_stdio_ = false;
  }
  while (!has_ended_ && start_ + taken_ < limit_) {
    const ssize_t got = read(descriptor_, to, std::min<std::uint64_t>(count, limit_ - start_ - taken_));
    if (got > 0) {
      const auto size = static_cast<std::size_t>(got);
      taken_ += size;
      inputs_.count_read(size);
      return size;
    }
    if (got == 0) {
      check_not_shrunk();
      has_ended_ = true;
    } else if (errno == EAGAIN) {
      pollfd readable{descriptor_, POLLIN, 0};
      poll(&readable, 1, -1);
    } else if (errno == EISDIR) {
      fail("is a folder; name the files in it, or use --in files");
    } else if (errno != EINTR) {
      fail(cannot("read", errno));
    }
  }
  return 0;
}

bool InputFile::is_ready_within(int milliseconds) const {
  pollfd readable{descriptor_, POLLIN, 0};
  return size_when_opened_ != 0 || has_ended_ || (may_be_in_stdio_ && held_by_stdio() != 0) ||
         poll(&readable, 1, milliseconds) > 0;
}

void InputFile::widen_pipe() const {
  constexpr int bytes = 1 << 20;
  if (const int size = size_when_opened_ != 0 ? 0 : fcntl(descriptor_, F_GETPIPE_SZ);
      size > 0 && size < bytes)
    fcntl(descriptor_, F_SETPIPE_SZ, bytes);
}

std::optional<std::uint64_t> InputFile::offset_before(std::size_t held) const {
  // What came from stdio need not be what the file holds.
  if (held > taken_ || has_ended_ || (may_be_in_stdio_ && held_by_stdio() != 0))
    return std::nullopt;
  const off_t offset = lseek(descriptor_, 0, SEEK_CUR);
  return std::cmp_less(offset, held) ? std::nullopt
                                     : std::optional(static_cast<std::uint64_t>(offset) - held);
}

std::size_t InputFile::read_at(std::uint64_t offset, char* to, std::size_t count) const {
  while (offset < limit_) {
    const ssize_t got =
        pread(descriptor_, to, std::min<std::uint64_t>(count, limit_ - offset), static_cast<off_t>(offset));
    if (got >= 0)
      return static_cast<std::size_t>(got);
    if (errno != EINTR)
      fail(cannot("read", errno));
  }
  return 0;
}

// The room follows the file's size, so a huge count costs nothing.
std::size_t InputFile::append_at(std::uint64_t offset, std::uint64_t count, Bytes& text) const {
  constexpr std::uint64_t least_step = 4096;
  std::uint64_t done = 0;
  while (done < count) {
    const std::uint64_t at = offset + done;
    const std::size_t spare = text.capacity() - text.size();
    const std::size_t wanted = std::min(count - done, at < size_when_opened_ ? size_when_opened_ - at + 1
                                                      : spare > 0            ? spare
                                                                             : least_step);
    const std::size_t got = read_at(at, text.room_for(wanted), wanted);
    if (got == 0)
      break;
    text.set_size(text.size() + got);
    done += got;
  }
  return done;
}

std::uint64_t InputFile::current_size() const {
  struct stat status{};
  return fstat(descriptor_, &status) == 0 ? static_cast<std::uint64_t>(status.st_size) : size_when_opened_;
}

void InputFile::check_not_shrunk() const {
  if (const std::uint64_t size = size_when_opened_ > 0 ? current_size() : 0; size < size_when_opened_)
    fail("the file shrank from " + std::to_string(size_when_opened_) + " to " + std::to_string(size) +
         " bytes while it was read");
}

// Only a read can tell, since some file systems give a size that is too small.
std::optional<std::uint64_t> InputFile::end_past(std::uint64_t offset) const {
  constexpr std::uint64_t blind_step = 1 << 20;
  if (char byte = 0; read_at(offset, &byte, 1) == 1) {
    const std::uint64_t size = current_size();
    return std::min(size > offset ? size : offset + blind_step, limit_);
  }
  if (offset < limit_)
    check_not_shrunk();
  if (is_stdin_)
    lseek(descriptor_, static_cast<off_t>(std::min({offset, current_size(), limit_})), SEEK_SET);
  return std::nullopt;
}

void InputFile::fail(std::string_view cause) const {
  throw Failure(std::string(inputs_.name(file_)).append(": ").append(cause));
}

std::optional<FileRest> rest_of(const std::shared_ptr<InputFile>& file, std::size_t held, std::size_t least) {
  if (file->size_when_opened() == 0 || file->expected_size() + held <= least)
    return std::nullopt;
  const std::optional<std::uint64_t> offset = file->offset_before(held);
  return offset ? std::optional(FileRest{file, *offset, held}) : std::nullopt;
}

std::string past_max_item(std::string_view what, std::size_t max_item) {
  return std::string(what) + " is longer than --max-item (" + std::to_string(max_item) + " bytes)";
}

} // namespace skc::rt
