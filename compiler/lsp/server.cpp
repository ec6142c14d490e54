// One thread waits for the client and for the checks. Only requests that need a check's findings wait for it.
#include "lsp/server.h"

#include "lsp/answers.h"
#include "lsp/places.h"
#include "syntax/source_text.h"

#include <csignal>
#include <poll.h>
#include <unistd.h>

namespace skc::lsp {
namespace {

enum ErrorCode {
  parse_error = -32700,
  invalid_request = -32600,
  method_not_found = -32601,
  invalid_params = -32602,
  internal_error = -32603,
  not_initialized = -32002,
  request_cancelled = -32800,
  content_modified = -32801,
};

struct Refusal {
  ErrorCode code;
  std::string message;
};

struct Request {
  json::Value id;
  std::string method;
  json::Value params;
};

struct Document {
  std::filesystem::path path;
  json::Value version = nullptr;
  /// Made when it is needed.
  std::unique_ptr<Outline> outline = {};
  bool needs_check = true;
  std::unique_ptr<RunningCheck> check = {};
  json::Array stages = {};
  std::vector<Request> waiting = {};
};

json::Value capabilities() {
  constexpr int whole_text = 1;
  return json::Object{
      {"serverInfo", json::Object{{"name", "skc"}}},
      {"capabilities",
       json::Object{
           {"positionEncoding", "utf-16"},
           {"textDocumentSync", json::Object{{"openClose", true}, {"change", whole_text}, {"save", true}}},
           {"hoverProvider", true},
           {"inlayHintProvider", true},
           {"definitionProvider", true},
           {"documentSymbolProvider", true},
           {"completionProvider", json::Object{{"triggerCharacters", json::Array{"@"}}}}}}};
}

class Server {
public:
  Server(ImportPaths paths, const Checker& checker) : paths_(std::move(paths)), checker_(checker) {}

  int run() {
    while (!has_left_) {
      std::vector<pollfd> sources{{STDIN_FILENO, POLLIN, 0}};
      start_checks();
      for (const auto& [uri, document] : documents_)
        sources.push_back({document.check ? document.check->descriptor() : -1, POLLIN, 0});
      if (poll(sources.data(), sources.size(), -1) < 0)
        continue;
      auto source = sources.begin();
      for (auto& [uri, document] : documents_)
        if ((++source)->revents != 0)
          hear_check(uri, document);
      if (sources.front().revents != 0)
        hear_client();
    }
    return is_shut_down_ ? 0 : 1;
  }

private:
  void send(json::Object message) {
    const std::string bytes = framed(std::move(message));
    has_left_ |=
        std::fwrite(bytes.data(), 1, bytes.size(), stdout) != bytes.size() || std::fflush(stdout) != 0;
  }

  void refuse(const json::Value& id, ErrorCode code, const std::string& message) {
    send(
        json::Object{{"id", id}, {"error", json::Object{{"code", +code}, {"message", text_value(message)}}}});
  }

  void publish(const std::string& uri, const json::Value& version, json::Array diagnostics) {
    json::Object params{{"uri", uri}, {"diagnostics", std::move(diagnostics)}};
    if (version.getAsInteger())
      params["version"] = version;
    send(json::Object{{"method", "textDocument/publishDiagnostics"}, {"params", std::move(params)}});
  }

  void hear_client() {
    char block[1 << 16];
    const ssize_t count = read(STDIN_FILENO, block, sizeof block);
    has_left_ |= count == 0 || (count < 0 && errno != EINTR && errno != EAGAIN);
    reader_.add({block, static_cast<std::size_t>(std::max<ssize_t>(count, 0))});
    for (std::optional<std::string> body; !has_left_ && (body = reader_.next_body());)
      take(*body);
  }

