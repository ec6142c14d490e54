#include "every_cut.h"
#include "formats/unicode.h"

#include <random>

using namespace skc::rt;
using namespace skc::rt::samples;

// A space behind a closing quote changes no cell, but sends its row the general way.
TEST_CASE("plain rows give what the general decoder gives") {
  const skc_type* const mixed = structure({{"a", real64}, {"b", text}, {"c", int8}});
  const skc_type* const others = structure({{"c", code}, {"a", real32}});
  const std::vector<std::string> usual = {"1", "-2", "30", "0", "77"};
  const std::vector<std::string> odd = {"",
                                        " ",
                                        "\xc2\xa0",
                                        "a",
                                        "b",
                                        "c",
                                        "1.5",
                                        "1e2",
                                        "300",
                                        "p,q",
                                        ",",
                                        "p\nq",
                                        "\"\"",
                                        "p\"\",\"\"q",
                                        "é",
                                        "1.234",
                                        "0.1234567890123456789"};
  for (unsigned seed = 0; seed < 600; ++seed) {
    std::mt19937 random(seed);
    const std::size_t width = seed % 5 == 0 ? 1 : 3;
    const skc_type* item = width == 1      ? structure({{"a", text}})
                           : seed % 3 == 0 ? mixed
                           : seed % 3 == 1 ? others
                                           : two_texts;
    std::string plain = width == 1 ? "a\n" : "a,b,c\n";
    std::string with_quotes = plain;
    const std::size_t rarity = 2 + random() % 2000;
    for (int row = 0; row < 700; ++row) {
      const bool is_odd = random() % rarity == 0;
      const std::size_t cells = is_odd && random() % 3 == 0 ? 1 + random() % 4 : width;
      for (std::size_t cell = 0; cell < cells; ++cell) {
        const std::string& value = is_odd ? odd[random() % odd.size()] : usual[random() % usual.size()];
        const char* end = cell + 1 < cells         ? ","
                          : random() % rarity == 0 ? "\r"
                          : seed % 2 == 0          ? "\n"
                                                   : "\r\n";
        const bool is_quoted = value.find_first_of(",\"\n") != std::string::npos || random() % 3 < seed / 200;
        plain += (is_quoted ? '"' + value + '"' : value) + end;
        // Quotes would make a record of a blank row.
        with_quotes += (!is_quoted && trimmed(value).empty() ? value : '"' + value + "\" ") + end;
      }
    }
    CAPTURE(seed);
    InputOptions options = in(Format::csv);
    options.skips_repeated_headers = true;
    REQUIRE(
        (convert(item, plain, options, Format::jsonl) == convert(item, with_quotes, options, Format::jsonl)));
  }
}
