"""An executable checks that the CPU has the instructions that it was built for."""

import platform
import re
import unittest
from pathlib import Path

from support import ROOT, TestCase, build, run

CPU_FLAGS = Path("/proc/cpuinfo").read_text().split()
HEADER = ROOT / "runtime/include/skc/cpu.h"
UNCHECKED = {
    # Hints, and what no CPU has had for long.
    *"PRFCHW PREFETCHI PREFETCHWT1 CLDEMOTE 3dNOW 3dNOW_A LWP".split(),
    # For the system, or hidden by firmware and hypervisors.
    *"XSAVES INVPCID WBNOINVD PCONFIG HRESET USERMSR SGX PKU KL WIDEKL SHSTK TSXLDTRK".split(),
    *"WAITPKG MWAITX RDPRU ENQCMD UINTR PTWRITE".split(),
    # Vector widths of AVX-512.
    *"EVEX256 EVEX512".split(),
}


def features():
    """The leaf, subleaf, register and bit of each."""
    return {name: place for name, *place in re.findall(r"X\((\w+), (\w+), (\w+), (\w+), (\w+),", HEADER.read_text())}


def macros(compiler, march):
    """Empty if the compiler does not know the CPU."""
    text = run(compiler, f"-march={march}", "-dM", "-E", HEADER).text
    return set(re.findall(r"#define __([A-Z3]\w*)__ 1$", text, re.MULTILINE))


@unittest.skipUnless(platform.machine() == "x86_64", "the check is for x86-64")
class CpuCheck(TestCase):
    PROGRAM = """
code
  __attribute__((constructor)) static void early(void) { fputs("constructed\\n", stderr); }
endcode
Twice = seq inout(double x) x *= 2; endseq
Twice
"""

    def test_a_cpu_without_the_instructions_says_so_before_any_of_them_runs(self):
        # No CPU has both AMD's XOP and AVX-512.
        march, feature = ("x86-64-v4", "AVX512F") if "xop" in CPU_FLAGS else ("bdver2", "XOP")
        result = run(build(self.PROGRAM, "--march", march), input="1\n")
        self.assert_fails(result, 1, "this CPU lacks", feature, "--march")
        self.assertNotIn("constructed", result.stderr)
        self.assertNotIn("SSE3", result.stderr)

    def test_the_baseline_runs(self):
        self.assertEqual(run(build(self.PROGRAM, "--march", "x86-64"), input="1\n").succeeded().text, "2\n")

    def test_sets_that_only_intrinsics_use_are_named(self):
        march, feature = ("knl", "AVX512ER") if "amx_tile" in CPU_FLAGS else ("sapphirerapids", "AMX_TILE")
        self.assert_fails(run(build(self.PROGRAM, "--march", march), input="1\n"), 1, "this CPU lacks", feature)

    def test_every_set_that_march_turns_on_is_checked(self):
        # Between them, these have every set of the CPUs that the two compilers know.
        marches = "k8 bdver2 bdver4 znver3 znver5 knm tigerlake alderlake sapphirerapids graniterapids-d clearwaterforest"
        for compiler in ("gcc", "clang-19"):
            found = set().union(*(macros(compiler, march) for march in marches.split())) - macros(compiler, "x86-64")
            self.assertLessEqual({"AES", "SHA", "PCLMUL", "CX16"}, found)
            self.assertEqual(found - UNCHECKED - set(features()), set(), compiler)

    def test_each_bit_is_the_one_that_the_compilers_know(self):
        other_names = {"CRC32": "SSE4_2", "LAHF_SAHF": "LAHF_LM", "CX16": "CMPXCHG16B", "SSE4A": "SSE4a", "AVX10_1": "AVX10"}
        checks = "#include <cpuid.h>\n"
        for name, (*_, bit) in features().items():
            macro = "bit_" + other_names.get(name, name if name.startswith("SSE") else name.replace("_", ""))
            checks += f'_Static_assert({macro} == 1u << {bit}, "{name}");\n'
        # Clang's header lacks this one.
        checks = "#define bit_AVX512VP2INTERSECT (1u << 8)\n" + checks
        run("clang-19", "-fsyntax-only", "-w", self.write("bits.c", checks)).succeeded()


if __name__ == "__main__":
    unittest.main()
