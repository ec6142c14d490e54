// Defaults, looser names, --column, --no-header and --bad-records.
#include "every_cut.h"
#include "formats/notes.h"

using namespace skc::rt;
using namespace skc::rt::samples;

namespace {

constexpr unsigned with_name = 1;
constexpr unsigned with_qty = 2;
constexpr unsigned with_price = 4;

/// For `sale`: "none", -1 and 0.5.
InputOptions defaults_for(unsigned ports, Format format = Format::csv) {
  static char none[] = "none";
  const struct {
    skc_array name;
    int qty;
    double unit_price;
  } values = {{none, 0, 0}, -1, 0.5};
  InputOptions options = in(format);
  options.defaults = defaults_of(sale, &values, ports);
  return options;
}

InputOptions choosing(std::vector<std::pair<std::string, std::string>> columns, InputOptions options = {}) {
  options.columns = std::move(columns);
  return options;
}

InputOptions headless(InputOptions options = {}, std::optional<char> separator = {}) {
  options.has_header = false;
  options.separator = separator;
  return options;
}

std::string sold(const std::string& content, const InputOptions& options = {}) {
  const HeldNotes notes;
  return result(sale, content, options, Format::csv);
}

} // namespace

TEST_CASE("a default stands for a cell that holds no value") {
  const std::string header = "name,qty,unit_price\n";
  for (const std::string word :
       {"", " ", "NA", "n/a", "Null", "NONE", "-", "\\n", " NA ", "\"\"", "\"NA\""}) {
    CAPTURE(word);
    CHECK(sold((header + "a,1,1.5\nb,").append(word).append(",").append(word).append("\nc,2,2\n"),
               defaults_for(7)) == "a,1,1.5\nb,-1,0.5\nc,2,2\n");
    CHECK_HAS(sold((header + "a,1,").append(word) + '\n', defaults_for(with_qty)),
              "in(double unit_price = NAN)");
  }
  CHECK(sold(header + "NA,1,nan\n,2,2\n,,\n\n\"\",\"\",\"\"\n", defaults_for(7)) == "NA,1,nan\n,2,2\n");
  CHECK_HAS(sold(header + "a,NaN,1\n", defaults_for(7)), "'NaN' is not a whole number");
  CHECK_HAS(sold(header + "a,1\n", defaults_for(7)), "the row has 2 cells");
  CHECK_HAS(sold("qty,name,unit_price\n1,a,2\n1,Smith, ,\n", defaults_for(7)), "needs quotes");

  const int green = 1;
  InputOptions options;
  options.defaults = defaults_of(port(colour), &green);
  CHECK(result(options.defaults->ports, "none\n\nNA\n", options) == "NONE\nGREEN\n");
}

TEST_CASE("a default stands for a missing key and for null") {
  const InputOptions all = defaults_for(7, Format::jsonl);
  CHECK(sold("{}\n{\"name\":null,\"qty\":null}\n\n{\"name\":\"\",\"qty\":\"NA\",\"unit_price\":2}\n", all) ==
        "none,-1,0.5\nnone,-1,0.5\n,-1,2\n");
  CHECK_HAS(sold(R"({"qty":nullx})", all), "'nullx' is not");
  CHECK_HAS(sold("null", all), "expected an object");
  const InputOptions some = defaults_for(with_price, Format::jsonl);
  CHECK_HAS(sold(R"({"name":null,"qty":1})", some), R"(in(char[] name = ""))");
  CHECK_HAS(sold(R"({"name":"a","qty":null})", some), "in(int qty = 0)");
  CHECK_HAS(result(structure({{"n", int32}, {"at", point}}), R"({"n":1,"at":{"x":1}})"),
            "in(struct at = {.y = 0})");
  CHECK_HAS(result(drawing, R"({"id":"","points":[],"size":null})"), "in(double size[2] = {NAN, NAN})");
  CHECK_HAS(result(drawing, R"({"id":"","size":[1,2]})"), "in(T[] points = {0})");
}

