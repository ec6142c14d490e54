#include "backend/bodies.h"

#include "backend/kept_variables.h"
#include "backend/padding.h"
#include "backend/user_code.h"

#include <fmt/core.h>

#include <algorithm>

namespace skc {
namespace {

/// A C compiler's time grows faster than the length of the function that inlining makes.
constexpr std::size_t longest_inlined_chain = 32;

const ir::Expression sent_count = ir::variable("skc_sent");

ir::Variable port_variable(const PortView& port, const std::string& item_struct) {
  return {port.port.name,
          {ir::Sort::object, fmt::format("__typeof__((({}*)0)->{})", item_struct, port.port.name)}};
}

class BodyWriter {
public:
  BodyWriter(const StageView& stage, Role role, const Snippet& code, const SectionFacts& facts)
      : stage_(stage), role_(role), code_(code), facts_(facts) {}

  ir::Function write() && {
    block_ = context_of(stage_, role_);
    block_.emplace_back(ir::Declare{{sent_count.text, ir::Sort::number}, ir::number(0)});
    block_.emplace_back(argument_declarations(stage_));
    if (role_ == Role::start)
      append(block_, kept_initializers(stage_));
    if (is_item())
      for (const PortView& input : stage_.inputs)
        declare_input(input);
    for (const PortView& output : stage_.outputs)
      declare_output(output);
    // It would otherwise hold what the thread's last stage, or the runtime, left in it.
    if (uses_errno())
      block_.emplace_back(ir::call("set errno", {ir::number(0)}));

    const bool sends_at_return = is_item() && !stage_.checked.item_emits && !stage_.outputs.empty();
    block_.emplace_back(ir::Body{user_code(stage_, code_, facts_), emitting(),
                                 sends_at_return ? sending(the_input) : ir::Block(), proxies_});
    if (stage_.counts_sent())
      block_.emplace_back(ir::call("skc_count_sent", {the_run, ir::number(stage_.position), sent_count}));
    append(block_, kept_array_checks(stage_));

    ir::Block whole;
    // The stage need not be recorded again and again while no other stage changes the record.
    const bool is_preset = stage_.position == 0 && !stage_.later_stage_marks() && !stage_.kernel.in_lanes;
    if (!is_item() || (stage_.is_marked() && !is_preset))
      whole.emplace_back(entering());
    append(whole, uses_scratch() ? with_scratch_rewound(block_) : block_);
    return {signature_of(stage_, role_), whole, inlining()};
  }

private:
  bool is_item() const { return role_ == Role::item; }
  bool uses_errno() const { return stage_.program.stages[stage_.index].uses_errno; }

  bool uses_scratch() const {
    const auto has_arrays = [](const PortView& port) { return port.type.has_sequences; };
    return !is_item() || stage_.checked.may_fault || std::ranges::any_of(stage_.inputs, has_arrays) ||
           std::ranges::any_of(stage_.outputs, has_arrays);
  }

  ir::Inlining inlining() const {
    if (!is_item())
      return ir::Inlining::unasked;
    return (stage_.position + 1) % longest_inlined_chain == 0 ? ir::Inlining::never : ir::Inlining::wanted;
  }

  ir::Expression entering() const { return ir::call("skc_enter", {the_run, ir::number(stage_.index)}); }

  void declare_input(const PortView& input) {
    const ir::Variable variable = port_variable(input, stage_.in_struct());
    const ir::Expression address = address_of(ir::variable(variable.name));
    const ir::Expression received = member(the_input, variable.name);
    if (input.type.kind == Type::Kind::fixed_array) {
      block_.emplace_back(ir::Declare{variable});
      block_.emplace_back(
          ir::call("copy bytes", {address, address_of(received), ir::number(input.type.size)}));
    } else {
      block_.emplace_back(
          ir::Declare{variable, input.is_array() ? ir::call("borrow", {received}) : received});
    }
    // A stage that cannot fault follows no pointer, and so sees no padding.
    if (stage_.checked.may_fault && has_padding(stage_.program, input.type_id))
      block_.emplace_back(ir::call(padding_clearer(input.type_id).name, {address}));
    // The runtime knows which arrays are temporary by their addresses, so those within arrays move to the
    // scratch arena.
    if (input.type.has_sequences && stage_.position == 0)
      block_.emplace_back(
          ir::call(has_arrays_in_arrays(stage_.program, input.type) ? "skc_deep_copy" : "skc_guard_arrays",
                   {ir::call("skc_scratch", {the_run}), address, descriptor_of(input.type_id)}));
  }

