#include "backend/bodies.h"

#include "backend/item_windows.h"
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
const ir::Expression close_count = ir::variable("skc_closes");
const ir::Expression stop_count = ir::variable("skc_stops");

ir::Variable port_variable(const PortView& port, const std::string& item_struct) {
  return {port.port.name,
          {ir::Sort::object, fmt::format("__typeof__((({}*)0)->{})", item_struct, port.port.name)}};
}

/// Which item is in hand when a copy starts or ends depends on how the work is shared.
ir::Block without_origin(const ir::Block& body) {
  const ir::Expression kept = ir::variable("skc_kept_origin");
  ir::Block block{ir::Declare{{kept.text, ir::Sort::number}, ir::call("origin in hand", {the_run})},
                  ir::call("skc_set_origin", {the_run, ir::call("no origin", {kept})})};
  append(block, body);
  block.emplace_back(ir::call("skc_set_origin", {the_run, kept}));
  return block;
}

class BodyWriter {
public:
  BodyWriter(const StageView& stage, Role role, const SectionFacts& facts)
      : stage_(stage), role_(role), facts_(facts) {}

  ir::Function write(ir::UserCode code) && {
    block_ = context_of(stage_, role_);
    block_.emplace_back(ir::Declare{{sent_count.text, ir::Sort::number}, ir::number(0)});
    block_.emplace_back(argument_declarations(stage_));
    if (sees_inputs())
      for (const PortView& input : stage_.inputs)
        declare_input(input);
    if (role_ == Role::start)
      append(block_, kept_initializers(stage_));
    if (has_code() && role_ != Role::merge)
      for (const PortView& output : stage_.outputs)
        declare_output(output);
    // It would otherwise hold what the thread's last stage, or the runtime, left in it.
    if (uses_errno())
      block_.emplace_back(ir::call("set errno", {ir::number(0)}));

    const bool sends_at_return = is_item() && may_send() && !stage_.checked.item_emits;
    block_.emplace_back(ir::Body{std::move(code), emitting(),
                                 sends_at_return ? sending(the_input) : ir::Block(), proxies_,
                                 may_close() ? ir::Block{ir::call("increment", {close_count})} : ir::Block(),
                                 may_stop() ? ir::Block{ir::call("increment", {stop_count})} : ir::Block()});
    if (stage_.counts_sent() && !may_be_cut_short())
      block_.emplace_back(ir::call("skc_count_sent", {the_run, ir::number(stage_.position), sent_count}));
    if (role_ != Role::late)
      append(block_, kept_array_checks(stage_, is_item()));
    return {signature_of(stage_, role_), framed(uses_scratch() ? with_scratch_rewound(block_) : block_),
            inlining()};
  }

private:
  bool is_item() const { return role_ == Role::item || role_ == Role::take || role_ == Role::count; }
  bool is_for_no_item() const { return role_ == Role::start || role_ == Role::merge || role_ == Role::end; }
  bool sees_inputs() const {
    return is_item() || role_ == Role::late || (role_ == Role::start && stage_.start_needs_key()) ||
           (role_ == Role::end && (stage_.has_key() || stage_.reads_shared_ports()));
  }
  bool has_code() const { return role_ != Role::start || stage_.definition.start; }
  bool may_close() const { return role_ == Role::take && stage_.checked.closes; }
  bool may_stop() const { return is_item() && stage_.checked.stops; }
  /// An emit of its never returns if a later stage stops.
  bool may_be_cut_short() const {
    return std::ranges::any_of(stage_.program.definitions, &CheckedDefinition::stops);
  }
  bool may_send() const {
    return !stage_.outputs.empty() && role_ != Role::count && role_ != Role::merge &&
           (role_ != Role::start || stage_.checked.start_emits);
  }
  bool uses_errno() const { return stage_.program.stages[stage_.index].uses_errno; }

  bool is_received(const PortView& output) const { return output.port.is_input && sees_inputs(); }

  /// Whether the array starts with room of its own. A stage that accumulates has its outputs for `@end`.
  bool is_opened(const PortView& output) const {
    return output.is_array() && !is_received(output) &&
           !(is_item() && facts_.unnamed_variables.contains(output.port.name)) &&
           stage_.program.types[output.type.element].alignment <= alignof(std::max_align_t);
  }

  bool uses_scratch() const {
    const auto has_arrays = [](const PortView& port) { return port.type.has_sequences; };
    const auto is_copied = [&](const PortView& input) {
      // Only AddressSanitizer has a flat array copied, and a batch's worth of those can wait.
      return has_arrays(input) && !input.is_shared &&
             (stage_.around != nullptr || has_arrays_in_arrays(stage_.program, input.type));
    };
    // A loop is vectorised only if it has no call at all.
    if (is_item() && !stage_.checked.may_allocate && facts_.copying_assignments.empty() &&
        std::ranges::none_of(stage_.outputs, [&](const PortView& output) { return is_opened(output); }) &&
        std::ranges::none_of(stage_.inputs, is_copied))
      return false;
    return !is_item() || stage_.checked.may_fault || std::ranges::any_of(stage_.inputs, has_arrays) ||
           std::ranges::any_of(stage_.outputs, has_arrays);
  }

  ir::Inlining inlining() const {
    if (!is_item())
      return ir::Inlining::unasked;
    return (stage_.position + 1) % longest_inlined_chain == 0 ? ir::Inlining::never : ir::Inlining::wanted;
  }

