#include "cost/kernel_costs.h"
#include "cost/profile.h"
#include "predictions.h"

#include <doctest/doctest.h>

using namespace skc;
using namespace skc::testing;

namespace {

using Kind = Bottleneck::Kind;

/// One stage, as a profile of a million items on two workers gives it.
Workload profiled(Parallelism parallelism, double time, double keys = 0) {
  Workload workload = workload_of({time});
  StageCost& stage = workload.stages.front();
  stage.facts.parallelism = std::move(parallelism);
  stage.facts.has_key = keys > 0;
  stage.state = {.bytes = 8, .items = 1e6, .keys = std::max(keys, 1.0), .profiled_workers = 2};
  return workload;
}

StateCost& state_of(Workload& workload) {
  return workload.stages.front().state;
}

Prediction farmed(const Workload& workload, unsigned pes, ModelKind kind = ModelKind::machine) {
  const auto model = make_model(kind, workload);
  return model->predict(model->lower(flat_normal_form(model->constraints())), {pes});
}

} // namespace

TEST_CASE("a profile gives what sharing a state costs, and @end counts in T_seq") {
  const auto parsed = parse_profile(R"({"format": "skc-profile", "version": 1, "workers": 4, "stages": [
    {"label": "A", "fingerprint": "f", "items_in": 100, "items_out": 10, "seconds": 1, "cpu_seconds": 1, "keys": 10,
     "busiest_share": 0.5, "routing_seconds": 2, "merge_seconds": 3, "serial_seconds": 4, "end_seconds": 5}]})");
  Workload workload = profiled(Keyed{}, 1e-6);
  REQUIRE(apply_profile(std::get<Profile>(parsed), std::vector<std::string>{"f"}, workload).empty());
  const StateCost& state = state_of(workload);
  CHECK(workload.stages[0].t_seq == about(0.06));
  CHECK(std::array{state.keys, state.items, state.busiest_share, state.profiled_workers} ==
        std::array{10.0, 100.0, 0.5, 4.0});
  CHECK(std::array{state.routing, state.merging, state.serial, state.ending} ==
        std::array{0.02, 0.03, 0.04, 0.05});

  Profile on_a_busy_machine = std::get<Profile>(parsed);
  on_a_busy_machine.stages[0].seconds = 2;
  on_a_busy_machine.stages[0].end_seconds = 10;
  apply_profile(on_a_busy_machine, std::vector<std::string>{"f"}, workload);
  CHECK(workload.stages[0].t_seq == about(0.06));
}

TEST_CASE("a keyed stage pays for routing, and its busiest key bounds it in every model") {
  Workload workload = profiled(Keyed{}, 1e-3, 1000);
  state_of(workload).routing = 0.5e-3;
  CHECK(farmed(workload, 2).service_time == about(0.75e-3));
  state_of(workload).busiest_share = 0.25;
  for (const ModelKind kind : {ModelKind::machine, ModelKind::paper}) {
    const Prediction prediction = farmed(workload, 64, kind);
    CHECK(prediction.service_time == about(0.25e-3));
    CHECK(prediction.bottleneck.kind == Kind::busy_key);
  }
  CHECK(farmed(profiled(Keyed{}, 1e-3, 5), 64).service_time == about(0.2e-3));
}

TEST_CASE("a busy key does not bound a merged stage") {
  Workload workload = profiled(Merged{true}, 1e-6, 400);
  state_of(workload).busiest_share = 0.5;
  CHECK(farmed(workload, 64).service_time == about(1e-6 / 64));
}

TEST_CASE("more workers hold more copies of each key, up to one for each item") {
  const auto merging = [](unsigned pes) {
    Workload workload = profiled(Merged{true}, 1e-6, 1e5);
    state_of(workload).bytes = 1e4;
    return farmed(workload, pes).work - farmed(profiled(Stateless{}, 1e-6), pes).work;
  };
  const double copy = 1e4 * constants::byte_merged + constants::key_merged;
  CHECK(merging(2) == about(0.2 * copy));
  CHECK(merging(8) == about(0.8 * copy));
  CHECK(merging(64) == about(copy));
}

