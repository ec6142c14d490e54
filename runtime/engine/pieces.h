#pragma once

#include "engine/bracket_frame.h"
#include "engine/inner_copies.h"
#include "engine/stage_call.h"

#include <deque>

namespace skc::rt {

/// A range of elements that one worker takes in order, and what the shared stages have made of them.
struct Piece {
  Piece(const skc_program& program, const skc_bracket& bracket);

  std::size_t unclaimed() const { return end - next; }
  void clear_output() {
    columns.clear();
    memory.clear();
  }
  skc_column& waiting() { return columns[waiting_column]; }

  std::size_t first = 0;
  /// Its worker has claimed those before this. Another may take over some of the rest, and lower `end`.
  std::size_t next = 0;
  std::size_t end = 0;
  bool is_finished = false;
  Ending ending;

  /// The results, and then the items that wait.
  const std::size_t waiting_column;
  Columns columns;
  Arena memory;
  /// Null unless the last shared stage is merged.
  std::unique_ptr<InnerCopies> copies;
};

/// Deals out a range of elements in pieces, and keeps those in order. The caller has a lock.
class Pieces {
public:
  Pieces(const skc_program& program, const skc_bracket& bracket) : program_(program), bracket_(bracket) {}

  /// New pieces are dealt while fewer than `most_open` have not been taken in.
  void reset(std::size_t first, std::size_t end, std::size_t most_open);
  /// The next `size` elements, or else the later half of the most that a piece has not claimed, if `pace`
  /// finds those worth it. Null if there are neither. Throws std::bad_alloc.
  Piece* deal(std::size_t size, const ElementPace& pace);
  bool may_deal() const { return dealt_ < end_ && order_.size() - taken_ < most_open_; }
  bool are_all_dealt() const { return dealt_ >= end_; }
  /// How many more workers would get a piece.
  std::size_t offers(const ElementPace& pace) const;
  /// No elements after this piece's are wanted.
  void cut_after(Piece& piece);
  void deal_no_more() { end_ = std::min(end_, dealt_); }
  bool is_wanted(const Piece& piece) const { return piece.first < end_; }

  /// The earliest that has not been taken in, if it is wanted.
  Piece* front() const {
    return taken_ < order_.size() && is_wanted(*order_[taken_]) ? order_[taken_] : nullptr;
  }
  /// Unless it `is_kept`, its memory serves a later piece.
  void pop_front(bool is_kept);
  bool are_all_taken() const { return are_all_dealt() && front() == nullptr; }
  std::span<Piece* const> kept() const { return std::span(order_).first(taken_); }
  std::size_t end() const { return end_; }

private:
  Piece& insert(std::size_t place, std::size_t first, std::size_t end);

  const skc_program& program_;
  const skc_bracket& bracket_;
  std::deque<Piece> all_;
  std::vector<Piece*> spare_;
  std::vector<Piece*> order_;
  std::size_t taken_ = 0;
  std::size_t dealt_ = 0;
  std::size_t end_ = 0;
  std::size_t most_open_ = 0;
};

} // namespace skc::rt
