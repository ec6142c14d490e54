// What the stages' effects mean for the way they may run.
#include "analysis/effects/brackets.h"
#include "analysis/effects/effects.h"
#include "analysis/effects/libc.h"
#include "analysis/effects/tees.h"

#include <algorithm>
#include <fmt/format.h>
#include <map>

namespace skc::analysis {
namespace {

/// The stages, other than `threadsafe` ones, that touch one resource.
struct Users {
  std::set<std::size_t> stages;
  std::optional<std::size_t> first_writer;
};

class Serialiser {
public:
  Serialiser(const Effects& effects, Program& program, Diagnostics& diagnostics)
      : effects_(effects), program_(program), diagnostics_(diagnostics), users_(effects.resources.size()) {}

  void run() {
    for (std::size_t i = 0; i < program_.stages.size(); ++i)
      if (!program_.stages[i].is_serial())
        replicable_.insert(i);
    for (const StageEffects& analysed : effects_.stages)
      for (const std::size_t stage : analysed.stages)
        count(analysed, stage);
    for (const StageEffects& analysed : effects_.stages)
      for (const std::size_t stage : analysed.stages)
        if (!definition_of(program_, stage).threadsafe)
          serialise(analysed, stage);
    form_groups();
    for (const StageRange group : program_.serial_groups)
      for (std::size_t i = group.first; i <= group.last; ++i)
        program_.stages[i].must_keep_order = true;
    group_tees_with_exits(effects_, program_);
    serialise_brackets(program_);
  }

private:
  void count(const StageEffects& analysed, std::size_t stage) {
    program_.stages[stage].assumed_threadsafe.assign(analysed.unseen_functions.begin(),
                                                     analysed.unseen_functions.end());
    if (definition_of(program_, stage).threadsafe)
      return;
    for (const Effect& effect : analysed.effects) {
      Users& users = users_[effect.resource];
      users.stages.insert(stage);
      if (effect.writes)
        users.first_writer = std::min(users.first_writer.value_or(stage), stage);
    }
  }

  bool is_hidden_state(std::size_t index) const {
    const Resource& resource = effects_.resources[index];
    return users_[index].first_writer || resource.is_written_under_promise ||
           (resource.is_per_thread && resource.is_written_by_init);
  }

  /// Whether it also takes parallelism from other stages.
  bool affects_others(const Effect& effect, std::size_t stage) const {
    const Resource& resource = effects_.resources[effect.resource];
    return users_[effect.resource].stages.size() > 1 || (resource.is_per_thread && !replicable_.empty()) ||
           (resource.is_stdout && replicable_.upper_bound(stage) != replicable_.end());
  }

  void serialise(const StageEffects& analysed, std::size_t stage) {
    const bool is_serial_anyway = !replicable_.contains(stage);
    const StageDefinition& definition = definition_of(program_, stage);
    const bool loses_nothing =
        is_serial_anyway && program_.module.stages[stage].depth == 0 &&
        (definition.is_sink() || (definition.key.empty() && !definition.window && !definition.merge));
    program_.stages[stage].must_keep_order = std::ranges::any_of(
        analysed.effects, [&](const Effect& effect) { return is_hidden_state(effect.resource); });
    std::vector<const Effect*> causes;
    for (const Effect& effect : analysed.effects)
      if (is_hidden_state(effect.resource) && (!loses_nothing || affects_others(effect, stage)))
        causes.push_back(&effect);
    if (causes.empty())
      return;
    std::ranges::stable_sort(causes, std::greater(), [&](const Effect* effect) {
      return std::tuple(effects_.resources[effect->resource].warns, effect->writes,
                        affects_others(*effect, stage));
    });
    if (!is_serial_anyway)
      program_.stages[stage].parallelism = Serial{Serial::HasHiddenState{describe(*causes.front())}};
    std::erase_if(causes, [&](const Effect* effect) { return !effects_.resources[effect->resource].warns; });
    if (!causes.empty() &&
        warned_.emplace(program_.module.stages[stage].definition, causes.front()->resource).second)
      warn(stage, causes, loses_nothing);
  }

