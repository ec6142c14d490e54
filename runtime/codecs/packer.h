#pragma once

#include "codecs/codec.h"

#include <functional>
#include <memory>

namespace skc::rt {

/// Compresses a stream in blocks of a fixed size, each a gzip member or a zstd frame of its own. So the bytes
/// depend neither on the threads nor on how the text was cut into calls.
class Packer {
public:
  /// Takes the packed bytes in order. Calls never overlap, but may come from other threads, which block all
  /// signals. What it throws comes out of a later `write` or `finish`.
  using Sink = std::function<void(std::string_view)>;

  /// For gzip or zstd. With one thread, the caller does all. Throws Failure if the library is missing.
  Packer(Codec codec, unsigned threads, Sink sink);
  /// Drops what `finish` has not written.
  ~Packer();

  /// Calls of these two must not overlap. It waits while too many blocks are on their way.
  void write(std::string_view plain);
  /// Makes what the sink has been given a complete stream of all that was written. More may follow.
  void finish();
  CodecTimes times() const;

private:
  class Blocks;
  std::unique_ptr<Blocks> blocks_;
};

} // namespace skc::rt
