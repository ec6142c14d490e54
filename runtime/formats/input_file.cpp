#include "formats/input_file.h"

#include <algorithm>
#include <cerrno>
#include <charconv>
#include <climits>
#include <cstdio>
#include <dirent.h>
#include <fcntl.h>
#include <poll.h>
#include <system_error>
#include <unistd.h>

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
std::size_t take_from_stdio([[maybe_unused]] char* to, [[maybe_unused]] std::size_t count) {
#ifdef __GLIBC__
  const auto held = static_cast<std::size_t>(stdin->_IO_read_end - stdin->_IO_read_ptr);
  return held == 0 ? 0 : std::fread(to, 1, std::min(count, held), stdin);
#else
  return 0;
#endif
}

} // namespace

InputList::InputList(const std::vector<std::string>& paths, const std::vector<std::string>& output_paths,
                     Unit unit)
    : unit_(unit) {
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
    entries_.push_back({path});
    if (exists)
      count_size(status);
  }
}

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
      entries_.push_back({child, errno});
    } else if (S_ISREG(status.st_mode) && !is_output(status) &&
               std::ranges::none_of(old_outputs_, is_child)) {
      entries_.push_back({child});
      count_size(status);
    } else if (S_ISDIR(status.st_mode) && std::ranges::none_of(ancestors, is_child)) {
      ancestors.push_back(status);
      add_folder(child, ancestors);
      ancestors.pop_back();
    }
  }
}

void InputList::count_size(const struct stat& status) {
  if (!S_ISREG(status.st_mode))
    total_bytes_.reset();
  else if (total_bytes_)
    *total_bytes_ += static_cast<std::uint64_t>(status.st_size);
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
  const std::uint64_t file = unit_ == Unit::file ? line_of(origin) - 1 : file_of(origin);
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
  const off_t start = is_stdin_ ? std::max<off_t>(lseek(descriptor_, 0, SEEK_CUR), 0) : 0;
  size_when_opened_ = status.st_size;
  expected_size_ = static_cast<std::uint64_t>(std::max<off_t>(status.st_size - start, 0));
  // `program file >> file` would otherwise read its own output for ever.
  if (inputs.is_output(status))
    allowance_ = expected_size_ =
        static_cast<std::uint64_t>(std::max<off_t>(inputs.output_->st_size - start, 0));
}

InputFile::~InputFile() {
  if (!is_stdin_)
    close(descriptor_);
}

std::size_t InputFile::read_some(char* to, std::size_t count) {
  if (may_be_in_stdio_) {
    if (const std::size_t size = take_from_stdio(to, count))
      return size;
    may_be_in_stdio_ = false;
  }
  while (!has_ended_ && allowance_ > 0) {
    const ssize_t got = read(descriptor_, to, std::min<std::uint64_t>(count, allowance_));
    if (got > 0) {
      const auto size = static_cast<std::size_t>(got);
      allowance_ -= size;
      inputs_.bytes_read_.fetch_add(size, std::memory_order_relaxed);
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

void InputFile::check_not_shrunk() const {
  struct stat status{};
  if (size_when_opened_ > 0 && fstat(descriptor_, &status) == 0 && status.st_size < size_when_opened_)
    fail("the file shrank from " + std::to_string(size_when_opened_) + " to " +
         std::to_string(status.st_size) + " bytes while it was read");
}

void InputFile::fail(std::string_view cause) const {
  throw Failure(std::string(inputs_.name(file_)).append(": ").append(cause));
}

std::string past_max_item(std::string_view what, std::size_t max_item) {
  return std::string(what) + " is longer than --max-item (" + std::to_string(max_item) + " bytes)";
}

} // namespace skc::rt
