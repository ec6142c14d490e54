"""Depfiles and the cache follow every file that a build reads, whatever its name."""

import os
import shlex
import unittest

import support

COPY = "Copy = seq inout(long n) endseq\nCopy\n"
# skc must not think that the make which runs the tests will read its rule.
os.environ.pop("MAKELEVEL", None)


def including(names):
    return "code\n" + "".join(f'#include "{name}"\n' for name in names) + "endcode\n" + COPY


class Case(support.TestCase):
    def run_here(self, *command, **options):
        return support.run(*command, cwd=self.folder, **options)

    def skc(self, *arguments, **options):
        return self.run_here(support.SKC, *arguments, **options)

    def assert_follows(self, names, is_current):
        """`is_current` must hold, but not while any one of the files is new."""
        self.assertTrue(is_current())
        for name in names:
            before = (self.folder / name).stat()
            os.utime(self.folder / name, (2**32, 2**32))
            self.assertFalse(is_current(), name)
            os.utime(self.folder / name, ns=(before.st_atime_ns, before.st_mtime_ns))


class Names(Case):
    def make_is_content(self):
        result = self.run_here("make", "-rq")
        self.assertIn(result.status, (0, 1), result.stderr)
        return result.status == 0

    def ninja_is_content(self, folder="."):
        return "no work" in self.run_here("ninja", "-C", folder, "-n").succeeded().text

    def test_make(self):
        headers = [*(f"a{mark}b.h" for mark in " !#$%&'()*+,:;<=>?@[]^`{|}~é"), "=b.h", "~/b.h", "a[1].h", "a b/c:=d.h", "a\\ b.h"]
        for name in (*headers, "a1.h"):
            self.write(name, "")
        self.write("lr=1.p3l", including(headers))
        self.write("Makefile", "o\\ ut: ; touch '$@'\ninclude p.d\n")
        for options, env in ((["--depfile-for=make"], {}), ([], {"MAKELEVEL": "1"}), ([], {})):
            with self.subTest(options=options, env=env):
                self.skc("check", "lr=1.p3l", "-MF", "p.d", "-MQ", "o ut", "-MP", *options, env=env).succeeded()
                self.write("o ut", "")
                self.assert_follows(["lr=1.p3l", *headers], self.make_is_content)
        for name in headers:
            (self.folder / name).unlink()
        self.run_here("make", "-r").succeeded()

    def test_a_target_with_an_equals_sign_under_make(self):
        self.write("p.p3l", including([self.write("a.h", "").name]))
        recipe = f"{shlex.quote(str(support.SKC))} report p.p3l -o $@ -MF p.d"
        self.write("Makefile", f"OUT := lr=1\n$(OUT): ; {recipe}\n-include p.d\n")
        self.run_here("make", "-r").succeeded()
        self.assert_follows(["p.p3l", "a.h"], self.make_is_content)

    def test_ninja(self):
        headers = [f"a{mark}b.h" for mark in " #$%(:=[é"]
        for name in headers:
            self.write(name, "")
        self.write("lr=1.p3l", including(headers))
        command = f"{shlex.quote(str(support.SKC))} report $in -o $out -MF p.d"
        self.write("build.ninja", f"rule skc\n command = {command}\n depfile = p.d\nbuild o=1%: skc lr=1.p3l\n")
        self.run_here("ninja").succeeded()
        self.assert_follows(headers, self.ninja_is_content)

    def test_cmake(self):
        headers = [f"a{mark}b/c.h" for mark in " %:=["]
        for name in headers:
            self.write(name, "")
        self.write("p.p3l", including(headers))
        self.write("CMakeLists.txt", f"""cmake_minimum_required(VERSION 3.21)
            project(odd NONE)
            add_custom_command(OUTPUT p_stages.c DEPFILE p.d VERBATIM
              COMMAND "{support.SKC}" emit "{self.folder}/p.p3l" -o . --for-build -MF p.d -MT p_stages.c)
            add_custom_target(generate ALL DEPENDS p_stages.c)""")
        self.run_here("cmake", "-G", "Ninja", "-B", "out").succeeded()
        self.run_here("ninja", "-C", "out").succeeded()
        self.assert_follows(headers, lambda: self.ninja_is_content("out"))

    def test_a_name_that_make_cannot_read_is_refused(self):
        for name, cause in (("a\nb", "line break"), ("a\\", "backslash"), ("a(b)", "archive")):
            self.write(name, "")
            self.write("p.p3l", COPY)
            result = self.skc("check", "p.p3l", "--flags-from", name, "-MF", "p.d", "--depfile-for=make")
            self.assert_fails(result, 1, cause, "rename")


