#include "analysis/rules/brackets.h"

#include "analysis/clang/references.h"
#include "analysis/clang/syntax_tree.h"
#include "analysis/types/types.h"

#include <fmt/format.h>

namespace skc::analysis {
namespace {

/// The variable that a place is part of, or is reached through.
const clang::VarDecl* variable_holding(const clang::Expr* place) {
  for (;;) {
    place = place->IgnoreParenCasts();
    if (const auto* member = llvm::dyn_cast<clang::MemberExpr>(place))
      place = member->getBase();
    else if (const auto* element = llvm::dyn_cast<clang::ArraySubscriptExpr>(place))
      place = element->getBase();
    else if (const auto* unary = llvm::dyn_cast<clang::UnaryOperator>(place);
             unary && unary->getOpcode() == clang::UO_Deref)
      place = unary->getSubExpr();
    else
      return variable_named_by(place);
  }
}

/// Null unless the statement changes a place, or an array as a whole.
const clang::Expr* changed_by(const clang::Stmt* statement) {
  const auto* call = llvm::dyn_cast<clang::CallExpr>(statement);
  return call && is_array_operation(*call) ? address_operated_on(*call)->getSubExpr()
                                           : written_place(statement);
}

class BracketChecker {
public:
  BracketChecker(const ParsedUnit& unit, Program& program, Reporter& reporter)
      : unit_(unit), program_(program), module_(program.module), reporter_(reporter) {}

  void run() {
    for (std::size_t b = 0; b < module_.brackets.size(); ++b) {
      const BracketUse& bracket = module_.brackets[b];
      program_.brackets.push_back({outputs_of(bracket)});
      if (bracket.clause)
        check_clause(bracket, b);
      if (bracket.has_index())
        check_index(bracket);
      if (bracket.kind == BracketKind::loop)
        for (std::size_t stage = bracket.stages.first; stage <= bracket.stages.last; ++stage)
          if (module_.stages[stage].depth == bracket.depth + 1)
            check_in_loop(stage, bracket);
    }
    for (std::size_t stage = 0; stage < module_.stages.size(); ++stage) {
      const StageUse& use = module_.stages[stage];
      program_.stages[stage].shared_ports = use.takes_index ? use.passed_ports : 0;
      if (use.takes_index)
        program_.definitions[use.definition].reads_inputs_early = !early_reads(use).empty();
      if (use.passed_ports > 0)
        refuse_writes(use);
      if (const StageDefinition& definition = module_.definitions[use.definition];
          definition.takes_index && !use.takes_index && definition.key.empty())
        refuse_early_reads(use);
    }
  }

private:
  const std::vector<Field>& fields_of(std::size_t definition,
                                      std::optional<TypeId> CheckedDefinition::* side) const {
    return program_.types[(program_.definitions[definition].*side).value()].fields;
  }

  std::vector<CheckedBracket::Output> outputs_of(const BracketUse& bracket) const {
    using enum CheckedBracket::Output::How;
    std::vector<CheckedBracket::Output> outputs;
    if (bracket.has_index())
      for (std::size_t field = 0; field < fields_of(bracket.definition, &CheckedDefinition::input).size();
           ++field)
        outputs.push_back({shared, field});
    const std::vector<Field>& sent = fields_of(bracket.body_output, &CheckedDefinition::output);
    for (std::size_t field = bracket.passed_ports; field < sent.size(); ++field) {
      const bool joins = bracket.has_index() && program_.types[sent[field].type].kind == Type::Kind::sequence;
      outputs.push_back({bracket.kind != BracketKind::map ? single : joins ? joined : gathered, field});
    }
    return outputs;
  }

  void check_clause(const BracketUse& bracket, std::size_t index) {
    const clang::FunctionDecl* function = unit_.function(clause_function_name(index));
    const auto* result = llvm::dyn_cast_or_null<clang::ReturnStmt>(
        function ? llvm::cast<clang::CompoundStmt>(function->getBody())->body_back() : nullptr);
    if (!result)
      return;
    const clang::Expr* value = result->getRetValue()->IgnoreParenImpCasts();
    const std::string what = bracket.has_index() ? fmt::format("the n of '{}[n]'", name_of(bracket.kind))
                                                 : "the condition of a loop";
    for_each_statement(value, [&](const clang::Stmt* statement) {
      const clang::Expr* place = changed_by(statement);
      const clang::VarDecl* variable = place ? variable_holding(place) : nullptr;
      // A macro may have variables of its own.
      if (place &&
          (!variable || variable->hasGlobalStorage() || llvm::is_contained(frame_of(*function), variable)))
        reporter_.report(DiagnosticId::bad_condition, unit_.location_of(place->getExprLoc()),
                         what + " may change nothing; compare with '==', and make changes in a stage");
    });
    if (bracket.kind == BracketKind::loop && value->getType()->isArrayType())
      reporter_.report(DiagnosticId::bad_condition, unit_.location_of(value->getExprLoc()),
                       what + " is an array, which is always true; test one of its elements");
  }

