#include "random_stages.h"

#include <fmt/format.h>

#include <random>
#include <vector>

namespace {

constexpr const char* helpers = R"(
code
  typedef struct { int n; float w[2]; } Pair;
  static const short table[5][2] = {{3, -7}, {11, 0}, {-300, 9}, {5, 5}, {32767, -32768}};
  static unsigned next(unsigned* seed) { return *seed = *seed * 1664525u + 1013904223u; }
  static int first_set(unsigned bits, int limit) {
    for (int k = 0; k < limit; k++)
      if (bits >> k & 1) return k;
    return -1;
  }
  static Pair flip(Pair p) { return p.n & 1 ? (Pair){p.n / 2, {p.w[1], p.w[0]}} : p; }
  static int knob = 3;
endcode
)";

class Generator {
public:
  Generator(std::uint64_t seed, bool narrow) : random_(seed), narrow_(narrow) {}

  std::string stage(unsigned index) {
    integers_ = {"i", "u", "c", "t", "same", "pair.n"};
    reals_ = {"f", "pair.w[0]"};
    if (!narrow_) {
      integers_.insert(integers_.end(), {"a", "b"});
      reals_.emplace_back("x");
    }
    std::string body = "int same = knob; unsigned row[4] = {u, 1}; Pair pair = {i, {f}};\n";
    for (int count = 0; count < 4; ++count)
      body += statement(3);
    return fmt::format("S{} = seq inout(int i, unsigned u, float f, signed char c, bool t{})\n{}"
                       "u += same + row[0] + row[3] + pair.n; f += pair.w[1];\nendseq\n",
                       index, narrow_ ? "" : ", long a, unsigned long b, double x", body);
  }

private:
  std::size_t below(std::size_t count) { return random_() % count; }
  std::string pick(const std::vector<std::string>& choices) { return choices[below(choices.size())]; }

  /// Fills each capital: I and R with an integer or real expression, V and W with such a variable, and so on.
  std::string expand(const std::string& pattern, int depth) {
    std::string text;
    for (const char c : pattern) {
      switch (c) {
      case 'I':
        text += integer(depth - 1);
        break;
      case 'R':
        text += real(depth - 1);
        break;
      case 'C':
        text += condition(depth - 1);
        break;
      case 'V':
        text += pick(integers_);
        break;
      case 'W':
        text += pick(reals_);
        break;
      case 'T':
        text += narrow_ && below(8) != 0 ? pick({"int", "unsigned", "short", "unsigned char"})
                                         : pick({"long", "unsigned long", "int", "unsigned", "bool"});
        break;
      case 'K':
        text += pick({"2", "3", "7", "8", "10", "1000003"});
        break;
      default:
        text += c;
      }
    }
    return text;
  }

  std::string integer(int depth) {
    if (depth <= 0)
      return below(4) == 0 ? pick({"1", "-5", "255u", "knob", "0x7fffffff"}) : pick(integers_);
    return expand(pick({"(I + I)",
                        "(I - I)",
                        "(I * I)",
                        "(I & I)",
                        "(I | I)",
                        "(I ^ I)",
                        "(I << (I & 31))",
                        "(I >> (I & 31))",
                        "(I >> 3)",
                        "(I / K)",
                        "(I % K)",
                        "(I / ((I & 1023) + 1))",
                        "(I % ((I & 0xffffff) - 0x1000001))",
                        "(-(I))",
                        "(~I)",
                        "((T)I)",
                        "((T)I)",
                        "(C)",
                        "(C ? I : I)",
                        "row[I & 3]",
                        "table[(unsigned)I % 5][I & 1]",
                        "first_set(I, 6)",
                        "abs((int)I)",
                        "__builtin_popcount(I)",
                        "((int)fmin(fabs(R), 1e6))",
                        "V"}),
                  depth);
  }

