#pragma once

#include "analysis/checked/program.h"

namespace skc {

/// Defines an `skc_type` for each of the program's types.
std::string type_tables(const Program& program);

/// A C expression for the address of one.
std::string type_address(std::optional<TypeId> type);

} // namespace skc
