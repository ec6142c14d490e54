#pragma once

namespace clang {
class Preprocessor;
class Token;
} // namespace clang

namespace skc::analysis {

/// glibc's headers declare some things only for a recent gcc.
inline constexpr const char* gcc_version_flag = "-fgnuc-version=12.2";

/// The stand-ins have the right sizes and effects, but not always the right values.
void define_gcc_builtins(clang::Preprocessor& preprocessor);

/// Changes a token that only gcc knows, such as `1.0f128` or `__builtin_puts`, on its way to the parser.
void translate_gcc_token(clang::Token& token, clang::Preprocessor& preprocessor);

} // namespace skc::analysis
