#pragma once

#include "skeleton/constraints.h"
#include "skeleton/term.h"

#include <optional>
#include <string>

namespace skc {

/// A stage or a composition: something that one thread runs.
bool is_sequential(const Term& term);

/// The flat composition of `range`, or its only stage.
Term composition_of(StageRange range);

/// The pipeline of `parts`, or the only part.
Term pipeline_of(std::vector<Term> parts);

/// The parts of a pipeline, or the term alone.
std::span<const Term> pipeline_parts(const Term& term);

/// Every farm, left to right, an outer one before those it holds.
std::vector<const Term*> farms_of(const Term& term);

/// One farm for each longest run of stages that are not serial, and one node for each serial stage or group.
Term normal_form(const Constraints& constraints);

/// Why `term` is not an expression over the stages 0 to `stage_count - 1`, in order. Nothing if it is.
std::optional<std::string> malformation(const Term& term, std::size_t stage_count);

/// No farm holds a serial stage or has a width that may not be kept, and no pipeline cuts a serial group.
bool obeys(const Term& term, const Constraints& constraints);

} // namespace skc
