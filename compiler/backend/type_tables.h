#pragma once

#include "analysis/checked/program.h"
#include "backend/ir.h"

namespace skc {

/// Defines an `skc_type` for each of the program's types.
std::string type_tables(const Program& program, ir::Unit& unit);

/// A C expression for the address of one.
std::string type_address(std::optional<TypeId> type);

} // namespace skc
