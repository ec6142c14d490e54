"""Which calls into libc keep a stage serial, or two stages together."""

import json
import unittest

from support import FORMS, TestCase, build, run, skc

HEADERS = "".join(f"#include <{name}.h>\n" for name in (
    "arpa/inet dirent error fcntl fstab fts ftw getopt glob grp netdb pwd search shadow signal spawn sys/sendfile "
    "sys/syscall sys/wait syslog time unistd utmp wchar wordexp").split())
SCRATCH = "char text[999]; struct passwd entry, *found; struct tm when; mbstate_t shift = {0}; glob_t names; " \
          'const char* next = ""; time_t now = n; int own = open("own", O_RDWR);'

SERIAL = (
    "getpwent_r(&entry, text, 999, &found)", "(setservent(1), 0)", 'getrpcbyname("nfs") != 0', "getusershell() != 0",
    "getfsent() != 0", 'sgetspent("") != 0', "getutline(0) != 0", "getlogin_r(text, 999)", "setlogmask(3)", "alarm(1)",
    'wordexp("~", (wordexp_t*)text, 0)', 'glob("~", GLOB_TILDE, 0, &names)', 'nftw(".", 0, 1, FTW_CHDIR)',
    "mbsnrtowcs(0, &next, 1, 1, NULL)", "wait(0)", "waitpid(-1, 0, 0)", 'posix_spawnp(0, "date", NULL, 0, 0, 0)',
    "splice(0, 0, own, 0, 1, 0)", "splice(own, 0, 1, 0, 1, 0)", "sendfile(own, 0, 0, 1)",
    "copy_file_range(own, 0, STDOUT_FILENO, 0, 1, 0)", "syscall(SYS_write, 1, text, 1)", "dup3(1, own, 0)",
    "write(fcntl(1, F_DUPFD_CLOEXEC, 3), text, 1)", 'write(openat(AT_FDCWD, "/dev/stdout", O_WRONLY), text, 1)',
    "(error(0, 0, \"odd\"), error_message_count)", "(localtime_r(&now, &when), *tzname[0])",
)
PARALLEL = (
    'getpwnam_r("root", &entry, text, 999, &found)', 'glob("*", 0, 0, &names)', 'nftw(".", 0, 1, FTW_PHYS)',
    "mbsnrtowcs(0, &next, 1, 1, &shift)", "waitpid(n, 0, 0)", "splice(own, 0, own, 0, 1, 0)", "syscall(SYS_getpid, 0)",
    "write(fcntl(own, F_DUPFD, 1), text, 1)", "write(2, text, 1)", "strlen(strerror(n))", "sleep(0)",
    'readdir(opendir("."))->d_ino', "nrand48((unsigned short*)text)", "(syslog(0, \"text\"), 0)",
    "(localtime_r(&now, &when), 0)", "(error(0, 0, \"odd\"), 0)", "hsearch((ENTRY){text}, FIND) != 0",
)


class LibcState(TestCase):
    def report(self, text, *options):
        source = self.write("program.p3l", f"code\n{HEADERS}endcode\n{text}")
        return skc("report", source, "--json", *options).succeeded()

    def stateless(self, text, *options):
        return [stage["stateless"] for stage in json.loads(self.report(text, *options).text)["stages"]]

    def test_calls_that_share_something(self):
        for call in SERIAL:
            with self.subTest(call=call):
                self.assertEqual(self.stateless(f"S = seq inout(long n) {SCRATCH} n = {call}; endseq\nS"), [False])

    def test_their_relatives_that_do_not(self):
        stages = "".join(f"S{k} = seq inout(long n) {SCRATCH} n = {call}; endseq\n" for k, call in enumerate(PARALLEL))
        found = self.stateless(stages + " | ".join(f"S{k}" for k in range(len(PARALLEL))))
        self.assertEqual(dict(zip(PARALLEL, found)), dict.fromkeys(PARALLEL, True))

    def test_state_that_seldom_does_harm_breaks_no_build_with_werror(self):
        text = 'S = seq inout(long n) wordexp_t words; n = wordexp("a", &words, 0); endseq\nfarm(S)'
        self.assertEqual(self.stateless(text, "-Werror"), [False])

    def test_a_numbered_copy_of_stdout_that_init_makes(self):
        self.assertEqual(self.stateless('init dup2(1, 7); endinit\nS = seq inout(long n) n = write(7, "x", 1); endseq\nS'), [False])

    def test_a_global_that_an_earlier_stage_has_libc_write(self):
        for call, variable in (('getopt(0, 0, "")', "optind"), ('getdate("") != 0', "getdate_err"),
                               ("(tzset(), 0)", "timezone"), ('putenv("A=1")', "environ != 0")):
            text = f"A = seq inout(long n) n = {call}; endseq\nB = seq inout(long n) n = {variable}; endseq\nA | B"
            self.assertEqual(self.stateless(text), [False, False], variable)

    def test_a_pointer_to_a_buffer_of_libc_keeps_its_reader_with_its_sender(self):
        for state, value in (("", "getpwuid(n)->pw_name"), ("", "ecvt(n, 3, &n, &n)"), ("", "strerror(n)"),
                             ("", "getservbyport(n, 0)->s_aliases[0]"), ("", "tmpnam(NULL)"),
                             ('state(DIR* folder = opendir("."))', "readdir(folder)->d_name")):
            text = (f"A = seq in(int n) out(const char* name) {state} name = {value}; endseq\n"
                    "B = seq in(const char* name) out(int first) first = *name; endseq\nA | B")
            self.assertEqual(self.stateless(text), [False, False], value)

    def test_such_a_pointer_gives_the_sequential_output(self):
        source = f"""code\n{HEADERS}endcode
            Dotted = seq in(unsigned n) out(const char* name) name = inet_ntoa((struct in_addr){{htonl(n)}}); endseq
            Show = seq in(const char* name) out(char[] text) skc_printf(text, "%s", name); endseq
            Dotted | farm(Show)"""
        for form in FORMS[1:3]:
            result = run(build(source, form=form), "-j", 3, input="".join(f"{n}\n" for n in range(2000)))
            self.assertEqual(result.succeeded().text, "".join(f"0.0.{n // 256}.{n % 256}\n" for n in range(2000)))


if __name__ == "__main__":
    unittest.main()
