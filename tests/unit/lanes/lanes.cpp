#include "analysis/analyse.h"
#include "random_stages.h"

#include <doctest/doctest.h>
#include <fmt/format.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <spawn.h>
#include <sstream>
#include <sys/wait.h>
#include <unistd.h>

using namespace skc;
namespace fs = std::filesystem;

namespace {

const fs::path source_dir = SKC_SOURCE_DIR;
const fs::path here = source_dir / "tests/unit/lanes";

class Folder {
public:
  Folder() {
    std::string name = fs::temp_directory_path() / "skc-lanes-XXXXXX";
    REQUIRE(mkdtemp(name.data()) != nullptr);
    path = name;
  }
  ~Folder() { fs::remove_all(path); }

  fs::path write(const std::string& name, const std::string& text) const {
    std::ofstream(path / name) << text;
    return path / name;
  }

  fs::path path;
};

std::string text_of(const fs::path& file) {
  return (std::ostringstream() << std::ifstream(file).rdbuf()).str();
}

bool succeeds(std::vector<std::string> command) {
  std::vector<char*> arguments(command.size() + 1);
  std::ranges::transform(command, arguments.begin(), [](std::string& word) { return word.data(); });
  pid_t child = 0;
  int status = 0;
  return posix_spawnp(&child, arguments[0], nullptr, nullptr, arguments.data(), environ) == 0 &&
         waitpid(child, &status, 0) == child && status == 0;
}

struct Analysed {
  Analysed(const std::string& text, const std::string& march) {
    AnalysisOptions options;
    options.runtime_include = source_dir / "runtime/include";
    options.march = march;
    auto checked =
        analyse(load_module(folder.write("test.p3l", text), {}, diagnostics), options, diagnostics);
    REQUIRE_MESSAGE(checked, diagnostics.all().back().message);
    program = std::move(*checked);
  }

