// What skc knows of the C library.
#include "analysis/effects/libc.h"

#include "analysis/effects/name_table.h"

namespace skc::analysis {

std::string_view plain_name(std::string_view function) {
  if (constexpr std::string_view prefix = "__builtin_"; function.starts_with(prefix))
    function.remove_prefix(prefix.size());
  if (function.starts_with("__") && function.ends_with("_chk"))
    function = function.substr(2, function.size() - 6);
  if (constexpr std::string_view suffix = "_unlocked"; function.ends_with(suffix))
    function.remove_suffix(suffix.size());
  return function;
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
      {"system popen wprintf vwprintf fwprintf vfwprintf putwchar putwc fputwc fputws posix_spawn "
       "posix_spawnp execl execle execlp execv execve execvp execvpe execveat fexecve",
       true}};
  return table.find(function).has_value();
}

PointerFlow pointer_flow_of(std::string_view function) {
  using enum PointerFlow;
  static const NameTable<PointerFlow> table = {
      {"strdup strndup wcsdup getenv secure_getenv tempnam canonicalize_file_name gettext", returns_new},
      {"bsearch lfind realpath getmntent_r ctime_r asctime_r", returns_second},
      {"localtime gmtime asctime ctime", returns_state},
      {"readdir readdir64 fts_read fts_children fts64_read fts64_children", returns_first},
      {"strerror strerror_l strsignal dlerror", lends_buffer},
      {"realloc reallocarray", reallocates},
      {"free fclose munmap", frees},
      {"memcpy memmove mempcpy memcpy_inline va_copy", copies_memory},
      {"strtol strtoul strtoll strtoull strtod strtof strtold strtoimax strtoumax wcstol wcstoul wcstod",
       sets_end},
      {"strtok", tokenises},
      {"strtok_r wcstok", resumes_last},
      {"strsep", resumes_first},
      {"tsearch tfind tdelete", keeps_key},
      {"fopen fopen64 setmntent", opens_path},
      {"open open64 openat creat mkstemp mkostemp socket accept accept4 memfd_create eventfd openat64 "
       "creat64 mkstemp64 mkostemp64 mkstemps mkostemps shm_open mq_open posix_openpt timerfd_create "
       "signalfd inotify_init inotify_init1",
       opens_descriptor},
      {"pipe pipe2 socketpair", opens_two_descriptors},
      {"dup fileno dirfd fcntl fcntl64", duplicates_descriptor},
      {"dup2 dup3", renumbers_descriptor},
      {"fdopen fdopendir", descriptor_to_stream},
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
       "skc_input_place skc_file_number strncpy putchar putc fputc getchar getc fgetc ldexp frexp modf round "
       "lround llround",
       4},
      {"exp exp2 log log2 expf exp2f logf log2f sinf cosf powf rand_r drand48 erand48 lrand48", 6},
      {"skc_sum_merge skc_sum_value sin cos log10 log1p expm1 atan hypot fmod remainder rand random free "
       "strcat strncat strcasecmp "
       "strncasecmp "
       "strspn strcspn strpbrk pthread_mutex_lock pthread_mutex_unlock",
       11},
      {"skc_time_parse skc_search_in pow tan asin acos atan2 sinh cosh tanh cbrt erf erfc sincos malloc "
       "strtok strtok_r "
       "strsep strstr "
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
  std::optional<double> found = nanoseconds.find(function);
  // libm's functions for floats take about as long as those for doubles.
  if (!found && function.ends_with('f'))
    found = nanoseconds.find(function.substr(0, function.size() - 1));
  return found ? std::optional(*found * 1e-9) : std::nullopt;
}

} // namespace skc::analysis
