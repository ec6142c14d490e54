#include "every_cut.h"
#include "surroundings.h"

#include <filesystem>
#include <sys/stat.h>

using namespace skc::rt;
using namespace skc::rt::samples;
using namespace std::string_literals;
namespace fs = std::filesystem;

namespace {

std::size_t next_count(Reader& reader, std::size_t size = usual_read) {
  Buffer buffer;
  read_items(reader, buffer, size);
  return buffer.count;
}

InputOptions blocks_of(std::size_t size) {
  InputOptions options = in(Format::blocks);
  options.block_size = size;
  return options;
}

const skc_type* const named_file = structure({{"path", text}, {"data", text}});

} // namespace

TEST_CASE("blocks are full but for the last") {
  CHECK(result(line, "abc\nefgh", blocks_of(3), Format::lines) == "abc\n\nef\ngh\n");
  CHECK(result(port(bytes), "\xef\xbb\xbf\r\n\0"s) == "\xef\xbb\xbf\r\n\0"s);
  CHECK(result(port(bytes), "") == "");
  CHECK(result(port(sequence(int16)), "\1\0\2\0\3\0\4"s, blocks_of(5)) ==
        "{\"x\":[1,2]}\n, block 2: the file ends after 1 of the 2 bytes of a value");
  InputOptions limited = blocks_of(SIZE_MAX);
  limited.max_item = 4;
  CHECK(result(port(bytes), "abcd", limited) == "abcd");
  CHECK(result(port(bytes), "abcde", limited) == ", block 1: the item is longer than --max-item (4 bytes)");
}

TEST_CASE("raw items are whole and valid, and their padding is zero") {
  skc_type item = *structure({{"flag", boolean}, {"n", int32}});
  item.clear_padding = [](void* value) { std::fill_n(static_cast<char*>(value) + 1, 3, '\0'); };
  CHECK(result(&item, "\1...abcd\0...efgh"s, in(Format::raw), Format::raw) == "\1\0\0\0abcd\0\0\0\0efgh"s);
  CHECK(result(port(int16), "\1\0\2"s, in(Format::raw)) ==
        "1\n, record 2: the file ends after 1 of the 2 bytes of a value");
  CHECK(result(port(boolean), "\1\2", in(Format::raw)) ==
        "true\n, record 2: a bool holds 2, which is neither 0 nor 1");
}

TEST_CASE("every text that is read ends in a NUL") {
  const Scratch scratch;
  for (const auto& [format, content] : {std::pair{Format::lines, "a\r\n\nb"},
                                        {Format::csv, "x\n\"a\"\"\"\n\"\"\n\xe9\nb"},
                                        {Format::jsonl, "\"a\\n\"\n\"\""},
                                        {Format::blocks, "abcde"},
                                        {Format::files, "abc"},
                                        {Format::files, ""}}) {
    scratch.write("input", content);
    InputOptions options = from({"input"}, format);
    options.block_size = 2;
    const auto reader = make_reader(*line, options);
    std::size_t count = 0;
    for (Buffer buffer; read_items(*reader, buffer); buffer.clear()) {
      for (const skc_array& item : std::span(reinterpret_cast<skc_array*>(buffer.items.data()), buffer.count))
        CHECK(static_cast<char*>(item.data)[item.len] == '\0');
      count += buffer.count;
    }
    CHECK(count > 0);
  }
}

TEST_CASE("each file has its own header, and its extension chooses for records only") {
  const Scratch scratch;
  scratch.write("a.csv", "x,y\n1,2");
  scratch.write("empty.csv", "");
  scratch.write("b.TSV", "y\tx\n4\t3\n");
  scratch.write("c.jsonl", "{\"x\":5,\"y\":6}\n{}\n");
  const Outcome records = convert(point, from({"a.csv", "empty.csv", "b.TSV", "c.jsonl"}), {});
  CHECK(records.output == "1,2\n3,4\n5,6\n");
  CHECK(records.error.starts_with("c.jsonl:2: key 'x': the key is missing; "));
  CHECK(convert(line, from({"a.csv", "b.TSV"}), {}).output == "x,y\n1,2\ny\tx\n4\t3\n");
  CHECK(make_encoder(*point, {"out.tsv", std::nullopt})->header() == "x\ty\n");
  CHECK(make_encoder(*point, {"out.tsv", Format::csv})->header() == "x,y\n");
  CHECK(make_encoder(*line, {"out.csv", std::nullopt})->header() == "");
}

TEST_CASE("a format that cannot hold the type is a wrong call") {
  for (const Format format : {Format::lines, Format::csv, Format::raw, Format::blocks, Format::files}) {
    CHECK_THROWS_AS(make_reader(*drawing, in(format)), UsageError);
    CHECK_THROWS_AS(make_encoder(*drawing, {std::nullopt, format}), UsageError);
  }
  const skc_type* opaque = port(basic<double>(SKC_OPAQUE, "union number"));
  CHECK_THROWS_WITH(make_reader(*opaque, {}),
                    doctest::Contains("'x' of type union number; it has no text form"));
  CHECK(result(opaque, "12345678", in(Format::raw), Format::raw) == "12345678");
}

