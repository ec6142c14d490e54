// A range of an item's elements on its way to another rank, and their results on the way back.
#pragma once

#include "engine/piece_worker.h"
#include "mpi/wire.h"

#include <compare>

namespace skc::rt::mpi {

struct PortHead {
  /// The first of its kernel.
  std::uint64_t stage;
  std::uint64_t bracket;
  std::uint64_t port;

  auto operator<=>(const PortHead&) const = default;
};

struct ElementsHead {
  /// Among those of all ranks.
  std::uint64_t worker;
  /// The first of its kernel.
  std::uint64_t stage;
  std::uint64_t bracket;
  std::uint64_t first;
  std::uint64_t end;
  Origin origin;
};

/// With how it ended, and what `brackets` have counted for it.
void put_piece(MessageWriter& writer, Piece& piece, const Ending& ending, const BracketItem& item);
/// Into a piece with no output. Adds the counts to the item's brackets.
Ending take_piece(MessageReader& reader, Piece& piece, const BracketItem& item);

} // namespace skc::rt::mpi
