#include "lanes/needless_checks.h"

#include <bit>

namespace skc::lanes {
namespace {

/// For each variable, the bits that some assignment may set. A negative number has its sign extended.
class PossibleBits {
public:
  explicit PossibleBits(const Function& function) : function_(function) {
    for (const Variable& variable : function.variables)
      bits_.push_back(variable.integer.value_or(variable.literal.empty() ? 0 : any));
    for (bool has_grown = true; has_grown;) {
      has_grown = false;
      for_each_statement(function.body, [&](const Statement& statement) {
        if (!statement.target)
          return;
        std::uint64_t& bits = bits_[*statement.target];
        const std::uint64_t added = in_type(result_of(statement), type_of(*statement.target)) & ~bits;
        has_grown |= added != 0;
        bits |= added;
      });
    }
  }

  bool is_zero(Value value) const { return bits_[value] == 0; }

private:
  static constexpr std::uint64_t any = UINT64_MAX;

  static std::uint64_t in_type(std::uint64_t bits, Scalar type) {
    if (is_floating(type) || (type == Scalar::i32 && bits > INT32_MAX))
      return any;
    return type == Scalar::u32 ? bits & UINT32_MAX : bits;
  }

  static std::uint64_t up_to(std::uint64_t most) { return most == 0 ? 0 : any >> std::countl_zero(most); }

  Scalar type_of(Value value) const { return function_.variables[value].type; }

  std::uint64_t result_of(const Statement& statement) const {
    const auto operand = [&](std::size_t position) { return bits_[statement.operands[position]]; };
    const auto constant = [&](std::size_t position) {
      return function_.variables[statement.operands[position]].integer;
    };
    const auto may_be_negative = [&] {
      return is_signed(type_of(statement.operands[0])) && operand(0) > INT64_MAX;
    };
    switch (statement.op) {
    case Op::declare:
      return 0;
    case Op::copy:
    case Op::convert:
    case Op::bit_cast:
      return operand(0);
    case Op::bit_and:
      return operand(0) & operand(1);
    case Op::bit_or:
    case Op::bit_xor:
      return operand(0) | operand(1);
    case Op::select:
      return operand(1) | operand(2);
    case Op::not_equal:
      return (operand(0) | operand(1)) != 0 ? 1 : 0;
    case Op::add:
      // Larger sums are not followed, so that a counter settles in a few rounds.
      return (operand(0) | operand(1)) < 64 ? up_to(operand(0) + operand(1)) : any;
    case Op::subtract:
      return constant(0) >= operand(1) ? up_to(operand(0)) : any;
    case Op::remainder:
      return may_be_negative() || constant(1).value_or(0) == 0 || operand(1) > INT64_MAX
                 ? any
                 : up_to(operand(1) - 1);
    case Op::shift_right:
      return may_be_negative() || !constant(1) ? any : operand(0) >> operand(1);
    default:
      return any;
    }
  }

  const Function& function_;
  std::vector<std::uint64_t> bits_;
};

void remove_checks(Statements& statements, const PossibleBits& bits) {
  std::erase_if(statements, [&](const Statement& statement) {
    return statement.op == Op::give_up && bits.is_zero(statement.operands[0]);
  });
  for (Statement& statement : statements) {
    remove_checks(statement.body, bits);
    remove_checks(statement.otherwise, bits);
  }
}

} // namespace

void remove_needless_checks(Function& function) {
  remove_checks(function.body, PossibleBits(function));
}

} // namespace skc::lanes
