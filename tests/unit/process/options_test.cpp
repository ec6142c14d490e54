#include "process/builtin_flags.h"
#include "process/options.h"

#include <doctest/doctest.h>

#include <deque>

using namespace skc::rt;

namespace {

class Program {
public:
  template <class T>
  void add_param(const char* name, skc_kind kind, T& variable, const char* help = nullptr) {
    skc_type& type = types_.emplace_back();
    type.kind = kind;
    type.spelling = "its type";
    type.size = sizeof(T);
    params_.push_back({name, help, "7", &type, static_cast<void*>(&variable)});
  }

  Options parse(std::vector<const char*> arguments) { return parse_options(description(), arguments); }
  std::string help() { return help_text(description(), "prog"); }

  std::string refusal(std::vector<const char*> arguments) {
    try {
      parse(std::move(arguments));
    } catch (const UsageError& error) {
      return error.what();
    }
    return "accepted";
  }

  std::vector<const char*> defaults;
  bool has_source = false;

private:
  skc_program description() {
    stage_.label = "First";
    stage_.input = has_source ? nullptr : &item_;
    stage_.output = &item_;
    skc_program program = {};
    program.stages = &stage_;
    program.stage_count = 1;
    program.params = params_.data();
    program.param_count = params_.size();
    program.default_flags = defaults.data();
    program.default_flag_count = defaults.size();
    return program;
  }

  skc_type item_ = {};
  skc_stage stage_ = {};
  std::deque<skc_type> types_;
  std::vector<skc_param> params_;
};

using Paths = std::vector<std::string>;

} // namespace

TEST_CASE_FIXTURE(Program, "flags and files mix, in either spelling") {
  const Options options = parse({"a", "-j3", "--in", "csv", "--out=jsonl", "-", "-o", "b", "--stats",
                                 "--no-formula-guard", "--trace=t", "--", "--unordered"});
  CHECK(options.workers == 3);
  CHECK(options.input.format == Format::csv);
  CHECK(options.output.format == Format::jsonl);
  CHECK(options.output.path == "b");
  CHECK(options.trace_path == "t");
  CHECK(options.input.paths == Paths{"a", "-", "--unordered"});
  CHECK(options.stats);
  CHECK_FALSE(options.unordered);
  CHECK_FALSE(options.output.formula_guard);
  CHECK_FALSE(parse({"-o", "-"}).output.path);
}

TEST_CASE_FIXTURE(Program, "sizes have binary units") {
  for (const char* size : {"64M", "64MiB", "64mb", "65536k", "67108864", "0.0625G", "64 MiB"})
    CHECK(parse({"--max-item", size}).input.max_item == 64 << 20);
  for (const char* size : {"", "0", "-1", "M", "1X", "1MiBs", "1iB", "nan", "inf", "99999999999T"})
    CHECK(refusal({"--max-memory", size}).starts_with("--max-memory takes a size"));
}

TEST_CASE_FIXTURE(Program, "a wrong call says what is wanted") {
  CHECK(refusal({"-j", "0"}) == "-j takes a whole number from 1 to 4096, not '0'");
  CHECK(refusal({"-j", "4097"}) == "-j takes a whole number from 1 to 4096, not '4097'");
  CHECK(refusal({"-j"}) == "-j needs a value");
  CHECK(refusal({"-o", "--stats"}) == "-o needs a value");
  CHECK(refusal({"--profile="}) == "--profile needs a file name");
  CHECK(refusal({"--out", "files"}) == "--out takes one of lines, csv, tsv, jsonl, raw, not 'files'");
  CHECK(refusal({"--unorderd"}) == "unknown flag '--unorderd'; did you mean '--unordered'?");
  CHECK(refusal({"-out", "csv"}) == "unknown flag '-out'; did you mean '--out'?");
  CHECK(refusal({"--jobs=2"}) == "unknown flag '--jobs'; did you mean '-j'?");
  CHECK(refusal({"--zebra"}) == "unknown flag '--zebra'");
  has_source = true;
  CHECK(refusal({"a.txt"}) ==
        "cannot take the file 'a.txt': the first stage, First, is a source and reads no input");
}

