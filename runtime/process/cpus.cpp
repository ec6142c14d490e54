#include "process/cpus.h"

#include "process/text.h"

#include <algorithm>
#include <charconv>
#include <climits>
#include <cstdint>

#include <fcntl.h>
#include <sched.h>
#include <unistd.h>

namespace skc::rt {
namespace {

enum class Version { v1, v2 };

/// Empty if it cannot be read.
std::string read_text(const std::string& path) {
  std::string text;
  const int file = open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0)
    return text;
  char block[4096];
  for (ssize_t count = 0; (count = read(file, block, sizeof block)) > 0;)
    text.append(block, count);
  close(file);
  return text;
}

bool lists_cpu(std::string_view controllers) {
  return std::ranges::count(split_at(controllers, ','), "cpu") > 0;
}

/// mountinfo writes a space as \040.
std::string unescaped(std::string_view text) {
  std::string result;
  for (std::size_t i = 0; i < text.size(); i++) {
    unsigned code = static_cast<unsigned char>(text[i]);
    if (text[i] == '\\' && i + 3 < text.size()) {
      std::from_chars(text.data() + i + 1, text.data() + i + 4, code, 8);
      i += 3;
    }
    result += static_cast<char>(code);
  }
  return result;
}

std::optional<std::string> own_group(std::string_view groups, Version version) {
  for (const std::string_view line : split_at(groups, '\n')) {
    const std::size_t first = line.find(':');
    const std::size_t second = line.find(':', first + 1);
    if (second == std::string_view::npos)
      continue;
    const std::string_view controllers = line.substr(first + 1, second - first - 1);
    if (version == Version::v2 ? controllers.empty() : lists_cpu(controllers))
      return std::string(line.substr(second + 1));
  }
  return std::nullopt;
}

/// Zero for `max`, for -1 and for damage.
std::uint64_t microseconds(std::string_view text) {
  std::uint64_t value = 0;
  std::from_chars(text.data(), text.data() + text.size(), value);
  return value;
}

std::optional<unsigned> quota_of(const std::string& folder, Version version) {
  const std::string text = version == Version::v2 ? read_text(folder + "/cpu.max")
                                                  : read_text(folder + "/cpu.cfs_quota_us") + " " +
                                                        read_text(folder + "/cpu.cfs_period_us");
  const auto words = split_at(text, ' ');
  if (words.size() != 2)
    return std::nullopt;
  const std::uint64_t quota = microseconds(words[0]);
  const std::uint64_t period = microseconds(words[1]);
  if (quota == 0 || period == 0)
    return std::nullopt;
  return std::min<std::uint64_t>((quota - 1) / period + 1, UINT_MAX);
}

/// A container sees only a subtree of the hierarchy, from `mounted` down.
std::string path_under_mount(const std::string& group, const std::string& mounted) {
  if (mounted == "/")
    return group;
  return (group + "/").starts_with(mounted + "/") ? group.substr(mounted.size()) : "";
}

unsigned cpus_in_affinity_mask() {
  // One cpu_set_t is too small for the largest machines.
  cpu_set_t mask[16];
  if (sched_getaffinity(0, sizeof mask, mask) == 0)
    return std::max(CPU_COUNT_S(sizeof mask, mask), 1);
  return std::max(sysconf(_SC_NPROCESSORS_ONLN), 1L);
}

} // namespace

std::optional<unsigned> cgroup_cpu_quota(const std::string& root) {
  const std::string groups = read_text(root + "/proc/self/cgroup");
  const std::string mounts = read_text(root + "/proc/self/mountinfo");
  std::optional<unsigned> tightest;
  for (const std::string_view line : split_at(mounts, '\n')) {
    // ID PARENT DEVICE ROOT MOUNT-POINT OPTIONS [TAGS...] - TYPE SOURCE CONTROLLERS
    const auto fields = split_at(line, ' ');
    const auto dash = std::ranges::find(fields, "-");
    if (dash - fields.begin() < 6 || fields.end() - dash < 3)
      continue;
    if (dash[1] != "cgroup2" && !(dash[1] == "cgroup" && lists_cpu(fields.back())))
      continue;
    const Version version = dash[1] == "cgroup2" ? Version::v2 : Version::v1;
    const auto group = own_group(groups, version);
    if (!group)
      continue;
    std::string folder = root + unescaped(fields[4]);
    const auto consider_folder = [&] {
      if (const auto quota = quota_of(folder, version))
        tightest = std::min(*quota, tightest.value_or(UINT_MAX));
    };
    consider_folder();
    const std::string path = path_under_mount(*group, unescaped(fields[3]));
    for (const std::string_view name : split_at(path, '/')) {
      folder.append("/").append(name);
      consider_folder();
    }
  }
  return tightest;
}

unsigned available_cpus() {
  return std::min(cpus_in_affinity_mask(), cgroup_cpu_quota().value_or(UINT_MAX));
}

} // namespace skc::rt
