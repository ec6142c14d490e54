#include "lsp/descriptions.h"

#include "generated/skc_lsp_files.h"
#include "report/table.h"
#include "syntax/token.h"

#include <fmt/format.h>
#include <llvm/ADT/StringExtras.h>

#include <set>

namespace skc::lsp {

std::string declaration_of(const Variable& variable) {
  constexpr std::string_view array = "SKC_ARRAY(";
  std::string text = variable.declaration;
  for (std::size_t open = text.rfind(array); open != std::string::npos; open = text.rfind(array)) {
    std::size_t close = open + array.size();
    for (int depth = 0; close < text.size() && (depth > 0 || text[close] != ')'); ++close)
      depth += (text[close] == '(' ? 1 : 0) - (text[close] == ')' ? 1 : 0);
    text.replace(close, 1, "[]").erase(open, array.size());
  }
  return variable.initializer
             ? fmt::format("{} = {}", text, llvm::StringRef(variable.initializer->text).trim().str())
             : text;
}

std::string ports_of(const StageDefinition& stage) {
  std::string text;
  std::string open_role;
  for (const auto& [variable, role, documentation] : variables_of(stage)) {
    if (role != "in" && role != "out" && role != "inout")
      continue;
    text += (role == open_role ? ", " : (text.empty() ? "" : ") ") + role + "(") + declaration_of(*variable);
    open_role = role;
  }
  return text.empty() ? text : text + ")";
}

std::string documentation_of(const syntax::Definition& definition) {
  return syntax::documentation_above(definition.location, ' ');
}

std::string summary_of(const json::Value& stage) {
  const json::Object& fields = *stage.getAsObject();
  return fmt::format("{}{}, {} an item ({})", fields.getString("parallelism").value_or("").str(),
                     fields.getBoolean("in_lanes").value_or(false) ? ", in lanes" : "",
                     duration_text(fields.getNumber("t_seq").value_or(0)),
                     fields.getBoolean("cost_is_guess").value_or(false)
                         ? "a guess"
                         : fields.getString("cost_source").value_or("").str());
}

std::vector<const json::Value*> uses_of(const syntax::Definition& definition, const json::Array& stages) {
  const std::string place =
      fmt::format("{}:{}", definition.location.file->path(), definition.location.line());
  std::set<std::string> labels;
  std::vector<const json::Value*> uses;
  for (const json::Value& stage : stages) {
    const std::string label = find_text(stage, {"name"}).value_or("");
    if (find_text(stage, {"defined_at"}) == place && label.substr(0, label.find('(')) == definition.name &&
        labels.insert(label).second)
      uses.push_back(&stage);
  }
  return uses;
}

const std::vector<OwnWord>& own_words() {
  static const std::vector<OwnWord> words = [] {
    std::vector<OwnWord> listed;
    for (const llvm::StringRef line : llvm::split(embedded::words_txt, '\n')) {
      if (line.empty() || line.starts_with("#"))
        continue;
      const auto [usage, meaning] = line.split(" -- ");
      const llvm::StringRef name =
          usage.take_while([](char c) { return c == '@' || syntax::is_word_part(c); });
      listed.push_back({name.str(), name.starts_with_insensitive("skc_"), usage.str(), meaning.str()});
    }
    return listed;
  }();
  return words;
}

json::Value markup(const std::string& code, const std::vector<std::string>& paragraphs) {
  std::string fence = "```";
  while (code.find(fence) != std::string::npos)
    fence += '`';
  std::string text = code.empty() ? "" : fmt::format("{0}p3l\n{1}\n{0}\n\n", fence, code);
  for (const std::string& paragraph : paragraphs) {
    for (const char byte : paragraph) {
      // Code spans are what a comment's author means by backquotes. Links, images and HTML stay text.
      if (llvm::StringRef("\\<[*#").contains(byte))
        text += '\\';
      text += byte;
    }
    text += paragraph.empty() ? "" : "\n\n";
  }
  return json::Object{{"kind", "markdown"}, {"value", text_value(llvm::StringRef(text).rtrim())}};
}

} // namespace skc::lsp
