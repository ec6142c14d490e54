#include "analysis/clang/assembler_files.h"

#include <clang/Lex/HeaderSearch.h>
#include <clang/Lex/HeaderSearchOptions.h>
#include <clang/Lex/LiteralSupport.h>
#include <clang/Lex/Preprocessor.h>
#include <llvm/Support/MemoryBuffer.h>
#include <llvm/Support/Regex.h>

namespace skc::analysis {
namespace {

/// The text between an assembler's quotes, without its backslashes.
std::string assembler_string(llvm::StringRef text) {
  std::string value;
  while (!text.empty()) {
    const bool is_escaped = text.consume_front("\\");
    if (unsigned code = 0; is_escaped && !text.take_front(3).getAsInteger(8, code)) {
      value += static_cast<char>(code);
      text = text.substr(3);
    } else {
      value += text.take_front();
      text = text.substr(1);
    }
  }
  return value;
}

void add_files_of_assembly(llvm::StringRef text, const std::vector<std::filesystem::path>& folders,
                           std::set<std::string>& files) {
  static const llvm::Regex directive(R"re(\.(incbin|include)[[:blank:]]*"(([^"\]|\\.)*)")re",
                                     llvm::Regex::IgnoreCase);
  for (llvm::SmallVector<llvm::StringRef> parts; directive.match(text, &parts);
       text = text.substr(parts[0].end() - text.begin())) {
    // Which of these the assembler takes depends on the folder that a build system runs it in.
    for (const std::filesystem::path& folder : folders) {
      const std::string file = folder / assembler_string(parts[2]);
      if (std::error_code ignored; !std::filesystem::is_regular_file(file, ignored) ||
                                   !files.insert(file).second || parts[1].equals_insensitive("incbin"))
        continue;
      if (const auto included = llvm::MemoryBuffer::getFile(file))
        add_files_of_assembly((*included)->getBuffer(), folders, files);
    }
  }
}

} // namespace

std::set<std::string> assembler_files(const ParsedUnit& unit) {
  clang::Preprocessor& preprocessor = unit.preprocessor();
  std::vector<std::filesystem::path> folders{""};
  for (const auto& entry : preprocessor.getHeaderSearchInfo().getHeaderSearchOpts().UserEntries)
    if (entry.Group == clang::frontend::Angled)
      folders.emplace_back(entry.Path);

  std::set<std::string> files;
  const auto is_string = [](const clang::Token& token) { return token.is(clang::tok::string_literal); };
  const auto is_asm = [](const clang::Token& token) { return token.is(clang::tok::kw_asm); };
  const auto end = unit.tokens.end();
  for (auto at = unit.tokens.begin(); (at = std::find_if(at, end, is_asm)) != end;) {
    const auto first = std::find_if(at, end, is_string);
    at = std::find_if_not(first, end, is_string);
    if (first == at)
      break;
    const clang::StringLiteralParser literal(llvm::ArrayRef(&*first, at - first), unit.sources(),
                                             preprocessor.getLangOpts(), preprocessor.getTargetInfo());
    add_files_of_assembly(literal.GetString(), folders, files);
  }
  return files;
}

} // namespace skc::analysis
