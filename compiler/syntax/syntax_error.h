#pragma once

#include "syntax/errors.h"
#include "syntax/token.h"

namespace skc::syntax {

/// Says in the user's terms why the grammar cannot go on at `line[at]`, or at the end if `at` is past it.
void report_syntax_error(Tokens line, std::size_t at, Errors& errors);

std::string keyword_as_name(std::string_view keyword);

/// A closing keyword met outside its block, where it lexes as a name.
bool is_stray_end(const Token& token);

} // namespace skc::syntax
