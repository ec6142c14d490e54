#include "process/whole_file.h"

#include <cerrno>
#include <climits>
#include <cstdlib>
#include <optional>

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/vfs.h>

namespace skc::rt {
namespace {

int error_if(bool failed) {
  return failed ? errno : 0;
}

std::string name_of(const std::string& path) {
  return path.substr(path.rfind('/') + 1);
}

/// Ends with a slash.
std::string folder_of(const std::string& path) {
  const std::size_t slash = path.rfind('/');
  return slash == std::string::npos ? "./" : path.substr(0, slash + 1);
}

bool is_in_proc(const std::string& path) {
  struct statfs system;
  return statfs(folder_of(path).c_str(), &system) == 0 && system.f_type == PROC_SUPER_MAGIC;
}

/// The last link may dangle. One in /proc stands for an open file, not for a name, and is not followed.
std::string follow_links(std::string path) {
  constexpr int most_links = 40;
  char target[PATH_MAX];
  for (int link = 0; link < most_links && !is_in_proc(path); link++) {
    const ssize_t length = readlink(path.c_str(), target, sizeof target);
    if (length <= 0)
      break;
    path = (target[0] == '/' ? "" : folder_of(path)) + std::string(target, length);
  }
  return path;
}

std::optional<int> own_descriptor(const std::string& path, const struct stat& file) {
  if (!is_in_proc(path))
    return std::nullopt;
  const int number = std::atoi(name_of(path).c_str());
  struct stat own;
  if (fstat(number, &own) == 0 && own.st_dev == file.st_dev && own.st_ino == file.st_ino)
    return number;
  return std::nullopt;
}

std::string proc_path(int descriptor) {
  return "/proc/self/fd/" + std::to_string(descriptor);
}

int create_named(int folder, const char* name, int& descriptor) {
  descriptor = openat(folder, name, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
  return error_if(descriptor < 0);
}

int link_unnamed(int folder, const char* name, int& descriptor) {
  return error_if(linkat(AT_FDCWD, proc_path(descriptor).c_str(), folder, name, AT_SYMLINK_FOLLOW) != 0);
}

/// As far as this user and this file system allow.
void copy_permissions(const struct stat& from, int to) {
  mode_t mode = from.st_mode & ACCESSPERMS;
  // What the old group could do must not pass to another.
  if (fchown(to, from.st_uid, from.st_gid) != 0 && fchown(to, -1, from.st_gid) != 0)
    mode &= ~S_IRWXG | (mode & S_IRWXO) << 3;
  fchmod(to, mode);
}

/// Empty, or with a last slash.
std::string& diverting_folder() {
  static std::string folder;
  return folder;
}

} // namespace

void WholeFile::divert_all_to(const std::string& folder) {
  diverting_folder() = folder + "/";
}

WholeFile::WholeFile(const std::string& path, Staging staging) : path_(path) {
  if (const std::string& folder = diverting_folder(); !path.starts_with(folder) && path != "/dev/null") {
    path_ = folder + "XXXXXX";
    const int number = mkostemp(path_.data(), O_CLOEXEC);
    check(error_if(number < 0));
    file_ = Descriptor(number);
    return;
  }
  struct stat old;
  const bool exists = stat(path.c_str(), &old) == 0;
  check(error_if(!exists && errno != ENOENT));
  const std::string target = follow_links(path);
  if (!exists) {
    stage(target, staging);
  } else if (S_ISREG(old.st_mode) && !is_in_proc(target)) {
    check(error_if(faccessat(AT_FDCWD, path.c_str(), W_OK, AT_EACCESS) != 0));
    stage(target, staging);
    copy_permissions(old, file_.get());
  } else {
    const auto own = own_descriptor(target, old);
    int number = -1;
    do
      number = own ? fcntl(*own, F_DUPFD_CLOEXEC, 0) : open(path.c_str(), O_WRONLY | O_NOCTTY | O_CLOEXEC);
    while (number < 0 && errno == EINTR);
    check(error_if(number < 0));
    file_ = Descriptor(number);
  }
}

void WholeFile::stage(const std::string& target, Staging staging) {
  name_ = name_of(target);
  // The folder is held open because a stage may change the working directory.
  folder_ = Descriptor(open(folder_of(target).c_str(), O_PATH | O_DIRECTORY | O_CLOEXEC));
  check(error_if(!folder_));
  if (staging == Staging::unnamed_if_possible) {
    file_ = Descriptor(openat(folder_.get(), ".", O_WRONLY | O_TMPFILE | O_CLOEXEC, 0666));
    if (file_ && access(proc_path(file_.get()).c_str(), F_OK) == 0)
      return;
  }
  int number = -1;
  check(temporary_.create(folder_.get(), create_named, number));
  file_ = Descriptor(number);
}

/// An unnamed file must stay open to be linked, but a close must succeed before it has a name. Gives a
/// duplicate.
Descriptor WholeFile::close_file() {
  Descriptor spare(fcntl(file_.get(), F_DUPFD_CLOEXEC, 0));
  check(error_if(!spare));
  check(close_checked(file_.release()));
  return spare;
}

void WholeFile::seal() {
  const Descriptor spare = close_file();
  if (int number = spare.get(); is_staged() && !temporary_.exists())
    check(temporary_.create(folder_.get(), link_unnamed, number));
}

void WholeFile::commit() {
  const Descriptor spare = file_ ? close_file() : Descriptor();
  if (!is_staged())
    return;
  if (!temporary_.exists()) {
    int number = spare.get();
    const int error = link_unnamed(folder_.get(), name_.c_str(), number);
    if (error != EEXIST)
      return check(error);
    check(temporary_.create(folder_.get(), link_unnamed, number));
  }
  check(temporary_.rename_to(name_));
}

void WholeFile::check(int error) const {
  if (error != 0)
    fail_to_write(path_, error);
}

std::optional<FileIdentity> identity_of(const std::string& path) {
  struct stat file;
  if (stat(path.c_str(), &file) == 0)
    return FileIdentity{file.st_dev, file.st_ino};
  const std::string target = follow_links(path);
  if (stat(folder_of(target).c_str(), &file) == 0)
    return FileIdentity{file.st_dev, file.st_ino, name_of(target)};
  return std::nullopt;
}

std::optional<FileIdentity> identity_of(int descriptor) {
  struct stat file;
  return fstat(descriptor, &file) == 0 ? std::optional(FileIdentity{file.st_dev, file.st_ino}) : std::nullopt;
}

void write_whole_file(const std::string& path, std::string_view bytes) {
  WholeFile file(path);
  if (const int error = write_fully(file.descriptor(), bytes))
    fail_to_write(path, error);
  file.commit();
}

} // namespace skc::rt
