#include "backend/brackets.h"

#include "backend/copies.h"
#include "backend/lane_kernel.h"
#include "backend/text.h"
#include "backend/type_tables.h"
#include "generated/skc_backend_files.h"

#include <fmt/core.h>

namespace skc {
namespace {

const ir::Expression this_frame = ir::variable("skc_frame_here");
const ir::Expression first_element = ir::variable("skc_first");
const ir::Expression end_of_elements = ir::variable("skc_end");
const ir::Expression element_number = ir::variable("skc_i");
const ir::Expression elements_taken = ir::variable("skc_taken");
const ir::Expression element_count = ir::variable("skc_count");
const ir::Expression stored_items = ir::variable("skc_stored_items");
const ir::Expression body_input = ir::variable("skc_element");

ir::Expression c_name(std::string text) {
  return ir::constant(ir::Sort::address, std::move(text));
}

ir::Expression port_at(const ir::Expression& record, const PortView& port) {
  return address_of(member(record, port.port.name));
}

ir::Expression copying_port(const ir::Expression& to, const ir::Expression& from, const PortView& port) {
  return ir::call("copy bytes", {to, from, ir::number(port.type.size)});
}

ir::Type writable_input(const StageView& stage) {
  ir::Type record = input_record(stage);
  record.c_type = stage.in_struct();
  return record;
}

class BracketWriter {
public:
  explicit BracketWriter(const BracketView& view)
      : view_(view), self_(view.as_stage()), first_(view.body(0)), last_(view.last()) {}

  ir::Signature elements_signature() const {
    ir::Signature signature = routine(self_.symbol(view_.lane_stages() ? "scalar" : "elements"));
    signature.parameters.push_back({first_element.text, ir::Sort::number});
    signature.parameters.push_back({end_of_elements.text, ir::Sort::number});
    return signature;
  }

  ir::Signature feed_signature() const {
    ir::Signature signature = routine(self_.symbol("feed"));
    signature.parameters.push_back({stored_items.text, {ir::Sort::record, "const void"}});
    signature.parameters.push_back({element_count.text, ir::Sort::number});
    return signature;
  }

  ir::Function elements() const {
    const ir::Expression ticks = ir::variable("skc_first_tick");
    ir::Block block = context();
    ir::Loop loop{element_number.text, ir::number(0), element_count, {}, {}};
    append(block, {ir::Declare{{element_count.text, ir::Sort::number},
                               ir::call("minus", {end_of_elements, first_element})},
                   entering(first_)});
    if (view_.bounded_seconds() == 0) {
      block.emplace_back(ir::Declare{{ticks.text, ir::Sort::number}, ir::call("skc_ticks_now")});
      loop.condition = ir::call("is first or same", {element_number, ticks, ir::call("skc_ticks_now")});
    }
    take_element(ir::call("plus", {first_element, element_number}), block, loop.body);
    loop.body.emplace_back(call_of(first_, Role::item, body_input));
    append(block, with_place(first_, loop));
    block.emplace_back(counting(0, elements_taken));
    return {elements_signature(), block, ir::Inlining::wanted,
            ir::call("plus", {first_element, elements_taken})};
  }

  /// Takes stored items, which `sender` has made, through the rest of the body.
  ir::Function resuming(ir::Signature signature, const StageView& sender) const {
    const ir::Expression item = ir::variable("skc_item");
    std::vector<OutputPlace> outputs;
    outputs.reserve(sender.outputs.size());
    for (const PortView& output : sender.outputs)
      outputs.push_back({port_at(item, output)});
    const ir::Expression place =
        ir::call("element", {ir::call("untyped", {stored_items}), element_number,
                             size_in_column(view_.program.types[*sender.checked.output])});
    ir::Block block = context();
    append(block, with_place(sender, {element_number.text,
                                      ir::number(0),
                                      element_count,
                                      {},
                                      {ir::Declare{{item.text, output_record(sender)}, place},
                                       call_of(sender, Role::send, ir::null(), outputs)}}));
    return {std::move(signature), block};
  }

  ir::Signature tile_signature() const {
    ir::Signature signature = feed_signature();
    signature.name = self_.symbol("take_tile");
    signature.parameters.insert(signature.parameters.end() - 1,
                                {"skc_origins", {ir::Sort::record, "const void"}});
    return signature;
  }

