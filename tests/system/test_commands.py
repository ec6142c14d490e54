"""skc's command line, its use of the C compiler, and the files that it writes."""

import os
import re
import shutil
import signal
import unittest

import support

ADD = "Add = seq inout(long n) n += STEP; endseq\nAdd\n"
COPY = "Copy = seq inout(long n) endseq\nCopy\n"


class Case(support.TestCase):
    def skc(self, *arguments, **options):
        return support.skc(*arguments, cwd=self.folder, **options)

    def script(self, name, body):
        path = self.write(name, f"#!/bin/sh\n{body}\n")
        path.chmod(0o755)
        return path

    def output_of(self, program, text="1\n"):
        return support.run(self.folder / program, input=text).succeeded().text


class CommandLine(Case):
    def test_a_source_that_cannot_be_taken(self):
        self.write("binary.p3l", b"\x7fELF\0\0\0")
        self.assert_fails(self.skc("check", "binary.p3l"), 1, "binary.p3l", "[unreadable_source]")
        self.write("wide.p3l", COPY.replace("\nCopy", "\nfarm[64](farm[65](Copy))"))
        self.assert_fails(self.skc("check", "wide.p3l"), 1, "4160 threads", "[limit]")

    def test_help_names_every_option_and_version_is_one_line(self):
        table = (support.ROOT / "compiler/driver/launcher/option_table.cpp").read_text()
        options = re.findall(r'^      (?:\{|c_flag\()"(-[^"]+)"', table, re.MULTILINE)
        self.assertGreater(len(options), 30)
        for text in (self.skc("run", "--help").succeeded().text, (support.ROOT / "docs/commands.md").read_text()):
            self.assertEqual([option for option in options if option not in text], [])
        self.assertRegex(self.skc("--version").succeeded().text, r"\Askc \d+\.\d+\.\d+\n\Z")

    def test_wrong_calls_say_what_was_meant(self):
        self.write("p.p3l", COPY)
        for call, phrase in {
            "": "skc run",
            "biuld p.p3l": "did you mean 'build'",
            "run p.p3l --from normal": "did you mean '--form'",
            "run p.p3l --form=nromal": "did you mean 'normal'",
            "run p.p3l --march skylaek": "did you mean 'skylake'",
            "run p.p3l -j 4": "after '--'",
            "run p.p3l data.txt": "after '--'",
            "run p.p3l -o out": "after '--'",
            "run p.p3l --pes 0": "whole number",
            "run p.p3l --pes 4x": "whole number",
            "run p.p3l -Ofast": "-O3",
            "run p.p3l -Wp,-DX,-ffast-math": "-ffast-math is refused",
            "run p.p3l --sanitize=address --sanitize=thread": "together",
            "run absent.p3l": "absent.p3l",
            "run .": "folder",
            "check": "needs a program",
            "check p.p3l p.p3l": "second program",
            "check p.p3l -I": "needs a value",
            "check p.p3l --json": "'skc report'",
            "check p.p3l -- x": "after '--'",
            "check p.p3l -MP": "-MF",
            "build p.p3l": "-o",
            "report p.p3l --json --dot": "only one",
            "report p.p3l --json=1": "takes no value",
            "report p.p3l -e A": "not both",
        }.items():
            with self.subTest(call):
                result = self.skc(*call.split())
                self.assert_fails(result, 2, phrase)
                self.assertEqual(result.stdout, b"")

    def test_the_programs_flags_are_checked(self):
        self.write("hides.p3l", "param(long stats = 1)\n" + COPY)
        self.assert_fails(self.skc("check", "hides.p3l"), 0, "hides.p3l:1:12: warning", "[param_hides_flag]")
        self.assert_fails(self.skc("check", "hides.p3l", "-Werror"), 1, "hides.p3l:1:12: error")
        for flags, status in (("--size=3 --in lines", 0), ("--size=x", 1), ("--inn lines", 1)):
            self.write("p.p3l", f'param(long size = 1)\ndefaults("{flags}")\n' + COPY)
            self.assert_fails(self.skc("check", "p.p3l"), status, *(["p.p3l:2:", "[bad_defaults]"] * status))


