#include "every_cut.h"

using namespace skc::rt;
using namespace skc::rt::samples;
using namespace std::string_literals;

namespace {

std::string value(const skc_type* type, const std::string& spelling) {
  return result(port(type), spelling + "\n");
}

std::string sales(const std::string& content) {
  return result(sale, content);
}

std::string drawings(const std::string& content) {
  return result(drawing, content);
}

const std::string sales_header = "name,qty,unit_price\n";

} // namespace

TEST_CASE("a line keeps every byte but its line end and a leading BOM") {
  CHECK(result(line, "") == "");
  CHECK(result(line, "a\r\n\n\r\nb") == "a\n\n\nb\n");
  CHECK(result(line, "a\rb\r\r\n \0\xff\"\nc\r"s) == "a\rb\r\n \0\xff\"\nc\r\n"s);
  CHECK(result(line, "\xef\xbb\xbfx\n\xef\xbb\xbfy\n") == "x\n\xef\xbb\xbfy\n");
  CHECK(result(line, "\xef\xbb") == "\xef\xbb\n");
  CHECK(result(line, "\xef\xbb\xbf") == "");
  CHECK(result(line, "x\0y\0\n"s) == "x\0y\0\n"s);
  CHECK(result(line, std::string(300, '\n')) == std::string(300, '\n'));
  CHECK(result(port(code), "ab\n\nabcd\n") ==
        "ab\n\n:3: column 'x': 'abcd' is too long for char[4], which holds 3 bytes and a NUL");
}

TEST_CASE("UTF-16 becomes UTF-8") {
  for (const bool is_big_endian : {false, true}) {
    CHECK(result(line, utf16(u"\ufeffé€\r\n😀", is_big_endian)) == "é€\n😀\n");
    CHECK(sales(utf16(u"name\tqty\tunit_price\r\né\t1\t2,5\r\n", is_big_endian)) == "é,1,2.5\n");
  }
  CHECK(result(line, utf16(u"\ufeffa\nb") + "c") ==
        "a\n:2: the UTF-16 text ends in the middle of a character");
  CHECK(result(line, utf16(u"\ufeffa\n\xd800z\n")) == "a\n:2: the UTF-16 text has half of a surrogate pair");
  CHECK_HAS(result(line, "\xff\xfe\0\0x\0\0\0"s), "UTF-32");
}

TEST_CASE("--max-item counts a record without its line end") {
  CHECK(result(line, "abc\nabc\r\nabc", in({}, 3)) == "abc\nabc\nabc\n");
  for (const char* rest : {"abcd\nx\n", "abcd", "abc\r", "abc\r\r\n", "abc\rx\n"})
    CHECK(result(line, "a\n"s + rest, in({}, 3)) == "a\n:2: the line is longer than --max-item (3 bytes)");
  CHECK(result(port(int32), "123\r\n123\r1234\r\n", in({}, 3)) ==
        "123\n123\n:3: the line is longer than --max-item (3 bytes)");
  CHECK(result(two_texts, "a,b\n1,2\n\"x,y\n1,2\n1,2\n", in({}, 8)) ==
        "1,2\n:3: the record is longer than --max-item (8 bytes); is a quote not closed?");
}

TEST_CASE("numbers skip blank lines and keep their line numbers") {
  CHECK_HAS(result(port(int64), "X\n1\n"), "if that is a header, use --in csv");
  CHECK(result(port(int64), " 1 \r\n\r\n\t\n+2\r-3\n12abc\n4\n") ==
        "1\n2\n-3\n:6: column 'x': '12abc' is not a whole number");
}

