"""`skc run` builds when it must, and only then."""

import contextlib
import os
import stat
import unittest

import support

PROGRAM = """import "add.p3l"
code
#include <step.h>
long offset(void);
endcode
param(long stats = 0)
Add
"""
COPY = "Copy = seq inout(long n) endseq\nCopy\n"


class RunCache(support.TestCase):
    def setUp(self):
        super().setUp()
        self.cache = self.folder / "cache/skc"
        self.set_compiler("")
        self.env = {"XDG_CACHE_HOME": str(self.cache.parent), "CC": str(self.folder / "cc"), "CXX": "c++"}

    def set_compiler(self, flags):
        script = f'#!/bin/sh\necho >> builds\nexec cc "$@" {flags}\n'
        self.write("cc", script).chmod(0o755)

    def set_library(self, folder, value):
        self.write("offset.c", f"long offset(void) {{ return {value}; }}\n")
        (self.folder / folder).mkdir(exist_ok=True)
        support.run("cc", "-c", "offset.c", cwd=self.folder).succeeded()
        support.run("ar", "rcs", f"{folder}/liboffset.a", "offset.o", cwd=self.folder).succeeded()

    def run_program(self, *arguments, **env):
        return support.skc("run", *arguments, input="0\n", cwd=self.folder, env={**self.env, **env})

    def builds(self):
        return len((self.folder / "builds").read_text())

    def entries(self):
        return sorted(path.name.split("-")[0] for path in self.cache.iterdir() if path.name != "locks")

    def test_every_kind_of_change_rebuilds_once(self):
        add = "Add = seq inout(long n) n += STEP + offset() + {}; endseq\n"
        self.write("p.p3l", PROGRAM)
        self.write("second/add.p3l", add.format(0))
        header = self.write("second/step.h", "#define STEP 1\n")
        self.set_library("second", 10)
        flags = ["p.p3l", "-Ifirst", "-Isecond", "-Lfirst", "-Lsecond", "-loffset"]

        def edit_header_unnoticeably():
            before = header.stat()
            header.write_text("#define STEP 2\n")
            os.utime(header, ns=(before.st_atime_ns, before.st_mtime_ns))

        changes = [
            (lambda: None, 11),
            (edit_header_unnoticeably, 12),
            (lambda: self.write("first/step.h", "#ifndef STEP\n#define STEP 3\n#endif\n"), 13),
            (lambda: self.write("second/add.p3l", add.format(100)), 113),
            (lambda: self.write("add.p3l", add.format(200)), 213),
            (lambda: self.set_library("second", 20), 223),
            (lambda: self.set_library("first", 30), 233),
            (lambda: self.set_compiler("-DSTEP=4"), 234),
            (lambda: flags.append("-g"), 234),
        ]
        for builds, (change, value) in enumerate(changes, 1):
            change()
            fresh, cached = self.run_program(*flags), self.run_program(*flags, "--", "-j", "2")
            self.assertEqual((fresh.text, cached.text, self.builds()), (f"{value}\n", f"{value}\n", builds), fresh)
            self.assertIn("[param_hides_flag]", fresh.stderr)
            self.assertEqual(cached.stderr, fresh.stderr)

    def test_simultaneous_runs_share_one_build_and_damage_is_mended(self):
        self.write("p.p3l", COPY)
        with contextlib.ExitStack() as stack:
            command = (support.SKC, "run", "p.p3l")
            runs = [stack.enter_context(support.started(*command, cwd=self.folder, env=self.env)) for _ in range(6)]
            for number, process in enumerate(runs):
                self.assertEqual(process.communicate(b"%d\n" % number, support.TIMEOUT), (b"%d\n" % number, b""))
        self.assertEqual(self.builds(), 1)
        os.truncate(next(self.cache.glob("p-*")), 1000)
        self.assertEqual(self.run_program("p.p3l").succeeded().text, "0\n")
        self.assertEqual(self.run_program("p.p3l", "--", "--absent").status, 2)

    def test_it_is_private_and_bounded(self):
        self.cache.mkdir(parents=True)
        self.cache.chmod(0o777)
        for name, last_use in (("old-0", 1), ("recent-0", 2)):
            self.write(f"cache/skc/{name}", bytes(6 << 20)).chmod(0o700)
            os.utime(self.cache / name, (last_use, 0))
        self.write("p.p3l", COPY)
        self.run_program("p.p3l", SKC_CACHE_MIB="12").succeeded()
        self.assertEqual(self.entries(), ["p", "recent"])
        self.assertEqual(stat.S_IMODE(self.cache.stat().st_mode), 0o700)

    def test_with_no_place_for_it_skc_says_so(self):
        blocked = str(self.write("p.p3l", COPY))
        result = self.run_program("p.p3l", XDG_CACHE_HOME=blocked, TMPDIR=blocked)
        self.assert_fails(result, 1, "set XDG_CACHE_HOME", "[unusable_cache]")


if __name__ == "__main__":
    unittest.main()
