#include "driver/launcher/run_cache.h"

#include "driver/system/errors.h"
#include "process/cpus.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <cstring>
#include <fcntl.h>
#include <sys/auxv.h>
#include <sys/stat.h>
#include <unistd.h>
#if defined(__x86_64__)
#include <cpuid.h>
#endif

namespace skc {
namespace {

namespace fs = std::filesystem;
using namespace std::chrono_literals;

constexpr std::uintmax_t default_limit_mib = 256;
constexpr std::string_view lock_file_name = "locks";

std::chrono::nanoseconds to_duration(const timespec& time) {
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

/// Differs after any change to the file: unlike the time of modification, `st_ctim` cannot be set back.
std::string stamp_of(const Path& path) {
  struct stat status = {};
  if (stat(path.c_str(), &status) != 0)
    return "absent";
  return fmt::format("{} {} {} {}", status.st_ino, status.st_size, to_duration(status.st_mtim).count(),
                     to_duration(status.st_ctim).count());
}

/// Whether the build may have read something other than what the file's stamp now stands for.
bool may_have_changed_since(const Path& path, std::chrono::nanoseconds start) {
  struct stat status = {};
  if (stat(path.c_str(), &status) != 0)
    return false;
  const auto resolution = status.st_ctim.tv_nsec == 0 ? 2s : 0s;
  return !(S_ISREG(status.st_mode) || S_ISDIR(status.st_mode)) ||
         to_duration(status.st_ctim) + resolution >= start;
}

std::string cpu_identity() {
  std::string identity =
      fmt::format("{} {:x} {:x}", rt::available_cpus(), getauxval(AT_HWCAP), getauxval(AT_HWCAP2));
#if defined(__x86_64__)
  for (const unsigned leaf : {1U, 7U, 0x80000001U}) {
    unsigned a = 0, b = 0, c = 0, d = 0;
    __get_cpuid_count(leaf, 0, &a, &b, &c, &d);
    // In leaf 1, b names the core that happens to run this.
    identity += fmt::format(" {:x} {:x} {:x} {:x}", a, leaf == 1 ? 0 : b, c, d);
  }
#endif
  return identity;
}

std::string join_fields(const Words& fields) {
  std::string text;
  for (const std::string& field : fields)
    text += fmt::format("{}:{}", field.size(), field);
  return text;
}

Words split_fields(std::string_view text) {
  Words fields;
  while (!text.empty()) {
    std::size_t size = 0;
    const char* colon = std::from_chars(text.data(), text.data() + text.size(), size).ptr;
    text.remove_prefix(static_cast<std::size_t>(colon - text.data()));
    if (!text.starts_with(':') || size >= text.size())
      return {};
    fields.emplace_back(text.substr(1, size));
    text.remove_prefix(size + 1);
  }
  return fields;
}

/// All that a build depends on, other than the files that it turns out to read.
std::string key_of(const Invocation& call, const Installation& installation) {
  std::error_code ignored;
  Words fields{std::string(version()), installation.compiler(), stamp_of(installation.compiler()),
               fs::current_path(ignored), cpu_identity()};
  for (const Words& compiler : {c_compiler(), cxx_compiler(), Words{"as", "ld"}}) {
    for (const std::string& word : compiler) {
      const std::optional<Path> tool = find_executable(word);
      append(fields, {word, tool ? stamp_of(*tool) : ""});
    }
  }
  for (const char* name : {"CPATH", "C_INCLUDE_PATH", "CPLUS_INCLUDE_PATH", "LIBRARY_PATH", "LD_RUN_PATH",
                           "COMPILER_PATH", "GCC_EXEC_PREFIX"})
    fields.push_back(environment_value(name).value_or(""));
  append(fields, call.own_arguments);
  return join_fields(fields);
}

bool make_private_folder(const Path& folder) {
  std::error_code ignored;
  fs::create_directories(folder.parent_path(), ignored);
  mkdir(folder.c_str(), S_IRWXU);
  struct stat status = {};
  // Another user's link could be pointed elsewhere after this check.
  if (lstat(folder.c_str(), &status) != 0 || status.st_uid != geteuid())
    return false;
  if (stat(folder.c_str(), &status) != 0 || status.st_uid != geteuid() || !S_ISDIR(status.st_mode))
    return false;
  if ((status.st_mode & (S_IRWXG | S_IRWXO)) != 0 && chmod(folder.c_str(), S_IRWXU) != 0)
    return false;
  return access(folder.c_str(), R_OK | W_OK | X_OK) == 0;
}

Path cache_folder() {
  std::vector<Path> candidates;
  if (const auto caches = environment_value("XDG_CACHE_HOME"))
    candidates.push_back(Path(*caches) / "skc");
  else if (const auto home = environment_value("HOME"))
    candidates.push_back(Path(*home) / ".cache/skc");
  candidates.push_back(Path(environment_value("TMPDIR").value_or("/tmp")) /
                       fmt::format("skc-cache-{}", geteuid()));
  if (const auto found = std::ranges::find_if(candidates, make_private_folder); found != candidates.end())
    return *found;
  throw ToolError(
      DiagnosticId::unusable_cache,
      fmt::format("cannot keep a private cache in '{}'; set XDG_CACHE_HOME to a folder of your own",
                  candidates.front().string()));
}

std::uintmax_t limit_in_bytes() {
  std::uint32_t mib = default_limit_mib;
  const std::string text = environment_value("SKC_CACHE_MIB").value_or(std::to_string(mib));
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), mib);
  if (error != std::errc() || *end != '\0')
    throw WrongCall(fmt::format("SKC_CACHE_MIB must be a whole number, not '{}'", text));
  return std::uintmax_t{mib} << 20;
}

/// Each entry has a byte of one lock file, so locks leave nothing to clear away. All end with the descriptor.
bool lock_entry(const Descriptor& locks, const Path& entry, int command) {
  struct flock range = {};
  range.l_type = F_WRLCK;
  range.l_start = static_cast<off_t>(std::hash<std::string>()(entry.filename()) >> 2);
  range.l_len = 1;
  while (fcntl(locks.number(), command, &range) != 0) {
    // Where the file system has no locks, entries are still replaced whole.
    if (errno != EINTR)
      return errno != EAGAIN && errno != EACCES;
  }
  return true;
}

/// The record, which the file's last bytes measure. Empty if the file is absent, damaged or another user's.
Words read_record(const Path& entry) {
  const Descriptor file(open(entry.c_str(), O_RDONLY | O_CLOEXEC | O_NOFOLLOW | O_NONBLOCK));
  struct stat status = {};
  off_t size = 0;
  if (fstat(file.number(), &status) != 0 || status.st_uid != geteuid() || (status.st_mode & S_IXUSR) == 0)
    return {};
  const off_t end = status.st_size - static_cast<off_t>(sizeof size);
  if (pread(file.number(), &size, sizeof size, end) != sizeof size || size < 0 || size > end)
    return {};
  std::string text(static_cast<std::size_t>(size), '\0');
  return pread(file.number(), text.data(), text.size(), end - size) == size ? split_fields(text) : Words{};
}

enum RecordField : std::size_t { key_field, plain_field, coloured_field, first_stamp_field };

} // namespace

