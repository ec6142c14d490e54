#pragma once

#include "diagnostics/c_string.h"
#include "diagnostics/source.h"

#include <initializer_list>
#include <string>
#include <string_view>
#include <utility>

namespace skc {

using Blanks = std::initializer_list<std::pair<std::string_view, std::string_view>>;

/// The part of a template file that follows the line `//@ name`, with each `@blank@` filled in. What is
/// filled in is not searched again. A blank that stands alone on its line takes whole lines, each indented as
/// it is.
std::string fill(std::string_view file, std::string_view name, Blanks blanks);

/// One level deeper, but for directives and the user's own lines.
std::string indented(std::string_view lines);

/// `text` on one line, safe within a C comment.
std::string c_comment(std::string_view text);
/// `text` with all that an identifier cannot hold turned into `_`.
std::string c_identifier(std::string_view text);

/// The user's `text`, on lines of its own, marked as coming from `location`.
std::string quoted_source(std::string_view text, Location location);
/// Says that the lines after it are generated.
std::string back_to_generated();
/// Completes the marks of `back_to_generated`, once line numbers are known.
std::string number_lines(std::string_view text, std::string_view file_name);

} // namespace skc
