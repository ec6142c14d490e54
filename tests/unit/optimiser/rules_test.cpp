#include "random_programs.h"
#include "rewrite/derivation.h"

#include <doctest/doctest.h>

#include <map>

using namespace skc;
using namespace skc::testing;

namespace {

const std::vector<std::string> names{"A", "B", "C", "D", "E", "F", "G", "H", "I"};
const Constraints stateless(std::vector<bool>(3));

std::string after(const Rule& rule, Term term, const Place& place = {},
                  const Constraints& constraints = stateless) {
  return apply(rule, place, constraints, term) ? to_string(term, names) : "refused";
}

std::string rule_names(const Derivation& derivation) {
  std::string text;
  for (const Step& step : derivation)
    text.append(text.empty() ? "" : " ").append(step.rule->name);
  return text;
}

/// What a term does, whatever its brackets: its cuts, and the range and width of each farm.
struct Meaning {
  std::vector<std::size_t> cuts;
  std::vector<std::array<std::size_t, 3>> farms;
};

void collect(const Term& term, Meaning& meaning) {
  if (term.is<Term::Farm>())
    meaning.farms.push_back(
        {range_of(term).first, range_of(term).last, term.as<Term::Farm>()->width.value_or(0)});
  for (const Term& part : term.parts()) {
    if (term.is<Term::Pipeline>() && &part != &term.parts().front())
      meaning.cuts.push_back(range_of(part).first);
    collect(part, meaning);
  }
}

bool is_less_by_one(const Meaning& less, Meaning more) {
  const auto extra = std::ranges::mismatch(less.farms, more.farms).in2;
  if (extra == more.farms.end())
    return false;
  more.farms.erase(extra);
  return less.farms == more.farms && less.cuts == more.cuts;
}

bool drops_cuts(const Meaning& from, const Meaning& to) {
  return from.farms == to.farms && to.cuts.size() < from.cuts.size() &&
         std::ranges::includes(from.cuts, to.cuts);
}

/// Judges a step by its effect, without the rules' own code.
bool has_the_effect_of(const Rule& rule, const Term& before, const Term& next) {
  Meaning from;
  Meaning to;
  collect(before, from);
  collect(next, to);
  if (&rule == &rules::fi || &rule == &rules::fe)
    return &rule == &rules::fi ? is_less_by_one(from, to) : is_less_by_one(to, from);
  if (&rule == &rules::coll || &rule == &rules::expd)
    return &rule == &rules::coll ? drops_cuts(from, to) : drops_cuts(to, from);
  return before != next && from.farms == to.farms && from.cuts == to.cuts;
}

} // namespace

TEST_CASE("each rule rewrites its left-hand side") {
  CHECK(after(rules::fi, Term::pipeline({a, b})) == "farm(A | B)");
  CHECK(after(rules::fe, Term::farm(a, 4)) == "A");
  CHECK(after(rules::pas1, Term::pipeline({a, Term::pipeline({b, c})}), {{}, 1, 1}) == "A | B | C");
  CHECK(after(rules::pas1, Term::pipeline({a, b, c}), {{}, 0, 2}) == "(A | B) | C");
  CHECK(after(rules::pas2, Term::pipeline({Term::pipeline({a, b}), c}), {{}, 0, 1}) == "A | B | C");
  CHECK(after(rules::pas2, Term::pipeline({a, b, c}), {{}, 1, 2}) == "A | (B | C)");
  CHECK(after(rules::scas1, Term::composition({a, b, c}), {{}, 0, 2}) == "(A ; B) ; C");
  CHECK(after(rules::scas2, Term::composition({a, b, c}), {{}, 1, 2}) == "A ; (B ; C)");
  CHECK(after(rules::se, Term::composition({a})) == "A");
  CHECK(after(rules::si, a) == ";(A)");
  CHECK(after(rules::coll, Term::pipeline({a, b, c}), {{}, 1, 2}) == "A | B ; C");
  CHECK(after(rules::coll, Term::pipeline({a, b, c}), {{}, 0, 3}) == "A ; B ; C");
  CHECK(after(rules::expd, Term::composition({a, b, c})) == "A | B | C");
}

TEST_CASE("side conditions refuse a rule") {
  const Constraints serial_b({false, true, false});
  const std::vector<StageRange> groups{{0, 1}};
  const Constraints grouped(std::vector<bool>(3), groups);
  CHECK(after(rules::fi, Term::pipeline({a, b, c}), {}, serial_b) == "refused");
  CHECK(after(rules::fi, Term::pipeline({a, b, c}), {{2}}, serial_b) == "A | B | farm(C)");
  CHECK(after(rules::fi, Term::pipeline({a, b, c}), {{0}}, grouped) == "refused");
  CHECK(after(rules::fi, Term::composition({a, b}), {{0}}) == "refused");
  CHECK(after(rules::coll, Term::pipeline({Term::farm(a), b}), {{}, 0, 2}) == "refused");
  CHECK(after(rules::expd, Term::composition({a, b, c}), {}, grouped) == "refused");
  CHECK(after(rules::expd, Term::composition({Term::composition({a, b}), c}), {}, grouped) == "A ; B | C");
  CHECK(after(rules::expd, Term::composition({Term::composition({a, b}), c}), {{0}}) == "refused");
  CHECK(after(rules::pas2, Term::pipeline({a, Term::pipeline({b, c})}), {{}, 1, 1}) == "refused");
  CHECK(after(rules::fe, Term::farm(a), {{0, 0}}) == "refused");
}

