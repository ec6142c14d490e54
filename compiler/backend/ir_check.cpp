#include "backend/ir.h"

#include <fmt/core.h>

#include <algorithm>
#include <ranges>
#include <stdexcept>
#include <utility>

namespace skc::ir {
namespace {

bool must_be_closed(const Variable& variable) {
  return variable.type.sort == Sort::mark || variable.type.sort == Sort::slot;
}

bool fits(const Type& given, const Type& wanted) {
  if (wanted.sort == Sort::address)
    return given.sort == Sort::address || given.sort == Sort::null || given.sort == Sort::record;
  if (wanted.sort != Sort::record)
    return given.sort == wanted.sort;
  // A primitive names no struct, and takes any.
  return given.sort == Sort::null ||
         (given.sort == Sort::record &&
          (wanted.c_type.empty() ||
           std::ranges::equal(std::views::values(given.members), std::views::values(wanted.members))));
}

class Checker {
public:
  Checker(const Function& function, const Signatures& callable) : function_(function), callable_(callable) {}

  void run() {
    if (callable_.contains(function_.signature.name))
      refuse("it is defined twice");
    Block body = function_.body;
    if (function_.result)
      body.emplace_back(Declare{{"the result", Sort::number}, function_.result});
    check_block(body, function_.signature.parameters);
  }

  void operator()(const Expression& expression) {
    if (type_of(expression).sort != Sort::none)
      refuse(fmt::format("the value of '{}' is dropped", expression.text));
  }

  void operator()(const Declare& statement) {
    const auto& [name, type] = statement.variable;
    if (!statement.value && type.sort != Sort::object && type.sort != Sort::record)
      refuse(fmt::format("'{}' has no value", name));
    if (statement.value) {
      // Only here does plain memory become a record.
      const Type given = type_of(*statement.value);
      if (!fits(given, type) && !(given.sort == Sort::address && type.sort == Sort::record))
        refuse(fmt::format("the value of '{}' is of another type", name));
    }
    declare(statement.variable);
  }

  void operator()(const Loop& loop) {
    expect(loop.first, Sort::number, "a loop's start");
    expect(loop.end, Sort::number, "a loop's end");
    declare({loop.counter, Sort::number});
    if (loop.condition)
      expect(*loop.condition, Sort::flag, "a loop's condition");
    check_block(loop.body);
    scope_.pop_back();
  }

  void operator()(const If& choice) {
    expect(choice.condition, Sort::flag, "a condition");
    check_block(choice.then);
    check_block(choice.otherwise);
  }

  void operator()(const UserCode& code) {
    for (const std::string& name : code.uses)
      find(name);
  }

  void operator()(const Body& body) {
    // Its label and its macros have fixed names.
    if (std::exchange(has_body_, true))
      refuse("it has two bodies");
    (*this)(body.code);
    is_in_body_ = true;
    check_block(body.on_emit);
    check_block(body.on_return);
    check_block(body.on_close);
    check_block(body.on_stop);
    for (const Proxy& proxy : body.proxies) {
      expect(proxy.port, Sort::address, "a proxy's port");
      expect(proxy.owner, Sort::address, "a proxy's owner");
    }
    is_in_body_ = false;
  }

private:
  [[noreturn]] void refuse(const std::string& why) const {
    throw std::logic_error(
        fmt::format("the generated function {} is wrong: {}", function_.signature.name, why));
  }

  void check_block(const Block& block, const std::vector<Variable>& parameters = {}) {
    const std::size_t outer_start = std::exchange(block_start_, scope_.size());
    for (const Variable& parameter : parameters)
      declare(parameter);
    for (const Statement& statement : block)
      std::visit(*this, statement.kind());
    if (const auto open = last_open(); open != scope_.end())
      refuse(
          fmt::format("'{}' is never {}", open->name, open->type.sort == Sort::mark ? "rewound" : "stored"));
    scope_.resize(std::exchange(block_start_, outer_start));
  }

