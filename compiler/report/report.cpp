#include "report/report.h"

#include "report/advice.h"
#include "report/brackets.h"
#include "report/wording.h"

#include <algorithm>
#include <set>

namespace skc {
namespace {

/// An expression for each step makes a report grow with the square of the program.
constexpr std::size_t most_stages_with_expressions = 200;

std::string why_not_in_lanes(const StageReport& stage, Form form) {
  if (stage.cost.facts.writes_tee)
    return "it writes a file";
  if (!stage.is_stateless() && !std::holds_alternative<Merged>(stage.cost.facts.parallelism))
    return stage.is_serial() ? "it is serial" : "it has state";
  if (!stage.notes.lane_obstacle.empty())
    return stage.notes.lane_obstacle;
  if (form == Form::as_written || form == Form::sequential)
    return "this form does not use lanes";
  if (stage.depth > 0 && stage.cost.lane_speedup > 1)
    return "inside brackets, lanes take only the whole stateless front of a map or reduce, and a merged "
           "stage after it";
  return stage.cost.lane_speedup > 1 ? "the gain would not pay for moving its items"
                                     : "it would be no faster";
}

std::vector<StepReport> steps_to(const Term& goal, const Model& model, const Term& written) {
  const std::vector<std::string> names = model.workload().names();
  std::vector<StepReport> steps;
  replay(written, derive(written, goal, model.constraints()), model.constraints(),
         [&](const Step& step, const Term& term) {
           steps.push_back(
               {step, names.size() <= most_stages_with_expressions ? to_string(term, names) : ""});
         });
  return steps;
}

/// Denser where the curves bend, and well past the PEs at hand.
std::set<unsigned> pes_to_plot(const Report& report) {
  constexpr std::uint64_t most = 1U << 30;
  std::uint64_t end = std::max<std::uint64_t>(64, 2ULL * report.pes.value_or(0));
  for (const FormReport* form : report.forms())
    end = std::max(end, 2 * form->prediction.pes);
  std::set<unsigned> counts;
  for (std::uint64_t power = 1; power < 2 * end && power <= most; power *= 2) {
    counts.insert(static_cast<unsigned>(power));
    if (power < std::min<std::uint64_t>(end, 256))
      counts.insert(static_cast<unsigned>(power + power / 2));
  }
  if (report.pes)
    counts.insert(*report.pes);
  return counts;
}

std::vector<ScalingPoint> scaling_of(const Plan& plan, const Model& model, const Report& report) {
  std::vector<ScalingPoint> points;
  for (const unsigned pes : pes_to_plot(report)) {
    const Prediction prediction = model.predict(plan, {pes});
    if (prediction.pes <= pes || (report.model == ModelKind::machine && !report.cluster))
      points.push_back({pes, prediction.service_time});
  }
  return points;
}

} // namespace

Report make_report(const Model& model, const ReportSubject& subject) {
  const Workload& workload = model.workload();
  Report report;
  report.title = subject.title;
  report.model = subject.model;
  report.target = subject.target;
  report.pes = subject.resources.pes;
  report.cluster = workload.cluster;
  report.serial_groups = workload.serial_groups;
  report.rests_on_guess = workload.rests_on_guess();
  report.advice = advise(model, subject);
  report.tees = workload.tees;

  const std::vector<double> frequencies = workload.frequencies();
  const std::vector<bool> in_lanes = subject.chosen.by_stage(&Kernel::in_lanes);
  const std::vector<ElementRun> elements = element_runs(workload, subject.chosen);
  for (std::size_t index = 0; index < workload.stages.size(); ++index) {
    StageReport stage{workload.stages[index], subject.notes[index], model.communication(index),
                      frequencies[index],     in_lanes[index],      {}};
    stage.depth = model.constraints().depth_of(index);
    stage.in_lanes = elements[index].in_lanes ||
                     (stage.in_lanes && (stage.is_stateless() || stage.cost.facts.merges_in_lanes));
    if (!stage.in_lanes)
      stage.why_not_in_lanes = why_not_in_lanes(stage, subject.chosen.form);
    report.stages.push_back(std::move(stage));
  }

  const auto plan_of = [&](Form form) { return plan_form(model, subject.written, form, subject.resources); };
  const auto describe = [&](const char* key, const char* title, const Plan& plan) {
    FormReport form;
    form.key = key;
    form.title = title;
    form.plan = plan;
    if (report.cluster && report.model == ModelKind::machine && plan.form != Form::sequential)
      form.travels = plan.by_stage(&Kernel::may_travel);
    form.expression = to_string(plan.term, workload.names());
    form.prediction = model.predict(plan, subject.resources);
    form.brackets = describe_brackets(model, plan);
    form.limit = describe_limit(report, form);
    form.derivation = steps_to(plan.term, model, subject.written);
    return form;
  };
  const Prediction sequential = model.predict(plan_of(Form::sequential), subject.resources);
  report.sequential_service_time = sequential.service_time;
  report.items = workload.items;
  report.sequential_completion_time = sequential.completion_time(workload.items.value_or(0));
  report.as_written = describe("as_written", "as written", plan_of(Form::as_written));
  report.normal = describe("normal", "normal", plan_of(Form::normal));
  report.chosen = describe("chosen", "chosen", subject.chosen);
  for (FormReport* form : {&report.as_written, &report.normal, &report.chosen})
    form->scaling = scaling_of(form->plan, model, report);
  return report;
}

} // namespace skc
