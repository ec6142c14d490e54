#pragma once

#include "analysis/clang/parsed_unit.h"

#include <optional>

namespace clang {
class Stmt;
} // namespace clang

namespace skc::analysis {

/// What a call of a function without a body does, besides working on its arguments. Worse comes later.
enum class CallKind {
  /// Nothing, and it does the same each time.
  repeatable,
  /// `skc_fail`, `abort`
  fails,
  exits,
  /// It leaves no trace, but its result or its timing varies: `malloc`, `usleep`, `errno`.
  varies,
  /// All that skc does not know to be harmless.
  has_effect,
};

/// The functions that the program's C calls.
class Callees {
public:
  explicit Callees(std::span<const std::unique_ptr<ParsedUnit>> units) : units_(units) {}

  /// Null unless the program itself defines it.
  const clang::FunctionDecl* definition_of(const clang::FunctionDecl& function) const;
  static CallKind kind_of(const clang::FunctionDecl& function);

  struct Use {
    /// In `root` itself.
    clang::SourceLocation place;
    /// `calls 'time'`
    std::string action;
  };
  /// The first thing that `root` or its helpers do which is worse than `allowed`.
  std::optional<Use> find_worse_than(CallKind allowed, const clang::Stmt* root) const;
  /// Whether `root` or its helpers may fail or exit.
  bool may_end_run(const clang::Stmt* root) const;
  /// Where `root` reaches one of these functions without a body, whose names spaces part.
  std::optional<Use> find_call(const clang::Stmt* root, std::string_view names) const;
  /// Where `root` reaches `skc_sum_add` or `skc_sum_merge`.
  std::optional<Use> find_sum_change(const clang::Stmt* root) const;

private:
  template <typename Describe>
  std::optional<Use> find(const clang::Stmt* root, Describe describe) const;

  std::span<const std::unique_ptr<ParsedUnit>> units_;
};

} // namespace skc::analysis
