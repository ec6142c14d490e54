/* Preloaded into a program, it makes the system calls misbehave as FAULT says. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

static bool is_fault(const char* name) {
  const char* fault = getenv("FAULT");
  return fault && strcmp(fault, name) == 0;
}

static ssize_t transfer(long call, int descriptor, void* bytes, size_t size) {
  static _Thread_local unsigned calls;
  if (is_fault("short")) {
    if (++calls % 3 == 0) {
      errno = EINTR;
      return -1;
    }
    if (size > 1 + calls % 7)
      size = 1 + calls % 7;
  }
  return syscall(call, descriptor, bytes, size);
}

ssize_t read(int descriptor, void* bytes, size_t size) {
  return transfer(SYS_read, descriptor, bytes, size);
}

ssize_t write(int descriptor, const void* bytes, size_t size) {
  return transfer(SYS_write, descriptor, (void*)bytes, size);
}

int close(int descriptor) {
  const bool fails = is_fault("close") && (fcntl(descriptor, F_GETFL) & O_ACCMODE) == O_WRONLY;
  const int result = (int)syscall(SYS_close, descriptor);
  if (!fails)
    return result;
  errno = EDQUOT;
  return -1;
}

int openat(int folder, const char* path, int flags, ...) {
  const bool is_unnamed = (flags & O_TMPFILE) == O_TMPFILE;
  if (is_unnamed && is_fault("no-unnamed-files")) {
    errno = EOPNOTSUPP;
    return -1;
  }
  va_list rest;
  va_start(rest, flags);
  const mode_t mode = is_unnamed || (flags & O_CREAT) ? va_arg(rest, mode_t) : 0;
  va_end(rest);
  return (int)syscall(SYS_openat, folder, path, flags, mode);
}
