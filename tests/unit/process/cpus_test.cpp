#include "folder.h"
#include "process/cpus.h"

#include <doctest/doctest.h>

#include <sched.h>

using namespace skc::rt;

TEST_CASE_FIXTURE(Folder, "cgroup v2: the tightest ancestor counts, rounded up") {
  write("proc/self/cgroup", "0::/jobs/mine\n");
  write("proc/self/mountinfo", "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
                               "30 22 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw\n");
  write("sys/fs/cgroup/jobs/mine/cpu.max", "max 100000\n");
  write("sys/fs/cgroup/jobs/other/cpu.max", "100000 100000\n");
  CHECK_FALSE(cgroup_cpu_quota(*this / ""));
  write("sys/fs/cgroup/jobs/mine/cpu.max", "800000 100000\n");
  CHECK(cgroup_cpu_quota(*this / "") == 8);
  write("sys/fs/cgroup/jobs/cpu.max", "250000 100000\n");
  CHECK(cgroup_cpu_quota(*this / "") == 3);
  write("sys/fs/cgroup/cpu.max", "1000 100000\n");
  CHECK(cgroup_cpu_quota(*this / "") == 1);
}

TEST_CASE_FIXTURE(Folder, "cgroup v1 in a container, which sees only its own subtree") {
  write("proc/self/cgroup", "5:cpuset:/elsewhere\n4:cpu,cpuacct:/docker/abc/job\n0::/\n");
  write("proc/self/mountinfo", "31 22 0:27 /docker/abc /cpu\\040groups ro - cgroup cgroup rw,cpu,cpuacct\n"
                               "32 22 0:28 / /sets ro - cgroup cgroup rw,cpuset\n");
  const auto set_quota = [&](const std::string& group, const char* quota) {
    write(group + "/cpu.cfs_quota_us", quota);
    write(group + "/cpu.cfs_period_us", "50000\n");
  };
  set_quota("sets", "50000\n");
  set_quota("cpu groups", "-1\n");
  CHECK_FALSE(cgroup_cpu_quota(*this / ""));
  set_quota("cpu groups", "200000\n");
  CHECK(cgroup_cpu_quota(*this / "") == 4);
  set_quota("cpu groups/job", "100000\n");
  CHECK(cgroup_cpu_quota(*this / "") == 2);
}

TEST_CASE_FIXTURE(Folder, "missing or damaged cgroup files set no quota") {
  CHECK_FALSE(cgroup_cpu_quota(*this / ""));
  write("proc/self/cgroup", "nonsense\n0::/\n");
  write("proc/self/mountinfo", "-\na b -\n30 22 0:26 / /groups rw - cgroup2 none rw\n");
  for (const char* damage : {"", "100000", "100000 0", "many few"}) {
    write("groups/cpu.max", damage);
    CHECK_FALSE(cgroup_cpu_quota(*this / ""));
  }
}

TEST_CASE("the affinity mask limits the CPUs") {
  cpu_set_t all;
  REQUIRE(sched_getaffinity(0, sizeof all, &all) == 0);
  cpu_set_t one;
  CPU_ZERO(&one);
  CPU_SET(sched_getcpu(), &one);
  REQUIRE(sched_setaffinity(0, sizeof one, &one) == 0);
  CHECK(available_cpus() == 1);
  sched_setaffinity(0, sizeof all, &all);
}
