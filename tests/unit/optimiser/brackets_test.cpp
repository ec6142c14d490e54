#include "cost/profile.h"
#include "nested_programs.h"
#include "rewrite/derivation.h"

#include <doctest/doctest.h>

#include <map>

using namespace skc;
using namespace skc::testing;

namespace {

Term map_of(Term body, std::string count = "") {
  return Term::bracket(BracketKind::map, std::move(body), std::move(count));
}

Term reduce_of(Term body) {
  return Term::bracket(BracketKind::reduce, std::move(body));
}

Term loop_of(Term body) {
  return Term::bracket(BracketKind::loop, std::move(body), "done");
}

Workload workload_for(const Term& term, std::initializer_list<double> times = {1, 1, 1}) {
  Workload workload = workload_of(times, 0.0);
  workload.note_brackets(term);
  return workload;
}

std::string rewritten(const Rule& rule, Term term, const Place& place, const Workload& workload) {
  return apply(rule, place, workload.constraints(), term) ? to_string(term, workload.names()) : "refused";
}

std::string normal_text(const Term& term, const Workload& workload) {
  return to_string(normal_form(term, workload.constraints()), workload.names());
}

bool is_fusion(const Rule& rule) {
  return std::ranges::count(std::span(rules::all).last(4), &rule) != 0;
}

/// Calls `visit` with each term on a random walk by the fourteen rules, and with the rule that led to it.
template <class Visit>
void walk(const NestedProgram& program, RandomPrograms& random, Visit visit) {
  const Constraints constraints = program.workload.constraints();
  Term term = program.term;
  for (int turn = 0; turn < 80; ++turn) {
    const Rule& rule = *rules::all[random.below(rules::all.size())];
    // The fusion rules hold at few places.
    for (int tries = is_fusion(rule) ? 300 : 10; tries > 0; --tries)
      if (apply(rule, random_place(term, random), constraints, term)) {
        visit(rule, term);
        break;
      }
  }
}

} // namespace

TEST_CASE("the fusion rules rewrite their left-hand sides, both ways") {
  const Term maps = Term::composition({map_of(a), map_of(b), reduce_of(c)});
  const Workload workload = workload_for(maps);
  CHECK(rewritten(rules::mf, maps, {{}, 0, 2}, workload) == "map(A | B) ; reduce(C)");
  CHECK(rewritten(rules::rf, maps, {{}, 1, 2}, workload) == "map(A) ; reduce(B | C)");
  CHECK(rewritten(rules::mf, maps, {{}, 1, 2}, workload) == "refused");
  const Term fused = reduce_of(Term::pipeline({Term::composition({a, b}), c}));
  CHECK(rewritten(rules::rs, fused, {}, workload) == "map(A ; B) ; reduce(C)");
  CHECK(rewritten(rules::ms, fused, {}, workload) == "refused");
  CHECK(rewritten(rules::ms, map_of(Term::pipeline({a, b})), {}, workload) == "map(A) ; map(B)");
}

TEST_CASE("an index, hidden state, a stop or two sides that can fail forbid a fusion") {
  const Term maps = Term::composition({map_of(a), map_of(b)});
  const auto with = [&](bool StageFacts::* fact, std::initializer_list<std::size_t> stages) {
    Workload workload = workload_for(maps, {1, 1});
    for (const std::size_t stage : stages)
      workload.stages[stage].facts.*fact = true;
    return rewritten(rules::mf, maps, {{}, 0, 2}, workload);
  };
  CHECK(with(&StageFacts::can_fail, {0}) == "map(A | B)");
  CHECK(with(&StageFacts::can_fail, {1}) == "map(A | B)");
  CHECK(with(&StageFacts::can_fail, {0, 1}) == "refused");
  CHECK(with(&StageFacts::may_stop, {0}) == "refused");
  CHECK(with(&StageFacts::keeps_order, {1}) == "refused");
  const Term indexed = Term::composition({map_of(a, "n"), map_of(b)});
  CHECK(rewritten(rules::mf, indexed, {{}, 0, 2}, workload_for(indexed, {1, 1})) == "refused");
}

