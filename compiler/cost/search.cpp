#include "cost/search.h"

#include "skeleton/forms.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

namespace skc {
namespace {

/// The outermost farms of `term` whose written width can be honoured.
void collect_kept_farms(const Term& term, const Constraints& constraints, std::vector<const Term*>& farms) {
  const bool is_kept = match(
      term.skeleton, [](const Term::Stage&) { return false; }, [](const Term::Composition&) { return false; },
      [](const Term::Pipeline&) { return false; }, [](const Term::Bracket&) { return false; },
      [](const Term::Tee&) { return false; },
      [&](const Term::Farm& farm) { return farm.width && constraints.may_keep_width(range_of(term)); });
  if (is_kept)
    farms.push_back(&term);
  else if (!is_unit(term))
    for (const Term& part : term.parts())
      collect_kept_farms(part, constraints, farms);
}

/// Keeps the time linear in the stages. A longer run is tried only if it extends the best one so far, or
/// starts at the beginning or after a serial stage.
constexpr std::size_t most_recent_starts = 256;

struct Solution {
  double price = 0;
  std::vector<Term> parts;
};

/// Finds the cheapest form that meets one deadline.
struct Solver {
  const Constraints& constraints;
  const Pricing& pricing;
  double deadline;
  std::span<const Term* const> units;

  Solution solve(const Term& written, double copies = 1, bool may_farm = true) const {
    std::vector<const Term*> kept;
    collect_kept_farms(written, constraints, kept);
    Solution solution;
    std::size_t next = range_of(written).first;
    for (const Term* term : kept) {
      const StageRange range = range_of(*term);
      const auto* farm = term->as<Term::Farm>();
      cut_into_runs(next, range.first, copies, may_farm, solution);
      Solution worker = solve(*farm->worker, copies * farm->width.value_or(1), false);
      solution.price += worker.price + pricing.price_of_farm_itself(range, copies, deadline);
      if (solution.price == unreachable)
        return solution;
      solution.parts.push_back(Term::farm(pipeline_of(std::move(worker.parts)), farm->width));
      next = range.last + 1;
    }
    cut_into_runs(next, range_of(written).last + 1, copies, may_farm, solution);
    return solution;
  }

  void cut_into_runs(std::size_t begin, std::size_t end, double copies, bool may_farm,
                     Solution& solution) const {
    for (std::size_t last = begin; last < end; ++last)
      if (last + 1 == end || constraints.must_cut_after(last))
        cut_between_tees(std::exchange(begin, last + 1), last + 1, copies, may_farm, solution);
  }

  /// On equal prices the longer last run wins, then the unfarmed one.
  void cut_between_tees(std::size_t begin, std::size_t end, double copies, bool may_farm,
                        Solution& solution) const {
    struct Prefix {
      double price = unreachable;
      std::size_t last_run = 0;
      bool farmed = false;
    };
    std::vector<Prefix> best(end - begin + 1);
    best[0].price = 0;
    std::vector<std::size_t> starts{begin};
    std::size_t stateless_from = begin;
    for (std::size_t last = begin; last < end; ++last) {
      if (!constraints.may_replicate(last))
        stateless_from = last + 1;
      if (!constraints.may_cut_after(last) ||
          (units.size() != constraints.stage_count() && range_of(unit_holding(units, last)).last != last))
        continue;
      Prefix& prefix = best[last + 1 - begin];
      const auto try_from = [&](std::size_t first) {
        const double before = best[first - begin].price;
        if (meets(prefix.price, before))
          return;
        const auto offer = [&](double price, bool farmed) {
          if (!meets(prefix.price, before + price))
            prefix = {before + price, first, farmed};
        };
        offer(may_farm ? pricing.price_alone({first, last}, deadline)
                       : pricing.price_in_written_farm({first, last}, copies, deadline),
              false);
        if (may_farm && constraints.may_replicate({first, last}) && !constraints.start_of_tee_ending_at(last))
          offer(pricing.price_farmed({first, last}, deadline), true);
      };
      const std::span recent = std::span(starts).last(std::min(starts.size(), most_recent_starts));
      std::array distant{begin, stateless_from, best[starts.back() - begin].last_run};
      std::ranges::sort(distant);
      for (const std::size_t first : distant)
        if (begin <= first && first < recent.front())
          try_from(first);
      std::ranges::for_each(recent, try_from);
      starts.push_back(last + 1);
    }
    solution.price += best.back().price;
    if (solution.price == unreachable)
      return;
    const auto known = static_cast<std::ptrdiff_t>(solution.parts.size());
    for (; end > begin; end = best[end - begin].last_run) {
      Term run = composition_of(units, {best[end - begin].last_run, end - 1});
      solution.parts.push_back(best[end - begin].farmed ? Term::farm(std::move(run)) : std::move(run));
    }
    std::reverse(solution.parts.begin() + known, solution.parts.end());
  }
};

} // namespace

double replicas_for(double time, double deadline) {
  return meets(time, deadline) ? 1 : std::ceil(time / deadline * (1 - 1e-12));
}

std::uint64_t to_count(double count) {
  return static_cast<std::uint64_t>(std::min(count, 1e18));
}

std::vector<std::uint64_t> widths_of_term(const Plan& plan, std::span<const double> widths) {
  std::vector<std::uint64_t> all(farms_of(plan.term).size(), 1);
  auto width = widths.begin();
  for (const PlanNode::Farm* farm : plan.farms())
    all[farm->number] = to_count(*width++);
  return all;
}

double lowest_time(double reached, const std::function<std::optional<double>(double)>& attempt) {
  // Asking for barely less than the best so far ends the search exactly; halving the gap makes it end soon.
  constexpr double barely_less = 1 - 4e-12;
  constexpr int most_rounds = 100;
  double missed = reached * 1e-15;
  for (int round = 0; round < most_rounds && reached > 0; ++round) {
    const std::optional<double> better = attempt(reached * barely_less);
    if (!better || *better >= reached)
      break;
    reached = *better;
    const double middle = std::sqrt(missed) * std::sqrt(reached);
    if (const std::optional<double> halved = attempt(middle))
      reached = std::min(reached, *halved);
    else
      missed = middle;
  }
  return reached;
}

double lowest_price(const Term& written, const Constraints& constraints, const Pricing& pricing) {
  return Solver{constraints, pricing, unreachable, units_of(written)}.solve(written).price;
}

Term best_form(const Term& written, const Constraints& constraints, const Pricing& pricing) {
  const std::vector<const Term*> units = units_of(written);
  Term best = pipeline_of(Solver{constraints, pricing, unreachable, units}.solve(written).parts);
  double best_time = pricing.service_time(best);
  const auto attempt = [&](double deadline) -> std::optional<double> {
    Solution solution = Solver{constraints, pricing, deadline, units}.solve(written);
    if (solution.price == unreachable || !pricing.affordable(solution.price, deadline))
      return std::nullopt;
    Term term = pipeline_of(std::move(solution.parts));
    const double time = pricing.service_time(term);
    if (meets(time, best_time)) {
      best = std::move(term);
      best_time = time;
    }
    // Prices do not know of every bound on a plan.
    return meets(time, deadline) ? std::optional(time) : std::nullopt;
  };
  attempt(lowest_time(best_time, attempt));
  return best;
}

} // namespace skc