TEST_CASE("a derivation leaves alone what is already in place") {
  const Constraints two(std::vector<bool>(2));
  const Term normal = flat_normal_form(two);
  CHECK(rule_names(derive(Term::pipeline({Term::farm(a), b}), normal, two)) == "Fe Coll Fi");
  CHECK(rule_names(derive(Term::farm(Term::pipeline({a, b})), normal, two)) == "Coll");
  CHECK(rule_names(derive(Term::farm(Term::composition({a, b}), 8), normal, two)) == "Fe Fi");
  CHECK(derive(normal, normal, two).empty());
}

TEST_CASE("replay refuses a derivation that was tampered with") {
  const Term start = Term::pipeline({Term::farm(a), b, c});
  Derivation derivation = derive(start, flat_normal_form(stateless), stateless);
  CHECK(replay(start, derivation, stateless).has_value());
  CHECK_FALSE(replay(start, derivation, Constraints({false, true, false})).has_value());
  derivation.erase(derivation.begin());
  CHECK_FALSE(replay(start, derivation, stateless).has_value());
}

TEST_CASE("malformed terms are recognised") {
  CHECK_FALSE(malformation(Term::pipeline({Term::farm(a, 2), Term::composition({b})}), 2).has_value());
  CHECK(malformation(Term::composition({Term::farm(a), b}), 2).has_value());
  CHECK(malformation(Term::pipeline({b, a}), 2).has_value());
  CHECK(malformation(Term::pipeline({a}), 1).has_value());
  CHECK(malformation(Term::farm(a, 0), 1).has_value());
  CHECK(malformation(a, 2).has_value());
}

TEST_CASE("the normal form keeps a serial group in one node") {
  const std::vector<StageRange> groups{{1, 2}};
  CHECK(to_string(flat_normal_form(Constraints(std::vector<bool>(4), groups)), names) ==
        "farm(A) | B ; C | farm(D)");
}

TEST_CASE("any rule at any place keeps the fringe and the constraints, or changes nothing") {
  std::map<std::string_view, int> uses;
  for (unsigned seed = 0; seed < 150; ++seed) {
    CAPTURE(seed);
    RandomPrograms random(seed);
    const std::size_t count = 1 + random.below(7);
    const Workload workload = random.workload(count, seed % 2 == 0);
    const Constraints constraints =
        (seed % 3 == 0 ? random.with_shared_state(workload) : workload).constraints();
    Term term = flat_normal_form(constraints);
    for (int turn = 0; turn < 200; ++turn) {
      const Rule& rule = *rules::all[random.below(rules::all.size())];
      const Term before = term;
      if (!apply(rule, random_place(term, random), constraints, term)) {
        REQUIRE(term == before);
        continue;
      }
      ++uses[rule.name];
      REQUIRE_FALSE(malformation(term, count).has_value());
      REQUIRE(obeys(term, constraints));
      REQUIRE(has_the_effect_of(rule, before, term));
    }
  }
  CHECK(uses.size() == 10);
}

TEST_CASE("Statement 1: legal steps lead from any term to each form") {
  for (unsigned seed = 0; seed < 600; ++seed) {
    RandomPrograms random(seed);
    const std::size_t count = 1 + random.below(names.size());
    const Term written = random.term(count, true);
    const Workload workload = random.workload(count, seed % 3 != 0);
    const auto model = make_model(seed % 2 == 0 ? ModelKind::paper : ModelKind::machine,
                                  seed % 5 < 2 ? random.with_shared_state(workload) : workload);
    INFO("seed ", seed, ": ", to_string(written, names));
    for (const Form form : {Form::normal, Form::automatic, Form::sequential}) {
      const Term goal = plan_form(*model, written, form, {1 + random.below(40)}).term;
      Term before = written;
      const auto reached = replay(written, derive(written, goal, model->constraints()), model->constraints(),
                                  [&](const Step& step, const Term& term) {
                                    REQUIRE_FALSE(malformation(term, count).has_value());
                                    REQUIRE(has_the_effect_of(*step.rule, before, term));
                                    before = term;
                                  });
      REQUIRE((reached == goal));
      REQUIRE(obeys(goal, model->constraints()));
    }
  }
}
