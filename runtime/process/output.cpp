#include "process/output.h"

#include "failure.h"
#include "process/packed_output.h"
#include "process/status_line.h"
#include "process/thread_stacks.h"
#include "process/whole_file.h"

#include <atomic>
#include <cerrno>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <thread>

#include <fcntl.h>
#include <poll.h>
#include <pthread.h>
#include <stdio_ext.h>
#include <sys/stat.h>

namespace skc::rt {
namespace {

using namespace std::chrono_literals;

constexpr int pipe_bytes = 1 << 20;
char stdio_buffer[64 << 10];

/// Until `commit` or `abandon`: the process that owns the output, not a child that a stage forks.
std::atomic<pid_t> writing_process = 0;
std::atomic<int> patient_stream_error = 0;
/// Where the output really goes.
std::atomic<int> destination = STDOUT_FILENO;

/// Or a file that we open would take a closed one's number. Reading and writing them still fail.
void occupy_standard_descriptors() {
  for (const int number : {STDIN_FILENO, STDOUT_FILENO, STDERR_FILENO})
    if (fcntl(number, F_GETFD) < 0)
      open("/dev/null", number == STDIN_FILENO ? O_WRONLY : O_RDONLY);
}

bool reader_has_left(int timeout_milliseconds) {
  pollfd output{destination, 0, 0};
  return poll(&output, 1, timeout_milliseconds) > 0 && (output.revents & (POLLERR | POLLHUP));
}

/// Without it, a program that seldom writes would run on after `| head` has gone.
void* watch_reader(void*) {
  if (reader_has_left(-1)) {
    // A run that has written all it had is about to succeed.
    std::this_thread::sleep_for(50ms);
    if (writing_process != 0)
      die_by_signal(SIGPIPE);
  }
  return nullptr;
}

void start_watching_reader() {
  const SignalsBlocked inherited;
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, (std::size_t{256} << 10) + thread_local_bytes());
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_t thread;
  // If no thread can be had, the next write notices.
  pthread_create(&thread, &attributes, watch_reader, nullptr);
  pthread_attr_destroy(&attributes);
}

/// stdio loses its buffer when a non-blocking pipe is full. The flag is shared with other processes and must
/// stay, so stdout becomes a stream that waits.
void make_stdout_patient() {
  cookie_io_functions_t functions = {};
  functions.write = [](void*, const char* bytes, std::size_t size) -> ssize_t {
    const int error = write_fully(STDOUT_FILENO, {bytes, size});
    if (error == 0)
      return static_cast<ssize_t>(size);
    errno = patient_stream_error = error;
    return 0;
  };
  functions.close = [](void* original) {
    stdout = static_cast<FILE*>(original);
    return 0;
  };
  if (FILE* stream = fopencookie(stdout, "w", functions)) {
    std::fflush(stdout);
#ifdef __GLIBC__
    stream->_fileno = STDOUT_FILENO;
#endif
    stdout = stream;
  }
}

/// stdio keeps only the fact that a write failed.
int cause_of_stdio_error() {
  if (patient_stream_error != 0)
    return patient_stream_error;
  if (reader_has_left(0))
    return EPIPE;
  return ::write(STDOUT_FILENO, "", 0) < 0 ? errno : EIO;
}

/// Status 0 would claim that the file is there.
void report_early_exit(int status, void* path) {
  if (writing_process != getpid())
    return;
  TemporaryName::remove_all();
  std::fprintf(stderr, "%s: error: %s was not written, because the program called exit(%d) before its end\n",
               program_invocation_short_name, static_cast<const char*>(path), status);
  if (status == 0)
    _exit(1);
}

} // namespace

struct Output::State {
  std::string name;
  std::optional<WholeFile> file;
  PackedOutput* packed = nullptr;
  bool is_terminal = false;
  bool is_buffered = true;
  /// The watch begins with the first output: a program that writes none does not need its reader.
  std::atomic<bool> is_unwatched_pipe = false;

