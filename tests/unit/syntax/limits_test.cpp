#include "parsed.h"

#include <fmt/core.h>

namespace {

std::string repeated(const std::string& text, std::size_t times) {
  std::string result;
  while (times-- > 0)
    result += text;
  return result;
}

/// P1 to P<count>, each `body` with `{0}` standing for the one before, and the last as the program.
std::string chained(const std::string& body, int count) {
  std::string text = abc + "P0 = A ; B\n";
  for (int i = 1; i <= count; i++)
    text += fmt::format("P{} = {}\n", i, fmt::format(fmt::runtime(body), fmt::format("P{}", i - 1)));
  return text + fmt::format("P{}", count);
}

} // namespace

TEST_CASE("nesting") {
  const auto nested = [](std::size_t depth) {
    return abc + repeated("farm(A | ", depth) + "B" + repeated(")", depth);
  };
  CHECK(Parsed(nested(256)).module.stages.size() == 257);
  check_one_error(nested(257), "2:", "limit of 256");
  check_one_error(repeated("(", 100'000), "1:257 limit");
  CHECK(Parsed(chained("farm({0})", 256)).module.stages.size() == 2);
  check_one_error(chained("farm({0})", 257), "", "limit of 256");

  std::string forward_aliases;
  for (int i = 0; i < 1000; i++)
    forward_aliases += fmt::format("P{} = P{}\n", i, i + 1);
  check_one_error(forward_aliases, "", "limit of 256");
}

TEST_CASE("deep and long lists of C") {
  for (const std::string& c :
       {repeated("(*", 250) + "p" + repeated(")", 250), repeated("(", 250) + "*p" + repeated(")", 250),
        "p[] = {" + repeated("{1, (2)}, ", 10'000) + "}", "p = " + repeated("a * ", 10'000) + "a"})
    CHECK(Parsed(fmt::format("S(int n) = seq state(int {0}) endseq\nS(sizeof(int) + ({0}))", c))
              .module.definitions.at(0)
              .state.at(0)
              .name == "p");
}

TEST_CASE("stages") {
  CHECK(Parsed(abc + repeated("A | ", 9'999) + "A").module.stages.size() == 10'000);
  check_one_error(abc + repeated("A | ", 10'000) + "A", "2:1 limit", "10,000");
  check_one_error(abc + repeated("A | ", 1'000'000) + "A", "2:", "10,000");
  check_one_error(chained("{0} | {0}", 30), "15:7 limit", "10,000");
}

TEST_CASE("threads") {
  CHECK(Parsed(abc + "farm[64](farm[64](A))").module.expression);
  check_one_error(abc + "farm[4097](A)", "2:1 limit", "4,096");
  check_one_error(abc + "farm[64](farm[64](A) | farm[1](B))", "2:1 limit", "4160 threads");
}

TEST_CASE("source size") {
  check_one_error(std::string((16 << 20) + 1, ' '), "limit", "16 MiB");
  skc::Diagnostics diagnostics;
  skc::load_module("/dev/zero", {}, diagnostics);
  CHECK(diagnostics.all().at(0).id == skc::DiagnosticId::limit);
}

TEST_CASE("errors") {
  const Parsed parsed(repeated("? ?\n", 500));
  CHECK(parsed.diagnostics.all().size() == 51);
  CHECK(parsed.diagnostics.all().back().id == skc::DiagnosticId::limit);
}
