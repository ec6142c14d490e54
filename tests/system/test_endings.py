"""What `init` sets up holds for the stages, and every way to end acts as in a plain loop or fails by name."""

import json
import resource
import unittest

from support import TestCase, build, run

WAYS = {
    "exit": "exit(status)", "_exit": "_exit(status)", "_Exit": "_Exit(status)", "quick_exit": "quick_exit(status)",
    "pthread_exit": "pthread_exit(0)", "thrd_exit": "thrd_exit(0)", "daemon": "n = daemon(1, 1)",
    "longjmp": "longjmp(start, 1)",
    "fork": "if (fork() == 0) return; wait(&code); n = WEXITSTATUS(code)",
    "vfork": 'if (vfork() == 0) { execl("/missing", "missing", NULL); _exit(9); } wait(&code); n = WEXITSTATUS(code)',
    "child": 'if (fork() == 0) execle("/bin/sh", "sh", "-c", "exit $A", NULL, (char*[]){"A=8", NULL}); '
             "wait(&code); n = WEXITSTATUS(code)",
}
HEADERS = "code\n" + "".join(f"#include <{name}.h>\n" for name in (
    "error fenv locale pthread setjmp signal sys/wait threads unistd wchar").split())
ENDING = HEADERS + """
  static jmp_buf start;
  static void slow(void) { fputs("atexit\\n", stderr); }
  static void quick(void) { fputs("at_quick_exit\\n", stderr); }
endcode
param(const char* way = "")
param(int status = 0)
init
  atexit(slow), at_quick_exit(quick);
  if (setjmp(start)) abort();
  if (!strcmp(way, "init")) exit(status);
endinit
End = seq inout(long n) threadsafe
  int code;
  if (n != 5000) return;
""" + "".join(f'if (!strcmp(way, "{way}")) {{ {text}; }}\n' for way, text in WAYS.items()) + "endseq\nfarm(End)"


def numbers(*values) -> str:
    return "".join(f"{value}\n" for value in values)


BEFORE = numbers(*range(5000))


class Endings(TestCase):
    def end(self, way, *arguments, form="auto"):
        return run(build(ENDING, form=form), "-j", 3, f"--way={way}", *arguments, input=numbers(*range(6000)), timeout=30)

    def test_a_run_with_status_0_has_its_file_statistics_and_profile(self):
        output, profile = self.folder / "out", self.folder / "profile.json"
        for way in ("exit", "_exit", "_Exit", "quick_exit", "pthread_exit", "thrd_exit", "init"):
            for form, status in (("auto", 0), ("as-written", 256)):
                with self.subTest(way=way, form=form):
                    result = self.end(way, f"--status={status}", "-o", output, "--stats", "--profile", profile, form=form)
                    self.assertRegex(result.succeeded().stderr, r"(?m)^End ")
                    self.assertEqual(output.read_text(), "" if way == "init" else BEFORE)
                    self.assertEqual(json.loads(profile.read_text())["stages"][0]["label"], "End")
                    output.unlink(), profile.unlink()

    def test_each_exit_runs_its_own_handlers(self):
        for way, said in (("exit", "atexit\n"), ("quick_exit", "at_quick_exit\n"), ("_exit", "")):
            result = self.end(way, "--status=4", "-j", 1)
            self.assertEqual((result.status, result.stderr, result.text), (4, said, BEFORE))

    def test_what_cannot_work_fails_by_name(self):
        for way in ("daemon", "longjmp"):
            result = self.end(way)
            self.assert_fails(result, 1, f":5001: stage End: {way} ")
            self.assertEqual(result.text, BEFORE)

    def test_children(self):
        for way, status in (("fork", 1), ("vfork", 9), ("child", 8)):
            result = self.end(way).succeeded()
            self.assertEqual(result.text, BEFORE + numbers(status, *range(5001, 6000)))
            self.assertEqual("a child of fork cannot go on" in result.stderr, way == "fork")

    def test_exec_follows_the_earlier_items_and_leaves_no_file_unwritten(self):
        program = build(HEADERS + 'endcode\nGo = seq inout(long n) if (n == 5000) execlp("echo", "echo", "end", NULL); endseq\nfarm(Go)')
        text = numbers(*range(6000))
        self.assertEqual(run(program, "-j", 3, input=text).succeeded().text, BEFORE + "end\n")
        self.assert_fails(run(program, "-o", self.folder / "out", input=text), 1, "execlp would replace")

    def test_error_keeps_its_globals(self):
        program = build(HEADERS + """static void name(void) { fputs("me: ", stderr); }
            endcode
            init error_one_per_line = 1; error_print_progname = name; endinit
            Warn = seq in(int n) out(unsigned count) error_at_line(0, 0, "f", n / 2, "odd"); count = error_message_count; endseq
            farm(Warn)""")
        result = run(program, input=numbers(1, 2, 3, 4)).succeeded()
        self.assertEqual((result.text, result.stderr), (numbers(1, 2, 2, 3), "me: f:0: odd\nme: f:1: odd\nme: f:2: odd\n"))


