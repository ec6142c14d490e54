#pragma once

#include "scheduler/batch.h"
#include "scheduler/clock.h"

#include <sys/resource.h>

namespace skc::rt {

/// Times a stretch of the calling thread's work. All but the wall time costs system calls.
class StretchTimer {
public:
  StretchTimer(bool takes_cpu_time, bool counts_switches)
      : takes_cpu_time_(takes_cpu_time), counts_switches_(counts_switches) {}

  /// Until `stop`, the stretch holds readings in place of differences.
  void start(Stretch& stretch) const {
    stretch.start = wall_seconds();
    if (counts_switches_)
      stretch.switches = switches_so_far();
    if (takes_cpu_time_)
      stretch.cpu_seconds = seconds_on(CLOCK_THREAD_CPUTIME_ID);
  }

  void stop(Stretch& stretch) const {
    if (takes_cpu_time_)
      stretch.cpu_seconds = seconds_on(CLOCK_THREAD_CPUTIME_ID) - stretch.cpu_seconds;
    if (counts_switches_) {
      const Switches now = switches_so_far();
      stretch.switches = {now.sleeps - stretch.switches.sleeps,
                          now.preemptions - stretch.switches.preemptions};
    }
    stretch.seconds = wall_seconds() - stretch.start;
  }

private:
  static Switches switches_so_far() {
    rusage usage{};
    getrusage(RUSAGE_THREAD, &usage);
    return {usage.ru_nvcsw, usage.ru_nivcsw};
  }

  bool takes_cpu_time_;
  bool counts_switches_;
};

} // namespace skc::rt
