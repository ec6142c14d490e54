#include "analysis/state/item_windows.h"

#include "analysis/clang/conditions.h"
#include "analysis/clang/syntax_tree.h"

#include <clang/AST/ASTContext.h>
#include <fmt/format.h>

namespace skc::analysis {
namespace {

/// With each param at its default.
std::optional<double> likely_count(const clang::Expr* written, const ParsedUnit& unit, const Module& module) {
  const clang::Expr* const count = written->IgnoreParenCasts();
  if (clang::Expr::EvalResult value; count->EvaluateAsInt(value, unit.context()))
    return value.Val.getInt().roundToDouble(value.Val.getInt().isSigned());
  if (const auto* name = llvm::dyn_cast<clang::DeclRefExpr>(count)) {
    const auto param = std::ranges::find(module.params, name->getDecl()->getName().str(), &Param::name);
    for (const clang::VarDecl* setting : frame_of(*unit.function(defaults_function_name)))
      if (setting->getName() == fmt::format("skc_default_{}", param - module.params.begin()))
        return likely_count(setting->getInit(), unit, Module());
  }
  const auto* binary = llvm::dyn_cast<clang::BinaryOperator>(count);
  const std::optional<double> left = binary ? likely_count(binary->getLHS(), unit, module) : std::nullopt;
  const std::optional<double> right = left ? likely_count(binary->getRHS(), unit, module) : std::nullopt;
  if (!left || !right)
    return std::nullopt;
  switch (binary->getOpcode()) {
  case clang::BO_Add:
    return *left + *right;
  case clang::BO_Sub:
    return *left - *right;
  case clang::BO_Mul:
    return *left * *right;
  case clang::BO_Div:
    return *left / std::max(*right, 1.0);
  default:
    return std::nullopt;
  }
}

/// Whether the arrays that the window sends stay as they are, also where a stage hands them on uncopied.
bool are_arrays_left_alone(const Program& program, std::size_t window) {
  for (std::size_t stage = window + 1; sends_directly(program, stage - 1); ++stage) {
    if (stage == program.stages.size())
      return true;
    const StageDefinition& definition = definition_of(program, stage);
    if (definition.is_item_window)
      return true;
    if (program.stages[stage].may_change_input_arrays || !program.stages[stage].has_traceable_arrays)
      return false;
    const std::vector<Field>& inputs = program.types[*checked_definition_of(program, stage).input].fields;
    if (std::ranges::none_of(inputs, [&](const Field& input) {
          return program.types[input.type].has_sequences &&
                 std::ranges::find(definition.ports, input.name, &Port::name)->is_output;
        }))
      return true;
  }
  return false;
}

} // namespace

void describe_item_windows(std::span<const std::unique_ptr<ParsedUnit>> units, const Variants& variants,
                           Program& program) {
  constexpr double guessed_size = 16;
  const ParsedUnit& check = *units.front();
  const bool is_c_certain = llvm::none_of(units, [](const auto& unit) { return depends_on_compiler(*unit); });
  for (std::size_t stage = 0; stage < program.stages.size(); ++stage) {
    if (!definition_of(program, stage).is_item_window)
      continue;
    const auto counts = frame_of(*check.function(use_function_name(variants.of_stage[stage])));
    const auto likely = [&](const clang::VarDecl* count, double guess) {
      return std::max(likely_count(count->getInit(), check, program.module).value_or(guess), 1.0);
    };
    ItemWindow& window = program.stages[stage].item_window.emplace();
    window.size = likely(counts.front(), guessed_size);
    window.step = counts.size() == 1 ? window.size : likely(counts.back(), 1);
    if (clang::Expr::EvalResult step; counts.back()->getInit()->EvaluateAsInt(step, check.context()))
      window.constant_step = step.Val.getInt().getLimitedValue(UINT16_MAX) % UINT16_MAX;
    window.sends_views = is_c_certain && are_arrays_left_alone(program, stage);
    CheckedDefinition& checked = program.definitions[program.module.stages[stage].definition];
    checked.drops = checked.may_fault = true;
    checked.end_emits = counts.size() == 1;
  }
}

} // namespace skc::analysis
