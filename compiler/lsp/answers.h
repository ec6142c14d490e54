// The results of the protocol's requests about one document.
#pragma once

#include "lsp/messages.h"
#include "lsp/outline.h"

namespace skc::lsp {

/// `stages` are the JSON report's, and are empty while the program has errors.
json::Value hover(const Outline& outline, const json::Array& stages, std::size_t offset);
json::Value inlay_hints(const Outline& outline, const json::Array& stages, std::size_t begin,
                        std::size_t end);
json::Value definition(const Outline& outline, std::size_t offset);
json::Value symbols(const Outline& outline);
json::Value completion(const Outline& outline, const std::filesystem::path& stdlib, std::size_t offset);

} // namespace skc::lsp
