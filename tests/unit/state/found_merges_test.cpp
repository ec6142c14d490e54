#include "analysis/analyse.h"
#include "driver/system/cleanup.h"
#include "driver/system/subprocess.h"

#include <doctest/doctest.h>
#include <fmt/ranges.h>

#include <algorithm>

using namespace skc;

namespace {

const std::string helpers = R"(code
#include <assert.h>
#include <ctype.h>
#include <time.h>
#include <unistd.h>
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define COUNT(c) do { (c)++; } while (0)
#define BOTH() (n++, y = n)
struct stats { long count; int least; double most; skc_sum sum; unsigned bits : 3; long limit; };
struct two { SKC_ARRAY(long) a, b; };
union either { long l; unsigned char c; };
long global;
long unseen(long);
static long twice(long v) { return 2 * v; }
static void bump(long *p) { ++*p; }
static long first(const long *p) { return *p; }
static void halve(long v, long *half) { *half = v / 2; }
static void check(long v) { if (v == 1000) skc_fail("too large"); }
endcode
)";

/// Programs of one stage, which has the ports `x`, `d`, `line`, `y` and `text` and then `rest`.
struct Analysed {
  explicit Analysed(const std::string& rest) {
    AnalysisOptions options;
    options.runtime_include = SKC_SOURCE_DIR "/runtime/include";
    const std::string text = helpers + "S = seq in(long x, double d, char[] line) out(long y, char[] text) " +
                             rest + "\nendseq\nS\n";
    auto checked = analyse(parse_module("test.p3l", text, {}, diagnostics), options, diagnostics);
    REQUIRE_MESSAGE(checked, diagnostics.all().back().message);
    program = std::move(*checked);
  }

  const MergeFinding& merge() const { return program.stages.front().merge; }

  /// `scan: add n, maximum s.a[]`, or the obstacle and the text from its place on.
  std::string finding() const {
    if (const auto* obstacle = std::get_if<MergeObstacle>(&merge()))
      return fmt::format("serial: {} @ {}", obstacle->reason,
                         obstacle->location.file->text().substr(obstacle->location.offset, 30));
    const FoundMerge& found = std::get<FoundMerge>(merge());
    constexpr const char* names[] = {"add", "or", "and", "xor", "min", "max", "sum"};
    std::vector<std::string> places;
    for (const Accumulator& each : found.accumulators) {
      std::string text = fmt::format("{}{} {}", each.compares_unsigned ? "unsigned " : "",
                                     names[static_cast<int>(each.operation)],
                                     definition_of(program, 0).state[each.variable].name);
      for (const PathStep& step : each.path)
        text += !step.member.empty() ? "." + step.member
                : step.index         ? fmt::format("[{}]", *step.index)
                                     : "[]";
      places.push_back(text);
    }
    return fmt::format("{}: {}", found.is_scan ? "scan" : "merged", fmt::join(places, ", "));
  }

  std::string counting_body() const {
    std::string text;
    for (const Snippet& piece : std::get<FoundMerge>(merge()).counting_body)
      text += piece.text + "\n";
    return text;
  }

  Diagnostics diagnostics;
  Program program;
};

using Cases = std::vector<std::pair<std::string, std::string>>;

void check_findings(const Cases& cases) {
  for (const auto& each : cases) {
    INFO(each.first);
    CHECK(Analysed(each.first).finding() == each.second);
  }
}

void check_obstacles(const Cases& cases) {
  for (const auto& each : cases) {
    const std::string finding = Analysed(each.first).finding();
    INFO(each.first, " gives ", finding);
    CHECK((finding.starts_with("serial: ") && finding.find(each.second) != std::string::npos));
  }
}

} // namespace

