#include "report/advice.h"

#include "cost/bracket_costs.h"
#include "report/table.h"

#include <fmt/format.h>

#include <algorithm>
#include <span>
#include <utility>

namespace skc {
namespace {

/// Each costs a search.
constexpr std::size_t most_remedies_tried = 8;
constexpr std::size_t most_stages_searched = 64;
/// What a stage keeps when its work has moved out.
constexpr double updating_state = 5e-9;
/// Waking workers for less would not pay.
constexpr double shortest_item_to_share = 10 * constants::element_share;

bool is_about_few_items(const Remedy& remedy) {
  return remedy.limit == SKC_LIMIT_FEW_ITEMS || remedy.limit == SKC_LIMIT_ELEMENTS_IN_ORDER;
}

void move_work_out(double seconds, std::size_t index, Workload& workload) {
  // The model shares parsing among the workers, as it would a new stateless stage.
  workload.input.parallel += seconds * workload.frequencies()[index];
  workload.stages[index].t_seq -= seconds;
}

void change_parallelism(const Remedy& remedy, Workload& workload) {
  std::erase(workload.serial_groups, remedy.stages);
  for (std::size_t at = 0; at < remedy.becomes.size(); ++at) {
    StageCost& stage = workload.stages[remedy.stages.first + at];
    stage.facts.parallelism = remedy.becomes[at];
    stage.facts.keeps_order = stage.facts.is_first_stdout_writer = false;
    stage.state.busiest_share = stage.state.routing = stage.state.merging = stage.state.serial = 0;
    if (std::holds_alternative<Keyed>(remedy.becomes[at])) {
      stage.facts.has_key = true;
      stage.state.keys = std::min(constants::stream_keys, stage.state.items);
      stage.t_seq += constants::key_lookup;
    }
  }
}

/// Makes `workload` that of the edited program, as far as that can be told.
void apply(const Remedy& remedy, Workload& workload) {
  StageCost& stage = workload.stages[remedy.stage];
  const double computing = stage.t_of_item() - stage.t_wait;
  switch (remedy.limit) {
  case SKC_LIMIT_SERIAL:
  case SKC_LIMIT_BUSY_KEY:
    if (!remedy.becomes.empty())
      change_parallelism(remedy, workload);
    else if (stage.t_wait > 0 && !stage.facts.is_source && !stage.facts.is_sink && !stage.facts.keeps_order)
      stage.facts.parallelism = Stateless{};
    else
      move_work_out(std::max(computing - updating_state, 0.0), remedy.stage, workload);
    break;
  case SKC_LIMIT_ENDING:
    move_work_out(stage.t_end_spread, remedy.stage, workload);
    stage.t_end_spread = stage.state.ending = 0;
    workload.input.parallel += std::exchange(stage.t_end_once, 0) / workload.items.value_or(1);
    break;
  case SKC_LIMIT_SCALAR_CALLS:
    stage.t_seq -= computing * std::max(1 - stage.lane_speedup / SKC_USUAL_VECMATH_SPEEDUP, 0.0);
    break;
  case SKC_LIMIT_READING:
    // Without a profile it is taken to be a regular file already.
    if (workload.stages.front().source == CostSource::profile)
      workload.input.parallel += std::exchange(workload.input.serial, 0);
    break;
  case SKC_LIMIT_WRITING:
    workload.output.parallel += std::exchange(workload.output.serial, 0);
    break;
  case SKC_LIMIT_FEW_ITEMS:
  case SKC_LIMIT_ELEMENTS_IN_ORDER:
  case SKC_LIMIT_WAITING:
    break;
  }
}

class Adviser {
public:
  Adviser(const Model& model, const ReportSubject& subject)
      : workload_(model.workload()), subject_(subject), frequencies_(workload_.frequencies()),
        runs_(workload_.runs_per_item()), elements_(element_runs(workload_, subject.chosen)),
        now_(is_long() ? predict(workload_) : model.predict(subject.chosen, subject.resources)) {}

  std::vector<Advice> advise() const {
    const std::vector<const Remedy*> remedies = likeliest();
    std::vector<std::pair<double, Advice>> ranked;
    for (const Remedy* remedy : remedies)
      if (auto tried = try_out(*remedy); tried.first >= SKC_LEAST_ADVISED_GAIN)
        ranked.push_back(std::move(tried));
    if (auto tried = try_own_choice(remedies); tried.first >= SKC_LEAST_ADVISED_GAIN)
      ranked.push_back(std::move(tried));
    std::ranges::stable_sort(ranked, std::greater(), &std::pair<double, Advice>::first);
    std::vector<Advice> advice;
    advice.reserve(ranked.size());
    for (auto& entry : ranked)
      advice.push_back(std::move(entry.second));
    return advice.empty() ? advise_together(remedies) : advice;
  }

private:
  bool is_long() const { return workload_.stages.size() > most_stages_searched; }

