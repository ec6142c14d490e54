#pragma once

#include "syntax/errors.h"
#include "syntax/module.h"
#include "syntax/token.h"

#include <unordered_map>
#include <variant>

namespace skc::syntax {

/// An expression as written, with its names not yet looked up.
struct Expression {
  /// `single` is `;(E)` and `group` is `(E)`.
  enum class Kind { name, group, single, farm, composition, pipeline, bracket, tee };

  Kind kind = Kind::name;
  Location location;
  std::string name;
  std::vector<Snippet> arguments;
  /// The name with its arguments, on one line.
  std::string label;
  std::optional<unsigned> width;
  std::vector<Expression> parts;
  /// Of a bracket. Its `n` or its condition is the only argument, and the label.
  BracketKind bracket = BracketKind::map;
  /// Of a use of the name `tee`: what stands between its parentheses.
  std::vector<Token> tee_tokens;
  /// A name that is `window[n]` or `window[n, step]`.
  bool is_item_window = false;
};

/// Stands for a definition with an error in it, so that its uses cause no more.
struct Faulty {};

struct Definition {
  std::string name;
  Location location;
  std::variant<Faulty, StageDefinition, Expression> value;
};

struct Import {
  /// With its extension.
  std::string path;
  /// Written as a bare name.
  bool is_standard = false;
  Location location;
};

struct ParsedFile {
  const SourceFile* source = nullptr;
  std::vector<Import> imports;
  std::vector<Snippet> code;
  std::vector<Snippet> init;
  std::vector<Param> params;
  std::vector<std::string> libraries;
  std::vector<std::string> default_flags;
  Location defaults_location;
  std::vector<Definition> definitions;
  std::unordered_map<std::string, std::size_t> definition_named;
  std::optional<Expression> program;
  /// Some lines could not be parsed.
  bool has_gaps = false;
  /// It has a `map[n]` or a `reduce[n]`.
  bool has_index = false;
  /// An error may have cost it whole definitions or C, so a name that is missing may not be the user's fault.
  bool is_incomplete = false;
  /// Filled in by the loader.
  std::vector<const ParsedFile*> imported;
  bool is_standard = false;
};

/// A word kept for later versions of the language.
bool is_reserved(std::string_view name);

ParsedFile parse(const SourceFile& source, Errors& errors);

/// Whether a use of the name `tee` ends in `> file`.
bool names_a_file(const Expression& use);

/// Reads a use of the name `tee` as the skeleton. The last part of the result is a leaf for `> file`.
std::optional<Expression> parse_tee(const Expression& use, Errors& errors);

} // namespace skc::syntax
