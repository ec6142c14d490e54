// The order of the analyses.
#include "analysis/analyse.h"

#include "analysis/clang/assembler_files.h"
#include "analysis/clang/conditions.h"
#include "analysis/clang/linkage.h"
#include "analysis/effects/effects.h"
#include "analysis/estimates/estimates.h"
#include "analysis/estimates/fingerprints.h"
#include "analysis/lane_accumulations.h"
#include "analysis/rules/adjust.h"
#include "analysis/rules/bodies.h"
#include "analysis/rules/brackets.h"
#include "analysis/rules/messages.h"
#include "analysis/rules/openmp.h"
#include "analysis/rules/port_defaults.h"
#include "analysis/rules/section_facts.h"
#include "analysis/state/found_merges.h"
#include "analysis/state/input_places.h"
#include "analysis/state/item_windows.h"
#include "analysis/state/keys.h"
#include "analysis/state/parallelism.h"
#include "analysis/state/windows.h"
#include "analysis/state/written_merges.h"
#include "analysis/types/ports.h"
#include "analysis/types/types.h"
#include "lanes/vectorise.h"
#include "syntax/braces.h"

#include <algorithm>
#include <fmt/core.h>

namespace skc {
namespace {

using namespace analysis;

/// Most programs need one parse. Each further one applies what the last found, which can uncover more.
std::unique_ptr<ParsedUnit> parse_until_settled(const Module& module, const Variants& variants,
                                                Dialect dialect, const AnalysisOptions& options,
                                                Adjustments& adjustments, ForeignFiles& files) {
  constexpr int most_parses = 8;
  for (int parses = 1;; ++parses) {
    auto unit = std::make_unique<ParsedUnit>(check_unit(module, variants, adjustments),
                                             adjustments.hidden_names, dialect, options, files);
    if (parses == most_parses || !adjust(*unit, module, adjustments))
      return unit;
  }
}

/// gcc's dialect is only the second try, since it takes other `#if` branches and has no lanes.
template <typename Parse>
std::unique_ptr<ParsedUnit> parse_in_best_dialect(Parse parse) {
  std::unique_ptr<ParsedUnit> unit = parse(Dialect::clang);
  if (unit->has_errors())
    if (std::unique_ptr<ParsedUnit> other = parse(Dialect::gcc); other->error_count() < unit->error_count())
      return other;
  return unit;
}

Parallelism declared_parallelism(const StageDefinition& definition, const CheckedDefinition& checked) {
  if (definition.is_source())
    return Serial{Serial::IsSource{}};
  if (definition.is_sink())
    return Serial{Serial::IsSink{}};
  if (definition.has_state())
    return Serial{Serial::HasState{}};
  if (checked.start_emits)
    return Serial{Serial::EmitsAtStart{}};
  if (checked.end_emits)
    return Serial{Serial::EmitsAtEnd{}};
  return Stateless{};
}

std::vector<std::string> headers_of(const std::vector<std::unique_ptr<ParsedUnit>>& units,
                                    const Adjustments& adjustments) {
  std::set<std::string> headers;
  for (const auto& unit : units) {
    for (const Inclusion& inclusion : unit->inclusions)
      headers.insert(inclusion.path);
    headers.merge(assembler_files(*unit));
  }
  for (const auto& [file, edits] : adjustments.edits)
    for (const auto& [offset, edit] : edits)
      if (edit.header)
        headers.insert(edit.header->path());
  return {headers.begin(), headers.end()};
}

/// Uses of a stage with the same arguments share one function.
void find_lanes(std::span<const std::unique_ptr<ParsedUnit>> units, const Variants& variants,
                const AnalysisOptions& options, Program& program) {
  const ParsedUnit& unit = *units.front();
  std::vector<std::optional<LaneCode>> found(variants.first_stage.size());
  const std::optional<std::vector<AssumedMacro>> macros = assumed_macros(unit);
  program.assumed_macros = macros.value_or(std::vector<AssumedMacro>());
  for (std::size_t i = 0; i < program.stages.size(); ++i) {
    const std::size_t d = program.module.stages[i].definition;
    const std::size_t variant = variants.of_stage[i];
    CheckedStage& stage = program.stages[i];
    lanes::CheckedItem item{unit.function(function_name(Section::item, d)),
                            unit.function(use_function_name(variant)), fmt::format("skc_in_{}", d),
                            fmt::format("skc_out_{}", d)};
    const bool only_accumulates = describe_accumulations(units, program, i, item);
    if (!only_accumulates &&
        (!is_stateless(stage.parallelism) || !program.module.definitions[d].locals.empty())) {
      stage.lanes.obstacle = stage.is_serial()                 ? "it is serial"
                             : is_stateless(stage.parallelism) ? "it has local scratch"
                                                               : "it has state";
      continue;
    }
    if (unit.dialect() == Dialect::gcc) {
      stage.lanes.obstacle = "the program uses an extension that only gcc has";
      continue;
    }
    if (options.heeds_openmp_pragmas && unit.openmp_pragma.isValid()) {
      stage.lanes.obstacle = "the program has OpenMP pragmas";
      continue;
    }
    if (!macros) {
      stage.lanes.obstacle = "an #if of the program asks what the compiler supports";
      continue;
    }
    if (const ItemWindow* window = window_before(program, i); window && program.module.stages[i].depth == 0) {
      item.window_step = window->constant_step;
      stage.lanes = lanes::vectorise(item, fmt::format("skc_lanes_of_groups_{}", i));
      continue;
    }
    if (program.module.stages[i].takes_index) {
      item.takes_indices = true;
      stage.lanes = lanes::vectorise(item, fmt::format("skc_lanes_of_indices_{}", i));
      continue;
    }
    if (!found[variant])
      found[variant] = lanes::vectorise(item, fmt::format("skc_lanes_{}", variant));
    stage.lanes = *found[variant];
  }
}

} // namespace

std::optional<Program> analyse(Module module, const AnalysisOptions& options, Diagnostics& diagnostics) {
  Program program;
  program.module = std::move(module);
  program.definitions.resize(program.module.definitions.size());
  program.stages.resize(program.module.stages.size());
  const Variants variants(program.module);
  std::map<Dialect, Adjustments> adjustments_in;
  ForeignFiles files(diagnostics);
  Reporter reporter(diagnostics);

  std::vector<std::unique_ptr<ParsedUnit>> units;
  units.push_back(parse_in_best_dialect([&](Dialect dialect) {
    return parse_until_settled(program.module, variants, dialect, options, adjustments_in[dialect], files);
  }));
  Adjustments& adjustments = adjustments_in[units.front()->dialect()];
  if (units.front()->has_errors() && report_unbalanced_braces(program.module, diagnostics))
    return std::nullopt;
  for (const std::filesystem::path& c_file : options.c_files)
    units.push_back(parse_in_best_dialect(
        [&](Dialect dialect) { return std::make_unique<ParsedUnit>(c_file, dialect, options, files); }));
  for (const auto& unit : units)
    report_messages(*unit, program.module, adjustments, reporter);
  note_ignored_openmp(units, options, diagnostics);
  const ParsedUnit& unit = *units.front();
  if (!unit.has_tree())
    return std::nullopt;
  check_bodies(unit, program, reporter);
  describe_types(unit, program, adjustments, reporter);
  check_ports(program, diagnostics);
  if (!diagnostics.has_errors()) {
    check_port_defaults(unit, program, reporter);
    check_brackets(unit, program, reporter);
    describe_keys(program, reporter);
    describe_windows(unit, program, reporter);
    check_written_merges(units, program, reporter);
    check_input_places(units, program, reporter);
  }
  if (diagnostics.has_errors())
    return std::nullopt;

  write_prelude(program, adjustments);
  program.external_definitions = external_definitions(units);
  program.libc_namesakes = libc_namesakes(program.external_definitions);
  program.uses_unlocked_stdio =
      std::ranges::any_of(units, [](const auto& each) { return uses_unlocked_stdio(*each); });
  program.headers = headers_of(units, adjustments);
  for (std::size_t i = 0; i < program.stages.size(); ++i) {
    const std::size_t d = program.module.stages[i].definition;
    program.stages[i].parallelism =
        declared_parallelism(program.module.definitions[d], program.definitions[d]);
  }
  const Effects effects = find_effects(units, program, variants, diagnostics);
  apply_effects(effects, program, diagnostics);
  if (diagnostics.has_errors())
    return std::nullopt;
  describe_item_windows(units, variants, program);
  find_merges(units, effects, program);
  parallelise_state(program);
  if (options.estimate_costs) {
    fingerprint_stages(units, variants, program);
    find_lanes(units, variants, options, program);
    estimate_stages(units, variants, program);
  }
  return program;
}

} // namespace skc