class Tools(Case):
    def test_sources_objects_libraries_and_flags_reach_the_program(self):
        self.write("my headers/parts.h", "long one(void), ten(void), hundred(void);\n")
        for name, value in (("one", "ONE"), ("ten", 10), ("hundred", 100)):
            self.write(f"{name}.c", f"long {name}(void) {{ return {value}; }}\n")
        support.run("cc", "-c", "-fPIC", "ten.c", "hundred.c", cwd=self.folder).succeeded()
        support.run("ar", "rcs", "my headers/libhundred.a", "hundred.o", cwd=self.folder).succeeded()
        self.write("src/near.h", "#define STEP (one() + ten() + hundred() + FROM_CC)\n")
        self.write("src/p.p3l", 'link "hundred"\ncode\n#include <parts.h>\n#include "near.h"\nendcode\n' + ADD)
        flags = ["-I", "my headers", "-Lmy headers", "-DONE=1", "-MF", "p.d", "-MP", "-MT", "$(P)"]
        self.skc("src/p.p3l", "one.c", "ten.o", "-o", "p", *flags, env={"CC": "cc '-DFROM_CC=(500 * 2)'"}).succeeded()
        self.assertEqual(self.output_of("p"), "1112\n")
        rule = (self.folder / "p.d").read_text()
        self.assertTrue(rule.startswith("$(P): src/p.p3l \\\n"), rule)
        for name in (r"my\ headers/parts.h", "src/near.h", "one.c", "ten.o", r"my\ headers/libhundred.a"):
            self.assertIn(f"\n{name}:\n", rule)
        libraries = support.run("ldd", self.folder / "p").succeeded().text
        self.assertNotRegex(libraries, "LLVM|clang|skc|fmt")

    def test_a_c_file_may_use_what_only_gcc_has(self):
        self.write("step.c", "long step(void) { return (long)((_Float128)0x1p100 + 2 - 0x1p100); }\n")
        self.write("p.p3l", "code long step(void); endcode\n" + ADD)
        self.skc("build", "p.p3l", "step.c", "-DSTEP=step()", "-Werror", "-o", "p").succeeded()
        self.assertEqual(self.output_of("p"), "3\n")

    def test_a_quoted_include_finds_the_header_that_c_would(self):
        for number, folder in enumerate(("app", "mine", "vendor"), 1):
            self.write(f"{folder}/config.h", f"#pragma once\n#undef K\n#define K {number}\n"
                       f"typedef struct {{ long k; }} cell{number};\ntypedef SKC_ARRAY(cell{number}) cells{number};\n")
        stage = 'code\n#include "config.h"\nendcode\nGet = seq inout(long n) n = K; endseq\n'
        self.write("vendor/empty.p3l", "")
        self.write("vendor/get.p3l", stage)
        for name, source, expected in (
            ("app/beside_the_import.p3l", 'import "get.p3l"\nGet', "3\n"),
            ("app/beside_the_program.p3l", f'import "empty.p3l"\n{stage}Get', "1\n"),
            ("on_the_path.p3l", f'import "empty.p3l"\n{stage}Get', "2\n"),
        ):
            self.write(name, source)
            result = support.skc("run", name, "-Imine", "-Ivendor", input="0\n", cwd=self.folder)
            self.assertEqual((result.succeeded().text, result.stderr), (expected, ""), name)

    def test_faults_of_the_tools_say_what_to_do(self):
        self.write("p.p3l", COPY)
        self.write("out", "old")
        broken = self.script("broken", "echo out of order >&2; exit 1")
        for options, env, phrases in (
            ([], {"CC": "absent-cc"}, ["absent-cc", "set CC", "[missing_compiler]"]),
            ([], {"CXX": "absent-cxx"}, ["absent-cxx", "set CXX"]),
            ([], {"CC": str(broken)}, ["out of order", "[compiler_failed]"]),
            ([], {"TMPDIR": str(self.folder / "absent")}, ["set TMPDIR"]),
            (["-labsent"], {}, ["-labsent", "-L", "[link_failed]"]),
        ):
            with self.subTest(phrases[0]):
                self.assert_fails(self.skc("p.p3l", "-o", "out", *options, env=env), 1, *phrases)
                self.assertEqual((self.folder / "out").read_text(), "old")

    def test_a_lone_copy_of_skc_says_what_is_missing(self):
        self.write("p.p3l", COPY)
        (self.folder / "bin").mkdir()
        copy = shutil.copy(support.SKC, self.folder / "bin")
        self.assert_fails(support.run(copy, "check", self.folder / "p.p3l"), 1, "[broken_installation]")
        (self.folder / "link").symlink_to(support.SKC)
        support.run(self.folder / "link", "check", self.folder / "p.p3l").succeeded()

    def test_a_build_without_mpi_says_what_to_install(self):
        self.write("p.p3l", COPY)
        prefix = self.folder / "prefix"
        support.run("cmake", "--install", support.BUILD, "--prefix", prefix).succeeded()
        (prefix / "lib/skc/mpi_link_flags.txt").unlink(missing_ok=True)
        result = support.run(prefix / "bin/skc", "p.p3l", "--target=mpi", "-o", "p", cwd=self.folder)
        self.assert_fails(result, 1, "libopenmpi-dev", "[missing_mpi]")

    def test_an_unreadable_stdin_is_named(self):
        self.write("p.p3l", COPY)
        folder = os.open(self.folder, os.O_RDONLY)
        self.addCleanup(os.close, folder)
        self.assert_fails(self.skc("compare", "p.p3l", stdin=folder), 1, "stdin", "[unreadable_input]")

    def test_a_signal_leaves_no_file_and_no_compiler(self):
        self.write("p.p3l", COPY)
        scratch = support.new_folder()
        compiler = self.script("slow", 'touch "$TMPDIR/half.s"; echo $$ > new; mv new started; exec sleep 600')
        env = {"CC": str(compiler), "TMPDIR": str(scratch)}
        with support.started(support.SKC, "p.p3l", "-o", "p", cwd=self.folder, env=env) as process:
            support.wait_until((self.folder / "started").exists, "the compiler ran")
            process.terminate()
            self.assertEqual(process.wait(support.TIMEOUT), -signal.SIGTERM)
        self.assertEqual(os.listdir(scratch), [])
        self.assertEqual(sorted(os.listdir(self.folder)), ["p.p3l", "slow", "started"])
        self.assertRaises(ProcessLookupError, os.kill, int((self.folder / "started").read_text()), 0)


