#include "process/packed_output.h"

#include "process/termination.h"

#include <algorithm>
#include <cerrno>
#include <cstdio>
#include <cstdlib>
#include <system_error>
#include <thread>

#include <fcntl.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/ioctl.h>

namespace skc::rt {
namespace {

std::atomic<PackedOutput*> packed_output = nullptr;

[[noreturn]] void fail_to_start(int error) {
  throw Failure("cannot start to compress the output: " + std::generic_category().message(error));
}

Descriptor opened(int number) {
  if (number < 0)
    fail_to_start(errno);
  return Descriptor(number);
}

} // namespace

PackedOutput::PackedOutput(Codec codec, unsigned threads)
    : destination_(opened(fcntl(STDOUT_FILENO, F_DUPFD_CLOEXEC, 0))), asked_(opened(eventfd(0, EFD_CLOEXEC))),
      answered_(opened(eventfd(0, EFD_CLOEXEC))),
      packer_(codec, threads, [this](std::string_view packed) { write_packed(packed); }) {
  int ends[2];
  if (pipe2(ends, O_CLOEXEC) != 0)
    fail_to_start(errno);
  text_ = Descriptor(ends[0]);
  spare_ = Descriptor(ends[1]);
  fcntl(text_.get(), F_SETPIPE_SZ, 1 << 20);
}

PackedOutput& PackedOutput::start(Codec codec, unsigned threads) {
  std::unique_ptr<PackedOutput> output(new PackedOutput(codec, threads));
  try {
    const SignalsBlocked inherited;
    std::thread([pumped = output.get()] { pumped->pump(); }).detach();
  } catch (const std::system_error& error) {
    fail_to_start(error.code().value());
  }
  packed_output = output.release();
  dup2(packed_output.load()->spare_.get(), STDOUT_FILENO);
  // For what the program's own exit handlers print, which run before this one.
  std::atexit([] {
    std::fflush(stdout);
    finish();
  });
  std::at_quick_exit([] { finish(); });
  return *packed_output;
}

void PackedOutput::finish(int milliseconds) noexcept {
  const PackedOutput* const output = packed_output;
  if (output == nullptr || output->process_ != getpid())
    return;
  eventfd_write(output->asked_.get(), 1);
  pollfd answer{output->answered_.get(), POLLIN, 0};
  while (poll(&answer, 1, milliseconds) < 0 && errno == EINTR) {
  }
  if (eventfd_t count = 0; answer.revents != 0)
    eventfd_read(answer.fd, &count);
}

void PackedOutput::write_packed(std::string_view packed) {
  if (error_ == 0)
    error_ = write_fully(destination(), packed);
  if (error_ == EPIPE)
    die_by_signal(SIGPIPE);
}

void PackedOutput::pump() {
  char text[64 << 10];
  for (;;) {
    pollfd sources[] = {{asked_.get(), POLLIN, 0}, {text_.get(), POLLIN, 0}};
    poll(sources, std::size(sources), -1);
    eventfd_t requests = 0;
    if (sources[0].revents != 0)
      eventfd_read(asked_.get(), &requests);
    // Only what is there now: a stage that has run past a failure may print for ever.
    int waiting = 0;
    ioctl(text_.get(), FIONREAD, &waiting);
    try {
      for (auto left = static_cast<std::size_t>(waiting); left > 0;) {
        const ssize_t got = read(text_.get(), text, std::min(left, sizeof text));
        if (got <= 0)
          break;
        left -= static_cast<std::size_t>(got);
        if (error_ == 0)
          packer_.write({text, static_cast<std::size_t>(got)});
      }
      if (requests != 0 && error_ == 0)
        packer_.finish();
    } catch (const std::bad_alloc&) {
      error_ = ENOMEM;
    }
    if (requests != 0)
      eventfd_write(answered_.get(), 1);
  }
}

} // namespace skc::rt
