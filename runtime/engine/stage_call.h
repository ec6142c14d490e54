#pragma once

#include "formats/format.h"
#include "process/crash.h"
#include "scheduler/stop.h"

#include <skc/kernel.h>

#include <csetjmp>
#include <optional>

namespace skc::rt {

class Copies;
class SharedWork;

/// How a call on some of an item's elements has ended.
struct Ending {
  bool is_failure() const { return crash || (stop && !stop->stopped_stage); }
  void clear() {
    is_early = false;
    stop.reset();
    crash.reset();
  }

  /// With no stop and no crash, it was no longer wanted.
  bool is_early = false;
  std::optional<Stop> stop;
  std::optional<Crash> crash;
};

/// What a running kernel asks of whoever started it.
class KernelHost {
public:
  virtual ~KernelHost() = default;
  /// Takes the stored items and makes room for more. False if the kernel should end here.
  virtual bool flush() = 0;
  virtual bool may_continue(std::size_t item) = 0;
  virtual void output_memory_grew() = 0;
  /// For a replica's own copies of a stage's state, when they have reached their limit. Leaves them empty.
  virtual void hand_on_copies(Copies& /*copies*/) {}
  /// The stored items point into `memory`, of which `bytes` are new.
  virtual void keep_with_output(const std::shared_ptr<const void>& /*memory*/, std::size_t /*bytes*/) {}
  /// After a crash, in its signal handler: lets earlier items finish, since one of them may fail first.
  virtual void await_earlier_items() {}

  // For brackets. These are safe in any thread that works on the item.

  /// False once the item's results would be thrown away.
  virtual bool is_wanted() { return true; }
  /// The fork of whose elements the item is one, or null.
  virtual SharedWork* shared_work() { return nullptr; }
  /// The item has failed, though the call may be in a later element for long yet.
  virtual void note_ending(const Ending& /*ending*/) {}
};

/// One call into generated C: the context that `skc_fail` and growing arrays find through their thread.
struct StageCall {
  const skc_program& program;
  skc_run& run;
  /// Null in `init`.
  KernelHost* host;
  /// Null when items come from a source.
  const Reader* reader;
  Arena& scratch;
  /// For the arrays of `init`, and of the stages that have one copy of their variables.
  Arena& replica_arrays;
  /// In `init` and `@start`, whose local arrays may be assigned to what stays.
  bool all_arrays_last = false;

  /// For a part of the same item, which may run elsewhere.
  StageCall another(skc_run& its_run, KernelHost& its_host, Arena& its_scratch, Arena& its_arrays) const;

  /// Runs the work to its end, or to the first `leave`.
  template <class Work>
  std::optional<Stop> invoke(const Work& work) {
    return invoke([](const void* erased) { (*static_cast<const Work*>(erased))(); }, &work);
  }
  std::optional<Stop> invoke(void (*function)(const void*), const void* argument);
  /// Only C frames, and C++ frames with nothing to destroy, may lie between this and `invoke`.
  [[noreturn]] void leave();
  void record_failure(std::string_view cause) noexcept;

  /// Such as `data.txt:12: stage Parse`. Safe in a signal handler.
  std::size_t describe(std::span<char> text) const;

  /// Those of the kernel's stage at `position`, or null if it has one copy.
  Copies* copies_at(std::size_t position) const;
  /// Where the running stage's arrays grow if they are to last.
  Arena& lasting() const;
  bool is_starting() const { return all_arrays_last || starting_stage == run.stage; }

  static StageCall* current() { return current_call; }
  /// The same, but null in a child that a stage has forked.
  static StageCall* endable();

  /// Null in `init`.
  const skc_kernel* kernel = nullptr;
  /// False where the input's names are not known.
  bool names_origin = true;
  /// It works on a replica whose own call is under way, so it does not see all that points to
  /// `replica_arrays`.
  bool is_guest = false;
  /// The stage of which a further copy is being started.
  std::size_t starting_stage = SIZE_MAX;
  std::optional<Stop> stop{};
  const void* stack_top = nullptr;
  std::size_t inherited_chunks = 0;
  sigjmp_buf exit_point{};

  static inline thread_local constinit StageCall* current_call = nullptr;
};

/// Such as `data.txt:12` or `item 7`; nothing for no origin. Safe in a signal handler.
std::size_t describe_origin(const Reader* reader, Origin origin, std::span<char> text);
/// `cause`, after the place of `origin` if it has one.
std::string message_at(const Reader* reader, Origin origin, std::string_view cause);

/// Runs `work` for generated C, through which no exception may pass: one ends the call as a failure.
template <class Work>
auto on_behalf_of_stage(const Work& work) {
  StageCall& call = *StageCall::current();
  try {
    return work(call);
  } catch (const std::bad_alloc&) {
    call.record_failure("out of memory");
  } catch (const Failure& failure) {
    call.stop = Stop{1, failure.what()};
  } catch (const UsageError& error) {
    call.stop = Stop{2, error.what()};
  }
  call.leave();
}

} // namespace skc::rt
