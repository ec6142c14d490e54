#pragma once

#include "analysis/checked/state.h"
#include "analysis/checked/type.h"
#include "lanes/lane_code.h"
#include "skeleton/parallelism.h"
#include "syntax/module.h"

#include <algorithm>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace skc {

/// How generated C reaches a `state` or `local` variable, which lives in `*skc_self`.
struct KeptVariable {
  TypeId type = 0;
  /// Define the name as a macro around the body. Otherwise replace the tokens at `references`.
  bool by_macro = false;
  /// Offsets in the definition's file, in sections and in later initializers.
  std::vector<std::size_t> references;
  bool is_initialized_to_zero = false;
  /// False only if its initializer names no variable.
  bool initializer_may_use_key = true;
};

/// Offsets in the definition's file of an assignment that is compiled as `skc_copy`.
struct CopyingAssignment {
  std::size_t begin = 0;
  std::size_t equals = 0;
  std::size_t end = 0;
};

struct TokenPlace {
  /// In the definition's file.
  std::size_t offset = 0;
  std::size_t length = 0;
};

/// What the back end needs to know to print one section.
struct SectionFacts {
  std::vector<CopyingAssignment> copying_assignments;
  /// Each `return` that the section's own text spells.
  std::vector<TokenPlace> returns;
  /// There may be others: in a macro, or in a branch of an `#if` that only the C compiler takes.
  bool may_hide_returns = false;
  /// The ports and kept variables whose own address it takes, other than in an array operation.
  std::set<std::string> addressed_variables;
  /// Those that it certainly does not name.
  std::set<std::string> unnamed_variables;
};

/// The arrays in a larger `state` variable are not checked after every item, which would cost too much.
inline constexpr std::size_t largest_checked_variable = 1024;

struct BitRange {
  std::size_t first = 0;
  std::size_t count = 0;
};

/// What Clang found out about `Module::definitions[d]`.
struct CheckedDefinition {
  /// The prelude's `struct skc_in_<d>` and `struct skc_out_<d>`: a member for each port, by its name.
  std::optional<TypeId> input;
  std::optional<TypeId> output;
  /// The parts of `input` that have a default.
  std::vector<BitRange> defaulted;
  /// `state`, then `locals`.
  std::vector<KeptVariable> kept;
  SectionFacts start;
  SectionFacts item;
  SectionFacts merge;
  SectionFacts late;
  SectionFacts end;
  /// After macro expansion.
  bool start_emits = false;
  bool item_emits = false;
  bool end_emits = false;
  bool drops = false;
  /// It calls `skc_close()`.
  bool closes = false;
  /// It calls `skc_stop()`.
  bool stops = false;
  /// It reaches `skc_input` or `skc_file_number`.
  bool reads_origin = false;
  /// False if `@item` never emits, and every way through it drops or fails.
  bool item_sends = true;
  /// A `state` variable holds a raw pointer, so a copy cannot leave its process.
  bool state_has_pointers = false;
  std::vector<KeyPart> key;
  /// An initializer, `@start` or `@item` reads `skc_window`.
  bool reads_window_before_end = false;
  /// False only if `@item` and its helpers call no library, follow no pointer, index nothing and divide by
  /// constants only.
  bool may_fault = true;
  /// False only if `@item` and its helpers grow no array, and call nothing that might.
  bool may_allocate = true;
  /// Its initializers, `@start` or `@end` name an input.
  bool reads_inputs_early = false;
};

struct ItemWindow {
  /// With each param at its default, or else guesses.
  double size = 1;
  double step = 1;
  /// Zero if it depends on a param, or is large.
  std::uint64_t constant_step = 0;
  /// No later stage changes a group's arrays, so they need not be copies.
  bool sends_views = false;
};

/// What Clang and LLVM found out about `Module::stages[i]`.
struct CheckedStage {
  Parallelism parallelism;
  /// Functions it reaches whose bodies skc cannot see, other than libc's.
  std::vector<std::string> assumed_threadsafe;
  /// Seconds for each item it takes; for a source, for each it emits. Never zero.
  double estimated_seconds = 1e-6;
  /// The part of that spent asleep or waiting, not computing.
  double estimated_wait_seconds = 0;
  /// False if the estimate rests on a guessed trip count or on a call that skc cannot see into.
  bool estimate_is_bounded = false;
  /// Changes with the stage's code, its arguments or a function it calls; not with comments or layout.
  std::string fingerprint;
  LaneCode lanes;
  /// The addresses of its arrays are stored only on the stack, in its variables or in other arrays.
  bool has_traceable_arrays = false;
  /// It assigns a body's own array to something that outlives the body, so such arrays are made to last.
  bool keeps_own_arrays = false;
  bool uses_errno = false;
  bool may_change_input_arrays = true;
  /// Of `window[n]`.
  std::optional<ItemWindow> item_window;
  /// It has hidden state or is in a serial group, so no key or merge makes it parallel.
  bool must_keep_order = false;
  /// It may call `skc_fail`, or a function that ends the process.
  bool can_fail = false;
  /// If it is first in a `map[n]` or `reduce[n]`, all its inputs: the index and the shared ports. Else 0.
  std::size_t shared_ports = 0;
  MergeFinding merge;

  bool is_serial() const { return !may_replicate(parallelism); }
};

/// What Clang found out about `Module::brackets[b]`.
struct CheckedBracket {
  struct Output {
    enum class How {
      /// A field of the bracket's input.
      shared,
      // The rest are from a field of what its body sends.
      gathered,
      /// An array already, so the elements' arrays are put end to end.
      joined,
      single,
    };