  void before_writing() {
    if (is_terminal)
      retire_status_line();
    if (is_unwatched_pipe.load(std::memory_order_relaxed) && is_unwatched_pipe.exchange(false))
      start_watching_reader();
  }

  void check(int error) const {
    if (error == 0 && packed != nullptr)
      error = packed->error();
    if (error == EPIPE)
      die_by_signal(SIGPIPE);
    if (error != 0)
      fail_to_write(name, error);
  }
};

Output::Output(const std::optional<std::string>& path) : state_(std::make_unique<State>()) {
  occupy_standard_descriptors();
  // A file size limit is then a write error like any other.
  std::signal(SIGXFSZ, SIG_IGN);
  state_->name = path.value_or("the output");
  if (path) {
    const WholeFile& file = state_->file.emplace(*path);
    state_->check(dup2(file.descriptor(), STDOUT_FILENO) < 0 ? errno : 0);
    if (file.is_staged())
      on_exit(report_early_exit, state_->name.data());
  }
  writing_process = getpid();

  struct stat status;
  if (fstat(STDOUT_FILENO, &status) == 0 && S_ISFIFO(status.st_mode)) {
    state_->is_unwatched_pipe = true;
    if (fcntl(STDOUT_FILENO, F_GETPIPE_SZ) < pipe_bytes)
      fcntl(STDOUT_FILENO, F_SETPIPE_SZ, pipe_bytes);
  }
  if (fcntl(STDOUT_FILENO, F_GETFL) & O_NONBLOCK)
    make_stdout_patient();
  state_->is_terminal = isatty(STDOUT_FILENO);
  std::setvbuf(stdout, stdio_buffer, state_->is_terminal ? _IOLBF : _IOFBF, sizeof stdio_buffer);
}

Output::~Output() {
  writing_process = 0;
}

void Output::compress(Codec codec, unsigned threads) {
  state_->is_terminal = false;
  state_->packed = &PackedOutput::start(codec, threads);
  destination = state_->packed->destination();
}

CodecTimes Output::packing_times() const {
  if (state_->packed == nullptr)
    return {};
  PackedOutput::finish();
  return state_->packed->times();
}

void Output::write(std::string_view bytes) {
  if (bytes.empty())
    return;
  state_->before_writing();
  state_->check(write_fully(STDOUT_FILENO, bytes));
}

void Output::stop_buffering() {
  state_->is_buffered = false;
  std::setvbuf(stdout, nullptr, _IONBF, 0);
}

void Output::write_buffered(std::string_view bytes) {
  if (bytes.empty() || !state_->is_buffered)
    return write(bytes);
  state_->before_writing();
  if (std::fwrite(bytes.data(), 1, bytes.size(), stdout) != bytes.size())
    state_->check(errno);
}

void Output::flush() {
  if (state_->is_terminal && status_line_is_alone())
    return;
  if (state_->is_unwatched_pipe && __fpending(stdout) > 0)
    state_->before_writing();
  if (std::fflush(stdout) != 0)
    state_->check(errno);
  if (std::ferror(stdout))
    state_->check(cause_of_stdio_error());
  state_->check(0);
}

void Output::commit() {
  retire_status_line();
  state_->is_unwatched_pipe = false;
  writing_process = 0;
  flush();
  PackedOutput::finish();
  // The descriptor comes back, for exit handlers that print. A stage may have closed it already.
  if (const Descriptor spare{fcntl(destination, F_DUPFD_CLOEXEC, 0)}) {
    const int error = close_checked(destination);
    dup2(spare.get(), destination);
    state_->check(error);
  }
  if (state_->file)
    state_->file->commit();
}

void Output::abandon() noexcept {
  retire_status_line();
  writing_process = 0;
  if (state_->file && state_->file->is_staged())
    return state_->file->abandon();
  // A thread that has run past the failure may sit in stdio for ever.
  for (int attempt = 0; attempt < 100; attempt++) {
    if (ftrylockfile(stdout) == 0) {
      std::fflush(stdout);
      funlockfile(stdout);
      break;
    }
    std::this_thread::sleep_for(1ms);
  }
  PackedOutput::finish();
}

} // namespace skc::rt
