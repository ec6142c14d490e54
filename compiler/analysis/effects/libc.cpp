// What skc knows of the C library.
#include "analysis/effects/libc.h"

#include <algorithm>
#include <initializer_list>
#include <string>
#include <unordered_map>

namespace skc::analysis {
namespace {

/// Maps each of a row's space-separated names to its value.
template <typename Value>
class NameTable {
public:
  NameTable(std::initializer_list<std::pair<std::string_view, Value>> rows) {
    for (const auto& [names, value] : rows) {
      for (std::size_t at = 0; at < names.size();) {
        const std::size_t end = std::min(names.find(' ', at), names.size());
        values_.emplace(names.substr(at, end - at), value);
        at = end + 1;
      }
    }
  }

  std::optional<Value> find(std::string_view name) const {
    const auto found = values_.find(name);
    return found == values_.end() ? std::nullopt : std::optional(found->second);
  }

private:
  std::unordered_map<std::string_view, Value> values_;
};

} // namespace

std::string_view plain_name(std::string_view function) {
  if (constexpr std::string_view prefix = "__builtin_"; function.starts_with(prefix))
    function.remove_prefix(prefix.size());
  if (function.starts_with("__") && function.ends_with("_chk"))
    function = function.substr(2, function.size() - 6);
  if (constexpr std::string_view suffix = "_unlocked"; function.ends_with(suffix))
    function.remove_suffix(suffix.size());
  return function;
}

std::optional<LibcState> hidden_state_of(std::string_view function) {
  static const NameTable<LibcState> table = {
      {"printf vprintf puts putchar wprintf vwprintf putwchar system fcloseall", {standard_output}},
      {"scanf vscanf getchar gets wscanf vwscanf getwchar getpass", {standard_input}},
      {"rand srand random srandom initstate setstate", {"the seed of rand()"}},
      {"drand48 lrand48 mrand48 srand48 seed48 lcong48", {"the seed of drand48()"}},
      {"strfry", {"the seed of strfry()"}},
      {"strtok", {"the position of strtok()"}},
      {"localtime gmtime asctime ctime getdate", {"the buffers of localtime() and its kin"}},
      {"setlocale setenv unsetenv putenv clearenv chdir fchdir chroot umask", {process_settings}},
      {"localeconv", {"the buffer of localeconv()"}},
      {"hcreate hsearch hdestroy", {"the table of hsearch()"}},
      {"getopt getopt_long getopt_long_only", {"the position of getopt()"}},
      {"ecvt fcvt qecvt qfcvt l64a", {"the buffers of ecvt() and its kin"}},
      {"mblen mbtowc wctomb mbrtowc mbrlen wcrtomb mbsrtowcs wcsrtombs mbrtoc16 mbrtoc32 c16rtomb c32rtomb",
       {"libc's multibyte shift state"}},
      {"tmpnam ctermid cuserid ttyname ptsname getlogin", {"libc's name buffers"}},
      {"getpwnam getpwuid getpwent setpwent endpwent fgetpwent getgrnam getgrgid getgrent setgrent endgrent "
       "fgetgrent getspnam getspent getutent getutxent getmntent",
       {"libc's account buffers"}},
      {"gethostbyname gethostbyname2 gethostbyaddr gethostent getnetbyname getnetbyaddr getnetent "
       "getprotobyname "
       "getprotobynumber getprotoent getservbyname getservbyport getservent ether_ntoa ether_aton inet_ntoa",
       {"libc's network buffers"}},
      {"crypt encrypt setkey", {"the buffer of crypt()"}},
      {"re_comp re_exec", {"the pattern of re_comp()"}},
      {"atexit on_exit at_quick_exit", {"the list of exit handlers"}},
      {"fesetround fesetenv feupdateenv feenableexcept fedisableexcept _mm_setcsr",
       {.name = "the floating-point mode", .is_per_thread = true}},
      {"fetestexcept fegetexceptflag", {.name = "the floating-point exception flags", .is_per_thread = true}},
      {"uselocale", {.name = "the thread's locale", .is_per_thread = true}},
      {"pthread_setspecific tss_set", {.name = "thread-specific data", .is_per_thread = true}},
      {"pthread_getspecific tss_get",
       {.name = "thread-specific data", .writes = false, .is_per_thread = true}},
  };
  return table.find(function);
}

bool has_optional_state(std::string_view function) {
  static const NameTable<bool> table = {{"mbrtowc mbrlen wcrtomb mbsrtowcs wcsrtombs mbrtoc16 mbrtoc32 "
                                         "c16rtomb c32rtomb tmpnam ctermid cuserid",
                                         true}};
  return table.find(function).has_value();
}

bool keeps_pointers(std::string_view function) {
  static const NameTable<bool> table = {
      {"strtok fmemopen open_memstream fopencookie setvbuf setbuf setbuffer putenv hsearch hsearch_r getopt "
       "getopt_long initstate initstate_r openlog pthread_create thrd_create pthread_setspecific tss_set "
       "on_exit "
       "aio_read aio_write makecontext sigaltstack insque",
       true}};
  return table.find(function).has_value();
}

bool bypasses_byte_stream(std::string_view function) {
  static const NameTable<bool> table = {
      {"system popen wprintf vwprintf fwprintf vfwprintf putwchar putwc fputwc fputws", true}};
  return table.find(function).has_value();
}

PointerFlow pointer_flow_of(std::string_view function) {
  using enum PointerFlow;
  static const NameTable<PointerFlow> table = {
      {"strdup strndup wcsdup getenv secure_getenv tempnam canonicalize_file_name gettext", returns_new},
      {"bsearch lfind realpath ctime_r asctime_r", returns_second},
      {"localtime gmtime asctime ctime", returns_state},
      {"realloc reallocarray", reallocates},
      {"free fclose munmap", frees},
      {"memcpy memmove mempcpy memcpy_inline va_copy", copies_memory},
      {"strtol strtoul strtoll strtoull strtod strtof strtold strtoimax strtoumax wcstol wcstoul wcstod",
       sets_end},
      {"strtok", tokenises},
      {"strtok_r wcstok", resumes_last},
      {"strsep", resumes_first},
      {"tsearch tfind tdelete", keeps_key},
      {"fopen fopen64", opens_path},
      {"open open64 openat creat mkstemp mkostemp socket accept accept4 memfd_create eventfd",
       opens_descriptor},
      {"pipe pipe2 socketpair", opens_two_descriptors},
      {"dup fileno", duplicates_descriptor},
      {"fdopen", descriptor_to_stream},
      {"read write readv writev dprintf vdprintf lseek lseek64 close pwrite pwrite64 ftruncate send sendto "
       "sendmsg "
       "recv recvfrom recvmsg sendfile dup2",
       uses_descriptor},
      {"vscanf vfscanf vsscanf", scans_arguments},
  };
  return table.find(function).value_or(by_prototype);
}

bool is_libc_header(std::string_view path) {
  static const NameTable<bool> table = {
      {"alloca.h assert.h byteswap.h complex.h ctype.h dirent.h dlfcn.h endian.h err.h errno.h error.h "
       "fcntl.h fenv.h "
       "fnmatch.h ftw.h getopt.h glob.h grp.h iconv.h inttypes.h langinfo.h libgen.h libintl.h locale.h "
       "malloc.h "
       "math.h netdb.h poll.h pthread.h pwd.h regex.h sched.h search.h semaphore.h setjmp.h signal.h spawn.h "
       "stdio.h stdio_ext.h stdlib.h string.h strings.h syslog.h termios.h threads.h time.h uchar.h unistd.h "
       "wchar.h wctype.h wordexp.h",
       true}};
  const auto is_in = [&](std::string_view folder) { return path.find(folder) != std::string_view::npos; };
  return table.find(path.substr(path.rfind('/') + 1)) || is_in("/bits/") || is_in("/sys/") ||
         is_in("/arpa/") || is_in("/netinet/") || is_in("/lib/clang/");
}

bool waits_for_others(std::string_view function) {
  static const NameTable<bool> table = {
      {"poll ppoll select pselect epoll_wait connect accept recv recvfrom recvmsg getaddrinfo system pclose "
       "wait waitpid fsync fdatasync curl_easy_perform",
       true}};
  return table.find(function).has_value();
}

std::optional<double> typical_seconds(std::string_view function) {
  static const NameTable<double> nanoseconds = {
      {"__ctype_b_loc __ctype_tolower_loc __ctype_toupper_loc __errno_location tolower toupper isalpha "
       "isdigit isspace "
       "isalnum isupper islower ispunct isprint isxdigit fmin fmax skc_sum_add skc_close",
       1.5},
      {"strlen strnlen strcmp strncmp memcmp bcmp strchr strrchr memchr memrchr memcpy memmove memset strcpy "
       "stpcpy skc_check_append skc_check_copy skc_check_resize "
       "strncpy putchar putc fputc getchar getc fgetc ldexp frexp modf round lround llround",
       4},
      {"exp exp2 log log2 expf exp2f logf log2f sinf cosf powf rand_r drand48 erand48 lrand48", 6},
      {"skc_sum_merge skc_sum_value sin cos log10 log1p expm1 atan hypot fmod remainder rand random free "
       "strcat strncat strcasecmp "
       "strncasecmp "
       "strspn strcspn strpbrk pthread_mutex_lock pthread_mutex_unlock",
       11},
      {"pow tan asin acos atan2 sinh cosh tanh cbrt erf erfc sincos malloc strtok strtok_r strsep strstr "
       "memmem atoi "
       "atol atoll strtol strtoul strtoll strtoull puts fputs fwrite fread fgets getline getdelim",
       17},
      {"calloc realloc strdup strndup clock_gettime gettimeofday time lgamma tgamma getenv bsearch", 28},
      {"strtod strtof atof printf fprintf sprintf snprintf vprintf vfprintf vsprintf vsnprintf gmtime "
       "gmtime_r "
       "localtime localtime_r timegm strftime skc_check_printf",
       80},
      {"sscanf scanf fscanf __isoc99_sscanf __isoc99_scanf __isoc99_fscanf asprintf strptime mktime clock",
       180},
      {"read write pread pwrite lseek close fflush fseek stat fstat regexec fnmatch sched_yield", 600},
      {"open fopen fclose mmap munmap qsort qsort_r opendir", 2500},
      {"regcomp", 2e4},
      {"popen fork posix_spawn", 1e6},
  };
  const std::optional<double> found = nanoseconds.find(function);
  return found ? std::optional(*found * 1e-9) : std::nullopt;
}

} // namespace skc::analysis
