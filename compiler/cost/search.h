#pragma once

#include "plan/plan.h"
#include "skeleton/constraints.h"

#include <cstdint>
#include <functional>
#include <limits>
#include <optional>

namespace skc {

inline constexpr double unreachable = std::numeric_limits<double>::infinity();

/// `time <= deadline`, but for rounding.
inline bool meets(double time, double deadline) {
  return time <= deadline * (1 + 1e-12);
}

/// The fewest replicas that bring `time` within `deadline`.
double replicas_for(double time, double deadline);

/// The models count PEs in doubles, where nested widths cannot overflow.
std::uint64_t to_count(double count);

/// The widths of all the farms of the plan's term, given those of `plan.farms()`: the others have 1.
std::vector<std::uint64_t> widths_of_term(const Plan& plan, std::span<const double> widths);

/// The lowest service time that can be reached, given that `reached` can. `attempt` gives a time that meets
/// the deadline it is handed, if there is one.
double lowest_time(double reached, const std::function<std::optional<double>(double)>& attempt);

/// What a model tells the search. A price is the resource that the parts of a pipeline add up (PEs, or CPU
/// time), or `unreachable` if the part misses the deadline or is not allowed. `copies` is the product of the
/// written widths around the part.
class Pricing {
public:
  virtual ~Pricing() = default;

  virtual double price_alone(StageRange stages, double deadline) const = 0;
  virtual double price_in_written_farm(StageRange stages, double copies, double deadline) const = 0;
  virtual double price_farmed(StageRange stages, double deadline) const = 0;
  /// Of a farm of written width, without its workers.
  virtual double price_of_farm_itself(StageRange stages, double copies, double deadline) const = 0;
  virtual bool affordable(double price, double deadline) const = 0;
  virtual double service_time(const Term& term) const = 0;
};

/// The lowest price of any form that keeps `written`'s written widths.
double lowest_price(const Term& written, const Constraints& constraints, const Pricing& pricing);

/// Of those forms, the affordable one with the lowest service time, then the lowest price.
///
/// A farm of anything is no better than a farm of the composition of its fringe with as many PEs. So it is
/// enough to cut the fringe into runs and to farm some of them, which for a given deadline is a shortest
/// path.
Term best_form(const Term& written, const Constraints& constraints, const Pricing& pricing);

} // namespace skc
