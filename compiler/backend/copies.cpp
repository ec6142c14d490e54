#include "backend/copies.h"

#include "backend/found_merge.h"
#include "backend/text.h"
#include "backend/type_tables.h"
#include "generated/skc_backend_files.h"

#include <fmt/core.h>

namespace skc {
namespace {

/// Copying this much to the stack and back costs little beside a tile of items.
constexpr std::size_t most_borrowed_bytes = 512;

ir::Expression entering(const StageView& stage) {
  return ir::call("skc_enter", {the_run, ir::number(stage.index)});
}

ir::Expression finding_copy(const StageView& stage) {
  if (!stage.has_key())
    return ir::call("skc_only_copy", {the_run, entry_of(stage)});
  return ir::call("skc_copy_for", {the_run, entry_of(stage),
                                   ir::constant(ir::Sort::state, "&" + stage.symbol("state")), the_input});
}

ir::Function item_function(const StageView& stage) {
  ir::Block block;
  if (stage.enters_for_items())
    block.emplace_back(entering(stage));
  block.emplace_back(ir::Declare{{the_copy.text, ir::Sort::address}, finding_copy(stage)});
  block.emplace_back(call_of(stage, Role::take, the_input));
  return {signature_of(stage, Role::item), block, ir::Inlining::wanted};
}

/// Whether a loop may work on the variables in another place.
bool may_borrow_copy(const StageView& stage) {
  std::size_t bytes = 0;
  for (const KeptVariable& variable : stage.checked.kept) {
    const Type& type = stage.program.types[variable.type];
    if (type.has_sequences || type.has_pointers)
      return false;
    bytes += type.size;
  }
  return bytes <= most_borrowed_bytes;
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
    loop.body.emplace_back(call_of(stage, Role::item, item));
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

std::string key_table(const StageView& stage) {
  std::string rows;
  for (const KeyPart& part : stage.checked.key) {
    Field place{.name = {}, .type = *stage.checked.input};
    for (const std::string& name : part.path) {
      const std::size_t outer_offset = place.offset;
      place = find_field(stage.program, place.type, name).value();
      place.offset += outer_offset;
    }
    rows += fmt::format("{{{{{}, {}, {}, {}, {}}}, {:d}}},\n", c_string(place.name), type_address(place.type),
                        place.offset, place.bit_offset, place.bit_width, part.is_reversed);
  }
  return fill(embedded::stages_c_in, "table",
              {{"type", "skc_key_part"}, {"name", stage.symbol("key")}, {"rows", rows}});
}

} // namespace

std::string copies_code(const StageView& stage, ir::Unit& unit) {
  std::string text = (stage.has_self() ? self_type(stage) : "") + (stage.has_key() ? key_table(stage) : "");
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
  text += fill(
      embedded::stages_c_in, "state",
      {{"stage", std::to_string(stage.index)},
       {"type", stage.has_self() ? "&" + stage.symbol("self_type") : "0"},
       {"key", fmt::format("{}, {}", stage.has_key() ? stage.symbol("key") : "0", stage.checked.key.size())},
       {"routines",
        fmt::format("{}, {}, {}, {}", pointer(stage.has_start(), Role::start),
                    pointer(stage.definition.end.has_value(), Role::end),
                    pointer(stage.merges(), Role::merge), stage.is_scan() ? unit.pointer_to(counter) : "0")},
       {"traits",
        fmt::format("{:d}, {:d}, {:d}, {:d}", stage.start_needs_key(), found && merge_needs_fresh(stage),
                    found && merged && merged->commutes, !found && stage.merges())}});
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
  ir::Function function{routine(stage.symbol("take_tile")), kernel_context(stage.position + 1)};
  for (const ir::Expression& address : {items, origins})
    function.signature.parameters.push_back({address.text, {ir::Sort::record, "const void"}});
  function.signature.parameters.push_back({count.text, ir::Sort::number});
  append(function.body, loop_over(stage, Role::take, ir::call("untyped", {items}), origins, count));
  return function;
}

} // namespace skc
