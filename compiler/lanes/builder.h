#pragma once

#include "lanes/ir.h"

#include <functional>

namespace skc::lanes {

/// Appends statements to a function.
class Builder {
public:
  using Code = std::function<void()>;
  using Computation = std::function<Value()>;

  Value variable(Scalar type, std::size_t length = 0);
  Value integer(Scalar type, std::uint64_t value);
  Value real(Scalar type, double value);
  Value truth(bool value) { return integer(Scalar::boolean, value ? 1 : 0); }

  Value next_variable() const { return function_.variables.size(); }
  Scalar type_of(Value value) const { return function_.variables[value].type; }
  bool is_constant(Value value) const { return !function_.variables[value].literal.empty(); }
  std::optional<std::uint64_t> known(Value value) const { return function_.variables[value].integer; }

  void append(Statement statement);
  void append(Statements statements);
  /// Gives `statement` a new variable as its target.
  Value compute(Scalar type, Statement statement);
  Value compute(Op op, Scalar type, std::vector<Value> operands);
  /// The result has the type of `left`, or is a boolean after a comparison.
  Value binary(Op op, Value left, Value right);
  Value with_integer(Op op, Value left, std::uint64_t right);
  Value unary(Op op, Value operand) { return compute(op, type_of(operand), {operand}); }
  Value select(Value condition, Value if_true, Value if_false);
  /// The present value of a variable that may change later.
  Value snapshot(Value value) { return is_constant(value) ? value : unary(Op::copy, value); }
  void assign(Value target, Value value);

  /// What `code` would have appended.
  Statements capture(const Code& code);
  void capture_into(Statements& statements, const Code& code);
  /// For steps that the scalar code does not need, or does in one instruction.
  Value overhead(const Computation& computation);

  Label label() { return labels_++; }
  void block(Label label, const Code& body);
  void loop(double rounds, const Code& body);
  void exit(Label label);
  void exit_unless(Value condition, Label label);
  void branch(Value condition, Statements if_true, Statements if_false = {});
  /// `?:`, which evaluates both sides where that is cheap and harmless.
  Value choose(Value condition, const Computation& if_true, const Computation& if_false);
  void give_up_if(Value condition);

  Function finish() { return std::move(function_); }

private:
  Function function_;
  Label labels_ = 0;
  std::size_t appended_ = 0;
};

} // namespace skc::lanes