  Folder folder;
  Diagnostics diagnostics;
  Program program;
};

/// The stage's body as it was written, in a function that tells whether the item is sent.
std::string scalar_function(const Module& module, std::size_t stage) {
  const StageUse& use = module.stages[stage];
  const StageDefinition& definition = module.definitions[use.definition];
  std::string before;
  std::string after;
  for (std::size_t i = 0; i < use.arguments.size(); ++i)
    before += fmt::format("{} = {};\n", definition.arguments[i].declaration, use.arguments[i].text);
  for (const Port& port : definition.ports) {
    before += fmt::format("{} = in->{};\n", port.declaration, port.name);
    after += fmt::format("out->{0} = {0};\n", port.name);
  }
  return fmt::format(
      "__attribute__((noinline)) static bool scalar_{0}(const struct skc_in_{1}* in, struct skc_out_{1}* "
      "out) {{\n"
      "#define skc_drop() goto dropped\n#define return goto done\n{2}{{{3}\n}}\n#undef return\n"
      "done: {4} return true;\ndropped: return false;\n}}\n",
      stage, use.definition, before, definition.item.text, after);
}

std::string comparing_program(const Program& program) {
  std::string text = program.libc_guard_begin + "#include <skc/lanes.h>\n#include <skc/stage.h>\n" +
                     program.libc_guard_end + program.prelude + text_of(here / "compare.h");
  std::string main =
      "int main(int count, char** words) {\nif (count != 2 || !freopen(words[1], \"w\", stdout)) return 1;\n";
  for (const Param& param : program.module.params)
    main += fmt::format("{} = {};\n", param.name, param.initializer->text);
  for (std::size_t stage = 0; stage < program.stages.size(); ++stage) {
    const LaneCode& lanes = program.stages[stage].lanes;
    const std::size_t definition = program.module.stages[stage].definition;
    REQUIRE_MESSAGE(lanes.usable(), program.module.stages[stage].label, ": ", lanes.obstacle);
    text += lanes.source + scalar_function(program.module, stage);
    std::string fills;
    std::string differences;
    for (const Port& port : program.module.definitions[definition].ports) {
      fills += fmt::format("FILL({}) ", port.name);
      differences += fmt::format("DIFFERS({}) ", port.name);
    }
    main += fmt::format("COMPARE({}, {}, {}, scalar_{}, {}, {})\n", definition, lanes.function, lanes.drops,
                        stage, fills, differences);
  }
  return text + main + "}\n";
}

struct Toolchain {
  std::string compiler;
  std::string march;
};

std::vector<Toolchain> toolchains() {
  std::vector<std::string> marches = {"native"};
#ifdef __x86_64__
  marches = {"x86-64"};
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2"))
    marches.emplace_back("x86-64-v3");
  if (__builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl"))
    marches.emplace_back("x86-64-v4");
#endif
  std::vector<Toolchain> all;
  for (const char* compiler : {"gcc", "clang-19"})
    for (const std::string& march : marches)
      all.push_back({compiler, march});
  return all;
}

/// Checks every group that the lanes complete. Gives how many that were, for each stage.
std::vector<int> compare(const std::string& text, const Toolchain& toolchain) {
  const Analysed analysed(text, toolchain.march);
  const fs::path& folder = analysed.folder.path;
  REQUIRE(succeeds(
      {toolchain.compiler, "-O2", "-w", "-Wno-psabi", "-march=" + toolchain.march, "-ffp-contract=off",
       "-fwrapv", "-fno-strict-aliasing", "-I", source_dir / "runtime/include",
       analysed.folder.write("test.c", comparing_program(analysed.program)), "-o", folder / "test", "-lm"}));
  REQUIRE(succeeds({folder / "test", folder / "counts"}));
  std::ifstream counts(folder / "counts");
  std::vector<int> completed(analysed.program.stages.size());
  for (std::size_t stage = 0; stage < completed.size(); ++stage) {
    int wrong = 0;
    counts >> completed[stage] >> wrong;
    REQUIRE(counts.good());
    const Module& module = analysed.program.module;
    CHECK_MESSAGE(wrong == 0, module.definitions[module.stages[stage].definition].item.text);
  }
  return completed;
}

LaneCode lanes_of(const std::string& text, const std::string& march = "native") {
  return Analysed(text, march).program.stages.at(0).lanes;
}

} // namespace

TEST_CASE("each feature of C gives the scalar code's bytes in lanes") {
  for (const Toolchain& toolchain : toolchains()) {
    INFO(toolchain.compiler, " -march=", toolchain.march);
    const std::vector<int> completed = compare(text_of(here / "features.p3l"), toolchain);
    for (std::size_t stage = 0; stage < completed.size(); ++stage)
      CHECK_MESSAGE(completed[stage] >= 10, "stage ", stage);
  }
}

// SKC_LANE_SEEDS=N runs N times as many.
TEST_CASE("random stages give the scalar code's bytes in lanes") {
  const char* wanted = std::getenv("SKC_LANE_SEEDS");
  std::uint64_t seed = 0;
  for (int round = 0; round < (wanted ? std::stoi(wanted) : 1); ++round) {
    for (const Toolchain& toolchain : toolchains()) {
      ++seed;
      INFO(toolchain.compiler, " -march=", toolchain.march, ", seed ", seed);
      const std::vector<int> completed = compare(random_program(seed, 6, (seed + round) % 2 == 0), toolchain);
      CHECK(std::ranges::count_if(completed, [](int groups) { return groups >= 10; }) >= 4);
    }
  }
}

TEST_CASE("a stage that cannot run in lanes says why") {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"n = atol(\"1\");", "it calls atol"},
      {"skc_emit();", "it calls skc_emit"},
      {"n = (long double)n / 3;", "'long double'"},
      {"n = (__int128)n * n >> 64;", "'__int128'"},
      {"again: if (++n % 7) goto again;", "goto"},
      {"n = depth(n);", "depth is recursive"},
      {"long row[2] = {n}, *p = row; n = *p++;", "changes the pointer 'p'"},
      {"long big[1000] = {0}; n = big[n];", "more than 256 elements"},
      {"volatile long kept = n; n = kept;", "volatile"},
      {"long seed = n; n = bump(&seed) - bump(&seed);", "order in which C evaluates"},
      {"n = signbit((double)n);", "signbit"},
  };
  std::string text =
      "code\nstatic long* heap;\nstatic long depth(long n) { return n ? 1 + depth(n / 2) : 0; }\n"
      "static long bump(long* n) { return ++*n; }\nendcode\n";
  std::string expression;
  for (std::size_t i = 0; i < cases.size(); ++i) {
    text += fmt::format("S{} = seq inout(long n) {} endseq\n", i, cases[i].first);
    expression += fmt::format("{}S{}", i == 0 ? "" : " | ", i);
  }
  const Analysed analysed(text + expression, "native");
  for (std::size_t i = 0; i < cases.size(); ++i) {
    const LaneCode& lanes = analysed.program.stages[i].lanes;
    CHECK_FALSE(lanes.usable());
    CHECK_MESSAGE(lanes.obstacle.find(cases[i].second) != std::string::npos, lanes.obstacle);
  }
  CHECK(lanes_of("S = seq line.len = 0; endseq\nS").obstacle.find("T[]") != std::string::npos);
}

