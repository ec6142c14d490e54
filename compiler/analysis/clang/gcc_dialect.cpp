#include "analysis/clang/gcc_dialect.h"

#include "generated/skc_analysis_files.h"

#include <clang/Lex/Preprocessor.h>

namespace skc::analysis {
namespace {

void translate_suffix(clang::Token& token, clang::Preprocessor& preprocessor) {
  const std::string spelling = preprocessor.getSpelling(token);
  llvm::StringRef number = spelling;
  // In an integer such as 0xf32 these are digits.
  if (number.starts_with_insensitive("0x") && !number.contains_insensitive('p'))
    return;
  for (const auto& [gccs, clangs] :
       {std::pair{"f32", "f"}, {"f64", ""}, {"f128", "q"}, {"f32x", ""}, {"f64x", "l"}, {"w", "l"}})
    if (number.consume_back_insensitive(gccs))
      return preprocessor.CreateString(number.str() + clangs, token, token.getLocation(),
                                       token.getLocation());
}

/// gcc has a built-in for most functions of libc.
void translate_builtin(clang::Token& token, clang::Preprocessor& preprocessor) {
  const clang::IdentifierInfo& identifier = *token.getIdentifierInfo();
  llvm::StringRef name = identifier.getName();
  if (!name.consume_front("__builtin_") || identifier.getBuiltinID() != 0 || identifier.getFETokenInfo())
    return;
  if (clang::IdentifierInfo* const declared = preprocessor.getIdentifierInfo(name);
      declared->getFETokenInfo())
    token.setIdentifierInfo(declared);
}

} // namespace

void define_gcc_builtins(clang::Preprocessor& preprocessor) {
  preprocessor.setPredefines("# 1 \"<built-in>\" 3\n" + std::string(embedded::gcc_builtins_h) +
                             preprocessor.getPredefines());
}

void translate_gcc_token(clang::Token& token, clang::Preprocessor& preprocessor) {
  if (token.is(clang::tok::numeric_constant))
    translate_suffix(token, preprocessor);
  else if (token.is(clang::tok::identifier))
    translate_builtin(token, preprocessor);
}

} // namespace skc::analysis