  /// The elements as a stream of their own. After a stop, only the stages from `skc_from` - 1 on, which send
  /// what they still hold and run their @end.
  ir::Function stream() const {
    const ir::Expression from = ir::variable("skc_from");
    const auto up_to = [&](std::size_t last, ir::Block block) {
      return ir::If{ir::call("is at most", {from, ir::number(last)}), std::move(block), {}};
    };
    ir::Block starts;
    ir::Block releases;
    ir::Block ends;
    for (std::size_t place = 0; place < view_.bracket.body.size(); ++place) {
      const StageView stage = view_.body(place);
      if (!stage.is_restarted())
        continue;
      append(starts, restarting(stage));
      if (stage.holds_items())
        releases.emplace_back(up_to(stage.index + 1, {call_of(stage, Role::release, ir::null())}));
      if (stage.has_end() || stage.has_window())
        ends.emplace_back(up_to(stage.index + 1, {ending(stage)}));
    }
    ir::Function function{routine(self_.symbol("stream")), {selves_of_run(), frame()}, ir::Inlining::wanted};
    function.signature.parameters.push_back({from.text, ir::Sort::number});
    function.body.emplace_back(up_to(0, starts));
    append(function.body, releases);
    function.body.emplace_back(
        up_to(0, {ir::call("skc_run_elements", {the_run, this_frame, c_name(self_.symbol("elements"))})}));
    append(function.body, ends);
    return function;
  }

  ir::Function map_or_reduce() const {
    const ir::Expression count = ir::variable("skc_count");
    ir::Block block{entering(first_), frame()};
    block.emplace_back(ir::Declare{
        {count.text, ir::Sort::number},
        view_.has_index() ? ir::call("count by", {this_frame, clause(), the_input})
                          : ir::call("skc_array_length", {port_at(the_input, self_.inputs.front())})});
    for (std::size_t port = 1; !view_.has_index() && port < self_.inputs.size(); ++port)
      block.emplace_back(ir::call("skc_check_length",
                                  {this_frame, the_input, port_at(the_input, self_.inputs[port]), count}));
    block.emplace_back(ir::call("skc_open_frame", {this_frame, the_input, count}));
    if (view_.fills_columns_around())
      block.emplace_back(ir::call("skc_use_columns_of", {this_frame, frame_of(self_.bracket_around())}));
    else
      for (std::size_t column = 0; !view_.is_reduce() && column < view_.results().size(); ++column)
        block.emplace_back(ir::call("skc_empty_column", {column_at(column)}));
    if (view_.results_hold_arrays())
      block.emplace_back(ir::call("skc_clear_memory", {this_frame}));
    block.emplace_back(view_.may_stop()
                           ? ir::call("skc_catch_stops", {the_run, c_name(self_.symbol("stream"))})
                           : ir::call(self_.symbol("stream"), {the_run, ir::number(0)}));
    if (!view_.fills_columns_around())
      append(block, sending_results());
    return {signature_of(self_, Role::item), block, ir::Inlining::wanted};
  }

