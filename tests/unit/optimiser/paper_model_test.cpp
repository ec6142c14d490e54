#include "cost/sharing_cost.h"
#include "random_programs.h"

#include <doctest/doctest.h>

#include <map>

using namespace skc;
using namespace skc::testing;

namespace {

doctest::Approx exactly(double value) {
  return doctest::Approx(value).epsilon(1e-9).scale(0);
}

/// The best service time on exactly so many PEs. It follows the table literally, and shares no code with the
/// model but each stage's cost of sharing its state.
using Frontier = std::map<unsigned, double>;

struct BruteForce {
  const Workload& workload;
  unsigned limit;
  Constraints constraints = workload.constraints();
  std::map<std::tuple<std::size_t, std::size_t, bool>, Frontier> known = {};

  void offer(Frontier& frontier, unsigned pes, double time) const {
    if (pes <= limit && (!frontier.contains(pes) || time < frontier[pes]))
      frontier[pes] = time;
  }

  Frontier node(StageRange range, bool is_farmed) const {
    double time = *workload.stages[range.first].t_in + *workload.stages[range.last].t_out;
    for (std::size_t stage = range.first; stage <= range.last; ++stage)
      time +=
          workload.stages[stage].t_seq + (is_farmed ? sharing_cost(workload.stages[stage], {}).work() : 0);
    return {{1, time}};
  }

  void offer_pipelines(Frontier& frontier, const Frontier& left, const Frontier& right) const {
    for (const auto& [left_pes, left_time] : left)
      for (const auto& [right_pes, right_time] : right)
        offer(frontier, left_pes + right_pes, std::max(left_time, right_time));
  }

  void offer_farms(Frontier& frontier, const Frontier& worker, StageRange range,
                   std::optional<unsigned> written) const {
    double floor = std::max(*workload.stages[range.first].t_in, *workload.stages[range.last].t_out);
    for (std::size_t stage = range.first; stage <= range.last && constraints.may_replicate(range); ++stage)
      floor = std::max(floor, sharing_cost(workload.stages[stage], {}).floor());
    for (const auto& [pes, time] : worker)
      for (unsigned width = written.value_or(1); width <= written.value_or(limit / pes); ++width)
        offer(frontier, width * pes + 2, std::max(std::min(floor, time), time / width));
  }

  /// Over every choice of widths.
  Frontier of_term(const Term& term, bool is_farmed = false) const {
    const StageRange range = range_of(term);
    if (is_sequential(term))
      return node(range, is_farmed);
    const auto* farm = term.as<Term::Farm>();
    const bool replicates = farm != nullptr && constraints.may_replicate(range);
    Frontier frontier = of_term(term.parts().front(), is_farmed || replicates);
    if (farm != nullptr)
      offer_farms(frontier, std::exchange(frontier, {}), range, replicates ? farm->width : 1);
    for (const Term& part : term.parts().subspan(1))
      offer_pipelines(frontier, std::exchange(frontier, {}), of_term(part, is_farmed));
    return frontier;
  }

  /// Over every term, farms of pipelines and farms of farms included.
  const Frontier& of_any_term(StageRange range, bool is_farmed = false) {
    Frontier& frontier = known[{range.first, range.last, is_farmed}];
    if (!frontier.empty())
      return frontier;
    frontier = node(range, is_farmed);
    for (std::size_t cut = range.first; cut < range.last; ++cut)
      if (constraints.may_cut_after(cut))
        offer_pipelines(frontier, of_any_term({range.first, cut}, is_farmed),
                        of_any_term({cut + 1, range.last}, is_farmed));
    if (!is_farmed && constraints.may_replicate(range))
      offer_farms(frontier, of_any_term(range, true), range, std::nullopt);
    for (Frontier before; is_farmed && before != frontier;)
      offer_farms(frontier, before = frontier, range, std::nullopt);
    return frontier;
  }
};

void require_best_of(const Frontier& frontier, const Prediction& prediction) {
  const double time = std::ranges::min_element(frontier, {}, &Frontier::value_type::second)->second;
  const auto fewest =
      std::ranges::find_if(frontier, [&](const auto& point) { return point.second == exactly(time); });
  REQUIRE(prediction.service_time == exactly(time));
  REQUIRE(prediction.pes == fewest->first);
}

} // namespace

TEST_CASE("the paper model gives the smallest widths that reach the best time") {
  const auto model = make_model(ModelKind::paper, workload_of({5, 1}, 0.01));
  const Prediction piped = model->predict(as_written(*model, Term::pipeline({Term::farm(a), b})), {});
  CHECK(piped.widths == std::vector<std::uint64_t>{5});
  CHECK(piped.service_time == exactly(1.02));
  CHECK(piped.ideal_service_time == exactly(1.02));
  CHECK(piped.pes == 8);
  CHECK(piped.efficiency == exactly(6.02 / (1.02 * 8)));
  CHECK((piped.bottleneck.stages == StageRange{1, 1}));

  const Prediction normal = model->predict(as_written(*model, flat_normal_form(model->constraints())), {});
  CHECK(normal.widths == std::vector<std::uint64_t>{602});
  CHECK(normal.service_time == exactly(0.01));
  CHECK(normal.bottleneck.kind == Bottleneck::Kind::communication);

  const Prediction written = model->predict(as_written(*model, Term::farm(Term::pipeline({a, b}), 16)), {4});
  CHECK(written.pes == 34);
  CHECK(written.service_time == exactly(5.02 / 16));
  CHECK(written.ideal_service_time == exactly(0.01));
}