class WhatInitSetsUp(TestCase):
    def test_the_settings_of_its_thread(self):
        program = build(HEADERS + """endcode
            init
              sigset_t blocked;
              sigemptyset(&blocked), sigaddset(&blocked, SIGUSR2), pthread_sigmask(SIG_BLOCK, &blocked, NULL);
              uselocale(newlocale(LC_ALL_MASK, "C.UTF-8", 0));
              fesetround(FE_DOWNWARD), feenableexcept(FE_DIVBYZERO | FE_INVALID | FE_OVERFLOW);
            endinit
            Look = seq inout(long n)
              sigset_t blocked;
              pthread_sigmask(SIG_BLOCK, NULL, &blocked);
              n = (MB_CUR_MAX > 1) + 2 * sigismember(&blocked, SIGUSR2) + 4 * (fegetround() == FE_DOWNWARD) + 8 * !!fegetexcept();
            endseq
            farm(Look)""")
        for count in (0, 50_000):
            self.assertEqual(run(program, "-j", 3, "--stats", input="1\n" * count).succeeded().text, "15\n" * count)

    def test_stdin(self):
        program = build(HEADERS + """endcode
            param(int way = 0)
            init
              wchar_t wide[9];
              if (way == 0 && getchar() == '#') ungetc('>', stdin);
              if (way == 1 && !freopen("other", "r", stdin)) abort();
              if (way == 2 && getchar() == '#') rewind(stdin);
              if (way == 3 && !fgetws(wide, 9, stdin)) abort();
            endinit
            Copy = seq endseq
            farm(Copy)""")
        self.write("other", "three\n")
        for way, expected in enumerate((">one\ntwo\n", "three\n", "#one\ntwo\n", None)):
            with self.subTest(way=way), self.write("input", "#one\ntwo\n").open() as file:
                result = run(program, f"--way={way}", stdin=file, cwd=self.folder)
                if expected:
                    self.assertEqual(result.succeeded().text, expected)
                else:
                    self.assert_fails(result, 1, "fgetws")

    def test_thread_local_data_is_not_taken_from_the_stack(self):
        program = build("""code
              static _Thread_local volatile char scratch[12 << 20];
            endcode
            Work = seq inout(long n) threadsafe
              volatile char frame[6 << 20];
              for (size_t i = sizeof frame; i > 0; i -= 1024) frame[i - 1] = 1;
              n += scratch[n] = frame[1023];
            endseq
            farm(Work)""")
        limit = (8 << 20, resource.getrlimit(resource.RLIMIT_STACK)[1])
        result = run(program, "-j", 2, input=numbers(1, 2), preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_STACK, limit))
        self.assertEqual(result.succeeded().text, numbers(2, 3))


if __name__ == "__main__":
    unittest.main()
