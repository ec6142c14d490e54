#pragma once

#include "analysis/checked/program.h"

#include <memory>
#include <span>

namespace skc::analysis {

class ParsedUnit;
struct Variants;

/// Sets each stage's fingerprint, by which a profile knows it. The first unit is the check unit.
void fingerprint_stages(std::span<const std::unique_ptr<ParsedUnit>> units, const Variants& variants,
                        Program& program);

} // namespace skc::analysis
