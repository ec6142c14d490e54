#include "lanes/builder.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace skc::lanes {
namespace {

constexpr const char* too_long = "it is too long once its helpers are inlined";

bool is_comparison(Op op) {
  return op == Op::less || op == Op::less_equal || op == Op::equal || op == Op::not_equal;
}

/// Whether running `statements` needlessly costs little and changes no variable older than `first_new`.
bool can_speculate(const Statements& statements, Value first_new) {
  constexpr std::size_t limit = 16;
  return statements.size() <= limit && std::ranges::all_of(statements, [&](const Statement& statement) {
           return statement.target && *statement.target >= first_new && statement.op != Op::call &&
                  statement.op != Op::vector_call && statement.op != Op::read_pointer &&
                  statement.op != Op::divide && statement.op != Op::square_root;
         });
}

} // namespace

Value Builder::variable(Scalar type, std::size_t length) {
  if (function_.variables.size() == max_variables)
    throw Obstacle(too_long);
  Variable& variable = function_.variables.emplace_back();
  variable.type = type;
  variable.length = length;
  return function_.variables.size() - 1;
}

Value Builder::integer(Scalar type, std::uint64_t value) {
  if (type == Scalar::i32)
    value = static_cast<std::uint64_t>(static_cast<std::int32_t>(value));
  else if (type == Scalar::u32)
    value = static_cast<std::uint32_t>(value);
  const Value result = variable(type);
  function_.variables[result].integer = value;
  function_.variables[result].literal =
      value <= INT32_MAX ? std::to_string(value) : fmt::format("{:#x}u", value);
  return result;
}

Value Builder::real(Scalar type, double value) {
  const Value result = variable(type);
  const char* sign = std::signbit(value) ? "-" : "";
  function_.variables[result].literal = std::isnan(value)   ? "__builtin_nan(\"\")"
                                        : std::isinf(value) ? fmt::format("{}__builtin_inf()", sign)
                                                            : fmt::format("{:a}", value);
  return result;
}

void Builder::append(Statement statement) {
  if (++appended_ > 4 * max_variables)
    throw Obstacle(too_long);
  function_.body.push_back(std::move(statement));
}

void Builder::append(Statements statements) {
  std::ranges::move(statements, std::back_inserter(function_.body));
}

Value Builder::compute(Scalar type, Statement statement) {
  const Value result = variable(type);
  statement.target = result;
  append(std::move(statement));
  return result;
}

Value Builder::compute(Op op, Scalar type, std::vector<Value> operands) {
  return compute(type, {.op = op, .operands = std::move(operands)});
}

Value Builder::binary(Op op, Value left, Value right) {
  return compute(op, is_comparison(op) ? Scalar::boolean : type_of(left), {left, right});
}

Value Builder::with_integer(Op op, Value left, std::uint64_t right) {
  return binary(op, left, integer(type_of(left), right));
}

Value Builder::select(Value condition, Value if_true, Value if_false) {
  if (type_of(if_true) == Scalar::boolean && known(if_false) == 0U)
    return binary(Op::bit_and, condition, if_true);
  if (type_of(if_true) == Scalar::boolean && known(if_true) == 1U)
    return binary(Op::bit_or, condition, if_false);
  return compute(Op::select, type_of(if_true), {condition, if_true, if_false});
}

void Builder::assign(Value target, Value value) {
  append({.op = Op::copy, .target = target, .operands = {value}});
}

Statements Builder::capture(const Code& code) {
  Statements statements;
  capture_into(statements, code);
  return statements;
}

void Builder::capture_into(Statements& statements, const Code& code) {
  std::swap(function_.body, statements);
  code();
  std::swap(function_.body, statements);
}

Value Builder::overhead(const Computation& computation) {
  const std::size_t first = function_.body.size();
  const Value result = computation();
  for (std::size_t i = first; i + 1 < function_.body.size(); ++i)
    function_.body[i].is_overhead = true;
  return result;
}

void Builder::block(Label label, const Code& body) {
  append({.op = Op::block, .label = label, .body = capture(body)});
}

void Builder::loop(double rounds, const Code& body) {
  append({.op = Op::loop, .body = capture(body), .weight = rounds});
}

void Builder::exit(Label label) {
  append({.op = Op::exit, .label = label});
}

void Builder::exit_unless(Value condition, Label label) {
  if (known(condition) == 0U)
    exit(label);
  else if (!known(condition))
    branch(unary(Op::complement, condition), capture([&] { exit(label); }));
}

void Builder::branch(Value condition, Statements if_true, Statements if_false) {
  const auto only_gives_up = [&](const Statements& side) {
    return side.size() == 1 && side[0].op == Op::give_up && known(side[0].operands[0]) == 1U;
  };
  if (const auto value = known(condition)) {
    append(std::move(*value != 0 ? if_true : if_false));
  } else if (only_gives_up(if_true)) {
    give_up_if(condition);
    append(std::move(if_false));
  } else if (only_gives_up(if_false)) {
    give_up_if(unary(Op::complement, condition));
    append(std::move(if_true));
  } else {
    append({.op = Op::branch,
            .operands = {condition},
            .body = std::move(if_true),
            .otherwise = std::move(if_false)});
  }
}

Value Builder::choose(Value condition, const Computation& if_true, const Computation& if_false) {
  if (const auto value = known(condition))
    return *value != 0 ? if_true() : if_false();
  const Value first_new = next_variable();
  Value first = 0;
  Value second = 0;
  Statements first_steps = capture([&] { first = if_true(); });
  Statements second_steps = capture([&] { second = if_false(); });
  if (can_speculate(first_steps, first_new) && can_speculate(second_steps, first_new)) {
    append(std::move(first_steps));
    append(std::move(second_steps));
    return select(condition, first, second);
  }
  const Value result = variable(type_of(first));
  first_steps.push_back({.op = Op::copy, .target = result, .operands = {first}});
  second_steps.push_back({.op = Op::copy, .target = result, .operands = {second}});
  branch(condition, std::move(first_steps), std::move(second_steps));
  return result;
}

void Builder::give_up_if(Value condition) {
  append({.op = Op::give_up, .operands = {condition}});
}

} // namespace skc::lanes
