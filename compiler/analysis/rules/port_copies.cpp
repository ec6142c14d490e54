#include "analysis/rules/port_copies.h"

#include "analysis/clang/syntax_tree.h"

#include <clang/Lex/Lexer.h>

namespace skc::analysis {
namespace {

/// `table` for `table.data[i].key`.
const clang::ValueDecl* root_variable(const clang::Expr* expression) {
  for (;;) {
    expression = expression->IgnoreParenImpCasts();
    if (const auto* member = llvm::dyn_cast<clang::MemberExpr>(expression))
      expression = member->getBase();
    else if (const auto* element = llvm::dyn_cast<clang::ArraySubscriptExpr>(expression))
      expression = element->getBase();
    else if (const auto* reference = llvm::dyn_cast<clang::DeclRefExpr>(expression))
      return reference->getDecl();
    else
      return nullptr;
  }
}

/// Meets a section's statements in the order of their text.
class CopyFinder {
public:
  CopyFinder(const ParsedUnit& unit, const clang::FunctionDecl& section, const StageDefinition& definition)
      : unit_(unit) {
    for (const clang::VarDecl* variable : frame_of(section)) {
      const auto port = std::ranges::find(definition.ports, variable->getNameAsString(), &Port::name);
      if (port == definition.ports.end())
        kept_.insert(variable);
      else if (port->is_output && !element_of_sequence(variable->getType()).isNull())
        ports_.insert(variable);
    }
  }

  void see(const clang::Stmt* statement) {
    if (llvm::isa<clang::Expr, clang::DeclStmt>(statement))
      operands_.insert(statement->child_begin(), statement->child_end());
    if (const auto* assignment = llvm::dyn_cast<clang::BinaryOperator>(statement);
        assignment && assignment->isAssignmentOp())
      see_assignment(*assignment);
    const auto* reference = llvm::dyn_cast<clang::DeclRefExpr>(statement);
    if (!reference)
      return;
    if (reference->getDecl()->getName() == "skc_emit")
      unsent_.clear();
    for (const clang::BinaryOperator* assignment : unsent_)
      if (root_variable(assignment->getRHS()) == reference->getDecl() &&
          assignment->getEndLoc() < unit_.sources().getFileLoc(reference->getLocation()))
        overtaken_.insert(assignment);
  }

  std::vector<CopyingAssignment> result() const {
    std::vector<CopyingAssignment> found;
    for (const clang::BinaryOperator* assignment : overtaken_) {
      // A port that is then cut to a part may come from a very long array.
      if (cut_.contains(root_variable(assignment->getLHS())))
        continue;
      const unsigned last_length = clang::Lexer::MeasureTokenLength(assignment->getEndLoc(), unit_.sources(),
                                                                    unit_.context().getLangOpts());
      found.push_back({unit_.location_of(assignment->getBeginLoc()).offset,
                       unit_.location_of(assignment->getOperatorLoc()).offset,
                       unit_.location_of(assignment->getEndLoc()).offset + last_length});
    }
    return found;
  }

private:
  void see_assignment(const clang::BinaryOperator& assignment) {
    const clang::ValueDecl* target = root_variable(assignment.getLHS());
    if (!ports_.contains(target))
      return;
    const auto is_written_here = [&](clang::SourceLocation place) {
      return place.isFileID() && unit_.is_users_text(place);
    };
    if (llvm::isa<clang::MemberExpr>(assignment.getLHS()->IgnoreParens()))
      cut_.insert(target);
    else if (llvm::isa<clang::DeclRefExpr>(assignment.getLHS()) &&
             kept_.contains(root_variable(assignment.getRHS())) && !operands_.contains(&assignment) &&
             is_written_here(assignment.getBeginLoc()) && is_written_here(assignment.getOperatorLoc()) &&
             is_written_here(assignment.getEndLoc()))
      unsent_.push_back(&assignment);
  }

  const ParsedUnit& unit_;
  std::set<const clang::ValueDecl*> ports_;
  std::set<const clang::ValueDecl*> kept_;
  std::set<const clang::ValueDecl*> cut_;
  std::set<const clang::Stmt*> operands_;
  std::vector<const clang::BinaryOperator*> unsent_;
  std::set<const clang::BinaryOperator*> overtaken_;
};

} // namespace

std::vector<CopyingAssignment> copying_assignments(const ParsedUnit& unit, const clang::FunctionDecl& section,
                                                   const StageDefinition& definition) {
  CopyFinder finder(unit, section, definition);
  for_each_statement(section.getBody(), [&](const clang::Stmt* statement) { finder.see(statement); });
  return finder.result();
}

} // namespace skc::analysis
