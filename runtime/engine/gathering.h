#pragma once

#include "engine/pieces.h"

namespace skc::rt {

/// Puts the pieces' results together in a map's columns. While every element adds as many bytes as the first
/// ones did, as the rows of an image do, a piece stores them straight in their places.
class Gathering {
public:
  explicit Gathering(Frame& frame) : frame_(frame), strides_(frame.bracket.column_count) {}

  void begin(std::size_t first, std::size_t end);
  /// After the first slice that anybody ends, under the fork's lock.
  void learn_from(Piece& piece);
  bool has_learnt() const { return has_learnt_; }
  /// Once it has learnt: before the piece's worker takes its elements from `from` to before `to`.
  void place(Piece& piece, std::size_t from, std::size_t to) const;
  /// Throws std::bad_alloc.
  void finish(std::span<Piece* const> pieces);

private:
  void reserve_places();
  char* place_of(std::size_t column, std::size_t element) const {
    return frame_.columns[column].top + (element - first_) * strides_[column];
  }

  Frame& frame_;
  /// Bytes for each element; 0 for a column that has no places.
  std::vector<std::size_t> strides_;
  bool has_learnt_ = false;
  std::size_t first_ = 0;
  std::size_t end_ = 0;
  /// The last time, all lay in their places.
  bool was_right_ = false;
};

} // namespace skc::rt