TEST_CASE("where a map has made arrays of the ports, the defaults are the elements'") {
  const int seven = 7;
  InputOptions options;
  options.defaults = defaults_of(port(int32), &seven);
  CHECK(result(port(sequence(sequence(int32))), "[[1,null],[null]]\n", options) == "{\"x\":[[1,7],[7]]}\n");
  CHECK_HAS(result(port(sequence(int32)), "null\n", options), "expected an array");
}

TEST_CASE("a row that names every column is the header, and otherwise the first that names the most") {
  CHECK(sold("Name,Qty.,Unit Price ($)\na,1,2\n") == "a,1,2\n");
  CHECK(sold("Name:,Qty:,Unit price:\nname,qty,unit_price\na,1,2\n") == "a,1,2\n");
  CHECK(sold("name,qty\nname,qty,unit_price\na,1,2\n", defaults_for(with_price)) == "a,1,2\n");
  CHECK(sold("name\r\n\r\nx;Qty #;name\r\n0;1;a\r\n\r\n0;2;\"b,\r\n\"\r\n", defaults_for(7)) ==
        "a,1,0.5\n\"b,\r\n\",2,0.5\n");
  CHECK(sold("name,x\na,\"1;\"\"\"\nname,y\n", defaults_for(7)) == "a,-1,0.5\nname,-1,0.5\n");
  CHECK(sold("[qty],qty,name,unit_price!\n9,1,a,2\n") == "a,1,2\n");
  CHECK_HAS(sold("name,qty,unit_price $,unit_price %\n"), "--column unit_price='#3' takes the first");
  CHECK_HAS(sold("x,y\n1,2\n", defaults_for(7)), "give --no-header");
  CHECK_HAS(sold("name,unit,price\na,1,2\n", defaults_for(with_qty)), "has no column 'unit_price';");
  CHECK_HAS(result(structure({{"unit_price", text}}), "unit,price\n1,2\n", in(Format::csv)), "has no column");
  CHECK_HAS(sold("name:qty:unit_price\n"), "give --separator ':'");

  std::string rows = "name\n";
  std::string expected;
  for (int row = 0; row < 50; ++row) {
    rows += row == 30 ? "name,qty,unit_price\n" : "a\n";
    expected += row < 30 ? "a,-1,0.5\n" : "";
  }
  CHECK(sold(rows, defaults_for(7)).starts_with(expected + ":32: "));
  InputOptions small = defaults_for(7);
  small.max_item = 5;
  CHECK(sold("name\na\nlong name\n", small) == "a,-1,0.5\n:3: the line is longer than --max-item (5 bytes)");
}

