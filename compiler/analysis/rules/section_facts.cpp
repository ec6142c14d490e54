#include "analysis/rules/section_facts.h"

#include "analysis/clang/conditions.h"
#include "analysis/clang/syntax_tree.h"
#include "analysis/rules/port_copies.h"

#include <clang/Lex/Lexer.h>

namespace skc::analysis {
namespace {

bool is_in_array_operation(const ParsedUnit& unit, const clang::UnaryOperator& address) {
  const clang::SourceLocation place = address.getOperatorLoc();
  return place.isMacroID() && clang::Lexer::getImmediateMacroName(
                                  place, unit.sources(), unit.context().getLangOpts()) == "SKC_ADDRESS_OF";
}

bool is_written_as_zero(const clang::Expr* value) {
  value = value->IgnoreParenImpCasts();
  if (const auto* list = llvm::dyn_cast<clang::InitListExpr>(value))
    return llvm::all_of((list->isSyntacticForm() ? list : list->getSyntacticForm())->inits(),
                        is_written_as_zero);
  // A macro may be another number to the C compiler.
  const auto* literal = llvm::dyn_cast<clang::IntegerLiteral>(value);
  return literal && literal->getValue().isZero() && literal->getLocation().isFileID();
}

} // namespace

SectionFacts section_facts(const ParsedUnit& unit, const clang::FunctionDecl& function,
                           const clang::Stmt& body, const StageDefinition& definition) {
  SectionFacts facts;
  facts.copying_assignments = copying_assignments(unit, function, definition);
  facts.may_hide_returns = has_own_conditions(unit);
  const std::vector<const clang::VarDecl*> frame = frame_of(function);
  if (!has_own_conditions(unit))
    for (const clang::VarDecl* variable : frame)
      facts.unnamed_variables.insert(variable->getNameAsString());
  for_each_statement(&body, [&](const clang::Stmt* statement) {
    if (const auto* name = llvm::dyn_cast<clang::DeclRefExpr>(statement))
      facts.unnamed_variables.erase(name->getDecl()->getNameAsString());
    if (const auto* exit = llvm::dyn_cast<clang::ReturnStmt>(statement)) {
      const clang::SourceLocation token = exit->getReturnLoc();
      if (token.isFileID() && unit.is_users_text(token) &&
          unit.location_of(token).file == definition.location.file)
        facts.returns.push_back(
            {unit.location_of(token).offset,
             clang::Lexer::MeasureTokenLength(token, unit.sources(), unit.context().getLangOpts())});
      else
        facts.may_hide_returns = true;
    }
    const auto* address = llvm::dyn_cast<clang::UnaryOperator>(statement);
    if (!address || address->getOpcode() != clang::UO_AddrOf)
      return;
    const auto* operand = llvm::dyn_cast<clang::DeclRefExpr>(address->getSubExpr()->IgnoreParens());
    if (operand && llvm::is_contained(frame, operand->getDecl()) && !is_in_array_operation(unit, *address))
      facts.addressed_variables.insert(operand->getDecl()->getNameAsString());
  });
  return facts;
}

bool is_initialized_to_zero(const clang::VarDecl& variable) {
  return variable.hasInit() && is_written_as_zero(variable.getInit());
}

bool uses_unlocked_stdio(const ParsedUnit& unit) {
  bool is_used = false;
  const auto see = [&](const clang::Stmt* statement) {
    const auto* reference = llvm::dyn_cast<clang::DeclRefExpr>(statement);
    const auto* function = reference ? llvm::dyn_cast<clang::FunctionDecl>(reference->getDecl()) : nullptr;
    is_used |=
        function && (function->getName().ends_with("_unlocked") || function->getName() == "__fsetlocking");
  };
  for (const TopLevelDeclaration& group : unit.declarations)
    for (const clang::Decl* declaration : group.declared) {
      const auto* variable = llvm::dyn_cast<clang::VarDecl>(declaration);
      for_each_statement(variable ? variable->getInit() : declaration->getBody(), see);
    }
  return is_used;
}

} // namespace skc::analysis
