#include "syntax/c_words.h"

#include <unordered_set>

namespace skc::syntax {

using Words = std::unordered_set<std::string_view>;

bool is_qualifier(std::string_view word) {
  static const Words words = {"const", "volatile", "restrict", "__restrict", "__restrict__", "_Atomic"};
  return words.contains(word);
}

bool is_storage_class(std::string_view word) {
  static const Words words = {"static", "extern", "typedef", "register", "auto", "_Thread_local", "__thread"};
  return words.contains(word);
}

bool is_tag_keyword(std::string_view word) {
  return word == "struct" || word == "union" || word == "enum";
}

bool is_c_keyword(std::string_view word) {
  static const Words words = {
      "void",  "char",     "short", "int",      "long",   "float", "double", "signed", "unsigned", "bool",
      "_Bool", "_Complex", "true",  "false",    "if",     "else",  "for",    "while",  "do",       "switch",
      "case",  "default",  "break", "continue", "return", "goto",  "sizeof", "inline", "typeof",   "asm"};
  return words.contains(word) || is_qualifier(word) || is_storage_class(word) || is_tag_keyword(word);
}

} // namespace skc::syntax