TEST_CASE("integers are checked against their own width") {
  CHECK(value(int8, "-128") == "-128\n");
  CHECK(value(int8, "128") == ":1: column 'x': '128' is out of range for int8_t (-128 to 127)");
  CHECK(value(int32, "-2147483648") == "-2147483648\n");
  CHECK(value(int64, "-9223372036854775808") == "-9223372036854775808\n");
  CHECK(value(uint64, "18446744073709551615") == "18446744073709551615\n");
  CHECK(value(int128, "-170141183460469231731687303715884105728") ==
        "-170141183460469231731687303715884105728\n");
  CHECK(value(int32, "007") == "7\n");
  CHECK(value(int32, "12.0") == "12\n");
  CHECK_HAS(value(int32, "2147483648"), "out of range");
  CHECK_HAS(value(int64, "9223372036854775808"), "out of range");
  CHECK_HAS(value(uint64, "18446744073709551616"), "out of range");
  CHECK_HAS(value(uint128, "340282366920938463463374607431768211456"), "out of range");
  CHECK_HAS(value(uint32, "-1"), "out of range");
  CHECK_HAS(result(port(structure({{"x", int32, 3}})), "x\n-4\n4\n"),
            "-4\n:3: column 'x': '4' is out of range for int : 3 (-4 to 3)");
  for (const char* wrong :
       {"1.5", "1.25e1", "1e-1", "1e", "e1", "1e1.0", "0x10", "-", "--1", "1 2", "1.", ".0"})
    CHECK_HAS(value(int32, wrong), "is not a whole number");
  for (const char* doubtful : {"1,234", "1.000"})
    CHECK_HAS(value(int32, doubtful), "is ambiguous");
}

TEST_CASE("an integer may have an exponent, unless a spreadsheet has rounded it") {
  CHECK(
      result(
          port(int64),
          "1e+05\n-1.5E3\n1.23457e+11\n1200e-2\n0e99999999999999999999\n9.223372036854775807e18\n1E+15\n") ==
      "100000\n-1500\n123457000000\n12\n0\n9223372036854775807\n1000000000000000\n");
  CHECK(result(point, "x;y\n1,5e1;2E+03\n") == "15,2000\n");
  for (const char* large : {"1e19", "1e39", "1e99999999999999999999"})
    CHECK_HAS(value(int64, large), "is out of range");
  CHECK_HAS(value(int64, "1.23457E+11"), "has lost its last digits");
  CHECK(value(int64, "1.23456789012E+11") == "123456789012\n");
}

TEST_CASE("a lone CR ends a line of text on request") {
  InputOptions options;
  options.cr_ends_lines = true;
  CHECK(result(line, "\0a\r\rbb\r\nc\nd\r"s, options) == "\0a\n\nbb\nc\nd\n"s);
  CHECK(result(port(code), "a\r\rabcd", options).starts_with("a\n\n:3: "));
  CHECK_HAS(result(line, "a\rb\rc\r", in({}, 3)), "give --cr-ends-lines");
}

TEST_CASE("a repeated header is dropped where it cannot be a record, or on request") {
  const std::string rows = "nut,2,1.5\n";
  CHECK(sales(sales_header + rows + sales_header + rows) == rows + rows);
  CHECK(sales("name , qty, unit_price\n" + rows + "name , qty, unit_price\n" + rows) == rows + rows);
  CHECK(result(point, ",x,y\n0,1,2\n,x,y\n\"\",\"x\",\"y\"\n0,3,4\n") == "1,2\n3,4\n");
  CHECK(result(two_texts, "a,b\n1,2\n\xef\xbb\xbf\"a\",\"b\"\n3,4\n") == "1,2\n3,4\n");
  CHECK(result(two_texts, "a,b\na,b\nb,a\n") == "a,b\nb,a\n");
  InputOptions options;
  options.skips_repeated_headers = true;
  CHECK(result(two_texts, "a,b\na,b\na,a\n", options) == "a,a\n");
  CHECK_HAS(result(point, "x,y\n1,2\ny,x\n4,3\n"),
            "1,2\n:3: the row looks like a header with the columns in another order");
}

TEST_CASE("a part that the program does not use cannot fail a record") {
  CHECK(result(point, "x,note,y\n1,\"Big\" deal,2\n3,\"5\" disk\",4\n") == "1,2\n3,4\n");
  CHECK_HAS(result(point, "x,note,y\n1,\"open,2\n3,\"a\",4\n"),
            ":2: column 'note': text follows the closing quote");
  const std::string deep = std::string(300, '[') + std::string(300, ']');
  for (const std::string& unused : {R"("cut \ud83d":"\ud83d")"s, R"("C:\dir":"\x")"s, R"("z":nan,"z":+.5)"s,
                                    R"("":[undefined,{"]":-inf}])"s, "\"z\":" + deep})
    CHECK(result(point, "{\"x\":1," + unused + ",\"Y\":2}", in(Format::jsonl)) == "1,2\n");
}

