// How the generated functions call each other, and how the runtime calls them.
#pragma once

#include "backend/ir.h"
#include "backend/stage_view.h"

namespace skc {

/// The functions that a stage may have.
enum class Role {
  /// The initializers and `@start`.
  start,
  /// `@item`, on `skc_in`.
  item,
  /// `@item` of a stage with copies, on one of them. Its `item` only finds that copy.
  take,
  /// A scan's counting body, likewise.
  count,
  /// Merges a later copy into this one.
  merge,
  end,
  /// `@late`, on `skc_in` and on no copy.
  late,
  /// Passes the outputs to the kernel's next stage, or stores them in the batch. `skc_in` is the item that
  /// the body took if it has ended, and otherwise null.
  send,
  /// Keeps the outputs that `@start` emits.
  hold,
  /// Sends those that were kept.
  release,
};

/// What a stage's function can count on, once `context_of` has run.
inline const ir::Expression the_run = ir::variable("skc_r");
inline const ir::Expression the_input = ir::variable("skc_in");
inline const ir::Expression the_self = ir::variable("skc_self");
/// The address of the copy, in a function that is given one.
inline const ir::Expression the_copy = ir::variable("skc_this");
inline const ir::Expression the_later = ir::variable("skc_later_self");
inline const ir::Expression the_fresh = ir::variable("skc_fresh_self");

/// See `Place`.
inline const ir::Expression the_place = ir::variable("skc_place");

/// The member of `*skc_self` in which items are held.
inline constexpr const char* held_items = "skc_held";

/// An `skc_routine`, which the runtime calls.
ir::Signature routine(std::string name);
ir::Signature signature_of(const StageView& stage, Role role);

/// Declares what the function is not passed of its context. This is where a stage's variables are found.
ir::Block context_of(const StageView& stage, Role role);
/// The stage's entry in `skc_selves`: the address of its variables, or of its `skc_copies`.
ir::Expression entry_of(const StageView& stage);
/// Of a stage within a bracket that has no key.
ir::Expression only_copy_of(const StageView& stage);
ir::Expression frame_of(const BracketView& bracket);
ir::Declare selves_of_run();
/// Declares what a kernel's loop needs to call its first stage.
ir::Block kernel_context(std::size_t stage_count);

/// Where an output lies in the caller, and the address that owns its elements if it is a `T[]`.
struct OutputPlace {
  ir::Expression address;
  ir::Expression owner = ir::null();
};

/// A call that passes whichever of `input`, `outputs`, `place` and `the_copy` the role takes.
ir::Expression call_of(const StageView& stage, Role role, const ir::Expression& input,
                       const std::vector<OutputPlace>& outputs = {}, const ir::Expression& place = the_place);
/// The callee's side of an output: a view of a `T[]`, and the address of anything else.
ir::Expression output_parameter(std::size_t index);

/// Pointers to the stage's items.
ir::Type input_record(const StageView& stage);
ir::Type output_record(const StageView& stage);
/// A pointer to its variables.
ir::Type self_record(const StageView& stage);

ir::Expression descriptor_of(TypeId type);
/// See `skc_column`.
ir::Expression size_in_column(const Type& type);

/// `block`, after which the scratch arena takes back all that it gave.
ir::Block with_scratch_rewound(const ir::Block& block);

} // namespace skc
