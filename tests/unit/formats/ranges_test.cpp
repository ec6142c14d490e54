// Regular files, which are read in ranges, against pipes, which are one stream.
#include "every_cut.h"
#include "surroundings.h"

#include <atomic>
#include <deque>
#include <fstream>
#include <random>
#include <sys/resource.h>

using namespace skc::rt;
using namespace skc::rt::samples;
using namespace std::string_literals;

namespace {

using Buffers = std::deque<Buffer>;

std::string repeated(std::string_view text, std::size_t times) {
  std::string all;
  while (times-- > 0)
    all += text;
  return all;
}

Buffers name_all(Reader& reader, std::size_t size) {
  Buffers buffers;
  while (reader.name_range(buffers.emplace_back(), size) || reader.read(buffers.back(), size)) {
  }
  buffers.pop_back();
  return buffers;
}

std::string as_jsonl(const skc_type* item, const Buffer& buffer) {
  Bytes output;
  make_encoder(*item, {std::nullopt, Format::jsonl})->encode(items_of(buffer), output);
  return std::string(output.view());
}

std::string rest_as_jsonl(const skc_type* item, Reader& reader, std::size_t size) {
  std::string all;
  for (Buffer buffer; read_items(reader, buffer, size); buffer.clear())
    all += as_jsonl(item, buffer);
  return all;
}

struct Work {
  std::size_t ranges = 0;
  std::size_t redone = 0;
  std::size_t bytes_in_streams = 0;
  /// Of all buffers after loading, which grows with what they have read.
  std::size_t capacity = 0;
  std::size_t items = 0;
  std::string error;
};

/// Names all ranges, loads them on two threads, and only then confirms them.
Work work_on(const skc_type* item, std::string_view content, InputOptions options, std::size_t size) {
  const MemoryFile file(content);
  options.paths = {file.path()};
  const auto reader = make_reader(*item, options);
  Buffers buffers = name_all(*reader, size);
  Work work;
  for (const Buffer& buffer : buffers) {
    work.ranges += buffer.needs_loading();
    work.bytes_in_streams += buffer.text.size();
  }
  std::atomic<std::size_t> taken = 0;
  const auto load = [&] {
    for (std::size_t i = 0; (i = ++taken) <= buffers.size();)
      if (Buffer& buffer = buffers[buffers.size() - i]; buffer.needs_loading())
        reader->load(buffer);
  };
  std::thread other(load);
  load();
  other.join();
  for (Buffer& buffer : buffers) {
    work.capacity += buffer.text.capacity();
    if (!reader->confirm(buffer)) {
      ++work.redone;
      reader->settle(buffer);
    }
    try {
      reader->decode(buffer);
    } catch (const Failure& failure) {
      work.error += failure.what();
    }
    work.items += buffer.count;
  }
  CHECK(reader->bytes_read() == content.size());
  return work;
}

/// Mostly `usual` pieces, and a few `rare` ones.
std::string random_text(std::mt19937& random, const std::vector<std::string>& usual,
                        const std::vector<std::string>& rare) {
  std::string text;
  const std::size_t rarity = 1 + random() % 400;
  for (std::size_t count = random() % 200; count > 0; --count) {
    const std::vector<std::string>& pieces = random() % rarity == 0 ? rare : usual;
    text += pieces[random() % pieces.size()];
  }
  return text;
}

void append_to(const std::string& path, std::string_view text) {
  std::ofstream(path, std::ios::app) << text;
}

} // namespace

