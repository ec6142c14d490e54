#include "backend/kernel_code.h"

#include "backend/bodies.h"
#include "backend/brackets.h"
#include "backend/copies.h"
#include "backend/item_windows.h"
#include "backend/kept_variables.h"
#include "backend/lane_kernel.h"
#include "backend/sending.h"
#include "backend/text.h"
#include "generated/skc_backend_files.h"

#include <fmt/core.h>

#include <ranges>

namespace skc {
namespace {

std::string layout_checks(const StageView& stage) {
  std::string text;
  for (const auto& [type, name] : {std::pair{stage.checked.input, stage.in_struct()},
                                   std::pair{stage.checked.output, stage.out_struct()}})
    if (type)
      text += fill(embedded::stages_c_in, "layout check",
                   {{"struct", name}, {"size", std::to_string(stage.program.types[*type].size)}});
  return text;
}

std::string stage_code(const StageView& stage, ir::Unit& unit) {
  std::string text = fill(embedded::stages_c_in, "stage",
                          {{"label", c_comment(stage.use.label)}, {"checks", layout_checks(stage)}}) +
                     self_struct(stage);
  for (const auto& functions :
       {sending_functions(stage),
        stage.definition.is_item_window ? item_window_functions(stage) : body_functions(stage)})
    for (const ir::Function& function : functions)
      text += unit.define(function);
  return stage.has_copies() ? text + copies_code(stage, unit) : text;
}

/// Last to first, so that each part is defined before the one that calls it.
std::string chain_code(const Program& program, const Kernel& kernel, std::span<const Part> chain,
                       ir::Unit& unit) {
  std::string text;
  for (const Part& part : std::views::reverse(chain)) {
    const StageView stage(program, kernel, part);
    if (!stage.is_bracket()) {
      text += stage_code(stage, unit);
      continue;
    }
    const BracketView bracket(program, kernel, part);
    text += bracket_declarations(bracket);
    for (const ir::Function& function : sending_functions(stage))
      text += unit.define(function);
    text += chain_code(program, kernel, bracket.bracket.body, unit);
    text += bracket_code(bracket, unit);
  }
  return text;
}

/// Gives the batch's items from `first` to before `end` to the kernel's first stage.
ir::Block item_loop(const StageView& stage, ir::Expression first, ir::Expression end) {
  const ir::Expression items = ir::variable("skc_items");
  const ir::Expression index = ir::variable("skc_i");
  ir::Loop loop{index.text, std::move(first), std::move(end), {}, {}};
  if (stage.kernel.is_divisible())
    loop.condition = ir::call("claim", {the_run, index});
  if (stage.kernel.tracks_origins || stage.kernel.in_lanes)
    loop.body.emplace_back(ir::call("skc_take_origin", {the_run, index}));
  loop.body.emplace_back(call_of(stage, Role::item, ir::call("record at", {items, index})));
  return {ir::Declare{{items.text, input_record(stage)}, ir::call("skc_inputs", {the_run})}, loop};
}

} // namespace

std::string kernel_code(const Program& program, const Kernel& kernel, std::size_t number, ir::Unit& unit) {
  std::string text = chain_code(program, kernel, kernel.parts, unit);
  text += bracket_table(program, kernel, number, unit);

  const StageView first(program, kernel, kernel.parts.front());
  const std::string name = fmt::format("skc_kernel_{}", number);
  ir::Function function{routine(kernel.in_lanes ? fmt::format("skc_scalar_{}", number) : name),
                        kernel_context(stage_count_of(kernel))};
  const ir::Expression end = ir::variable("skc_end");
  if (kernel.in_lanes) {
    function.signature.parameters.push_back({"skc_first", ir::Sort::number});
    function.signature.parameters.push_back({end.text, ir::Sort::number});
    append(function.body, kernel.starts_with_window ? tile_group_loop(first, ir::variable("skc_first"), end)
                                                    : item_loop(first, ir::variable("skc_first"), end));
    text += unit.define(function);
    std::string taker = "0";
    if (kernel.merges_in_lanes) {
      taker = fmt::format("skc_take_notes_{}", kernel.stages.last);
      text += note_taker(StageView(program, kernel, kernel.stages.last), taker);
    } else if (kernel.shared_state() == SharedState::merged) {
      const ir::Function loop = tile_taker(StageView(program, kernel, kernel.stages.last));
      text += unit.define(loop);
      taker = loop.signature.name;
    }
    return text + lane_kernel(program, kernel, name, function.signature.name, taker);
  }
  if (kernel.starts_with_window) {
    append(function.body, group_loop(first));
  } else if (first.inputs.empty()) {
    function.body.emplace_back(call_of(first, Role::item, ir::null()));
  } else if (kernel.shared_state() == SharedState::merged && first.is_last_in_kernel() &&
             !kernel.is_divisible()) {
    append(function.body, batch_loop(first, Role::take));
  } else {
    function.body.emplace_back(
        ir::Declare{{end.text, ir::Sort::number}, ir::call("skc_input_count", {the_run})});
    append(function.body, item_loop(first, ir::number(0), end));
  }
  return text + unit.define(function);
}

} // namespace skc
