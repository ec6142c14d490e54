// A variable is *in step* if each active lane holds its own index plus a number that all lanes share.
#include "lanes/steps.h"

#include <algorithm>

namespace skc::lanes {
namespace {

/// A variable has the worst of all that is assigned to it.
enum class Step {
  unassigned,
  in_step,
  /// It has been cut to 32 bits on the way, so the later lanes may be 2^32 too low.
  unless_wrapped,
  none,
};

class Steps {
public:
  explicit Steps(Function& function) : function_(function), steps_(function.variables.size()) {
    do {
      changed_ = false;
      visit(function.body);
    } while (changed_);
  }

private:
  bool varies(Value value) const { return function_.variables[value].varies; }
  Step step_of(Value value) const { return varies(value) ? steps_[value] : Step::none; }

  void visit(Statements& statements) {
    const Statement* previous = nullptr;
    for (Statement& statement : statements) {
      if (statement.op == Op::read_table || statement.op == Op::read_pointer)
        mark(statement);
      if (statement.target && statement.op != Op::declare)
        assign(*statement.target, statement.is_masked ? Step::none : result_of(statement, previous));
      visit(statement.body);
      visit(statement.otherwise);
      previous = &statement;
    }
  }

  void assign(Value target, Step step) {
    const Variable& variable = function_.variables[target];
    if (is_floating(variable.type) || variable.type == Scalar::boolean || variable.length != 0)
      step = Step::none;
    else if (bits_of(variable.type) == 32 && step == Step::in_step)
      step = Step::unless_wrapped;
    changed_ = changed_ || step > steps_[target];
    steps_[target] = std::max(steps_[target], step);
  }

  Step result_of(const Statement& statement, const Statement* previous) const {
    const std::vector<Value>& operands = statement.operands;
    switch (statement.op) {
    case Op::read_port:
      return Step::in_step;
    case Op::copy:
    case Op::convert:
    case Op::bit_cast:
      return step_of(operands[0]);
    case Op::add:
      if (!varies(operands[0]))
        return step_of(operands[1]);
      [[fallthrough]];
    case Op::subtract:
      return varies(operands[1]) ? Step::none : step_of(operands[0]);
    case Op::select:
      return only_clamps(statement, previous) ? step_of(operands[2]) : Step::none;
    default:
      return Step::none;
    }
  }

  void mark(Statement& read) const {
    const bool has_words_by_last_subscript = read.text.ends_with("[@]") && read.bytes >= 4 &&
                                             !read.names_item &&
                                             std::none_of(read.operands.begin(), read.operands.end() - 1,
                                                          [&](Value each) { return varies(each); });
    const Step step = has_words_by_last_subscript ? step_of(read.operands.back()) : Step::none;
    read.is_in_step = step == Step::in_step || step == Step::unless_wrapped;
    read.may_wrap = step == Step::unless_wrapped;
  }

  Function& function_;
  std::vector<Step> steps_;
  bool changed_ = false;
};

} // namespace

void find_reads_in_step(Function& function) {
  const Steps steps(function);
}

} // namespace skc::lanes
