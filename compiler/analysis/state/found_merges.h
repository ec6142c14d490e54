#pragma once

#include "analysis/effects/effects.h"

namespace skc::analysis {

/// Sets each `CheckedStage::merge`, once `effects` are applied. The first unit is the check unit.
void find_merges(std::span<const std::unique_ptr<ParsedUnit>> units, const Effects& effects,
                 Program& program);

} // namespace skc::analysis
