#pragma once

#include "backend/convention.h"

namespace skc {

/// `struct skc_self_<stage>`, which holds a replica's `state` and `local` variables.
std::string self_struct(const StageView& stage);

/// Statements that give them their first values.
ir::Block kept_initializers(const StageView& stage);

/// Statements, for a body's end, that move the temporary arrays assigned to them into memory that lasts.
ir::Block kept_array_checks(const StageView& stage, bool is_after_item);
/// Then `@item` gives none of its arrays other elements.
bool only_accumulates_in(const StageView& stage, std::size_t variable);

bool keeps_nested_arrays(const StageView& stage);

} // namespace skc