class Outputs(Case):
    def test_no_output_replaces_an_input(self):
        header = self.write("step.h", "#define STEP 1\n")
        program = self.write("p.p3l", 'code\n#include "step.h"\nendcode\n' + ADD)
        (self.folder / "alias").symlink_to(program)
        before = header.read_text(), program.read_text()
        for call in ("build p.p3l -o ./p.p3l", "report p.p3l -o alias", "check p.p3l -MF step.h"):
            self.assert_fails(self.skc(*call.split()), 2, "overwrite")
        self.assertEqual((header.read_text(), program.read_text()), before)

    def test_an_unwritable_output_is_named(self):
        self.write("p.p3l", COPY)
        self.assert_fails(self.skc("report", "p.p3l", "-o", "no/r"), 1, "no/r", "folder", "[unwritable_output]")
        self.assert_fails(self.skc("emit", "p.p3l", "-o", "p.p3l/sources"), 1, "p.p3l/sources")
        with open("/dev/full", "wb") as full:
            self.assert_fails(self.skc("report", "p.p3l", stdout=full), 1, "space")

    def test_sources_compile_without_warnings(self):
        programs = ("examples/mandelbrot", "examples/sales", "examples/digits/recognize", "tests/system/programs/ranks")
        for program in programs:
            self.skc("emit", support.ROOT / f"{program}.p3l", "-o", ".", "--for-build", "--name=p").succeeded()
            flags = ["-O2", "-march=native", "-Wall", "-Wextra", "-Werror", f"-I{support.BUILD}/include", "-c"]
            for compiler in ("gcc", "clang-19"):
                support.run(compiler, *flags, "@p.cflags", "p_stages.c", cwd=self.folder).succeeded()
                support.run(compiler, *flags, "-std=c++20", "p_network.cpp", cwd=self.folder).succeeded()

    def test_a_very_long_sum_is_checked(self):
        self.write("p.p3l", f"Sum = seq inout(long n) n = {'n+' * 50_000}1; endseq\nSum\n")
        self.assertEqual(self.skc("check", "p.p3l").succeeded().stderr, "")

    def test_a_port_named_like_a_macro_is_refused(self):
        self.write("p.p3l", "Stamp = seq inout(long unix) endseq\nStamp\n")
        self.assert_fails(self.skc("check", "p.p3l"), 1, "p.p3l:1:24: error: 'unix' is a macro")

    def test_sources_are_the_same_from_any_folder(self):
        for place in ("a", 'b "é"/deeper'):
            self.write(f"{place}/lib/add.p3l", "Add = seq inout(long n) n += 2; endseq\n")
            self.write(f"{place}/p.p3l", 'import "lib/add.p3l"\nfarm(Add) | Add\n')
        support.skc("emit", "p.p3l", "-o", "../one", cwd=self.folder / "a").succeeded()
        self.skc("emit", self.folder / 'b "é"/deeper/p.p3l', "-o", "two").succeeded()
        one, two = ({file.name: file.read_text() for file in (self.folder / out).iterdir()} for out in ("one", "two"))
        self.assertEqual(sorted(one), ["p_network.cpp", "p_stages.c"])
        self.assertEqual(one, two)
        self.assertIn('"lib/add.p3l"', one["p_stages.c"])


class Notes(support.TestCase):
    def test_an_end_that_sets_a_port_and_sends_nothing(self):
        stage = "Sum = seq in(long n) out(long total) state(long s = 0) s += n;\n@end total = s; %s endseq\nSum\n"
        noted = support.skc("check", self.write("p.p3l", stage % ""), "-Werror").succeeded()
        self.assertRegex(noted.stderr, r"p.p3l:2:6: note: this sets 'total'.*\[unsent_output\]")
        self.assertEqual(support.skc("check", self.write("p.p3l", stage % "skc_emit();")).stderr, "")


if __name__ == "__main__":
    unittest.main()