    How how = How::single;
    std::size_t from = 0;
  };

  /// One for each field of its output.
  std::vector<Output> outputs;
};

struct AssumedMacro {
  std::string name;
  bool is_defined = false;
  /// Its text, if that is one number and a condition uses it.
  std::string number = {};
};

/// A checked program: all that the optimiser and the back end need, free of Clang.
struct Program {
  Module module;
  std::vector<Type> types;
  /// The C that follows `#include <skc/stage.h>`, with `#line` marks: the standard headers, each param as a
  /// `static` variable with no initializer, the `code` blocks, the `SKC_ARRAY` types and the port structs.
  /// For each bracket `b` with a clause it ends with `skc_clause_<b>`, which takes a pointer to the bracket's
  /// input and gives `n` as a `long double`, or to a loop's output and gives its condition.
  /// `libc_guard_begin` goes before that include, and `libc_guard_end` between it and the prelude.
  std::string prelude;
  std::string libc_guard_begin;
  std::string libc_guard_end;
  /// The prelude declares `static const skc_type skc_nested_<k>;` for each of these element types, which
  /// hold arrays themselves. The back end defines them.
  std::vector<TypeId> nested_elements;
  std::vector<TypeId> param_types;
  std::vector<CheckedDefinition> definitions;
  std::vector<CheckedStage> stages;
  std::vector<CheckedBracket> brackets;
  /// Runs of two or more stages that take each item through together, in one thread. Disjoint, in order. All
  /// their stages are serial.
  std::vector<StageRange> serial_groups;
  /// The first stage that writes stdout. A serial group runs from it to the last stage.
  std::optional<std::size_t> first_stdout_writer;
  /// Two runs in one process would share something that a stage writes.
  bool has_hidden_state = false;
  /// A stage writes a `_Thread_local` without `threadsafe`, so `init` and all stages keep to one thread.
  bool needs_one_thread = false;
  /// A stage writes to stdout other than through stdio's byte buffer.
  bool bypasses_stdio = false;
  /// Some call does not take its stream's lock, so no other thread may flush stdout.
  bool uses_unlocked_stdio = false;
  bool init_reads_stdin = false;
  /// It calls `setjmp`, but only in `init` or `@start`, which have ended when an item runs.
  bool sets_jumps_only_before_stream = false;
  /// The functions and variables with external linkage that the prelude defines and no extra `.c` file uses;
  /// and those of them that libc defines too.
  std::vector<std::string> external_definitions;
  std::vector<std::string> libc_namesakes;
  /// Those that the stages and `init` call.
  std::set<std::string> libc_functions;
  /// The sizes of the floating-point types that they compute with.
  std::set<std::size_t> real_sizes;
  /// Lanes are made from the C as Clang saw it, so they may run only if the C compiler agrees on these.
  std::vector<AssumedMacro> assumed_macros;
  /// Every header that the C includes.
  std::vector<std::string> headers;
};

inline const StageDefinition& definition_of(const Program& program, std::size_t stage) {
  return program.module.definitions[program.module.stages[stage].definition];
}

inline const CheckedDefinition& checked_definition_of(const Program& program, std::size_t stage) {
  return program.definitions[program.module.stages[stage].definition];
}

/// The definitions whose input and output are the program's.
inline std::size_t input_definition(const Program& program) {
  return taking_definition(program.module, 0);
}

inline std::size_t output_definition(const Program& program) {
  return sending_definition(program.module, program.module.stages.size() - 1);
}

/// Whether what the stage sends goes to the next, or to the output, with no bracket or tee between.
inline bool sends_directly(const Program& program, std::size_t stage) {
  const Module& module = program.module;
  return module.stages[stage].closes.empty() &&
         (stage + 1 == module.stages.size() || module.stages[stage + 1].opens.empty()) &&
         std::ranges::none_of(module.tees, [&](const TeeUse& tee) {
           return tee.stages.first == stage + 1 || tee.stages.last == stage + 1;
         });
}

/// The `window[n]` whose groups are the stage's items, or null.
inline const ItemWindow* window_before(const Program& program, std::size_t stage) {
  if (stage == 0 || !sends_directly(program, stage - 1))
    return nullptr;
  const std::optional<ItemWindow>& window = program.stages[stage - 1].item_window;
  return window ? &*window : nullptr;
}

/// Of a written `@merge`. Null if it can run.
inline const char* why_merge_never_runs(const Program& program, std::size_t stage) {
  const CheckedDefinition& checked = checked_definition_of(program, stage);
  if (checked.closes)
    return "the stage can close a copy";
  if (checked.stops)
    return "the stage can stop";
  if (checked.start_emits)
    return "the stage emits in @start";
  if (const auto& window = definition_of(program, stage).window;
      window && window->gap && checked.reads_window_before_end)
    return "the stage reads a session's skc_window before @end";
  if (!checked.input)
    return "the stage is a source";
  return program.stages[stage].must_keep_order ? "hidden state keeps the stage serial" : nullptr;
}

/// Also looks inside anonymous members. The offset is from the start of `structure`.
inline std::optional<Field> find_field(const Program& program, TypeId structure, const std::string& name) {
  for (const Field& field : program.types[structure].fields) {
    if (field.name == name)
      return field;
    if (std::optional<Field> inner =
            field.name.empty() ? find_field(program, field.type, name) : std::nullopt) {
      inner->offset += field.offset;
      return inner;
    }
  }
  return std::nullopt;
}

} // namespace skc
