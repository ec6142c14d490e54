"""Properties of the generated C that no run of a program shows."""

import re
import unittest

import support

BODIES = support.ROOT / "tests/programs/bodies"


def emitted(program):
    folder = support.new_folder()
    support.skc("emit", program, "-o", folder, "--name", "p").succeeded()
    return folder / "p_stages.c"


def program_of(text, **other_files):
    folder = support.new_folder()
    for name, content in other_files.items():
        (folder / name).write_text(content)
    (folder / "p.p3l").write_text(text)
    return folder / "p.p3l"


class GeneratedCode(support.TestCase):
    def test_every_kind_of_function_compiles_without_a_warning(self):
        flags = ["-fsyntax-only", "-Wall", "-Wextra", "-Werror", f"-I{support.BUILD}/include"]
        for name in ("section_order", "leaving_a_body", "padding_in_raw_output"):
            source = emitted(BODIES / f"{name}.p3l")
            for compiler in ("gcc", "clang-19"):
                with self.subTest(name=name, compiler=compiler):
                    support.run(compiler, *flags, source).succeeded()

    def test_unlocked_stdio_is_found_in_code_and_not_in_words(self):
        def is_found(body):
            text = f'code\n#include "put.h"\nendcode\nS = seq in(char[] line)\n{body}\nendseq\nS\n'
            source = emitted(program_of(text, **{"put.h": "#define PUT(c) putchar_unlocked(c)\n"})).read_text()
            return re.search(r"skc_init, \d, \d, (\d)", source)[1] == "1"

        self.assertTrue(is_found("PUT(line.data[0]);"))
        self.assertFalse(is_found('int door_unlocked = puts("putc_unlocked"); // putc_unlocked'))


if __name__ == "__main__":
    unittest.main()