TEST_CASE("accumulations are found in all their spellings") {
  check_findings({
      {"state(long n = 7) n++; --n; n += x; n -= 2; n = n + x - 1; n = x + n; COUNT(n);", "merged: add n"},
      {"state(unsigned char n) n += x; n = (unsigned char)(n + line.len);", "merged: add n"},
      {"state(long a, b, c; bool e, f) a |= x; b = x & b; c ^= x; e |= x; f ^= x > 0;",
       "merged: or a, and b, xor c, or e, xor f"},
      {"state(long a, b, c, e) if (x < a) a = x; if (b < x) { b = x; } c = MAX(c, x); e = x <= e ? x : e;",
       "merged: min a, max b, max c, min e"},
      {"state(double a, b) if (fabs(d) > a) a = fabs(d); b = x < b ? x : b;", "merged: max a, min b"},
      {"state(long a; int b) if (line.len > a) a = line.len; if ((int)line.len > b) b = line.len;",
       "merged: unsigned max a, max b"},
      {"state(short a) if (line.data[0] > a) a = line.data[0];", "merged: max a"},
      {"state(long a[4][2]) a[x & 3][0]++; if (x > a[x & 3][1]) a[x & 3][1] = x;",
       "merged: add a[][0], max a[][1]"},
      {"state(long a[4]) a[0]++; a[1]++; a[x & 3] += 2;", "merged: add a[]"},
      {"state(long[] a) @start skc_resize(a, 8); @item a.data[x % a.len]++; *(a.data + 1) += x;",
       "merged: add a[]"},
      {"state(struct stats s = {.limit = 9}) if (x < s.limit) s.count++; if (d > s.most) s.most = d; "
       "skc_sum_add(&s.sum, d);",
       "merged: add s.count, max s.most, sum s.sum"},
      {"state(struct stats[] a) @start skc_resize(a, 4); @item struct stats *p = &a.data[x & 3]; p->count++; "
       "skc_sum_add(&p->sum, d);",
       "merged: add a[].count, sum a[].sum"},
      {"state(long n, table[2] = {4, 5}) n += first(table) + table[x & 1]; y = table[0];", "merged: add n"},
      {"state(long n) local(char[] b) skc_copy(b, line); n += strlen(b.data) + !!isalpha(x); usleep(1);",
       "merged: add n"},
      {"state(long n) n++; @end fprintf(stderr, \"%ld\", n);", "merged: add n"},
      {"key(line) state(long n = line.len) n += x; skc_drop();", "merged: add n"},
      {"key(line) skc_drop();", "merged: "},
  });
}

TEST_CASE("state that saturates or is rounded stays serial") {
  check_obstacles({
      {"state(double t) t += d;",
       "floating point, where rounding depends on the order; an skc_sum is exact @ t += d"},
      {"state(long n) n += d;", "floating point"},
      {"state(long n) n = n + 0.5 + x;", "floating point"},
      {"state(bool b) b += x;", "bool 'b'"},
      {"state(bool b) b--;", "bool 'b'"},
      {"state(bool b) b ^= x;", "bool 'b'"},
      {"state(long n) n = (char)(n + x);", "other than by accumulating"},
      {"state(long n) n = x - n;", "other than by accumulating"},
      {"state(long n) n = (n + x) % 7;", "other than by accumulating"},
      {"state(long n) n = (n | 1) + x;", "other than by accumulating"},
      {"state(long n) n *= x;", "other than by accumulating @ n *= x"},
      {"state(long n) n += n;", "depends on 'n'"},
      {"state(long n) if (n < 100) n += x;", "depends on 'n', which it reads here @ n < 100"},
      {"state(long n) n++; n |= x;", "two different ways @ n |= x"},
      {"state(long a[2]) a[0]++; a[x & 1] ^= x;", "two different ways"},
      {"state(long m) if (x > m) m = x; if (line.len > m) m = line.len;", "two different ways"},
      {"state(int m) if (x > m) m = x;", "may not hold exactly"},
      {"state(unsigned char m) if (line.data[0] < m) m = line.data[0];", "may not hold exactly"},
      {"state(float m) if (d > m) m = d;", "may not hold exactly"},
      {"state(long m) if (d > m) m = d;", "may not hold exactly"},
      {"state(double m) if (d <= m) m = d;", "tie or a NaN"},
      {"state(double m) m = MAX(m, d);", "tie or a NaN"},
      {"state(long m) if (x > m) m = x + 1;", "other than by accumulating"},
      {"state(long m) if (x++ > m) m = x++;", "other than by accumulating"},
      {"state(long m, at) if (x > m) { m = x; at = line.len; }", "other than by accumulating"},
      {"state(long a, b) if (x < a) a = x; else if (x > b) b = x;", "other than by accumulating"},
      {"state(struct stats s) s.bits += x;", "bit-field"},
      {"state(volatile long n) n++;", "volatile"},
      {"state(union either u) u.l++; u.c++;", "other than by accumulating"},
  });
}

TEST_CASE("state that escapes or changes its shape stays serial") {
  check_obstacles({
      {"state(long n) bump(&n);", "other than by accumulating @ bump"},
      {"state(long n) n++; bump(&n);", "pointer"},
      {"state(long n) n++; y = first(&n);", "pointer"},
      {"state(long a, b) long *p = &a; if (x) p = &b; a++; *p = 0;", "pointer"},
      {"state(long n) long *p = &n; *p = x;", "other than by accumulating"},
      {"state(long n) n++; *(char *)&n = 0;", "pointer"},
      {"state(long n; long *p = &n) n++; y = *p;", "share memory"},
      {"state(long[] a, b) @start skc_resize(a, 1); b = a; @item a.data[0]++; y = b.data[0];",
       "share memory"},
      {"state(struct two t) @start skc_resize(t.a, 1); t.b = t.a; @item t.a.data[0]++; t.b.data[0] |= x;",
       "share memory"},
      {"state(long[] a) skc_push(a, x); a.data[0]++;", "pointer"},
      {"state(long[] a) skc_push(a, x);", "other than by accumulating"},
      {"state(long[] a) a.len++;", "length"},
      {"state(long a[4]) a[x & 3]++; memset(a, 0, 8);", "pointer"},
      {"state(long a[4]) a[a[0] & 3]++;", "depends on 'a'"},
  });
}

