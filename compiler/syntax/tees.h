// The `> file` of a tee is a stage whose definition skc makes. It stands for the items going on unchanged.
#pragma once

#include "syntax/errors.h"
#include "syntax/module.h"

namespace skc::syntax {

/// Gives the tee's writer the ports on that side of `module.definitions[neighbour]`; with none, it takes
/// lines. Returns its definition.
std::size_t define_writer(Module& module, const TeeUse& tee, std::optional<std::size_t> neighbour,
                          bool Port::* side);

/// Finds the param that names the tee's file, unless a string does.
void resolve_file(Module& module, TeeUse& tee, Errors& errors);

} // namespace skc::syntax
