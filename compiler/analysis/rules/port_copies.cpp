#include "analysis/rules/port_copies.h"

#include "analysis/clang/conditions.h"
#include "analysis/clang/syntax_tree.h"

#include <clang/Analysis/CFG.h>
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

using Assignments = std::vector<const clang::BinaryOperator*>;

/// The statements `port = kept;`, where `kept` is any part of a `state` or `local` variable.
Assignments views_of_kept_arrays(const ParsedUnit& unit, const clang::FunctionDecl& section,
                                 const StageDefinition& definition) {
  std::set<const clang::ValueDecl*> ports;
  std::set<const clang::ValueDecl*> kept;
  for (const clang::VarDecl* variable : frame_of(section)) {
    const auto port = std::ranges::find(definition.ports, variable->getNameAsString(), &Port::name);
    if (port == definition.ports.end())
      kept.insert(variable);
    else if (port->is_output && !element_of_sequence(variable->getType()).isNull())
      ports.insert(variable);
  }
  if (ports.empty() || kept.empty())
    return {};

  const auto is_written_here = [&](clang::SourceLocation place) {
    return place.isFileID() && unit.is_users_text(place);
  };
  Assignments found;
  std::set<const clang::ValueDecl*> cut;
  std::set<const clang::Stmt*> operands;
  for_each_statement(section.getBody(), [&](const clang::Stmt* statement) {
    if (llvm::isa<clang::Expr, clang::DeclStmt>(statement))
      operands.insert(statement->child_begin(), statement->child_end());
    const auto* assignment = llvm::dyn_cast<clang::BinaryOperator>(statement);
    if (!assignment || !assignment->isAssignmentOp() || !ports.contains(root_variable(assignment->getLHS())))
      return;
    if (llvm::isa<clang::MemberExpr>(assignment->getLHS()->IgnoreParens()))
      cut.insert(root_variable(assignment->getLHS()));
    else if (llvm::isa<clang::DeclRefExpr>(assignment->getLHS()) &&
             kept.contains(root_variable(assignment->getRHS())) && !operands.contains(assignment) &&
             is_written_here(assignment->getBeginLoc()) && is_written_here(assignment->getOperatorLoc()) &&
             is_written_here(assignment->getEndLoc()))
      found.push_back(assignment);
  });
  // A port that is cut to a part may come from a very long array.
  std::erase_if(found,
                [&](const auto* assignment) { return cut.contains(root_variable(assignment->getLHS())); });
  return found;
}

/// The order in which a section's expressions may be evaluated.
class ControlFlow {
public:
  using Steps = std::set<const clang::Stmt*>;

  explicit ControlFlow(const clang::CFG& graph) {
    // A block's first step is null, so that none is empty.
    std::vector<std::size_t> firsts(graph.getNumBlockIDs());
    std::vector<std::size_t> lasts(graph.getNumBlockIDs());
    for (const clang::CFGBlock* block : graph) {
      firsts[block->getBlockID()] = nodes_.size();
      nodes_.emplace_back();
      for (const clang::CFGElement& element : *block)
        if (const auto statement = element.getAs<clang::CFGStmt>()) {
          nodes_.push_back({statement->getStmt()});
          link(nodes_.size() - 2, nodes_.size() - 1);
        }
      lasts[block->getBlockID()] = nodes_.size() - 1;
    }
    for (const clang::CFGBlock* block : graph)
      for (const clang::CFGBlock* next : block->succs())
        if (next)
          link(lasts[block->getBlockID()], firsts[next->getBlockID()]);
  }

  Steps until_sent(const clang::Stmt* start) const { return reach(start, &Node::after, true); }

  /// Those that never run for the same item as `start`.
  Steps apart_from(const clang::Stmt* start) const {
    const Steps before = reach(start, &Node::before, false);
    const Steps after = reach(start, &Node::after, false);
    Steps steps;
    for (const Node& node : nodes_)
      if (!before.contains(node.step) && !after.contains(node.step))
        steps.insert(node.step);
    return steps;
  }

private:
  struct Node {
    const clang::Stmt* step = nullptr;
    std::vector<std::size_t> before = {};
    std::vector<std::size_t> after = {};
  };

  void link(std::size_t from, std::size_t to) {
    nodes_[from].after.push_back(to);
    nodes_[to].before.push_back(from);
  }

  Steps reach(const clang::Stmt* start, std::vector<std::size_t> Node::* way, bool stops_at_emit) const {
    Steps steps;
    std::vector<bool> is_seen(nodes_.size());
    const auto first = std::ranges::find(nodes_, start, &Node::step);
    for (auto pending = first == nodes_.end() ? std::vector<std::size_t>() : (*first).*way;
         !pending.empty();) {
      const std::size_t index = pending.back();
      pending.pop_back();
      const auto* name = llvm::dyn_cast_or_null<clang::DeclRefExpr>(nodes_[index].step);
      if (is_seen[index] || (stops_at_emit && name && name->getDecl()->getName() == "skc_emit"))
        continue;
      is_seen[index] = true;
      steps.insert(nodes_[index].step);
      llvm::append_range(pending, nodes_[index].*way);
    }
    return steps;
  }

  std::vector<Node> nodes_;
};

bool names_root_of(const ControlFlow::Steps& steps, const clang::Expr* side) {
  const clang::ValueDecl* variable = root_variable(side);
  return llvm::any_of(steps, [&](const clang::Stmt* step) {
    const auto* reference = llvm::dyn_cast_or_null<clang::DeclRefExpr>(step);
    return reference && reference->getDecl() == variable;
  });
}

bool must_copy(const clang::BinaryOperator& assignment, const ControlFlow& flow) {
  ControlFlow::Steps unsent = flow.until_sent(&assignment);
  // A loop comes back to the assignment itself.
  for_each_statement(&assignment, [&](const clang::Stmt* part) { unsent.erase(part); });
  // The second case: a change to the port must not show in state that another branch reads for a later item.
  return names_root_of(unsent, assignment.getRHS()) ||
         (names_root_of(unsent, assignment.getLHS()) &&
          names_root_of(flow.apart_from(&assignment), assignment.getRHS()));
}

} // namespace

std::vector<CopyingAssignment> copying_assignments(const ParsedUnit& unit, const clang::FunctionDecl& section,
                                                   const StageDefinition& definition) {
  Assignments assignments = views_of_kept_arrays(unit, section, definition);
  if (assignments.empty())
    return {};
  clang::CFG::BuildOptions options;
  options.setAllAlwaysAdd();
  // Under an #if, a constant condition may be another constant to the C compiler.
  options.PruneTriviallyFalseEdges = !has_own_conditions(unit);
  if (const auto graph = clang::CFG::buildCFG(&section, section.getBody(), &unit.context(), options)) {
    const ControlFlow flow(*graph);
    std::erase_if(assignments, [&](const auto* assignment) { return !must_copy(*assignment, flow); });
  }
  std::vector<CopyingAssignment> found;
  for (const clang::BinaryOperator* assignment : assignments) {
    const unsigned last_length = clang::Lexer::MeasureTokenLength(assignment->getEndLoc(), unit.sources(),
                                                                  unit.context().getLangOpts());
    found.push_back({unit.location_of(assignment->getBeginLoc()).offset,
                     unit.location_of(assignment->getOperatorLoc()).offset,
                     unit.location_of(assignment->getEndLoc()).offset + last_length});
  }
  return found;
}

} // namespace skc::analysis
