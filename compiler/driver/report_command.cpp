#include "driver/report_command.h"

#include "cost/program_workload.h"
#include "diagnostics/quantities.h"
#include "report/report.h"

#include <fmt/format.h>

#include <stdexcept>

namespace skc {
namespace {

std::string_view trimmed(std::string_view text) {
  text.remove_prefix(std::min(text.find_first_not_of(' '), text.size()));
  return text.substr(0, text.find_last_not_of(' ') + 1);
}

void apply_cost_option(const std::string& option, Workload& workload) {
  const auto wrong = [&](std::string_view problem) {
    return std::invalid_argument(fmt::format("--cost '{}': {}", option, problem));
  };
  const std::size_t equals = option.rfind('=');
  if (equals == std::string::npos)
    throw wrong("write it as NAME=5ms, or as NAME=5ms,10us,20us to give T_i and T_o too");
  std::vector<double> times;
  for (std::size_t start = equals + 1; start <= option.size();) {
    const std::string word = option.substr(start, option.find(',', start) - start);
    start += word.size() + 1;
    const std::optional<double> seconds = parse_seconds(trimmed(word));
    if (!seconds)
      throw wrong(fmt::format("'{}' is not a time from 0 to 1e9 seconds with a unit: ns, us, ms or s", word));
    times.push_back(*seconds);
  }
  if (times.size() != 1 && times.size() != 3)
    throw wrong("give one time (T_seq) or three (T_seq, T_i, T_o)");
  const DeclaredCost cost =
      times.size() == 1 ? DeclaredCost{times[0], {}, {}} : DeclaredCost{times[0], times[1], times[2]};

  // `Scale` stands for every `Scale(...)`.
  const std::string_view name = trimmed(std::string_view(option).substr(0, equals));
  bool found = false;
  for (StageCost& stage : workload.stages)
    if (stage.name == name || std::string_view(stage.name).substr(0, stage.name.find('(')) == name) {
      declare_cost(cost, stage);
      found = true;
    }
  if (!found)
    throw wrong(fmt::format("the expression has no stage '{}'", name));
}

std::string render_report(ReportSubject subject, Workload workload, const ReportOptions& options) {
  const std::unique_ptr<Model> model = model_of(std::move(workload), options.plan);
  subject.model = options.plan.model;
  subject.target = options.plan.target;
  subject.resources = resources_of(options.plan);
  subject.chosen = choose_plan(*model, subject.written, options.plan);
  const Report report = make_report(*model, subject);
  switch (options.format) {
  case ReportFormat::json:
    return to_json(report);
  case ReportFormat::html:
    return to_html(report);
  case ReportFormat::dot:
    return to_dot(report);
  case ReportFormat::text:
    break;
  }
  return to_text(report);
}

StageNotes notes_on(const Program& program, std::size_t stage) {
  const Location& location = definition_of(program, stage).location;
  const CheckedStage& checked = program.stages[stage];
  StageNotes notes{fmt::format("{}:{}", location.file->path(), location.line()), checked.lanes.obstacle,
                   checked.assumed_threadsafe};
  if (const auto* obstacle = std::get_if<MergeObstacle>(&checked.merge)) {
    const Location& place = obstacle->location.file != nullptr ? obstacle->location : location;
    notes.merge_obstacle = UnmergedAt{place.file->path(), place.line(), obstacle->reason};
  }
  return notes;
}

} // namespace

std::optional<std::string> report_on_program(const Program& program, const ReportOptions& options,
                                             Diagnostics& diagnostics) {
  std::optional<Workload> workload = workload_of(program, options.plan, diagnostics);
  if (!workload)
    return std::nullopt;
  for (const std::string& cost : options.costs)
    apply_cost_option(cost, *workload);
  ReportSubject subject;
  subject.title = program.module.files.front()->path();
  subject.written = *program.module.expression;
  subject.remedies = remedies_of(program);
  for (std::size_t stage = 0; stage < program.stages.size(); ++stage)
    subject.notes.push_back(notes_on(program, stage));
  return render_report(std::move(subject), std::move(*workload), options);
}

std::optional<std::string> report_on_expression(const std::string& expression, const ReportOptions& options,
                                                Diagnostics& diagnostics) {
  if (options.plan.profile)
    throw std::invalid_argument("--profile needs a program; with -e, give the costs with --cost");
  std::optional<BareExpression> parsed = parse_bare_expression(expression, diagnostics);
  if (!parsed)
    return std::nullopt;

  // With no --cost at all the forms and derivations are still of use, so the stages are guessed to be equal.
  constexpr double guessed_seconds = 1e-3;
  Workload workload;
  for (const std::string& name : parsed->stage_names) {
    StageCost& stage = workload.stages.emplace_back();
    stage.name = name;
    stage.t_seq = guessed_seconds;
    stage.source = CostSource::estimated;
    stage.is_guess = true;
  }
  workload.note_brackets(parsed->term);
  for (const std::string& cost : options.costs)
    apply_cost_option(cost, workload);
  for (const StageCost& stage : workload.stages)
    if (stage.is_guess && !options.costs.empty())
      throw std::invalid_argument(
          fmt::format("stage '{0}' has no cost: add --cost {0}=1ms, say", stage.name));

  ReportSubject subject;
  subject.title = expression;
  subject.written = std::move(parsed->term);
  subject.notes.assign(workload.stages.size(), {"", "it has no code", {}});
  return render_report(std::move(subject), std::move(workload), options);
}

} // namespace skc
