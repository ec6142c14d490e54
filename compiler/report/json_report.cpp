#include "cost/search.h"
#include "report/report.h"
#include "report/wording.h"

#include <nlohmann/json.hpp>

namespace skc {
namespace {

using Json = nlohmann::ordered_json;

constexpr int version = 1;

const char* name_of(Bottleneck::Kind kind) {
  constexpr std::array names{"node",    "communication", "cores",   "workers",    "reading",
                             "writing", "lock",          "ranks",   "first_rank", "bandwidth",
                             "latency", "busy_key",      "merging", "ending"};
  return names.at(static_cast<std::size_t>(kind));
}

Json text_or_null(const std::string& text) {
  return text.empty() ? Json() : Json(text);
}

bool is_in_fringe(const StageReport& stage) {
  return !stage.cost.facts.writes_tee;
}

/// By places in the fringe, which lacks the files of tees. Null if it holds nothing else.
Json range_json(const Report& report, StageRange range) {
  const auto place_of = [&](std::size_t stage) {
    return stage - static_cast<std::size_t>(
                       std::ranges::count_if(report.tees, [&](StageRange tee) { return tee.last < stage; }));
  };
  const std::size_t first = place_of(range.first);
  const std::size_t end = place_of(range.last + 1);
  return first == end ? Json() : Json{{"first", first}, {"last", end - 1}};
}

Json tee_json(const Report& report, StageRange tee) {
  const StageReport& writer = report.stages[tee.last];
  return {{"file", writer.cost.name.substr(std::string_view("> ").size())},
          {"stages", range_json(report, tee)},
          {"t_seq", writer.cost.t_seq + writer.cost.state.serial},
          {"frequency", writer.frequency}};
}

Json obstacle_json(const std::optional<UnmergedAt>& obstacle) {
  return obstacle ? Json{{"file", obstacle->file}, {"line", obstacle->line}, {"reason", obstacle->reason}}
                  : Json();
}

Json stage_json(const StageReport& stage) {
  return {{"name", stage.cost.name},
          {"stateless", stage.is_stateless()},
          {"parallelism", name_of(stage.cost.facts.parallelism)},
          {"t_seq", stage.cost.t_of_item()},
          {"t_start", stage.cost.t_start},
          {"t_end", stage.cost.t_end_in_all()},
          {"t_in", stage.communication.in},
          {"t_out", stage.communication.out},
          {"cost_source", name_of(stage.cost.source)},
          {"cost_is_guess", stage.cost.is_guess},
          {"t_wait", stage.cost.t_wait},
          {"selectivity", stage.cost.selectivity},
          {"frequency", stage.frequency},
          {"bytes_in", stage.cost.bytes_in},
          {"bytes_out", stage.cost.bytes_out},
          {"serial_reason", text_or_null(serial_reason(stage))},
          {"merge_obstacle", obstacle_json(stage.notes.merge_obstacle)},
          {"in_lanes", stage.in_lanes},
          {"lane_speedup", stage.cost.lane_speedup},
          {"why_not_in_lanes", text_or_null(stage.why_not_in_lanes)},
          {"assumed_threadsafe", stage.notes.assumed_threadsafe},
          {"defined_at", text_or_null(stage.notes.defined_at)}};
}

Json brackets_json(const Report& report, const FormReport& form) {
  Json brackets = Json::array();
  for (const BracketReport& bracket : form.brackets)
    brackets.push_back({{"kind", name_of(bracket.kind)},
                        {"stages", range_json(report, bracket.stages)},
                        {"depth", bracket.depth},
                        {"runs", bracket.runs},
                        {"runs_is_guess", bracket.is_guess},
                        {"shared_stages", bracket.shared ? range_json(report, *bracket.shared) : Json()},
                        {"in_lanes", bracket.in_lanes},
                        {"elements_travel", bracket.elements_travel}});
  return brackets;
}

Json form_json(const Report& report, const FormReport& form) {
  const Prediction& prediction = form.prediction;
  const Bottleneck& bottleneck = prediction.bottleneck;
  Json scaling = Json::array();
  for (const ScalingPoint& point : form.scaling)
    scaling.push_back({{"pes", point.pes}, {"service_time", point.service_time}});
  Json kernels = Json::array();
  for (const Kernel& kernel : form.plan.kernels)
    if (is_in_fringe(report.stages[kernel.stages.first]))
      kernels.push_back({{"stages", range_json(report, kernel.stages)},
                         {"farmed", kernel.is_farmed()},
                         {"shared_state", name_of(kernel.shared_state())},
                         {"in_lanes", kernel.in_lanes},
                         {"may_travel", kernel.may_travel}});
  Json travels;
  for (std::size_t stage = 0; stage < form.travels.size(); ++stage)
    if (is_in_fringe(report.stages[stage]))
      travels.push_back(static_cast<bool>(form.travels[stage]));
  return {{"expr", form.expression},
          {"widths", prediction.widths},
          {"kernels", std::move(kernels)},
          {"brackets", brackets_json(report, form)},
          {"ideal_service_time", prediction.ideal_service_time},
          {"service_time", prediction.service_time},
          {"pes", prediction.pes},
          {"efficiency", prediction.efficiency},
          {"latency", prediction.latency},
          {"is_guess", report.rests_on_guess},
          {"completion_time", report.items ? Json(prediction.completion_time(*report.items)) : Json()},
          {"bottleneck",
           {{"kind", name_of(bottleneck.kind)},
            {"stages", bottleneck.has_stages() ? range_json(report, bottleneck.stages) : Json()},
            {"explanation", form.limit}}},
          {"on_other_ranks", std::move(travels)},
          {"scaling", std::move(scaling)}};
}

Json derivation_json(const FormReport& form) {
  Json steps = Json::array();
  for (const auto& [step, expression] : form.derivation) {
    Json& entry = steps.emplace_back(Json{{"rule", step.rule->name}});
    if (!expression.empty())
      entry["expr"] = expression;
    entry["place"] = {{"path", step.place.path}, {"first", step.place.first}, {"count", step.place.count}};
  }
  return steps;
}

} // namespace

std::string to_json(const Report& report) {
  Json json{{"version", version},
            {"program", report.title},
            {"model", name_of(report.model)},
            {"target", name_of(report.target)},
            {"pe_limit", report.pes ? Json(*report.pes) : Json()}};
  json["advice"] = Json::array();
  for (const Advice& advice : report.advice)
    json["advice"].push_back({{"stage", report.stages[advice.stage].cost.name},
                              {"text", advice.text},
                              {"gain", advice.gain ? Json(*advice.gain) : Json()},
                              {"is_guess", advice.is_guess}});
  json["fringe"] = Json::array();
  json["stages"] = Json::array();
  for (const StageReport& stage : report.stages) {
    if (!is_in_fringe(stage))
      continue;
    json["fringe"].push_back(stage.cost.name);
    json["stages"].push_back(stage_json(stage));
  }
  json["tees"] = Json::array();
  for (const StageRange tee : report.tees)
    json["tees"].push_back(tee_json(report, tee));
  if (report.cluster)
    json["cluster"] = {{"latency", report.cluster->latency},
                       {"bandwidth", report.cluster->bandwidth},
                       {"pes_per_rank", report.cluster->pes_per_rank}};
  json["serial_groups"] = Json::array();
  for (const StageRange& group : report.serial_groups)
    json["serial_groups"].push_back(range_json(report, group));
  json["items"] = report.items ? Json(to_count(*report.items)) : Json();
  json["sequential_service_time"] = report.sequential_service_time;
  for (const FormReport* form : report.forms())
    json["forms"][form->key] = form_json(report, *form);
  for (const FormReport* form : {&report.normal, &report.chosen})
    json["derivation"][form->key] = derivation_json(*form);
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + '\n';
}

} // namespace skc
