#include "backend/sending.h"

#include "backend/item_windows.h"

#include "backend/results.h"

#include <algorithm>
#include <span>

namespace skc {
namespace {

const ir::Expression sent_item = ir::variable("skc_item");

const char* way_to_hide(const Type& type) {
  using enum Type::Kind;
  if (type.kind == floating && (type.size == sizeof(float) || type.size == sizeof(double)))
    return "hide real";
  const bool is_word = type.size <= sizeof(void*) && type.fields.empty() && type.kind != floating &&
                       type.kind != fixed_array && type.kind != opaque;
  return !is_word ? "hide bytes" : type.size == 1 ? "hide one byte" : "hide word";
}

/// Whether one output alone holds arrays, and none can come from a variable or a shared port.
bool has_one_way_for_arrays(const StageView& stage) {
  return stage.kept.empty() && std::ranges::none_of(stage.inputs, &PortView::is_shared) &&
         std::ranges::count_if(stage.outputs, [](const PortView& port) { return port.type.has_sequences; }) ==
             1;
}

/// Whether the port is a `T[][]` whose temporary arrays no other port, variable or stage can share.
bool has_unshared_elements(const StageView& stage, const PortView& output) {
  const Type& element = stage.program.types[output.type.element];
  const auto so_far = std::span(stage.program.stages).subspan(stage.kernel.stages.first, stage.position + 1);
  return element.kind == Type::Kind::sequence && !stage.program.types[element.element].has_sequences &&
         has_one_way_for_arrays(stage) && std::ranges::all_of(so_far, &CheckedStage::has_traceable_arrays);
}

/// Whether no variable, other port or other item can share the arrays within that struct.
bool is_only_holder_of_arrays(const StageView& stage) {
  const auto sends_views = [](const CheckedStage& each) {
    return each.item_window && each.item_window->sends_views;
  };
  return !stage.definition.has_state() && stage.checked.input && has_one_way_for_arrays(stage) &&
         std::ranges::none_of(std::span(stage.program.stages).first(stage.index), sends_views);
}

enum class Destination { batch, next_stage, held };

/// Fills `*skc_item` with the value of the outputs.
ir::Block copies(const StageView& stage, Destination destination) {
  const ir::Expression region =
      ir::call(destination == Destination::batch ? "skc_out_memory" : "skc_scratch", {the_run});
  ir::Block block;
  ir::Block terminators;
  for (std::size_t i = 0; i < stage.outputs.size(); ++i) {
    const PortView& output = stage.outputs[i];
    const ir::Expression port = member(sent_item, output.port.name);
    const ir::Expression to = address_of(port);
    const ir::Expression from = output_parameter(i);
    const ir::Expression type = descriptor_of(output.type_id);
    // What a bracket sends is its own, or shared, and lasts until it takes its next item.
    const bool stays = stage.is_bracket() && destination == Destination::next_stage;
    if (!output.is_array()) {
      block.emplace_back(ir::call("copy bytes", {to, from, ir::number(output.type.size)}));
      if (destination == Destination::next_stage && output.type.size != 0)
        block.emplace_back(ir::call(way_to_hide(output.type), {port}));
      if (output.type.has_sequences && !stays)
        block.emplace_back(
            destination == Destination::next_stage && is_only_holder_of_arrays(stage)
                ? ir::call("skc_hand_over_members", {to, from, type, ir::call("untyped", {the_input}),
                                                     descriptor_of(*stage.checked.input)})
                : ir::call("skc_deep_copy", {region, to, type}));
    } else if (stays) {
      append(block, {ir::call("skc_set_view", {to, from}), ir::call("skc_hide_array", {to})});
    } else if (!stage.is_bracket() && is_sent_as_view(stage, output)) {
      block.emplace_back(destination == Destination::next_stage
                             ? ir::call("skc_pass_view", {the_run, to, from, type})
                             : ir::call("skc_store_view", {the_run, entry_of(stage), to, from, type}));
    } else if (destination != Destination::next_stage) {
      block.emplace_back(ir::call(output.form_of("skc_copy_array"), {region, to, from, type}));
    } else if (has_unshared_elements(stage, output)) {
      block.emplace_back(
          ir::call("skc_hand_over_nested", {the_run, to, from, ir::call("is given", {the_input}), type}));
    } else {
      const bool may_be_own = std::ranges::any_of(stage.inputs, [&](const PortView& input) {
        return &input.port == &output.port && !input.is_shared;
      });
      const ir::Expression received =
          may_be_own ? ir::call("if given", {the_input, address_of(member(the_input, port.text))})
                     : ir::null();
      block.emplace_back(ir::call(output.form_of("skc_hand_over"),
                                  {the_run, to, from, ir::call("is given", {the_input}), received, type}));
      block.emplace_back(ir::call("skc_hide_array", {to}));
      // Last, since another port may still have to be copied from the text that this one cuts short.
      if (stage.program.types[output.type.element].kind == Type::Kind::character)
        terminators.emplace_back(ir::call("skc_terminate_text", {to}));
    }
  }
  append(block, terminators);
  return block;
}

ir::Expression size_of_item(const StageView& stage) {
  return ir::number(stage.program.types[*stage.checked.output].size);
}

ir::Block storing(const StageView& stage) {
  const ir::Expression slot = ir::variable("skc_slot");
  ir::Block block{ir::Declare{{slot.text, ir::Sort::slot}, ir::call("skc_stored_count", {the_run})},
                  ir::Declare{{sent_item.text, output_record(stage)},
                              ir::call("skc_open_slot", {the_run, slot, size_of_item(stage)})}};
  append(block, copies(stage, Destination::batch));
  block.emplace_back(ir::call("store", {the_run, slot}));
  return block;
}

ir::Block passing(const StageView& stage) {
  ir::Block block{ir::Declare{{sent_item.text, output_record(stage)}}};
  append(block, copies(stage, Destination::next_stage));
  block.emplace_back(call_of(stage.next(), Role::item, ir::call("recast", {sent_item})));
  return stage.program.types[*stage.checked.output].has_sequences && !stage.is_bracket()
             ? with_scratch_rewound(block)
             : block;
}

ir::Block holding(const StageView& stage) {
  ir::Block block = context_of(stage, Role::hold);
  block.emplace_back(ir::Declare{{sent_item.text, output_record(stage)}});
  append(block, copies(stage, Destination::held));
  block.emplace_back(
      ir::call("skc_array_append", {address_of(member(the_self, held_items)), sent_item, ir::number(1),
                                    size_of_item(stage), descriptor_of(*stage.checked.output)}));
  return block;
}

ir::Block releasing(const StageView& stage) {
  const ir::Expression held = address_of(member(the_self, held_items));
  const ir::Expression index = ir::variable("skc_i");
  std::vector<OutputPlace> outputs;
  outputs.reserve(stage.outputs.size());
  for (const PortView& output : stage.outputs)
    outputs.push_back({address_of(member(sent_item, output.port.name))});
  const ir::Block each{
      ir::Declare{{sent_item.text, output_record(stage)},
                  ir::call("element", {ir::call("skc_array_data", {held}), index, size_of_item(stage)})},
      call_of(stage, Role::send, ir::null(), outputs)};
  ir::Block block = context_of(stage, Role::release);
  block.emplace_back(ir::Loop{index.text, ir::number(0), ir::call("skc_array_length", {held}), {}, each});
  // After a stop a bracket asks again, for what had not been sent by then.
  block.emplace_back(ir::call("clear bytes", {held, ir::call("size of", {member(the_self, held_items)})}));
  return block;
}

} // namespace

std::vector<ir::Function> sending_functions(const StageView& stage) {
  std::vector<ir::Function> functions;
  if (!stage.outputs.empty()) {
    const ir::Block sending = !stage.is_last_in_chain() ? passing(stage)
                              : stage.around != nullptr ? giving_to_bracket(stage)
                                                        : storing(stage);
    functions.push_back(
        {signature_of(stage, Role::send), unless_waiting(stage, sending), ir::Inlining::wanted});
  }
  if (stage.holds_items()) {
    functions.push_back({signature_of(stage, Role::hold), holding(stage)});
    functions.push_back({signature_of(stage, Role::release), releasing(stage)});
  }
  return functions;
}

} // namespace skc