TEST_CASE("a stage with an effect, or a start that cannot be repeated, stays serial") {
  check_obstacles({
      {"state(long n) n++; global = x;", "writes the global 'global'"},
      {"threadsafe state(long n) n++; global = x;", "writes the global 'global'"},
      {"state(long n) n += rand();", "rand"},
      {"state(long n) n += unseen(x);", "'unseen'"},
      {"state(long n) n++; @end y = unseen(n);", "'unseen'"},
      {"state(long n) n++; unlink(line.data);", "'unlink', which may have an effect @ unlink"},
      {"state(long n) n++; fputs(line.data, stderr);", "'fputs'"},
      {"state(long n) @start fputs(\"hello\", stderr); @item n++;", "when it starts"},
      {"state(long n = time(0)) n++;", "'time' when it starts"},
      {"state(skc_sum s) @start skc_sum_add(&s, 1); @item skc_sum_add(&s, d);", "skc_sum when it starts"},
      {"state(long n) @start skc_emit(); @item n++;", "emits in @start"},
      {"state(long n) local(long seen) n += ++seen;", "local 'seen'"},
      {"state(int unused) y = x;", "does not use the state"},
      {"key(line) state(long n) n++; skc_close();", "skc_close"},
      {"key(line) state(long n) y = ++n;", "for the key"},
      {"state(long n)\n#ifdef __clang__\nn++;\n#else\nn = x;\n#endif", "#if"},
  });
}

TEST_CASE("a scan is refused if an accumulation depends on the state, or on what cannot be done twice") {
  check_obstacles({
      {"state(long n, m) m += ++n;", "depends on 'n'"},
      {"state(long n, m) long k = n; n++; m += k;", "depends on 'n'"},
      {"state(long n) if (n > 9) skc_drop(); n++;", "depends on 'n'"},
      {"state(long n) if (n > 9) skc_fail(\"no\"); n++;", "depends on 'n'"},
      {"state(long n) check(n); n++;", "depends on 'n'"},
      {"state(long n) for (int i = 0; i < 3; i++) { n += x; x = n; }", "depends on 'n'"},
      {"state(long n) for (int i = 0; i < 3; i++) { n++; if (n == 5) break; }", "depends on 'n'"},
      {"state(long n) long k, *p = &k; *p = n; n += k;", "depends on 'n'"},
      {"state(long n) long k; halve(n, &k); n += k;", "depends on 'n'"},
      {"state(long n) skc_printf(text, \"%ld\", n); n += text.len;", "depends on 'n'"},
      {"state(long n) text = line; text.data[0] = n; n += line.data[0];", "depends on 'n'"},
      {"state(long n) line.data[0]++; n += line.data[0]; y = n;", "changes an array"},
      {"state(long n) n += clock(); y = n;", "cannot be repeated"},
      {"state(long n) skc_push(text, 'a'); skc_emit(); n += text.len; y = n;", "sends an item"},
      {"state(long n) if (x) goto on; n++; on: y = n;", "goto"},
      {"state(long n) BOTH();", "depends on 'n'"},
  });
}

TEST_CASE("a scan's counting body is a stage that merges and sends nothing") {
  for (const auto& each : Cases{
           {"state(long n) ", "skc_printf(text, \"%ld %s\", ++n, line.data); usleep(1);"},
           {"state(long n) ", "skc_printf(text, \"%ld\", n); n += strlen(line.data); line.data[0] = n;"},
           {"state(long n) ",
            "for (size_t i = 0; i < line.len; i++) { n += line.data[i]; skc_push(text, n); skc_emit(); }"},
           {"state(long n) ",
            "char *end; long v = strtol(line.data, &end, 10); if (*end) exit(n); y = n += v;"},
           {"state(skc_sum s) ", "skc_sum_add(&s, d); y = skc_sum_value(&s);"},
       }) {
    INFO(each.second);
    const Analysed scan(each.first + each.second);
    REQUIRE_MESSAGE(scan.finding().starts_with("scan: "), scan.finding());
    const Analysed counting(each.first + scan.counting_body());
    CHECK(counting.finding() == "merged" + scan.finding().substr(4));
    CHECK(scan.program.definitions[0].item_sends);
    CHECK_FALSE(counting.program.definitions[0].item_sends);
    for (const char* absent : {"usleep", "exit", "text", "line.data[0]"})
      CHECK(scan.counting_body().find(absent) == std::string::npos);
  }
}

