// What one item goes through, as three-address code with structured control flow.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace skc::lanes {

/// Thrown with the reason why a stage cannot run in lanes.
class Obstacle : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// What a lane can hold. Integers narrower than `int` are kept promoted.
enum class Scalar { boolean, i32, u32, i64, u64, f32, f64 };

constexpr bool is_floating(Scalar type) {
  return type == Scalar::f32 || type == Scalar::f64;
}

constexpr bool is_signed(Scalar type) {
  return type == Scalar::i32 || type == Scalar::i64;
}

constexpr unsigned bits_of(Scalar type) {
  return type == Scalar::i64 || type == Scalar::u64 || type == Scalar::f64 ? 64 : 32;
}

constexpr Scalar unsigned_like(Scalar type) {
  return bits_of(type) == 64 ? Scalar::u64 : Scalar::u32;
}

/// An index into `Function::variables`.
using Value = std::size_t;
using Label = std::size_t;

inline constexpr std::size_t max_variables = 4096;

struct Variable {
  Scalar type = Scalar::i32;
  /// Zero unless it is an array.
  std::size_t length = 0;
  /// A constant's C text, and an integer constant's value, extended as its type says.
  std::string literal;
  std::optional<std::uint64_t> integer;
  /// It may differ between lanes. Any other variable stays a scalar.
  bool varies = false;
};

/// No operation but `read_pointer` and `call` can trap, whatever an inactive lane holds.
enum class Op {
  copy,
  convert,
  bit_cast,
  negate,
  complement,
  add,
  subtract,
  multiply,
  /// The product of the low halves of two `u64`.
  multiply_halves,
  divide,
  remainder,
  shift_left,
  shift_right,
  bit_and,
  bit_or,
  bit_xor,
  less,
  less_equal,
  equal,
  not_equal,
  select,
  square_root,
  /// `fma`.
  multiply_add,
  /// To a whole number, in the direction that `text` names: floor, ceil, trunc or rint.
  round,
  /// The target's old value is no longer needed.
  declare,
  /// Operands: array, index.
  element,
  /// Operands: index, value.
  set_element,
  /// These five evaluate the C in `text`, in which each `@` stands for the next operand.
  read_port,
  write_port,
  read_table,
  read_pointer,
  call,
  /// Of a function that has a version for a register, whose name follows `skc_lanes_of_`. It is in `text`.
  vector_call,
  /// Never a statement: the access of a place in the state, which only notes can change.
  read_state,
  /// If the operand is true, the scalar code must run the whole group of items.
  give_up,
  branch,
  block,
  /// Repeats `body` until an `exit` leaves it.
  loop,
  /// Goes to the end of the enclosing block that has this label.
  exit,
};

struct Statement {
  Op op = Op::copy;
  std::optional<Value> target = std::nullopt;
  std::vector<Value> operands = {};
  std::string text = {};
  Label label = 0;
  std::vector<Statement> body = {};
  std::vector<Statement> otherwise = {};

  /// A loop's expected rounds, or a call's cycles.
  double weight = 0;
  /// The scalar code has no such step.
  bool is_overhead = false;
  /// The port is the whole item, so one load or store moves a vector of them.
  bool is_contiguous = false;
  /// Its `text` names the lane's own item.
  bool names_item = false;
  /// Of a read of a table or through a pointer: the number's size, and how many of the subscripts come before
  /// the last pointer on the way.
  unsigned bytes = 0;
  std::size_t subscripts_to_pointer = 0;

  // Set by `find_divergence`.
  /// A branch or exit that only some lanes may take, or a block or loop that lanes may leave one by one.
  bool diverges = false;
  /// Some lanes may be inactive here.
  bool is_partial = false;
  /// Inactive lanes still need the target's old value.
  bool is_masked = false;

  // Set by `find_reads_in_step`.
  /// Where the lanes' indices follow one another, so do the elements that they read,
  bool is_in_step = false;
  /// unless the subscript has wrapped round within the group.
  bool may_wrap = false;
};

using Statements = std::vector<Statement>;

struct Function {
  std::vector<Variable> variables;
  Statements body;
};

/// Whether the values that the lanes read or write lie side by side. In a group they do if all want one
/// index.
inline bool moves_whole_vector(const Function& function, const Statement& access) {
  return access.is_contiguous && (access.op != Op::read_port || access.operands.empty() ||
                                  !function.variables[access.operands[0]].varies);
}

/// Whether every active lane of a `select` takes its last operand, since the others have just given up.
inline bool only_clamps(const Statement& statement, const Statement* previous) {
  return statement.op == Op::select && previous != nullptr && previous->op == Op::give_up &&
         previous->operands[0] == statement.operands[0];
}

/// Calls `visit` on each statement, at any depth, in the order of the text.
template <typename Visit>
void for_each_statement(const Statements& statements, const Visit& visit) {
  for (const Statement& statement : statements) {
    visit(statement);
    for_each_statement(statement.body, visit);
    for_each_statement(statement.otherwise, visit);
  }
}

inline std::size_t count_statements(const Statements& statements) {
  std::size_t count = 0;
  for_each_statement(statements, [&](const Statement&) { ++count; });
  return count;
}

} // namespace skc::lanes
