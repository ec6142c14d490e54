#pragma once

#include "report/report.h"

namespace skc {

/// Safe as the text of an HTML or SVG element, or in a quoted attribute.
std::string escape_markup(std::string_view text);

// Inline SVG for the page, which styles their classes.

std::string network_svg(const Report& report, const FormReport& form);
/// Each form's predicted service time against PEs.
std::string scaling_svg(const Report& report);

} // namespace skc
