// The C functions that skc writes around the user's code, as data that is checked before it is printed.
#pragma once

#include <map>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace skc::ir {

/// Finer than C's types, in which most of these are `void*` or `size_t`.
enum class Sort {
  none,
  number,
  flag,
  address,
  null,
  /// One run of a kernel over one batch.
  run,
  /// The variables of each stage of a kernel.
  selves,
  /// An arena.
  region,
  /// A place in the scratch arena. It must be rewound to.
  mark,
  /// A place in the output batch. It must be stored.
  slot,
  /// An `skc_type`.
  descriptor,
  /// A `T[]` as it is sent.
  view,
  /// A pointer to an item, or to one stage's variables.
  record,
  /// A place that holds a value of one of the user's types.
  object,
  /// Of a member of such a value.
  member_name,
  /// An `skc_state`.
  state,
};

struct Type {
  Type(Sort of = Sort::none, std::string spelling = {}) : sort(of), c_type(std::move(spelling)) {}

  Sort sort;
  /// Of an object, or of the struct that a record points to.
  std::string c_type;
  /// A record's members, with their sizes. Records whose sizes agree may stand for each other.
  std::vector<std::pair<std::string, std::size_t>> members;
};

struct Variable {
  std::string name;
  Type type;
};

struct Signature {
  std::string name;
  std::vector<Variable> parameters;
};

struct Expression {
  enum class Kind { variable, constant, member, call };

  Kind kind;
  /// A name, or a constant's C.
  std::string text;
  std::vector<Expression> operands = {};
  /// Of a constant.
  Sort sort = Sort::none;
};

inline Expression variable(std::string name) {
  return {Expression::Kind::variable, std::move(name)};
}
inline Expression constant(Sort sort, std::string text) {
  return {Expression::Kind::constant, std::move(text), {}, sort};
}
inline Expression number(std::size_t value) {
  return constant(Sort::number, std::to_string(value));
}
inline Expression null() {
  return constant(Sort::null, "0");
}
inline Expression member(Expression record, std::string name) {
  return {Expression::Kind::member, std::move(name), {std::move(record)}};
}
/// Of a primitive, or of a function that the unit already has.
inline Expression call(std::string callee, std::vector<Expression> arguments = {}) {
  return {Expression::Kind::call, std::move(callee), std::move(arguments)};
}
inline Expression address_of(Expression object) {
  return call("address of", {std::move(object)});
}

struct Statement;
using Block = std::vector<Statement>;

/// With no value, it makes room for an object or a record.
struct Declare {
  Variable variable;
  std::optional<Expression> value = {};
};

/// Counts from `first` to before `end`, for as long as `condition` holds.
struct Loop {
  std::string counter;
  Expression first;
  Expression end;
  std::optional<Expression> condition;
  Block body;
};

struct If {
  Expression condition;
  Block then;
  Block otherwise;
};

/// C that the user wrote, and the variables that skc has made it name.
struct UserCode {
  std::string text;
  std::vector<std::string> uses = {};
};

/// An output array at the address `port` that grows as if it lay at `owner`. See SKC_OWNER in array.h.
struct Proxy {
  Expression port;
  Expression owner;
};

/// A section of a stage. However it is left, the statements after it run.
struct Body {
  UserCode code;
  /// For each `skc_emit()`.
  Block on_emit;
  /// At its end and at each `SKC_RETURN`, while its variables, to which outputs may point, still live.
  Block on_return;
  std::vector<Proxy> proxies;
  /// For each `skc_close()`.
  Block on_close;
  /// For each `skc_stop()`, which then leaves it.
  Block on_stop;
};

/// An expression stands for its effect.
struct Statement : std::variant<Expression, Declare, Loop, If, UserCode, Body> {
  using variant::variant;
  const variant& kind() const { return *this; }
};

inline void append(Block& block, const Block& more) {
  block.insert(block.end(), more.begin(), more.end());
}

enum class Inlining { unasked, wanted, never };

struct Function {
  Signature signature;
  Block body;
  Inlining inlining = Inlining::unasked;
  /// A number. Only the runtime, and its inline functions, call one that has it.
  std::optional<Expression> result = {};
};

/// An operation of <skc/kernel.h> or of C itself.
struct Primitive {
  Sort result;
  std::vector<Sort> parameters;
  /// With `{0}` for the first argument. Empty for a plain call of its name.
  std::string_view spelling = {};
  /// It uses up the mark or slot that it is given.
  bool closes = false;
};

const Primitive* find_primitive(std::string_view name);

using Signatures = std::map<std::string, Signature, std::less<>>;

/// Throws std::logic_error at the first mistake, which is skc's and never the user's.
void check(const Function& function, const Signatures& callable);

std::string print(const Function& function);

/// The functions of one C file, in the order of their text.
class Unit {
public:
  /// Checks the function, and gives its C.
  std::string define(const Function& function);
  /// The name for a table of function pointers. Throws std::logic_error unless it is defined just so.
  std::string pointer_to(const Signature& expected) const;

private:
  Signatures defined_;
};

} // namespace skc::ir
