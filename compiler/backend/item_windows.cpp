#include "backend/item_windows.h"

#include "backend/padding.h"
#include "backend/user_code.h"

#include <fmt/core.h>

namespace skc {
namespace {

const ir::Expression the_groups = ir::variable("skc_g");
const ir::Expression groups_sent = ir::variable("skc_sent");

ir::Block with_groups(const StageView& window, Role role) {
  ir::Block block = context_of(window, role);
  block.emplace_back(ir::Declare{{the_groups.text, ir::Sort::address}, entry_of(window)});
  return block;
}

/// Sends at most `most` groups, counting from `first`, for as long as `is_due`.
ir::Block sending_groups(const StageView& window, ir::Expression most, std::optional<ir::Expression> is_due,
                         ir::Expression first = ir::number(0)) {
  ir::Block each;
  std::vector<OutputPlace> ports;
  for (std::size_t port = 0; port < window.inputs.size(); ++port) {
    const ir::Expression array = ir::variable(fmt::format("skc_port_{}", port));
    each.emplace_back(ir::Declare{{array.text, {ir::Sort::object, "skc_array"}},
                                  ir::call("skc_group_port", {the_groups, ir::number(port),
                                                              ir::number(window.inputs[port].type.size)})});
    ports.push_back({address_of(array)});
  }
  each.emplace_back(ir::call("skc_take_group", {the_run, the_groups}));
  each.emplace_back(ir::call("increment", {groups_sent}));
  each.emplace_back(call_of(window, Role::send, ir::null(), ports));
  return {ir::Declare{{groups_sent.text, ir::Sort::number}, ir::number(0)},
          ir::Loop{"skc_i", std::move(first), std::move(most), std::move(is_due), each},
          ir::call("skc_count_sent", {the_run, ir::number(window.position), groups_sent})};
}

ir::Expression entering_window(const StageView& window) {
  return ir::call("skc_enter", {the_run, ir::number(window.index)});
}

ir::Block starting_window(const StageView& window) {
  const auto count = [](const Variable& argument) { return ir::constant(ir::Sort::number, argument.name); };
  const bool stores_views =
      window.is_last_in_kernel() && window.program.stages[window.index].item_window->sends_views;
  ir::Block block = with_groups(window, Role::start);
  block.emplace_back(entering_window(window));
  block.emplace_back(argument_declarations(window));
  block.emplace_back(ir::call("skc_start_groups",
                              {the_groups, count(window.definition.arguments.front()),
                               count(window.definition.arguments.back()), ir::number(stores_views ? 1 : 0)}));
  return block;
}

ir::Block adding_item(const StageView& window) {
  const ir::Expression origin = ir::variable("skc_own_origin");
  ir::Block block = with_groups(window, Role::item);
  if (window.enters_for_items())
    block.emplace_back(entering_window(window));
  block.emplace_back(
      ir::Declare{{origin.text, ir::Sort::number}, ir::call("skc_open_row", {the_run, the_groups})});
  for (std::size_t port = 0; port < window.inputs.size(); ++port) {
    const PortView& input = window.inputs[port];
    const ir::Expression size = ir::number(input.type.size);
    const ir::Expression cell = ir::call("skc_last_cell", {the_groups, ir::number(port), size});
    block.emplace_back(ir::call("copy bytes", {cell, address_of(member(the_input, input.port.name)), size}));
    if (has_padding(window.program, input.type_id))
      block.emplace_back(ir::call(padding_clearer(input.type_id).name, {cell}));
  }
  if (window.program.types[*window.checked.input].has_sequences)
    block.emplace_back(ir::call("skc_keep_last_row", {the_groups}));
  append(block, sending_groups(window, ir::number(1), ir::call("skc_has_whole_group", {the_groups})));
  block.emplace_back(ir::call("skc_set_origin", {the_run, origin}));
  return block;
}

ir::Block ending_window(const StageView& window) {
  ir::Block block = with_groups(window, Role::end);
  block.emplace_back(entering_window(window));
  append(block, sending_groups(window, ir::number(1), ir::call("skc_shorten_group", {the_groups})));
  return block;
}

} // namespace

std::vector<ir::Function> item_window_functions(const StageView& window) {
  std::vector<ir::Function> functions{{signature_of(window, Role::start), starting_window(window)}};
  if (window.position != 0 || !window.kernel.starts_with_window)
    functions.push_back({signature_of(window, Role::item), adding_item(window), ir::Inlining::wanted});
  if (window.has_end())
    functions.push_back({signature_of(window, Role::end), ending_window(window)});
  return functions;
}

ir::Block group_loop(const StageView& window) {
  ir::Block block{ir::Declare{{the_groups.text, ir::Sort::address}, entry_of(window)}};
  append(block,
         sending_groups(window, ir::call("skc_input_count", {the_run}),
                        window.kernel.is_divisible() ? ir::call("skc_claim_group", {the_run, the_groups})
                                                     : ir::call("skc_has_whole_group", {the_groups})));
  return block;
}

ir::Block tile_group_loop(const StageView& window, ir::Expression first, ir::Expression end) {
  ir::Block block{ir::Declare{{the_groups.text, ir::Sort::address}, entry_of(window)}};
  append(block, sending_groups(window, std::move(end), std::nullopt, std::move(first)));
  return block;
}

bool is_sent_as_view(const StageView& stage, const PortView& output) {
  const std::optional<ItemWindow>& window = stage.program.stages[stage.index].item_window;
  // Text needs a NUL after it.
  return window && window->sends_views &&
         stage.program.types[output.type.element].kind != Type::Kind::character;
}

bool takes_views(const StageView& stage) {
  const ItemWindow* const window = window_before(stage.program, stage.index);
  return window && window->sends_views;
}

} // namespace skc
