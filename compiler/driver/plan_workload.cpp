#include "driver/plan_workload.h"

#include "cost/constants.h"
#include "cost/profile.h"
#include "driver/program_flags.h"
#include "driver/system/files.h"
#include "plan/facts.h"

#include <fmt/format.h>

#include <set>

namespace skc {
namespace {

/// What an item of some type holds, taking every `T[]` to have the usual length.
struct Contents {
  double array_bytes = 0;
  double numbers = 0;
};

Contents contents_of(const Program& program, TypeId id, unsigned array_depth = 0) {
  // A type can hold arrays of itself.
  constexpr unsigned deepest = 2;
  const Type& type = program.types[id];
  Contents contents;
  if (type.kind == Type::Kind::structure) {
    for (const Field& field : type.fields) {
      const Contents member = contents_of(program, field.type, array_depth);
      contents = {contents.array_bytes + member.array_bytes, contents.numbers + member.numbers};
    }
  } else if (type.kind == Type::Kind::fixed_array || type.kind == Type::Kind::sequence) {
    const bool grows = type.kind == Type::Kind::sequence;
    if (grows && array_depth == deepest)
      return contents;
    const double length = grows ? constants::array_length : static_cast<double>(type.length);
    const auto size = static_cast<double>(program.types[type.element].size);
    const Contents element = contents_of(program, type.element, array_depth + (grows ? 1 : 0));
    contents = {length * (element.array_bytes + (grows ? size : 0)),
                size == 1 ? 1 : length * element.numbers};
  } else {
    contents.numbers = 1;
  }
  return contents;
}

double bytes_of(const Program& program, std::optional<TypeId> item) {
  return item ? static_cast<double>(program.types[*item].size) + contents_of(program, *item).array_bytes : 0;
}

StreamEnd estimate_end(const Program& program, std::optional<TypeId> item, double per_byte,
                       double per_field) {
  if (!item)
    return {};
  return {bytes_of(program, item) * per_byte, contents_of(program, *item).numbers * per_field};
}

StageCost unprofiled_cost(const Program& program, std::size_t index) {
  const StageUse& use = program.module.stages[index];
  const CheckedStage& checked = program.stages[index];
  const CheckedDefinition& definition = program.definitions[use.definition];
  StageCost stage;
  stage.name = use.label;
  stage.serial_reason = checked.serial_reason;
  stage.t_seq = checked.estimated_seconds;
  stage.t_wait = std::min(checked.estimated_wait_seconds, checked.estimated_seconds);
  stage.bytes_in = bytes_of(program, definition.input);
  stage.bytes_out = bytes_of(program, definition.output);
  stage.source = CostSource::estimated;
  stage.is_guess = !checked.estimate_is_bounded;
  stage.lane_speedup = checked.lanes.usable() ? checked.lanes.speedup : 1;
  if (const std::optional<DeclaredCost>& declared = program.module.definitions[use.definition].cost)
    declare_cost(*declared, stage);
  return stage;
}

/// Whether the item is one `unsigned char[]`, after any other ports.
bool ends_in_bytes(const Program& program, std::optional<TypeId> item) {
  if (!item)
    return false;
  const Type& last = program.types[program.types[*item].fields.back().type];
  return last.kind == Type::Kind::sequence && program.types[last.element].size == 1 &&
         program.types[last.element].kind == Type::Kind::unsigned_integer;
}

/// Blocks are far longer than the usual array, and so are the guessed loops of the stages that pass them on.
void assume_blocks(const Program& program, Workload& workload) {
  const rt::InputOptions input = parse_program_arguments(program, {}).input;
  if (!ends_in_bytes(program, checked_definition_of(program, 0).input) || input.format == rt::Format::lines)
    return;
  const auto length = static_cast<double>(input.block_size);
  workload.input = {length * constants::byte_read, 0};
  for (std::size_t index = 0; index < workload.stages.size(); ++index) {
    StageCost& stage = workload.stages[index];
    stage.bytes_in += length - constants::array_length;
    if (stage.is_guess)
      stage.t_seq += (stage.t_seq - stage.t_wait) * (length / constants::array_length - 1);
    if (checked_definition_of(program, index).item_emits ||
        !ends_in_bytes(program, checked_definition_of(program, index).output))
      return;
    stage.bytes_out += length - constants::array_length;
  }
  workload.output = {length * constants::byte_written, 0};
}

Workload unprofiled_workload(const Program& program) {
  Workload workload;
  for (std::size_t index = 0; index < program.stages.size(); ++index)
    workload.stages.push_back(unprofiled_cost(program, index));
  workload.serial_groups = program.serial_groups;
  const StageRange all{0, program.stages.size() - 1};
  if (program.needs_one_thread && all.last > 0)
    workload.serial_groups = {all};
  for (const StageRange& group : workload.serial_groups)
    for (std::size_t index = group.first; index <= group.last; ++index)
      if (workload.stages[index].serial_reason.empty())
        workload.stages[index].serial_reason = "it is in a serial group with stages that have hidden state";

  const std::optional<TypeId> input = program.definitions[program.module.stages.front().definition].input;
  const std::optional<TypeId> output = program.definitions[program.module.stages.back().definition].output;
  workload.has_source = !input;
  workload.has_sink = !output;
  workload.input = estimate_end(program, input, constants::byte_read, constants::field_parsed);
  workload.output = estimate_end(program, output, constants::byte_written, constants::field_formatted);
  assume_blocks(program, workload);
  return workload;
}

void add_ranks(const Program& program, Workload& workload) {
  workload.cluster.emplace();
  for (std::size_t index = 0; index < workload.stages.size(); ++index) {
    const StageFacts facts = facts_of(program, index);
    workload.stages[index].tie_to_first_rank = facts.tie_to_first_rank;
    workload.stages[index].input_obstacle = facts.input_obstacle;
    workload.stages[index].output_obstacle = facts.output_obstacle;
  }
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

void declare_cost(const DeclaredCost& declared, StageCost& stage) {
  // The author gives the time; the code still tells how much of it is waiting.
  stage.t_wait = stage.t_seq > 0 ? declared.t_seq * (stage.t_wait / stage.t_seq) : 0;
  stage.t_seq = declared.t_seq;
  if (declared.t_in)
    stage.t_in = declared.t_in;
  if (declared.t_out)
    stage.t_out = declared.t_out;
  stage.source = CostSource::declared;
  stage.is_guess = false;
}

std::optional<Workload> workload_of(const Program& program, const PlanOptions& options,
                                    Diagnostics& diagnostics) {
  Workload workload = unprofiled_workload(program);
  if (options.target == Target::mpi)
    add_ranks(program, workload);
  if (!options.profile)
    return workload;
  const std::variant<Profile, ProfileError> profile = parse_profile(read_file(*options.profile));
  if (const auto* error = std::get_if<ProfileError>(&profile)) {
    diagnostics.report(
        DiagnosticId::damaged_profile, {},
        fmt::format("cannot use the profile '{}': {}", options.profile->string(), error->reason));
    return std::nullopt;
  }
  const std::vector<std::size_t> stale =
      apply_profile(std::get<Profile>(profile), fingerprints_of(program), workload);
  if (stale.empty() && std::ranges::count(workload.stages, CostSource::profile, &StageCost::source) == 0)
    diagnostics.report(DiagnosticId::stale_profile, {},
                       fmt::format("the profile '{}' is of a run with no items, so it is not used",
                                   options.profile->string()));
  warn_of_stale_stages(program, workload, *options.profile, stale, diagnostics);
  return diagnostics.has_errors() ? std::nullopt : std::optional(std::move(workload));
}

} // namespace skc