  void take(const std::string& body) {
    const std::optional<json::Value> message = parse_json(body);
    if (!message)
      return refuse(nullptr, parse_error, "the message is not JSON");
    const json::Value* id = find(*message, {"id"});
    const json::Value* params = find(*message, {"params"});
    const std::optional<std::string> method = find_text(*message, {"method"});
    const bool has_valid_id = id && (id->getAsNumber() || id->getAsString());
    if (method && !id)
      notice(*method, params ? *params : nullptr);
    else if (method && has_valid_id)
      respond({*id, *method, params ? *params : nullptr});
    else if (!find(*message, {"result"}) && !find(*message, {"error"}))
      refuse(has_valid_id ? *id : nullptr, invalid_request,
             "a request has a method, and a number or a string as its id");
  }

  void notice(const std::string& method, const json::Value& params) {
    const std::string uri = find_text(params, {"textDocument", "uri"}).value_or("");
    const std::optional<std::string> text = find_text(params, {"textDocument", "text"});
    const auto open = documents_.find(uri);
    if (method == "exit") {
      has_left_ = true;
    } else if (method == "$/cancelRequest") {
      cancel(find(params, {"id"}));
    } else if (method == "textDocument/didOpen" && text && !uri.empty()) {
      set_text(documents_.try_emplace(uri, Document{path_of(uri)}).first->second, *text, params);
    } else if (method == "textDocument/didChange" && open != documents_.end()) {
      set_text(open->second, changed_text(paths_.unsaved[open->second.path], params), params);
    } else if (method == "textDocument/didClose" && open != documents_.end()) {
      close(open);
    } else if (method == "textDocument/didSave" || method == "workspace/didChangeWatchedFiles") {
      // It may be any document's header.
      for (auto& [other, document] : documents_)
        outdate(document);
    }
  }

  static std::string changed_text(std::string text, const json::Value& params) {
    const json::Value* changes = find(params, {"contentChanges"});
    if (!changes || !changes->getAsArray())
      return text;
    for (const json::Value& change : *changes->getAsArray()) {
      const std::optional<std::string> part = find_text(change, {"text"});
      const SourceFile file("", text);
      const std::size_t begin = offset_of(file, find(change, {"range", "start"})).value_or(0);
      const std::size_t end = offset_of(file, find(change, {"range", "end"})).value_or(text.size());
      if (part && begin <= end)
        text = syntax::normalise(text.replace(begin, end - begin, *part));
    }
    return text;
  }

  void set_text(Document& document, const std::string& text, const json::Value& params) {
    drop_waiting(document);
    const json::Value* version = find(params, {"textDocument", "version"});
    document.version = version ? *version : nullptr;
    outdate_users_of(document.path);
    paths_.unsaved[document.path] = syntax::normalise(text);
  }

  void close(std::map<std::string, Document>::iterator open) {
    drop_waiting(open->second);
    outdate_users_of(open->second.path);
    paths_.unsaved.erase(open->second.path);
    publish(open->first, nullptr, {});
    documents_.erase(open);
  }

  void drop_waiting(Document& document) {
    for (const Request& request : std::exchange(document.waiting, {}))
      refuse(request.id, content_modified, "the document has changed");
  }

  void cancel(const json::Value* id) {
    for (auto& [uri, document] : documents_)
      if (id &&
          std::erase_if(document.waiting, [&](const Request& request) { return request.id == *id; }) > 0)
        refuse(*id, request_cancelled, "the request was cancelled");
  }

  static void outdate(Document& document) {
    document.outline.reset();
    document.check.reset();
    document.needs_check = true;
  }

  void outdate_users_of(const std::filesystem::path& path) {
    const auto is_that = [&](const syntax::ParsedFile* file) {
      return std::filesystem::absolute(file->source->path()).lexically_normal() == path;
    };
    for (auto& [uri, document] : documents_)
      if (!document.outline || document.outline->main().is_incomplete ||
          std::ranges::any_of(document.outline->files(), is_that))
        outdate(document);
  }

  const Outline& outline_of(Document& document) {
    if (!document.outline)
      document.outline = std::make_unique<Outline>(document.path, paths_);
    return *document.outline;
  }

