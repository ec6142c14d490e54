#pragma once

#include <cstddef>
#include <filesystem>
#include <string>

namespace skc::syntax {

/// Stops soon after `enough` bytes, so that an endless file does no harm. Throws std::system_error.
std::string read_bytes(const std::filesystem::path& path, std::size_t enough);

/// Without a BOM, with LF line ends, and in UTF-8 if it was UTF-16. Other bytes stay as they are.
std::string normalise(std::string bytes);

} // namespace skc::syntax
