"""Memory and generated code grow in proportion to an item's size, a body's length and a record's ports."""

import re
import unittest

import support

MIB = 1 << 20


def emitted(text):
    folder = support.new_folder()
    (folder / "p.p3l").write_text(text)
    support.skc("emit", folder / "p.p3l", "-o", folder, "--name", "p").succeeded()
    return folder / "p_stages.c"


def gcc(source, *flags):
    return support.run("gcc", f"-I{support.BUILD}/include", *flags, source).succeeded().text


def wide_program(ports):
    """Each port of the first stage outgrows its first block, and the second stage grows it again."""
    arrays = ", ".join(f"char[] p{i}" for i in range(ports))
    filling = "".join(f"skc_append(p{i}, t.data, t.len); skc_push(p{i}, 'a' + {i % 26});\n" for i in range(ports))
    return (
        f"Fill = seq in(char[] t) out({arrays})\n{filling}endseq\n"
        f"Mark = seq inout({arrays}) p{ports - 2} = p{ports - 1}; skc_push(p{ports - 1}, '!'); endseq\n"
        "Fill | Mark\n"
    )


class Growth(support.TestCase):
    def test_an_array_of_texts_takes_little_more_than_its_headers_and_bytes(self):
        program = support.build(
            "import text\n"
            "Peak = seq in(char[][] fields) out(long kibibytes)\n"
            '  FILE *status = fopen("/proc/self/status", "r");\n'
            "  char line[256];\n"
            '  while (fgets(line, sizeof line, status)) sscanf(line, "VmHWM: %ld", &kibibytes);\n'
            "  fclose(status);\n"
            "endseq\n"
            "Fields(',') | Peak\n",
            form="sequential",
        )
        # Just before and just after the array's capacity doubles.
        for fields in (2_600_000, 2_700_000):
            peak = int(support.run(program, self.write("in.txt", "1," * fields)).succeeded().text) << 10
            # A header, a byte and a terminator for each field, and its two bytes in the line.
            needed = fields * (24 + 2 + 2)
            self.assertGreater(peak, needed)
            self.assertLess(peak, needed + 30 * MIB)

    def test_a_view_of_an_outgrown_block_stays_whole(self):
        program = support.build(
            "S = seq out(long wrong)\n"
            "  SKC_ARRAY(long) all = {0}, view = {0}, other = {0};\n"
            "  for (long i = 0; i < 3000000; i++) {\n"
            "    skc_push(all, i);\n"
            "    skc_push(other, -i);\n"
            "    if (i == 400000) view = all;\n"
            "  }\n"
            "  skc_append(all, all.data, all.len);\n"
            "  for (size_t i = 0; i < view.len; i++) wrong += view.data[i] != (long)i;\n"
            "  for (size_t i = 0; i < 6000000; i++) wrong += all.data[i] != -other.data[i % 3000000];\n"
            "  skc_emit();\n"
            "endseq\nS\n"
        )
        self.assertEqual(support.run(program).succeeded().text, "0\n")

    def test_array_operations_add_no_variables_that_escape(self):
        def escaping(lines):
            line = 'skc_push(u, t.data[0]); skc_push(v, t); skc_printf(u, "%d", 1); skc_resize(u, t.len);\n'
            source = emitted(f"S = seq in(char[] t) out(char[] u, char[][] v)\n{line * lines}endseq\nS\n")
            dump = gcc(source, "-O1", "-S", "-o", source.with_suffix(".s"), "-fdump-tree-alias=stdout")
            return max(len(names.split()) for names in re.findall(r"^ESCAPED = \{(.*)\}", dump, re.MULTILINE))

        self.assertEqual(escaping(12), escaping(4))

    def test_code_for_a_wide_record_is_in_proportion_to_its_ports(self):
        def size(ports):
            return len(gcc(emitted(wide_program(ports)), "-E", "-P"))

        self.assertLess(size(200), 5 * size(40))

    def test_every_array_of_a_wide_record_is_a_value_of_its_own(self):
        ports, lines = 19, ["x", "y" * 300]
        expected = ",".join(f"p{i}" for i in range(ports)) + "\n"
        for line in lines:
            values = [line + chr(ord("a") + i) for i in range(ports)]
            expected += ",".join([*values[:-2], values[-1], values[-1] + "!"]) + "\n"
        program = support.build(wide_program(ports), form="sequential")
        result = support.run(program, "--out", "csv", input="\n".join(lines))
        self.assertEqual(result.succeeded().text, expected)


if __name__ == "__main__":
    unittest.main()
