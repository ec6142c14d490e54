#include "cost/kernel_costs.h"
#include "cost/profile.h"
#include "predictions.h"

#include <doctest/doctest.h>

using namespace skc;
using namespace skc::testing;

namespace {

Workload with_serial(Workload workload, std::initializer_list<std::size_t> stages) {
  for (const std::size_t stage : stages)
    workload.stages[stage].facts.parallelism = Serial{Serial::HasState{}};
  return workload;
}

Workload from_source_to_sink(Workload workload) {
  workload.stages.front().facts.is_source = workload.stages.back().facts.is_sink = true;
  const std::size_t last = workload.stages.size() - 1;
  return with_serial(std::move(workload), {0, last});
}

std::string chosen(const Workload& workload, unsigned pes) {
  return to_string(chosen_plan(workload, pes).term, workload.names());
}

Prediction predict(const Workload& workload, const Term& term, Form form, const Resources& resources) {
  const auto model = make_model(ModelKind::machine, workload);
  return model->predict(model->lower(term, {form}), resources);
}

/// Every way to cut the stages from `first` on into runs and to farm them, leaving out of farms only
/// stateless stages that are cheaper than their communication.
void each_form(const Workload& workload, const KernelCosts& costs, std::size_t first,
               std::vector<Term>& parts, std::vector<Term>& forms) {
  if (first == workload.stages.size()) {
    forms.push_back(pipeline_of(parts));
    return;
  }
  const Constraints constraints = workload.constraints();
  bool needs_farm = false;
  for (std::size_t last = first; last < workload.stages.size(); ++last) {
    needs_farm = needs_farm || (constraints.may_replicate(last) &&
                                (workload.stages[last].can_share_state() ||
                                 costs.time({last, last}) >= 2 * costs.communication({last, last})));
    for (const Term& part : {flat_composition({first, last}), Term::farm(flat_composition({first, last}))})
      if (obeys(part, constraints) && (part.is<Term::Farm>() || !needs_farm)) {
        parts.push_back(part);
        each_form(workload, costs, last + 1, parts, forms);
        parts.pop_back();
      }
  }
}

} // namespace

TEST_CASE("computing shares the cores, and waiting does not") {
  Workload workload = workload_of({8e-3});
  const Prediction computing = predict(workload, Term::farm(a, 16), Form::automatic, {2});
  CHECK(computing.service_time == about(4e-3));
  CHECK(computing.pes == 2);
  CHECK(computing.bottleneck.kind == Bottleneck::Kind::cores);

  workload.stages[0].t_wait = 8e-3;
  const Prediction waiting = predict(workload, Term::farm(a, 16), Form::automatic, {2});
  CHECK(waiting.service_time == about(0.5e-3));
  CHECK(waiting.pes == 16);
  CHECK(predict(workload, Term::farm(a), Form::automatic, {2}).service_time == about(4e-3));
  CHECK(predict(workload, Term::farm(a), Form::automatic, {2, 32}).service_time == about(0.25e-3));
  CHECK(predict(workload, a, Form::sequential, {2}).service_time == about(8e-3));
}

TEST_CASE("a serial stage sets the pace, and the width follows from it") {
  const Workload workload = with_serial(workload_of({4.5e-3, 1e-3}), {1});
  const Prediction prediction = predict(workload, Term::pipeline({Term::farm(a), b}), Form::automatic, {64});
  CHECK(prediction.service_time == about(1e-3));
  CHECK(prediction.widths == std::vector<std::uint64_t>{5});
  CHECK(prediction.pes == 6);

  const Prediction around = predict(workload, Term::farm(Term::pipeline({a, b}), 8), Form::as_written, {64});
  CHECK(around.widths == std::vector<std::uint64_t>{1});
  CHECK(around.service_time == about(4.5e-3));
}

TEST_CASE("a stage behind a filter runs less often") {
  Workload workload = with_serial(workload_of({1e-3, 10e-3}), {1});
  workload.stages[0].selectivity = 0.01;
  CHECK(predict(workload, Term::pipeline({Term::farm(a), b}), Form::automatic, {64}).service_time ==
        about(1e-4));
}

TEST_CASE("reading and writing bound the service time") {
  Workload workload = workload_of({1e-6});
  workload.input = {0.2e-6, 1e-6};
  const Prediction prediction = predict(workload, Term::farm(a), Form::automatic, {64});
  CHECK(prediction.service_time == about(0.2e-6));
  CHECK(prediction.bottleneck.kind == Bottleneck::Kind::reading);
  CHECK(predict(workload, Term::farm(a), Form::automatic, {2}).service_time == about(1.1e-6));
}