TEST_CASE_FIXTURE(Program, "a param takes exactly the range of its C type") {
  signed char tiny = 0;
  std::uint64_t large = 0;
  float ratio = 0;
  add_param("tiny", SKC_SIGNED, tiny);
  add_param("very_large", SKC_UNSIGNED, large);
  add_param("ratio", SKC_FLOATING, ratio);
  parse({"--tiny", "-128", "--very-large=18446744073709551615", "--ratio=0.1"});
  CHECK(tiny == -128);
  CHECK(large == UINT64_MAX);
  CHECK(ratio == 0.1F);
  parse({"--tiny=010", "--very_large=0xFF"});
  CHECK(tiny == 10);
  CHECK(large == 255);
  for (const char* value : {"128", "-129", "", "1.5", "12abc", "-", "0x"})
    CHECK(refusal({"--tiny", value}).starts_with("--tiny takes a whole number from -128 to 127"));
  for (const char* value : {"-1", "18446744073709551616", "340282366920938463463374607431768211457"})
    CHECK(refusal({"--very_large", value}).starts_with("--very_large takes a whole number from 0 to"));
  for (const char* value : {"1e39", "1e-60", "1,5", ""})
    CHECK(refusal({"--ratio", value}).starts_with("--ratio takes a number"));
}

TEST_CASE_FIXTURE(Program, "bool, character and text params") {
  bool loud = false;
  char separator = ',';
  const char* word = "";
  add_param("loud", SKC_BOOLEAN, loud);
  add_param("separator", SKC_CHARACTER, separator);
  add_param("word", SKC_POINTER, word);
  CHECK(parse({"--loud", "file", "--separator=\\t", "--word=a=b"}).input.paths == Paths{"file"});
  CHECK(loud);
  CHECK(separator == '\t');
  CHECK(std::string(word) == "a=b");
  for (const std::vector<const char*>& off : {std::vector{"--no-loud"}, {"--loud=0"}, {"--loud", "false"}}) {
    loud = true;
    CHECK(parse(off).input.paths.empty());
    CHECK_FALSE(loud);
  }
  CHECK(refusal({"--loud=maybe"}) == "--loud takes true or false, not 'maybe'");
}

TEST_CASE_FIXTURE(Program, "the user's flags override the program's defaults") {
  defaults = {"--in", "files", "--unordered", "-j", "5"};
  const Options options = parse({"--unordered=false", "-j", "2"});
  CHECK(options.input.format == Format::files);
  CHECK_FALSE(options.unordered);
  CHECK(options.workers == 2);
  defaults = {"--in"};
  CHECK(refusal({"csv"}) == "in the program's defaults: --in needs a value");
}

TEST_CASE_FIXTURE(Program, "a param with underscores hides a yielding flag, also in the defaults") {
  CHECK(parse({"--plain-tsv"}).output.plain_tsv);
  int plain_tsv = 0;
  add_param("plain_tsv", SKC_SIGNED, plain_tsv, "Mine.");
  defaults = {"--plain-tsv=3"};
  CHECK_FALSE(parse({}).output.plain_tsv);
  CHECK(plain_tsv == 3);
  CHECK(help().find("  --plain-tsv") == std::string::npos);
}

TEST_CASE_FIXTURE(Program, "a param hides the built-in flag of its name") {
  int trace = 0;
  add_param("trace", SKC_SIGNED, trace, "Sum of the diagonal.");
  CHECK_FALSE(parse({"--trace=3"}).trace_path);
  CHECK(trace == 3);
  CHECK(help().find("  --trace=N             Sum of the diagonal. (default: 7)\n") != std::string::npos);
  CHECK(help().find("--trace FILE") == std::string::npos);
}

TEST_CASE_FIXTURE(Program, "each listed flag is parsed and has help") {
  for (const std::string_view name : builtin_flags) {
    const std::string flag = std::string("--").append(name);
    CHECK_FALSE(refusal({flag.c_str()}).starts_with("unknown"));
    CHECK(help().find("  " + flag + " ") != std::string::npos);
  }
}
