#pragma once

#include "lanes/ir.h"
#include "lanes/packing.h"

namespace skc::lanes {

/// The C for values and operations. In C for vectors, `#` stands for the number of the vector in flight.
class Expressions {
public:
  Expressions(const Function& function, const Packing& packing) : function_(function), packing_(packing) {}

  static std::string scalar_type(Scalar type);
  static std::string vector_type(Scalar type);

  /// A variable's name or a constant, whether it varies or not.
  std::string name(Value value) const;
  /// The value in every lane, if it does not vary.
  std::string vector(Value value) const;
  static std::string splat(Scalar type, const std::string& scalar);
  std::string blend(Scalar type, const std::string& mask, const std::string& set,
                    const std::string& clear) const;

  /// In an array of vectors a truth is a number, 0 or 1, so that each lane has an address.
  static Scalar type_in_memory(Scalar type) { return type == Scalar::boolean ? Scalar::i32 : type; }
  std::string for_memory(Scalar type, const std::string& vector) const;
  std::string from_memory(Scalar type, const std::string& vector) const;

  /// The statement's operation on scalars spelt as in `operands`.
  std::string on_scalars(const Statement& statement, const std::vector<std::string>& operands) const;
  /// Nothing if it has to run lane by lane.
  std::optional<std::string> on_vectors(const Statement& statement) const;
  /// For a read that `is_gather`. The lanes outside `mask` read nothing.
  std::string gather(const Statement& statement, const std::string& mask) const;
  /// For a read that `is_in_step`, whose last subscript is `first` in the first lane.
  std::string load_from(const Statement& statement, const std::string& first) const;

private:
  std::string comparison(Op op, Scalar type, const std::string& left, const std::string& right) const;
  std::string number_of(const std::string& truth, Scalar type) const;
  std::string conversion(Value value, Scalar to) const;
  std::string division(const Statement& statement) const;
  std::string floating_function(const std::string& function, Value value) const;

  const Function& function_;
  const Packing& packing_;
};

} // namespace skc::lanes