TEST_CASE("random files give the items, lines and failures of one stream") {
  struct Kind {
    const skc_type* item;
    Format format;
    std::string start;
    std::vector<std::string> usual;
    std::vector<std::string> rare;
  };
  const std::string wide(90, 'w');
  const std::vector<std::string> odd = {"\"", "\"\"", ",", "\t", "\r", "\n", " ", "x", "\0"s, wide + wide};
  const Kind kinds[] = {
      {line, Format::lines, "\xef\xbb\xbf", {"a", "\n", "\r\n", "\r", "text\n", wide}, odd},
      {port(int32), Format::lines, "", {"1\n", "22\r\n", "333\r", "\n", "\r"}, odd},
      {point, Format::jsonl, "", {"{\"x\":1,\"y\":2}\n", "{\"y\":3,\"x\":4}\r\n", "\r", " "}, odd},
      {two_texts,
       Format::csv,
       "title\r\na,b\r",
       {"p,q\n", "\"p\nq,r\ns\",t\r\n", "5\",7\"\r", "\"\n\",\"\r\n\"\n", "\",\", \"\"\"\"\n", "\n",
        "u,\"" + wide + "\n\"\"\n\"\n"},
       odd},
      {line, Format::csv, "x\n", {"p\n", "\"p\nq\"\n", "\"\n\"\r\n", "\"\"\n", "5\"\n"}, odd},
      {sale,
       Format::tsv,
       "name\tqty\tunit_price\n",
       {"a\t1\t2\n", "\"b\n\"\t2\t1,5\n", "\"Yes,\" c\t3\t1,234\n", "\t\t\n"},
       odd},
      {port(int16), Format::raw, "", {"ab", "cdef"}, odd},
      {port(bytes), Format::blocks, "", {"ab", wide}, odd},
  };
  for (const Kind& kind : kinds)
    for (unsigned seed = 0; seed < 150; ++seed) {
      std::mt19937 random(seed);
      const std::string content = kind.start + random_text(random, kind.usual, kind.rare);
      InputOptions options = in(kind.format, seed % 3 == 0 ? 20 + random() % 200 : SIZE_MAX);
      options.has_quotes = seed % 7 != 0;
      options.block_size = 1 + random() % 100;
      const Outcome expected = convert_piped(kind.item, content, options, Format::jsonl, 4096);
      for (const std::size_t most : {4, 20, 200, 3000}) {
        const std::size_t size = 1 + random() % most;
        CAPTURE(content);
        CAPTURE(seed);
        CAPTURE(size);
        const Outcome outcome = convert(kind.item, content, options, Format::jsonl, size);
        REQUIRE(outcome.error == expected.error);
        REQUIRE(outcome.output == expected.output);
        REQUIRE(outcome.lines == expected.lines);
      }
    }
}

TEST_CASE("all but the start of a regular file is read in ranges, in every format") {
  struct Case {
    const skc_type* item;
    Format format;
    std::string header;
    std::string record;
  };
  for (const Case& one : {Case{line, Format::lines, "\xef\xbb\xbf", "some text\r\n"},
                          {port(real64), Format::lines, "", "1.5\r"},
                          {sale, Format::csv, "name,qty,unit_price\r\n", "bolt,1,2.5\r\n"},
                          {sale, Format::tsv, "name\tqty\tunit_price\n", "nut\t1\t2\n"},
                          {point, Format::jsonl, "", "{\"x\":1,\"y\":2}\n"},
                          {point, Format::raw, "", "12345678"},
                          {port(bytes), Format::blocks, "", "0123456789"},
                          {port(bytes), Format::files, "", "0123456789"}}) {
    CAPTURE(one.record);
    InputOptions options = in(one.format);
    options.block_size = one.record.size();
    const Work work = work_on(one.item, one.header + repeated(one.record, 20000), options, 5000);
    CHECK(work.items == (one.format == Format::files ? 1 : 20000));
    CHECK(work.bytes_in_streams < 15000);
    CHECK(work.redone == 0);
  }
}

TEST_CASE("guesses in quoted CSV are right") {
  const std::vector<std::string> styles[] = {
      {"\"a\",\"b\"\n", "\"\",\"c, d\"\n"},
      {"\"one\ntwo, three\nfour\",x\n", "y,\"say \"\"hi\"\"\r\nand go\"\r\n", "p,q\n"},
      {"a,\"\n  text\n  more\n\"\n", "b,\"\nx\n\"\n"},
      {"a,\"1,2\n3,4\n5,6\"\n", "b,c\n"},
      {"disk,5\"\n", "3\",nail\n", "p,q\n"},
      {repeated("p,q\n", 700), "disk,5\"\n"},
      {"\",a\",\"b,\"\n", "\"\"\"\",\" \"\n"},
      {"a,\"{\n \"\"k\"\": \"\"v\"\",\n \"\"l\"\": [1,2]\n}\"\n"},
      {"a,\"" + repeated("a long text, on many lines\n", 300) + "end\"\n", "p,q\n"},
  };
  for (const auto& rows : styles) {
    std::mt19937 random(1);
    std::string content = "a,b\n";
    while (content.size() < 400000)
      content += rows[random() % rows.size()];
    const Work work = work_on(two_texts, content, in(Format::csv), 4099);
    CAPTURE(rows.front());
    CHECK(work.error == "");
    CHECK(work.ranges > 90);
    CHECK(work.redone <= 1);
  }
}

