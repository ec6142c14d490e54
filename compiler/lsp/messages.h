// JSON-RPC messages, framed as the language-server protocol says.
#pragma once

#include <llvm/Support/JSON.h>

#include <optional>
#include <string>

namespace skc::lsp {

namespace json = llvm::json;

/// Cuts bytes into messages' bodies. After a damaged header it goes on at the next `Content-Length`.
class MessageReader {
public:
  void add(std::string_view bytes) { bytes_ += bytes; }
  std::optional<std::string> next_body();

private:
  std::string bytes_;
};

/// Nothing if it is not JSON, or is nested too deeply.
std::optional<json::Value> parse_json(const std::string& text);
std::string to_text(const json::Value& value);
/// JSON holds only valid UTF-8.
json::Value text_value(std::string_view text);

std::string framed(json::Object message);

/// What stands at that path of keys, or null.
const json::Value* find(const json::Value& value, std::initializer_list<llvm::StringRef> keys);
std::optional<std::string> find_text(const json::Value& value, std::initializer_list<llvm::StringRef> keys);

} // namespace skc::lsp
