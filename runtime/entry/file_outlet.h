#pragma once

#include "engine/outlet.h"
#include "process/output.h"

#include <mutex>

namespace skc::rt {

/// Writes items, formatted, to the program's output.
class FileOutlet final : public Outlet {
public:
  /// `encoder` is null for a program that ends in a sink.
  FileOutlet(Output& output, const Encoder* encoder)
      : output_(output), encoder_(encoder), header_(encoder != nullptr ? encoder->header() : std::string()) {}

  void deliver(ItemSpan items) override;
  const Encoder* encoder() const override { return encoder_; }
  void write(std::string_view text, bool more_follows) override;
  void write_held() override;
  void flush() override { output_.flush(); }
  void poll() override;

  /// Both are for a stream that did not fail. One with no items still gets its header.
  void write_rest();
  void finish();

private:
  void write_header();
  void release_held();

  Output& output_;
  const Encoder* encoder_;
  /// Until it is written.
  std::string header_;
  Bytes text_;
  /// Not in stdio's buffer, which a child that a stage forks would write again.
  Bytes held_;
  std::mutex writing_;
};

} // namespace skc::rt
