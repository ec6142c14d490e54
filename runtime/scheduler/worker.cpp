#include "scheduler/worker.h"

#include "scheduler/clock.h"

#include <algorithm>
#include <clocale>
#include <memory>
#include <sys/resource.h>

namespace skc::rt {
namespace {

/// About what it costs to put a thread to sleep and wake it again.
constexpr double spin_seconds = 50e-6;
constexpr std::size_t stack_guard_bytes = std::size_t{1} << 20;
constexpr std::size_t unlimited_stack_bytes = std::size_t{1} << 30;

} // namespace

Worker::Worker(unsigned position, Crew* colleagues) : index(position), crew(colleagues) {
  sem_init(&wakeups_, 0, 0);
}

Worker::~Worker() {
  sem_destroy(&wakeups_);
}

int Worker::start(std::size_t stack_bytes, std::function<void()> body) {
  // A thread inherits the floating-point environment and signal mask that `init` has set, but not its locale.
  const locale_t own = uselocale(nullptr);
  const std::shared_ptr<std::remove_pointer_t<locale_t>> locale(
      own == LC_GLOBAL_LOCALE ? nullptr : duplocale(own), [](locale_t copy) {
        if (copy != nullptr)
          freelocale(copy);
      });
  body_ = [locale, body = std::move(body)] {
    uselocale(locale.get());
    body();
    uselocale(LC_GLOBAL_LOCALE);
  };
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, stack_bytes);
  // As wide as the main thread's gap, so that a large frame does not step over it.
  pthread_attr_setguardsize(&attributes, stack_guard_bytes);
  const auto enter = [](void* self) -> void* {
    static_cast<Worker*>(self)->body_();
    return nullptr;
  };
  const int error = pthread_create(&thread_, &attributes, enter, this);
  pthread_attr_destroy(&attributes);
  if (error != 0)
    body_ = nullptr;
  return error;
}

void Worker::join() {
  if (body_)
    pthread_join(thread_, nullptr);
  body_ = nullptr;
}

void Worker::wait(bool may_spin) {
  if (sem_trywait(&wakeups_) == 0)
    return;
  const double start = wall_seconds();
  while (may_spin && waits_are_short_ && wall_seconds() - start < spin_seconds) {
    if (sem_trywait(&wakeups_) == 0)
      return;
    relax();
  }
  while (sem_wait(&wakeups_) != 0) {
  }
  waits_are_short_ = wall_seconds() - start < 4 * spin_seconds;
}

void Worker::wait_at_most(double seconds) {
  const double end = wall_seconds() + seconds;
  const auto whole = static_cast<time_t>(end);
  const timespec deadline{whole, static_cast<long>((end - static_cast<double>(whole)) * 1e9)};
  sem_clockwait(&wakeups_, CLOCK_MONOTONIC, &deadline);
}

double Worker::cpu_seconds() const {
  clockid_t clock{};
  return pthread_getcpuclockid(thread_, &clock) == 0 ? seconds_on(clock) : 0;
}

std::size_t most_threads_in_address_space(std::size_t stack_bytes) {
  rlimit limit{};
  getrlimit(RLIMIT_AS, &limit);
  return std::max<std::size_t>(limit.rlim_cur / 2 / (stack_bytes + stack_guard_bytes), 1);
}

std::size_t main_stack_bytes() {
  rlimit limit{};
  getrlimit(RLIMIT_STACK, &limit);
  return limit.rlim_cur == RLIM_INFINITY ? unlimited_stack_bytes : limit.rlim_cur;
}

} // namespace skc::rt
