#include "lsp/answers.h"

#include "lsp/descriptions.h"
#include "lsp/places.h"

#include <fmt/format.h>

#include <algorithm>

namespace skc::lsp {
namespace {

/// What a word of the document stands for. A variable hides a stage only in C, and the reverse elsewhere.
struct Meaning {
  std::optional<NamedVariable> variable = {};
  const syntax::Definition* definition = nullptr;
};

Meaning meaning_of(const Outline& outline, const Snippet& word) {
  const std::size_t offset = word.location.offset;
  const bool is_in_c = outline.stage_at(offset) || outline.is_in_block(offset);
  const syntax::Definition* definition = outline.definition_named(word.text);
  if (definition && !is_in_c)
    return {.definition = definition};
  for (const NamedVariable& named : outline.variables_at(offset))
    if (named.variable->name == word.text)
      return {.variable = named};
  return {};
}

json::Value describe(const syntax::Definition& definition, const json::Array& stages) {
  std::string code = definition.name;
  if (const auto* stage = std::get_if<StageDefinition>(&definition.value)) {
    std::vector<std::string> arguments;
    std::ranges::transform(stage->arguments, std::back_inserter(arguments), declaration_of);
    code += arguments.empty() ? "" : fmt::format("({})", fmt::join(arguments, ", "));
    code += " = seq " + ports_of(*stage);
  } else {
    const std::string& text = definition.location.file->text();
    const std::size_t begin = definition.location.offset;
    code = text.substr(begin, text.find('\n', begin) - begin);
  }
  std::vector<std::string> paragraphs{documentation_of(definition)};
  for (const json::Value* use : uses_of(definition, stages)) {
    const std::optional<std::string> reason = find_text(*use, {"serial_reason"});
    paragraphs.push_back(fmt::format("{}: {}.{}", find_text(*use, {"name"}).value_or(""), summary_of(*use),
                                     reason ? " It is serial because " + *reason + "." : ""));
  }
  return markup(code, paragraphs);
}

json::Value symbol(const std::string& name, const std::string& detail, int kind, Location place,
                   std::size_t end, json::Array children = {}) {
  const std::size_t name_end = place.offset + name.size();
  return json::Object{{"name", text_value(name)},
                      {"detail", text_value(detail)},
                      {"kind", kind},
                      {"range", range_of(*place.file, place.offset, std::max(end, name_end))},
                      {"selectionRange", range_of(*place.file, place.offset, name_end)},
                      {"children", std::move(children)}};
}

/// The port that a stage has when none is written has no place.
bool is_written(const Variable& variable) {
  return variable.location.file &&
         word_at(*variable.location.file, variable.location.offset).text == variable.name;
}

} // namespace

json::Value hover(const Outline& outline, const json::Array& stages, std::size_t offset) {
  const Snippet word = word_at(outline.source(), offset);
  const Meaning meaning = meaning_of(outline, word);
  const bool is_section =
      word.location.offset > 0 && outline.source().text()[word.location.offset - 1] == '@';
  const auto own = std::ranges::find(own_words(), (is_section ? "@" : "") + word.text, &OwnWord::name);
  json::Value contents = nullptr;
  if (meaning.definition)
    contents = describe(*meaning.definition, stages);
  else if (const auto& named = meaning.variable; named && !is_section)
    contents =
        markup(fmt::format("{}({})", named->role, declaration_of(*named->variable)), {named->documentation});
  else if (own != own_words().end() && (own->is_c || !outline.is_in_block(offset)))
    contents = markup(own->usage, {own->meaning});
  else
    return nullptr;
  return json::Object{{"contents", std::move(contents)}, {"range", range_of(word.location)}};
}

json::Value inlay_hints(const Outline& outline, const json::Array& stages, std::size_t begin,
                        std::size_t end) {
  json::Array hints;
  const auto add = [&](const syntax::Definition& definition, std::size_t offset, const std::string& label) {
    if (offset >= begin && offset <= end)
      hints.push_back(json::Object{{"position", position_of(outline.source(), offset)},
                                   {"label", text_value(label)},
                                   {"tooltip", describe(definition, stages)},
                                   {"paddingLeft", true}});
  };
  for (const syntax::Definition& definition : outline.main().definitions)
    if (const std::vector<const json::Value*> uses = uses_of(definition, stages); !uses.empty())
      add(definition, definition.location.offset + definition.name.size(), summary_of(*uses.front()));

  // An imported stage's definition is out of sight, so its uses show its ports too.
  for (const syntax::Expression* use : outline.expressions()) {
    const syntax::Definition* definition = outline.definition_named(use->name);
    const auto* stage = definition ? std::get_if<StageDefinition>(&definition->value) : nullptr;
    if (!stage || definition->location.file == &outline.source())
      continue;
    for (const json::Value* reported : uses_of(*definition, stages))
      if (find_text(*reported, {"name"}) == use->label)
        add(*definition, use->location.offset + use->name.size(),
            ports_of(*stage) + ": " + summary_of(*reported));
  }
  return hints;
}

json::Value definition(const Outline& outline, std::size_t offset) {
  if (const syntax::ParsedFile* imported = outline.import_at(offset))
    return location_of({imported->source, 0});
  const Snippet word = word_at(outline.source(), offset);
  const Meaning meaning = meaning_of(outline, word);
  if (meaning.definition)
    return location_of(meaning.definition->location);
  if (meaning.variable && is_written(*meaning.variable->variable))
    return location_of(meaning.variable->variable->location);
  const std::optional<Location> in_code =
      word.text.empty() ? std::nullopt : outline.declaration_in_code(word.text);
  return in_code ? location_of(*in_code) : nullptr;
}

json::Value symbols(const Outline& outline) {
  enum Kind { field = 8, function = 12, constant = 14 };
  json::Array all;
  for (const Param& param : outline.main().params)
    all.push_back(symbol(param.name, "param " + declaration_of(param), constant, param.location, 0));
  for (const syntax::Definition& definition : outline.main().definitions) {
    const auto* stage = std::get_if<StageDefinition>(&definition.value);
    json::Array children;
    for (const auto& [variable, role, documentation] :
         stage ? variables_of(*stage) : std::vector<NamedVariable>())
      if (is_written(*variable))
        children.push_back(
            symbol(variable->name, role + " " + declaration_of(*variable), field, variable->location, 0));
    all.push_back(symbol(definition.name, stage ? ports_of(*stage) : "", function, definition.location,
                         outline.end_of(definition), std::move(children)));
  }
  return all;
}

} // namespace skc::lsp