TEST_CASE("a bracket keeps its state from the farms around it, but not from those inside") {
  const Term term = Term::pipeline({map_of(Term::pipeline({a, b})), loop_of(c)});
  Workload workload = workload_for(term);
  workload.stages[1].facts.parallelism = Serial{Serial::HasState{}};
  CHECK(normal_text(term, workload) == "farm(map(farm(A) | B) ; loop(farm(C)) until(done))");
  CHECK(rewritten(rules::fi, term, {{0, 0}}, workload) == "refused");
  workload.stages[2].facts.keeps_order = true;
  workload.stages[2].facts.parallelism = Serial{Serial::HasHiddenState{}};
  CHECK(normal_text(term, workload) == "farm(map(farm(A) | B)) | loop(C) until(done)");
}

TEST_CASE("between two stages that can fail, the normal form gives the rest to the first") {
  const Term term = Term::pipeline({map_of(a), map_of(Term::pipeline({b, c}))});
  Workload workload = workload_for(term);
  workload.stages[0].facts.can_fail = workload.stages[2].facts.can_fail = true;
  CHECK(normal_text(term, workload) == "farm(map(farm(A ; B)) ; map(farm(C)))");
}

TEST_CASE("any steps keep the meaning, and lead to one normal form") {
  std::map<std::string_view, int> uses;
  for (unsigned seed = 0; seed < 250; ++seed) {
    RandomPrograms random(seed);
    const NestedProgram program = NestedPrograms(random).make();
    const Constraints constraints = program.workload.constraints();
    const Term normal = normal_form(program.term, constraints);
    const std::vector<std::uint64_t> meaning = Interpreter(program.stages).run(program.term);
    INFO("seed ", seed, ": ", to_string(program.term, program.workload.names()));
    REQUIRE(obeys(normal, constraints));
    REQUIRE(Interpreter(program.stages).run(normal) == meaning);
    walk(program, random, [&](const Rule& rule, const Term& term) {
      INFO(rule.name, " gives ", to_string(term, program.workload.names()));
      REQUIRE_FALSE(malformation(term, program.stages.size()).has_value());
      // The others only regroup.
      if (++uses[rule.name] % 16 != 0 && !is_fusion(rule))
        return;
      REQUIRE(Interpreter(program.stages).run(term) == meaning);
      REQUIRE((normal_form(term, constraints) == normal));
      REQUIRE((replay(term, derive(term, normal, constraints), constraints) == normal));
    });
  }
  CHECK(uses.size() == rules::all.size());
}

TEST_CASE("without their side conditions the fusions would change the meaning") {
  int changed = 0;
  for (unsigned seed = 0; seed < 250; ++seed) {
    RandomPrograms random(seed);
    NestedProgram program = NestedPrograms(random).make();
    for (StageCost& stage : program.workload.stages)
      stage.facts.can_fail = false;
    const Term careless = normal_form(program.term, program.workload.constraints());
    changed +=
        Interpreter(program.stages).run(careless) != Interpreter(program.stages).run(program.term) ? 1 : 0;
  }
  CHECK(changed > 0);
}

TEST_CASE("legal steps lead to each form of a term with brackets, and no kernel cuts one") {
  for (unsigned seed = 0; seed < 150; ++seed) {
    RandomPrograms random(seed);
    NestedProgram program = NestedPrograms(random).make();
    if (seed % 5 == 0)
      program.workload.cluster.emplace();
    if (seed % 3 == 0)
      program.workload.items = static_cast<double>(1 + random.below(20));
    const auto model = make_model(seed % 2 == 0 ? ModelKind::paper : ModelKind::machine, program.workload);
    const Resources resources{1 + random.below(40)};
    INFO("seed ", seed, ": ", to_string(program.term, program.workload.names()));
    for (const Form form : {Form::normal, Form::automatic, Form::sequential, Form::as_written}) {
      const Plan plan = plan_form(*model, program.term, form, resources);
      const Constraints& constraints = model->constraints();
      REQUIRE((replay(program.term, derive(program.term, plan.term, constraints), constraints) == plan.term));
      REQUIRE(Interpreter(program.stages).run(plan.term) == Interpreter(program.stages).run(program.term));
      std::vector<StageRange> parts;
      for (const Kernel& kernel : plan.kernels) {
        REQUIRE(kernel.parts.back().stages.last == kernel.stages.last);
        std::ranges::transform(kernel.parts, std::back_inserter(parts), &Part::stages);
      }
      REQUIRE(std::ranges::equal(parts, units_of(plan.term), {}, {},
                                 [](const Term* unit) { return range_of(*unit); }));
      const Prediction prediction = model->predict(plan, resources);
      REQUIRE(prediction.widths.size() == farms_of(plan.term).size());
      REQUIRE(prediction.latency >= prediction.work / *resources.pes * (1 - 1e-9));
    }
  }
}

