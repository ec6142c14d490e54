#pragma once

#include "report/report.h"
#include "report/table.h"

namespace skc {

// What the terminal report and the page both say.

const char* name_of(ModelKind model);
const char* name_of(Target target);
const char* name_of(CostSource source);
const char* name_of(const Parallelism& parallelism);
const char* name_of(SharedState state);

/// A phrase, such as "it has state". Empty if the stage is not serial.
std::string serial_reason(const StageReport& stage);
/// `machine model, threads, 8 PEs`.
std::string describe_setting(const Report& report);
/// ` (a guess)` to follow a prediction that rests on one, or nothing.
const char* guess_mark(const Report& report);
/// `A`, `A to C`.
std::string describe_stages(const Report& report, StageRange stages);
std::string describe_limit(const Report& report, const FormReport& form);
/// How the chosen form compares with the sequential one and the one written.
std::string describe_gain(const Report& report);
/// The expression after the step or, failing that, its place.
std::string describe_step(const Report& report, const StepReport& step);

Table stage_table(const Report& report);
/// Of the chosen form.
Table kernel_table(const Report& report);
Table form_table(const Report& report);

/// Sentences on serial stages, trusted functions and guessed costs.
std::vector<std::string> remarks(const Report& report);

} // namespace skc
