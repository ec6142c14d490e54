#include "driver/plan.h"

#include "cost/profile.h"
#include "cost/program_workload.h"
#include "driver/program_flags.h"
#include "driver/system/files.h"
#include "process/cpus.h"
#include "rewrite/derivation.h"

#include <fmt/format.h>

#include <algorithm>
#include <set>
#include <stdexcept>

namespace skc {
namespace {

/// A new release may rewrite a stage of the library, or give it a part of its own. That must not fail a build
/// that has a stored profile and -Werror.
bool library_has_changed(const Program& program, std::size_t stage, const Profile& profile) {
  const std::string& label = program.module.stages[stage].label;
  return std::ranges::count(program.module.standard_files, definition_of(program, stage).location.file) !=
             0 &&
         (label.starts_with("p3l_") || std::ranges::count(profile.stages, label, &StageProfile::label) != 0);
}

void warn_of_stale_stages(const Program& program, const Workload& workload, const Path& path,
                          const std::vector<std::size_t>& stale, Diagnostics& diagnostics) {
  if (stale.size() == workload.stages.size() && stale.size() > 1) {
    diagnostics.report(
        DiagnosticId::stale_profile, program.module.stages.front().location,
        fmt::format("the profile '{}' is stale or of another program: it matches no stage, so it is not used",
                    path.string()));
    return;
  }
  std::set<std::string> named;
  for (const std::size_t index : stale) {
    const StageCost& stage = workload.stages[index];
    if (named.insert(stage.name).second)
      diagnostics.report(
          DiagnosticId::stale_profile, definition_of(program, index).location,
          fmt::format("the profile '{}' is stale: '{}' is new or has changed since, so its {} cost is used",
                      path.string(), stage.name,
                      stage.source == CostSource::declared ? "declared" : "estimated"));
  }
}

} // namespace

std::vector<std::string> fingerprints_of(const Program& program) {
  std::vector<std::string> fingerprints;
  fingerprints.reserve(program.stages.size());
  for (const CheckedStage& stage : program.stages)
    fingerprints.push_back(stage.fingerprint);
  return fingerprints;
}

std::optional<Workload> workload_of(const Program& program, const PlanOptions& options,
                                    Diagnostics& diagnostics) {
  const rt::Options flags = parse_program_arguments(program, {});
  StreamFormats formats{.reads_raw = flags.input.format == rt::Format::raw,
                        .writes_raw = flags.output.format == rt::Format::raw};
  if (flags.input.format != rt::Format::lines)
    formats.block_size = flags.input.block_size;
  Workload workload = estimate_workload(program, formats);
  if (options.target == Target::mpi)
    workload.cluster.emplace();
  if (!options.profile)
    return workload;
  const std::variant<Profile, ProfileError> profile = parse_profile(read_file(*options.profile));
  if (const auto* error = std::get_if<ProfileError>(&profile)) {
    diagnostics.report(
        DiagnosticId::damaged_profile, {},
        fmt::format("cannot use the profile '{}': {}", options.profile->string(), error->reason));
    return std::nullopt;
  }
  std::vector<std::size_t> stale =
      apply_profile(std::get<Profile>(profile), fingerprints_of(program), workload);
  if (stale.empty() && std::ranges::count(workload.stages, CostSource::profile, &StageCost::source) == 0)
    diagnostics.report(DiagnosticId::stale_profile, {},
                       fmt::format("the profile '{}' is of a run with no items, so it is not used",
                                   options.profile->string()));
  std::erase_if(stale, [&](std::size_t stage) {
    return library_has_changed(program, stage, std::get<Profile>(profile));
  });
  warn_of_stale_stages(program, workload, *options.profile, stale, diagnostics);
  return diagnostics.has_errors() ? std::nullopt : std::optional(std::move(workload));
}

std::unique_ptr<Model> model_of(Workload workload, const PlanOptions& options) {
  if (options.items) {
    workload.items = options.items;
    workload.are_items_given = true;
  }
  if (options.target == Target::mpi) {
    const Cluster known = workload.cluster.value_or(Cluster{});
    workload.cluster = {options.latency.value_or(known.latency), options.bandwidth.value_or(known.bandwidth),
                        options.pes_per_rank.value_or(known.pes_per_rank)};
  }
  return make_model(options.model, std::move(workload));
}

Resources resources_of(const PlanOptions& options) {
  if (options.pes || options.model == ModelKind::paper)
    return {options.pes};
  return {rt::available_cpus()};
}

Plan choose_plan(const Model& model, const Term& written, const PlanOptions& options) {
  Resources resources = resources_of(options);
  // What is built on one CPU may well run on many.
  if (!options.pes && resources.pes == 1U)
    resources.pes = 2;
  Plan plan = plan_form(model, written, options.form, resources);
  const Constraints& constraints = model.constraints();
  if (replay(written, derive(written, plan.term, constraints), constraints) != plan.term)
    throw std::logic_error("the derivation breaks a rule");
  return plan;
}

std::optional<Plan> make_plan(const Program& program, const PlanOptions& options, Diagnostics& diagnostics) {
  std::optional<Workload> workload = workload_of(program, options, diagnostics);
  if (!workload)
    return std::nullopt;
  return choose_plan(*model_of(std::move(*workload), options), *program.module.expression, options);
}

} // namespace skc