class Files(Case):
    def listed(self):
        return set((self.folder / "p.d").read_text().split())

    def test_what_the_assembler_reads(self):
        self.write("p.p3l", r"""code
            #define EMBED(name, file) __asm__(".pushsection .rodata\n" #name ": .incbin \"" file "\"\n.popsection")
            EMBED(near, "near.bin");
            __asm__(".include \"outer.s\"");
            extern const char near[], far[];
            endcode
            Show = seq out(char[] text) skc_printf(text, "%c%c", near[0], far[0]); skc_emit(); endseq
            Show""")
        self.write("outer.s", '.pushsection .rodata\nfar: .incbin "far.bin"\n.popsection\n')
        self.write("data/far.bin", "x")
        for name, content, expected in (("near.bin", "a", "ax"), ("near.bin", "b", "bx"), ("data/far.bin", "y", "by")):
            self.write(name, content)
            self.assertEqual(self.skc("run", "p.p3l", "-Idata").succeeded().text, expected + "\n")
        self.skc("emit", "p.p3l", "-Idata", "-o", "out", "-MF", "p.d").succeeded()
        self.assertLessEqual({"near.bin", "outer.s", "data/far.bin"}, self.listed())

    def test_what_options_name(self):
        self.write("p.p3l", COPY.replace("endseq", "long one(void); n = one(); endseq"))
        self.write("one.c", "long one(void) { return 1; }")
        self.run_here("cc", "-c", "one.c").succeeded()
        self.run_here("ar", "rcT", "libthin.a", "one.o").succeeded()
        files = {"outer": "@inner", "inner": "-DA", "versions": "{ local: *; };", "exported": "{ one; };"}
        for name, content in files.items():
            self.write(name, content)
        options = ("libthin.a", "-Wl,--version-script=versions", "-Wl,--dynamic-list,exported", "-Wl,-Map=map")
        self.skc("build", "p.p3l", "-o", "p", "-MF", "p.d", *options, env={"CC": "cc @outer"}).succeeded()
        self.assertLessEqual({*files, "one.o"}, self.listed())
        self.assertNotIn("map", self.listed())


class TemporaryFolder(Case):
    def test_a_tool_that_runs_out_of_room(self):
        self.write("p.p3l", COPY)
        self.write("cc", "#!/bin/sh\necho 'cannot write a.o: No space left on device' >&2; exit 1").chmod(0o755)
        self.assert_fails(self.skc("p.p3l", "-o", "p", env={"CC": "./cc"}), 1, "is full", "TMPDIR")

    def test_a_folder_that_fills_at_each_step(self):
        if support.run("unshare", "-rm", "mount", "-t", "tmpfs", "none", self.folder).status != 0:
            self.skipTest("this user cannot mount a small folder")
        self.write("p.p3l", COPY)
        (self.folder / "small").mkdir()
        script = 'mount -t tmpfs -o size="$1" none small && TMPDIR=small exec "$0" p.p3l -o p'
        for size in ("4k", "32k", "200k"):
            result = self.run_here("unshare", "-rm", "sh", "-c", script, support.SKC, size)
            self.assert_fails(result, 1, "temporary folder 'small' is full", "TMPDIR")


if __name__ == "__main__":
    unittest.main()
