// How the ranks meet before the stream, and part after it.
#pragma once

#include "engine/engine.h"
#include "mpi/link.h"
#include "process/options.h"

namespace skc::rt::mpi {

/// What a rank says of itself.
struct Greeting {
  /// Hashes of the program with its params, and of the host with the CPUs that the rank may use there.
  std::uint64_t program = 0;
  std::uint64_t cpus = 0;
  /// `-j`, or the number of those CPUs.
  std::uint64_t workers = 1;
  std::uint64_t has_given_workers = 0;
};

Greeting introduce(const skc_program& program, const Network& network, const Options& options);

/// On the other ranks. `stop` says why this one cannot take part.
void greet(Link& link, const Greeting& greeting, const std::optional<Stop>& stop);

/// On rank 0: waits for all the others, and gives every rank's number of workers. Without `-j`, ranks that
/// may use the same CPUs divide them. Throws Failure.
std::vector<unsigned> await_greetings(Link& link, const Greeting& own);

/// On rank 0, while the others are idle: times messages to the last rank, which is the least likely to share
/// its host.
LinkMeasurement time_link(Link& link);

/// On rank 0: ends the other ranks, whatever they are doing, and closes the link.
void dismiss_ranks(Link& link);

} // namespace skc::rt::mpi
