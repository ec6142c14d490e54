#include "backend/user_code.h"

#include "backend/text.h"
#include "generated/skc_backend_files.h"

#include <fmt/core.h>

#include <map>

namespace skc {
namespace {

class CodeEditor {
public:
  explicit CodeEditor(const Snippet& code) : code_(code) {}

  /// Ignores a place in another part of the file.
  void replace(TokenPlace place, std::string text) {
    if (holds(place.offset, place.offset + place.length))
      replacements_.insert({place.offset - code_.location.offset, {place.length, std::move(text)}});
  }

  bool holds(std::size_t begin, std::size_t end) const {
    return begin >= code_.location.offset && end <= code_.location.offset + code_.text.size();
  }

  /// For a word that the text itself does not spell wherever it stands.
  void replace_by_macro(std::string_view word, std::string_view text) {
    definitions_ += fmt::format("#define {} {}\n", word, text);
    removals_ += fmt::format("#undef {}\n", word);
  }

  std::string result() const {
    std::string text;
    std::size_t copied = 0;
    for (const auto& [offset, replacement] : replacements_) {
      text.append(code_.text, copied, offset - copied).append(replacement.text);
      copied = offset + replacement.length;
    }
    return definitions_ + quoted_source(text.append(code_.text, copied), code_.location) + removals_;
  }

private:
  /// Puts `text` in place of `length` bytes.
  struct Replacement {
    std::size_t length;
    std::string text;
  };

  const Snippet& code_;
  std::multimap<std::size_t, Replacement> replacements_;
  std::string definitions_;
  std::string removals_;
};

CodeEditor editor_for(const Snippet& code, const SectionFacts& facts) {
  CodeEditor editor(code);
  for (const CopyingAssignment& assignment : facts.copying_assignments) {
    if (!editor.holds(assignment.begin, assignment.end))
      continue;
    editor.replace({assignment.begin, 0}, "skc_copy(");
    editor.replace({assignment.equals, 1}, ",");
    editor.replace({assignment.end, 0}, ")");
  }
  for (const TokenPlace place : facts.returns)
    editor.replace(place, "SKC_RETURN");
  // A macro that returns may serve a helper too, so its own text cannot be edited.
  if (facts.may_hide_returns)
    editor.replace_by_macro("return", "SKC_RETURN");
  return editor;
}

} // namespace

ir::UserCode late_code(const StageView& stage) {
  return {editor_for(*stage.definition.late, stage.checked.late).result()};
}

ir::UserCode user_code(const StageView& stage, const Snippet& code, const SectionFacts& facts) {
  CodeEditor editor = editor_for(code, facts);
  for (std::size_t i = 0; i < stage.kept.size(); ++i) {
    const std::string& name = stage.kept[i]->name;
    const std::string member = fmt::format("({}->{})", the_self.text, name);
    // skc_push and its kin name these two members.
    if (stage.checked.kept[i].by_macro && name != "data" && name != "len")
      editor.replace_by_macro(name, member);
    else
      for (const std::size_t offset : stage.checked.kept[i].references)
        editor.replace({offset, name.size()}, member);
  }
  return {editor.result(), stage.kept.empty() ? std::vector<std::string>() : std::vector{the_self.text}};
}

ir::UserCode counting_code(const StageView& stage) {
  ir::UserCode code{{}, {the_self.text}};
  for (const Snippet& piece : stage.found_merge()->counting_body)
    code.text += piece.location.file ? user_code(stage, piece, stage.checked.item).text : piece.text + "\n";
  return code;
}

ir::UserCode merge_code(const StageView& stage) {
  ir::UserCode code = user_code(stage, *stage.definition.merge, stage.checked.merge);
  if (stage.has_self()) {
    code.text = fmt::format("#define skc_later (*{})\n{}#undef skc_later\n", the_later.text, code.text);
    code.uses.push_back(the_later.text);
  }
  return code;
}

ir::UserCode argument_declarations(const StageDefinition& definition, const StageUse& use) {
  if (definition.arguments.empty())
    return {};
  std::string members;
  std::string values;
  std::string variables;
  for (std::size_t i = 0; i < definition.arguments.size(); ++i) {
    const Variable& argument = definition.arguments[i];
    members += quoted_source(argument.declaration + ";", argument.type_location);
    values += quoted_source(use.arguments[i].text, use.arguments[i].location) + ",\n";
    variables += fmt::format("__auto_type {0} SKC_UNUSED = skc_arguments.{0};\n", argument.name);
  }
  return {fill(embedded::stages_c_in, "arguments",
               {{"members", members}, {"values", values}, {"variables", variables}})};
}

} // namespace skc