  ir::Expression entering() const { return ir::call("skc_enter", {the_run, ir::number(stage_.index)}); }

  ir::Block framed(const ir::Block& body) const {
    // A copy's other sections may run in the middle of any stage's item.
    const bool interrupts = !is_item() && stage_.has_copies();
    const ir::Expression interrupted = ir::variable("skc_interrupted");
    ir::Block whole;
    if (interrupts)
      whole.emplace_back(
          ir::Declare{{interrupted.text, ir::Sort::number}, ir::call("skc_entered", {the_run})});
    if (!is_item() || (role_ == Role::item && stage_.enters_for_items()))
      whole.emplace_back(entering());
    if (may_close())
      whole.emplace_back(ir::Declare{{close_count.text, ir::Sort::number}, ir::number(0)});
    if (may_stop())
      whole.emplace_back(ir::Declare{{stop_count.text, ir::Sort::number}, ir::number(0)});
    append(whole, stage_.checked.reads_origin && is_for_no_item() ? without_origin(body) : body);
    if (may_close())
      whole.emplace_back(ir::call("close if", {close_count, the_run, entry_of(stage_), the_copy}));
    if (may_stop())
      whole.emplace_back(ir::call("stop if", {stop_count, the_run, ir::number(stage_.index)}));
    if (interrupts)
      whole.emplace_back(ir::call("skc_enter", {the_run, interrupted}));
    return whole;
  }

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
    if ((stage_.checked.may_fault || !is_item()) && has_padding(stage_.program, input.type_id))
      block_.emplace_back(ir::call(padding_clearer(input.type_id).name, {address}));
    if (input.is_shared)
      return;
    // A body may change a key's text, which the runtime still needs.
    if (!is_item() && input.is_array()) {
      block_.emplace_back(ir::call("skc_copy_array", {ir::call("skc_scratch", {the_run}), address,
                                                      ir::call("skc_view", {address, ir::null()}),
                                                      descriptor_of(input.type_id)}));
      return;
    }
    // The runtime knows which arrays are temporary by their addresses, so those within arrays move to the
    // scratch arena.
    if (input.type.has_sequences && (stage_.follows_no_stage() || !is_item()))
      block_.emplace_back(
          ir::call(!is_item() || (has_arrays_in_arrays(stage_.program, input.type) && !takes_views(stage_))
                       ? "skc_deep_copy"
                       : "skc_guard_arrays",
                   {ir::call("skc_scratch", {the_run}), address, descriptor_of(input.type_id)}));
  }

  void declare_output(const PortView& output) {
    const ir::Expression value = ir::variable(output.port.name);
    if (!is_received(output)) {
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
    if (output.is_inline && !facts_.addressed_variables.contains(output.port.name)) {
      const ir::Expression proxy = ir::variable(address.text + "_proxy");
      block_.emplace_back(ir::Declare{{proxy.text, {ir::Sort::object, "skc_array"}},
                                      ir::constant(ir::Sort::object, "{0, 0, 0}")});
      place.owner = address_of(proxy);
      proxies_.push_back({address, place.owner});
    }
    if (is_opened(output))
      block_.emplace_back(ir::call(output.form_of("skc_open_array"), {the_run, address, place.owner}));
  }

  /// `ended_input` is null while the body goes on.
  ir::Block sending(const ir::Expression& ended_input) const {
    ir::Block block{ir::call("increment", {sent_count})};
    if (stage_.counts_sent() && may_be_cut_short())
      block.emplace_back(ir::call("skc_count_sent", {the_run, ir::number(stage_.position), ir::number(1)}));
    if (stage_.inputs.empty() && is_item() && stage_.kernel.tracks_origins)
      block.emplace_back(ir::call("skc_set_origin", {the_run, sent_count}));
    block.emplace_back(call_of(stage_, role_ == Role::start && stage_.holds_items() ? Role::hold : Role::send,
                               ended_input, outputs_));
    return block;
  }

  ir::Block emitting() const {
    if (!may_send())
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
  const SectionFacts& facts_;
  ir::Block block_;
  std::vector<OutputPlace> outputs_;
  std::vector<ir::Proxy> proxies_;
};

} // namespace

std::vector<ir::Function> body_functions(const StageView& stage) {
  const StageDefinition& definition = stage.definition;
  const CheckedDefinition& checked = stage.checked;
  std::vector<ir::Function> functions;
  const auto add = [&](Role role, const Snippet& code, const SectionFacts& facts) {
    functions.push_back(BodyWriter(stage, role, facts).write(user_code(stage, code, facts)));
  };
  if (stage.has_start())
    add(Role::start, definition.start.value_or(Snippet{}), checked.start);
  add(stage.has_copies() ? Role::take : Role::item, definition.item, checked.item);
  if (stage.is_scan())
    functions.push_back(BodyWriter(stage, Role::count, checked.item).write(counting_code(stage)));
  if (stage.merges() && definition.merge)
    functions.push_back(BodyWriter(stage, Role::merge, checked.merge).write(merge_code(stage)));
  if (definition.late)
    functions.push_back(BodyWriter(stage, Role::late, checked.late).write(late_code(stage)));
  if (definition.end)
    add(Role::end, *definition.end, checked.end);
  return functions;
}

} // namespace skc