CacheEntry::CacheEntry(const Invocation& call, const Installation& installation)
    : arguments_{call.program.stem()}, key_(key_of(call, installation)),
      path_(cache_folder() / fmt::format("{:.40}-{:016x}", call.name, std::hash<std::string>()(key_))),
      locks_(open((path_.parent_path() / lock_file_name).c_str(), O_RDWR | O_CREAT | O_CLOEXEC | O_NOFOLLOW,
                  0600)) {
  append(arguments_, call.program_arguments);
  lock_entry(locks_, path_, F_OFD_SETLKW);
  timespec now = {};
  clock_gettime(CLOCK_REALTIME_COARSE, &now);
  locked_at_ = to_duration(now);
}

void CacheEntry::run_if_current() const {
  const Words record = read_record(path_);
  if (record.size() < first_stamp_field || record[key_field] != key_)
    return;
  for (std::size_t at = first_stamp_field; at + 1 < record.size(); at += 2) {
    if (stamp_of(record[at]) != record[at + 1])
      return;
  }
  std::fputs(record[stderr_has_colour() ? coloured_field : plain_field].c_str(), stderr);
  // Eviction goes by the time of last use, which a noatime mount would not keep.
  const timespec times[] = {{0, UTIME_NOW}, {0, UTIME_OMIT}};
  utimensat(AT_FDCWD, path_.c_str(), times, 0);
  run();
}

void CacheEntry::store(std::string executable, const std::set<Path>& watched,
                       const Transcript& transcript) const {
  Words record{key_, transcript.plain, transcript.coloured};
  for (const Path& path : watched) {
    const std::string stamp = stamp_of(path);
    append(record, {path, may_have_changed_since(path, locked_at_) ? "unknown" : stamp});
  }
  const std::string text = join_fields(record);
  const auto size = static_cast<off_t>(text.size());
  executable.append(text).append(reinterpret_cast<const char*>(&size), sizeof size);
  unlink(path_.c_str());
  write_whole(path_, executable, FileKind::executable);
  chmod(path_.c_str(), S_IRWXU);
  evict_others();
}

void CacheEntry::evict_others() const {
  struct Stored {
    std::chrono::nanoseconds last_use;
    std::uintmax_t size;
    Path path;
  };
  std::vector<Stored> entries;
  std::error_code ignored;
  for (const fs::directory_entry& file : fs::directory_iterator(path_.parent_path(), ignored)) {
    struct stat status = {};
    if (lstat(file.path().c_str(), &status) != 0 || !S_ISREG(status.st_mode) ||
        (status.st_mode & S_IXUSR) == 0)
      continue;
    const bool is_being_written =
        file.path().filename().string().starts_with('.') && to_duration(status.st_mtim) + 1h > locked_at_;
    if (!is_being_written)
      entries.push_back(
          {to_duration(status.st_atim), static_cast<std::uintmax_t>(status.st_size), file.path()});
  }
  std::ranges::sort(entries, std::greater(), &Stored::last_use);
  const std::uintmax_t limit = limit_in_bytes();
  std::uintmax_t total = 0;
  for (const Stored& entry : entries) {
    total += entry.size;
    if (total > limit && entry.path != path_ && lock_entry(locks_, entry.path, F_OFD_SETLK))
      unlink(entry.path.c_str());
  }
}

void CacheEntry::run() const {
  execv(path_.c_str(), to_argv(arguments_).data());
  throw ToolError(DiagnosticId::unusable_cache,
                  fmt::format("cannot run '{}': {}; set XDG_CACHE_HOME to a folder where programs may run",
                              path_.string(), std::strerror(errno)));
}

} // namespace skc
