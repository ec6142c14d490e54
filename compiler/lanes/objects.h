// C's objects and pointers. A local struct or array becomes one variable for each arithmetic member, and a
// pointer is known while compiling, up to an index.
#pragma once

#include "lanes/arithmetic.h"

#include <memory>

namespace skc::lanes {

struct Shape;
using ShapePtr = std::shared_ptr<const Shape>;

struct Member {
  /// Empty for an anonymous one.
  std::string name;
  ShapePtr shape;
};

/// A C type, as far as lanes care.
struct Shape {
  /// All members of an `overlay`, a union, are numbers of one size. A pointer or a `foreign` type can only
  /// be a part of a global or of an input. A `column` is the `.data` of a group of `window[n]`.
  enum class Kind { number, record, overlay, array, pointer, column, foreign };

  Kind kind = Kind::foreign;
  std::string spelling;
  Number number = {};
  std::vector<Member> members = {};
  ShapePtr element = nullptr;
  /// Of an array. Of a column, the rows from one lane's group to the next, or 0 if only the running program
  /// knows.
  std::size_t length = 0;
  /// It is, or holds, a `T[]`.
  bool has_sequences = false;
};

/// A number that a lane holds bit for bit.
inline bool is_word(const Shape& shape) {
  return shape.kind == Shape::Kind::number && shape.number.bits >= 32;
}

[[noreturn]] void refuse_type(const Shape& shape);

/// An lvalue.
struct Place {
  ShapePtr shape;
  /// `Op::element` for a local; otherwise the operation that reads `path`.
  Op access = Op::element;
  /// Of a local: its first variable, and where it lies in the arrays around it.
  Value first = 0;
  std::optional<Value> index = std::nullopt;
  /// Of anything else: C in which each `@` stands for the next subscript.
  std::string path = {};
  std::vector<Value> subscripts = {};
  std::size_t subscripts_to_pointer = 0;
  bool names_item = false;
  bool is_whole_item = false;
  /// Only an accumulation reads it, to which all NaNs are alike.
  bool is_note = false;
};

struct Pointer {
  /// With an offset, the array or the global pointer that it points into; otherwise the one object.
  Place base;
  std::optional<Value> offset = std::nullopt;
};

class Objects {
public:
  explicit Objects(Builder& code) : code_(code) {}

  Place allocate(const ShapePtr& shape);
  Place member(Place record, std::size_t position) const;
  Place element(const Place& array, std::size_t position);
  Pointer start_of(Place array);
  /// The value of a pointer that is, or is part of, a global or an input.
  Pointer held_in(Place variable, ShapePtr pointee);
  /// Only between types whose every bit a lane holds, and only into a local.
  Pointer reinterpret(const Pointer& pointer, const ShapePtr& pointee);
  Pointer advance(Pointer pointer, Value count);
  Place follow(const Pointer& pointer);

  Value load(const Place& place);
  void store(const Place& place, Value value);
  void copy(const Place& to, const Place& from);
  void clear(const Place& place);

  /// Runs `parts`, which C evaluates in no fixed order, and refuses them if the order matters.
  void unordered(const std::vector<Builder::Code>& parts);

private:
  struct Access {
    Value variable;
    bool writes;
  };

  void allocate_variables(const Shape& shape, std::size_t copies);
  Place element_at(Place array, Value index);
  Place element_of_group(const Place& column, Value offset);
  void for_each_index(std::size_t length, const std::function<void(Value)>& body);

  Builder& code_;
  std::vector<Access> accesses_;
};

} // namespace skc::lanes