TEST_CASE("the scheduler's lock bounds the service time, by the tasks of a batch") {
  // Each item is a batch.
  Workload workload = workload_of({2e-2, 2e-2});
  workload.task_locked = 1e-4;
  const double ends = constants::input_tasks + constants::output_tasks;
  const Prediction fused = predict(workload, Term::farm(Term::composition({a, b})), Form::automatic, {1000});
  CHECK(fused.bottleneck.kind == Bottleneck::Kind::lock);
  CHECK(fused.service_time == about((ends + 1) * 1e-4));
  CHECK(predict(workload, Term::farm(Term::pipeline({a, b})), Form::automatic, {1000}).service_time ==
        about((ends + 2) * 1e-4));
  CHECK(predict(workload, Term::farm(Term::pipeline({a, b})), Form::automatic, {2}).bottleneck.kind ==
        Bottleneck::Kind::cores);
}

TEST_CASE("items between fused stages fill no batch") {
  Workload workload = workload_of({1e-6, 1e-6});
  workload.task_locked = 1e-3;
  const auto service_time = [&](const Term& worker) {
    return predict(workload, Term::farm(worker), Form::automatic, {64}).service_time;
  };
  const double fused = service_time(Term::composition({a, b}));
  const double apart = service_time(Term::pipeline({a, b}));
  workload.stages[0].bytes_out = workload.stages[1].bytes_in = 2000;
  CHECK(service_time(Term::composition({a, b})) < 1.1 * fused);
  CHECK(service_time(Term::pipeline({a, b})) > 5 * apart);
}

TEST_CASE("batches are as large as the engine makes them") {
  Workload workload = workload_of({1e-6});
  workload.task_locked = 1e-3;
  const double locked = (constants::input_tasks + 1 + constants::output_tasks) * 1e-3;
  const rt::BatchSize size = rt::batch_size_for(64);
  CHECK(predict(workload, Term::farm(a), Form::automatic, {64}).service_time ==
        about(locked * 1e-6 / size.seconds));
  workload.input.bytes = static_cast<double>(size.range_bytes) / 4;
  CHECK(predict(workload, Term::farm(a), Form::automatic, {64}).service_time == about(locked / 4));
}

TEST_CASE("a profile gives the time of each serial part") {
  const auto parsed =
      parse_profile(R"({"format": "skc-profile", "version": 1, "tasks": 1000, "locked_seconds": 0.0005,
    "input": {"items": 100, "bytes": 700, "serial_seconds": 3, "parallel_seconds": 4},
    "output": {"items": 10, "serial_seconds": 5, "parallel_seconds": 6},
    "stages": [{"label": "A", "fingerprint": "f", "items_in": 100, "items_out": 10, "seconds": 1, "cpu_seconds": 1}]})");
  Workload workload = workload_of({1e-6});
  REQUIRE(apply_profile(std::get<Profile>(parsed), std::vector<std::string>{"f"}, workload).empty());
  CHECK(workload.task_locked == about(0.5e-6));
  CHECK(workload.input.serial == about(0.03));
  CHECK(workload.input.bytes == about(7));
  CHECK(workload.output.serial == about(0.5));

  Profile interrupted = std::get<Profile>(parsed);
  interrupted.locked_seconds = 0.05;
  apply_profile(interrupted, std::vector<std::string>{"f"}, workload);
  CHECK(workload.task_locked == constants::most_task_locked);
}

TEST_CASE("a cut that lowering makes inside a farm is priced") {
  Workload workload = workload_of({1e-6, 1e-6}, 1e-6);
  const Term fused = Term::farm(Term::composition({a, b}));
  CHECK(predict(workload, fused, Form::automatic, {1}).work == about(4e-6));
  workload.stages[0].facts.multiplies = true;
  CHECK(predict(workload, fused, Form::automatic, {1}).work == about(6e-6));
}

TEST_CASE("only a stage known to be cheaper than its communication stays out of a farm") {
  CHECK(chosen(workload_of({1e-6}, 10e-6), 8) == "A");
  CHECK(chosen(workload_of({1e-3}, 10e-6), 8) == "farm(A)");
  CHECK(chosen(workload_of({1e-3, 1e-3}), 1) == "A ; B");

  Workload tiny = from_source_to_sink(workload_of({0.3e-9, 0.3e-9, 0.3e-9, 0.3e-9, 0.3e-9}));
  CHECK(chosen(tiny, 2) == "A ; B ; C ; D ; E");
  tiny.stages[2].is_guess = true;
  CHECK(farms_of(chosen_plan(tiny, 2).term).size() == 1);
}