TEST_CASE("free communication and free stages give finite figures") {
  for (const double time : {0.0, 5.0})
    for (const ModelKind kind : {ModelKind::paper, ModelKind::machine}) {
      const auto model = make_model(kind, workload_of({time, time}, 0));
      const Term nested = Term::farm(Term::pipeline({Term::farm(a), b}));
      for (const Form form : {Form::as_written, Form::normal, Form::automatic}) {
        const Prediction prediction = model->predict(plan_form(*model, nested, form, {}), {});
        CHECK(prediction.service_time < 1e-5);
        CHECK(std::isfinite(prediction.efficiency));
      }
    }
}

TEST_CASE("Statement 2: the normal form's ideal service time is never worse") {
  int strictly_better = 0;
  for (unsigned seed = 0; seed < 400; ++seed) {
    CAPTURE(seed);
    RandomPrograms random(seed);
    const std::size_t count = 1 + random.below(8);
    Workload workload = random.workload(count, false);
    for (StageCost& stage : workload.stages)
      stage.t_seq += std::max(*stage.t_in, *stage.t_out);
    const auto model = make_model(ModelKind::paper, workload);
    const double written =
        model->predict(as_written(*model, random.term(count, true)), {}).ideal_service_time;
    const double normal =
        model->predict(as_written(*model, flat_normal_form(model->constraints())), {}).ideal_service_time;
    REQUIRE(normal <= written);
    strictly_better += normal < written ? 1 : 0;
  }
  CHECK(strictly_better > 100);
}

TEST_CASE("the widths of any term equal brute force") {
  int compared = 0;
  for (unsigned seed = 0; seed < 1000; ++seed) {
    RandomPrograms random(seed);
    const std::size_t count = 1 + random.below(6);
    Workload workload = random.workload(count, seed % 3 == 0);
    workload.serial_groups.clear();
    const Term term = random.term(count, seed % 2 == 0);
    const auto pes = static_cast<unsigned>(1 + random.below(90));
    INFO("seed ", seed, ": ", to_string(term, workload.names()), " on ", pes);
    const Frontier frontier = BruteForce{workload, pes}.of_term(term);
    const auto model = make_model(ModelKind::paper, workload);
    const Prediction prediction = model->predict(as_written(*model, term), {pes});
    if (frontier.empty()) {
      REQUIRE(prediction.pes > pes);
    } else {
      require_best_of(frontier, prediction);
      ++compared;
    }
  }
  CHECK(compared > 700);
}

TEST_CASE("the paper model's search equals brute force, with and without state") {
  for (unsigned seed = 0; seed < 700; ++seed) {
    CAPTURE(seed);
    RandomPrograms random(seed);
    const std::size_t count = 1 + random.below(6);
    Workload workload = random.workload(count, seed % 2 == 0);
    if (seed % 3 == 0)
      workload = random.with_shared_state(std::move(workload));
    const auto pes = static_cast<unsigned>(1 + random.below(seed % 8 == 1 ? 60 : 16));
    const auto model = make_model(ModelKind::paper, workload);
    const Plan chosen = plan_form(*model, random.term(count, false), Form::automatic, {pes});
    require_best_of(BruteForce{workload, pes}.of_any_term({0, count - 1}), model->predict(chosen, {pes}));
  }
}

TEST_CASE("auto keeps each written width that can be honoured") {
  const auto written_widths = [](const Term& term, const Constraints& constraints) {
    std::vector<std::array<std::size_t, 3>> widths;
    for (const Term* farm : farms_of(term))
      if (const auto width = farm->as<Term::Farm>()->width;
          width && constraints.may_replicate(range_of(*farm)))
        widths.push_back({range_of(*farm).first, range_of(*farm).last, *width});
    return widths;
  };
  for (unsigned seed = 0; seed < 300; ++seed) {
    CAPTURE(seed);
    RandomPrograms random(seed);
    const std::size_t count = 1 + random.below(6);
    const auto model = make_model(seed % 2 == 0 ? ModelKind::paper : ModelKind::machine,
                                  random.workload(count, seed % 3 == 0));
    const Term written = random.term(count, true);
    const Term chosen = plan_form(*model, written, Form::automatic, {1 + random.below(30)}).term;
    REQUIRE(written_widths(chosen, model->constraints()) == written_widths(written, model->constraints()));
  }
}
