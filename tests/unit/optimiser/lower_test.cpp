#include "random_programs.h"

#include <doctest/doctest.h>

using namespace skc;
using namespace skc::testing;

namespace {

/// A word for each kernel: its stages, then `*` if farmed, `~` if in lanes and `>` if it may travel.
std::string kernels(const Workload& workload, const Term& term, const Choices& choices = {}) {
  std::string text;
  for (const Kernel& kernel : make_model(ModelKind::machine, workload)->lower(term, choices).kernels) {
    text += text.empty() ? "" : " ";
    for (std::size_t stage = kernel.stages.first; stage <= kernel.stages.last; ++stage)
      text += workload.stages[stage].name;
    text.append(kernel.is_farmed() ? "*" : "")
        .append(kernel.in_lanes ? "~" : "")
        .append(kernel.may_travel ? ">" : "");
  }
  return text;
}

const Term abc = Term::composition({a, b, c});

} // namespace

TEST_CASE("a serial group runs as one kernel, out of its farms") {
  Workload workload = workload_of({1, 1, 1, 1});
  workload.serial_groups = {{1, 2}};
  const Term written = Term::pipeline(
      {Term::composition({a, b}), Term::farm(Term::pipeline({c, Term::farm(Term::leaf(3))}), 4)});
  CHECK(kernels(workload, written) == "ABC D*");
}

TEST_CASE("a farm that shares the workers is cut around lanes, and one with its own threads is not") {
  const Workload workload = workload_of({1, 1, 1});
  const Choices middle{Form::automatic, {false, true, false}};
  CHECK(kernels(workload, Term::farm(abc), middle) == "A* B*~ C*");
  CHECK(kernels(workload, Term::farm(abc, 4), middle) == "ABC*");
  CHECK(kernels(workload, Term::farm(abc, 4), {Form::automatic, {true, true, true}}) == "ABC*~");
}

TEST_CASE("a farm is cut after a stage that makes many items, unless the rest is cheap") {
  Workload workload = workload_of({1, 1, 1});
  workload.stages[0].facts.multiplies = true;
  CHECK(kernels(workload, Term::farm(abc)) == "A* BC*");
  CHECK(kernels(workload, Term::farm(abc), {Form::as_written}) == "ABC*");
  workload.stages[1].facts.bounded_seconds = workload.stages[2].facts.bounded_seconds = 1e-9;
  CHECK(kernels(workload, Term::farm(abc)) == "ABC*");
}

TEST_CASE("a kernel travels if its stages and the items at its ends can") {
  Workload workload = workload_of({1, 1, 1});
  workload.cluster.emplace();
  CHECK(kernels(workload, Term::farm(abc), {Form::automatic, {}, {true, false, false}}) == "A* BC*>");
  CHECK(kernels(workload, flat_pipeline(3), {Form::as_written}) == "A B> C>");
  workload.stages[0].facts.multiplies = true;
  workload.stages[0].facts.output_obstacle = workload.stages[1].facts.input_obstacle = "a raw pointer";
  CHECK(kernels(workload, Term::farm(abc)) == "ABC*>");
  CHECK(kernels(workload, Term::farm(flat_pipeline(3))) == "A* B* C*>");
}

TEST_CASE("state cuts a farm of any width, in every form") {
  const auto cut = [](std::initializer_list<Parallelism> kinds, Form form, std::optional<unsigned> width) {
    Workload workload = workload_of({1, 1, 1, 1});
    for (std::size_t stage = 0; const Parallelism& kind : kinds)
      workload.stages[stage++].facts.parallelism = kind;
    return kernels(workload, Term::farm(flat_composition({0, 3}), width), {form});
  };
  for (const Form form : {Form::automatic, Form::normal, Form::as_written})
    for (const std::optional<unsigned> width : {std::optional<unsigned>(), std::optional(3U)}) {
      CHECK(cut({Stateless{}, Merged{}}, form, width) == "AB* CD*");
      CHECK(cut({Stateless{}, Keyed{}}, form, width) == "A* B* CD*");
      CHECK(cut({Stateless{}, Scan{}}, form, width) == "A* BCD*");
      CHECK(cut({Scan{}, Stateless{}, Merged{}, Merged{}}, form, width) == "A* BC* D*");
    }
}

