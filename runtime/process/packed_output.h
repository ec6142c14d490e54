#pragma once

#include "codecs/packer.h"
#include "process/descriptor.h"

#include <atomic>

namespace skc::rt {

/// Compresses all that goes to descriptor 1, be it from the runtime, a stage or a stage's child. That becomes
/// a pipe, which a thread empties into the real output. The one copy lasts as long as the process.
class PackedOutput {
public:
  /// Throws Failure.
  static PackedOutput& start(Codec codec, unsigned threads);
  /// Makes the real output a complete stream of all that has been written, if there is a PackedOutput. It
  /// waits that long at most, unless that is negative. Safe in a signal handler.
  static void finish(int milliseconds = -1) noexcept;

  int destination() const { return destination_.get(); }
  /// The errno of the first write that failed, or zero. All later text is dropped.
  int error() const { return error_; }
  CodecTimes times() const { return packer_.times(); }

private:
  PackedOutput(Codec codec, unsigned threads);
  void write_packed(std::string_view packed);
  [[noreturn]] void pump();

  Descriptor destination_;
  /// The pipe's ends. With the second kept open, a stage may close stdout.
  Descriptor text_;
  Descriptor spare_;
  /// Counters, by which `finish` asks and the thread answers.
  Descriptor asked_;
  Descriptor answered_;
  /// A child that a stage forks has no such thread.
  pid_t process_ = getpid();
  std::atomic<int> error_ = 0;
  Packer packer_;
};

} // namespace skc::rt
