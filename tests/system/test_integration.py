"""An installed skc, moved elsewhere, in other people's builds."""

import functools
import json
import os
import re
import shutil
import unittest
from pathlib import Path

import support

PROJECT = support.ROOT / "tests/integration/project"
MEASURED = "7 m s e8b7be43\n"


@functools.cache
def prefix() -> Path:
    first, moved = support.new_folder() / "first", support.new_folder() / "moved"
    support.run("cmake", "--install", support.BUILD, "--prefix", first).succeeded()
    return first.rename(moved)


@functools.cache
def isolation() -> tuple[str, ...]:
    """Words that run a command with the checkout and the build tree hidden; none where that is not permitted."""
    script = 'mount -t tmpfs none "$1" && mount -t tmpfs none "$2" && shift 2 && exec "$@"'
    words = ("unshare", "--map-root-user", "--mount", "sh", "-c", script, "sh", str(support.BUILD), str(support.ROOT))
    return words if support.run(*words, "true").status == 0 else ()


class Case(support.TestCase):
    def outside(self, *command, **options):
        env = {"PATH": f"{prefix()}/bin:{os.environ['PATH']}", "PKG_CONFIG_PATH": f"{prefix()}/lib/pkgconfig"}
        return support.run(*isolation(), *command, cwd=self.folder, env=env, **options).succeeded()


class InstalledTree(Case):
    def test_nothing_in_it_leads_back_to_the_checkout(self):
        for path in prefix().rglob("*"):
            self.assertFalse(path.is_symlink(), path)
            if path.is_file():
                content = path.read_bytes()
                if content.startswith(b"\x7fELF"):
                    content = support.run("readelf", "-d", path).succeeded().stdout
                for tree in (support.ROOT, support.BUILD):
                    self.assertTrue(content.startswith(b"!<arch>") or b"%s/" % bytes(tree) not in content, path)

    def test_it_has_the_library_the_manual_and_editor_support(self):
        self.write("p.p3l", "import text\nCopy = seq endseq\nCopy\n")
        self.assertEqual(self.outside("skc", "run", "p.p3l", input="a\n").text, "a\n")
        self.assertIn(r"\-\-form", (prefix() / "share/man/man1/skc.1").read_text())
        for pattern in ("share/vim/**/syntax/p3l.vim", "share/skc/editors/**/*.json", "share/doc/skc/docs/*.md"):
            self.assertTrue(list(prefix().glob(pattern)), pattern)

    def test_bash_completes_commands_options_values_and_files(self):
        self.write("a b.p3l", "")
        self.write("a.txt", "")
        script = 'source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _skc skc; echo "${COMPREPLY[*]}"'
        completion = prefix() / "share/bash-completion/completions/skc"
        for typed, offered in {"re": "report", "run --sa": "--sanitize", "run --form = n": "normal", "run a": "a b.p3l"}.items():
            self.assertEqual(self.outside("bash", "-c", script, completion, "skc", *typed.split()).text, offered + "\n")

    def test_the_makefile_example(self):
        shutil.copytree(support.ROOT / "examples/embedding", self.folder, dirs_exist_ok=True)
        self.outside("make", "-j2", "CFLAGS=-O1 -Wall -Wextra -Wpedantic -Werror", "host.o")
        self.outside("make", "-j2")
        self.outside("make", "--question")
        self.assertEqual(self.outside("./squares", input="3\n").text, "value,total\n9,9\n")
        self.assertEqual(self.outside("./host").text, "1 1\n4 5\n9 14\n1 1\n8 9\n27 36\n")


class CMakeProject(Case):
    def configure(self, generator, *options):
        self.source, self.binary = self.folder / "my project", self.folder / "my build"
        shutil.copytree(PROJECT, self.source)
        # A prefix with a space in it too.
        place = shutil.copytree(prefix(), self.folder / "my skc", copy_function=os.link)
        self.outside("cmake", "-G", generator, "-S", self.source, "-B", self.binary, f"-DCMAKE_PREFIX_PATH={place}",
                     "-DCMAKE_BUILD_TYPE=Release", *options)

    def build(self, *targets):
        """The targets whose sources skc generated."""
        result = self.outside("cmake", "--build", self.binary, "-j2", "--target", *targets)
        self.log = result.text + result.stderr
        return sorted(re.findall(r"Generating the sources of (\w+)", self.log))

    def edit(self, name, old, new):
        path = self.source / name
        path.write_text(path.read_text().replace(old, new))

    def measure(self, *arguments):
        return self.outside(self.binary / "measure", *arguments, input="2\n").text

    def check_whole_project(self):
        self.assertEqual(self.build("all"), ["measure", "shapes", "tickets", "words"])
        self.assertNotIn("warning", self.log)
        self.assertEqual(self.measure(), MEASURED)
        self.assertEqual(json.loads((self.binary / "reports/measure.json").read_text())["fringe"], ["Triple", "Show"])
        host = self.outside(self.binary / "host")
        self.assertEqual((host.text, host.stderr), ("0 checks failed\n", ""))
        self.assertEqual(self.build("all"), [])
        self.assertNotRegex(self.log, "Building|Linking|Writing")

    def test_ninja_and_gcc(self):
        self.configure("Ninja", "-DCMAKE_C_COMPILER=gcc", "-DCMAKE_CXX_COMPILER=g++", "-DCMAKE_CXX_FLAGS_RELEASE=")
        self.check_whole_project()
        self.edit("parts/format.h", "%ld ", "%ld:")
        self.assertEqual((self.build("all"), self.measure()), (["measure"], "7:m s e8b7be43\n"))
        self.edit("offset.c", "return OFFSET", "static long calls;\n  return OFFSET + calls++")
        self.assertEqual(self.build("all"), ["measure"])
        self.assertIn("'Triple' is kept serial", self.log)

        profile = self.source / "costs.json"
        self.measure("--profile", profile)
        self.outside("cmake", self.binary, "-DMEASURE_OPTIONS=PROFILE;costs.json")
        self.assertEqual(self.build("all"), ["measure"])
        self.assertIn('"profile"', (self.binary / "reports/measure.json").read_text())
        profile.touch()
        self.assertEqual(self.build("all"), ["measure"])

        if (prefix() / "lib/skc/libskc_runtime_mpi.a").exists():
            self.outside("cmake", self.binary, "-DMEASURE_OPTIONS=TARGET;mpi")
            self.assertEqual((self.build("measure"), self.measure()), (["measure"], "7:m s e8b7be43\n"))
            self.assertIn("libmpi", self.outside("readelf", "-d", self.binary / "measure").text)

    def test_make_and_clang(self):
        compilers = ("-DCMAKE_C_COMPILER=clang-19", "-DCMAKE_CXX_COMPILER=clang++-19", "-DCMAKE_CXX_FLAGS_RELEASE=")
        self.configure("Unix Makefiles", *compilers)
        self.check_whole_project()
        self.edit("parts/show.p3l", "FORMAT, n", "FORMAT, -n")
        self.assertEqual((self.build("all"), self.measure()), (["measure"], "-" + MEASURED))


if __name__ == "__main__":
    unittest.main()
