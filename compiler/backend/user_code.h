#pragma once

#include "backend/convention.h"

namespace skc {

/// A section or an initializer of the stage, edited as the analysis asks: the names of kept variables mean
/// the members of `*skc_self`, `return` is `SKC_RETURN`, and some assignments copy.
ir::UserCode user_code(const StageView& stage, const Snippet& code, const SectionFacts& facts = {});

/// The same for a scan's counting body, and for `@merge`.
ir::UserCode counting_code(const StageView& stage);
ir::UserCode merge_code(const StageView& stage);
/// It sees no state.
ir::UserCode late_code(const StageView& stage);

/// Declarations of the stage's arguments as local variables.
ir::UserCode argument_declarations(const StageDefinition& definition, const StageUse& use);
inline ir::UserCode argument_declarations(const StageView& stage) {
  return argument_declarations(stage.definition, stage.use);
}

} // namespace skc
