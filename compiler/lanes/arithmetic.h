// C's operators and exact library functions, from operations that cannot trap. Wherever the scalar code
// would trap, or give a result that depends on the instructions chosen, the lanes give up.
#pragma once

#include "lanes/builder.h"

#include <string_view>

namespace skc::lanes {

/// An arithmetic type of C.
struct Number {
  Scalar scalar = Scalar::i32;
  /// In memory.
  unsigned bits = 32;
  bool is_signed = true;

  static Number of(Scalar scalar) { return {scalar, bits_of(scalar), lanes::is_signed(scalar)}; }
};

Value convert(Builder& code, Value value, Number to);
Value convert(Builder& code, Value value, Scalar to);
Value bit_cast(Builder& code, Value value, Scalar to);
Value is_nan(Builder& code, Value value);

/// Both operands have the same type, except in a shift.
Value apply_operator(Builder& code, Op op, Value left, Value right);

/// Nothing unless `name`, with no `__builtin_`, is a function whose every result is defined exactly.
std::optional<Value> apply_exact_function(Builder& code, std::string_view name,
                                          const std::vector<Value>& arguments);

} // namespace skc::lanes
