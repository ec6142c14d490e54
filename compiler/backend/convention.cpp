#include "backend/convention.h"

#include "backend/bracket_view.h"
#include "backend/type_tables.h"

#include <fmt/core.h>

namespace skc {
namespace {

constexpr std::size_t most_copied_selves = 16;

const ir::Variable selves_variable{"skc_selves", ir::Sort::selves};
const ir::Expression given_key = ir::variable("skc_given_key");
const ir::Expression given_later = ir::variable("skc_given_later");
const ir::Expression given_fresh = ir::variable("skc_given_fresh");

/// Every function takes the run first, and then these, in this order.
struct Convention {
  std::string_view name;
  bool takes_selves = false;
  bool takes_copy = false;
  bool takes_key = false;
  /// The later copy, and a fresh one.
  bool takes_others = false;
  bool takes_input = false;
  bool takes_outputs = false;
};

Convention convention_of(const StageView& stage, Role role) {
  const bool has_copies = stage.has_copies();
  switch (role) {
  case Role::start:
    return {.name = "start", .takes_copy = has_copies, .takes_key = has_copies};
  case Role::item:
    return {.name = "item", .takes_selves = true, .takes_input = true};
  case Role::take:
    return {.name = "take", .takes_selves = true, .takes_copy = true, .takes_input = true};
  case Role::count:
    return {.name = "count", .takes_selves = true, .takes_copy = true, .takes_input = true};
  case Role::merge:
    return {.name = "merge", .takes_copy = true, .takes_others = true};
  case Role::end:
    return {.name = "end", .takes_copy = has_copies, .takes_key = has_copies};
  case Role::late:
    return {.name = "late", .takes_copy = true, .takes_key = true};
  case Role::send:
    return {.name = "send", .takes_selves = true, .takes_input = true, .takes_outputs = true};
  case Role::hold:
    return {.name = "hold", .takes_selves = true, .takes_outputs = true};
  case Role::release:
    break;
  }
  return {.name = "release"};
}

ir::Type record_of(std::string c_type, const std::vector<PortView>& ports) {
  ir::Type record(ir::Sort::record, std::move(c_type));
  for (const PortView& port : ports)
    record.members.emplace_back(port.port.name, port.type.size);
  return record;
}

/// The runtime passes `const void*`.
ir::Type untyped(ir::Type record) {
  record.c_type = "const void";
  return record;
}

/// It follows the selves.
bool takes_place(const StageView& stage, Role role) {
  return (role == Role::item || role == Role::take || role == Role::send) && stage.takes_place();
}

/// What the initializers, `@start` and `@end` see: the key, or else the index 0, and the shared ports.
ir::Block input_with_shared_ports(const StageView& stage) {
  const ir::Expression made = ir::variable("skc_early_input");
  const ir::Expression outer = ir::variable("skc_outer");
  const ir::Expression size = ir::number(stage.program.types[*stage.input_type].size);
  const StageView bracket = stage.bracket_around().as_stage();
  ir::Block block{ir::Declare{{made.text, record_of(stage.in_struct(), stage.inputs)}},
                  stage.has_key() ? ir::call("copy bytes", {made, given_key, size})
                                  : ir::call("clear bytes", {made, size}),
                  ir::Declare{{outer.text, input_record(bracket)},
                              ir::call("skc_frame_item", {frame_of(stage.bracket_around())})}};
  for (std::size_t port = 0; port < bracket.inputs.size(); ++port)
    block.emplace_back(ir::call("copy bytes", {address_of(member(made, stage.inputs[port + 1].port.name)),
                                               address_of(member(outer, bracket.inputs[port].port.name)),
                                               ir::number(bracket.inputs[port].type.size)}));
  block.emplace_back(ir::Declare{{the_input.text, input_record(stage)}, made});
  return block;
}

} // namespace

ir::Declare selves_of_run() {
  return {selves_variable, ir::call("skc_selves_of", {the_run})};
}

ir::Signature routine(std::string name) {
  return {std::move(name), {{the_run.text, ir::Sort::run}}};
}

ir::Signature signature_of(const StageView& stage, Role role) {
  const Convention convention = convention_of(stage, role);
  ir::Signature signature = routine(stage.symbol(convention.name));
  if (convention.takes_selves)
    signature.parameters.push_back(selves_variable);
  if (takes_place(stage, role))
    signature.parameters.push_back({the_place.text, ir::Sort::address});
  if (convention.takes_copy)
    signature.parameters.push_back({the_copy.text, ir::Sort::address});
  if (convention.takes_key)
    signature.parameters.push_back({given_key.text, untyped(input_record(stage))});
  if (convention.takes_others) {
    signature.parameters.push_back({given_later.text, ir::Sort::address});
    signature.parameters.push_back({given_fresh.text, untyped(self_record(stage))});
  }
  if (convention.takes_input)
    signature.parameters.push_back({the_input.text, input_record(stage)});
  for (std::size_t i = 0; convention.takes_outputs && i < stage.outputs.size(); ++i)
    signature.parameters.push_back(
        {output_parameter(i).text, stage.outputs[i].is_array() ? ir::Sort::view : ir::Sort::address});
  return signature;
}

ir::Expression call_of(const StageView& stage, Role role, const ir::Expression& input,
                       const std::vector<OutputPlace>& outputs, const ir::Expression& place) {
  const Convention convention = convention_of(stage, role);
  std::vector arguments{the_run};
  if (convention.takes_selves)
    arguments.push_back(ir::variable(selves_variable.name));
  if (takes_place(stage, role))
    arguments.push_back(place);
  if (convention.takes_copy)
    arguments.push_back(the_copy);
  if (convention.takes_input)
    arguments.push_back(input);
  for (std::size_t i = 0; i < outputs.size(); ++i)
    arguments.push_back(stage.outputs.at(i).is_array()
                            ? ir::call("skc_view", {outputs[i].address, outputs[i].owner})
                            : outputs[i].address);
  return ir::call(stage.symbol(convention.name), std::move(arguments));
}

ir::Expression output_parameter(std::size_t index) {
  return ir::variable(fmt::format("skc_output_{}", index));
}

ir::Block context_of(const StageView& stage, Role role) {
  const Convention convention = convention_of(stage, role);
  ir::Block block;
  if (!convention.takes_selves)
    block.emplace_back(selves_of_run());
  if (stage.takes_place() && !takes_place(stage, role))
    block.emplace_back(ir::Declare{{the_place.text, ir::Sort::address}, ir::null()});
  if (convention.takes_key && stage.reads_shared_ports() && role != Role::late)
    append(block, input_with_shared_ports(stage));
  else if (convention.takes_key && (stage.has_key() || role == Role::late))
    block.emplace_back(ir::Declare{{the_input.text, input_record(stage)}, given_key});
  if (stage.definition.window)
    block.emplace_back(ir::Declare{{"skc_window", {ir::Sort::object, "const skc_window_bounds"}},
                                   ir::call("skc_window_of", {entry_of(stage)})});
  if (!stage.has_self() || role == Role::late)
    return block;
  const ir::Type self = self_record(stage);
  block.emplace_back(ir::Declare{{the_self.text, self},
                                 convention.takes_copy ? the_copy
                                 : stage.has_copies()  ? only_copy_of(stage)
                                                       : entry_of(stage)});
  if (convention.takes_others) {
    block.emplace_back(ir::Declare{{the_later.text, self}, given_later});
    block.emplace_back(ir::Declare{{the_fresh.text, self}, ir::call("untyped", {given_fresh})});
  }
  return block;
}

ir::Expression entry_of(const StageView& stage) {
  return ir::call("self at", {ir::variable(selves_variable.name), ir::number(stage.position)});
}

ir::Expression only_copy_of(const StageView& stage) {
  return ir::call("skc_inner_copy", {entry_of(stage)});
}

ir::Expression frame_of(const BracketView& bracket) {
  return ir::call("skc_frame_at", {the_run, ir::number(stage_count_of(bracket.kernel) + bracket.number)});
}

ir::Block kernel_context(std::size_t stage_count) {
  ir::Declare selves = selves_of_run();
  if (stage_count > most_copied_selves)
    return {selves};
  // A copy can stay in registers.
  const ir::Expression copy = ir::variable("skc_copied_selves");
  return {ir::Declare{{copy.text, {ir::Sort::object, fmt::format("__typeof__(void*[{}])", stage_count)}}},
          ir::Declare{selves_variable,
                      ir::call("copy selves", {ir::address_of(copy), ir::call("skc_selves_of", {the_run}),
                                               ir::call("size of", {copy})})}};
}

ir::Type input_record(const StageView& stage) {
  return record_of("const " + stage.in_struct(), stage.inputs);
}

ir::Type output_record(const StageView& stage) {
  return record_of(stage.out_struct(), stage.outputs);
}

ir::Type self_record(const StageView& stage) {
  ir::Type record(ir::Sort::record, "struct " + stage.symbol("self"));
  for (std::size_t i = 0; i < stage.kept.size(); ++i)
    record.members.emplace_back(stage.kept[i]->name, stage.program.types[stage.checked.kept[i].type].size);
  if (stage.holds_items())
    record.members.emplace_back(held_items, 0);
  return record;
}

ir::Expression descriptor_of(TypeId type) {
  return ir::constant(ir::Sort::descriptor, type_address(type));
}

ir::Expression size_in_column(const Type& type) {
  return ir::number(std::max<std::size_t>(type.size, 1));
}

ir::Block with_scratch_rewound(const ir::Block& block) {
  ir::Block whole{ir::Declare{{"skc_mark", ir::Sort::mark}, ir::call("skc_scratch_mark", {the_run})}};
  append(whole, block);
  whole.emplace_back(ir::call("rewind", {the_run, ir::variable("skc_mark")}));
  return whole;
}

} // namespace skc
