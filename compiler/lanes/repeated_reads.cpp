// Values that are sure to be equal get the same number.
#include "lanes/repeated_reads.h"

#include <map>
#include <tuple>

namespace skc::lanes {
namespace {

class ValueNumbers {
public:
  explicit ValueNumbers(const Function& function) : function_(function) {
    for (const Variable& variable : function.variables)
      numbers_.push_back(
          variable.literal.empty() ? next_++ : number_of({Op::copy, variable.type, variable.literal, {}}));
  }

  void visit(Statements& statements) {
    for (Statement& statement : statements) {
      if (statement.target)
        visit_assignment(statement);
      else if (statement.op == Op::block && is_left_only_at_end(statement))
        visit(statement.body);
      else if (!statement.body.empty() || !statement.otherwise.empty())
        visit_uncertain(statement);
    }
  }

private:
  using Number = std::size_t;
  using Computation = std::tuple<Op, Scalar, std::string, std::vector<Number>>;

  Number number_of(const Computation& computation) {
    return computed_.try_emplace(computation, next_++).first->second;
  }

  /// As an inlined function with one `return` is.
  static bool is_left_only_at_end(const Statement& block) {
    bool is_left_early = false;
    for_each_statement(block.body, [&](const Statement& each) {
      is_left_early |= each.op == Op::exit && each.label == block.label && &each != &block.body.back();
    });
    return !is_left_early;
  }

  void visit_assignment(Statement& statement) {
    const Value target = *statement.target;
    if (statement.op == Op::declare || statement.op == Op::set_element || statement.op == Op::call) {
      numbers_[target] = next_++;
      return;
    }
    std::vector<Number> operands;
    operands.reserve(statement.operands.size());
    for (const Value operand : statement.operands)
      operands.push_back(numbers_[operand]);
    const Scalar type = function_.variables[target].type;
    const bool is_copy = statement.op == Op::copy && function_.variables[statement.operands[0]].type == type;
    const Number number = is_copy ? operands[0] : number_of({statement.op, type, statement.text, operands});
    if (statement.op == Op::read_table || statement.op == Op::read_pointer) {
      const auto holder = holders_.find(number);
      if (holder != holders_.end() && numbers_[holder->second] == number)
        statement = {.op = Op::copy, .target = target, .operands = {holder->second}};
      else
        holders_[number] = target;
    }
    numbers_[target] = number;
  }

  void forget_targets(const Statement& statement) {
    for (const Statements* part : {&statement.body, &statement.otherwise})
      for_each_statement(*part, [&](const Statement& each) {
        if (each.target)
          numbers_[*each.target] = next_++;
      });
  }

  /// Its parts may run partly, never or many times.
  void visit_uncertain(Statement& statement) {
    if (statement.op == Op::loop)
      forget_targets(statement);
    const std::vector<Number> before = numbers_;
    visit(statement.body);
    numbers_ = before;
    visit(statement.otherwise);
    forget_targets(statement);
  }

  const Function& function_;
  Number next_ = 0;
  std::map<Computation, Number> computed_;
  /// By variable.
  std::vector<Number> numbers_;
  /// The variable that a read went to, which may have changed since.
  std::map<Number, Value> holders_;
};

} // namespace

void remove_repeated_reads(Function& function) {
  ValueNumbers(function).visit(function.body);
}

} // namespace skc::lanes
