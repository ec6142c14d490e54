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

/// `window(t, …)`. It has a size or a gap, and a step only with a size.
struct WindowClause {
  KeyEntry time;
  std::optional<Snippet> size;
  std::optional<Snippet> step;
  std::optional<Snippet> gap;
  std::optional<Snippet> late;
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
  std::optional<WindowClause> window;
  bool threadsafe = false;
  /// It is the standard library's.
  bool is_standard = false;
  /// skc made it for one `window[n]`. Its arguments are the size and any step, and it has no code. Each name
  /// is both an input port `T` and an output port `T[]`.
  bool is_item_window = false;
  /// It stands for a bracket, and has only ports. An input and an output may have one name.
  bool is_bracket = false;
  /// It stands for the `> file` of a tee, and sends on the items that the tee takes.
  bool writes_tee = false;
  /// It may be first in a `map[n]` or `reduce[n]`, so its initializers, `@start` and `@end` see its inputs.
  bool takes_index = false;
  /// The `window[n]` that takes its type from this stage, and the ports' defaults as those of their elements.
  std::optional<std::size_t> window_with_defaults;
  std::optional<DeclaredCost> cost;
  std::optional<Snippet> start;
  Snippet item;
  std::optional<Snippet> merge;
  std::optional<Snippet> late;
  std::optional<Snippet> end;

  bool is_source() const;
  bool is_sink() const;
  /// A key or a window counts as state.
  bool has_state() const { return is_item_window || !state.empty() || !key.empty() || window; }
};

/// Its initializers, `@start` and `@end` see its inputs.
inline bool sees_ports_at_start(const StageDefinition& stage) {
  return !stage.key.empty() || stage.takes_index;
}

/// One leaf of the program's expression.
struct StageUse {
  std::size_t definition = 0;
  std::vector<Snippet> arguments;
  /// As an expression spells it: `Scale(2.0)`.
  std::string label;
  Location location;
  /// The brackets around it.
  std::size_t depth = 0;
  /// The indices in `Module::brackets` of those that start and that end with it, by their depth.
  std::map<std::size_t, std::size_t> opens = {};
  std::map<std::size_t, std::size_t> closes = {};
  /// How many of its first inputs are the index and the shared ports of the bracket around it.
  std::size_t passed_ports = 0;
  /// It is first in that bracket.
  bool takes_index = false;
};

/// A `map`, `reduce` or `loop`.
struct BracketUse {
  BracketKind kind = BracketKind::map;
  StageRange stages;
  /// The brackets around it.
  std::size_t depth = 0;
  Location location;
  /// Its `n`, or its condition.
  std::optional<Snippet> clause = {};
  /// Its ports are those of this definition.
  std::size_t definition = 0;
  /// The definitions whose input its body takes, and whose output its body sends.
  std::size_t body_input = 0;
  std::size_t body_output = 0;
  /// How many of those outputs only pass on its own index and shared ports.
  std::size_t passed_ports = 0;
  /// It was not written, but is a place where the rules may split a bracket: its output is that of a `map`
  /// that ends with `stages.last`, and its input that of one that starts with the next stage, `stages.first`.
  bool is_split_point = false;

  bool has_index() const { return kind != BracketKind::loop && clause; }
};

struct TeeUse {
  /// The last is the leaf for its file.
  StageRange stages;
  Location location;
  /// The index in `Module::params` of the one that names its file. Without one, that leaf's argument does.
  std::optional<std::size_t> param = {};
  /// The definition whose output goes to the file.
  std::size_t written = 0;
};

/// Two neighbours, each a stage or a bracket, by their definitions.
struct Connection {
  std::size_t sender = 0;
  std::size_t receiver = 0;
  /// Where the receiver is used.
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
  /// Left to right, an outer one before those it holds; then the split points.
  std::vector<BracketUse> brackets;
  std::vector<TeeUse> tees;
  std::vector<Connection> connections;
};

/// The first that the program wrote, if there is one: no `> file` and no `window[n]`.
std::size_t leftmost_stage(const Module& module);
/// An index is left out where a window takes the defaults.
std::vector<const Port*> ports_with_defaults(const Module& module, std::size_t definition);
/// The definition of the outermost bracket that starts with the stage, or else the stage's own.
std::size_t taking_definition(const Module& module, std::size_t stage);
/// Likewise for one that ends with it.
std::size_t sending_definition(const Module& module, std::size_t stage);

bool imports_vecmath(const Module& module);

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
  std::vector<TeeUse> tees = {};
};

/// An expression whose names need no definitions, for `skc report -e`.
std::optional<BareExpression> parse_bare_expression(const std::string& text, Diagnostics& diagnostics);

} // namespace skc
