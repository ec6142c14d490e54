#pragma once

#include "syntax/scope.h"

namespace skc::syntax {

struct Leaf {
  const Expression* use = nullptr;
  /// Null where names need no definitions, for `window[n]` and for a tee's file.
  const StageDefinition* stage = nullptr;
};

struct Expansion {
  Term term;
  std::vector<Leaf> leaves;
  /// Left to right, an outer one before those it holds.
  std::vector<const Expression*> brackets;
  std::vector<TeeUse> tees;
};

/// Checks expressions and replaces their names. Sizes are found first, so that nothing past a limit is built.
class Expander {
public:
  enum class Names { defined, free };

  Expander(Names names, std::filesystem::path stdlib, Errors& errors)
      : names_(names), errors_(errors), scopes_(std::move(stdlib), errors) {}

  /// Reports the errors of a named expression, whether or not the program uses it.
  void check(const Definition& definition, const ParsedFile& file);
  /// Gives nothing after an error.
  std::optional<Expansion> expand(const Expression& program, const ParsedFile& file);

private:
  /// What an expression would be once expanded.
  struct Shape {
    bool is_valid = true;
    /// What it is called, if it may not be an operand of `;`.
    const char* parallel_skeleton = nullptr;
    std::size_t stages = 0;
    std::size_t depth = 0;
    std::size_t label_bytes = 0;
    /// Those that written widths ask for.
    std::size_t threads = 0;
    /// The first tee in it.
    const Expression* tee = nullptr;
  };

  /// `depth` counts the brackets and names around the expression. A name that fills a bracket adds no level.
  Shape measure(const Expression& expression, const ParsedFile& file, std::size_t depth, bool fills_bracket);
  Shape measure_name(const Expression& use, const ParsedFile& file, std::size_t depth, bool fills_bracket);
  Shape measure_named(const Binding& binding, Location use, std::size_t depth);
  Shape measure_compound(const Expression& compound, const ParsedFile& file, std::size_t depth);
  bool check_arguments(const Expression& use, const Definition& definition);
  Term build(const Expression& expression, const ParsedFile& file, Expansion& expansion);
  /// What a use of the name `tee` means, if no stage has that name: else `use` itself. Null after an error.
  const Expression* resolve_tee(const Expression& use, const ParsedFile& file);

  Names names_;
  Errors& errors_;
  Scopes scopes_;
  /// Empty while the definition is being measured.
  std::unordered_map<const Definition*, std::optional<Shape>> shapes_;
  std::unordered_map<const Expression*, std::optional<Expression>> tees_;
};

} // namespace skc::syntax
