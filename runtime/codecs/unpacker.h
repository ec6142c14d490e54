#pragma once

#include "codecs/cutter.h"
#include "codecs/helpers.h"

#include <deque>

namespace skc::rt {

/// Where packed bytes come from. Calls never overlap, but come from any thread.
class PackedSource {
public:
  virtual ~PackedSource() = default;
  /// Waits for one byte at least. Zero at the end.
  virtual std::size_t read_some(char* to, std::size_t count) = 0;
  /// Whether `read_some` would not wait, after that long at most.
  virtual bool is_ready_within(int milliseconds) = 0;
};

/// Unpacks one stream, ahead of its reader and in parallel where the format has parts. What it gives, and
/// where it fails, does not depend on the helpers. Only the reader's own thread waits long for the source.
class Unpacker final : Helpers::Client {
public:
  /// `start` has already been taken from the source. Throws CodecError.
  Unpacker(Codec codec, std::string_view start, PackedSource& source, Helpers& helpers,
           const UnpackOptions& options);
  ~Unpacker() override;

  /// Waits for one byte at least. Zero at the end. After the bytes before a fault it throws CodecError, or
  /// what the source threw, and so does every later call.
  std::size_t read_some(char* to, std::size_t count);

private:
  using Piece = std::unique_ptr<Bytes>;

  /// A part, or what the cutter unpacked itself.
  struct Slot {
    std::unique_ptr<PackedPart> part;
    std::deque<Piece> pieces;
    bool is_busy = false;
    bool is_done = false;
    /// It follows the pieces.
    std::exception_ptr failure;
  };

  bool work(Helpers::Lock& lock) noexcept override;
  bool has_room() const;
  bool may_cut() const;
  Slot* slot_to_unpack();
  void offer_work();
  void cut(Helpers::Lock& lock, bool may_wait);
  std::unique_ptr<PackedPart> cut_unlocked(Bytes& plain, bool may_wait);
  void read_more();
  void unpack(Slot& slot, Helpers::Lock& lock);
  Piece new_piece();
  bool take_piece();

  PackedSource& source_;
  Helpers& helpers_;
  UnpackOptions options_;
  /// Enough for all threads. Fewer stay in the cache.
  std::size_t most_parts_;
  std::unique_ptr<Cutter> cutter_;

  // For the thread that cuts.
  Bytes packed_;
  std::size_t packed_taken_ = 0;
  Supply supply_ = Supply::flowing;

  // The helpers' lock guards these.
  std::deque<Slot> slots_;
  std::vector<Piece> spare_;
  std::size_t held_bytes_ = 0;
  std::size_t unfinished_parts_ = 0;
  unsigned working_ = 0;
  bool is_being_read_ = false;
  bool is_cutting_ = false;
  bool is_all_cut_ = false;
  /// The source had nothing when a helper last looked.
  bool is_starved_ = false;
  /// A helper could not even record its work.
  bool is_out_of_memory_ = false;
  std::condition_variable has_moved_;

  // For the reader.
  Piece piece_;
  std::size_t piece_taken_ = 0;
  std::exception_ptr failure_;
};

} // namespace skc::rt