  std::string describe(const Effect& effect) const {
    if (effect.writes)
      return effect.action;
    if (effects_.resources[effect.resource].is_written_under_promise)
      return effect.action + ", which a function that is promised to be threadsafe writes";
    const std::optional<std::size_t> writer = users_[effect.resource].first_writer;
    return writer ? fmt::format("{}, which '{}' writes", effect.action, definition_of(program_, *writer).name)
                  : effect.action + ", which init sets for its own thread only";
  }

  std::string chain(std::size_t stage, const Effect& effect) const {
    std::string text = definition_of(program_, stage).name;
    for (const Call& call : effect.calls)
      text += " -> " + call.function;
    return effect.callee.empty() ? text : text + " -> " + effect.callee;
  }

  void warn(std::size_t stage, const std::vector<const Effect*>& causes, bool is_serial_anyway) {
    constexpr std::size_t most_causes = 4;
    const StageDefinition& definition = definition_of(program_, stage);
    const auto origin = [&](const Effect& effect) {
      const Location place = effect.calls.empty() ? effect.place : effect.calls.front().location;
      return place.file ? place : definition.location;
    };
    const auto with_chain = [&](const Effect& effect) {
      return effect.calls.empty() && effect.callee.empty()
                 ? describe(effect)
                 : fmt::format("{} (call chain: {})", describe(effect), chain(stage, effect));
    };
    const Effect& first = *causes.front();
    Diagnostic& warning =
        diagnostics_.report(DiagnosticId::hidden_state, origin(first),
                            fmt::format("'{}' {}: it {}", definition.name,
                                        is_serial_anyway ? "is kept in one serial group with other stages"
                                                         : "is kept serial and in order",
                                        with_chain(first)));
    for (std::size_t c = 1; c < first.calls.size(); ++c)
      warning.note(first.calls[c].location,
                   fmt::format("'{}' calls '{}' here", first.calls[c - 1].function, first.calls[c].function));
    if (!first.calls.empty())
      warning.note(first.place, fmt::format("'{}' {} here", first.calls.back().function, first.action));
    explain_group(stage, first, warning);
    for (std::size_t c = 1; c < std::min(causes.size(), most_causes); ++c) {
      warning.note(origin(*causes[c]), "it also " + with_chain(*causes[c]));
      explain_group(stage, *causes[c], warning);
    }
    warning.note(
        {}, effects_.resources[first.resource].is_stdout
                ? "send the text through an out port, or write to stderr; 'state' and 'local' hold what a "
                  "stage keeps, and 'threadsafe' promises that the order does not matter"
                : "declare it in 'state' if results depend on earlier items, or in 'local' if it is scratch "
                  "for each replica; or mark the stage 'threadsafe' to promise that it is safe in parallel");
    if (const std::vector<std::string> names = names_to_promise(causes); !names.empty())
      warning.note({}, fmt::format("if that C is safe on several threads and in any order, '#pragma skc "
                                   "threadsafe {}' promises it for {} alone",
                                   fmt::join(names, " "), names.size() == 1 ? "that name" : "those names"));
  }

  /// The narrowest promise that answers all the causes. None if one of them is in the body itself.
  std::vector<std::string> names_to_promise(const std::vector<const Effect*>& causes) const {
    std::vector<std::string> names;
    for (const Effect* cause : causes) {
      const Resource& resource = effects_.resources[cause->resource];
      if (cause->calls.empty() || resource.is_stdout)
        return {};
      const std::string& name = resource.variable.empty() ? cause->calls.front().function : resource.variable;
      if (std::ranges::count(names, name) == 0)
        names.push_back(name);
    }
    return names;
  }

  void explain_group(std::size_t stage, const Effect& effect, Diagnostic& warning) const {
    const Resource& resource = effects_.resources[effect.resource];
    const std::set<std::size_t>& users = users_[effect.resource].stages;
    if (resource.is_per_thread) {
      warning.note(resource.declared, "each thread has its own, so the whole program runs on one thread");
    } else if (users.size() > 1) {
      const std::size_t other = *users.rbegin() == stage ? *users.begin() : *users.rbegin();
      warning.note(
          program_.module.stages[other].location,
          fmt::format("{}'{}' shares {}, so the two and all stages between them run as one serial group",
                      &definition_of(program_, other) == &definition_of(program_, stage) ? "another use of "
                                                                                         : "",
                      definition_of(program_, other).name, resource.name));
    }
    if (resource.name == standard_input && !definition_of(program_, 0).is_source())
      warning.note(
          {}, "give the program its own input as files: on stdin, the two would take each other's bytes");
    if (resource.is_stdout && stage + 1 < program_.stages.size())
      warning.note(
          {}, "all later stages and the output run in one serial group with it, to keep the bytes in order");
  }

