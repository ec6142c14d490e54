#include "engine/inner_copies.h"

#include "engine/bracket_frame.h"
#include "engine/replica.h"
#include "engine/stage_call.h"

namespace skc::rt {
namespace {

/// A stage with a window that was left in the middle has other copies as its entry.
InnerCopies& lent_to(skc_run& run, const Frame& frame, std::size_t position) {
  InnerCopies& copies = frame.replica.inner_copies_at(position);
  const_cast<void*&>(run.selves[position]) = static_cast<skc_copies*>(&copies);
  return copies;
}

} // namespace

InnerCopies::InnerCopies(const skc_program& program, std::size_t index)
    : Copies(program, index), keeps_absorbed_arrays_(state.type != nullptr && state.type->has_pointers &&
                                                     !program.stages[index].has_traceable_arrays) {
  if (state.key_parts != 0 || state.window != nullptr)
    return;
  char* const copy = make({});
  Copies::index({hash_of({}), copy});
  only = copy;
}

void InnerCopies::restart(StageCall& call) {
  // Only hidden state could still lead to them.
  if (!call.program.has_hidden_state) {
    arrays.clear();
    absorbed_arrays_.clear();
  }
  begin_stream(call);
}

void InnerCopies::absorb_all(StageCall& call, InnerCopies& later) {
  if (later.has_no_items())
    return;
  skc_enter(&call.run, stage);
  is_blank = has_no_items();
  for (const HashedCopy& entry : later.listed)
    absorb(call, entry, later);
  found = 1;
  if (keeps_absorbed_arrays_ && later.arrays.used() != 0)
    absorbed_arrays_.emplace_back(std::make_unique<Arena>())->swap(later.arrays);
}

} // namespace skc::rt

using namespace skc::rt;

void skc_restart_copies(skc_frame* frame, size_t position) {
  on_behalf_of_stage([&](StageCall& call) { lent_to(call.run, frame_of(frame), position).restart(call); });
}

void skc_end_copies(skc_frame* frame, size_t position) {
  on_behalf_of_stage([&](StageCall& call) { lent_to(call.run, frame_of(frame), position).end_stream(call); });
}
