#include "mpi/link.h"

#include "scheduler/clock.h"

#include <mpi.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <climits>
#include <condition_variable>
#include <cstdlib>
#include <list>
#include <mutex>

namespace skc::rt::mpi {
namespace {

/// MPI counts in `int`, so messages are counted in blocks. The last block ends in the padding of `Bytes`.
constexpr std::size_t block_bytes = Bytes::padding;
constexpr int tag = 0;

/// A message is noticed late by at most this share of the silence before it.
constexpr double lateness = 1.0 / 8;
constexpr double shortest_sleep = 20e-6;
constexpr double relaxed_sleep = 600e-6;
constexpr double longest_sleep = 2e-3;
/// Each poll costs CPU, so a rank that has been idle for long polls less often still.
constexpr double long_silence = 0.5;
constexpr double sleep_in_long_silence = 8e-3;
/// A large message moves only while both of its ends poll.
constexpr double longest_sleep_in_transfer = 200e-6;

} // namespace

struct Transfer {
  Message message;
  MPI_Request request = MPI_REQUEST_NULL;

  bool is_complete() {
    int flag = 0;
    MPI_Test(&request, &flag, MPI_STATUS_IGNORE);
    return flag != 0;
  }
};

bool is_launched() {
  if (std::ranges::any_of(std::array{"OMPI_COMM_WORLD_SIZE", "PMIX_RANK", "PMI_RANK"},
                          [](const char* name) { return std::getenv(name) != nullptr; }))
    return true;
  // Each task would do all of the work, and write the same output.
  if (const char* tasks = std::getenv("SLURM_STEP_NUM_TASKS"); tasks && std::strtol(tasks, nullptr, 10) > 1)
    throw Failure(
        std::string("this Slurm step has ") + tasks +
        " tasks and no MPI support; pass --mpi=pmix to srun, use mpirun, or pass --ntasks=1 to run alone");
  return false;
}

struct Link::State {
  void start_sends();
  void start_receives();
  std::optional<Message> take_arrival();

  int rank = 0;
  int ranks = 1;
  MPI_Datatype block = MPI_DATATYPE_NULL;
  std::list<Transfer> sending;
  std::list<Transfer> receiving;
  double last_event = wall_seconds();

  std::mutex mutex;
  std::condition_variable bell;
  bool has_rung = false;
  bool is_closing = false;
  std::list<Transfer> posted;
};

Link::Link() : state_(std::make_unique<State>()) {
  // On a crowded host Open MPI would give up the core in every poll, for a worker's whole time slice.
  setenv("OMPI_MCA_mpi_yield_when_idle", "0", 0);
  // Its backtrace would follow the program's own report of a crash.
  setenv("OMPI_MCA_opal_signal", "", 0);
  int level = MPI_THREAD_SINGLE;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_SERIALIZED, &level);
  if (level < MPI_THREAD_SERIALIZED)
    throw Failure("this MPI library does not support threads (MPI_THREAD_SERIALIZED)");
  MPI_Comm_rank(MPI_COMM_WORLD, &state_->rank);
  MPI_Comm_size(MPI_COMM_WORLD, &state_->ranks);
  MPI_Type_contiguous(block_bytes, MPI_BYTE, &state_->block);
  MPI_Type_commit(&state_->block);
}

Link::~Link() = default;

int Link::rank() const {
  return state_->rank;
}

int Link::ranks() const {
  return state_->ranks;
}

void Link::post(Message message) {
  if (message.bytes->size() / block_bytes >= INT_MAX)
    throw Failure("an item is too large to send to another rank");
  {
    const std::lock_guard lock(state_->mutex);
    if (!state_->is_closing)
      state_->posted.push_back({std::move(message)});
  }
  ring();
}

void Link::ring() {
  {
    const std::lock_guard lock(state_->mutex);
    state_->has_rung = true;
  }
  state_->bell.notify_one();
}

void Link::State::start_sends() {
  std::list<Transfer> fresh;
  {
    const std::lock_guard lock(mutex);
    fresh.swap(posted);
  }
  for (auto& [message, request] : fresh) {
    const auto blocks = static_cast<int>((message.bytes->size() + block_bytes - 1) / block_bytes);
    MPI_Isend(message.bytes->data(), blocks, block, message.rank, tag, MPI_COMM_WORLD, &request);
    last_event = wall_seconds();
  }
  sending.splice(sending.end(), fresh);
}

void Link::State::start_receives() {
  // A probe that finds nothing makes progress afterwards, so only the second sees what has just come.
  for (int misses = 0; misses < 2;) {
    int is_found = 0;
    MPI_Message found = MPI_MESSAGE_NULL;
    MPI_Status status;
    MPI_Improbe(MPI_ANY_SOURCE, tag, MPI_COMM_WORLD, &is_found, &found, &status);
    if (is_found == 0) {
      ++misses;
      continue;
    }
    int blocks = 0;
    MPI_Get_count(&status, block, &blocks);
    auto& [message, request] = receiving.emplace_back(Transfer{{status.MPI_SOURCE}});
    MPI_Imrecv(message.bytes->extend(static_cast<std::size_t>(blocks) * block_bytes), blocks, block, &found,
               &request);
    last_event = wall_seconds();
  }
}

std::optional<Message> Link::State::take_arrival() {
  for (auto transfer = receiving.begin(); transfer != receiving.end(); ++transfer) {
    const auto is_from_same_rank = [&](const Transfer& earlier) {
      return earlier.message.rank == transfer->message.rank;
    };
    if (std::none_of(receiving.begin(), transfer, is_from_same_rank) && transfer->is_complete()) {
      Message message = std::move(transfer->message);
      receiving.erase(transfer);
      last_event = wall_seconds();
      return message;
    }
  }
  return std::nullopt;
}

std::optional<Message> Link::poll() {
  State& state = *state_;
  state.start_sends();
  if (auto message = state.take_arrival())
    return message;
  state.start_receives();
  state.sending.remove_if([](Transfer& transfer) { return transfer.is_complete(); });
  return state.take_arrival();
}

void Link::pause(Pace pace) {
  State& state = *state_;
  if (pace == Pace::racing)
    return;
  const bool is_receiving = !state.receiving.empty();
  const double shortest = pace == Pace::relaxed && !is_receiving ? relaxed_sleep : shortest_sleep;
  const double silence = wall_seconds() - state.last_event;
  const double longest = is_receiving || !state.sending.empty() ? longest_sleep_in_transfer
                         : silence > long_silence               ? sleep_in_long_silence
                                                                : longest_sleep;
  const double seconds = std::min(std::max(silence * lateness, shortest), longest);
  std::unique_lock lock(state.mutex);
  state.bell.wait_for(lock, std::chrono::duration<double>(seconds), [&] { return state.has_rung; });
  state.has_rung = false;
}

Message Link::wait_for_message(Pace pace) {
  for (;; pause(pace))
    if (auto message = poll())
      return std::move(*message);
}

void Link::close(std::optional<Message> last) {
  {
    const std::lock_guard lock(state_->mutex);
    state_->is_closing = true;
    if (last)
      state_->posted.push_back({std::move(*last)});
  }
  for (poll(); !state_->sending.empty(); poll())
    pause(Pace::prompt);
  MPI_Type_free(&state_->block);
  MPI_Finalize();
}

} // namespace skc::rt::mpi