  /// The newest mark or slot of the innermost block.
  std::vector<Variable>::iterator last_open() {
    for (std::size_t i = scope_.size(); i-- > block_start_;)
      if (must_be_closed(scope_[i]))
        return scope_.begin() + static_cast<std::ptrdiff_t>(i);
    return scope_.end();
  }

  /// An inner block may run never, or many times, so it closes only what it opened.
  void close(const Expression& argument) {
    const auto open = last_open();
    if (open == scope_.end() || open->name != argument.text)
      refuse(fmt::format("'{}' is closed out of turn", argument.text));
    open->type = Sort::none;
  }

  void declare(const Variable& variable) {
    if (std::ranges::count(scope_, variable.name, &Variable::name) > 0)
      refuse(fmt::format("'{}' is declared twice", variable.name));
    scope_.push_back(variable);
  }

  const Type& find(const std::string& name) const {
    const auto found = std::ranges::find(scope_, name, &Variable::name);
    if (found == scope_.end())
      refuse(fmt::format("'{}' is not declared", name));
    if (found->type.sort == Sort::none)
      refuse(fmt::format("'{}' is used after it is closed", name));
    if (is_in_body_ && !name.starts_with("skc_"))
      refuse(fmt::format("'{}' is used within the body, which may hide that name", name));
    return found->type;
  }

  Type expect(const Expression& expression, const Type& wanted, std::string_view role) {
    Type given = type_of(expression);
    if (!fits(given, wanted))
      refuse(fmt::format("'{}' does not fit as {}", expression.text, role));
    return given;
  }

  Type type_of(const Expression& expression) {
    switch (expression.kind) {
    case Expression::Kind::variable:
      return find(expression.text);
    case Expression::Kind::constant:
      return expression.sort;
    case Expression::Kind::member:
      for (const auto& member : type_of(expression.operands.at(0)).members)
        if (member.first == expression.text)
          return Sort::object;
      refuse(fmt::format("'{}' has no member '{}'", expression.operands[0].text, expression.text));
    case Expression::Kind::call:
      break;
    }
    return result_of(expression);
  }

  Type result_of(const Expression& call) {
    const Primitive* primitive = find_primitive(call.text);
    std::vector<Type> wanted;
    if (primitive)
      wanted.assign(primitive->parameters.begin(), primitive->parameters.end());
    else if (const auto callee = callable_.find(call.text); callee != callable_.end())
      std::ranges::transform(callee->second.parameters, std::back_inserter(wanted), &Variable::type);
    else
      refuse(fmt::format("'{}' is called before it is defined", call.text));
    if (call.operands.size() != wanted.size())
      refuse(fmt::format("'{}' takes {} arguments, not {}", call.text, wanted.size(), call.operands.size()));
    for (std::size_t i = 0; i < wanted.size(); ++i)
      wanted[i] = expect(call.operands[i], wanted[i], fmt::format("argument {} of '{}'", i + 1, call.text));
    if (!primitive)
      return Sort::none;
    if (primitive->closes)
      close(call.operands.back());
    return primitive->result == Sort::record ? wanted.front() : primitive->result;
  }

  const Function& function_;
  const Signatures& callable_;
  std::vector<Variable> scope_;
  std::size_t block_start_ = 0;
  bool has_body_ = false;
  bool is_in_body_ = false;
};

} // namespace

void check(const Function& function, const Signatures& callable) {
  Checker(function, callable).run();
}

std::string Unit::define(const Function& function) {
  check(function, defined_);
  defined_.emplace(function.signature.name, function.signature);
  return print(function);
}

std::string Unit::pointer_to(const Signature& expected) const {
  const auto found = defined_.find(expected.name);
  if (found == defined_.end() || !std::ranges::equal(found->second.parameters, expected.parameters, fits,
                                                     &Variable::type, &Variable::type))
    throw std::logic_error(fmt::format("a table points to {}, which is not defined so", expected.name));
  return expected.name;
}

} // namespace skc::ir
