// Between skc's places, which are paths and bytes, and the protocol's: URIs, lines and UTF-16 units.
#pragma once

#include "diagnostics/source.h"
#include "lsp/messages.h"

#include <filesystem>

namespace skc::lsp {

/// A URI that names no file, such as that of a new buffer, gets a name in the working folder.
std::filesystem::path path_of(const std::string& uri);
std::string uri_of(const std::filesystem::path& path);

/// A position past the end of its line or of the file is that end. Nothing if it is malformed.
std::optional<std::size_t> offset_of(const SourceFile& file, const json::Value* position);
json::Value position_of(const SourceFile& file, std::size_t offset);
json::Value range_of(const SourceFile& file, std::size_t begin, std::size_t end);

/// The name that the offset is in or just after. It may be empty.
Snippet word_at(const SourceFile& file, std::size_t offset);
/// Of the word that starts there, or else of one character.
json::Value range_of(Location start);
json::Value location_of(Location start);

} // namespace skc::lsp
