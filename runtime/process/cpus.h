#pragma once

#include <optional>
#include <string>

namespace skc::rt {

/// The CPUs that the affinity mask and the cgroup quota allow: one at least.
unsigned available_cpus();

/// The tightest quota of this process's cgroups (v1 or v2) and their ancestors, in CPUs, rounded up. It reads
/// the /proc and /sys that lie under `root`.
std::optional<unsigned> cgroup_cpu_quota(const std::string& root = "");

} // namespace skc::rt
