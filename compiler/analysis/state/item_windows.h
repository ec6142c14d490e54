#pragma once

#include "analysis/clang/parsed_unit.h"
#include "analysis/clang/unit_text.h"

namespace skc::analysis {

/// Gives each `window[n]` the facts that a body would have shown, and decides whether its groups are copied.
/// The stages' effects must have been applied.
void describe_item_windows(std::span<const std::unique_ptr<ParsedUnit>> units, const Variants& variants,
                           Program& program);

} // namespace skc::analysis