  ir::Function loop() const {
    const ir::Expression round = ir::variable("skc_round");
    const ir::Expression goes_on = ir::variable("skc_goes_on");
    const ir::Expression size = ir::number(view_.program.types[*self_.checked.output].size);
    const ir::Expression was_sent = ir::call("round was sent", {round});
    ir::Block block{frame(),
                    ir::Declare{{body_input.text, writable_input(first_)}},
                    ir::call("copy bytes", {body_input, the_input, size}),
                    ir::Declare{{round.text, {ir::Sort::object, "struct " + self_.symbol("round")}}},
                    ir::call("clear bytes", {address_of(round), ir::call("size of", {round})}),
                    ir::Declare{{goes_on.text, ir::Sort::flag}, ir::constant(ir::Sort::flag, "1")},
                    ir::Declare{{elements_taken.text, ir::Sort::number}, ir::number(0)}};
    // The rounds may change the item, and its arrays must not be an enclosing bracket's.
    const bool copies_shared = std::ranges::any_of(
        self_.inputs, [](const PortView& input) { return input.is_shared && input.type.has_sequences; });
    if (copies_shared)
      block.emplace_back(ir::call("skc_deep_copy", {ir::call("skc_scratch", {the_run}), body_input,
                                                    descriptor_of(*self_.checked.output)}));
    if (view_.program.types[*self_.checked.output].has_sequences)
      block.emplace_back(ir::call("skc_set_frame_item", {this_frame, body_input}));

    const ir::Block each{
        entering(first_),
        ir::call("set round sent", {round, ir::number(0)}),
        call_of(first_, Role::item, body_input, {}, address_of(round)),
        ir::call("increment", {elements_taken}),
        ir::call("copy bytes", {body_input, address_of(round), size}),
        ir::call("set flag", {goes_on, ir::call("goes round", {was_sent, clause(), body_input})}),
        ir::call("skc_check_wanted", {this_frame})};
    block.emplace_back(ir::Loop{element_number.text, ir::number(0),
                                ir::constant(ir::Sort::number, "(size_t)-1"), goes_on, each});
    block.emplace_back(counting(0, elements_taken));
    std::vector<OutputPlace> outputs;
    outputs.reserve(first_.inputs.size());
    for (const PortView& port : first_.inputs)
      outputs.push_back({port_at(body_input, port)});
    block.emplace_back(
        ir::If{was_sent, {counting(1, ir::number(1)), call_of(self_, Role::send, the_input, outputs)}, {}});
    return {signature_of(self_, Role::item), copies_shared ? with_scratch_rewound(block) : block,
            ir::Inlining::wanted};
  }

private:
  ir::Declare frame() const { return {{this_frame.text, ir::Sort::address}, frame_of(view_)}; }
  ir::Expression clause() const { return c_name(fmt::format("skc_clause_{}", view_.bracket.opens)); }
  StageView borrower() const { return view_.body(view_.parts_with_place() - 1); }

  static ir::Expression column_at(std::size_t column) {
    return ir::call("skc_column_at", {this_frame, ir::number(column)});
  }
  static ir::Expression entering(const StageView& stage) {
    return ir::call("skc_enter", {the_run, ir::number(stage.index)});
  }

  ir::Block context() const {
    ir::Block block = kernel_context(stage_count_of(view_.kernel));
    block.emplace_back(frame());
    return block;
  }

  /// Each bracket has two counters after those of the stages.
  ir::Expression counting(std::size_t counter, const ir::Expression& amount) const {
    return ir::call("skc_count_sent",
                    {the_run, ir::number(stage_count_of(view_.kernel) + 2 * view_.number + counter), amount});
  }

  /// No store can reach the loop's own copies of the arrays' addresses, so they stay in registers.
  void take_element(const ir::Expression& index, ir::Block& before, ir::Block& each) const {
    const ir::Expression outer = ir::variable("skc_outer");
    append(before, {ir::Declare{{outer.text, input_record(self_)}, ir::call("skc_frame_item", {this_frame})},
                    ir::Declare{{body_input.text, writable_input(first_)}}});
    for (std::size_t port = 0; port < self_.inputs.size(); ++port) {
      const ir::Expression given = port_at(outer, self_.inputs[port]);
      const PortView& input = first_.inputs[port + (view_.has_index() ? 1 : 0)];
      if (view_.has_index()) {
        before.emplace_back(copying_port(port_at(body_input, input), given, input));
        continue;
      }
      const ir::Expression data = ir::variable(fmt::format("skc_data_{}", port));
      before.emplace_back(ir::Declare{{data.text, ir::Sort::address}, ir::call("skc_array_data", {given})});
      each.emplace_back(copying_port(port_at(body_input, input),
                                     ir::call("element", {data, index, ir::number(input.type.size)}), input));
    }
    if (view_.has_index())
      each.emplace_back(ir::call("set index", {port_at(body_input, first_.inputs.front()), index}));
  }

  /// The loop, which calls `callee`, with what its place needs before, in and after it.
  ir::Block with_place(const StageView& callee, ir::Loop loop) const {
    ir::Block before{ir::Declare{{elements_taken.text, ir::Sort::number}, ir::number(0)}};
    ir::Block after;
    if (callee.takes_place() && view_.place() == Place::result)
      store_in_place(before, loop.body, after);
    else if (callee.takes_place())
      borrow_state(before, after);
    loop.body.emplace_back(ir::call("increment", {elements_taken}));
    before.emplace_back(std::move(loop));
    append(before, after);
    return before;
  }

