#pragma once

#include "diagnostics/diagnostics.h"
#include "skeleton/term.h"

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace skc {

/// One declared name: a port, a state or local variable, a stage's argument or a param.
struct Variable {
  std::string name;
  /// Where the name stands.
  Location location;
  /// Where the declaration starts.
  Location type_location;
  /// C for this one name, with no initializer or `;`, and `T[]` spelt `SKC_ARRAY(T)`.
  std::string declaration;
  std::optional<Snippet> initializer;
};

/// An input's `initializer` is its default.
struct Port : Variable {
  bool is_input = false;
  bool is_output = false;
};

struct Param : Variable {
  std::string help;
};

/// Seconds.
struct DeclaredCost {
  double t_seq = 0;
  std::optional<double> t_in;
  std::optional<double> t_out;
};

/// One entry of `key(…)`.
struct KeyEntry {
  /// An input port, then members.
  std::vector<std::string> path;
  bool is_reversed = false;
  Location location;
};

struct StageDefinition {
  std::string name;
  Location location;
  std::string documentation;
  std::vector<Variable> arguments;
  /// In written order. A stage written with none has `inout(char[] line)` here.
  std::vector<Port> ports;
  std::vector<Variable> state;
  std::vector<Variable> locals;
  std::vector<KeyEntry> key;
  bool threadsafe = false;
  /// It is the standard library's.
  bool is_standard = false;
  /// skc made it for one `window[n]`. Its arguments are the size and any step, and it has no code. Each name
  /// is both an input port `T` and an output port `T[]`.
  bool is_item_window = false;
  std::optional<DeclaredCost> cost;
  std::optional<Snippet> start;
  Snippet item;
  std::optional<Snippet> merge;
  std::optional<Snippet> end;

  bool is_source() const;
  bool is_sink() const;
  /// A key counts as state.
  bool has_state() const { return is_item_window || !state.empty() || !key.empty(); }
};

/// One leaf of the program's expression.
struct StageUse {
  std::size_t definition = 0;
  std::vector<Snippet> arguments;
  /// As an expression spells it: `Scale(2.0)`.
  std::string label;
  Location location;
};

/// A program and all that it imports, with names resolved and named expressions expanded.
struct Module {
  /// The program's own file first.
  std::vector<const SourceFile*> files;
  /// Those of the standard library.
  std::vector<const SourceFile*> standard_files;
  /// An imported file's come before its importer's.
  std::vector<Snippet> code;
  std::vector<Snippet> init;
  std::vector<Param> params;
  std::vector<std::string> libraries;
  /// The `defaults` strings, split into words.
  std::vector<std::string> default_flags;
  Location defaults_location;
  /// Those that the program uses, and the unused ones of its own file.
  std::vector<StageDefinition> definitions;
  /// The fringe: `expression`'s leaves index it.
  std::vector<StageUse> stages;
  /// Absent when errors left no whole expression; `stages` is then empty, and the C can still be checked.
  std::optional<Term> expression;
};

/// What an editor holds in place of the files at those absolute paths.
using UnsavedTexts = std::map<std::filesystem::path, std::string>;

struct ImportPaths {
  std::filesystem::path stdlib;
  std::vector<std::filesystem::path> include;
  UnsavedTexts unsaved = {};
};

/// Gives all that could be understood, also after errors, so that one run reports many.
Module load_module(const std::filesystem::path& path, const ImportPaths& paths, Diagnostics& diagnostics);

/// The same for text in memory, taken to be the file at `path`.
Module parse_module(const std::filesystem::path& path, const std::string& text, const ImportPaths& paths,
                    Diagnostics& diagnostics);

struct BareExpression {
  Term term;
  /// One for each leaf.
  std::vector<std::string> stage_names;
};

/// An expression whose names need no definitions, for `skc report -e`.
std::optional<BareExpression> parse_bare_expression(const std::string& text, Diagnostics& diagnostics);

} // namespace skc
