#pragma once

#include "analysis/effects/effects.h"
#include "analysis/effects/points_to.h"

namespace skc::analysis {

/// A piece of memory, or anything else that a pointer can stand for.
struct Object {
  enum class Kind {
    /// A global or a `static`.
    global,
    /// State inside libc, the standard streams included.
    library,
    state,
    local,
    /// A port, or the elements of its arrays.
    port,
    stack,
    /// From `malloc`, or from any other function that skc cannot see into.
    heap,
    constant,
    function,
  };

  Kind kind;
  /// For messages: `the global 'count'`.
  std::string name = {};
  Location declared = {};
  /// The index in `MemoryModel::stages` of the stage that made it. None for `init` and for globals.
  std::optional<std::size_t> owner = {};
  bool is_per_thread = false;
  /// The memory of `T[]`s, which has the kind of what holds them.
  bool is_elements = false;
  /// Of elements: by anything but `skc_copy`.
  bool is_grown = false;
  /// See `LibcState::warns`.
  bool warns = true;
  /// Of a global or a `static`: its name in C, and whether `#pragma skc threadsafe` names it.
  std::string variable = {};
  bool is_promised = false;
};

/// One copy of a function, for one chain of calls.
struct Activation {
  Activation* caller = nullptr;
  Call call;
  std::optional<std::size_t> owner;
  /// A stage's section or `init`: the user's own text starts here, so no chain shows what is above.
  bool is_section = false;
  /// Runs before the stream.
  bool is_start = false;
  /// Runs within a function that `#pragma skc threadsafe` names.
  bool is_promised = false;

  /// From the section down to here.
  std::vector<Call> calls() const;
};

struct Access {
  enum class Kind { read, write, free };

  Kind kind;
  Node addresses;
  const Activation* activation;
  Location place;
  std::string callee;
  bool by_descriptor = false;
  bool warns = true;
};

/// A pointer or an array that the user's code stores.
struct Assignment {
  Node addresses;
  Node values;
  const Activation* activation;
  Location place;
  bool is_array;
  /// The right side names a port.
  bool names_port;
  /// The array is a part of the struct that is assigned.
  bool is_member;
};

/// For each object, a variable from which it can be reached.
using Holders = std::vector<std::optional<ObjectId>>;

/// All that the C may do to memory, once `graph` is solved.
struct MemoryModel {
  PointsTo graph;
  std::vector<Object> objects;
  std::vector<std::shared_ptr<Activation>> activations;
  std::vector<Access> accesses;
  std::vector<Assignment> assignments;
  std::vector<StageEffects> stages;
  std::set<std::string> libc_functions;
  std::set<std::size_t> real_sizes;
  bool sets_jump_before_stream = false;
  bool sets_jump_in_stream = false;
  /// The program was too large to give each call its own copy of the function.
  bool has_merged_calls = false;

  /// Among the globals and libc's state, a promised one only where there is no other;
  /// and among the `state` and `local` variables.
  Holders global_holders;
  Holders kept_holders;

  /// Sets those two, once `graph` is solved.
  void find_holders();
};

class Promises;

/// It is solved.
std::unique_ptr<MemoryModel> build_memory_model(std::span<const std::unique_ptr<ParsedUnit>> units,
                                                const Program& program, const Variants& variants,
                                                const Promises& promises);

} // namespace skc::analysis
