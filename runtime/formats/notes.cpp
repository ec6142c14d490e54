#include "formats/notes.h"

#include <mutex>
#include <set>

namespace skc::rt {
namespace {

struct PrintedNotes {
  bool is_quiet = false;
  std::mutex mutex;
  std::set<std::string, std::less<>> texts;
};

/// Never freed, since a worker may outlast `main`. Null in a library, whose runs know nothing of each other.
PrintedNotes* printed_notes = nullptr;

} // namespace

void limit_notes(bool is_quiet) {
  printed_notes = new PrintedNotes;
  printed_notes->is_quiet = is_quiet;
}

void print_note(const std::string& line) {
  if (printed_notes != nullptr) {
    const std::size_t place_ends = line.rfind(": note: ");
    const std::lock_guard lock(printed_notes->mutex);
    if (printed_notes->is_quiet ||
        !printed_notes->texts.insert(line.substr(place_ends == std::string::npos ? 0 : place_ends)).second)
      return;
  }
  std::fputs(line.c_str(), stderr);
}

} // namespace skc::rt
