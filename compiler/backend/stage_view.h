#pragma once

#include "backend/backend.h"

namespace skc {

struct PortView {
  const Port& port;
  const Type& type;
  TypeId type_id;

  bool is_array() const { return type.kind == Type::Kind::sequence; }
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
  bool holds_items() const { return checked.start_emits && !outputs.empty(); }
  bool has_self() const { return !kept.empty() || holds_items(); }
  bool has_start() const { return !kept.empty() || definition.start.has_value(); }
  bool counts_sent() const;
};

/// Whether it holds an array whose elements hold arrays.
bool has_arrays_in_arrays(const Program& program, const Type& type);

} // namespace skc
