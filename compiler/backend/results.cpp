#include "backend/results.h"

#include "backend/bracket_view.h"

namespace skc {
namespace {

const ir::Expression frame_around = ir::variable("skc_frame_around");
const ir::Expression given_item = ir::variable("skc_given");

/// Its arrays stay where they are.
ir::Expression storing_output(const StageView& sender, std::size_t index, const ir::Expression& to) {
  const PortView& output = sender.outputs[index];
  return output.is_array()
             ? ir::call("skc_set_view", {to, output_parameter(index)})
             : ir::call("copy bytes", {to, output_parameter(index), ir::number(output.type.size)});
}

/// The same, and then gives them copies that last as long as the bracket's item. Shared ports do so anyway.
ir::Block keeping_output(const StageView& sender, std::size_t index, const ir::Expression& to) {
  const PortView& output = sender.outputs[index];
  ir::Block block{storing_output(sender, index, to)};
  if (output.type.has_sequences && !output.is_shared)
    block.emplace_back(ir::call(
        "skc_deep_copy", {ir::call("skc_frame_memory", {frame_around}), to, descriptor_of(output.type_id)}));
  return block;
}

ir::Block keeping_item(const StageView& sender, const ir::Expression& place) {
  ir::Block block{ir::Declare{{given_item.text, output_record(sender)}, place}};
  for (std::size_t index = 0; index < sender.outputs.size(); ++index)
    append(block,
           keeping_output(sender, index, address_of(member(given_item, sender.outputs[index].port.name))));
  return block;
}

ir::Block filling_place(const StageView& sender) {
  ir::Block block{ir::Declare{{given_item.text, output_record(sender)}, the_place}};
  for (std::size_t index = 0; index < sender.outputs.size(); ++index)
    block.emplace_back(
        storing_output(sender, index, address_of(member(given_item, sender.outputs[index].port.name))));
  return block;
}

ir::Block ending_round(const StageView& sender, const BracketView& loop) {
  ir::Block block = filling_place(sender);
  if (sender.program.types[*sender.checked.output].has_sequences)
    block.emplace_back(ir::call("skc_keep_round", {frame_of(loop), the_place}));
  const ir::Expression round = ir::constant(ir::Sort::object, "(*(struct " + loop.as_stage().symbol("round") +
                                                                  "*)" + the_place.text + ")");
  block.emplace_back(ir::call("set round sent", {round, ir::number(1)}));
  return block;
}

ir::Block gathering(const StageView& sender, const BracketView& map) {
  ir::Block block;
  std::size_t number = 0;
  for (const auto& [how, from] : map.results()) {
    const PortView& output = sender.outputs[from];
    const ir::Expression cell = ir::variable("skc_cell_" + std::to_string(number));
    const ir::Expression column = ir::call("skc_column_at", {frame_around, ir::number(number++)});
    if (how == CheckedBracket::Output::How::joined) {
      block.emplace_back(ir::call(
          "skc_join_column", {frame_around, column, output_parameter(from), descriptor_of(output.type_id)}));
      continue;
    }
    block.emplace_back(ir::Declare{{cell.text, ir::Sort::address},
                                   ir::call("skc_add_to_column", {column, size_in_column(output.type)})});
    append(block, keeping_output(sender, from, cell));
  }
  return block;
}

ir::Declare frame_declaration(const BracketView& bracket) {
  return {{frame_around.text, ir::Sort::address}, frame_of(bracket)};
}

} // namespace

ir::Block giving_to_bracket(const StageView& sender) {
  const BracketView bracket = sender.bracket_around();
  if (bracket.is_loop())
    return ending_round(sender, bracket);
  if (bracket.place() == Place::result)
    return filling_place(sender);
  ir::Block block{frame_declaration(bracket)};
  if (bracket.is_reduce())
    block.emplace_back(ir::If{ir::call("skc_is_first_result", {frame_around}),
                              keeping_item(sender, ir::call("skc_result_place", {frame_around})),
                              {}});
  else
    append(block, gathering(sender, bracket));
  return block;
}

ir::Block unless_waiting(const StageView& sender, const ir::Block& sending) {
  if (sender.around == nullptr)
    return sending;
  const BracketView bracket = sender.bracket_around();
  if (!bracket.has_waiting_items() || sender.place_in_chain + 1 != bracket.shared_parts())
    return sending;
  const ir::Expression column = ir::call("skc_waiting", {frame_of(bracket)});
  ir::Block waiting{frame_declaration(bracket)};
  append(
      waiting,
      keeping_item(sender, ir::call("skc_add_to_column",
                                    {column, size_in_column(sender.program.types[*sender.checked.output])})));
  return {ir::If{ir::call("is not null", {column}), waiting, sending}};
}

} // namespace skc
