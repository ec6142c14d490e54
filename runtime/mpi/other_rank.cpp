#include "mpi/other_rank.h"

#include "engine/input_places.h"
#include "engine/stage_call.h"
#include "mpi/element_runners.h"
#include "mpi/handshake.h"
#include "mpi/slot_runner.h"
#include "process/crash.h"
#include "process/descriptor.h"
#include "scheduler/watchdog.h"

#include <array>
#include <cstdio>
#include <fcntl.h>
#include <unistd.h>

namespace skc::rt::mpi {
namespace {

/// After an echo another is likely, and a sleep would be timed with it.
constexpr double seconds_awake_after_echo = 5e-3;

/// While it lives, what this process prints is dropped.
class Silence {
public:
  Silence() {
    const Descriptor nowhere(open("/dev/null", O_WRONLY | O_CLOEXEC));
    for (const int stream : {STDOUT_FILENO, STDERR_FILENO}) {
      kept_[stream] = Descriptor(fcntl(stream, F_DUPFD_CLOEXEC, 0));
      dup2(nowhere.get(), stream);
    }
  }
  Silence(const Silence&) = delete;
  Silence& operator=(const Silence&) = delete;
  ~Silence() {
    std::fflush(nullptr);
    for (const int stream : {STDOUT_FILENO, STDERR_FILENO})
      dup2(kept_[stream].get(), stream);
  }

private:
  std::array<Descriptor, STDERR_FILENO + 1> kept_;
};

std::string on_this_rank;

std::size_t describe_crash(std::span<char> text) {
  std::size_t length = 0;
  const auto add = [&](std::string_view part) {
    length += part.copy(text.data() + length, text.size() - length);
  };
  add(on_this_rank);
  if (const StageCall* call = StageCall::current()) {
    add(" in ");
    length += call->describe(text.subspan(length));
  }
  if (const std::string_view place = SlotRunner::place_of_current_task(); !place.empty()) {
    add(", in the batch that begins at ");
    add(place);
  }
  if (const std::string_view place = ElementRunners::place_of_current_item(); !place.empty()) {
    add(", at ");
    add(place);
  }
  return length;
}

bool stream_may_stop = false;

/// The crash does not count if an earlier element fails; or if an earlier item stops the stream, and rank 0
/// then dismisses this rank.
void await_earlier_work() {
  if (const StageCall* call = StageCall::current(); call != nullptr && call->host != nullptr)
    call->host->await_earlier_items();
  if (stream_may_stop)
    sleep(3);
}

/// Rank 0 does all the printing for `init`, and for a wrong call.
void prepare(Link& link, const skc_program& program, const Network& network,
             std::span<const char* const> arguments, Arena& made_by_init, InputOptions& input) {
  try {
    const Options options = parse_options(program, arguments);
    input = options.input;
    const Greeting greeting = introduce(program, network, options);
    const Silence silence;
    if (options.help)
      return greet(link, greeting, Stop{2, "it was given --help"});
    // Only rank 0 has stdin, and it then keeps all the stages.
    greet(link, greeting, program.init_reads_stdin ? std::nullopt : run_init(program, made_by_init));
  } catch (const UsageError& error) {
    greet(link, {}, Stop{2, error.what()});
  }
}

void run_tasks(OtherRank& other_rank) {
  Link& link = other_rank.link;
  // Never freed, since a runner may be deep in an item when the rank is dismissed.
  static auto& runners = *new std::map<std::uint64_t, SlotRunner>;
  static auto& element_runners = *new ElementRunners(other_rank);
  for (double awake_until = 0, last_tick = 0;;) {
    std::optional<Message> message = link.poll();
    const double now = wall_seconds();
    if (!message) {
      for (auto& [slot, runner] : runners)
        runner.watch(now);
      other_rank.cores.admit_overdue(now);
      if (now - last_tick > Watchdog::tick_seconds) {
        last_tick = now;
        count_tick();
      }
      link.pause(now < awake_until                  ? Link::Pace::racing
                 : other_rank.cores.are_all_taken() ? Link::Pace::relaxed
                                                    : Link::Pace::prompt);
      continue;
    }
    MessageReader reader(*message);
    if (reader.subject == Subject::task) {
      const std::uint64_t slot = reader.take<TaskHead>().slot;
      runners.try_emplace(slot, other_rank, slot).first->second.take(std::move(*message));
    } else if (reader.subject == Subject::credit) {
      SlotRunner& runner = runners.at(reader.take<std::uint64_t>());
      runner.take_credit(reader.take<bool>());
    } else if (reader.subject == Subject::cancel) {
      runners.at(reader.take<std::uint64_t>()).cancel();
    } else if (reader.subject == Subject::shared_port || reader.subject == Subject::elements ||
               reader.subject == Subject::cancel_elements) {
      element_runners.take(std::move(*message));
    } else if (reader.subject == Subject::echo) {
      link.post(MessageWriter(0, Subject::echo).finish());
      awake_until = now + seconds_awake_after_echo;
    } else {
      return;
    }
  }
}

} // namespace

void serve(Link& link, const skc_program& program, const Network& network,
           std::span<const char* const> arguments) {
  on_this_rank = "on rank " + std::to_string(link.rank());
  const SignalStack signal_stack;
  Arena made_by_init;
  OtherRank other_rank{program, place_kernels(network), link};
  stream_may_stop = may_stop(network);
  report_crashes(program.name, describe_crash, await_earlier_work);
  places_without_reader = &other_rank.places;
  const auto give_up = [&](const char* cause) {
    std::fprintf(stderr, "%s: error: %s: %s\n", program.name, on_this_rank.c_str(), cause);
    _exit(1);
  };
  try {
    prepare(link, program, network, arguments, made_by_init, other_rank.input.options);
    run_tasks(other_rank);
    std::fflush(nullptr);
    link.close(MessageWriter(0, Subject::farewell).finish());
  } catch (const Failure& failure) {
    give_up(failure.what());
  } catch (const std::bad_alloc&) {
    give_up("out of memory");
  }
  // Rank 0's status is the job's, and only there do the functions run that `init` gave to atexit.
  _exit(0);
}

} // namespace skc::rt::mpi