TEST_CASE("a missing file or a folder fails at its place in the stream") {
  const Scratch scratch;
  scratch.write("folder/a", "1\n");
  CHECK(convert(line, from({"./folder/a", "gone", "folder/a"}), {}) ==
        Outcome{"1\n", {1}, "gone: cannot open: No such file or directory"});
  CHECK(convert(line, from({"./folder/a", "folder"}), {}) ==
        Outcome{"1\n", {1}, "folder: is a folder; name the files in it, or use --in files"});
}

TEST_CASE("a folder stands for its files, in sorted order") {
  const Scratch scratch;
  scratch.write("top/b", "2");
  scratch.write("top/a/z", "1");
  scratch.write("top/B", "");
  fs::create_directory_symlink("..", "top/a/loop");
  fs::create_symlink("b", "top/c");
  REQUIRE(mkfifo("top/pipe", 0600) == 0);
  CHECK(convert(named_file, from({"top/", "top/b"}, Format::files), {}).output ==
        "top/B,\ntop/a/z,1\ntop/b,2\ntop/c,2\ntop/b,2\n");
  CHECK(make_reader(*named_file, from({"top"}, Format::files))->total_bytes() == 3);

  fs::create_symlink("nowhere", "top/a/zz");
  fs::create_symlink("self", "top/self");
  fs::create_symlink("b/below", "top/through_a_file");
  CHECK(convert(named_file, from({"top"}, Format::files), {}) ==
        Outcome{"top/B,\ntop/a/z,1\ntop/b,2\ntop/c,2\n", {1, 2, 3, 4}, ""});
  CHECK(convert(named_file, from({"top/a/zz"}, Format::files), {}).error ==
        ": cannot open: No such file or directory");
  CHECK(result(line, "abcd", in(Format::files, 3)) == ": the file is longer than --max-item (3 bytes)");
}

TEST_CASE("a whole record never waits for more input") {
  struct Case {
    const skc_type* item;
    std::string first;
    std::string second;
  };
  for (const Case& live : {Case{line, "\n", "a\n"},
                           {port(int32), "1\r", "\n2\r"},
                           {line, utf16(u"\ufeffa\n"), utf16(u"b\n")},
                           {sale, "Title\nname\tqty\tunit_price\r\na\t1\t1.125\r\n\"b\n", "\"\t1\t1\n"},
                           {port(sequence(int32)), "[1]\n[", "]\n"}}) {
    int ends[2];
    REQUIRE(pipe(ends) == 0);
    const auto reader = make_reader(*live.item, from({path_of(ends[0])}));
    for (const std::string& piece : {live.first, live.second}) {
      REQUIRE(write(ends[1], piece.data(), piece.size()) > 0);
      CHECK(next_count(*reader) == 1);
    }
    close(ends[0]);
    close(ends[1]);
  }
}

TEST_CASE("signals and a non-blocking stdin lose nothing") {
  struct sigaction interrupting{};
  interrupting.sa_handler = [](int) {};
  sigaction(SIGUSR1, &interrupting, nullptr);
  for (const int flags : {0, O_NONBLOCK}) {
    int ends[2];
    REQUIRE(pipe2(ends, flags) == 0);
    const Redirection stdin_is_pipe(STDIN_FILENO, ends[0]);
    const std::jthread writer([&, reader = pthread_self()] {
      for (const char byte : "ab\ncd\n"s) {
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
        pthread_kill(reader, SIGUSR1);
        std::this_thread::sleep_for(std::chrono::milliseconds(2));
        CHECK(write(ends[1], &byte, 1) == 1);
      }
      close(ends[1]);
    });
    CHECK(convert(line, InputOptions{}, {}) == Outcome{"ab\ncd\n", {1, 2}, ""});
  }
}

TEST_CASE("a file that shrinks is an error, and its cut line is no item") {
  const Scratch scratch;
  scratch.write("log", "one\ntwo\nthree\n");
  const auto reader = make_reader(*line, from({"log"}));
  CHECK(next_count(*reader, 4) == 1);
  fs::resize_file("log", 6);
  CHECK_THROWS_WITH(next_count(*reader), "log: the file shrank from 14 to 6 bytes while it was read");
}

TEST_CASE("a file that is also stdout is read as it was at the start") {
  const Scratch scratch;
  scratch.write("log", "one\n");
  std::size_t count = 0;
  {
    const Redirection appending(STDOUT_FILENO, open("log", O_WRONLY | O_APPEND));
    const auto reader = make_reader(*line, from({"log", "log"}));
    while (count < 10 && next_count(*reader) > 0 && write(STDOUT_FILENO, "more\n", 5) == 5)
      ++count;
  }
  CHECK(count == 2);
}

TEST_CASE("an endless line is refused after --max-item bytes") {
  InputOptions options = from({"/dev/zero"});
  options.max_item = 100000;
  const auto reader = make_reader(*line, options);
  CHECK_THROWS_WITH(next_count(*reader), "/dev/zero:1: the line is longer than --max-item (100000 bytes)");
  CHECK(reader->bytes_read() == 100001);
}

TEST_CASE("short records of a large type do not swell a buffer") {
  const Scratch scratch;
  scratch.write("blank", std::string(usual_read, '\n'));
  const auto reader = make_reader(*port(fixed(character, 100000)), from({"blank"}));
  for (int i = 0; i < 3; ++i)
    CHECK(next_count(*reader) <= 5);
}
