#include "engine/pieces.h"

namespace skc::rt {

Piece::Piece(const skc_program& program, const skc_bracket& bracket)
    : waiting_column(bracket.column_count), columns(bracket.column_count + 1) {
  if (!bracket.merges)
    return;
  copies = std::make_unique<InnerCopies>(program, bracket.first_stage + bracket.shared_stages - 1);
  copies->is_listed = true;
}

void Pieces::reset(std::size_t first, std::size_t end, std::size_t most_open) {
  // The first piece of the last fork is the first again, and so stays in one core's cache.
  spare_.insert(spare_.end(), order_.rbegin(), order_.rend());
  order_.clear();
  taken_ = 0;
  dealt_ = first;
  end_ = end;
  most_open_ = most_open;
}

Piece& Pieces::insert(std::size_t place, std::size_t first, std::size_t end) {
  if (spare_.empty()) {
    spare_.reserve(all_.size() + 1);
    order_.reserve(all_.size() + 1);
    spare_.push_back(&all_.emplace_back(program_, bracket_));
  }
  Piece& piece = *spare_.back();
  spare_.pop_back();
  order_.insert(order_.begin() + static_cast<std::ptrdiff_t>(place), &piece);
  piece.first = piece.next = first;
  piece.end = end;
  piece.is_finished = false;
  piece.ending.clear();
  return piece;
}

Piece* Pieces::deal(std::size_t size, const ElementPace& pace) {
  if (may_deal()) {
    Piece& piece = insert(order_.size(), dealt_, std::min(dealt_ + size, end_));
    dealt_ = piece.end;
    return &piece;
  }
  const auto largest = std::ranges::max_element(order_, {}, &Piece::unclaimed);
  if (largest == order_.end() || pace.ranges_for((*largest)->unclaimed()) == 0)
    return nullptr;
  Piece& earlier = **largest;
  // Its worker is busy with what it has claimed, unless it has yet to start.
  const std::size_t middle = std::max(earlier.next + earlier.unclaimed() / 2, earlier.first + 1);
  if (middle == earlier.end)
    return nullptr;
  Piece& later = insert(static_cast<std::size_t>(largest - order_.begin()) + 1, middle, earlier.end);
  earlier.end = middle;
  return &later;
}

std::size_t Pieces::offers(const ElementPace& pace) const {
  std::size_t count = may_deal() ? std::max<std::size_t>(pace.ranges_for(end_ - dealt_), 1) : 0;
  for (const Piece* piece : std::span(order_).subspan(taken_))
    count += pace.ranges_for(piece->unclaimed());
  return count;
}

void Pieces::cut_after(Piece& piece) {
  end_ = std::min(end_, piece.first + 1);
  for (Piece* later : order_)
    if (later->first >= piece.first)
      later->end = later->next;
}

void Pieces::pop_front(bool is_kept) {
  if (is_kept) {
    ++taken_;
    return;
  }
  spare_.push_back(order_.front());
  order_.erase(order_.begin());
}

} // namespace skc::rt
