#include "diagnostics/diagnostics.h"
#include "diagnostics/spelling.h"

#include <doctest/doctest.h>

namespace {

/// An error at the text's `!`.
std::string rendered(const std::string& text, bool colour = false) {
  skc::Diagnostics diagnostics;
  const skc::Location location{&diagnostics.add_file("p.p3l", text), text.find('!')};
  return skc::render(diagnostics.report(skc::DiagnosticId::syntax, location, "wrong"), colour);
}

} // namespace

TEST_CASE("the caret stands under its character") {
  CHECK(rendered("a\nb !c\nd") == "p.p3l:2:3: error: wrong [syntax]\nb !c\n  ^\n");
  CHECK(rendered("\ta\t!").ends_with("\n\ta\t!\n\t \t^\n"));
  CHECK(rendered("◇é日!").ends_with("\n◇é日!\n    ^\n"));
  CHECK(rendered("\xE9\x1B!").ends_with("\né?!\n  ^\n"));
}

TEST_CASE("a long line is cut around the caret") {
  const std::string side(100, 'x');
  CHECK(rendered(std::string(5000, 'x') + "!" + std::string(5000, 'x')) ==
        "p.p3l:1:5001: error: wrong [syntax]\n..." + side + "!" + side.substr(1) + "...\n" +
            std::string(103, ' ') + "^\n");
}

TEST_CASE("colour, notes, and no place") {
  CHECK(rendered("!", true).find("\033[1;31merror:\033[0m") != std::string::npos);
  skc::Diagnostics diagnostics;
  CHECK(skc::render(diagnostics.report(skc::DiagnosticId::limit, {}, "a").note({}, "b")) ==
        "skc: error: a [limit]\nskc: note: b\n");
}

TEST_CASE("spelling") {
  const std::vector<std::string> names = {"Words", "Length", "Total", "A"};
  CHECK(skc::closest_spelling("Lenght", names) == "Length");
  CHECK(skc::closest_spelling("WORDS", names) == "Words");
  CHECK(skc::closest_spelling("Totl", names) == "Total");
  CHECK_FALSE(skc::closest_spelling("B", names));
  CHECK_FALSE(skc::closest_spelling("Histogram", names));
}
