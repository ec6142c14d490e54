#include "mpi/handshake.h"

#include "scheduler/clock.h"

#include <algorithm>
#include <array>
#include <climits>
#include <map>
#include <sched.h>
#include <unistd.h>

namespace skc::rt::mpi {
namespace {

template <class Value>
std::string_view bytes_of(const Value& value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

std::string_view value_of(const skc_param& param) {
  if (param.type->kind != SKC_POINTER)
    return {static_cast<const char*>(param.address), param.type->size};
  const char* text = *static_cast<const char* const*>(param.address);
  return text != nullptr ? text : "";
}

std::uint64_t hash_of_program(const skc_program& program, const Network& network) {
  std::string all;
  for (const skc_stage& stage : std::span(program.stages, program.stage_count))
    all.append(stage.fingerprint).append(bytes_of(stage.output != nullptr ? stage.output->size : 0));
  for (const PlacedKernel& placed : place_kernels(network))
    all.append(bytes_of(placed.kernel->stage_count));
  for (const skc_param& param : std::span(program.params, program.param_count))
    all.append(value_of(param)).push_back('\0');
  return std::hash<std::string>()(all);
}

std::uint64_t hash_of_cpus() {
  std::array<char, HOST_NAME_MAX + 1> host{};
  gethostname(host.data(), HOST_NAME_MAX);
  cpu_set_t cpus{};
  sched_getaffinity(0, sizeof cpus, &cpus);
  return std::hash<std::string>()(std::string(host.data()).append(bytes_of(cpus)));
}

double fastest_echo(Link& link, std::size_t bytes, int attempts) {
  const std::string filling(bytes, '\0');
  double fastest = 1e9;
  for (int attempt = 0; attempt < attempts; ++attempt) {
    Message message = MessageWriter(link.ranks() - 1, Subject::echo).put_text(filling).finish();
    const double start = wall_seconds();
    link.post(std::move(message));
    link.wait_for_message(Link::Pace::racing);
    fastest = std::min(fastest, wall_seconds() - start);
  }
  return fastest;
}

} // namespace

Greeting introduce(const skc_program& program, const Network& network, const Options& options) {
  return {hash_of_program(program, network), hash_of_cpus(), options.workers, options.has_given_workers};
}

void greet(Link& link, const Greeting& greeting, const std::optional<Stop>& stop) {
  link.post(MessageWriter(0, Subject::greeting).put(greeting).put_stop(stop).finish());
}

std::vector<unsigned> await_greetings(Link& link, const Greeting& own) {
  std::vector<Greeting> greetings(link.ranks(), own);
  for (int heard = 1; heard < link.ranks(); ++heard) {
    const Message message = link.wait_for_message();
    MessageReader reader(message);
    const Greeting& greeting = greetings[message.rank] = reader.take<Greeting>();
    const std::string who = "rank " + std::to_string(message.rank);
    if (const auto stop = reader.take_stop())
      throw Failure(
          who + ": " +
          (stop->message.empty() ? "init called exit(" + std::to_string(stop->status) + ")" : stop->message));
    if (greeting.program != own.program)
      throw Failure(who + " runs another program, or has other params, than rank 0; give every rank the "
                          "same executable and flags");
  }
  std::map<std::uint64_t, unsigned> sharers;
  for (const Greeting& greeting : greetings)
    ++sharers[greeting.cpus];
  std::vector<unsigned> workers;
  workers.reserve(greetings.size());
  for (const Greeting& greeting : greetings)
    workers.push_back(
        std::max<unsigned>(1, greeting.workers / (greeting.has_given_workers ? 1 : sharers[greeting.cpus])));
  return workers;
}

LinkMeasurement time_link(Link& link) {
  constexpr std::size_t large = 1 << 20;
  const double round_trip = fastest_echo(link, 0, 32);
  const double transfer = std::max(fastest_echo(link, large, 8) - round_trip, 1e-6);
  return {round_trip / 2, large / transfer};
}

void dismiss_ranks(Link& link) {
  for (int rank = 1; rank < link.ranks(); ++rank)
    link.post(MessageWriter(rank, Subject::farewell).finish());
  for (int gone = 1; gone < link.ranks();)
    if (MessageReader(link.wait_for_message()).subject == Subject::farewell)
      ++gone;
  link.close();
}

} // namespace skc::rt::mpi