TEST_CASE("lanes check a shift's count only where it may matter") {
  const auto checks = [](const std::string& body) {
    const LaneCode lanes = lanes_of("S = seq inout(unsigned x, unsigned r) " + body + " endseq\nS");
    REQUIRE(lanes.usable());
    return lanes.source.find("return 0") != std::string::npos;
  };
  CHECK(checks("x <<= r;"));
  CHECK(checks("unsigned k = r & 31; if (x) k = r & 63; x >>= k;"));
  CHECK(checks("x >>= (int)r % 8;"));
  CHECK(checks("r &= 31; x = x << (r & 31) ^ x >> (32 - (r & 31));"));
  CHECK_FALSE(checks("unsigned k = r >> 27; x = x >> k | x << (-k & 31);"));
  CHECK_FALSE(checks("unsigned k = r % 32; x = x << k | x >> (32 - k);"));
}

#ifdef __x86_64__
TEST_CASE("an element that has been read is not gathered again") {
  const auto gathers = [](const std::string& body) {
    const std::string source = lanes_of("code\nint table[256];\nstatic int at(int i) { return table[i & "
                                        "255]; }\nendcode\nS = seq inout(int n) " +
                                            body + " endseq\nS",
                                        "x86-64-v4")
                                   .source;
    std::size_t lines = 0;
    for (std::size_t at = 0; (at = source.find("SKC_GATHER", at)) != std::string::npos;
         at = source.find('\n', at))
      ++lines;
    return lines;
  };
  CHECK(gathers("n = at(n) * at(n);") == 1);
  CHECK(gathers("n = at(n); n *= at(n);") == 2);
}

TEST_CASE("a read is one load only where its subscript is the index plus a shared number") {
  const auto source_of = [](const std::string& body) {
    const LaneCode lanes =
        lanes_of("S = seq in(long i, long n, double[] a) out(double y) " + body + " endseq\nmap[n](S)");
    REQUIRE(lanes.usable());
    return lanes.source;
  };
  const auto has = [](const std::string& source, const char* word) {
    return source.find(word) != std::string::npos;
  };
  for (const char* body :
       {"y = a.data[n * n + i - 1];", "for (long j = i, k = 0; k < n; k++, j += n) y += a.data[j];"}) {
    const std::string source = source_of(body);
    CHECK_MESSAGE((has(source, "SKC_ARE_CONSECUTIVE") && !has(source, "SKC_SPAN_GROUP")), body);
  }
  for (const char* body : {"y = a.data[(int)i];", "y = a.data[(unsigned)i + n];"})
    CHECK_MESSAGE(has(source_of(body), "SKC_SPAN_GROUP"), body);
  for (const char* body :
       {"y = a.data[i + i];", "y = a.data[n - i];", "y = a.data[(short)i];", "y = a.data[(long)(float)i];",
        "long j = i; if (i % 3) j++; y = a.data[j];", "long j = i; if (n > 3) j = n; y = a.data[j];"})
    CHECK_MESSAGE(!has(source_of(body), "SKC_ARE_CONSECUTIVE"), body);
}

TEST_CASE("the estimate follows the CPU and the work") {
  const std::string hash = "S = seq inout(uint64_t x) for (int r = 0; r < 100; r++) x = (x ^ x >> 29) * "
                           "0x9e3779b97f4a7c15; endseq\nS";
  const LaneCode wide = lanes_of(hash, "x86-64-v4");
  CHECK(wide.lanes == 64);
  CHECK(wide.speedup > 3 * lanes_of(hash, "x86-64-v3").speedup);
  CHECK(lanes_of("S = seq inout(double x) for (int r = 0; r < 9; r++) x += sin(r * x); endseq\nS").speedup <
        1.2);
  CHECK(lanes_of("S = seq inout(long n) n++; endseq\nS").speedup < 1);
}
#endif
