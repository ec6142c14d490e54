#pragma once

#include "backend/stage_view.h"

namespace skc {

/// `struct skc_self_<stage>`, which holds a replica's `state` and `local` variables.
std::string self_struct(const StageView& stage);

/// The user's C, with the names of those variables made to mean the members of `*skc_self`.
std::string with_kept_variables(const StageView& stage, const Snippet& code);

/// Statements that give them their first values.
std::string kept_initializers(const StageView& stage);

/// Statements, for a body's end, that move the temporary arrays assigned to them into memory that lasts.
std::string kept_array_checks(const StageView& stage);

bool keeps_nested_arrays(const StageView& stage);

} // namespace skc
