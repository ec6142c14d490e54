// What generated C asks of the runtime for one item in one bracket.

#include "engine/bracket_frame.h"

#include "engine/fork.h"
#include "engine/kernel_brackets.h"

#include <skc/stage.h>

#include <cmath>

unsigned skc_ticks = 1;

namespace skc::rt {
namespace {

void reserve_results(Frame& frame, std::size_t count) try {
  for (std::size_t column = 0; frame.bracket.is_one_for_one && column < frame.bracket.column_count; ++column)
    reserve(frame.columns[column], count, frame.bracket.elements_of_columns[column]->size);
} catch (const std::bad_alloc&) {
  StageCall& call = *StageCall::current();
  call.record_failure("out of memory for the results of " + std::to_string(frame.count) + " elements in " +
                      frame.bracket.name + "; check that number, or use reduce, which stores none");
  throw Failure(call.stop->message);
}

/// Between slices it looks for idle workers. Nothing here has a destructor, since a stage may leave the call.
void take_elements(StageCall& call, Frame& frame, std::size_t next) {
  ElementPace& pace = frame.pace;
  // The first few have taken far longer than elements used to.
  if (next != 0)
    pace = {.grain = pace.grain};
  reserve_results(frame, frame.count - next);
  while (next < frame.count) {
    skc_check_wanted(&frame);
    if (Fork::is_worth_making(call, frame, frame.count - next)) {
      if (frame.fork == nullptr)
        frame.fork = std::make_unique<Fork>(frame);
      if (!frame.fork->run(call, next))
        call.leave();
      continue;
    }
    const std::size_t slice = pace.whole(pace.elements_in(ElementPace::longest_slice_seconds));
    const double start = wall_seconds();
    const std::size_t reached = frame.bracket.elements(&call.run, next, std::min(frame.count, next + slice));
    pace.note(reached - next, wall_seconds() - start);
    next = reached;
  }
  frame.few = frame.tests_merge ? 0 : pace.few();
}

/// Gives the number of the stage that stopped the stream, plus 1; or 0. A failure is left in `outer`.
std::size_t run_until_stop(StageCall& outer, void (*stream)(skc_run*, std::size_t), std::size_t from,
                           bool& has_failed) {
  StageCall inner = outer.another(outer.run, *outer.host, outer.scratch, outer.replica_arrays);
  inner.is_guest = outer.is_guest;
  const Origin origin = outer.run.origin;
  has_failed = true;
  std::optional<Stop> stop = inner.invoke([&] {
    inner.stack_top = outer.stack_top;
    stream(&inner.run, from);
    has_failed = false;
  });
  if (stop && stop->stopped_stage) {
    has_failed = false;
    outer.run.origin = origin;
    return *stop->stopped_stage + 1;
  }
  outer.stop = std::move(stop);
  return 0;
}

} // namespace

Frame::Frame(KernelBrackets& of_kernel, Replica& its_replica, std::size_t its_number)
    : skc_frame{}, brackets(of_kernel), replica(its_replica), number(its_number),
      bracket(of_kernel.kernel.brackets[its_number]),
      tests_merge(bracket.merges &&
                  bracket.first_stage + bracket.shared_stages - 1 == stage_with_tested_merge()),
      own_columns(bracket.column_count), blocks(bracket.is_loop ? 2 * bracket.item->count : 0) {
  columns = own_columns.data();
  memory = &own_memory;
  for (std::size_t column = 0; column < bracket.column_count; ++column)
    reserve(columns[column], 1, bracket.elements_of_columns[column]->size);
  pace.seconds = bracket.bounded_seconds;
  pace.grain = bracket.grain;
  pace.may_sleep = !pace.is_known();
  few = tests_merge ? 0 : pace.few();
}

Frame::~Frame() = default;

} // namespace skc::rt

using namespace skc::rt;

void skc_take_elements(skc_run* /*run*/, skc_frame* frame, size_t first) {
  on_behalf_of_stage([&](StageCall& call) { take_elements(call, frame_of(frame), first); });
}

void skc_catch_stops(skc_run* /*run*/, void (*stream)(skc_run*, size_t)) {
  StageCall& call = *StageCall::current();
  bool has_failed = false;
  std::size_t from = 0;
  do
    from = on_behalf_of_stage([&](StageCall&) { return run_until_stop(call, stream, from, has_failed); });
  while (from != 0);
  if (has_failed)
    call.leave();
}

void skc_ask_to_go_on(skc_frame* frame) {
  frame->ticks = skc_ticks_now();
  if (!on_behalf_of_stage([](StageCall& call) { return call.host->is_wanted(); }))
    StageCall::current()->leave();
}

void skc_clear_memory(skc_frame* frame) {
  frame_of(frame).own_memory.clear();
}

void skc_refuse_count(skc_frame* frame, long double count) {
  const char* const name = frame_of(frame).bracket.name;
  if (std::isnan(count))
    skc_fail("n is not a number in %s; it must be 0 or more", name);
  if (count < 0)
    skc_fail("n is %.20Lg in %s; it must be 0 or more", count, name);
  skc_fail("n is %.20Lg in %s, more than could ever be run; check it, and that no unsigned number has gone "
           "below 0",
           count, name);
}

void skc_refuse_lengths(skc_frame* frame, const void* item) {
  const skc_bracket& bracket = frame_of(frame).bracket;
  const auto length_of = [&](const skc_field* port) {
    return reinterpret_cast<const skc_array*>(static_cast<const char*>(item) + port->offset)->len;
  };
  const skc_field* const first = bracket.item->fields;
  const skc_field* other = first;
  while (length_of(other) == length_of(first))
    ++other;
  skc_fail(
      "%s takes arrays of equal length, but '%s' has %zu elements and '%s' has %zu; make them equal, or go "
      "by an index, as in map[n]",
      bracket.name, first->name, length_of(first), other->name, length_of(other));
}

void skc_refuse_results(skc_run* run, skc_frame* entry, const char* name) {
  const Frame& frame = frame_of(entry);
  skc_enter(run, frame.bracket.first_stage + frame.bracket.stage_count - 1);
  if (frame.results == 0)
    skc_fail("%s must send exactly one item, but it sent none; call skc_emit() once in @end", name);
  skc_fail("%s must send exactly one item, but it sent %zu; end @item with skc_drop(), and call skc_emit() "
           "once in @end",
           name, frame.results);
}