  void check_index(const BracketUse& bracket) {
    const Field& index = fields_of(bracket.body_input, &CheckedDefinition::input).front();
    const Type& type = program_.types[index.type];
    if (type.kind == Type::Kind::signed_integer && type.size == sizeof(long))
      return;
    const StageDefinition& first = module_.definitions[bracket.body_input];
    reporter_
        .report(
            DiagnosticId::bad_index, std::ranges::find(first.ports, index.name, &Port::name)->location,
            fmt::format("'{}[n]' gives its first stage a 'long' index and then the ports of the outer item, "
                        "but '{}' takes '{} {}' first; write 'in(long i, …)'",
                        name_of(bracket.kind), first.name, type.spelling, index.name))
        .note(bracket.location, "the bracket starts here");
  }

  void check_in_loop(std::size_t stage, const BracketUse& loop) {
    const StageDefinition& definition = definition_of(program_, stage);
    const CheckedDefinition& checked = checked_definition_of(program_, stage);
    const char* fault = definition.is_item_window                                        ? "gathers items"
                        : definition.has_state()                                         ? "has state"
                        : checked.stops                                                  ? "calls skc_stop()"
                        : checked.start_emits || checked.item_emits || checked.end_emits ? "calls skc_emit()"
                                                                                         : nullptr;
    if (fault)
      reporter_
          .report(
              DiagnosticId::misplaced_in_bracket, module_.stages[stage].location,
              fmt::format("'{}' {}, which a loop does not allow; carry what it needs in the item's ports, "
                          "or put the stage inside a map or reduce",
                          module_.stages[stage].label, fault))
          .note(loop.location, "the loop starts here");
  }

  /// The variables of a section that are the first `count` inputs of its stage.
  static std::vector<const clang::VarDecl*> inputs_in(const clang::FunctionDecl& section,
                                                      const StageDefinition& definition, std::size_t count) {
    std::vector<const clang::VarDecl*> inputs;
    for (const clang::VarDecl* variable : frame_of(section)) {
      const auto port = std::ranges::find(definition.ports, variable->getNameAsString(), &Port::name);
      if (port != definition.ports.end() && port->is_input && inputs.size() < count)
        inputs.push_back(variable);
    }
    return inputs;
  }

  /// Those that name the port. The effects find those through other pointers.
  void refuse_writes(const StageUse& use) {
    for (const Section section : all_sections) {
      const clang::FunctionDecl* function = unit_.function(function_name(section, use.definition));
      if (!function)
        continue;
      std::vector shared = inputs_in(*function, module_.definitions[use.definition], use.passed_ports);
      if (use.takes_index && !shared.empty())
        shared.erase(shared.begin());
      for_each_statement(function->getBody(), [&](const clang::Stmt* statement) {
        const clang::Expr* place = changed_by(statement);
        const clang::VarDecl* variable = place ? variable_holding(place) : nullptr;
        if (llvm::is_contained(shared, variable))
          reporter_
              .report(DiagnosticId::shared_port, unit_.location_of(place->getBeginLoc()),
                      shared_write_message(variable->getNameAsString()))
              .note(unit_.location_of(variable->getLocation()), "the port is declared here");
      });
    }
  }

  /// Where its initializers, `@start` and `@end` name its inputs.
  std::vector<const clang::DeclRefExpr*> early_reads(const StageUse& use) const {
    const StageDefinition& definition = module_.definitions[use.definition];
    std::vector<const clang::DeclRefExpr*> reads;
    for (const Section section : {Section::setup, Section::start, Section::end}) {
      const clang::FunctionDecl* function = unit_.function(function_name(section, use.definition));
      if (!function)
        continue;
      const std::vector inputs = inputs_in(*function, definition, definition.ports.size());
      for (const clang::DeclRefExpr* name : references_in(function->getBody()))
        if (llvm::is_contained(inputs, name->getDecl()) && unit_.is_users_text(name->getLocation()) &&
            (section == Section::setup ||
             !std::ranges::find(definition.ports, name->getDecl()->getNameAsString(), &Port::name)
                  ->is_output))
          reads.push_back(name);
    }
    return reads;
  }

  /// Another use of the stage is first in a `map[n]`, so Clang has let these pass.
  void refuse_early_reads(const StageUse& use) {
    for (const clang::DeclRefExpr* name : early_reads(use))
      reporter_
          .report(DiagnosticId::bad_index, use.location,
                  fmt::format("'{}' reads '{}' outside @item, so it must be first in a map[n] or reduce[n]",
                              module_.definitions[use.definition].name, name->getDecl()->getNameAsString()))
          .note(unit_.location_of(name->getLocation()), "it reads it here");
  }

  const ParsedUnit& unit_;
  Program& program_;
  const Module& module_;
  Reporter& reporter_;
};

} // namespace

void check_brackets(const ParsedUnit& unit, Program& program, Reporter& reporter) {
  BracketChecker(unit, program, reporter).run();
}

} // namespace skc::analysis