TEST_CASE("huge records and misleading quotes cost linear work") {
  const std::string start = "a,b\n" + repeated("p,q\n", 2000);
  const std::string huge_line = start + "p," + std::string(2 << 20, 'q') + "\np,q\n";
  const Work lines = work_on(line, huge_line, in(Format::lines), 4096);
  CHECK(lines.capacity < 4 * huge_line.size());
  CHECK(lines.redone == 0);
  for (const char* piece : {"a line\n", "\"\",\"\"\n"}) {
    const std::string content = start + "\"" + repeated(piece, 200000) + "\",q\np,q\n";
    const Work work = work_on(two_texts, content, in(Format::csv), 4096);
    CHECK(work.items == 2002);
    CHECK(work.capacity < 12 * content.size());
  }
  // Each range in this record sees a row start, and then no end.
  const std::string content = start + repeated("\"a\nb\"c,", 200000);
  const Work work = work_on(two_texts, content, in(Format::csv), 4096);
  CHECK(work.error.find(":2002: column 'a': text follows the closing quote") != std::string::npos);
  CHECK(work.capacity < 12 * content.size());
}

TEST_CASE("a file that grows is read to its new end, and no line is cut in two") {
  const Scratch scratch;
  scratch.write("log", "one\ntwo\nthr");
  auto reader = make_reader(*line, from({"log"}));
  Buffer first;
  REQUIRE(read_items(*reader, first, 4));
  append_to("log", "ee\nfour\n");
  CHECK(rest_as_jsonl(line, *reader, 4) == "{\"x\":\"two\"}\n{\"x\":\"three\"}\n{\"x\":\"four\"}\n");

  scratch.write("log", "one\ntw");
  reader = make_reader(*line, from({"log"}));
  for (int i = 0; i < 2; ++i) {
    Buffer buffer;
    REQUIRE(read_items(*reader, buffer, 4));
    CHECK(buffer.count == 1);
  }
  append_to("log", "o\nthree\n");
  CHECK(rest_as_jsonl(line, *reader, 4) == "");
}

TEST_CASE("a file that shrinks after all its ranges were named is an error, after its whole records") {
  const Scratch scratch;
  for (const auto& [item, format] : {std::pair{line, Format::lines}, {port(int32), Format::raw}}) {
    scratch.write("log", repeated("abc\n", 10));
    const auto reader = make_reader(*item, from({"log"}, format));
    Buffers buffers = name_all(*reader, 16);
    std::filesystem::resize_file("log", 26);
    finish_reading(*reader, buffers[0]);
    CHECK_THROWS_WITH(finish_reading(*reader, buffers[1]),
                      "log: the file shrank from 40 to 26 bytes while it was read");
    CHECK(buffers[0].count + buffers[1].count == 6);
  }
}

TEST_CASE("files that lie about their size are read whole") {
  for (const char* path : {"/proc/version", "/sys/devices/system/cpu/possible"}) {
    std::string expected;
    if (!std::getline(std::ifstream(path), expected))
      continue;
    CHECK(convert(line, from({path}), {}).output == expected + "\n");
    CHECK(convert(line, from({path}, Format::files), {}).output == expected + "\n\n");
  }
}

