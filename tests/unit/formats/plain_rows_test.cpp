#include "every_cut.h"
#include "formats/unicode.h"

#include "formats/notes.h"
#include "vector_levels.h"

#include <random>

using namespace skc::rt;
using namespace skc::rt::samples;

// A space behind a closing quote changes no cell, but sends its row the general way.
TEST_CASE("plain rows give what the general decoder gives") {
  const skc_type* const mixed = structure({{"a", real64}, {"b", text}, {"c", int8}});
  const skc_type* const others = structure({{"c", code}, {"a", real32}});
  const std::vector<std::string> usual = {"1", "-2", "30", "0", "77"};
  const std::vector<std::string> odd = {"",           " ",
                                        "\xc2\xa0",   "a",
                                        "b",          "c",
                                        "1.5",        "1e2",
                                        "300",        "p,q",
                                        ",",          "p\nq",
                                        "\"\"",       "p\"\",\"\"q",
                                        "é",          "\xe9",
                                        "p\r\nq",     "NA",
                                        "-",          ".5",
                                        "5.",         "-.5",
                                        "12345678.9", "-1234567890123.45",
                                        "1.234",      "0.1234567890123456789"};
  for (unsigned seed = 0; seed < 600; ++seed) {
    const VectorLevelLimit limit(seed / 15);
    const HeldNotes notes;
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
    const std::vector<char> zeros(item->size);
    if (seed % 7 < 3)
      options.defaults = defaults_of(item, zeros.data());
    const Outcome fast = convert(item, plain, options, Format::jsonl);
    REQUIRE((fast == convert(item, with_quotes, options, Format::jsonl)));
    REQUIRE((fast == convert(item, plain, options, Format::jsonl, 600 + seed)));
  }
}

// A line that starts with a byte order mark has no layout, and goes the general way.
TEST_CASE("lines of JSON with a known layout give what the general parser gives") {
  const skc_type* const items[] = {structure({{"a", real64}, {"b", text}, {"c", int8}}),
                                   structure({{"a", int32, 9}, {"b", code}, {"p", point}}),
                                   structure({{"b", text}, {"a", boolean}})};
  const std::vector<std::string> odd = {"",
                                        " ",
                                        "null",
                                        " null ",
                                        "true",
                                        "nul",
                                        "1 2",
                                        "1.",
                                        ".5",
                                        "-",
                                        "+1",
                                        "007",
                                        "1e2",
                                        "300",
                                        "1.5",
                                        " 1",
                                        "1\t",
                                        "\"1\"",
                                        "\"NA\"",
                                        "\"\"",
                                        "\"é\"",
                                        "\"\xe9\"",
                                        R"("\"")",
                                        R"("\\")",
                                        R"("\\\"")",
                                        R"("\u00e9")",
                                        R"("\x")",
                                        R"("\")",
                                        R"("a""b")",
                                        R"("a" "b")",
                                        R"(1"a")",
                                        R"("a"1)",
                                        R"("a":1)",
                                        R"(\"a")",
                                        R"("a" )",
                                        R"(",:{[")",
                                        "\"\r\"",
                                        "[]",
                                        "{}",
                                        " [1, [2]] ",
                                        "[1]x",
                                        "x[1]",
                                        "[1}",
                                        "[",
                                        "]",
                                        R"({"x":1,"y":{"z":"}"}})",
                                        R"({"x":1,"y":2})",
                                        "1\r",
                                        "[1][2]",
                                        R"(["a""b"])",
                                        "[:]",
                                        "1,",
                                        std::string(1, '\0'),
                                        '"' + std::string(70, '\\') + '"'};
  const std::string long_key = '"' + std::string(70, 'k') + '"';
  for (unsigned seed = 0; seed < 270; ++seed) {
    const VectorLevelLimit limit(seed / 3);
    const HeldNotes notes;
    std::mt19937 random(seed);
    const skc_type* item = items[seed % 3];
    const std::string gap = seed % 4 == 0 ? " " : "";
    const std::size_t rarity = 3 + random() % 100;
    std::string plain = "\n";
    std::string marked = "\n";
    for (int row = 0; row < 200; ++row) {
      const auto value = [&](const char* usual) {
        return gap + (random() % rarity == 0 ? odd[random() % odd.size()] : usual);
      };
      const auto key = [&](const char* usual, const char* other) {
        return random() % rarity == 0 ? other : usual;
      };
      const std::string line =
          std::string("{") + key("\"A\":", "\"z\":") + value("1") + ',' + gap + "\"u\":" + value("\"x,y\"") +
          ",\"b\":" + value("\"ab\"") + ',' + (seed % 5 == 0 ? long_key : "\"v\"") + ':' + value("[1,{}]") +
          ",\"p\":" +
          (random() % rarity == 0 ? value("null") : "{\"x\":" + value("3") + ",\"y\":" + value("-4") + '}') +
          key(",\"c\":", ",\"a\":") + value("0") + '}' + (seed % 7 == 0 ? "\r\n" : "\n");
      plain += line;
      marked += std::string(byte_order_mark) + line;
    }
    CAPTURE(seed);
    InputOptions options = skipping(in(Format::jsonl));
    const std::vector<char> zeros(item->size);
    if (seed % 2 == 0)
      options.defaults = defaults_of(item, zeros.data());
    if (seed % 11 < 3)
      options.columns = {{"a", seed % 11 == 0 ? "p.x" : seed % 11 == 1 ? "v.x" : "c"}};
    Outcome general = convert(item, marked, options, Format::jsonl);
    erase_all(general.skipped, std::string(byte_order_mark));
    REQUIRE((convert(item, plain, options, Format::jsonl) == general));
  }
}

TEST_CASE("columns of numbers agree with the parser of single values") {
  std::mt19937 random(3);
  for (unsigned round = 0; round < 42; ++round) {
    const VectorLevelLimit limit(round);
    const skc_type* const types[] = {real64, real32, int64, uint64, int32, int16, uint8};
    const skc_type* item = port(types[round % 7]);
    std::string lines = "0.0\n";
    for (int i = 0; i < 1500; ++i) {
      std::string number(1 + random() % (round < 21 ? 6 : 17), '0');
      std::ranges::generate(number, [&] { return static_cast<char>('0' + random() % 10); });
      for (std::size_t marks = random() % 16 == 0 ? 2 : round % 7 < 2 && random() % 4 != 0; marks > 0;
           --marks)
        number.insert(random() % (number.size() + 1), 1,
                      random() % 16 == 0 ? "-/:e+\xb0"[random() % 6] : '.');
      lines += (random() % 4 == 0 ? "-" : "") + number + '\n';
    }
    InputOptions table = skipping(in(Format::csv));
    table.has_header = false;
    const Outcome cells = convert(item, lines, table, Format::raw);
    const Outcome values = convert(item, lines, skipping({}), Format::raw);
    CAPTURE(round);
    REQUIRE((cells.lines == values.lines));
    REQUIRE((cells.output == values.output));
  }
}
