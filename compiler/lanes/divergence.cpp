// A lane is inactive while it waits for the others at the end of a block, or for its side of a branch. An
// assignment needs a mask only if its target is live where some lane waits, and a variable varies only if it
// gets a masked assignment or a varying operand. So a loop counter that nobody reads afterwards stays scalar.
#include "lanes/divergence.h"

#include <algorithm>
#include <bitset>
#include <map>
#include <ranges>

namespace skc::lanes {
namespace {

using VariableSet = std::bitset<max_variables>;

class Liveness {
public:
  explicit Liveness(const Statements& body) {
    do {
      changed_ = false;
      before(body, {});
    } while (changed_);
  }

  std::map<Label, VariableSet> after_block;
  std::map<const Statement*, VariableSet> before_otherwise;
  std::map<const Statement*, VariableSet> after_branch;
  std::set<const Statement*> needed;

private:
  VariableSet before(const Statements& statements, VariableSet live) {
    for (const Statement& statement : std::views::reverse(statements))
      step_back(statement, live);
    return live;
  }

  void step_back(const Statement& statement, VariableSet& live) {
    if (statement.target) {
      if (!live[*statement.target])
        return;
      live[*statement.target] = statement.op == Op::set_element;
    } else if (statement.op == Op::exit) {
      live = after_block[statement.label];
    } else if (statement.op == Op::block) {
      after_block[statement.label] = live;
      live = before(statement.body, live);
    } else if (statement.op == Op::branch) {
      after_branch[&statement] = live;
      before_otherwise[&statement] = before(statement.otherwise, live);
      live = before(statement.body, live) | before_otherwise[&statement];
    } else if (statement.op == Op::loop) {
      live = before(statement.body, before_loop_[&statement]);
      changed_ = changed_ || live != before_loop_[&statement];
      before_loop_[&statement] = live;
    }
    needed.insert(&statement);
    for (const Value operand : statement.operands)
      live[operand] = true;
  }

  std::map<const Statement*, VariableSet> before_loop_;
  bool changed_ = false;
};

Statements only_needed(const Statements& statements, const Liveness& liveness) {
  Statements kept;
  for (const Statement& statement : statements) {
    if (!liveness.needed.contains(&statement))
      continue;
    Statement& copy = kept.emplace_back(statement);
    copy.body = only_needed(statement.body, liveness);
    copy.otherwise = only_needed(statement.otherwise, liveness);
  }
  return kept;
}

bool outermost_loop_thins_out(const Statements& statements) {
  return std::ranges::any_of(statements, [](const Statement& each) {
    return each.op == Op::loop
               ? thins_out(each)
               : outermost_loop_thins_out(each.body) || outermost_loop_thins_out(each.otherwise);
  });
}

class Divergence {
public:
  explicit Divergence(Function& function) : function_(function), liveness_(function.body) {
    do {
      changed_ = false;
      visit(function.body);
    } while (changed_);
  }

private:
  /// A block or a divergent branch around the present statement.
  struct Scope {
    Statement* statement;
    /// What is live where lanes wait for it, once some may.
    const VariableSet* waiting;
  };

  void raise(bool& flag, bool condition = true) {
    changed_ = changed_ || (condition && !flag);
    flag = flag || condition;
  }

  void visit(Statements& statements) {
    for (Statement& statement : statements) {
      statement.is_partial = std::ranges::any_of(scopes_, [](const Scope& scope) { return scope.waiting; });
      if (statement.op == Op::branch)
        visit_branch(statement);
      else if (statement.op == Op::block)
        visit_within({&statement, nullptr}, statement.body);
      else if (statement.op == Op::loop)
        visit_loop(statement);
      else if (statement.op == Op::exit)
        visit_exit(statement);
      else if (statement.target && statement.op != Op::declare)
        visit_assignment(statement);
    }
  }

  void visit_within(Scope scope, Statements& statements) {
    scopes_.push_back(scope);
    visit(statements);
    scopes_.pop_back();
  }

  void visit_branch(Statement& branch) {
    raise(branch.diverges, varies(function_, branch));
    if (branch.diverges) {
      visit_within({&branch, &liveness_.before_otherwise.at(&branch)}, branch.body);
      visit_within({&branch, &liveness_.after_branch.at(&branch)}, branch.otherwise);
    } else {
      visit(branch.body);
      visit(branch.otherwise);
    }
  }

  void visit_loop(Statement& loop) {
    for (const Label label : divergent_exits(loop)) {
      raise(loop.diverges);
      start_waiting(label);
    }
    visit(loop.body);
  }

  /// An exit can be a jump only if it leaves no waiting lane behind.
  void visit_exit(Statement& exit) {
    for (auto scope = scopes_.rbegin(); !is_block(*scope, exit.label); ++scope)
      raise(exit.diverges, scope->waiting != nullptr);
    if (exit.diverges)
      start_waiting(exit.label);
  }

  void visit_assignment(Statement& assignment) {
    const Value target = *assignment.target;
    raise(assignment.is_masked, std::ranges::any_of(scopes_, [&](const Scope& scope) {
            return scope.waiting && (*scope.waiting)[target];
          }));
    raise(function_.variables[target].varies, assignment.is_masked || varies(function_, assignment));
  }

  static bool is_block(const Scope& scope, Label label) {
    return scope.statement->op == Op::block && scope.statement->label == label;
  }

  void start_waiting(Label label) {
    Scope& scope = *std::ranges::find_if(scopes_, [&](const Scope& each) { return is_block(each, label); });
    raise(scope.statement->diverges);
    scope.waiting = &liveness_.after_block.at(label);
  }

  Function& function_;
  const Liveness liveness_;
  std::vector<Scope> scopes_;
  bool changed_ = false;
};

} // namespace

bool may_postpone(const Function& function) {
  return outermost_loop_thins_out(function.body);
}

bool varies(const Function& function, const Statement& statement) {
  const auto is_varying = [&](Value value) { return function.variables[value].varies; };
  return statement.names_item || statement.op == Op::write_port ||
         (statement.target && is_varying(*statement.target)) ||
         std::ranges::any_of(statement.operands, is_varying);
}

std::set<Label> divergent_exits(const Statement& statement) {
  std::set<Label> labels;
  if (statement.op == Op::exit && statement.diverges)
    labels.insert(statement.label);
  for (const Statements* part : {&statement.body, &statement.otherwise})
    for (const Statement& inner : *part)
      labels.merge(divergent_exits(inner));
  if (statement.op == Op::block)
    labels.erase(statement.label);
  return labels;
}

void find_divergence(Function& function) {
  function.body = only_needed(function.body, Liveness(function.body));
  const Divergence divergence(function);
}

bool may_fault(const Function& function) {
  bool found = false;
  for_each_statement(function.body, [&](const Statement& statement) {
    found |= statement.op == Op::read_pointer && varies(function, statement);
  });
  return found;
}

} // namespace skc::lanes
