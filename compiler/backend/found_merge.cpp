#include "backend/found_merge.h"

#include <fmt/core.h>

#include <algorithm>

namespace skc {
namespace {

using Operation = Accumulator::Operation;

bool may_start_nonzero(const StageView& stage, std::size_t variable) {
  const KeptVariable& kept = stage.checked.kept[variable];
  const auto may_name_it = [&](const Snippet& code) {
    return kept.by_macro || std::ranges::any_of(kept.references, [&](std::size_t offset) {
             return offset >= code.location.offset && offset < code.location.offset + code.text.size();
           });
  };
  for (std::size_t other = 0; other < stage.kept.size(); ++other)
    if (stage.is_initialized(other) && (other == variable || may_name_it(*stage.kept[other]->initializer)))
      return true;
  return stage.definition.start.has_value();
}

/// Each copy holds the start once, and the other operations do not mind meeting it twice.
bool needs_fresh(const StageView& stage, const Accumulator& accumulator) {
  return (accumulator.operation == Operation::add || accumulator.operation == Operation::bit_xor) &&
         may_start_nonzero(stage, accumulator.variable);
}

/// One place in the three copies.
struct Places {
  ir::Expression own;
  ir::Expression later;
  ir::Expression fresh;

  Places part(const std::string& primitive, const ir::Expression& which) const {
    return {ir::call(primitive, {own, which}), ir::call(primitive, {later, which}),
            ir::call(primitive, {fresh, which})};
  }
};

ir::Block combining(const StageView& stage, const Accumulator& accumulator, const Places& at) {
  const auto take_later_if_less = [&](const ir::Expression& left, const ir::Expression& right) {
    const auto compared = [&](const ir::Expression& value) {
      return accumulator.compares_unsigned ? ir::call("as unsigned", {value}) : value;
    };
    return ir::Block{
        ir::call("assign if", {ir::call("is less", {compared(left), compared(right)}), at.own, at.later})};
  };
  const auto without_fresh = [&](const char* operation, const char* inverse) {
    ir::Block block{ir::call(operation, {at.own, at.later})};
    if (needs_fresh(stage, accumulator))
      block.emplace_back(ir::call(inverse, {at.own, at.fresh}));
    return block;
  };
  switch (accumulator.operation) {
  case Operation::add:
    return without_fresh("add to", "take from");
  case Operation::bit_xor:
    return without_fresh("xor into", "xor into");
  case Operation::bit_or:
    return {ir::call("or into", {at.own, at.later})};
  case Operation::bit_and:
    return {ir::call("and into", {at.own, at.later})};
  case Operation::minimum:
    return take_later_if_less(at.later, at.own);
  case Operation::maximum:
    return take_later_if_less(at.own, at.later);
  case Operation::exact_sum:
    break;
  }
  return {ir::call("skc_sum_merge", {address_of(at.own), address_of(at.later)})};
}

/// Follows the accumulator's path from `step` on, through places of that `type`.
ir::Block merging(const StageView& stage, const Accumulator& accumulator, std::size_t step, TypeId id,
                  const Places& at) {
  if (step == accumulator.path.size())
    return combining(stage, accumulator, at);
  const auto& [name, index] = accumulator.path[step];
  const Type& type = stage.program.types[id];
  if (!name.empty())
    return merging(stage, accumulator, step + 1, find_field(stage.program, id, name).value().type,
                   at.part("member of", ir::constant(ir::Sort::member_name, name)));
  const bool is_fixed = type.kind == Type::Kind::fixed_array;
  const ir::Expression counter = ir::variable(fmt::format("skc_i{}", step));
  ir::Block each =
      merging(stage, accumulator, step + 1, type.element,
              at.part(is_fixed ? "fixed element" : "array element", index ? ir::number(*index) : counter));
  if (index)
    return each;
  return {ir::Loop{counter.text,
                   ir::number(0),
                   is_fixed ? ir::number(type.length) : ir::call("skc_array_length", {address_of(at.own)}),
                   {},
                   each}};
}

} // namespace

ir::Function found_merge_function(const StageView& stage) {
  ir::Block block = context_of(stage, Role::merge);
  for (const Accumulator& accumulator : stage.found_merge()->accumulators) {
    const std::string& name = stage.kept[accumulator.variable]->name;
    append(block, merging(stage, accumulator, 0, stage.checked.kept[accumulator.variable].type,
                          {member(the_self, name), member(the_later, name), member(the_fresh, name)}));
  }
  return {signature_of(stage, Role::merge), block};
}

bool merge_needs_fresh(const StageView& stage) {
  return std::ranges::any_of(stage.found_merge()->accumulators,
                             [&](const Accumulator& accumulator) { return needs_fresh(stage, accumulator); });
}

} // namespace skc
