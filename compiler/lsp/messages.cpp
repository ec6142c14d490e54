#include "lsp/messages.h"

#include <fmt/format.h>
#include <llvm/Support/raw_ostream.h>

namespace skc::lsp {
namespace {

/// LLVM's parser recurses.
bool is_too_deep(std::string_view text) {
  constexpr int deepest = 200;
  int depth = 0;
  bool is_in_string = false;
  for (std::size_t at = 0; at < text.size() && depth <= deepest; ++at) {
    if (text[at] == '"')
      is_in_string = !is_in_string;
    else if (is_in_string)
      at += text[at] == '\\' ? 1 : 0;
    else
      depth += (text[at] == '[' || text[at] == '{' ? 1 : 0) - (text[at] == ']' || text[at] == '}' ? 1 : 0);
  }
  return depth > deepest;
}

} // namespace

std::optional<std::string> MessageReader::next_body() {
  constexpr llvm::StringLiteral field = "content-length:";
  // Far more than the largest program. To wait for such a body would swallow every later message.
  constexpr std::size_t longest_body = std::size_t{256} << 20;
  for (;;) {
    const llvm::StringRef bytes = bytes_;
    const std::size_t start = bytes.find_insensitive(field);
    if (start == llvm::StringRef::npos) {
      bytes_.erase(0, bytes_.size() - std::min(bytes_.size(), field.size()));
      return std::nullopt;
    }
    const llvm::StringRef header = bytes.substr(start + field.size());
    const std::size_t blank_line = std::min(header.find("\n\r\n"), header.take_front(1024).find("\n\n"));
    if (blank_line == llvm::StringRef::npos)
      return std::nullopt;
    std::size_t length = 0;
    if (header.split('\n').first.trim().getAsInteger(10, length) || length > longest_body ||
        header.take_front(blank_line).contains_insensitive(field)) {
      bytes_.erase(0, start + field.size());
      continue;
    }
    const llvm::StringRef rest = header.substr(header.find('\n', blank_line + 1) + 1);
    if (rest.size() < length)
      return std::nullopt;
    std::string body = rest.take_front(length).str();
    // A length that was too large has taken the start of the next message, which is kept.
    if (const std::size_t next = llvm::StringRef(body).rfind_insensitive(field);
        next != llvm::StringRef::npos && !parse_json(body))
      body.resize(next);
    bytes_.erase(0, bytes.size() - rest.size() + body.size());
    return body;
  }
}

std::optional<json::Value> parse_json(const std::string& text) {
  if (is_too_deep(text))
    return std::nullopt;
  llvm::Expected<json::Value> value = json::parse(json::isUTF8(text) ? text : json::fixUTF8(text));
  if (value)
    return std::move(*value);
  llvm::consumeError(value.takeError());
  return std::nullopt;
}

std::string to_text(const json::Value& value) {
  std::string text;
  llvm::raw_string_ostream(text) << value;
  return text;
}

json::Value text_value(std::string_view text) {
  return json::isUTF8(text) ? std::string(text) : json::fixUTF8(text);
}

std::string framed(json::Object message) {
  message["jsonrpc"] = "2.0";
  const std::string body = to_text(std::move(message));
  return fmt::format("Content-Length: {}\r\n\r\n{}", body.size(), body);
}

const json::Value* find(const json::Value& value, std::initializer_list<llvm::StringRef> keys) {
  const json::Value* found = &value;
  for (const llvm::StringRef key : keys) {
    const json::Object* object = found ? found->getAsObject() : nullptr;
    found = object ? object->get(key) : nullptr;
  }
  return found;
}

std::optional<std::string> find_text(const json::Value& value, std::initializer_list<llvm::StringRef> keys) {
  const json::Value* found = find(value, keys);
  const std::optional<llvm::StringRef> text = found ? found->getAsString() : std::nullopt;
  return text ? std::optional(text->str()) : std::nullopt;
}

} // namespace skc::lsp