TEST_CASE("JSON keys may change their order and spelling from line to line") {
  const skc_type* item = structure({{"id", int32}, {"ID", int32}, {"at", point}});
  CHECK(result(item,
               R"({"id":1,"ID":2,"at":{"x":3,"y":4}})"
               "\n"
               R"({"At":{"Y":4,"X":3},"ID":2,"Id":1})"
               "\n\xef\xbb\xbf"
               R"({"A_T":{"X":3,"y":4},"id":1,"i\u0044":2})"
               "\n"
               R"({"at":{"x":3,"y":4},"Id":1})",
               {}, Format::csv) == "1,2,3,4\n1,2,3,4\n1,2,3,4\n:4: key 'ID': the key is missing; give "
                                   "--column ID=KEY, or a default, as in in(int ID = 0)");
  CHECK_HAS(result(point, R"({"X":1,"_x":2,"y":3})", in(Format::jsonl)), "twice, in different spellings");
}

TEST_CASE("TSV quotes only what would not read back") {
  CHECK(result(two_texts, "a,b\n2\" long,a \"b\"\n\"\"\"x\"\"\",\" \"\"\"\n", {}, Format::tsv) ==
        "2\" long\ta \"b\"\n\"\"\"x\"\"\"\t\" \"\"\"\n");
}

TEST_CASE("reals are written in their shortest form") {
  CHECK(result(port(real64),
               "0.10\n-0\n3.0\n1e100\n.5\n5.\n+INF\n-nan\n5e-324\n0.30000000000000004\n99999\n100000\n") ==
        "0.1\n-0\n3\n1e+100\n0.5\n5\ninf\nnan\n5e-324\n0.30000000000000004\n99999\n1e+05\n");
  CHECK(value(real32, "0.1") == "0.1\n");
  CHECK(value(long_real, "inf") == "inf\n");
  CHECK(value(long_real, "1e-4940") == "1e-4940\n");
  for (const char* extreme : {"1e999", "1e-999"})
    CHECK_HAS(value(real64, extreme), "is out of range for double");
  CHECK_HAS(value(real32, "1e39"), "is out of range for float");
  for (const char* wrong : {"1.5x", "1,5", "+-1", ".", "1e", "1.2.3", "$5", "5%"})
    CHECK_HAS(value(real64, wrong), "is not a number");
}

TEST_CASE("bools and enumerations go by name") {
  CHECK(result(port(boolean), "TRUE\nno\n1\n2\n") ==
        "true\nfalse\ntrue\n:4: column 'x': '2' is not true or false");
  CHECK(result(port(colour), "NONE\ngreen\n0\n7\nBLUE\n") ==
        "NONE\nGREEN\nRED\n7\n:5: column 'x': 'BLUE' is not one of RED, GREEN, NONE");
}

TEST_CASE("CSV as people save it reads like the clean file") {
  for (const char* content : {
           "name,qty,unit_price\nnut,2,1.5\nbolt,30,0.25\n",
           "\xef\xbb\xbfname,qty,unit_price\r\nnut,2,1.5\r\nbolt,30,0.25",
           "name,qty,unit_price\rnut,2,1.5\rbolt,30,0.25\r",
           "\n,,\nname,qty,unit_price\n\nnut,2,1.5\n,,\n  \n\"\",\"\",\"\"\nbolt,30,0.25\n\n",
           "Sales, 5\" parts; \"May\"\nname,Bob\n\nname,qty,unit_price\nnut,2,1.5\nbolt,30,0.25\n",
           "sep=:\r\nname:qty:unit_price\r\nnut:2:1.5\r\nbolt:30:0.25\r\n",
           "name;qty;unit_price\nnut;2;1,5\nbolt;30;0,25\n",
           "name\tqty\tunit_price\nnut\t2\t1,500\nbolt\t30\t0,250\n",
           "name|qty|unit_price\nnut|2|1.5\nbolt|30|0.25\n",
           " NAME , Qty , Unit Price \nnut , 2 , 1.5 \n\"bolt\" , \"30\", 0.25\n",
           "unit-price,\"a,\nb\",qty,name,,\n1.5,\"\"\"\",2,nut\n0.25,5\" x,30,bolt,,\n",
           "\"name\";\"qty\";\"unit_price\"\n\"nut\";\"2\";\"1,5\"\n\"bolt\";\"30\";\"0,25\"\n",
           "Name,name,qty,unit_price\nx,nut,2,1.5\ny,bolt,30,0.25\n",
       }) {
    INFO(std::string(content));
    CHECK(sales(content) == "nut,2,1.5\nbolt,30,0.25\n");
  }
  CHECK(sales("") == "");
  CHECK(sales("name,qty,unit_price") == "");
  CHECK(convert(sale, sales_header + "caf\xe9 \x80,1,1\ncafé,1,1\n", {}, {}).output ==
        "café €,1,1\ncafé,1,1\n");
}

