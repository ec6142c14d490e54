#include "engine/gathering.h"

namespace skc::rt {

void Gathering::begin(std::size_t first, std::size_t end) {
  const skc_bracket& bracket = frame_.bracket;
  has_learnt_ = bracket.is_one_for_one || (was_right_ && end == end_);
  first_ = first;
  end_ = end;
  for (std::size_t column = 0; bracket.is_one_for_one && column < strides_.size(); ++column)
    strides_[column] = bracket.elements_of_columns[column]->size;
  if (has_learnt_)
    reserve_places();
  else
    std::ranges::fill(strides_, 0);
}

void Gathering::learn_from(Piece& piece) {
  const std::size_t elements = piece.next - piece.first;
  for (std::size_t column = 0; column < strides_.size(); ++column) {
    const std::size_t bytes = size_of(piece.columns[column]);
    const std::size_t size = frame_.bracket.elements_of_columns[column]->size;
    strides_[column] = size != 0 && bytes % (elements * size) == 0 ? bytes / elements : 0;
  }
  reserve_places();
  has_learnt_ = true;
}

void Gathering::reserve_places() {
  for (std::size_t column = 0; column < strides_.size(); ++column) {
    try {
      reserve(frame_.columns[column], end_ - first_, strides_[column]);
    } catch (const std::bad_alloc&) {
      // It was only a guess.
      strides_[column] = 0;
    }
  }
}

void Gathering::place(Piece& piece, std::size_t from, std::size_t to) const {
  for (std::size_t index = 0; index < strides_.size(); ++index) {
    skc_column& column = piece.columns[index];
    char* const place = place_of(index, piece.first);
    const std::size_t size = size_of(column);
    if (strides_[index] == 0 || (column.begin != place && place + size != place_of(index, from)))
      continue;
    if (column.begin != place)
      std::memcpy(place, column.begin, size);
    column = {place, place + size, place_of(index, to), column.storage};
  }
}

void Gathering::finish(std::span<Piece* const> pieces) {
  was_right_ = true;
  for (std::size_t index = 0; index < strides_.size(); ++index) {
    skc_column& whole = frame_.columns[index];
    std::size_t total = 0;
    bool overruns = false;
    for (Piece* piece : pieces) {
      total += size_of(piece->columns[index]);
      overruns |= total > (piece->end - first_) * strides_[index];
    }
    was_right_ &= total == (end_ - first_) * strides_[index] && !overruns;
    // One piece would land on the place of a later one, or the column may move.
    if (overruns)
      for (Piece* piece : pieces)
        move_to_own_storage(piece->columns[index], 0);
    reserve(whole, total, 1);
    for (Piece* piece : pieces) {
      const skc_column& part = piece->columns[index];
      if (part.begin != whole.top)
        std::memmove(whole.top, part.begin, size_of(part));
      whole.top += size_of(part);
    }
  }
}

} // namespace skc::rt
