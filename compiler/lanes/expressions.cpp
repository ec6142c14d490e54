#include "lanes/expressions.h"

#include <fmt/format.h>

#include <array>
#include <map>

namespace skc::lanes {
namespace {

const char* suffix(Scalar type) {
  constexpr std::array names{"truth", "i32", "u32", "i64", "u64", "f32", "f64"};
  return names.at(static_cast<std::size_t>(type));
}

const char* symbol(Op op) {
  static const std::map<Op, const char*> symbols = {
      {Op::add, "+"},          {Op::subtract, "-"},    {Op::multiply, "*"}, {Op::divide, "/"},
      {Op::remainder, "%"},    {Op::shift_left, "<<"}, {Op::bit_and, "&"},  {Op::bit_or, "|"},
      {Op::shift_right, ">>"}, {Op::bit_xor, "^"},     {Op::less, "<"},     {Op::less_equal, "<="},
      {Op::equal, "=="},       {Op::not_equal, "!="},
  };
  return symbols.at(op);
}

std::string fill(const std::string& text, const std::vector<std::string>& operands) {
  std::string filled;
  std::size_t next = 0;
  for (const char c : text)
    filled += c == '@' ? operands.at(next++) : std::string(1, c);
  return filled;
}

} // namespace

std::string Expressions::scalar_type(Scalar type) {
  return fmt::format("skc_{}", suffix(type));
}

std::string Expressions::vector_type(Scalar type) {
  return fmt::format("skc_v{}", suffix(type));
}

std::string Expressions::name(Value value) const {
  const Variable& variable = function_.variables[value];
  if (!variable.literal.empty())
    return fmt::format("({}){}", scalar_type(variable.type), variable.literal);
  return fmt::format("skc_{}{}", value, variable.varies && variable.length == 0 ? "_#" : "");
}

std::string Expressions::splat(Scalar type, const std::string& scalar) {
  return type == Scalar::boolean ? fmt::format("SKC_SPLAT_TRUTH({})", scalar)
                                 : fmt::format("SKC_SPLAT({}, {})", suffix(type), scalar);
}

std::string Expressions::vector(Value value) const {
  const Variable& variable = function_.variables[value];
  return variable.varies ? name(value) : splat(variable.type, name(value));
}

std::string Expressions::blend(Scalar type, const std::string& mask, const std::string& set,
                               const std::string& clear) const {
  if (type == Scalar::boolean)
    return fmt::format("({0} & {1}) | (~{0} & ({2}))", mask, "(" + set + ")", clear);
  return fmt::format("SKC_BLEND({}, {}, {}, {}, {})", suffix(type), packing_.lane_bytes, mask, set, clear);
}

std::string Expressions::comparison(Op op, Scalar type, const std::string& left,
                                    const std::string& right) const {
  const char* const relation = op == Op::less         ? "less"
                               : op == Op::less_equal ? "less_equal"
                               : op == Op::equal      ? "equal"
                                                      : "not_equal";
  const Scalar number = type_in_memory(type);
  return fmt::format("SKC_COMPARE({}, {}, {}, {}, {})", suffix(number), packing_.lane_bytes, relation,
                     for_memory(type, left), for_memory(type, right));
}

std::string Expressions::number_of(const std::string& truth, Scalar type) const {
  return blend(type, truth, splat(type, "1"), splat(type, "0"));
}

std::string Expressions::for_memory(Scalar type, const std::string& vector) const {
  return type == Scalar::boolean ? number_of(vector, type_in_memory(type)) : vector;
}

std::string Expressions::from_memory(Scalar type, const std::string& vector) const {
  const Scalar number = type_in_memory(type);
  return type == Scalar::boolean ? comparison(Op::not_equal, number, vector, splat(number, "0")) : vector;
}

std::string Expressions::on_scalars(const Statement& statement,
                                    const std::vector<std::string>& operands) const {
  if (statement.op == Op::vector_call)
    return fmt::format("{}({})", statement.text, fmt::join(operands, ", "));
  if (statement.op != Op::round && !statement.text.empty())
    return fill(statement.text, operands);
  const Scalar type = function_.variables[*statement.target].type;
  const char* precision = type == Scalar::f32 ? "f" : "";
  const auto alone = [&](const std::string& value) {
    return is_floating(type) ? fmt::format("SKC_ALONE({}, {})", suffix(type), value) : value;
  };
  switch (statement.op) {
  case Op::copy:
    return operands[0];
  case Op::convert:
    return function_.variables[statement.operands[0]].literal.empty() ? alone(operands[0]) : operands[0];
  case Op::add:
  case Op::subtract:
    return alone(fmt::format("{} {} {}", operands[0], symbol(statement.op), operands[1]));
  case Op::bit_cast:
    return fmt::format("SKC_BIT_CAST({}, {})", suffix(type), operands[0]);
  case Op::negate:
    return "-" + operands[0];
  case Op::complement:
    return (type == Scalar::boolean ? "!" : "~") + operands[0];
  case Op::multiply_halves:
    return fmt::format("(skc_u64)(skc_u32){} * (skc_u32){}", operands[0], operands[1]);
  case Op::select:
    return fill("@ ? @ : @", operands);
  case Op::square_root:
    return fmt::format("__builtin_sqrt{}({})", precision, operands[0]);
  case Op::multiply_add:
    return fmt::format("__builtin_fma{}({})", precision, fmt::join(operands, ", "));
  case Op::round:
    return fmt::format("__builtin_{}{}({})", statement.text, precision, operands[0]);
  case Op::element:
    return fill("@[@]", operands);
  default:
    return fmt::format("{} {} {}", operands[0], symbol(statement.op), operands[1]);
  }
}

std::string Expressions::conversion(Value value, Scalar to) const {
  if (function_.variables[value].type == Scalar::boolean)
    return number_of(vector(value), to);
  return fmt::format("SKC_CONVERT({}, {})", suffix(to), vector(value));
}

std::string Expressions::division(const Statement& statement) const {
  const Variable& divisor = function_.variables[statement.operands[1]];
  const std::string left = vector(statement.operands[0]);
  const std::string right = vector(statement.operands[1]);
  if (is_floating(divisor.type) || divisor.integer)
    return fmt::format("{} {} {}", left, symbol(statement.op), right);
  const std::string quotient =
      fmt::format("SKC_DIVIDE_{}({}, {}, {})", bits_of(divisor.type), suffix(divisor.type), left, right);
  return statement.op == Op::divide ? quotient : fmt::format("{} - {} * {}", left, quotient, right);
}

std::string Expressions::floating_function(const std::string& function, Value value) const {
  if (function_.variables[value].type == Scalar::f64)
    return fmt::format("SKC_APPLY({}, f64, {})", function, vector(value));
  if (packing_.lane_bytes == 4)
    return fmt::format("SKC_APPLY({}, f32, {})", function, vector(value));
  // These floats fill half a register. Going through doubles gives the same result.
  return fmt::format("SKC_CONVERT(f32, SKC_APPLY({}, f64, {}))", function, conversion(value, Scalar::f64));
}

std::string Expressions::gather(const Statement& statement, const std::string& mask) const {
  const auto varies = [&](std::size_t position) {
    return function_.variables[statement.operands[position]].varies;
  };
  const auto address = [&](std::optional<std::size_t> stepped) {
    std::vector<std::string> subscripts;
    subscripts.reserve(statement.operands.size());
    for (std::size_t position = 0; position < statement.operands.size(); ++position)
      subscripts.push_back(!varies(position)     ? name(statement.operands[position])
                           : position == stepped ? "1"
                                                 : "0");
    return "(const char*)&" + fill(statement.text, subscripts);
  };
  const Scalar type = function_.variables[*statement.target].type;
  const bool is_narrow = packing_.lane_bytes == 4;
  const unsigned unit = is_narrow && statement.op == Op::read_pointer ? 4 : 1;
  const Scalar offset = is_narrow ? Scalar::i32 : Scalar::i64;
  std::vector<std::string> terms;
  for (std::size_t position = 0; position < statement.operands.size(); ++position)
    if (varies(position))
      terms.push_back(fmt::format("{} * ({})(({} - {}) / {})",
                                  conversion(statement.operands[position], offset), scalar_type(offset),
                                  address(position), address(std::nullopt), unit));
  return fmt::format("({})SKC_GATHER_{}_BY_{}({}, {}, {}, {})", vector_type(type), bits_of(type),
                     bits_of(offset), address(std::nullopt), fmt::join(terms, " + "), unit, mask);
}

std::string Expressions::load_from(const Statement& statement, const std::string& first) const {
  std::vector<std::string> subscripts(statement.operands.size());
  std::ranges::transform(statement.operands, subscripts.begin(), [&](Value value) { return name(value); });
  subscripts.back() = first;
  return fmt::format("SKC_LOAD({}, &{} + # * skc_width)", suffix(function_.variables[*statement.target].type),
                     fill(statement.text, subscripts));
}

std::optional<std::string> Expressions::on_vectors(const Statement& statement) const {
  const auto operand = [&](std::size_t position) { return vector(statement.operands[position]); };
  const Scalar type = function_.variables[*statement.target].type;
  switch (statement.op) {
  case Op::copy:
    return operand(0);
  case Op::convert:
    return conversion(statement.operands[0], type);
  case Op::bit_cast:
    return fmt::format("({}){}", vector_type(type), operand(0));
  case Op::negate:
    return "-" + operand(0);
  case Op::complement:
    return "~" + operand(0);
  case Op::multiply_halves:
    return fmt::format("SKC_MULTIPLY_HALVES({}, {})", operand(0), operand(1));
  case Op::divide:
  case Op::remainder:
    return division(statement);
  case Op::shift_left:
  case Op::shift_right:
    return fmt::format("{} {} {}", operand(0), symbol(statement.op), name(statement.operands[1]));
  case Op::less:
  case Op::less_equal:
  case Op::equal:
  case Op::not_equal:
    return comparison(statement.op, function_.variables[statement.operands[0]].type, operand(0), operand(1));
  case Op::select:
    return blend(type, operand(0), operand(1), operand(2));
  case Op::square_root:
    return floating_function("sqrt", statement.operands[0]);
  case Op::multiply_add:
    return fmt::format("SKC_FUSE({}, {}, {}, {})", suffix(type), operand(0), operand(1), operand(2));
  case Op::round:
    return floating_function(statement.text, statement.operands[0]);
  case Op::element:
    if (function_.variables[statement.operands[1]].varies)
      return std::nullopt;
    return from_memory(type,
                       fmt::format("{}[{}][#]", name(statement.operands[0]), name(statement.operands[1])));
  case Op::read_port:
    if (!moves_whole_vector(function_, statement))
      return std::nullopt;
    if (!statement.operands.empty())
      return fmt::format("SKC_LOAD_FROM({}, # * skc_width, {})", suffix(type),
                         fill(statement.text, {name(statement.operands[0])}));
    return fmt::format("SKC_LOAD({}, skc_in + # * skc_width)", suffix(type));
  case Op::vector_call:
    return fmt::format("SKC_CALL_{}(skc_lanes_of_{}, {}, {}, {})", statement.operands.size(), statement.text,
                       suffix(type), operand(0), operand(statement.operands.size() - 1));
  case Op::read_table:
  case Op::read_pointer:
  case Op::call:
    return std::nullopt;
  default:
    return fmt::format("{} {} {}", operand(0), symbol(statement.op), operand(1));
  }
}

} // namespace skc::lanes
