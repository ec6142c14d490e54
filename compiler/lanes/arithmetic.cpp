#include "lanes/arithmetic.h"

#include <bit>
#include <cmath>
#include <limits>
#include <map>

namespace skc::lanes {
namespace {

Value zero_like(Builder& code, Value value) {
  const Scalar type = code.type_of(value);
  return is_floating(type) ? code.real(type, 0) : code.integer(type, 0);
}

Value is_negative(Builder& code, Value value) {
  return code.binary(Op::less, value, zero_like(code, value));
}

Value truncate_to_integer(Builder& code, Value value, Number to) {
  return code.overhead([&] {
    const Scalar from = code.type_of(value);
    const double limit = std::ldexp(1, static_cast<int>(to.bits) - (to.is_signed ? 1 : 0));
    const Value above = to.is_signed ? code.binary(Op::less_equal, code.real(from, -limit), value)
                                     : code.binary(Op::less, code.real(from, -1), value);
    const Value fits = code.binary(Op::bit_and, above, code.binary(Op::less, value, code.real(from, limit)));
    code.give_up_if(code.unary(Op::complement, fits));
    return code.compute(Op::convert, to.scalar, {code.select(fits, value, zero_like(code, value))});
  });
}

Value shift(Builder& code, Op op, Value value, Value count) {
  const Scalar type = code.type_of(value);
  if (code.known(count) >= bits_of(type))
    throw Obstacle("it shifts by more bits than the type has");
  return code.overhead([&] {
    if (code.known(count))
      return code.binary(op, value, convert(code, count, type));
    const std::uint64_t most = bits_of(type) - 1;
    code.give_up_if(code.with_integer(Op::not_equal, code.with_integer(Op::bit_and, count, ~most), 0));
    return code.binary(op, value, code.with_integer(Op::bit_and, convert(code, count, type), most));
  });
}

Value multiply_high(Builder& code, Value value, std::uint64_t factor) {
  const auto high = [&](Value whole) { return code.with_integer(Op::shift_right, whole, 32); };
  const auto times = [&](Value half, std::uint64_t by) {
    return code.with_integer(Op::multiply_halves, half, by & UINT32_MAX);
  };
  const Value top = high(value);
  const Value middle = code.binary(Op::add, times(top, factor), high(times(value, factor)));
  const Value carry =
      code.binary(Op::add, times(value, factor >> 32), code.with_integer(Op::bit_and, middle, UINT32_MAX));
  return code.binary(Op::add, code.binary(Op::add, times(top, factor >> 32), high(middle)), high(carry));
}

/// Granlund and Montgomery's multiplication by a rounded-up reciprocal, which gcc 12 does not do in vectors.
Value divide_by_constant(Builder& code, Value dividend, std::uint64_t divisor) {
  const auto power = static_cast<unsigned>(std::bit_width(divisor - 1));
  const __uint128_t excess = (__uint128_t{1} << power) - divisor;
  const Value estimate =
      multiply_high(code, dividend, static_cast<std::uint64_t>((excess << 64) / divisor) + 1);
  const Value half = code.with_integer(Op::shift_right, code.binary(Op::subtract, dividend, estimate), 1);
  return code.with_integer(Op::shift_right, code.binary(Op::add, estimate, half), power - 1);
}

Value negate_if(Builder& code, Value condition, Value value) {
  return code.select(condition, code.unary(Op::negate, value), value);
}

Value divide_integers(Builder& code, Op op, Value dividend, Value divisor) {
  const Scalar type = code.type_of(dividend);
  const std::uint64_t constant = code.known(divisor).value_or(0);
  if (constant == 0 || (is_signed(type) && constant > INT64_MAX)) {
    Value traps = code.with_integer(Op::equal, divisor, 0);
    if (is_signed(type))
      traps = code.binary(Op::bit_or, traps, code.with_integer(Op::equal, divisor, UINT64_MAX));
    code.give_up_if(traps);
    return code.binary(op, dividend, code.select(traps, code.integer(type, 1), divisor));
  }
  if (bits_of(type) == 32 || std::has_single_bit(constant))
    return code.binary(op, dividend, divisor);
  const Value negative = is_signed(type) ? is_negative(code, dividend) : 0;
  const Value magnitude = is_signed(type) ? negate_if(code, negative, dividend) : dividend;
  Value quotient =
      convert(code, divide_by_constant(code, convert(code, magnitude, Scalar::u64), constant), type);
  if (is_signed(type))
    quotient = negate_if(code, negative, quotient);
  return op == Op::divide ? quotient
                          : code.binary(Op::subtract, dividend, code.binary(Op::multiply, quotient, divisor));
}

Value raw_bits(Builder& code, Value value) {
  return code.compute(Op::bit_cast, unsigned_like(code.type_of(value)), {value});
}

std::uint64_t sign_bit(Scalar type) {
  return std::uint64_t{1} << (bits_of(type) - 1);
}

Value absolute(Builder& code, Value value) {
  const Scalar type = code.type_of(value);
  if (!is_floating(type))
    return negate_if(code, is_negative(code, value), value);
  return bit_cast(code, code.with_integer(Op::bit_and, raw_bits(code, value), sign_bit(type) - 1), type);
}

Value sign_of(Builder& code, Value value) {
  const Scalar type = code.type_of(value);
  return code.with_integer(Op::bit_and, bit_cast(code, value, unsigned_like(type)), sign_bit(type));
}

Value copy_sign(Builder& code, Value magnitude, Value sign) {
  const Value bits = code.binary(Op::bit_or, raw_bits(code, absolute(code, magnitude)), sign_of(code, sign));
  return bit_cast(code, bits, code.type_of(magnitude));
}

Value round_towards(Builder& code, Value value, std::string_view direction) {
  return code.compute(code.type_of(value),
                      {.op = Op::round, .operands = {value}, .text = std::string(direction)});
}

Value round_half_away(Builder& code, Value value) {
  const Scalar type = code.type_of(value);
  const double under_half = type == Scalar::f32 ? std::nextafter(0.5F, 0.0F) : std::nextafter(0.5, 0.0);
  return round_towards(code, code.binary(Op::add, value, copy_sign(code, code.real(type, under_half), value)),
                       "trunc");
}

/// C leaves open which of two zeros, or of two NaNs, is the result.
Value extreme(Builder& code, Value first, Value second, bool smallest) {
  const Value below = code.binary(Op::less, first, second);
  const Value ordered = code.binary(Op::bit_or, below, code.binary(Op::less, second, first));
  const Value same = code.binary(Op::equal, raw_bits(code, first), raw_bits(code, second));
  code.give_up_if(code.unary(Op::complement, code.binary(Op::bit_or, ordered, same)));
  return smallest ? code.select(below, first, second) : code.select(below, second, first);
}

Value count_ones(Builder& code, Value value) {
  const auto shifted = [&](unsigned count) { return code.with_integer(Op::shift_right, value, count); };
  const auto masked = [&](Value bits, std::uint64_t mask) {
    return code.with_integer(Op::bit_and, bits, mask);
  };
  value = code.binary(Op::subtract, value, masked(shifted(1), UINT64_MAX / 3));
  value = code.binary(Op::add, masked(value, UINT64_MAX / 5), masked(shifted(2), UINT64_MAX / 5));
  value = masked(code.binary(Op::add, value, shifted(4)), UINT64_MAX / 17);
  for (unsigned count = 8; count < bits_of(code.type_of(value)); count *= 2)
    value = code.binary(Op::add, value, shifted(count));
  return masked(value, 0xff);
}

Value count_leading_zeros(Builder& code, Value value) {
  code.give_up_if(code.with_integer(Op::equal, value, 0));
  for (unsigned count = 1; count < bits_of(code.type_of(value)); count *= 2)
    value = code.binary(Op::bit_or, value, code.with_integer(Op::shift_right, value, count));
  return count_ones(code, code.unary(Op::complement, value));
}

Value count_trailing_zeros(Builder& code, Value value) {
  code.give_up_if(code.with_integer(Op::equal, value, 0));
  const Value below = code.with_integer(Op::subtract, value, 1);
  return count_ones(code, code.binary(Op::bit_and, below, code.unary(Op::complement, value)));
}

Value swap_bytes(Builder& code, Value value) {
  for (unsigned count = 8; count < bits_of(code.type_of(value)); count *= 2) {
    const std::uint64_t low = UINT64_MAX / ((std::uint64_t{1} << count) + 1);
    const Value up = code.with_integer(Op::shift_left, code.with_integer(Op::bit_and, value, low), count);
    const Value down = code.with_integer(Op::bit_and, code.with_integer(Op::shift_right, value, count), low);
    value = code.binary(Op::bit_or, up, down);
  }
  return value;
}

Value infinity_like(Builder& code, Value value) {
  return code.real(code.type_of(value), std::numeric_limits<double>::infinity());
}

Value sign_of_infinity(Builder& code, Value value) {
  const Value infinite = code.binary(Op::equal, absolute(code, value), infinity_like(code, value));
  return negate_if(code, is_negative(code, value), convert(code, infinite, Scalar::i32));
}

using UnaryFunction = Value (*)(Builder&, Value);

/// Each also stands for its variants with the suffixes f, l and ll.
const std::map<std::string_view, UnaryFunction>& unary_functions() {
  static const std::map<std::string_view, UnaryFunction> functions = {
      {"abs", absolute},
      {"labs", absolute},
      {"llabs", absolute},
      {"fabs", absolute},
      {"sqrt", [](Builder& code, Value x) { return code.unary(Op::square_root, x); }},
      {"floor", [](Builder& code, Value x) { return round_towards(code, x, "floor"); }},
      {"ceil", [](Builder& code, Value x) { return round_towards(code, x, "ceil"); }},
      {"trunc", [](Builder& code, Value x) { return round_towards(code, x, "trunc"); }},
      {"rint", [](Builder& code, Value x) { return round_towards(code, x, "rint"); }},
      {"nearbyint", [](Builder& code, Value x) { return round_towards(code, x, "rint"); }},
      {"round", round_half_away},
      {"lround", round_half_away},
      {"llround", round_half_away},
      {"isnan", is_nan},
      {"isinf_sign", sign_of_infinity},
      {"isfinite", [](Builder& code,
                      Value x) { return code.binary(Op::less, absolute(code, x), infinity_like(code, x)); }},
      {"signbit", [](Builder& code, Value x) { return convert(code, sign_of(code, x), Scalar::boolean); }},
      {"popcount", count_ones},
      {"parity",
       [](Builder& code, Value x) { return code.with_integer(Op::bit_and, count_ones(code, x), 1); }},
      {"clz", count_leading_zeros},
      {"ctz", count_trailing_zeros},
      {"bswap32", swap_bytes},
      {"bswap64", swap_bytes},
  };
  return functions;
}

std::optional<Value> apply_named(Builder& code, std::string_view name, const std::vector<Value>& arguments) {
  if (const auto found = unary_functions().find(name);
      found != unary_functions().end() && arguments.size() == 1)
    return code.overhead([&] { return found->second(code, arguments[0]); });
  if (name == "copysign" && arguments.size() == 2)
    return code.overhead([&] { return copy_sign(code, arguments[0], arguments[1]); });
  if (name == "fma" && arguments.size() == 3)
    return code.compute(Op::multiply_add, code.type_of(arguments[0]), arguments);
  if ((name == "fmin" || name == "fmax") && arguments.size() == 2)
    return extreme(code, arguments[0], arguments[1], name == "fmin");
  return std::nullopt;
}

} // namespace

Value convert(Builder& code, Value value, Scalar to) {
  const Scalar from = code.type_of(value);
  if (from == to)
    return value;
  if (const auto constant = code.known(value); constant && !is_floating(to))
    return to == Scalar::boolean ? code.truth(*constant != 0) : code.integer(to, *constant);
  if (to == Scalar::boolean)
    return code.binary(Op::not_equal, value, zero_like(code, value));
  if (from == Scalar::boolean && is_floating(to))
    return code.select(value, code.real(to, 1), code.real(to, 0));
  if (is_floating(from) && !is_floating(to))
    return truncate_to_integer(code, value, Number::of(to));
  const bool keeps_bits = from != Scalar::boolean && !is_floating(to) && bits_of(from) == bits_of(to);
  return code.compute(keeps_bits ? Op::bit_cast : Op::convert, to, {value});
}

Value convert(Builder& code, Value value, Number to) {
  if (is_floating(code.type_of(value)) && !is_floating(to.scalar) && to.scalar != Scalar::boolean)
    return truncate_to_integer(code, value, to);
  value = convert(code, value, to.scalar);
  if (to.scalar == Scalar::boolean || to.bits >= 32)
    return value;
  if (!to.is_signed)
    return code.with_integer(Op::bit_and, value, (1U << to.bits) - 1);
  const unsigned spare = 32 - to.bits;
  return code.overhead([&] {
    return code.with_integer(Op::shift_right, code.with_integer(Op::shift_left, value, spare), spare);
  });
}

Value is_nan(Builder& code, Value value) {
  return code.binary(Op::not_equal, value, value);
}

Value bit_cast(Builder& code, Value value, Scalar to) {
  if (code.type_of(value) == to)
    return value;
  // A NaN's sign and payload depend on the order in which the compiler put the operands.
  if (is_floating(code.type_of(value)))
    code.give_up_if(is_nan(code, value));
  return code.compute(Op::bit_cast, to, {value});
}

Value apply_operator(Builder& code, Op op, Value left, Value right) {
  if (op == Op::shift_left || op == Op::shift_right)
    return shift(code, op, left, right);
  if ((op == Op::divide || op == Op::remainder) && !is_floating(code.type_of(left)))
    return code.overhead([&] { return divide_integers(code, op, left, right); });
  return code.binary(op, left, right);
}

std::optional<Value> apply_exact_function(Builder& code, std::string_view name,
                                          const std::vector<Value>& arguments) {
  for (const std::string_view suffix : {"", "f", "l", "ll"})
    if (name.ends_with(suffix))
      if (const auto result = apply_named(code, name.substr(0, name.size() - suffix.size()), arguments))
        return result;
  return std::nullopt;
}

} // namespace skc::lanes
