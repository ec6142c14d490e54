// The rows follow glibc's safety annotations: each `race:` that names no argument, each `const:`, `cwd`,
// `timer` and `sig:`. To those come states that libc locks, such as the seed of rand(), since order matters
// too.
//
// Left out, since calls on several threads do not disturb each other: sleep, valloc, readdir on separate
// streams, the `_unlocked` functions, strerror and strsignal (see PointerFlow::lends_buffer), and exit.
#include "analysis/effects/libc_state.h"

#include "analysis/effects/name_table.h"

#include <fts.h>
#include <ftw.h>
#include <glob.h>
#include <search.h>
#include <sys/syscall.h>
#include <sys/wait.h>

namespace skc::analysis {
namespace {

constexpr LibcState warned(LibcState state) {
  state.warns = true;
  return state;
}

constexpr LibcState only_read(LibcState state) {
  state.writes = false;
  return state;
}

constexpr LibcState of_thread(std::string_view name) {
  return {.name = name, .is_per_thread = true};
}

constexpr LibcState libc_variable(std::string_view name) {
  return {name, LibcState::Place::variable};
}

constexpr LibcState descriptor_in(unsigned argument, ArgumentTest when = {}) {
  return {.place = LibcState::Place::descriptor, .argument = argument, .when = when};
}

} // namespace

// A row that is not `warned` can be added without breaking a build that has -Werror.
std::span<const LibcState> hidden_state_of(std::string_view function) {
  using enum ArgumentTest::Kind;
  constexpr ArgumentTest last_is_null{is_null, ArgumentTest::last};
  constexpr std::string_view shift_state = "libc's multibyte shift state";
  constexpr std::string_view name_buffers = "libc's name buffers";
  constexpr std::string_view hash_table = "the table of hsearch()";
  constexpr std::string_view multiplier = "the multiplier of erand48()";
  constexpr std::string_view logins = "the position of getutent()";
  constexpr std::string_view system_log = "the settings of syslog()";
  constexpr std::string_view children = "the process's children";
  constexpr std::string_view floating_mode = "the floating-point mode";
  constexpr std::string_view floating_flags = "the floating-point exception flags";
  constexpr std::string_view time_zone_setters = "tzset localtime localtime_r ctime ctime_r mktime timelocal "
                                                 "strftime strftime_l wcsftime getdate getdate_r";
  static const NameTable<LibcState> table = {
      // Streams and descriptors.
      {"printf vprintf puts putchar wprintf vwprintf putwchar system fcloseall", warned({standard_output})},
      {"scanf vscanf getchar gets wscanf vwscanf getwchar getpass", warned({standard_input})},
      {"execl execle execlp execv execve execvp execvpe execveat fexecve argp_parse _flushlbf",
       {standard_output}},
      {"posix_spawn posix_spawnp", {.name = standard_output, .when = {is_null, 2}}},
      {"read write readv writev dprintf vdprintf lseek lseek64 close pwrite pwrite64 ftruncate send sendto "
       "sendmsg recv recvfrom recvmsg sendfile",
       warned(descriptor_in(0))},
      {"dup2", warned(descriptor_in(1))},
      {"splice tee vmsplice copy_file_range sendfile64 preadv2 preadv64v2 pwritev pwritev64 pwritev2 "
       "pwritev64v2 "
       "ftruncate64 fallocate fallocate64 posix_fallocate posix_fallocate64 sendmmsg recvmmsg shutdown "
       "eventfd_read eventfd_write getdents64 getdirentries mq_send mq_receive mq_timedsend mq_timedreceive "
       "tcflush dup2 dup3 login_tty",
       descriptor_in(0)},
      {"tee sendfile sendfile64 dup3 posix_spawn_file_actions_adddup2", descriptor_in(1)},
      {"splice copy_file_range backtrace_symbols_fd", descriptor_in(2)},
      {"syscall", descriptor_in(1, {equals, 0, SYS_read})},
      {"syscall", descriptor_in(1, {equals, 0, SYS_readv})},
      {"syscall", descriptor_in(1, {equals, 0, SYS_write})},
      {"syscall", descriptor_in(1, {equals, 0, SYS_writev})},
      {"syscall", descriptor_in(1, {equals, 0, SYS_lseek})},

      // Generators, parsers and tables.
      {"rand srand random srandom initstate setstate", warned({"the seed of rand()"})},
      {"drand48 lrand48 mrand48 srand48 seed48 lcong48", warned({"the seed of drand48()"})},
      {"srand48 seed48 lcong48", {multiplier}},
      {"erand48 nrand48 jrand48", only_read({multiplier})},
      {"strfry", warned({"the seed of strfry()"})},
      {"strtok", warned({"the position of strtok()"})},
      {"hcreate hdestroy", warned({hash_table})},
      {"hsearch", warned({.name = hash_table, .when = {has_any_bit, 1, ENTER}})},
      {"hsearch", only_read({hash_table})},
      {"getopt getopt_long getopt_long_only", warned({"the position of getopt()"})},
      {"mblen mbtowc wctomb", warned({shift_state})},
      {"mbrtowc mbrlen wcrtomb mbsrtowcs wcsrtombs mbrtoc16 mbrtoc32 c16rtomb c32rtomb",
       warned({.name = shift_state, .when = last_is_null})},
      {"mbsnrtowcs wcsnrtombs mbrtoc8 c8rtomb", {.name = shift_state, .when = last_is_null}},
      {"re_comp re_exec", warned({"the pattern of re_comp()"})},
      {"rcmd rcmd_af rexec rexec_af", {"the buffers of rcmd()"}},

      // Buffers.
      {"localtime gmtime asctime ctime getdate", warned({"the buffers of localtime() and its kin"})},
      {"localeconv", warned({"the buffer of localeconv()"})},
      {"ecvt fcvt qecvt qfcvt l64a", warned({"the buffers of ecvt() and its kin"})},
      {"ttyname ptsname getlogin", warned({name_buffers})},
      {"tmpnam ctermid cuserid", warned({.name = name_buffers, .when = last_is_null})},
      {"getpwnam getpwuid getpwent setpwent endpwent fgetpwent getgrnam getgrgid getgrent setgrent endgrent "
       "fgetgrent getspnam getspent getutent getutxent getmntent",
       warned({"libc's account buffers"})},
      {"gethostbyname gethostbyname2 gethostbyaddr gethostent getnetbyname getnetbyaddr getnetent "
       "getprotobyname "
       "getprotobynumber getprotoent getservbyname getservbyport getservent ether_ntoa ether_aton inet_ntoa",
       warned({"libc's network buffers"})},
      {"crypt encrypt setkey", warned({"the buffer of crypt()"})},
      {"getdate localeconv setlocale seed48 ecvt fcvt qecvt qfcvt l64a ttyname ptsname getlogin getpass "
       "crypt "
       "crypt_gensalt getpwnam getpwuid getpwent fgetpwent getgrnam getgrgid getgrent fgetgrent getspnam "
       "getspent "
       "fgetspent sgetspent getsgnam getsgent fgetsgent sgetsgent getutent getutid getutline pututline "
       "getutxent "
       "getutxid getutxline pututxline getmntent getfsent getfsspec getfsfile getttyent getttynam "
       "getusershell "
       "gethostbyname gethostbyname2 gethostbyaddr gethostent getnetbyname getnetbyaddr getnetent "
       "getprotobyname "
       "getprotobynumber getprotoent getservbyname getservbyport getservent getrpcbyname getrpcbynumber "
       "getrpcent "
       "getaliasbyname getaliasent getnetgrent ether_ntoa ether_aton inet_ntoa re_comp",
       {.place = LibcState::Place::result}},
      {"tmpnam ctermid cuserid inet_nsap_ntoa", {.place = LibcState::Place::result, .when = last_is_null}},

      // Positions in the system's databases, which the reentrant functions move too.
      {"setpwent getpwent getpwent_r endpwent", {"the position of getpwent()"}},
      {"setgrent getgrent getgrent_r endgrent", {"the position of getgrent()"}},
      {"setspent getspent getspent_r endspent", {"the position of getspent()"}},
      {"setsgent getsgent getsgent_r endsgent", {"the position of getsgent()"}},
      {"sethostent gethostent gethostent_r endhostent", {"the position of gethostent()"}},
      {"setnetent getnetent getnetent_r endnetent", {"the position of getnetent()"}},
      {"setprotoent getprotoent getprotoent_r endprotoent", {"the position of getprotoent()"}},
      {"setservent getservent getservent_r endservent", {"the position of getservent()"}},
      {"setrpcent getrpcent getrpcent_r endrpcent", {"the position of getrpcent()"}},
      {"setaliasent getaliasent getaliasent_r endaliasent", {"the position of getaliasent()"}},
      {"setnetgrent getnetgrent getnetgrent_r endnetgrent innetgr", {"the position of getnetgrent()"}},
      {"setfsent getfsent getfsspec getfsfile endfsent", {"the position of getfsent()"}},
      {"setttyent getttyent getttynam endttyent ttyslot", {"the position of getttyent()"}},
      {"setusershell getusershell endusershell", {"the position of getusershell()"}},
      {"setutent getutent getutent_r getutid getutid_r getutline getutline_r pututline endutent utmpname "
       "updwtmp "
       "setutxent getutxent getutxid getutxline pututxline endutxent utmpxname updwtmpx login logout logwtmp "
       "getlogin getlogin_r",
       {logins}},
      {"glob glob64", {.name = logins, .when = {has_any_bit, 1, GLOB_TILDE | GLOB_TILDE_CHECK}}},

      // The process.
      {"setlocale setenv unsetenv putenv clearenv chdir fchdir chroot umask", warned({process_settings})},
      {"wordexp daemon textdomain bindtextdomain bind_textdomain_codeset re_set_syntax addseverity sethostid "
       "sethostname setdomainname setuid seteuid setreuid setresuid setgid setegid setregid setresgid "
       "setgroups "
       "initgroups setrlimit setrlimit64 register_printf_function register_printf_specifier "
       "register_printf_modifier register_printf_type",
       {process_settings}},
      {"nftw nftw64", {.name = process_settings, .when = {has_any_bit, 3, FTW_CHDIR}}},
      {"fts_open fts64_open", {.name = process_settings, .when = {has_no_bit, 1, FTS_NOCHDIR | FTS_LOGICAL}}},
      {"atexit on_exit at_quick_exit", warned({"the list of exit handlers"})},
      {"mallopt mallinfo mallinfo2 mcheck mcheck_pedantic mcheck_check_all mprobe mtrace muntrace brk sbrk",
       {"the state of malloc()"}},
      {"openlog closelog setlogmask", {system_log}},
      {"syslog vsyslog", only_read({system_log})},
      {"signal sigaction ssignal sysv_signal bsd_signal sigset sigignore siginterrupt alarm ualarm setitimer "
       "profil "
       "sprofil",
       {"the process's signal handlers and timers"}},
      {"wait wait3", {children}},
      {"waitpid wait4", {.name = children, .when = {is_not_positive, 0}}},
      {"waitid", {.name = children, .when = {equals, 0, P_ALL}}},
      {"fork vfork _Fork forkpty posix_spawn posix_spawnp popen system", only_read({children})},

      // Globals.
      {"lgamma lgammaf lgammal gamma gammaf gammal lgammaf32 lgammaf64 lgammaf128 lgammaf32x lgammaf64x",
       warned(libc_variable("signgam"))},
      {"getopt getopt_long getopt_long_only", libc_variable("optind")},
      {"getopt getopt_long getopt_long_only", libc_variable("optarg")},
      {"getopt getopt_long getopt_long_only", libc_variable("optopt")},
      {"getdate", libc_variable("getdate_err")},
      {"error error_at_line", libc_variable("error_message_count")},
      {"re_set_syntax", libc_variable("re_syntax_options")},
      {"setenv unsetenv putenv clearenv wordexp", libc_variable("environ")},
      {"getenv secure_getenv", only_read(libc_variable("environ"))},
      {time_zone_setters, libc_variable("tzname")},
      {time_zone_setters, libc_variable("timezone")},
      {time_zone_setters, libc_variable("daylight")},

      // The thread.
      {"fesetround fesetenv feupdateenv feenableexcept fedisableexcept _mm_setcsr",
       warned(of_thread(floating_mode))},
      {"fesetmode feholdexcept ia32_ldmxcsr", of_thread(floating_mode)},
      {"fetestexcept fegetexceptflag", warned(of_thread(floating_flags))},
      {"uselocale", warned(of_thread("the thread's locale"))},
      {"pthread_setspecific tss_set", warned(of_thread("thread-specific data"))},
      {"pthread_getspecific tss_get", only_read(of_thread("thread-specific data"))},
  };
  return table.find_all(function);
}

} // namespace skc::analysis
