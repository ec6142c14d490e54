#include "mpi/element_messages.h"

namespace skc::rt::mpi {
namespace {

/// Null for the column of waiting items, if none can wait.
const skc_type* type_in_column(const skc_bracket& bracket, std::size_t column) {
  return column < bracket.column_count ? bracket.elements_of_columns[column] : bracket.waiting;
}

} // namespace

void put_piece(MessageWriter& writer, Piece& piece, const Ending& ending, const BracketItem& item) {
  writer.put(ending.is_early).put_stop(ending.stop).put(ending.crash.has_value());
  if (ending.crash)
    writer.put(ending.crash->signal).put_text({ending.crash->message.data(), ending.crash->length});
  for (std::size_t index = 0; index <= piece.waiting_column; ++index) {
    const skc_column& column = piece.columns[index];
    if (const skc_type* type = type_in_column(item.bracket(), index))
      writer.put_values(column.begin, size_of(column) / std::max<std::size_t>(type->size, 1), *type);
  }
  if (piece.copies != nullptr)
    writer.put(piece.copies->found).put_copies(ending.is_failure() ? nullptr : piece.copies.get());
  for (std::size_t counter = 0; counter < counters_of(item.brackets.kernel); ++counter)
    writer.put(item.brackets.count_at(counter));
}

Ending take_piece(MessageReader& reader, Piece& piece, const BracketItem& item) {
  Ending ending{reader.take<bool>(), reader.take_stop(), {}};
  if (ending.stop && !ending.stop->message.empty())
    ending.stop->message = message_at(item.call.reader, ending.stop->origin, ending.stop->message);
  if (reader.take<bool>()) {
    Crash& crash = ending.crash.emplace();
    crash.signal = reader.take<int>();
    crash.length = reader.take_text().copy(crash.message.data(), crash.message.size());
  }
  for (std::size_t index = 0; index <= piece.waiting_column; ++index) {
    skc_column& column = piece.columns[index];
    if (const skc_type* type = type_in_column(item.bracket(), index)) {
      const std::string_view values = reader.take_values(*type, piece.memory);
      reserve(column, values.size(), 1);
      column.top += values.copy(column.top, values.size());
    }
  }
  if (piece.copies != nullptr) {
    piece.copies->clear();
    piece.copies->found = reader.take<std::uint64_t>();
    reader.take_copies_into(*piece.copies);
  }
  for (std::size_t counter = 0; counter < counters_of(item.brackets.kernel); ++counter)
    item.brackets.count_elsewhere(counter, reader.take<std::uint64_t>());
  return ending;
}

} // namespace skc::rt::mpi
