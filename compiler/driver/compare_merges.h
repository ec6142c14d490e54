// What `skc compare` says about the promises that `@merge` sections make.
#pragma once

#include "analysis/checked/program.h"
#include "plan/plan.h"

namespace skc {

/// The stages whose written `@merge` can run.
std::vector<std::size_t> promised_merges(const Program& program);

/// The error for a stage that fails its test. `symptom` is a clause, such as "the program ended with status
/// 1".
std::string describe_false_promise(const Program& program, std::size_t stage, std::string_view symptom);

/// For a form that went wrong although every merge passed its test: a line for each that it uses.
std::string describe_suspects(const Program& program, const Plan& plan);

/// A line for each written `@merge`. `items_taken` has an entry for each stage, if they were counted.
std::string describe_tested_merges(const Program& program, std::span<const double> items_taken);

} // namespace skc