TEST_CASE("quoted cells hold separators, quotes and line ends") {
  const std::string rows = "\"a,\"\"b\"\"\r\n\rc\n\", x \n\"\",\n\"" + std::string(70, '\n') + "\",z\n";
  CHECK(result(two_texts, "a,b\n" + rows) == rows);
  CHECK(convert(two_texts, "a,b\n" + rows, {}, {}).lines == std::vector<std::uint64_t>{2, 6, 7});
  CHECK(result(two_texts, "a\tb\n\"Yes,\" she said\t5\"\n") == "\"\"\"Yes,\"\" she said\",\"5\"\"\"\n");
}

TEST_CASE("a bad CSV row fails after the rows before it") {
  const auto cause = [](const std::string& row) {
    return sales(sales_header + "\"a\nb\",1,1\n" + row + "\nc,1,1\n");
  };
  const std::string before = "\"a\nb\",1,1\n:4: ";
  CHECK(cause("x,12abc,1") == before + "column 'qty': '12abc' is not a whole number");
  CHECK(cause("x,1,") == before + "column 'unit_price': the value is empty, but must be a number; to accept "
                                  "missing values give it a default, as in in(double unit_price = NAN)");
  CHECK(cause("x,1") == before + "column 'unit_price' is missing: the row has 2 cells and the header has 3");
  CHECK(cause("x,1,1,5") ==
        before + "column 4: the row has 4 cells and the header has 3; a cell that holds ',' needs quotes");
  CHECK(cause("x,\"1,1") ==
        before +
            "column 'qty': the quote that opens the cell is never closed (--no-quotes reads quotes as text)");
  CHECK_HAS(cause("\"x\"y,1,1"), ":4: column 'name': text follows the closing quote");
  CHECK_HAS(result(port(int32), "x\n\"\"\n", in(Format::csv)), ":2: column 'x': the value is empty");
}

TEST_CASE("a bad header is named") {
  CHECK(sales("Title\nname;amount;unit_price\nx;1;1\n") ==
        ":2: the header has no column 'qty'; it has 'name', 'amount', 'unit_price'; give --column "
        "qty=amount, or a default, as in in(int qty = 0)");
  CHECK(sales("name,qty,qty,unit_price\n") ==
        ":1: column 'qty' is in the header twice, as cells 2 and 3; --column qty='#2' takes the first");
  CHECK(sales("name,qty,unit_price,\"x\na,1,1,1\n") ==
        ":1: a quote in the header is not closed; --no-quotes reads quotes as text");
  CHECK_HAS(sales("nut,2,1.5\n"), "the first row must name the columns");
  CHECK_HAS(sales("{\"name\":1}\n"), "--in jsonl");
  CHECK_HAS(sales("PK\3\4junk"), "save it as CSV");
}

