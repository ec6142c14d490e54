#pragma once

#include "skeleton/constraints.h"
#include "skeleton/term.h"

#include <optional>
#include <string>

namespace skc {

/// What may be an operand of `;`: anything but a pipeline or a farm.
bool is_sequential(const Term& term);

/// A stage, a bracket or a tee: what no rule around it takes apart but by splitting it.
bool is_unit(const Term& term);

/// Those that no other unit of `term` holds, left to right.
std::vector<const Term*> units_of(const Term& term);

/// The one of them that holds `stage`.
const Term& unit_holding(std::span<const Term* const> units, std::size_t stage);

/// The composition of `parts`, or the only part.
Term composition_of(std::vector<Term> parts);

/// The flat composition of those `units` that make up `range`, or the only one.
Term composition_of(std::span<const Term* const> units, StageRange range);

/// The pipeline of `parts`, or the only part.
Term pipeline_of(std::vector<Term> parts);

/// The parts of a pipeline, or the term alone.
std::span<const Term> pipeline_parts(const Term& term);

/// Every farm, left to right, an outer one before those it holds.
std::vector<const Term*> farms_of(const Term& term);

/// Without those inside brackets, which start no threads.
std::vector<const Term*> outer_farms_of(const Term& term);

struct BracketPlace {
  const Term* term = nullptr;
  StageRange stages;
  /// The brackets around it.
  std::size_t depth = 0;

  const Term::Bracket& bracket() const { return std::get<Term::Bracket>(term->skeleton); }
};

/// Every bracket, left to right, an outer one before those it holds.
std::vector<BracketPlace> brackets_of(const Term& term);

/// Why `term` is not an expression over the stages 0 to `stage_count - 1`, in order. Nothing if it is.
std::optional<std::string> malformation(const Term& term, std::size_t stage_count);

/// No farm holds a serial stage or has a width that may not be kept, and no pipeline cuts a serial group.
bool obeys(const Term& term, const Constraints& constraints, std::size_t depth = 0);

} // namespace skc
