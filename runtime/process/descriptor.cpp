#include "process/descriptor.h"

#include "failure.h"

#include <cerrno>
#include <cstring>

#include <poll.h>

namespace skc::rt {

int write_fully(int descriptor, std::string_view bytes) {
  while (!bytes.empty()) {
    const ssize_t written = write(descriptor, bytes.data(), bytes.size());
    if (written > 0) {
      bytes.remove_prefix(written);
    } else if (written == 0) {
      return ENOSPC;
    } else if (errno == EAGAIN) {
      pollfd room{descriptor, POLLOUT, 0};
      poll(&room, 1, -1);
    } else if (errno != EINTR) {
      return errno;
    }
  }
  return 0;
}

int close_checked(int descriptor) {
  return close(descriptor) == 0 || errno == EINTR ? 0 : errno;
}

void fail_to_write(const std::string& what, int error) {
  throw Failure("cannot write " + what + ": " + std::strerror(error));
}

} // namespace skc::rt