TEST_CASE("a merge in order takes a turn and a task for each batch, and one that commutes takes neither") {
  // Each item is a batch.
  Workload ordered = profiled(Merged{false}, 1);
  state_of(ordered).bytes = 1e9;
  const Prediction prediction = farmed(ordered, 64);
  CHECK(prediction.service_time == about(1e9 * constants::byte_merged));
  CHECK(prediction.bottleneck.kind == Kind::merging);

  const auto tasks = [](bool commutes) {
    Workload workload = profiled(Merged{commutes}, 1);
    workload.task_locked = 1;
    return farmed(workload, 64).service_time - constants::input_tasks - constants::output_tasks;
  };
  CHECK(tasks(false) == about(2));
  CHECK(tasks(true) == about(1));
}

TEST_CASE("a scan counts each batch first, and its turns are rarer where batches are longer") {
  Workload workload = profiled(Scan{}, 1e-6);
  CHECK(farmed(workload, 2).service_time == about(1e-6 * (1 + constants::counting_share) / 2));
  state_of(workload).serial = 0.5e-6;
  const double longer = rt::batch_size_for(64).seconds / rt::batch_size_for(2).seconds;
  CHECK(farmed(workload, 64).service_time == about(0.5e-6 / longer));
  state_of(workload).has_arrays = true;
  CHECK(farmed(workload, 64).service_time == about(0.5e-6));
}

TEST_CASE("what follows the last item adds to the time: on one thread, or with a key on all") {
  Workload only = profiled(Merged{true}, 10e-6);
  state_of(only).ending = 2e-6;
  CHECK(farmed(only, 8).service_time == about(1e-6 + 2e-6));
  CHECK(farmed(only, 8).bottleneck.kind == Kind::ending);

  Workload keyed = profiled(Merged{true}, 10e-6, 400);
  state_of(keyed).ending = 2e-6;
  CHECK(farmed(keyed, 8).service_time == about(10e-6 / 8));
  state_of(keyed).serial = 0.5e-6;
  CHECK(farmed(keyed, 8).service_time == about(10e-6 / 8 + 0.5e-6));
}

TEST_CASE("writing cannot overlap with a stage that sends only at its end") {
  Workload workload = profiled(Merged{true}, 8e-6, 400);
  workload.output.serial = 0.9e-6;
  CHECK(farmed(workload, 8).service_time == about(8.9e-6 / 8));
  state_of(workload).holds_back = true;
  CHECK(farmed(workload, 8).service_time == about(1e-6 + 0.9e-6));
}

TEST_CASE("a stage that can share its state is left serial only where that is known to be faster") {
  Workload counting = workload_of({0.3e-9, 0.3e-9});
  counting.stages[0].facts.parallelism = Serial{Serial::IsSource{}};
  counting.stages[0].facts.is_source = true;
  counting.stages[1].facts.parallelism = Merged{true};
  counting.stages[1].selectivity = 0;
  CHECK_FALSE(chosen_plan(counting, 8).kernels.back().is_farmed());
  counting.stages[1].is_guess = true;
  CHECK(chosen_plan(counting, 8).kernels.back().is_farmed());

  // Here one copy would be as fast, but no faster.
  Workload parsed = profiled(Merged{true}, 0.3e-9);
  parsed.input.parallel = 30e-9;
  CHECK(chosen_plan(parsed, 2).kernels.back().is_farmed());
}

TEST_CASE("under MPI a merged stage takes the reading to the ranks, and a keyed one stays") {
  Workload workload = profiled(Merged{true}, 1e-9);
  state_of(workload).holds_back = true;
  workload.stages[0].selectivity = 1e-6;
  workload.input = {0, 200e-9, 100};
  workload.cluster.emplace();
  CHECK(chosen_plan(workload, 16).kernels.back().may_travel);
  CHECK(farmed(workload, 16).service_time < 200e-9 / 10);

  Workload keyed = profiled(Keyed{}, 1e-3, 1000);
  keyed.stages[0].facts.tie_of_replicas = "its replicas share the keys' copies";
  keyed.cluster = Cluster{.pes_per_rank = 4};
  CHECK(farmed(keyed, 64).service_time == about(1e-3 / 4));
}