TEST_CASE("JSON keys fall back on looser names") {
  CHECK(sold(R"({"@name":"a","#qty":9,"QTY":1,"unit.price":2})", in(Format::jsonl)) == "a,1,2\n");
  CHECK_HAS(sold(R"({"@name":"a","$name":"b"})", in(Format::jsonl)), "--column name='$name' takes the last");
  CHECK_HAS(sold(R"({"name":"a","order":{"line":{"qty":1}},"unit_price":2})", in(Format::jsonl)),
            "give --column qty=order.line.qty, or");
}

TEST_CASE("--column names a column or its position") {
  CHECK(sold("What;n;unit_price;qty\na;1;2;9\n",
             choosing({{"name", "n"}, {"qty", "#2"}, {"name", "what"}})) == "a,1,2\n");
  CHECK(sold(",b;c;d\n;1;2\n", choosing({{"name", "#1"}, {"qty", "#3"}, {"unit_price", "#2"}})) == ",2,1\n");
  CHECK(sold("name,\"5\"\" pack\",unit_price\na,1,2\n", choosing({{"qty", "5\" pack"}})) == "a,1,2\n");
  CHECK(sold("name,qty\na,3\n", choosing({{"unit_price", "qty"}})) == "a,3,3\n");
  CHECK(result(two_texts, "a\n\"x\"\"y\"\nz\n", choosing({{"b", "a"}})) == "\"x\"\"y\",\"x\"\"y\"\nz,z\n");
  CHECK(result(port(int32), "a,b\n1,2\n", choosing({{"x", "b"}})) == "2\n");
  CHECK(result(structure({{"n", int32}, {"at", point}}), "n,p,q\n1,2,3\n",
               choosing({{"at", "#2"}}, in(Format::csv)), Format::csv) == "1,2,3\n");
  CHECK_HAS(sold("name,qty,unit_price\n", choosing({{"qty", "#4"}})), "has no column '#4'");
  CHECK_THROWS_WITH(make_reader(*sale, choosing({{"cost", "x"}})),
                    doctest::Contains("has no port 'cost'; it has 'name'"));
  CHECK_THROWS_AS(make_reader(*sale, choosing({{"qty", "#0"}})), UsageError);
  CHECK_THROWS_AS(make_reader(*sale, choosing({{"qty", "#1"}}, in(Format::jsonl))), UsageError);
  CHECK_THROWS_AS(make_reader(*sale, headless(choosing({{"qty", "n"}}))), UsageError);
  CHECK_THROWS_AS(make_reader(*line, choosing({{"x", "n"}}, in(Format::lines))), UsageError);
}

TEST_CASE("--column names a path in JSON") {
  const InputOptions paths = choosing({{"name", "actor.login"}, {"qty", "lines[1].n"}},
                                      defaults_for(with_name | with_qty, Format::jsonl));
  CHECK(sold(R"({"name":1,"actor":{"id":1,"login":"a\tb"},"lines":[{},{"n":4}],"unit_price":2})", paths) ==
        "a\tb,4,2\n");
  CHECK(sold(R"({"actor":{"login":"b"},"actor.login":"a","lines":[{}],"unit_price":2})", paths) ==
        "a,-1,2\n");
  CHECK(sold(R"({"Actor":{"Login":"a"},"lines":null,"unit_price":2})", paths) == "a,-1,2\n");
  CHECK(sold(R"({"actor":null,"unit_price":2})", paths) == "none,-1,2\n");
  CHECK_HAS(sold(R"({"actor":{"login":5}})", paths), "key 'actor.login': expected a string at byte 19");
  CHECK_HAS(sold(R"({"actor":{"login":"a","login":"b"}})", paths), "twice");
  CHECK(result(two_texts, R"({"a":"x\"y"})", choosing({{"b", "a"}}, in(Format::jsonl))) ==
        "\"x\"\"y\",\"x\"\"y\"\n");
  CHECK(result(structure({{"n", int32}, {"at", point}}), R"({"n":1,"at":{"x":2},"z":3})",
               choosing({{"at.y", "z"}}), Format::csv) == "1,2,3\n");
  CHECK(result(port(point), R"({"body":{"x":2,"y":3}})",
               choosing({{"x", "body.y"}, {"y", "body.x"}}, in(Format::jsonl))) == "3,2\n");
  CHECK(result(point, "[5,6]\n", choosing({{"x", "[1]"}, {"y", "0"}}, in(Format::jsonl))) == "6,5\n");
}

TEST_CASE("with no header, columns fill the ports in order") {
  CHECK(sold("\na,1,2\n,,\nb,2,3,more,\"x\ny\"\nc,3,4\n", headless()) == "a,1,2\nb,2,3\nc,3,4\n");
  CHECK(sold("a;1;2,5;x\r\nb;2;3\r\n", headless({}, ';')) == "a,1,2.5\nb,2,3\n");
  CHECK(sold("a,b\t1\t2\n", headless(in(Format::tsv))) == "\"a,b\",1,2\n");
  CHECK(sold("\"a b\" 1 2\n", headless({}, ' ')) == "a b,1,2\n");
  CHECK(sold("a\nb,2\nc,3,4\n", headless(defaults_for(with_qty | with_price))) ==
        "a,-1,0.5\nb,2,0.5\nc,3,4\n");
  CHECK(sold("0,1,2,a\n", headless(choosing({{"name", "#4"}}))) == "a,1,2\n");
  CHECK(result(two_texts, "a,b\n,,x\na,b\n", headless()) == "a,b\n\"\",\na,b\n");
  CHECK_HAS(sold("a;1;2\n", headless()),
            "column 2 (qty) is missing: the row has 1 cell; give --separator ';'");
  CHECK_HAS(sold("a,1\n", headless()), "in(double unit_price = NAN)");
  CHECK_HAS(sold("name,qty,unit_price\n", headless()), "leave out --no-header");
}

TEST_CASE("a stated separator is not guessed") {
  InputOptions options;
  options.separator = ':';
  CHECK(sold("name:qty:unit_price\na,b:1:2\n", options) == "\"a,b\",1,2\n");
  CHECK_HAS(sold("name,qty,unit_price\n", options), "give --separator ','");
}

TEST_CASE("a bad record is skipped with its own text") {
  CHECK(
      sold("name,qty,unit_price\r\na,1,1,1\r\n\"b\"\"\r\n\",x,1\r\nc,1,1,\r\n\"d\"e,1,1\r\nf,1,1,\r\ng",
           skipping({})) ==
      "c,1,1\nf,1,1\n"
      R"({"line":2,"error":"column 4: the row has 4 cells and the header has 3; a cell that holds ',' needs quotes","text":"a,1,1,1"})"
      "\n"
      R"({"line":3,"error":"column 'qty': 'x' is not a whole number","text":"\"b\"\"\r\n\",x,1"})"
      "\n"
      R"-({"line":6,"error":"column 'name': text follows the closing quote; is a quote not closed, or one inside the cell not doubled? (--no-quotes reads quotes as text)","text":"\"d\"e,1,1"})-"
      "\n"
      R"({"line":8,"error":"column 'qty' is missing: the row has 1 cell and the header has 3","text":"g"})"
      "\n");
  CHECK(
      sold("{\"name\":\"\\n\",\"qty\":1.5}\n{\"name\":\"b\",\"qty\":1,\"unit_price\":2}",
           skipping(in(Format::jsonl))) ==
      "b,1,2\n"
      R"({"line":1,"error":"key 'qty': '1.5' is not a whole number","text":"{\"name\":\"\\n\",\"qty\":1.5}"})"
      "\n");
  CHECK(result(port(int32), "1\n\xe9\n2\n", skipping({})) ==
        "1\n2\n"
        R"({"line":2,"error":"column 'x': '\\xe9' is not a whole number","text":"é"})"
        "\n");
}

