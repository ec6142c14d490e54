#pragma once

#include "backend/backend.h"

namespace skc {

struct PortView {
  const Port& port;
  const Type& type;
  TypeId type_id;
  /// Only a stage's first arrays get inline code and a proxy, or a C compiler's time would grow with the
  /// square of their number.
  bool is_inline = true;
  /// It is the index or a shared port of a bracket around the stage, which all its elements read.
  bool is_shared = false;

  bool is_array() const { return type.kind == Type::Kind::sequence; }
  /// The form of a function of <skc/kernel.h> that suits this port.
  std::string form_of(const std::string& function) const {
    return is_inline ? function : function + "_by_call";
  }
};

struct BracketView;

/// What the generators of one stage's C need to know about it. A bracket has one too, as seen from outside.
struct StageView {
  StageView(const Program& whole, const Kernel& its_kernel, std::size_t stage);
  StageView(const Program& whole, const Kernel& its_kernel, const Part& its_part);

  const Program& program;
  const Kernel& kernel;
  const Part& part;
  /// The innermost bracket that holds it, or null.
  const Part* around = nullptr;
  /// The parts of that bracket's body, or of the kernel.
  std::span<const Part> chain;
  std::size_t place_in_chain = 0;
  /// Of a bracket: that of its first stage.
  std::size_t index;
  /// In its kernel.
  std::size_t position;
  const StageUse& use;
  const StageDefinition& definition;
  const CheckedDefinition& checked;
  std::optional<TypeId> input_type;
  std::vector<PortView> inputs;
  std::vector<PortView> outputs;
  /// `state`, then `local`: the order of `checked.kept`.
  std::vector<const Variable*> kept;

  std::string in_struct() const;
  std::string out_struct() const;
  /// Such as `skc_send_3`.
  std::string symbol(std::string_view role) const;

  bool is_bracket() const { return part.bracket() != nullptr; }
  BracketView bracket_around() const;
  StageView next() const { return {program, kernel, chain[place_in_chain + 1]}; }
  bool is_last_in_chain() const { return place_in_chain + 1 == chain.size(); }
  bool is_last_in_kernel() const { return around == nullptr && is_last_in_chain(); }
  /// No stage has handed it its input, whose arrays may then lie outside the scratch arena.
  bool follows_no_stage() const {
    return place_in_chain == 0 || chain[place_in_chain - 1].bracket() != nullptr;
  }
  /// See `Place`.
  bool takes_place() const;
  /// Within a bracket: its initializers, `@start` and `@end` run for each outer item.
  bool is_restarted() const;
  /// It is so, and has one copy.
  bool has_one_inner_copy() const;
  /// That holds nothing that the runtime would have to take back.
  bool has_plain_state() const;
  /// Its initializers, `@start` or `@end` read the shared ports.
  bool reads_shared_ports() const { return !is_bracket() && use.takes_index && checked.reads_inputs_early; }
  bool has_window() const { return definition.window.has_value(); }
  bool is_marked() const { return kernel.marks(index); }
  /// A bracket records its first stage, marked or not.
  bool later_stage_marks() const {
    return kernel.marks_after(index) ||
           std::ranges::any_of(chain.subspan(place_in_chain + 1), &Part::bracket);
  }
  bool has_key() const { return !checked.key.empty(); }
  /// Its replicas work on copies that are merged, or its `@merge` can be tested.
  bool merges() const;
  /// The runtime owns its variables, and may have many copies of them. See <skc/state.h>.
  bool has_copies() const {
    return has_key() || definition.window || merges() || (is_restarted() && !definition.is_item_window);
  }
  /// It has a window, whose items may go to several copies.
  bool merges_in_windows() const;
  /// Null unless it merges by that.
  const FoundMerge* found_merge() const;
  bool is_scan() const {
    return position == 0 && around == nullptr && kernel.shared_state() == SharedState::scan;
  }
  /// Whether each item records that this stage is running. The first need not while no other changes the
  /// record.
  bool enters_for_items() const;
  bool holds_items() const {
    return checked.start_emits && !outputs.empty() &&
           (!has_copies() || (is_restarted() && !has_key() && !has_window()));
  }
  bool has_self() const { return !kept.empty() || holds_items(); }
  bool has_start() const;
  bool has_end() const { return definition.end || (definition.is_item_window && checked.end_emits); }
  bool start_needs_key() const;
  /// Whether that kept variable has an initializer that leaves it other than zero.
  bool is_initialized(std::size_t variable) const;
  bool counts_sent() const;
};

inline std::size_t stage_count_of(const Kernel& kernel) {
  return kernel.stages.last - kernel.stages.first + 1;
}

/// Whether it holds an array whose elements hold arrays.
bool has_arrays_in_arrays(const Program& program, const Type& type);

} // namespace skc
