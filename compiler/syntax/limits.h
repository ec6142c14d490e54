#pragma once

#include <cstddef>

namespace skc::limits {

/// Of a program and its imports together.
inline constexpr std::size_t source_bytes = std::size_t{16} << 20;
/// Of brackets, named expressions and imports.
inline constexpr std::size_t nesting = 256;
/// After names are expanded.
inline constexpr std::size_t stages = 10'000;
inline constexpr std::size_t threads = 4'096;
inline constexpr std::size_t errors = 50;

} // namespace skc::limits
