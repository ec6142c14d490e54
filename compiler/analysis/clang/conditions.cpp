#include "analysis/clang/conditions.h"

#include <clang/Lex/Preprocessor.h>

namespace skc::analysis {
namespace {

class MacroSurvey {
public:
  explicit MacroSurvey(clang::Preprocessor& preprocessor) : preprocessor_(preprocessor) {}

  void read(const Condition& condition) {
    clang::Lexer lexer({}, preprocessor_.getLangOpts(), condition.text.data(), condition.text.data(),
                       condition.text.data() + condition.text.size());
    bool follows_defined = false;
    clang::Token token{};
    for (lexer.LexFromRawLexer(token); token.isNot(clang::tok::eof); lexer.LexFromRawLexer(token))
      if (token.is(clang::tok::raw_identifier))
        add(token.getRawIdentifier(), !std::exchange(follows_defined, token.getRawIdentifier() == "defined"));
  }

  std::optional<std::vector<AssumedMacro>> result() const {
    if (asks_the_compiler_)
      return std::nullopt;
    std::vector<AssumedMacro> macros;
    macros.reserve(macros_.size());
    for (const auto& [name, macro] : macros_)
      macros.push_back(macro);
    return macros;
  }

private:
  void add(llvm::StringRef name, bool needs_value) {
    if (name == "defined" || name.starts_with("__has_include"))
      return;
    const clang::MacroInfo* info = preprocessor_.getMacroInfo(preprocessor_.getIdentifierInfo(name));
    AssumedMacro& macro =
        macros_.try_emplace(name.str(), AssumedMacro{name.str(), info != nullptr}).first->second;
    if (!info || !needs_value || !expanded_.insert(info).second)
      return;
    asks_the_compiler_ |= info->isBuiltinMacro();
    if (info->isObjectLike() && info->getNumTokens() == 1 &&
        info->tokens()[0].is(clang::tok::numeric_constant))
      macro.number = preprocessor_.getSpelling(info->tokens()[0]);
    for (const clang::Token& token : info->tokens())
      if (const clang::IdentifierInfo* word = token.getIdentifierInfo())
        add(word->getName(), true);
  }

  clang::Preprocessor& preprocessor_;
  std::map<std::string, AssumedMacro> macros_;
  std::set<const clang::MacroInfo*> expanded_;
  bool asks_the_compiler_ = false;
};

bool is_own(const ParsedUnit& unit, const Condition& condition) {
  const clang::SourceManager& sources = unit.sources();
  return sources.isWrittenInMainFile(condition.location)
             ? unit.is_users_text(condition.location)
             : !is_runtime_header(sources.getFilename(condition.location));
}

} // namespace

bool has_own_conditions(const ParsedUnit& unit) {
  return llvm::any_of(unit.conditions, [&](const Condition& condition) { return is_own(unit, condition); });
}

std::optional<std::vector<AssumedMacro>> assumed_macros(const ParsedUnit& unit) {
  MacroSurvey survey(unit.preprocessor());
  for (const Condition& condition : unit.conditions)
    if (is_own(unit, condition))
      survey.read(condition);
  return survey.result();
}

bool depends_on_compiler(const ParsedUnit& unit) {
  const std::optional<std::vector<AssumedMacro>> macros = assumed_macros(unit);
  return !macros || llvm::any_of(*macros, [](const AssumedMacro& macro) {
    return macro.name.starts_with("__") && macro.name != "__cplusplus";
  });
}

} // namespace skc::analysis
