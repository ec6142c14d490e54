#include "mpi/known_places.h"

#include <mutex>

namespace skc::rt::mpi {
namespace {

struct FileHead {
  /// Zero ends the list.
  std::int64_t number = 0;
  Origin start = 0;
  std::uint64_t has_lines = 0;
};

} // namespace

void put_places(MessageWriter& writer, const InputPlaces* places, std::span<const Origin> origins) {
  if (places != nullptr && !origins.empty()) {
    const std::int64_t first = places->locate(place_of(origins.front())).file_number;
    if (first != 0 && first == places->locate(place_of(origins.back())).file_number)
      origins = origins.first(1);
    std::int64_t named = 0;
    for (const Origin positioned : origins) {
      const Origin origin = place_of(positioned);
      if (const InputPlace place = places->locate(origin);
          place.file_number != 0 && place.file_number != named) {
        writer.put(FileHead{place.file_number, place.file_start, place.line != 0}).put_text(place.path);
        named = place.file_number;
      }
    }
  }
  writer.put(FileHead{});
}

void KnownPlaces::take(MessageReader& reader) {
  for (auto head = reader.take<FileHead>(); head.number != 0; head = reader.take<FileHead>()) {
    const std::string_view path = reader.take_text();
    const std::lock_guard lock(mutex_);
    if (const auto [entry, is_new] = files_.try_emplace(head.start); is_new) {
      File& file = entry->second;
      file.path = path;
      file.first = {file.path.c_str(), head.has_lines != 0, head.number, head.start};
    }
  }
}

InputPlace KnownPlaces::locate(Origin origin) const {
  // Neighbouring lines need no lock.
  static thread_local InputPlace known;
  if (known.line == 0 || file_of(known.file_start) != file_of(origin)) {
    const std::shared_lock lock(mutex_);
    const auto after = files_.upper_bound(origin);
    known = after != files_.begin() ? std::prev(after)->second.first : InputPlace{};
  }
  InputPlace place = known;
  place.line = known.line != 0 ? static_cast<std::int64_t>(line_of(origin)) : 0;
  return place;
}

} // namespace skc::rt::mpi