  std::string real(int depth) {
    if (depth <= 0)
      return below(4) == 0 ? pick({"0.5f", "-3.25f", narrow_ ? "0.1f" : "0.1"}) : pick(reals_);
    return expand(
        pick({"(R + R)", "(R - R)", "(R * 0.3f + R)", "(R / (fabsf(R) + 1))", "(-(R))", "((float)I)",
              narrow_ ? "((float)R)" : "((double)I)", "sqrtf(fabsf(R))", "floorf(R)", "ceil(R)", "round(R)",
              "roundf(R)", "copysignf(R, R)", "(C ? R : R)", "sinf(R)", "pair.w[I & 1]", "W"}),
        depth);
  }

  std::string condition(int depth) {
    if (depth <= 0)
      return expand(pick({"(V & 1)", "(V & 6)", "(knob > 2)", "(same & 1)", "(W > 1)"}), 0);
    return expand(pick({"(I < I)", "(I >= I)", "((I & 3) == 1)", "(R <= R)", "(R != R)", "(C && C)",
                        "(C || C)", "(!C)"}),
                  depth);
  }

  std::string block(int depth) {
    std::string text = "{\n";
    for (std::size_t count = 1 + below(2); count > 0; --count)
      text += statement(depth - 1);
    return text + "}\n";
  }

  std::string loop(int depth) {
    const std::string counter = fmt::format("k{}", depth);
    const std::string bound = expand(pick({"3", "knob", "(int)(I & 7)", "5 && C"}), 1);
    const std::size_t form = below(3);
    ++loops_;
    std::string body = block(depth);
    --loops_;
    body.insert(1, fmt::format("{} += {};", pick(integers_), counter));
    const std::string kept = below(2) == 0 ? fmt::format("{} ^= {};", pick(integers_), counter) : "";
    return fmt::format(fmt::runtime(form == 0   ? "{{ int {0}; for ({0} = 0; {0} < {1}; {0}++) {2} {3} }}\n"
                                    : form == 1 ? "{{ int {0} = 0; while ({0}++ < {1}) {2} {3} }}\n"
                                                : "{{ int {0} = 0; do {2} while (++{0} < {1}); {3} }}\n"),
                       counter, bound, body, kept);
  }

  std::string statement(int depth) {
    const std::size_t kind = below(depth <= 0 ? 5 : 11);
    if (kind < 4)
      return expand(pick({"V = I;", "V += I;", "V ^= I;", "V++;", "--V;", "W = R;", "W -= R;",
                          "row[I & 3] = I;", "row[2] += I;", "pair = flip(pair);", "i += next(&u);",
                          "same += knob;", "V >>= I & 7;"}),
                    3) +
             "\n";
    std::string text;
    if (kind == 4) {
      text = expand("if (C) ", 2);
      return text + (loops_ > 0 && below(4) != 0 ? pick({"break;\n", "continue;\n"})
                                                 : pick({"return;\n", "skc_drop();\n"}));
    }
    if (kind >= 8)
      return loop(depth);
    if (kind == 7) {
      text = expand("switch ((int)(I & 7)) {\n", 2);
      for (const char* label : {"case 0: case 5:", "default:", "case 2 ... 3:"}) {
        text += label + statement(depth - 2);
        text += below(2) == 0 ? "break;\n" : "";
      }
      return text + "}\n";
    }
    text = expand("if (C) ", 2);
    text += block(depth);
    return kind == 5 ? text : text + "else " + block(depth);
  }

  std::mt19937_64 random_;
  bool narrow_;
  std::vector<std::string> integers_;
  std::vector<std::string> reals_;
  int loops_ = 0;
};

} // namespace

std::string random_program(std::uint64_t seed, unsigned count, bool narrow) {
  Generator generator(seed, narrow);
  std::string text = helpers;
  std::string expression;
  for (unsigned index = 0; index < count; ++index) {
    text += generator.stage(index);
    expression += fmt::format("{}S{}", index == 0 ? "" : " | ", index);
  }
  return text + expression + "\n";
}