  void store_in_place(ir::Block& before, ir::Block& each, ir::Block& after) const {
    const ir::Expression result = ir::variable("skc_result");
    append(before, {ir::Declare{{result.text, output_record(last_)}},
                    ir::Declare{{the_place.text, ir::Sort::address}, result}});
    const std::vector<CheckedBracket::Output> results = view_.results();
    for (std::size_t column = 0; column < results.size(); ++column) {
      const PortView& output = last_.outputs[results[column].from];
      const ir::Expression room = ir::variable(fmt::format("skc_room_{}", column));
      const ir::Expression size = size_in_column(output.type);
      before.emplace_back(ir::Declare{{room.text, ir::Sort::address},
                                      ir::call("skc_column_room", {column_at(column), element_count, size})});
      each.emplace_back(
          copying_port(ir::call("element", {room, element_number, size}), port_at(result, output), output));
      after.emplace_back(ir::call("skc_fill_column",
                                  {column_at(column), ir::call("element", {room, elements_taken, size})}));
    }
  }

  void borrow_state(ir::Block& before, ir::Block& after) const {
    const StageView stage = borrower();
    const ir::Expression owned = ir::variable("skc_owned");
    const ir::Expression borrowed = ir::variable("skc_borrowed");
    append(before, {ir::Declare{{owned.text, self_record(stage)}, only_copy_of(stage)},
                    ir::Declare{{borrowed.text, self_record(stage)}},
                    ir::Declare{{the_place.text, ir::Sort::address}, borrowed}});
    append(before, copying_variables(stage, borrowed, owned));
    append(after, copying_variables(stage, owned, borrowed));
  }

  static ir::Block restarting(const StageView& stage) {
    if (stage.definition.is_item_window)
      return {call_of(stage, Role::start, ir::null())};
    if (!stage.has_plain_state())
      return {ir::call("skc_restart_copies", {this_frame, ir::number(stage.position)})};
    const ir::Expression size = ir::constant(
        ir::Sort::number, stage.has_self() ? fmt::format("sizeof(struct {})", stage.symbol("self")) : "0");
    ir::Block block{ir::call("skc_blank_copy", {entry_of(stage), size})};
    if (stage.has_start())
      block.emplace_back(call_on_only_copy(stage, Role::start));
    return block;
  }

  static ir::Expression ending(const StageView& stage) {
    if (stage.definition.is_item_window)
      return call_of(stage, Role::end, ir::null());
    return stage.has_plain_state() ? call_on_only_copy(stage, Role::end)
                                   : ir::call("skc_end_copies", {this_frame, ir::number(stage.position)});
  }

  static ir::Expression call_on_only_copy(const StageView& stage, Role role) {
    return ir::call(signature_of(stage, role).name, {the_run, only_copy_of(stage), ir::null()});
  }

  ir::Block sending_results() const {
    const ir::Expression single = ir::variable("skc_result");
    ir::Block block;
    if (view_.is_reduce())
      block.emplace_back(
          ir::Declare{{single.text, output_record(last_)},
                      ir::call("skc_take_result",
                               {the_run, this_frame, c_name(c_string(view_.name(view_.bracket.closes)))})});
    std::vector<OutputPlace> outputs;
    std::size_t column = 0;
    for (const auto& [how, from] : view_.outputs()) {
      if (how == CheckedBracket::Output::How::shared || how == CheckedBracket::Output::How::single) {
        outputs.push_back({how == CheckedBracket::Output::How::shared
                               ? port_at(the_input, self_.inputs[from])
                               : port_at(single, last_.outputs[from])});
        continue;
      }
      const ir::Expression array = ir::variable(fmt::format("skc_array_{}_", column));
      const Type& element = view_.program.types[self_.outputs[outputs.size()].type.element];
      append(block, {ir::Declare{{array.text, {ir::Sort::object, "skc_array"}}},
                     ir::call("skc_take_column",
                              {address_of(array), column_at(column++), size_in_column(element)})});
      outputs.push_back({address_of(array)});
    }
    block.emplace_back(call_of(self_, Role::send, the_input, outputs));
    return block;
  }