TEST_CASE("stdin that is a file is read from its offset, with what stdio holds, and is left at its end") {
  const std::string content = "skipped\n#head\n" + repeated("line\n", 5000);
  const MemoryFile file(content);
  const Redirection redirection(STDIN_FILENO, dup(file.descriptor()));
  for (const bool uses_stdio : {false, true}) {
    REQUIRE(lseek(STDIN_FILENO, 8, SEEK_SET) == 8);
    if (uses_stdio) {
      REQUIRE(std::getchar() == '#');
      std::ungetc('>', stdin);
    }
    const auto reader = make_reader(*line, {});
    Buffers buffers = name_all(*reader, 1000);
    CHECK(buffers.back().needs_loading());
    std::string all;
    for (Buffer& buffer : buffers) {
      finish_reading(*reader, buffer);
      all += as_jsonl(line, buffer);
    }
    CHECK(all ==
          "{\"x\":\""s + (uses_stdio ? '>' : '#') + "head\"}\n" + repeated("{\"x\":\"line\"}\n", 5000));
    CHECK(lseek(STDIN_FILENO, 0, SEEK_CUR) == static_cast<off_t>(content.size()));
  }
}

TEST_CASE("ranges of many files do not use up the descriptors") {
  const MemoryFile file("one\ntwo\n");
  rlimit before{};
  REQUIRE(getrlimit(RLIMIT_NOFILE, &before) == 0);
  const rlimit low{40, before.rlim_max};
  REQUIRE(setrlimit(RLIMIT_NOFILE, &low) == 0);
  const auto reader = make_reader(*line, from(std::vector(100, file.path())));
  std::vector<Origin> origins;
  for (Buffer& buffer : name_all(*reader, 4)) {
    finish_reading(*reader, buffer);
    origins.insert(origins.end(), items_of(buffer).origins, items_of(buffer).origins + buffer.count);
  }
  setrlimit(RLIMIT_NOFILE, &before);
  REQUIRE(origins.size() == 200);
  for (std::size_t i = 0; i < origins.size(); ++i)
    CHECK(origins[i] == make_origin(i / 2, i % 2 + 1));
}

TEST_CASE("another reader of the same file loads and decodes its ranges") {
  const Scratch scratch;
  const std::string content =
      "name;qty;unit_price\na;1;0,5\n" + repeated("\"\n\";2;1,234\n\"b;1;1\nc\";3;2\n", 400);
  scratch.write("sales", content);
  for (const auto& [item, format] : {std::pair{sale, Format::csv},
                                     {line, Format::lines},
                                     {port(uint8), Format::raw},
                                     {port(bytes), Format::files}}) {
    const InputOptions options = from({"sales", "sales"}, format);
    const auto here = make_reader(*item, options);
    const auto there = make_reader(*item, options);
    std::string all;
    std::size_t turn = 0;
    for (Buffer& named : name_all(*here, 37)) {
      if (!named.needs_loading()) {
        finish_reading(*here, named);
        all += as_jsonl(item, named);
        continue;
      }
      Buffer far;
      far.range = named.range;
      REQUIRE(there->adopt_file(far));
      there->load(far);
      named.range = far.range;
      if (!here->confirm(named))
        here->settle(named);
      if (++turn % 2 == 0)
        far.clear();
      far.take_confirmed(named.range);
      REQUIRE(there->adopt_file(far));
      if (far.needs_loading())
        there->load(far);
      there->decode(far);
      all += as_jsonl(item, far);
    }
    CHECK(turn >= 2);
    CHECK(all == convert(item, options, Format::jsonl).output);
  }
}

TEST_CASE("another reader refuses a file that differs") {
  const Scratch scratch;
  scratch.write("log", "one\ntwo\n");
  Buffer named;
  const auto reader = make_reader(*line, from({"log"}));
  REQUIRE(reader->read(named, 4));
  const auto is_adopted = [&](const char* path) {
    Buffer far;
    far.range = named.range;
    return make_reader(*line, from({path}))->adopt_file(far);
  };
  CHECK(is_adopted("log"));
  CHECK_FALSE(is_adopted("gone"));
  const auto time = std::filesystem::last_write_time("log");
  std::filesystem::last_write_time("log", time + std::chrono::seconds(1));
  CHECK_FALSE(is_adopted("log"));
  append_to("log", "three\n");
  std::filesystem::last_write_time("log", time);
  CHECK_FALSE(is_adopted("log"));
}
