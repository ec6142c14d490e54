#include "state/turns.h"

#include "scheduler/clock.h"

#include <algorithm>
#include <climits>
#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace skc::rt {
namespace {

/// A holder that has a core is usually done by then.
constexpr double spin_seconds = 100e-6;

/// A sleeper wakes only for tickets that share its lowest bits, so few wake in vain.
long futex(const std::atomic<Turns::Ticket>& word, int operation, unsigned value, unsigned bits) {
  return syscall(SYS_futex, &word, operation | FUTEX_PRIVATE_FLAG, value, nullptr, nullptr, bits);
}

unsigned bit_of(Turns::Ticket ticket) {
  return 1U << (ticket * 0x9e3779b1U >> 27);
}

} // namespace

bool Turns::wait(std::size_t resource, Ticket ticket, Delay& delay) const {
  if (has_come(resource, ticket))
    return true;
  const Counter& counter = counters_[resource];
  const double start = wall_seconds();
  // Behind a sleeper the wait is known to be long.
  while (!has_come(resource, ticket) && counter.sleepers == 0 && wall_seconds() - start < spin_seconds)
    relax();
  delay.cpu_seconds += std::min(wall_seconds() - start, spin_seconds);
  if (!has_come(resource, ticket)) {
    // Either `pass` sees this count, or the load below sees its ticket.
    ++counter.sleepers;
    for (Ticket served = 0; (served = counter.served) != ticket && !is_abandoned_;)
      delay.sleeps += futex(counter.served, FUTEX_WAIT_BITSET, served, bit_of(ticket)) == 0 ? 1 : 0;
    --counter.sleepers;
  }
  delay.seconds += wall_seconds() - start;
  return !is_abandoned_;
}

void Turns::pass(std::size_t resource, Ticket next) {
  Counter& counter = counters_[resource];
  counter.served = next;
  if (counter.sleepers != 0)
    futex(counter.served, FUTEX_WAKE_BITSET, INT_MAX, bit_of(next));
}

void Turns::abandon() {
  if (is_abandoned_.exchange(true))
    return;
  for (Counter& counter : counters_) {
    // A change keeps a thread that is about to sleep from doing so.
    counter.served += 1U << 31;
    if (counter.sleepers != 0)
      futex(counter.served, FUTEX_WAKE_BITSET, INT_MAX, FUTEX_BITSET_MATCH_ANY);
  }
}

} // namespace skc::rt
