// What a copy leaves in padding depends on the code around it, so it is cleared wherever it could be seen: in
// the ports that a body receives, and in raw output.
#pragma once

#include "analysis/checked/program.h"
#include "backend/ir.h"

namespace skc {

/// Whether some of its bits hold no value. It does not look behind pointers, or into a `T[]` or a union.
bool has_padding(const Program& program, TypeId type);

/// Of the function that zeroes those bits in the value at an address.
ir::Signature padding_clearer(TypeId type);

/// Defines that function for each type that has padding.
std::string padding_clearers(const Program& program, ir::Unit& unit);

} // namespace skc
