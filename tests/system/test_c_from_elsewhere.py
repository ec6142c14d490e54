"""Existing C and C++, with the flags and pragmas that come with it."""

import json
import re
import unittest

import support

TWICE = "code\n  int twice(int n);\nendcode\nTwice = seq inout(int n) n = twice(n); endseq\nfarm(Twice)\n"

THUMBNAILS = """code
  #define STB_IMAGE_IMPLEMENTATION
  #define STB_IMAGE_WRITE_IMPLEMENTATION
  #include <stb/stb_image.h>
  #include <stb/stb_image_write.h>
  %s
  static void add(void *to, void *data, int size) {
    SKC_ARRAY(unsigned char) *png = to;
    skc_append(*png, (unsigned char *)data, size);
  }
endcode
Convert = seq in(char[] path, unsigned char[] data) out(unsigned char[] png)
  int w, h, n;
  unsigned char *pixels = stbi_load_from_memory(data.data, data.len, &w, &h, &n, 1);
  if (!pixels) skc_fail("%%s", stbi_failure_reason());
  stbi_write_png_to_func(add, &png, w, h, 1, pixels, 0);
  stbi_image_free(pixels);
endseq
farm(Convert)
"""


class Flags(support.TestCase):
    def output_of(self, source, *options, input="21\n"):
        self.write("p.p3l", source)
        support.skc("build", "p.p3l", "-o", "p", *options, cwd=self.folder).succeeded()
        return support.run(self.folder / "p", input=input)

    def test_the_usual_flags_reach_each_kind_of_file(self):
        self.write("a.c", "#pragma skc threadsafe version\nlong version(void) { return __STDC_VERSION__; }\n")
        self.write(
            "b.cc",
            '#include <string>\nextern "C" int back(void);\n'
            'extern "C" long year() { return std::stol(std::to_string(__cplusplus)) / 100 + back(); }\n',
        )
        result = self.output_of(
            "code\n long version(void), year(void);\n int back(void) { return 0; }\nendcode\n"
            "S = seq in(int n) out(long own, long c, long cxx)\n"
            "  own = __STDC_VERSION__; c = version(); cxx = year();\n"
            "  #ifndef __SSE4_2__\n  #error no instruction set\n  #endif\nendseq\nS\n",
            *"a.c b.cc -std=c99 -std=c++14 -Wall -Wextra -pedantic -Werror --march x86-64 -msse4.2 -fPIC -O2 -g3".split(),
        )
        self.assertEqual(result.succeeded().text, "own,c,cxx\n199901,199901,2014\n")

    def test_short_enums_leave_the_runtimes_own_alone(self):
        source = "code\n enum side { left, right };\nendcode\nS = seq inout(enum side s) out(long size) s = !s, size = sizeof s; endseq\nS\n"
        self.assertEqual(self.output_of(source, "-fshort-enums", input="left\n").succeeded().text, "s,size\nright,1\n")

    def test_a_header_has_the_same_types_in_c_and_cxx(self):
        source = "code\n struct none {};\n enum wide { LEAST = INT64_MIN };\nendcode\nS = seq inout(struct none e, enum wide w) endseq\nS\n"
        support.skc("emit", self.write("odd.p3l", source), "--library", "-o", self.folder).succeeded()
        host = self.write("host.c", '#include "odd.h"\n#include <assert.h>\nstatic_assert(sizeof(odd_in) == 8 && odd_LEAST < 0, "");\n')
        for language in ("c", "c++"):
            support.run("gcc", "-x", language, "-fsyntax-only", "-Wall", "-Wextra", "-Werror", f"-I{support.BUILD}/include", host).succeeded()

    def test_warning_flags_apply_to_the_users_text_alone(self):
        source = self.write("p.p3l", "import text; import stats\nS = seq inout(char[] line)\n  int n = 1; if (n < line.len) n++;\nendseq\nWords | S | Frequencies\n")
        self.assertEqual(support.skc("check", source).stderr, "")
        warnings = re.findall(r"(?m)^\S+:(\d+):\d+: warning: (.*)", support.skc("check", source, "-Wall", "-Wextra", "-Wconversion", "-pedantic").stderr)
        self.assertEqual([(line, text.split(":")[0]) for line, text in warnings], [("3", "comparison of integers of different signs")])
        self.assert_fails(support.skc("check", source, "-Werror=sign-compare"), 1, "error: comparison")
        self.assertIn("warning: comparison", support.skc("check", source, "-Wextra", "-Werror", "-Wno-error").succeeded().stderr)

    def test_a_flag_that_would_change_the_bytes_is_refused_with_the_reason(self):
        source = self.write("p.p3l", TWICE)
        for flag, reason in [("-ffast-math", "same bytes"), ("-Ofast", "same bytes"), ("-fno-wrapv", "overflow"), ("-m32", "layout"), ("-mno-sse", "registers")]:
            self.assert_fails(support.skc("check", source, flag), 2, f"{flag} is refused", reason)
        self.assert_fails(support.skc("check", source, "-std=c12"), 2, "names no standard")

    def test_an_exception_from_cxx_ends_the_run_after_the_earlier_results(self):
        self.write(
            "t.cpp",
            '#include <stdexcept>\nextern "C" int twice(int n) {\n'
            '  if (n == 3) throw std::runtime_error("three");\n  return 2 * n;\n}\n',
        )
        result = self.output_of(TWICE, "t.cpp", input="1\n2\n3\n4\n")
        self.assertEqual(result.text, "2\n4\n")
        self.assertNotEqual(result.status, 0)
        self.assertIn("three", result.stderr)
        self.assertIn("Twice", result.stderr)

    def test_openmp_is_heeded_or_named(self):
        source = (
            "code\n#ifdef _OPENMP\n#include <omp.h>\n#else\n#define omp_get_level() 0\n#endif\nendcode\n"
            "Level = seq inout(int n)\n  int level = 0;\n  #pragma omp parallel for reduction(max : level)\n"
            "  for (int i = 0; i < n; i++) level = omp_get_level();\n  n = level;\nendseq\nLevel\n"
        )
        self.assertEqual(self.output_of(source, "-fopenmp").text, "1\n")
        self.assertEqual(support.skc("check", self.folder / "p.p3l", "-fopenmp").stderr, "")
        checked = support.skc("check", self.folder / "p.p3l", "-Werror").succeeded()
        self.assertRegex(checked.stderr, r"p.p3l:10:\d+: note: OpenMP.*-fopenmp.*\[openmp_ignored\]")
        extra = self.write("t.c", '#define SIMD _Pragma("omp simd")\nint twice(int n) {\n  SIMD\n  for (int i = 0; i < 1; i++) n *= 2;\n  return n;\n}\n')
        self.assertRegex(support.skc("check", self.write("p.p3l", TWICE), extra).stderr, r"t.c:3:\d+: note: OpenMP")

    def test_openmp_is_named_in_cxx_and_beyond_simd(self):
        loop = "int twice(int n) {\n#pragma omp %s\n  for (int i = 0; i < 1; i++) n *= 2;\n  return n;\n}\n"
        program = self.write("p.p3l", TWICE)
        for name, pragma, flags, is_named in (
            ("t.cpp", "parallel for", [], True),
            ("t.cpp", "parallel for", ["-fopenmp"], False),
            ("t.cpp", "simd", ["-fopenmp-simd"], False),
            ("t.c", "parallel for", ["-fopenmp-simd"], True),
            ("t.c", "simd", ["-fopenmp-simd"], False),
        ):
            with self.subTest(name=name, pragma=pragma, flags=flags):
                said = support.skc("check", program, self.write(name, loop % pragma), *flags).succeeded().stderr
                self.assertEqual(f"{name}:2:9: note: OpenMP" in said, is_named)