  Prediction predict(Workload workload) const { return predict(std::move(workload), subject_.chosen.form); }

  Prediction predict(Workload workload, Form wanted) const {
    const std::unique_ptr<Model> model = make_model(subject_.model, std::move(workload));
    const Form form = is_long() && wanted == Form::automatic ? Form::normal : wanted;
    return model->predict(plan_form(*model, subject_.written, form, subject_.resources), subject_.resources);
  }

  /// What the user waits for: the whole stream if its length is known, and else each item.
  double time_of(const Prediction& prediction) const {
    return workload_.items ? prediction.completion_time(*workload_.items) : prediction.service_time;
  }

  double worth_of(const Prediction& after) const {
    return time_of(after) > 0 ? time_of(now_) / time_of(after) : 1;
  }

  /// The time for an item of the stream that the remedy bears on.
  double load(const Remedy& remedy) const {
    const StageCost& stage = workload_.stages[remedy.stage];
    const double frequency = frequencies_[remedy.stage];
    if (remedy.limit == SKC_LIMIT_READING)
      return workload_.input.serial;
    if (remedy.limit == SKC_LIMIT_WRITING)
      return workload_.output.serial * frequencies_.back();
    if (remedy.limit == SKC_LIMIT_ENDING)
      return stage.t_end_spread * frequency + stage.t_end_once / workload_.items.value_or(1);
    if (remedy.limit == SKC_LIMIT_WAITING)
      return stage.t_wait * frequency;
    if (is_about_few_items(remedy) && (idle_share(remedy.stage) == 0 || elements_[remedy.stage].is_shared))
      return 0;
    double seconds = 0;
    for (std::size_t index = remedy.stages.first; index <= remedy.stages.last; ++index)
      seconds += workload_.stages[index].t_of_item() * frequencies_[index];
    return seconds;
  }

  std::vector<const Remedy*> likeliest() const {
    std::vector<const Remedy*> remedies;
    for (const Remedy& remedy : subject_.remedies)
      if (load(remedy) > 0 && load(remedy) >= now_.service_time * (1 - 1 / SKC_LEAST_ADVISED_GAIN))
        remedies.push_back(&remedy);
    std::ranges::stable_sort(remedies, std::greater(), [&](const Remedy* remedy) { return load(*remedy); });
    remedies.resize(std::min(remedies.size(), most_remedies_tried));
    return remedies;
  }

  /// Of the cores, while the stage works on a stream that has too few items for them.
  double idle_share(std::size_t index) const {
    const StageCost& stage = workload_.stages[index];
    // Without a profile, one item of the stream may become any number.
    const bool is_counted =
        stage.source == CostSource::profile ||
        std::ranges::none_of(std::span(workload_.stages).first(index), [](const StageCost& earlier) {
          return earlier.facts.multiplies && !earlier.facts.is_source;
        });
    if (!workload_.items || !subject_.resources.pes || !is_counted ||
        (!stage.is_guess && seconds_to_share(index) < shortest_item_to_share))
      return 0;
    return std::max(1 - *workload_.items * frequencies_[index] / runs_[index] / *subject_.resources.pes, 0.0);
  }

  /// For an item that the stage, or its outermost bracket, takes. Only the waits of elements can overlap.
  double seconds_to_share(std::size_t index) const {
    const StageCost& stage = workload_.stages[index];
    return runs_[index] > 1 ? stage.t_of_item() * runs_[index] : stage.t_of_item() - stage.t_wait;
  }

  Advice without_gain(const Remedy& remedy) const {
    return {.stage = remedy.stage, .text = remedy.text, .is_guess = workload_.rests_on_guess()};
  }