TEST_CASE("under the paper's model, no form that the rules reach beats the normal form") {
  for (unsigned seed = 0; seed < 200; ++seed) {
    RandomPrograms random(seed);
    const NestedProgram program = NestedPrograms(random).make();
    const auto model = make_model(ModelKind::paper, program.workload);
    const Prediction normal =
        model->predict(as_written(*model, normal_form(program.term, model->constraints())), {1});
    // A node may spare a cut by taking a serial stage in, and a boundary that must stay may have a better
    // place.
    const std::string text = normal_text(program.term, program.workload);
    const bool is_one_run = model->constraints().may_replicate(range_of(program.term)) &&
                            text.find(") ; map(") == std::string::npos &&
                            text.find(") ; reduce(") == std::string::npos;
    int steps = 0;
    walk(program, random, [&](const Rule&, const Term& term) {
      if (++steps % 8 != 0)
        return;
      INFO("seed ", seed, ": ", to_string(term, program.workload.names()));
      const Prediction other = model->predict(as_written(*model, term), {1});
      REQUIRE(normal.ideal_service_time <= other.ideal_service_time * (1 + 1e-9));
      REQUIRE((!is_one_run || normal.work <= other.work * (1 + 1e-9)));
    });
  }
}

TEST_CASE("one item takes all the cores only if its elements can be shared") {
  const auto completion = [](const Term& term, Form form, bool has_state = false) {
    Workload workload = workload_for(term, {1e-3});
    if (has_state)
      workload.stages[0].facts.parallelism = Serial{Serial::HasState{}};
    const auto model = make_model(ModelKind::machine, workload);
    return model->predict(plan_form(*model, term, form, {8}), {8}).completion_time(1);
  };
  const auto about = [](double seconds) { return doctest::Approx(seconds).epsilon(0.02).scale(0); };
  CHECK(completion(a, Form::automatic) == about(1e-3));
  CHECK(completion(map_of(a, "1000"), Form::automatic) == about(1.0 / 8));
  CHECK(completion(map_of(a, "1000"), Form::as_written) == about(1.0 / 8));
  CHECK(completion(map_of(a, "1000"), Form::sequential) == about(1));
  CHECK(completion(map_of(a, "1000"), Form::automatic, true) == about(1));
  CHECK(completion(map_of(a, "2"), Form::automatic) == about(1e-3));
  CHECK(completion(loop_of(map_of(a, "1000")), Form::automatic) == about(10.0 / 8));
}

TEST_CASE("auto goes by the completion time when it knows the stream's length") {
  const auto chosen = [](double items) {
    Workload workload = workload_of({4, 4}, 1.0);
    workload.stages[1].facts.parallelism = Serial{Serial::HasState{}};
    workload.items = items;
    const auto model = make_model(ModelKind::paper, workload);
    return to_string(plan_form(*model, Term::pipeline({a, b}), Form::automatic, {8}).term, workload.names());
  };
  CHECK(chosen(1) == "A ; B");
  CHECK(chosen(100) == "A | B");
}

TEST_CASE("a profile's counts give the rounds and the elements") {
  const Term term = Term::pipeline({loop_of(Term::pipeline({map_of(a, "n"), b})), c});
  Workload workload = workload_for(term);
  Profile profile;
  profile.input.items = 4;
  profile.stages = {
      {"A", "", 20000, 20000, 1, 1, {}, {}}, {"B", "", 40, 39, 1, 1, {}, {}}, {"C", "", 3, 3, 1, 1, {}, {}}};
  REQUIRE(apply_profile(profile, std::vector<std::string>(3), workload).empty());
  CHECK(workload.items == 4);
  CHECK(workload.brackets[0].runs == 10);
  CHECK(workload.brackets[1].runs == 500);
  CHECK(workload.frequencies() == std::vector<double>{5000, 10, 0.75, 0.75});
}

TEST_CASE("elements go to other ranks only if they take longer than their messages") {
  const auto travels = [](double seconds, const char* count) {
    const Term term = map_of(a, count);
    Workload workload = workload_for(term, {seconds});
    workload.cluster.emplace();
    const Plan plan = plan_form(*make_model(ModelKind::machine, workload), term, Form::automatic, {8});
    return plan.kernels.front().parts.front().bracket()->elements_travel;
  };
  CHECK(travels(1e-3, "1000"));
  CHECK_FALSE(travels(1e-9, "1000000000"));
  CHECK_FALSE(travels(1e-6, "8"));
}