  void start_checks() {
    constexpr std::ptrdiff_t most_at_once = 4;
    std::ptrdiff_t running =
        std::ranges::count_if(documents_, [](const auto& entry) { return entry.second.check != nullptr; });
    for (auto& [uri, document] : documents_) {
      if (!document.needs_check || running >= most_at_once)
        continue;
      // This also fills the parser's tables once, for every check to come.
      outline_of(document);
      document.check = std::make_unique<RunningCheck>(checker_, document.path, paths_.unsaved);
      document.needs_check = false;
      ++running;
    }
  }

  void hear_check(const std::string& uri, Document& document) {
    std::optional<Findings> findings = document.check->read_more();
    if (!findings)
      return;
    document.stages = std::move(findings->stages);
    publish(uri, document.version, std::move(findings->diagnostics));
    document.check.reset();
    for (Request& request : std::exchange(document.waiting, {}))
      respond(std::move(request));
  }

  void respond(Request request) {
    const auto open = documents_.find(find_text(request.params, {"textDocument", "uri"}).value_or(""));
    Document* document = open == documents_.end() ? nullptr : &open->second;
    const bool needs_findings =
        request.method == "textDocument/hover" || request.method == "textDocument/inlayHint";
    if (needs_findings && document && (document->needs_check || document->check))
      return document->waiting.push_back(std::move(request));
    try {
      json::Value result = result_of(request, document);
      send(json::Object{{"id", request.id}, {"result", std::move(result)}});
    } catch (const Refusal& refusal) {
      refuse(request.id, refusal.code, refusal.message);
    } catch (const std::exception& error) {
      refuse(request.id, internal_error, error.what());
    }
  }

  json::Value result_of(const Request& request, Document* document) {
    const std::string& method = request.method;
    if (is_shut_down_)
      throw Refusal{invalid_request, "the server has been shut down"};
    if (method == "initialize") {
      is_initialized_ = true;
      return capabilities();
    }
    if (!is_initialized_)
      throw Refusal{not_initialized, "send 'initialize' first"};
    if (method == "shutdown") {
      is_shut_down_ = true;
      for (auto& [uri, other] : documents_)
        drop_waiting(other);
      return nullptr;
    }
    const auto outline = [&]() -> const Outline& {
      if (!document)
        throw Refusal{invalid_params, "the request names no open document"};
      return outline_of(*document);
    };
    const auto offset = [&](std::initializer_list<llvm::StringRef> keys) {
      return offset_of(outline().source(), find(request.params, keys));
    };
    const auto cursor = [&] {
      if (!offset({"position"}))
        throw Refusal{invalid_params, "the request has no position"};
      return *offset({"position"});
    };
    if (method == "textDocument/hover") {
      const std::size_t at = cursor();
      return hover(outline(), document->stages, at);
    }
    if (method == "textDocument/inlayHint") {
      const std::size_t begin = offset({"range", "start"}).value_or(0);
      return inlay_hints(outline(), document->stages, begin, offset({"range", "end"}).value_or(SIZE_MAX));
    }
    if (method == "textDocument/definition")
      return definition(outline(), cursor());
    if (method == "textDocument/completion")
      return completion(outline(), paths_.stdlib, cursor());
    if (method == "textDocument/documentSymbol")
      return symbols(outline());
    throw Refusal{method_not_found, "skc does not answer " + method};
  }

  /// Its `unsaved` texts are those of the open documents.
  ImportPaths paths_;
  const Checker& checker_;
  MessageReader reader_;
  /// By their URIs.
  std::map<std::string, Document> documents_;
  bool is_initialized_ = false;
  bool is_shut_down_ = false;
  bool has_left_ = false;
};

} // namespace

int serve(const ImportPaths& paths, const Checker& checker) {
  std::signal(SIGPIPE, SIG_IGN);
  return Server(paths, checker).run();
}

} // namespace skc::lsp
