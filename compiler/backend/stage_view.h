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

  bool is_array() const { return type.kind == Type::Kind::sequence; }
  /// The form of a function of <skc/kernel.h> that suits this port.
  std::string form_of(const std::string& function) const {
    return is_inline ? function : function + "_by_call";
  }
};

/// What the generators of one stage's C need to know about it.
struct StageView {
  StageView(const Program& whole, const Kernel& its_kernel, std::size_t stage);

  const Program& program;
  const Kernel& kernel;
  std::size_t index;
  /// In its kernel.
  std::size_t position;
  const StageUse& use;
  const StageDefinition& definition;
  const CheckedDefinition& checked;
  std::vector<PortView> inputs;
  std::vector<PortView> outputs;
  /// `state`, then `local`: the order of `checked.kept`.
  std::vector<const Variable*> kept;

  std::string in_struct() const;
  std::string out_struct() const;
  /// Such as `skc_send_3`.
  std::string symbol(std::string_view role) const;

  StageView next() const { return {program, kernel, index + 1}; }
  bool is_last_in_kernel() const { return index == kernel.stages.last; }
  bool is_marked() const { return kernel.marks(index); }
  bool later_stage_marks() const { return kernel.marks_after(index); }
  bool has_key() const { return !checked.key.empty(); }
  /// Its replicas work on copies that are merged, or its `@merge` can be tested.
  bool merges() const;
  /// The runtime owns its variables, and may have many copies of them. See <skc/state.h>.
  bool has_copies() const { return has_key() || definition.window || merges(); }
  /// It has a window, whose items may go to several copies.
  bool merges_in_windows() const;
  /// Null unless it merges by that.
  const FoundMerge* found_merge() const;
  bool is_scan() const { return position == 0 && kernel.shared_state() == SharedState::scan; }
  /// Whether each item records that this stage is running. The first need not while no other changes the
  /// record.
  bool enters_for_items() const {
    return is_marked() && (position > 0 || later_stage_marks() || kernel.in_lanes);
  }
  bool holds_items() const { return checked.start_emits && !outputs.empty() && !has_copies(); }
  bool has_self() const { return !kept.empty() || holds_items(); }
  bool has_start() const;
  bool has_end() const { return definition.end || (definition.is_item_window && checked.end_emits); }
  bool start_needs_key() const;
  /// Whether that kept variable has an initializer that leaves it other than zero.
  bool is_initialized(std::size_t variable) const;
  bool counts_sent() const;
};

/// Whether it holds an array whose elements hold arrays.
bool has_arrays_in_arrays(const Program& program, const Type& type);

} // namespace skc
