#pragma once

#include "analysis/checked/program.h"

#include <map>
#include <memory>
#include <set>
#include <span>

namespace skc::analysis {

class ParsedUnit;
struct Variants;

/// Something that outlives an item and that more than one thread could reach.
struct Resource {
  /// For messages: `the global 'count'`, `stdout`.
  std::string name;
  Location declared;
  /// The global or `static` that it is, or that refers to it, if any.
  std::string variable = {};
  bool is_stdout = false;
  bool is_per_thread = false;
  bool is_written_by_init = false;
  /// By a function that `#pragma skc threadsafe` names. The promise does not cover its other users.
  bool is_written_under_promise = false;
  /// Something writes it that deserves a warning.
  bool warns = false;
};

struct Call {
  Location location;
  std::string function;
};

struct Effect {
  std::size_t resource = 0;
  bool writes = false;
  /// For messages: `writes the global 'count'`.
  std::string action;
  /// From the body down to the function that holds `place`.
  std::vector<Call> calls = {};
  Location place;
  /// The function without a body that is called at `place`, if any.
  std::string callee = {};
};

/// What may happen to a `state` variable and its arrays, through whatever pointer.
struct StateAccess {
  /// A place where `@item` or a helper changes them, or what they point to.
  std::optional<Location> item_write;
  /// Its memory may have a second name that outlasts a body, or it may point to other memory that can change.
  bool is_shared = false;
};

/// What the stages that share one analysis do, with one effect for each resource.
struct StageEffects {
  std::vector<std::size_t> stages;
  bool is_threadsafe = false;
  std::vector<Effect> effects = {};
  std::set<std::string> unseen_functions = {};
  /// A library, a global or `malloc`ed memory may hold the address of one of its arrays.
  bool hides_arrays = false;
  /// A body's own array is assigned to a `state` or `local` variable itself; or to other memory that lasts.
  bool assigns_own_array_to_variable = false;
  bool assigns_own_array_elsewhere = false;
  bool uses_errno = false;
  bool can_fail = false;
  bool may_exit_with_success = false;
  bool changes_input_arrays = false;
  /// By the offset of the variable's name.
  std::map<std::size_t, StateAccess> state = {};
};

struct Effects {
  std::vector<Resource> resources;
  std::vector<StageEffects> stages;
  /// As in `Program`.
  bool bypasses_stdio = false;
  bool init_reads_stdin = false;
  bool sets_jumps_only_before_stream = false;
  std::set<std::string> libc_functions;
  std::set<std::size_t> real_sizes;
};

/// Follows every stage through its calls and pointers, and reports port memory that outlives its body.
/// The first unit is the check unit.
Effects find_effects(std::span<const std::unique_ptr<ParsedUnit>> units, const Program& program,
                     const Variants& variants, Diagnostics& diagnostics);

/// Makes stages serial, groups those that share something, and warns.
void apply_effects(const Effects& effects, Program& program, Diagnostics& diagnostics);

} // namespace skc::analysis