TEST_CASE("a found merge of a few operations stays in its source's loop") {
  Workload workload = from_source_to_sink(workload_of({2e-9, 0.3e-9, 0.3e-9, 0.3e-9}));
  workload.stages[2].facts.parallelism = Merged{true};
  workload.stages[2].facts.is_parallel_unasked = true;
  workload.stages[2].selectivity = 1e-6;
  CHECK(farms_of(chosen_plan(workload, 64).term).empty());
  workload.stages[1].t_seq = 1e-6;
  CHECK(chosen(workload, 64) == "A | farm(B ; C) | D");
}

TEST_CASE("serial stages overlap where that is faster, or where a guess may hide that it is") {
  CHECK(chosen(with_serial(workload_of({1e-3, 1e-3}), {0, 1}), 2) == "A | B");

  Workload workload = with_serial(workload_of({1e-7, 1e-7, 1e-4}), {0, 1});
  CHECK(chosen(workload, 2) == "A ; B | farm(C)");
  workload.stages[0].is_guess = true;
  CHECK(chosen(workload, 2) == "A | B | farm(C)");
  workload.serial_groups = {{0, 1}};
  CHECK(chosen(workload, 2) == "A ; B | farm(C)");
}

TEST_CASE("lanes are used where they pay for their hand-offs") {
  const auto with_lanes = [](double time) {
    Workload workload = from_source_to_sink(workload_of({0.3e-9, time, time, time, 0.3e-9}));
    for (StageCost& stage : workload.stages)
      stage.lane_speedup = 6;
    return workload;
  };
  CHECK(chosen_plan(with_lanes(400e-9), 2).by_stage(&Kernel::in_lanes) ==
        std::vector<bool>{false, true, true, true, false});
  CHECK(chosen_plan(with_lanes(0.3e-9), 2).by_stage(&Kernel::in_lanes) == std::vector<bool>(5));

  Workload between = workload_of({1e-6, 1e-9, 1e-6, 1e-6});
  between.stages[1].lane_speedup = between.stages[3].lane_speedup = 6;
  CHECK(chosen_plan(between, 2).by_stage(&Kernel::in_lanes) == std::vector<bool>{false, false, false, true});
  CHECK(plan_form(*make_model(ModelKind::machine, between), flat_pipeline(4), Form::sequential, {2})
            .by_stage(&Kernel::in_lanes) == std::vector<bool>(4));
}

TEST_CASE("the machine model's search equals brute force, with and without state") {
  for (unsigned seed = 0; seed < 400; ++seed) {
    CAPTURE(seed);
    RandomPrograms random(seed);
    const std::size_t count = 1 + random.below(6);
    Workload workload = random.workload(count, seed % 3 != 0);
    // The search prices only roughly the cuts that state forces inside a farm, so there they take
    // nanoseconds.
    const bool shares_state = seed % 4 == 0;
    if (shares_state)
      workload = random.with_shared_state(std::move(workload));
    for (StageCost& stage : workload.stages) {
      stage.selectivity = random.one_in(4) ? random.log_uniform(0.01, 10) : 1;
      stage.t_wait = random.one_in(5) ? stage.t_seq / 2 : 0;
      stage.is_guess = stage.can_share_state();
      if (shares_state)
        stage.t_in = stage.t_out = std::nullopt;
    }
    workload.input.serial = random.one_in(3) ? random.log_uniform(0.01, 10) : 0;
    const Resources resources{2 + random.below(30)};
    const auto model = make_model(ModelKind::machine, workload);
    const Prediction found =
        model->predict(plan_form(*model, random.term(count, false), Form::automatic, resources), resources);

    std::vector<Term> parts;
    std::vector<Term> forms;
    each_form(workload, KernelCosts(workload, std::vector<bool>(count), rt::batch_size_for(1)), 0, parts,
              forms);
    bool is_among_them = false;
    for (const Term& form : forms) {
      const Prediction other = model->predict(model->lower(form), resources);
      const bool ties = std::abs(other.service_time / found.service_time - 1) < (shares_state ? 1e-4 : 1e-11);
      INFO(to_string(form, workload.names()), " takes ", other.service_time, ", not ", found.service_time);
      REQUIRE((ties ? found.pes <= other.pes : found.service_time < other.service_time));
      is_among_them = is_among_them || ties;
    }
    REQUIRE(is_among_them);
  }
}