TEST_CASE("a merged stage shares the kernel of lanes, and of a stage that makes many items") {
  Workload workload = workload_of({1, 1, 1});
  workload.stages[2].facts.parallelism = Merged{};
  CHECK(kernels(workload, Term::farm(abc), {Form::automatic, {false, true, false}}) == "A* BC*~");
  CHECK(kernels(workload, Term::farm(abc), {Form::automatic, {false, false, true}}) == "ABC*");
  workload.stages[1].facts.multiplies = true;
  CHECK(kernels(workload, Term::farm(abc)) == "ABC*");
  workload.stages[2].facts.bounded_seconds = 1e-3;
  CHECK(kernels(workload, Term::farm(abc)) == "AB* C*");
}

TEST_CASE("state that must stay on the first rank keeps no other stage there") {
  Workload workload = workload_of({1, 1, 1});
  workload.cluster.emplace();
  workload.stages[1].facts.parallelism = Merged{};
  CHECK(kernels(workload, Term::farm(abc)) == "AB*> C*>");
  workload.stages[1].facts.tie_of_replicas = "a raw pointer";
  CHECK(kernels(workload, Term::farm(abc)) == "A*> B* C*>");
  workload.stages[1].facts.parallelism = Scan{};
  CHECK(kernels(workload, Term::farm(abc)) == "A*> B* C*>");
  CHECK(kernels(workload, flat_pipeline(3), {Form::as_written}) == "A B> C>");
}

TEST_CASE("a farm around a merge that nobody asked for needs no more ranks, and few more threads") {
  Workload workload = workload_of({1, 1, 1});
  workload.stages[2].facts.parallelism = Merged{};
  workload.stages[2].facts.is_parallel_unasked = true;
  const Term nested = Term::farm(Term::pipeline({Term::farm(a, 70), b, c}), 70);
  CHECK(kernels(workload, Term::farm(abc, 8), {Form::as_written}) == "ABC*");
  CHECK(kernels(workload, Term::farm(abc, 5000), {Form::as_written}) == "ABC");
  CHECK(kernels(workload, nested, {Form::as_written}) == "A* B C");
  const Plan chosen =
      plan_form(*make_model(ModelKind::machine, workload), Term::farm(abc, 2), Form::automatic, {64});
  CHECK(std::ranges::none_of(chosen.kernels, &Kernel::has_written_width));
  workload.cluster.emplace();
  CHECK(kernels(workload, Term::farm(abc, 8), {Form::as_written}) == "ABC");
}

TEST_CASE("the kernels of any term cover its stages in order, and keep to the constraints") {
  for (unsigned seed = 0; seed < 500; ++seed) {
    CAPTURE(seed);
    RandomPrograms random(seed);
    const std::size_t count = 1 + random.below(8);
    Workload workload = random.with_shared_state(random.workload(count, true));
    Choices choices;
    for (StageCost& stage : workload.stages) {
      stage.facts.multiplies = random.one_in(3);
      choices.in_lanes.push_back(random.one_in(2));
    }
    const auto model = make_model(ModelKind::machine, workload);
    std::size_t next = 0;
    for (const Kernel& kernel : model->lower(random.term(count, true), choices).kernels) {
      REQUIRE(std::exchange(next, kernel.stages.last + 1) == kernel.stages.first);
      REQUIRE(model->constraints().may_cut_after(kernel.stages.last));
      REQUIRE(
          (model->constraints().may_replicate(kernel.stages) || !(kernel.is_farmed() || kernel.in_lanes)));
      for (std::size_t stage = kernel.stages.first; kernel.is_farmed() && stage <= kernel.stages.last;
           ++stage) {
        const bool is_first = stage == kernel.stages.first;
        const bool is_last = stage == kernel.stages.last;
        const SharedState state = kernel.shared_state();
        const bool is_rigid = !kernel.in_lanes && !kernel.is_divisible();
        REQUIRE(match(
            workload.stages[stage].facts.parallelism, [](const Stateless&) { return true; },
            [&](const Keyed&) { return state == SharedState::keyed && is_first && is_last && is_rigid; },
            [&](const Merged&) {
              return state == SharedState::merged && is_last && !(is_first && kernel.in_lanes);
            },
            [&](const Scan&) { return state == SharedState::scan && is_first && is_rigid; },
            [](const Serial&) { return false; }));
      }
    }
    REQUIRE(next == count);
  }
}