TEST_CASE("faults that may span records are not skipped") {
  const auto error = [](const std::string& content) {
    return convert(point, content, skipping({}), {}).error;
  };
  CHECK_HAS(error("x,z\n1,2\n"), "has no column 'y'");
  CHECK_HAS(error("x,y\n1,\"2\n3,4\n"), "never closed");
  CHECK_HAS(error("x,y\n1,\"2\n3,\"4\"\n"), "text follows the closing quote");
  CHECK_HAS(error("x,y\n1,2\ny,x\n3,4\n"), "another order");
}

TEST_CASE("bad records come out in the order of their buffers, up to the end of the stream") {
  std::string written;
  BadRecords records([&](std::string_view lines) { written += lines; });
  const std::string text(300'000, 'x');
  std::string expected;
  for (std::uint64_t buffer = 0; buffer < 20; ++buffer) {
    records.add(buffer ^ 1, (buffer ^ 1) + 1, "f", "e", text);
    records.end_buffer(buffer ^ 1);
    if (buffer < 14)
      expected +=
          R"({"file":"f","line":)" + std::to_string(buffer + 1) + R"(,"error":"e","text":")" + text + "\"}\n";
  }
  CHECK(written.empty());
  CHECK(records.close(15) == 14);
  CHECK((written == expected));
}

TEST_CASE("a time in a common spelling is refused with the flag that reads it") {
  CHECK_HAS(result(port(moment), "14.03.2026 17:05\n"), "; give --time-format '%d.%m.%Y %H:%M'");
  CHECK_HAS(result(port(moment), "3/4/26\n"), "; give --time-format '%m/%d/%y' or --time-format '%d/%m/%y'");
  CHECK_HAS(result(port(moment), "soon\n"), "for another spelling give a strptime format");
}
