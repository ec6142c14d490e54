#pragma once

#include "codecs/codec.h"

#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace skc::rt {

/// The program's output. With a path, descriptor 1 is pointed at a file that takes that name only on
/// `commit`, so what stages print is captured too. Every member throws Failure.
class Output {
public:
  explicit Output(const std::optional<std::string>& path);
  ~Output();

  /// Compresses all that is written from now on, which may then be held until a block is full.
  void compress(Codec codec, unsigned threads);
  /// Packs what is held first.
  CodecTimes packing_times() const;

  /// Writes all of it now. If the reader has gone, the process ends quietly.
  void write(std::string_view bytes);
  /// The same through stdio's buffer, to stay in order with what stages print.
  void write_buffered(std::string_view bytes);
  /// For stages that write to descriptor 1 past stdio, or make stdout a wide stream.
  void stop_buffering();
  /// Flushes stdio's buffer, and reports an error that a stage's own printing met.
  void flush();
  /// Flushes and closes, and gives the file its name.
  void commit();
  /// After a failure: flushes what stdout is owed, or removes the unfinished file. Does not throw.
  void abandon() noexcept;

private:
  struct State;
  std::unique_ptr<State> state_;
};

} // namespace skc::rt
