#include "lsp/answers.h"
#include "lsp/descriptions.h"
#include "lsp/places.h"

#include <algorithm>
#include <map>
#include <set>

namespace skc::lsp {
namespace {

namespace fs = std::filesystem;

enum ItemKind { function_item = 3, variable_item = 6, module_item = 9, keyword_item = 14 };

/// The standard library's files by their names. It does not change while the server runs.
const std::map<std::string, Outline>& library(const fs::path& stdlib) {
  static std::map<std::string, Outline> outlines;
  std::error_code error;
  if (outlines.empty())
    for (const fs::directory_entry& entry : fs::directory_iterator(stdlib, error))
      if (entry.path().extension() == ".p3l")
        outlines.try_emplace(entry.path().stem(), entry.path(), ImportPaths{stdlib, {}, {}});
  return outlines;
}

class Offers {
public:
  /// Null if the name is hidden by an earlier one, or is the library's own business.
  json::Object* add(const std::string& name, ItemKind kind, const std::string& detail,
                    const std::string& meaning) {
    if (name.starts_with("p3l_") || !names_.insert(name).second)
      return nullptr;
    items.push_back(json::Object{{"label", text_value(name)},
                                 {"kind", +kind},
                                 {"detail", text_value(detail)},
                                 {"documentation", markup("", {meaning})}});
    return items.back().getAsObject();
  }

  json::Object* add(const syntax::Definition& definition) {
    const auto* stage = std::get_if<StageDefinition>(&definition.value);
    return add(definition.name, function_item, stage ? ports_of(*stage) : "", documentation_of(definition));
  }

  json::Array items;

private:
  std::set<std::string> names_;
};

void offer_stages(const Outline& outline, const fs::path& stdlib, Offers& offers) {
  for (const syntax::ParsedFile* file : outline.files())
    for (const syntax::Definition& definition : file->definitions)
      offers.add(definition);
  const std::vector<syntax::Import>& imports = outline.main().imports;
  const std::size_t place =
      imports.empty() ? 0 : outline.source().line_start(imports.front().location.line());
  for (const auto& [name, file] : library(stdlib))
    for (const syntax::Definition& definition : file.main().definitions)
      if (json::Object* item = offers.add(definition))
        (*item)["additionalTextEdits"] = json::Array{json::Object{
            {"range", range_of(outline.source(), place, place)}, {"newText", "import " + name + "\n"}}};
}

} // namespace

json::Value completion(const Outline& outline, const fs::path& stdlib, std::size_t offset) {
  const std::size_t start = word_at(outline.source(), offset).location.offset;
  const llvm::StringRef before = llvm::StringRef(outline.source().text()).take_front(start);
  const bool is_in_stage = outline.stage_at(offset) != nullptr;
  const bool is_in_c = is_in_stage || outline.is_in_block(offset);
  Offers offers;
  if (!is_in_c && before.rtrim(" \t").ends_with("import")) {
    for (const auto& [name, file] : library(stdlib))
      offers.add(name, module_item, "", "");
    return std::move(offers.items);
  }
  // Members are the C compiler's to know.
  if (before.ends_with(".") || before.ends_with("->"))
    return std::move(offers.items);
  const bool wants_section = before.ends_with("@");
  if (!is_in_c && !wants_section)
    offer_stages(outline, stdlib, offers);
  for (const auto& [variable, role, documentation] : outline.variables_at(offset))
    if (!wants_section)
      offers.add(variable->name, variable_item, role + " " + declaration_of(*variable), documentation);
  for (const OwnWord& word : own_words())
    if (word.name.starts_with('@') == wants_section && (word.is_c ? is_in_c : !outline.is_in_block(offset)))
      offers.add(word.name.substr(wants_section ? 1 : 0), word.is_c ? function_item : keyword_item,
                 word.usage, word.meaning);
  return std::move(offers.items);
}

} // namespace skc::lsp