class SingleHeaderLibraries(support.TestCase):
    def test_a_static_in_a_header_is_one_thing_in_all_files(self):
        self.write("count.h", "static inline long counted(long x) { static _Atomic long calls; calls++; return x; }\n")
        other = self.write("sub/other.c", '#include "../count.h"\nlong other(long x) { return counted(x); }\n')
        text = 'code\n#include "count.h"\nlong other(long);\n%s\nendcode\nS = seq inout(long x) x = other(x) + counted(x); endseq\nS\n'
        self.assertIn("'#pragma skc threadsafe calls'", support.skc("check", self.write("p.p3l", text % ""), other).stderr)
        for name in ("calls", "counted"):
            promised = self.write("p.p3l", text % f"#pragma skc threadsafe {name}")
            self.assertEqual(support.skc("check", promised, other).succeeded().stderr, "")

    def test_the_warning_gives_the_pragma_that_answers_it(self):
        warning = support.skc("check", self.write("p.p3l", THUMBNAILS % "")).succeeded().stderr
        self.assertIn("call chain: Convert -> stbi_load_from_memory ->", warning)
        pragma = re.search(r"'(#pragma skc threadsafe [^']*)'", warning)[1]
        source = self.write("p.p3l", THUMBNAILS % pragma)
        report = support.skc("report", source, "--json", "-Werror").succeeded()
        self.assertEqual(json.loads(report.text)["stages"][0]["parallelism"], "stateless")

    def test_code_that_tangles_all_its_pointers_is_still_checked(self):
        count = 400
        links = "".join(
            f"  n[{i}] = malloc(64); n[{i}]->a = n[k]->b; n[k]->b = n[{i}]; {{ struct node *p{i} = n[k]->a; p{i}->a = p{i}->b; }}\n"
            for i in range(count)
        )
        source = self.write(
            "p.p3l",
            "code\nstruct node { struct node *a, *b; int seen; };\nstatic struct node shared;\n"
            f"static void tangle(int k) {{\n  struct node *n[{count}] = {{&shared}};\n{links}  n[k]->a->seen++;\n}}\nendcode\n"
            "S = seq inout(int k) tangle(k); endseq\nfarm(S)\n",
        )
        self.assertIn("writes the global 'shared'", support.skc("check", source).succeeded().stderr)


if __name__ == "__main__":
    unittest.main()