  /// How many times sooner the user would be done, and what to say.
  std::pair<double, Advice> try_out(const Remedy& remedy) const {
    Advice advice = without_gain(remedy);
    const StageCost& stage = workload_.stages[remedy.stage];
    if (is_about_few_items(remedy)) {
      const double saved = seconds_to_share(remedy.stage) * idle_share(remedy.stage);
      return {time_of(now_) /
                  std::max(time_of(now_) - saved, time_of(now_) / subject_.resources.pes.value_or(1)),
              advice};
    }
    if (remedy.limit == SKC_LIMIT_WAITING) {
      const Bottleneck& limit = now_.bottleneck;
      const bool lacks_workers = subject_.model == ModelKind::machine &&
                                 (limit.kind == Bottleneck::Kind::workers ||
                                  (limit.kind == Bottleneck::Kind::node &&
                                   limit.stages.first <= remedy.stage && remedy.stage <= limit.stages.last));
      const bool has_items_left = !workload_.items || *workload_.items > static_cast<double>(now_.pes);
      return {lacks_workers && has_items_left ? stage.t_seq / std::max(stage.t_seq - stage.t_wait, 1e-9) : 1,
              advice};
    }
    Workload edited = workload_;
    apply(remedy, edited);
    const Prediction after = predict(std::move(edited));
    const bool is_modelled =
        !remedy.becomes.empty() || remedy.moves_work || remedy.limit == SKC_LIMIT_SCALAR_CALLS;
    if (is_modelled && after.service_time > 0 && now_.service_time > after.service_time) {
      advice.gain = now_.service_time / after.service_time;
      // Nobody knows how much work can move, how many keys there are, or what the vector code takes.
      advice.is_guess |= remedy.becomes.empty() || std::holds_alternative<Keyed>(remedy.becomes.front());
    }
    return {worth_of(after), advice};
  }

  /// Where the form was given, an edit may gain only together with this.
  std::pair<double, Advice> try_own_choice(const std::vector<const Remedy*>& remedies) const {
    Advice advice{.stage = now_.bottleneck.stages.first,
                  .text = "Leave out --form, so that skc chooses the form.",
                  .is_guess = workload_.rests_on_guess()};
    if (subject_.chosen.form == Form::automatic)
      return {1, advice};
    const Prediction after = predict(workload_, Form::automatic);
    if (worth_of(after) >= SKC_LEAST_ADVISED_GAIN || remedies.empty()) {
      advice.gain = now_.service_time / std::max(after.service_time, 1e-15);
      return {worth_of(after), advice};
    }
    Workload edited = workload_;
    apply(*remedies.front(), edited);
    advice.text = remedies.front()->text + ' ' + advice.text;
    const double worth = worth_of(predict(edited, Form::automatic));
    return {worth > worth_of(predict(std::move(edited))) * SKC_LEAST_ADVISED_GAIN ? worth : 1, advice};
  }

  /// Where several serial parts take about as long, no one edit gains.
  std::vector<Advice> advise_together(const std::vector<const Remedy*>& remedies) const {
    Workload edited = workload_;
    std::vector<Advice> advice;
    for (const Remedy* remedy : remedies) {
      const bool is_serial = remedy->limit == SKC_LIMIT_SERIAL || remedy->limit == SKC_LIMIT_BUSY_KEY;
      if (is_serial && load(*remedy) * SKC_LEAST_ADVISED_GAIN * SKC_LEAST_ADVISED_GAIN >= now_.service_time) {
        apply(*remedy, edited);
        advice.push_back(without_gain(*remedy));
      }
    }
    if (advice.size() < 2 || worth_of(predict(std::move(edited))) < SKC_LEAST_ADVISED_GAIN)
      advice.clear();
    return advice;
  }

  const Workload& workload_;
  const ReportSubject& subject_;
  std::vector<double> frequencies_;
  std::vector<double> runs_;
  std::vector<ElementRun> elements_;
  Prediction now_;
};

} // namespace

std::vector<Advice> advise(const Model& model, const ReportSubject& subject) {
  return subject.remedies.empty() ? std::vector<Advice>() : Adviser(model, subject).advise();
}

std::vector<std::string> advice_sentences(const Report& report) {
  std::vector<std::string> sentences;
  for (const Advice& advice : report.advice) {
    std::string sentence = (sentences.empty() ? "Next step: " : "Then: ") + printable(advice.text);
    if (advice.gain)
      sentence += fmt::format(" Predicted: {:.1f} times as fast{}.", *advice.gain,
                              advice.is_guess ? " (a guess)" : "");
    else if (advice.is_guess)
      sentence += " That this is the limit is a guess.";
    sentences.push_back(std::move(sentence));
  }
  if (sentences.empty() && !report.stages.front().notes.defined_at.empty())
    sentences.push_back(
        std::string("Next step: " SKC_NO_NEXT_STEP) +
        (report.rests_on_guess ? " That is a guess: 'skc report FILE -- INPUT' measures." : ""));
  return sentences;
}

} // namespace skc
