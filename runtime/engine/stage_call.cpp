#include "engine/stage_call.h"

#include "engine/copies.h"
#include "engine/stage_exits.h"

#include <skc/stage.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <pthread.h>
#include <utility>

namespace skc::rt {
namespace {

/// A child that a stage forks has a copy of the call, but no stream to end.
thread_local bool is_forked_child = false;
[[maybe_unused]] const int fork_watch =
    pthread_atfork(nullptr, nullptr, [] { is_forked_child = StageCall::current() != nullptr; });

constexpr std::size_t longest_place = 4608;

std::size_t put(std::span<char> text, std::size_t at, std::string_view part) {
  return at + part.copy(text.data() + at, text.size() - at);
}

std::string formatted(const char* format, va_list arguments) {
  char* text = nullptr;
  if (vasprintf(&text, format, arguments) < 0)
    return format;
  std::string message = text;
  std::free(text);
  while (message.ends_with('\n'))
    message.pop_back();
  return message;
}

} // namespace

std::size_t describe_origin(const Reader* reader, Origin origin, std::span<char> text) {
  origin = place_of(origin);
  if (origin == 0)
    return 0;
  if (reader != nullptr)
    return reader->describe(origin, text);
  std::array<char, 20> digits{};
  const char* end = std::to_chars(digits.data(), digits.data() + digits.size(), origin).ptr;
  return put(text, put(text, 0, "item "), {digits.data(), end});
}

std::string message_at(const Reader* reader, Origin origin, std::string_view cause) {
  std::string message(longest_place, '\0');
  message.resize(describe_origin(reader, origin, message));
  return message.append(message.empty() ? "" : ": ").append(cause);
}

StageCall* StageCall::endable() {
  return is_forked_child ? nullptr : current_call;
}

StageCall StageCall::another(skc_run& its_run, KernelHost& its_host, Arena& its_scratch,
                             Arena& its_arrays) const {
  StageCall call{program, its_run, &its_host, reader, its_scratch, its_arrays};
  call.kernel = kernel;
  call.names_origin = names_origin;
  return call;
}

std::optional<Stop> StageCall::invoke(void (*function)(const void*), const void* argument) {
  // Generated C rewinds to marks, which must lie in a chunk.
  char* const mark = scratch.allocate(0, 1);
  // A worker's scratch is in use for as long as any call is under way.
  scratch.allocate(1, 1);
  run.scratch = &scratch;
  inherited_chunks = scratch.chunks_in_use().size();
  stack_top = __builtin_frame_address(0);
  StageCall* const outer = std::exchange(current_call, this);
  if (sigsetjmp(exit_point, 0) == 0)
    on_behalf_of_stage([&](StageCall&) { run_watched(function, argument); });
  current_call = outer;
  if (stop)
    stop->origin = run.origin;
  scratch.rewind(mark);
  return std::move(stop);
}

Copies* StageCall::copies_at(std::size_t position) const {
  return program.stages[kernel->first_stage + position].state != nullptr
             ? static_cast<Copies*>(static_cast<skc_copies*>(run.selves[position]))
             : nullptr;
}

Arena& StageCall::lasting() const {
  Copies* const copies = kernel != nullptr ? copies_at(run.stage - kernel->first_stage) : nullptr;
  return copies != nullptr ? copies->arrays : replica_arrays;
}

void StageCall::leave() {
  siglongjmp(exit_point, 1);
}

std::size_t StageCall::describe(std::span<char> text) const {
  if (host == nullptr)
    return put(text, 0, "init");
  const skc_stage& stage = program.stages[run.stage];
  std::size_t length = stage.input != nullptr && names_origin ? describe_origin(reader, run.origin, text) : 0;
  length = put(text, length, length == 0 ? "stage " : ": stage ");
  return put(text, length, stage.label);
}

void StageCall::record_failure(std::string_view cause) noexcept try {
  std::string message(longest_place, '\0');
  message.resize(describe(message));
  stop = Stop{1, message.append(": ").append(cause)};
} catch (const std::bad_alloc&) {
  // Short enough to need no memory.
  stop = Stop{1, "out of memory"};
}

} // namespace skc::rt

using skc::rt::StageCall;

void skc_fail(const char* format, ...) {
  StageCall* call = StageCall::endable();
  va_list arguments;
  va_start(arguments, format);
  if (call == nullptr) {
    // A thread or a process that the user's code made has no place in the stream to stop at.
    std::fprintf(stderr, "error: %s\n", skc::rt::formatted(format, arguments).c_str());
    std::exit(1);
  }
  call->record_failure(skc::rt::formatted(format, arguments));
  va_end(arguments);
  call->leave();
}

void skc_flush(skc_run* /*run*/) {
  skc::rt::refuse_forked_child();
  if (!skc::rt::on_behalf_of_stage([](StageCall& call) { return call.host->flush(); }))
    StageCall::current()->leave();
}

void skc_end_stream(skc_run* /*run*/, size_t stage) {
  skc::rt::refuse_forked_child();
  StageCall& call = *StageCall::current();
  call.stop.emplace().status = 0;
  call.stop->stopped_stage = stage;
  call.leave();
}

bool skc_may_continue(skc_run* /*run*/, size_t item) {
  return StageCall::current()->host->may_continue(item);
}
