#include "backend/copies.h"

#include "backend/bracket_view.h"
#include "backend/found_merge.h"
#include "backend/kept_variables.h"
#include "backend/text.h"
#include "backend/type_tables.h"
#include "backend/user_code.h"
#include "generated/skc_backend_files.h"

#include <fmt/core.h>

namespace skc {
namespace {

/// Copying this much to the stack and back costs little beside a tile of items.
constexpr std::size_t most_borrowed_bytes = 512;

ir::Expression entering(const StageView& stage) {
  return ir::call("skc_enter", {the_run, ir::number(stage.index)});
}

ir::Expression finding_copy(const StageView& stage, const ir::Expression& item = ir::null()) {
  if (stage.takes_place() && stage.bracket_around().place() == Place::state &&
      stage.place_in_chain + 1 == stage.bracket_around().parts_with_place())
    return the_place;
  if (!stage.has_key() && !stage.has_window() && stage.around != nullptr)
    return only_copy_of(stage);
  if (!stage.has_key())
    return ir::call("skc_only_copy", {the_run, entry_of(stage)});
  return ir::call("skc_copy_for", {the_run, entry_of(stage),
                                   ir::constant(ir::Sort::state, "&" + stage.symbol("state")), item});
}

ir::Block taking(const StageView& stage, const ir::Expression& item) {
  ir::Block block;
  if (stage.enters_for_items())
    block.emplace_back(entering(stage));
  if (stage.around != nullptr && stage.definition.merge && !stage.has_key() && !stage.has_window())
    block.emplace_back(ir::call("skc_note_item", {entry_of(stage)}));
  block.emplace_back(ir::Declare{{the_copy.text, ir::Sort::address}, finding_copy(stage, item)});
  block.emplace_back(call_of(stage, Role::take, item));
  return block;
}

ir::Function item_function(const StageView& stage) {
  return {signature_of(stage, Role::item),
          stage.definition.window ? ir::Block{ir::call("skc_arrive", {the_run, entry_of(stage), the_input})}
                                  : taking(stage, the_input),
          ir::Inlining::wanted};
}

ir::Block loop_over(const StageView& stage, Role role, const ir::Expression& given,
                    const ir::Expression& origins, const ir::Expression& count) {
  const ir::Expression items = ir::variable("skc_items");
  const ir::Expression index = ir::variable("skc_i");
  const ir::Expression end = ir::variable("skc_end");
  const ir::Expression item = ir::call("record at", {items, index});
  const bool sends = role == Role::take && stage.checked.item_sends;
  ir::Block block{ir::Declare{{items.text, input_record(stage)}, given},
                  ir::Declare{{end.text, ir::Sort::number}, count}};
  ir::Loop loop{index.text, ir::number(0), end, {}, {}};
  if (sends || stage.checked.may_fault || stage.has_key())
    loop.body.emplace_back(ir::call("skc_set_origin", {the_run, ir::call("origin at", {origins, index})}));
  // The runtime may look at the copies whenever an item is stored.
  if (sends || stage.has_key()) {
    append(loop.body, taking(stage, item));
    block.emplace_back(loop);
    return block;
  }
  loop.body.emplace_back(call_of(stage, role, item));
  block.emplace_back(entering(stage));
  if (!may_borrow_copy(stage)) {
    append(block, {ir::Declare{{the_copy.text, ir::Sort::address}, finding_copy(stage)}, loop});
    return block;
  }
  // No item can overlap a variable of this function's own, so it stays in registers and the loop is
  // vectorised.
  const ir::Expression owned = ir::variable("skc_owned");
  const ir::Expression borrowed = ir::variable("skc_borrowed");
  append(block, {ir::Declare{{owned.text, self_record(stage)}, finding_copy(stage)},
                 ir::Declare{{borrowed.text, self_record(stage)}},
                 ir::Declare{{the_copy.text, ir::Sort::address}, borrowed}});
  append(block, copying_variables(stage, borrowed, owned));
  block.emplace_back(loop);
  append(block, copying_variables(stage, owned, borrowed));
  return block;
}

std::string self_type(const StageView& stage) {
  std::string rows;
  bool has_sequences = false;
  bool has_pointers = false;
  for (std::size_t i = 0; i < stage.kept.size(); ++i) {
    const TypeId type = stage.checked.kept[i].type;
    rows +=
        fmt::format("{{{}, {}, __builtin_offsetof(struct {}, {}), 0, 0}},\n", c_string(stage.kept[i]->name),
                    type_address(type), stage.symbol("self"), stage.kept[i]->name);
    has_sequences |= stage.program.types[type].has_sequences;
    has_pointers |= stage.program.types[type].has_pointers;
  }
  return fill(embedded::stages_c_in, "self type",
              {{"stage", std::to_string(stage.index)},
               {"rows", rows},
               {"contents", fmt::format("{:d}, {:d}", has_sequences, has_pointers)},
               {"count", std::to_string(stage.kept.size())}});
}

/// The `skc_field` of an input port or a member.
std::string field_at(const StageView& stage, const std::vector<std::string>& path) {
  Field place{.name = {}, .type = *stage.checked.input};
  for (const std::string& name : path) {
    const std::size_t outer_offset = place.offset;
    place = find_field(stage.program, place.type, name).value();
    place.offset += outer_offset;
  }
  return fmt::format("{{{}, {}, {}, {}, {}}}", c_string(place.name), type_address(place.type), place.offset,
                     place.bit_offset, place.bit_width);
}

std::string key_table(const StageView& stage) {
  std::string rows;
  for (const KeyPart& part : stage.checked.key)
    rows += fmt::format("{{{}, {:d}}},\n", field_at(stage, part.path), part.is_reversed);
  return fill(embedded::stages_c_in, "table",
              {{"type", "skc_key_part"}, {"name", stage.symbol("key")}, {"rows", rows}});
}

ir::Function window_evaluator(const StageView& stage) {
  const WindowClause& window = *stage.definition.window;
  const auto value = [](const Snippet& code) { return quoted_source(code.text, code.location); };
  const std::string values = fill(embedded::stages_c_in, "window values",
                                  {{"size", value(window.gap ? *window.gap : *window.size)},
                                   {"step", window.step ? value(*window.step) : "skc_size"},
                                   {"late", window.late ? value(*window.late) : "0"}});
  return {{stage.symbol("evaluate"), {{"skc_values", ir::Sort::address}}},
          {argument_declarations(stage), ir::UserCode{values, {"skc_values"}}}};
}

/// The role `take`, as an `skc_copy_routine`.
ir::Function copy_taker(const StageView& stage) {
  ir::Function function{signature_of(stage, Role::late), kernel_context(SIZE_MAX)};
  function.signature.name = stage.symbol("take_one");
  const ir::Expression item = ir::variable(function.signature.parameters.back().name);
  append(function.body, {entering(stage), call_of(stage, Role::take, item)});
  return function;
}

/// The same on the item's copy in the table that the stage is lent.
ir::Function item_taker(const StageView& stage) {
  const ir::Expression item = ir::variable("skc_given");
  ir::Function function{routine(stage.symbol("take_next")), kernel_context(SIZE_MAX)};
  function.signature.parameters.push_back({item.text, {ir::Sort::record, "const void"}});
  function.body.emplace_back(ir::Declare{{the_input.text, input_record(stage)}, ir::call("untyped", {item})});
  append(function.body, taking(stage, the_input));
  return function;
}

std::string window_table(const StageView& stage, ir::Unit& unit) {
  const WindowClause& window = *stage.definition.window;
  const CheckedDefinition& checked = stage.checked;
  const bool is_merged = stage.merges_in_windows();
  const bool is_silent = is_merged && !checked.item_sends;
  const FoundMerge* found = stage.found_merge();
  // A slice's state is copied for each window, which a raw pointer does not allow.
  const bool shares_slices = is_silent && !checked.reads_window_before_end && !checked.state_has_pointers;
  const bool ignores_order = is_silent && !window.gap && found && !found->may_fail &&
                             std::get<Merged>(stage.program.stages[stage.index].parallelism).commutes;
  std::string text;
  std::string routines;
  for (const ir::Function& function :
       {window_evaluator(stage), copy_taker(stage), item_taker(stage), tile_taker(stage)}) {
    text += unit.define(function);
    routines += function.signature.name + ", ";
  }
  return text +
         fill(embedded::stages_c_in, "window",
              {{"stage", std::to_string(stage.index)},
               {"time", field_at(stage, window.time.path)},
               {"routines",
                routines + (stage.definition.late ? unit.pointer_to(signature_of(stage, Role::late)) : "0")},
               {"traits", fmt::format("{:d}, {:d}, {:d}, {:d}, {:d}, {:d}", window.gap.has_value(),
                                      window.late.has_value(), checked.item_sends, is_merged, shares_slices,
                                      ignores_order)}});
}

} // namespace

bool may_borrow_copy(const StageView& stage) {
  std::size_t bytes = 0;
  for (std::size_t i = 0; i < stage.kept.size(); ++i) {
    const Type& type = stage.program.types[stage.checked.kept[i].type];
    const bool stays_the_same = type.kind == Type::Kind::sequence && only_accumulates_in(stage, i);
    if ((type.has_sequences || type.has_pointers) && !stays_the_same)
      return false;
    bytes += type.size;
  }
  return stage.has_self() && bytes <= most_borrowed_bytes;
}

/// One by one: after a copy of the whole struct, gcc keeps neighbours packed in one register.
ir::Block copying_variables(const StageView& stage, const ir::Expression& to, const ir::Expression& from) {
  ir::Block block;
  for (const Variable* variable : stage.kept) {
    const ir::Expression place = member(to, variable->name);
    block.emplace_back(ir::call("copy bytes", {address_of(place), address_of(member(from, variable->name)),
                                               ir::call("size of", {place})}));
  }
  return block;
}

std::string copies_code(const StageView& stage, ir::Unit& unit) {
  std::string text = (stage.kept.empty() ? "" : self_type(stage)) + (stage.has_key() ? key_table(stage) : "");
  const FoundMerge* found = stage.found_merge();
  if (found)
    text += unit.define(found_merge_function(stage));
  const ir::Signature counter = routine(stage.symbol("count_batch"));
  if (stage.is_scan()) {
    ir::Block block = kernel_context(1);
    append(block, batch_loop(stage, Role::count));
    text += unit.define({counter, block});
  }

  const auto pointer = [&](bool exists, Role role) {
    return exists ? unit.pointer_to(signature_of(stage, role)) : "0";
  };
  const auto* merged = std::get_if<Merged>(&stage.program.stages[stage.index].parallelism);
  if (stage.definition.window)
    text += fmt::format("static const skc_window_clause {};\n", stage.symbol("clause_of"));
  text += fill(
      embedded::stages_c_in, "state",
      {{"stage", std::to_string(stage.index)},
       {"type", stage.kept.empty() ? "0" : "&" + stage.symbol("self_type")},
       {"key", fmt::format("{}, {}", stage.has_key() ? stage.symbol("key") : "0", stage.checked.key.size())},
       {"routines",
        fmt::format("{}, {}, {}, {}", pointer(stage.has_start(), Role::start),
                    pointer(stage.definition.end.has_value(), Role::end),
                    pointer(stage.merges(), Role::merge), stage.is_scan() ? unit.pointer_to(counter) : "0")},
       {"traits",
        fmt::format("{:d}, {:d}, {:d}, {:d}", stage.start_needs_key(), found && merge_needs_fresh(stage),
                    found && merged && merged->commutes, !found && stage.merges())},
       {"window", stage.definition.window ? "&" + stage.symbol("clause_of") : "0"}});
  if (stage.definition.window)
    text += window_table(stage, unit);
  return text + unit.define(item_function(stage));
}

ir::Block batch_loop(const StageView& stage, Role role) {
  return loop_over(stage, role, ir::call("skc_inputs", {the_run}), ir::call("skc_input_origins", {the_run}),
                   ir::call("skc_input_count", {the_run}));
}

ir::Function tile_taker(const StageView& stage) {
  const ir::Expression items = ir::variable("skc_tile");
  const ir::Expression origins = ir::variable("skc_origins");
  const ir::Expression count = ir::variable("skc_tile_count");
  ir::Function function{routine(stage.symbol("take_tile")),
                        kernel_context(stage.kernel.stages.last - stage.kernel.stages.first + 1)};
  for (const ir::Expression& address : {items, origins})
    function.signature.parameters.push_back({address.text, {ir::Sort::record, "const void"}});
  function.signature.parameters.push_back({count.text, ir::Sort::number});
  append(function.body, loop_over(stage, Role::take, ir::call("untyped", {items}), origins, count));
  return function;
}

} // namespace skc
