#include "search/automaton.h"

#include "codecs/shared_library.h"
#include "failure.h"

#include <hs/hs.h>

#include <algorithm>
#include <stdexcept>

namespace skc::rt {
namespace {

struct Hyperscan {
  SharedLibrary library{"searching", "libhs.so.5", "libhyperscan5"};
  SKC_LOADED(hs_valid_platform);
  SKC_LOADED(hs_compile);
  SKC_LOADED(hs_free_compile_error);
  SKC_LOADED(hs_free_database);
  SKC_LOADED(hs_alloc_scratch);
  SKC_LOADED(hs_free_scratch);
  SKC_LOADED(hs_scan);
};

const Hyperscan& hyperscan() {
  return loaded<Hyperscan>();
}

bool has_hyperscan() try {
  return hyperscan().hs_valid_platform() == HS_SUCCESS;
} catch (const std::runtime_error&) {
  return false;
}

/// Hyperscan reports the end of every match. Where a line has many, the scan stops and goes on at the next.
struct LineScan {
  std::string_view text;
  std::vector<std::size_t>& offsets;
  std::size_t start = 0;
  std::size_t line_end = 0;
  unsigned repeats = 0;
  bool is_out_of_memory = false;

  /// True to stop. A match that ends in an assertion may come a little late, so no line's first one stops it.
  bool take(std::size_t end) noexcept try {
    constexpr unsigned most_repeats = 4;
    constexpr std::size_t least_saving = 16;
    if (!offsets.empty() && end >= offsets.back() && end <= line_end)
      return ++repeats > most_repeats && line_end - end > least_saving;
    if (offsets.empty() || end > line_end) {
      offsets.push_back(end);
      line_end = std::min(text.find('\n', end), text.size());
      repeats = 0;
    } else {
      offsets.insert(std::ranges::upper_bound(offsets, end), end);
    }
    return false;
  } catch (const std::bad_alloc&) {
    is_out_of_memory = true;
    return true;
  }
};

/// True if `on_match` stopped it.
bool scan(const hs_database* database, std::string_view text, const Automaton::Scratch& scratch,
          match_event_handler on_match, void* context) {
  const hs_error_t status = hyperscan().hs_scan(database, text.data(), static_cast<unsigned>(text.size()), 0,
                                                scratch.get(), on_match, context);
  if (status != HS_SUCCESS && status != HS_SCAN_TERMINATED)
    throw Failure("Hyperscan failed with status " + std::to_string(status));
  return status == HS_SCAN_TERMINATED;
}

} // namespace

std::unique_ptr<Automaton> Automaton::compile(const std::string& expression) {
  if (!has_hyperscan())
    return nullptr;
  hs_database_t* database = nullptr;
  hs_compile_error_t* error = nullptr;
  if (hyperscan().hs_compile(expression.c_str(), HS_FLAG_MULTILINE | HS_FLAG_ALLOWEMPTY, HS_MODE_BLOCK,
                             nullptr, &database, &error) == HS_SUCCESS)
    return std::make_unique<Automaton>(database);
  hyperscan().hs_free_compile_error(error);
  return nullptr;
}

Automaton::~Automaton() {
  hyperscan().hs_free_database(database_);
}

Automaton::Scratch Automaton::make_scratch() const {
  hs_scratch_t* scratch = nullptr;
  if (hyperscan().hs_alloc_scratch(database_, &scratch) != HS_SUCCESS)
    throw std::bad_alloc();
  return {scratch, [](hs_scratch_t* used) { hyperscan().hs_free_scratch(used); }};
}

bool Automaton::occurs_in(std::string_view text, const Scratch& scratch) const {
  return scan(
      database_, text, scratch,
      [](unsigned, unsigned long long, unsigned long long, unsigned, void*) { return 1; }, nullptr);
}

void Automaton::find_in_lines(std::string_view text, std::vector<std::size_t>& offsets) const {
  const Scratch scratch = make_scratch();
  const auto on_match = [](unsigned, unsigned long long, unsigned long long end, unsigned,
                           void* context) -> int {
    LineScan& lines = *static_cast<LineScan*>(context);
    return lines.take(lines.start + end);
  };
  LineScan lines{text, offsets};
  while (lines.start < text.size() && scan(database_, text.substr(lines.start), scratch, on_match, &lines)) {
    if (lines.is_out_of_memory)
      throw std::bad_alloc();
    lines.start = lines.line_end + 1;
  }
}

} // namespace skc::rt