TEST_CASE("a mark that may set off thousands is never guessed") {
  const auto prices = [](char separator, std::initializer_list<const char*> cells) {
    std::string content = "x"s + separator + "y\n";
    for (const char* cell : cells)
      content += '"' + std::string(cell) + '"' + separator + "\n";
    return result(port(real64), content, in(Format::csv));
  };
  CHECK(prices(';', {"1,234"}) == "1.234\n");
  CHECK_HAS(prices(';', {"950", "1.200"}), "950\n:3: column 'x': '1.200' is ambiguous");
  CHECK(prices(';', {"1.234", "7", "0.5"}) == "1.234\n7\n0.5\n");
  CHECK(prices(';', {"1.234,5", "2,125"}) == "1234.5\n2.125\n");
  CHECK(prices(',', {"1,234.5", "2.125"}) == "1234.5\n2.125\n");
  CHECK(prices('\t', {"7", "1,234", "8", "1,5"}) == "7\n1.234\n8\n1.5\n");
  CHECK_HAS(prices(',', {"7", "1,234"}), "7\n:3: column 'x': '1,234' is ambiguous");
  CHECK_HAS(prices('\t', {"1,234", "1.5"}), ":2: column 'x': '1,234' is ambiguous");
  CHECK_HAS(prices(';', {"1.5", "1,234"}), "1.5\n:3: column 'x': '1,234' is ambiguous");
  CHECK_HAS(prices(';', {"1,5", "1.234"}), "1.5\n:3: column 'x': '1.234' is ambiguous");
  CHECK_HAS(prices(';', {"1.234", "1,5"}), ":2: column 'x': '1.234' is ambiguous");
  CHECK_HAS(prices('\t', {"1.234", "1,5"}),
            ":3: column 'x': '1,5' has a decimal comma, which makes '1.234' on line 2");
  CHECK_HAS(prices(',', {"1,234,567"}), "is not a number");
}

TEST_CASE("a stated decimal mark makes the other set off thousands") {
  const auto read = [](const skc_type* type, char mark, const std::string& rows) {
    InputOptions options = in(Format::csv);
    options.decimal_mark = mark;
    return result(port(type), "x;y\n" + rows, options);
  };
  CHECK(read(real64, ',', "1.200;\n1,200;\n-1.234.567,5;\n7;\n") == "1200\n1.2\n-1234567.5\n7\n");
  CHECK(read(real64, '.', "1.200;\n1,200;\n-1,234,567.5;\n1e3;\n") == "1.2\n1200\n-1234567.5\n1000\n");
  CHECK(read(int32, ',', "1.200;\n-12.000,00;\n5,000;\n") == "1200\n-12000\n5\n");
  CHECK_HAS(read(real64, ',', "1.5;\n"), "'1.5' is not a number");
  CHECK_HAS(read(real64, '.', "12,34.5;\n"), "'12,34.5' is not a number");
  CHECK_HAS(read(int32, '.', "1.200;\n"), "'1.200' is not a whole number");
}

TEST_CASE("a lone column of numbers may have decimal commas") {
  CHECK(result(port(real64), "x\n1,5\n2,250\n", in(Format::csv)) == "1.5\n2.25\n");
  CHECK_HAS(result(port(real64), "x\n1,250\n", in(Format::csv)), "is ambiguous");
}

TEST_CASE("an empty last cell does not hide a stray separator") {
  CHECK(result(two_texts, "a,b,note\nx,y,\nSmith, Al,Rome,\n") ==
        "x,y\n:3: the row has 4 cells and the header has 3; a cell that holds ',' needs quotes");
  CHECK_HAS(result(two_texts, "a,b,note\n\nSmith, Al,Rome,\nx,y,\n"),
            ":4: the row has 3 cells and line 3 has 4");
  CHECK(result(two_texts, "a,b\nx,y,\n,,,,\nz,,\n") == "x,y\nz,\n");
  CHECK(sales(sales_header + "nut,2,1.5\nbolt,30,0.25,,\n") == "nut,2,1.5\nbolt,30,0.25\n");
}

TEST_CASE("without quoting, a quote is text") {
  InputOptions options;
  options.has_quotes = false;
  CHECK(result(two_texts, "a\tb\n\"x\t1\ny\"\t\"2\"\n", options) == "\"\"\"x\",1\n\"y\"\"\",\"\"\"2\"\"\"\n");
}

TEST_CASE("the formula guard keeps text as text") {
  const auto write = [](bool guard, std::string cell) {
    const auto encoder =
        make_encoder(*line, {.path = {}, .format = Format::csv, .compression = {}, .formula_guard = guard});
    const skc_array item{cell.data(), cell.size(), 0};
    Bytes output;
    encoder->encode({reinterpret_cast<const char*>(&item), nullptr, 1}, output);
    return std::string(output.view()) + (encoder->closing_note().empty() ? "" : "noted");
  };
  for (const std::string formula : {"=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", "-inf"}) {
    CHECK(write(true, formula) == "'" + formula + "\nnoted");
    CHECK(write(false, formula) == formula + "\n");
  }
  CHECK(write(true, "=F(1,2)") == "\"'=F(1,2)\"\nnoted");
  for (const std::string harmless : {"-5", "+1.5", "-", "a=b"})
    CHECK(write(true, harmless) == harmless + "\n");
}