TEST_CASE("a scan's counting body leaves the state that the real body does") {
  const std::vector<std::string> bodies = {
      "y = ++n;",
      "n += x; x = n; y = x;",
      "if (x % 3 == 0) skc_drop(); y = n++; if (y % 2) skc_drop();",
      "if (x < 0) return; COUNT(n); y = twice(n) + a[1]++;",
      "if (x != 0 && ++n > 9) skc_drop();",
      "y = x > 3 || (m -= x) > 0 ? 1 : 2;",
      "y = x & 1 ? n++ : (m += 2);",
      ("typedef long T; T k = twice(x), h; halve(k + 3, &h); check(h); assert(k != 1); "
       "n += k * 999 / (h - 1000); y = n;"),
      "long k = x; __typeof__(k) j = 2; n += j; y = n + k;",
      ("long k = 0; for (int i = 0; i < 9; i++) { if (i == x) break; if (i & 1) continue; "
       "n += k; y += n; k += i; skc_emit(); }"),
      "int i = 0; do { a[i] ^= x; for (int j = 0; j < 5; j++) if (j == a[i]) break; } while (++i < 4);",
      "while (x > 0) { long *p = &a[x-- & 3]; y += ++*p; }",
      ("switch (x & 3) { case 0: n++; break; case 1: skc_drop(); default: m--; } "
       "if (x > a[0]) a[0] = x; y = n + m;"),
  };
  std::string code = R"(#include <assert.h>
#include <string.h>
#define COUNT(c) do { (c)++; } while (0)
#define skc_drop() ({ return; })
#define skc_emit() (void)0
static long twice(long v) { return 2 * v; }
static void halve(long v, long *half) { *half = v / 2; }
static void check(long v) { assert(v != 1000); }
struct state { long n_, m_, a_[4]; };
#define n s->n_
#define m s->m_
#define a s->a_
#define SAME(real, counting) { struct state r = {0}, c = {0}, zero = {0}; \
  for (long i = 0; i < 200; i++) { real(&r, i * 7 % 23 - 5); counting(&c, i * 7 % 23 - 5); assert(!memcmp(&r, &c, sizeof r)); } \
  assert(memcmp(&r, &zero, sizeof r)); }
)";
  std::string calls;
  for (std::size_t i = 0; i < bodies.size(); ++i) {
    const Analysed scan("state(long n, m, a[4]) " + bodies[i]);
    REQUIRE_MESSAGE(scan.finding().starts_with("scan: "), bodies[i], " gives ", scan.finding());
    code += fmt::format("void real_{0}(struct state *s, long x) {{ long y = 0; {1} }}\n"
                        "void counting_{0}(struct state *s, long x) {{ {2} }}\n",
                        i, bodies[i], scan.counting_body());
    calls += fmt::format("SAME(real_{0}, counting_{0})\n", i);
  }
  const TemporaryPath folder = TemporaryPath::folder();
  const std::string source = folder.path() / "scans.c";
  const std::string executable = folder.path() / "scans";
  write_whole(source, code + "int main(void) {\n" + calls + "}\n");
  for (const Words& command : {Words{"cc", source, "-o", executable}, Words{executable}}) {
    const ToolResult result = run_tools({command}, folder.path()).front();
    REQUIRE_MESSAGE(result.succeeded, result.errors);
  }
}

TEST_CASE("a key's parts and the facts about a stage are recorded") {
  const Analysed keyed(
      "key(-x, line) state(char *name) if (x) skc_drop(); else { skc_close(); skc_fail(\"no\"); }");
  const CheckedDefinition& checked = keyed.program.definitions[0];
  REQUIRE(checked.key.size() == 2);
  CHECK((checked.key[0].is_reversed && !checked.key[1].is_reversed));
  CHECK(keyed.program.types[checked.key[1].type].spelling == "char[]");
  CHECK((checked.closes && checked.state_has_pointers && !checked.item_sends));
  CHECK_FALSE(keyed.program.stages[0].must_keep_order);
  CHECK(Analysed("key(x) if (x) return; skc_drop();").program.definitions[0].item_sends);
  CHECK(Analysed("key(x) global++;").program.stages[0].must_keep_order);
}

TEST_CASE("a key and a merge are part of the fingerprint") {
  std::set<std::string> fingerprints;
  for (const char* rest :
       {"state(long n) n++;", "key(x) state(long n) n++;", "key(-x) state(long n) n++;",
        "key(x, d) state(long n) n++;", "key(d, x) state(long n) n++;",
        "state(long n) n++; @merge n += skc_later.n;", "state(long n) n++; @merge n |= skc_later.n;"})
    CHECK(fingerprints.insert(Analysed(rest).program.stages[0].fingerprint).second);
}
