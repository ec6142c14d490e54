#pragma once

#include "mpi/wire.h"

namespace skc::rt::mpi {

/// Whether mpirun, or srun with MPI support, started this process. Throws Failure in one of several tasks
/// that srun started without it.
bool is_launched();

/// This rank's messages to and from all others, in order between each pair. No call blocks inside MPI, whose
/// waits spin: one thread at a time polls, and sleeps for longer the longer nothing has happened.
class Link {
public:
  /// How soon a message that arrives must be noticed.
  enum class Pace {
    /// Never sleeps.
    racing,
    prompt,
    /// There is work in hand for a while.
    relaxed,
  };

  /// Joins the job. Throws Failure.
  Link();
  Link(const Link&) = delete;
  Link& operator=(const Link&) = delete;
  ~Link();

  int rank() const;
  int ranks() const;

  /// Both are safe in any thread. `ring` ends the current or next `pause`.
  void post(Message message);
  void ring();

  // For the thread that polls.

  /// Moves transfers along, and gives a message that has arrived whole.
  std::optional<Message> poll();
  void pause(Pace pace);
  Message wait_for_message(Pace pace = Pace::prompt);
  /// Completes what has been posted, then `last`, and leaves the job. What is posted later is dropped.
  void close(std::optional<Message> last = std::nullopt);

private:
  struct State;
  std::unique_ptr<State> state_;
};

} // namespace skc::rt::mpi