  void form_groups() {
    std::multimap<std::size_t, std::pair<std::size_t, std::size_t>> spans;
    for (std::size_t r = 0; r < users_.size(); ++r) {
      const Resource& resource = effects_.resources[r];
      const Users& users = users_[r];
      if (users.stages.empty() || !is_hidden_state(r))
        continue;
      program_.has_hidden_state = true;
      program_.needs_one_thread |= resource.is_per_thread;
      if (resource.is_stdout)
        program_.first_stdout_writer = *users.stages.begin();
      const bool runs_to_end = resource.is_stdout || resource.is_per_thread;
      spans.insert({resource.is_per_thread ? 0 : *users.stages.begin(),
                    {runs_to_end ? program_.stages.size() - 1 : *users.stages.rbegin(), r}});
    }
    std::vector<StageRange>& groups = program_.serial_groups;
    for (const auto& [first, span] : spans) {
      const auto [last, resource] = span;
      if (first == last)
        continue;
      const bool overlaps = !groups.empty() && first <= groups.back().last;
      for (std::size_t i = overlaps ? groups.back().last : first; i <= last; ++i)
        if (!program_.stages[i].is_serial())
          program_.stages[i].parallelism = Serial{reason_for_bystander(resource)};
      if (overlaps)
        groups.back().last = std::max(groups.back().last, last);
      else
        groups.push_back({first, last});
    }
  }

  Serial::Reason reason_for_bystander(std::size_t index) const {
    const Resource& resource = effects_.resources[index];
    const std::string& first = definition_of(program_, *users_[index].stages.begin()).name;
    if (resource.is_stdout)
      return Serial::FollowsStdoutWriter{first};
    if (resource.is_per_thread)
      return Serial::KeptOnOneThread{first, resource.name};
    return Serial::StandsBetweenSharers{first, definition_of(program_, *users_[index].stages.rbegin()).name,
                                        resource.name};
  }

  const Effects& effects_;
  Program& program_;
  Diagnostics& diagnostics_;
  std::vector<Users> users_;
  /// The stages that only their effects could make serial.
  std::set<std::size_t> replicable_;
  std::set<std::pair<std::size_t, std::size_t>> warned_;
};

} // namespace

void apply_effects(const Effects& effects, Program& program, Diagnostics& diagnostics) {
  Serialiser(effects, program, diagnostics).run();
  program.bypasses_stdio = effects.bypasses_stdio;
  program.init_reads_stdin = effects.init_reads_stdin;
  program.sets_jumps_only_before_stream = effects.sets_jumps_only_before_stream;
  program.libc_functions = effects.libc_functions;
  program.real_sizes = effects.real_sizes;
  for (const StageEffects& analysed : effects.stages) {
    for (const std::size_t index : analysed.stages) {
      const CheckedDefinition& checked = checked_definition_of(program, index);
      CheckedStage& stage = program.stages[index];
      stage.uses_errno = analysed.uses_errno;
      stage.can_fail = analysed.can_fail;
      stage.may_change_input_arrays = analysed.changes_input_arrays;
      // A raw pointer to an array may wait in a batch.
      stage.has_traceable_arrays =
          !analysed.hides_arrays && !(checked.output && program.types[*checked.output].has_pointers);
      const bool has_unchecked_variable =
          std::ranges::any_of(checked.kept, [&](const KeptVariable& variable) {
            const Type& type = program.types[variable.type];
            return type.has_sequences && type.size > largest_checked_variable;
          });
      stage.keeps_own_arrays = analysed.assigns_own_array_elsewhere ||
                               (analysed.assigns_own_array_to_variable && has_unchecked_variable);
    }
  }
}

} // namespace skc::analysis