  const BracketView& view_;
  const StageView self_;
  const StageView first_;
  const StageView last_;
};

std::vector<TypeId> elements_of_columns(const BracketView& view) {
  const StageView last = view.last();
  if (view.is_loop())
    return {};
  if (view.is_reduce())
    return {*last.checked.output};
  std::vector<TypeId> types;
  for (const auto& [how, from] : view.results())
    types.push_back(how == CheckedBracket::Output::How::joined ? last.outputs[from].type.element
                                                               : last.outputs[from].type_id);
  return types;
}

std::string bracket_row(const BracketView& view, const ir::Unit& unit) {
  const BracketWriter writer(view);
  const StageRange stages = view.part.stages;
  const std::size_t shared = view.shared_parts();
  const std::size_t columns = elements_of_columns(view).size();
  const bool waits = view.has_waiting_items();
  return fmt::format(
      "{{{}, {}, {}, {}, {}, {:d}, {:d}, {}, {}, {:.3g}, {}, {:d}, {:d}, {}, {}, {:d}, {}, {}, {:d}}},\n",
      c_string(view.name(view.bracket.opens)), stages.first, stages.last - stages.first + 1,
      view.program.module.brackets[view.bracket.opens].depth, type_address(view.as_stage().input_type),
      view.is_loop(), view.has_index(), view.is_loop() ? "0" : view.as_stage().symbol("elements"),
      grain_of(view.program, view.lane_stages()), view.bounded_seconds(),
      shared == 0 ? 0 : view.bracket.body[shared - 1].stages.last - stages.first + 1, view.merges(),
      shared != 0 && view.bracket.parallel_parts != 0 && view.body(0).is_restarted(),
      type_address(waits ? view.body(shared - 1).checked.output : std::nullopt),
      waits ? unit.pointer_to(writer.feed_signature()) : "0", view.elements_travel(),
      columns == 0 ? "0" : view.as_stage().symbol("columns"), columns, view.place() == Place::result);
}

} // namespace

std::string bracket_declarations(const BracketView& view) {
  const StageView self = view.as_stage();
  std::string rows;
  for (const TypeId type : elements_of_columns(view))
    rows += type_address(type) + ",\n";
  return fill(embedded::stages_c_in, "bracket", {{"name", c_comment(view.name(view.bracket.opens))}}) +
         (view.is_loop() ? fill(embedded::stages_c_in, "round",
                                {{"name", self.symbol("round")}, {"item", self.out_struct()}})
          : rows.empty()
              ? ""
              : fill(embedded::stages_c_in, "table",
                     {{"type", "skc_type* const"}, {"name", self.symbol("columns")}, {"rows", rows}}));
}

std::string bracket_code(const BracketView& view, ir::Unit& unit) {
  const BracketWriter writer(view);
  if (view.is_loop())
    return unit.define(writer.loop());
  std::string text = unit.define(writer.elements());
  if (const std::optional<StageRange> lanes = view.lane_stages()) {
    const StageView last = view.body(view.bracket.lane_parts - 1);
    const bool is_merged = !view.program.stages[lanes->last].lanes.taking.empty();
    const ir::Signature taker = writer.tile_signature();
    text += is_merged ? note_taker(last, taker.name) : unit.define(writer.resuming(taker, last));
    text += elements_in_lanes(view, view.as_stage().symbol("elements"),
                              unit.pointer_to(writer.elements_signature()),
                              is_merged ? taker.name : unit.pointer_to(taker));
  }
  if (view.has_waiting_items())
    text += unit.define(writer.resuming(writer.feed_signature(), view.body(view.shared_parts() - 1)));
  text += unit.define(writer.stream());
  return text + unit.define(writer.map_or_reduce());
}

std::string bracket_table(const Program& program, const Kernel& kernel, std::size_t number,
                          const ir::Unit& unit) {
  std::string rows;
  for (const Part* part : bracket_parts_of(kernel.parts))
    rows += bracket_row({program, kernel, *part}, unit);
  return rows.empty() ? ""
                      : fill(embedded::stages_c_in, "table",
                             {{"type", "skc_bracket"},
                              {"name", fmt::format("skc_brackets_{}", number)},
                              {"rows", rows}});
}

} // namespace skc
