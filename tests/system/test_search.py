"""The fast ways to search give what regexec gives, line by line. SKC_PATTERNS=5000 tries more random patterns."""

import json
import os
import random
import re
import unittest

import support

FILTER = """
import text
param(const char *wanted = "")
%s(wanted)
"""
BY_REGEXEC = """
import text
param(const char *wanted = "")
Slow = seq local(struct p3l_pattern regex) threadsafe
  @start p3l_pattern_start(&regex, wanted, REG_NOSUB);
  @item if (!p3l_pattern_search(&regex, p3l_line_kind(line.data, line.len), line.data, 0, line.len, &(regmatch_t){0})) skc_drop();
  @end p3l_pattern_end(&regex);
endseq
Slow
"""
# With --lying it keeps lines that it has promised to drop, which shows whether it is given them.
OWN_STAGE = """
param(bool lying = false)
Where = seq in(char[] line) out(long number, long length)
  @start
    skc_search *search = skc_search_for_text("needle", 6);
    skc_skip_lines_without(search);
    skc_search_free(search);
  @item
    if (!lying && !strstr(line.data, "needle")) skc_drop();
    number = skc_input.line;
    length = line.len;
endseq
Where
"""
ATOMS = (*"aabbc1 _-é日..", "[ab]", "[^a]", "[a-c1]", "[é1]", "[]a]", "[[:alpha:]]", "[^[:space:]]", r"\w", r"\W", r"\s", r"\.", "ab", "\r")
ASSERTIONS = ("^", "$", r"\b", r"\<", r"\>", r"\B", r"\`", r"\'")
REPEATS = ("*", "+", "?", "{2}", "{1,3}", "{,2}", "{2,}", "+?", "{0}")


def random_pattern(generator, depth=0):
    def piece():
        kind = generator.random()
        if kind < 0.15:
            return generator.choice(ASSERTIONS)
        atom = f"({random_pattern(generator, depth + 1)})" if kind < 0.27 and depth < 2 else generator.choice(ATOMS)
        return atom + (generator.choice(REPEATS) if generator.random() < 0.25 else "")

    branches = generator.choice((1, 1, 1, 2, 3))
    return "|".join("".join(piece() for _ in range(generator.randint(1 - depth // 2, 5))) for _ in range(branches))


def odd_lines(generator):
    """Enough to be worth an automaton, and short, since regexec can take quadratic time."""
    pieces = [*(c.encode() for c in "aaabbbc1  _-.]é日"), b"\0", b"\r", b"\xe9", b"\xc3", b"\xa9"]
    lines = [b"".join(generator.choices(pieces[: generator.choice((14, 16, None))], k=generator.randint(0, 9))) for _ in range(1500)]
    return (b"=" * 15 + b"\n") * 4000 + b"".join(line + generator.choice((b"\n", b"\n", b"\r\n")) for line in lines) + b"ab"


class Search(support.TestCase):
    def test_grep_agrees_with_regexec(self):
        generator = random.Random(int(os.environ.get("SKC_SEED", 1)))
        data = self.write("lines", odd_lines(generator))
        fast, slow = support.build(FILTER % "Grep", "-Werror"), support.build(BY_REGEXEC)
        chosen = ["ab", "a$", "^$", "^.{3}$", r"\<ab\>", r"(a|b)\1", "é+b", "a\nc1", "[^a]$", r"é\b", "x*"]
        for pattern in chosen + [random_pattern(generator) for _ in range(int(os.environ.get("SKC_PATTERNS", 40)))]:
            for locale in ("C", "C.UTF-8"):
                with self.subTest(pattern=pattern, locale=locale):
                    actual, expected = (support.run(p, f"--wanted={pattern}", data, env={"LC_ALL": locale}) for p in (fast, slow))
                    self.assertEqual(actual.status, expected.status)
                    self.assert_same_bytes(actual.stdout, expected.stdout)

    def test_a_repeated_group_keeps_its_anchors(self):
        lines = ["1,23", "123", "1,2,3", "1,2,3,4", "a", "aa", "ab", "ab cd", "abc", "a a a", ""]
        patterns = ("^([0-9]+(,|$)){3}", "(a$){2}", "(^a){2}", r"(a\b){2}", r"(\w+\b ?){2,}", "^([a-z]+( |$)){1,2}$", "^(^a)+$", "^((a|^b){1}c?){2}$")
        program = support.build(FILTER % "Grep", "-Werror")
        for pattern in patterns:
            for copies in (1, 3000):
                result = support.run(program, f"--wanted={pattern}", input="".join(line + "\n" for line in lines) * copies)
                self.assertTrue(result.succeeded().text.splitlines() == [line for line in lines if re.search(pattern, line)] * copies, pattern)

    def test_contains_finds_a_text_wherever_it_lies(self):
        generator = random.Random(2)
        lines = ["".join(generator.choices("ab", k=generator.choice((0, 5, 12, 70, 3000)))) for _ in range(2000)]
        lines += ["a" * 100_000, "a" * 100_000 + "b", "x\0needle", "needle"]
        text = "".join(line + generator.choice(("\n", "\r\n")) for line in lines[:-1]) + lines[-1]
        data, program = self.write("lines", text), support.build(FILTER % "Contains", "-Werror")
        for wanted in ("", "b", "abbabaabbbaab", "a" * 70, "a" * 500 + "b", "needle", "b\r", "a\nb", "absent"):
            expected = "".join(line + "\n" for line in lines if wanted in line).encode()
            for arguments in ([data], [data, "-j", 3, "--max-memory", "64K"], []):
                with self.subTest(wanted=wanted[:20], arguments=arguments):
                    result = support.run(program, f"--wanted={wanted}", *arguments, input="" if arguments else text)
                    self.assert_same_bytes(result.succeeded().stdout, expected)

    def test_any_first_stage_can_have_lines_skipped(self):
        lines = [f"{'hay ' * (n * n % 700)}{'needle' * (n % 97 < 2)}" for n in range(1, 3001)]
        data, profile = self.write("lines", "\n".join(lines) + "\n"), self.folder / "profile.json"
        found = "number,length\n" + "".join(f"{n},{len(line)}\n" for n, line in enumerate(lines, 1) if "needle" in line)
        program = support.build(OWN_STAGE, "-Werror")
        self.assertEqual(support.run(program, data, "--profile", profile).succeeded().text, found)
        self.assertEqual(json.loads(profile.read_text())["stages"][0]["items_in"], len(lines))
        self.assertLess(support.run(program, data, "--lying").succeeded().text.count("\n"), len(lines) / 10)
        sequential = support.build(OWN_STAGE, form="sequential")
        self.assertEqual(support.run(sequential, data, "--lying").succeeded().text.count("\n"), len(lines) + 1)

    def test_a_filter_that_is_not_first_sees_what_the_stage_before_it_sends(self):
        program = support.build('import text\nLower | Contains("needle")')
        self.assertEqual(support.run(program, input="hay\n" * 50_000 + "NEEDLE\n").succeeded().text, "needle\n")


if __name__ == "__main__":
    unittest.main()