  void declare_output(const PortView& output) {
    const ir::Expression value = ir::variable(output.port.name);
    const bool is_received = output.port.is_input && is_item();
    if (!is_received) {
      block_.emplace_back(ir::Declare{port_variable(output, stage_.out_struct())});
      block_.emplace_back(ir::call("clear bytes", {address_of(value), ir::call("size of", {value})}));
    }
    // A body may hide a port's name behind a variable of its own.
    const ir::Expression address = ir::variable(fmt::format("skc_port_{}", outputs_.size()));
    block_.emplace_back(ir::Declare{{address.text, ir::Sort::address}, address_of(value)});
    OutputPlace& place = outputs_.emplace_back(OutputPlace{address, address});
    if (!output.is_array())
      return;

    // A helper that is given the port's address knows of no proxy, and would copy the array each time.
    if (!facts_.addressed_variables.contains(output.port.name)) {
      const ir::Expression proxy = ir::variable(address.text + "_proxy");
      block_.emplace_back(ir::Declare{{proxy.text, {ir::Sort::object, "skc_array"}},
                                      ir::constant(ir::Sort::object, "{0, 0, 0}")});
      place.owner = address_of(proxy);
      proxies_.push_back({address, place.owner});
    }
    if (!is_received && stage_.program.types[output.type.element].alignment <= alignof(std::max_align_t))
      block_.emplace_back(ir::call("skc_open_array", {the_run, address, place.owner}));
  }

  /// `ended_input` is null while the body goes on.
  ir::Block sending(const ir::Expression& ended_input) const {
    ir::Block block{ir::call("increment", {sent_count})};
    if (stage_.inputs.empty() && is_item() && stage_.kernel.tracks_origins)
      block.emplace_back(ir::call("skc_set_origin", {the_run, sent_count}));
    block.emplace_back(
        call_of(stage_, role_ == Role::start ? Role::hold : Role::send, ended_input, outputs_));
    return block;
  }

  ir::Block emitting() const {
    if (stage_.outputs.empty() || (role_ == Role::start && !stage_.holds_items()))
      return {};
    ir::Block block = sending(ir::null());
    if (uses_errno()) {
      block.insert(block.begin(), ir::Declare{{"skc_kept_errno", ir::Sort::number}, ir::call("errno")});
      block.emplace_back(ir::call("set errno", {ir::variable("skc_kept_errno")}));
    }
    for (std::size_t i = 0; i < outputs_.size(); ++i)
      if (stage_.outputs[i].is_array() && !stage_.outputs[i].port.is_input)
        block.emplace_back(ir::call("skc_empty_array", {outputs_[i].address, outputs_[i].owner}));
    if (stage_.later_stage_marks() && (!is_item() || stage_.is_marked()))
      block.emplace_back(entering());
    return block;
  }

  const StageView& stage_;
  Role role_;
  const Snippet& code_;
  const SectionFacts& facts_;
  ir::Block block_;
  std::vector<OutputPlace> outputs_;
  std::vector<ir::Proxy> proxies_;
};

} // namespace

std::vector<ir::Function> body_functions(const StageView& stage) {
  const StageDefinition& definition = stage.definition;
  std::vector<ir::Function> functions;
  if (stage.has_start())
    functions.push_back(
        BodyWriter(stage, Role::start, definition.start.value_or(Snippet{}), stage.checked.start).write());
  functions.push_back(BodyWriter(stage, Role::item, definition.item, stage.checked.item).write());
  if (definition.end)
    functions.push_back(BodyWriter(stage, Role::end, *definition.end, stage.checked.end).write());
  return functions;
}

} // namespace skc