TEST_CASE("nested values have dotted names in CSV") {
  const skc_type* item = structure({{"p", point}, {"", point}, {"v", fixed(int8, 2)}});
  CHECK(make_encoder(*item, {std::nullopt, Format::tsv})->header() == "p.x\tp.y\tx\ty\tv[0]\tv[1]\n");
}

TEST_CASE("JSON Lines as programs write it") {
  const std::string clean = R"({"id":"é\"\n😀","points":[{"x":1,"y":-2}],"size":[0.5,"-Infinity"]})"
                            "\n";
  CHECK(drawings(clean) == clean);
  CHECK(drawings("\xef\xbb\xbf\r\n"
                 R"( { "size" : [ 5E-1, -Infinity ], "_id": {"a":[null,"]\"",{}]},)"
                 R"( "Points":[{"Y":"-2","x":1.0}], "\u0069d":"\u00e9\"\n\ud83d\ude00" } )"
                 "\r\n \r") == clean);
  CHECK(result(port(sequence(int32)), "[1,2,3,4,5]\n{\"x\":[]}\n") == "{\"x\":[1,2,3,4,5]}\n{\"x\":[]}\n");
  CHECK(result(port(point), "{\"y\":2,\"x\":1}", in(Format::jsonl)) == "1,2\n");
  CHECK(result(line, "a\xe9\x01\0\n"s, {}, Format::jsonl) == "{\"x\":\"aé\\u0001\\u0000\"}\n");
}

TEST_CASE("a bad JSON line names the key") {
  const auto cause = [](const std::string& points) {
    return drawings("\n"
                    R"({"id":"","size":[1,2],"points":)" +
                    points + "}\n");
  };
  CHECK(cause(R"([{"x":1,"y":2},{"x":1}])") == ":2: key 'points[1].y': the key is missing");
  CHECK(cause(R"([{"x":null,"y":2}])") == ":2: key 'points[0].x': 'null' is not a whole number");
  CHECK(cause(R"([{"x":1,"x":2}])") == ":2: key 'points[0].x': the key is there twice");
  CHECK_HAS(cause(R"([{"x":12abc}])"), "key 'points[0].x': '12abc' is not a number");
  CHECK_HAS(cause(R"([{"x":1e400}])"), "is out of range");
  CHECK_HAS(cause("5"), "key 'points': expected an array at byte 32");
  CHECK_HAS(cause("[],"), "expected a key");
  CHECK_HAS(cause("[]}"), "expected the end of the line");
  CHECK_HAS(cause("[],\"z\":" + std::string(1000, '[')), "expected '}' or ']'");
  CHECK_HAS(cause("[],\"z\":"), "expected a value");
  CHECK(drawings(R"({"size":[1]})") == ":1: key 'size': the array has 1 elements, but double[2] needs 2");
  CHECK_HAS(drawings(R"({"id":5})"), "key 'id': expected a string");
  CHECK_HAS(drawings(R"({"id":"a\)"), "is not closed");
  CHECK_HAS(drawings(R"({"id":"\x41"})"), "is not a JSON escape");
  CHECK_HAS(drawings(R"({"id":"\ud800"})"), "half of a surrogate pair");
  CHECK_HAS(drawings("{\n\"id\": 1\n}\n"), "one whole value on each line");
  CHECK_HAS(drawings("[{}]"), "found an array");
}

TEST_CASE("long plain stretches keep their line numbers, whatever follows them") {
  for (const char* rest : {"", "\r\n1,2\r", "\"\n\",\"\"\"\"\n"}) {
    std::string content = "a,b\n";
    for (std::size_t row = 0; row < 900; ++row)
      content += std::string(row % 300 == 7 ? 2500 : row % 9, 'x') + ",y\n" + (row % 400 == 399 ? rest : "");
    for (const skc_type* item : {line, two_texts})
      for (const std::size_t size : {1024, 1500, 5000, 100000})
        for (const unsigned level : {0, 1, 2}) {
          const VectorLevelLimit limit(level);
          CHECK((convert(item, content, {}, {}, size) == convert(item, content, {}, {}, 50)));
        }
  }
}
