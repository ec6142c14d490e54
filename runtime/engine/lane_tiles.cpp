// Runs a batch through stages in vector lanes, a tile at a time so that items stay in the first-level cache.
//
// Such stages have no effects, and a tile's results count only once every stage has completed it. Otherwise
// the scalar code runs the tile again from its first stage, which finds the first failure and words its
// message.

#include "engine/lane_tiles.h"

#include "engine/lane_groups.h"
#include "engine/lane_trials.h"
#include "process/crash.h"
#include "scheduler/clock.h"

#include <skc/kernel.h>
#include <skc/lane_kernel.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <optional>
#include <span>
#include <utility>

namespace skc::rt {
namespace {

constexpr std::size_t tile_bytes = 8192;
constexpr std::size_t groups_for_postponing = 4;
constexpr std::size_t timed_takings = 32;
/// Generously.
constexpr double seconds_to_fetch_a_tile = 10e-6;

/// Moves the marked elements to the front, with no branch on the data. Gives their number.
template <std::size_t KnownSize>
std::size_t keep_marked(char* to, const char* from, std::size_t size, std::span<const unsigned char> marks) {
  std::size_t kept = 0;
  for (const unsigned char mark : marks) {
    std::memmove(to + kept * size, from, KnownSize != 0 ? KnownSize : size);
    from += size;
    kept += mark;
  }
  return kept;
}

std::size_t keep_marked(void* to, const void* from, std::size_t size, std::span<const unsigned char> marks) {
  const auto keep = size == 4    ? keep_marked<4>
                    : size == 8  ? keep_marked<8>
                    : size == 16 ? keep_marked<16>
                                 : keep_marked<0>;
  return keep(static_cast<char*>(to), static_cast<const char*>(from), size, marks);
}

/// It holds nothing to destroy, since a failing stage jumps over it.
class Tiles {
public:
  Tiles(skc_run& run, const skc_lane_kernel& kernel, const TileOptions& options)
      : run_(run), kernel_(kernel), stages_(kernel.stages, kernel.stage_count), trials_(*run.lane_trials),
        options_(options) {
    if (kernel.window_input != nullptr)
      groups_.emplace(run, *kernel.window_input);
    count_ = groups_ ? groups_->count() : run.in_count;
    std::size_t item_size = groups_ ? sizeof(std::uint64_t) : stages_.front().in_size;
    bool thins_out = false;
    for (const skc_lane_stage& stage : stages_) {
      grain_ = std::max(grain_, stage.group);
      item_size = std::max(item_size, stage.out_size);
      thins_out |= stage.postpones || (stage.drops && &stage != &stages_.back());
    }
    // Only a large tile leaves enough items, postponed or not dropped, to fill the lanes again.
    const std::size_t wanted =
        std::min(tile_bytes / item_size, thins_out ? count_ + grain_ - 1 : count_ / options.fewest_tiles);
    tile_items_ = std::max(grain_, wanted - wanted % grain_);
    const std::size_t room = tile_items_ + (groups_ ? grain_ : 0);
    for (char*& buffer : items_)
      buffer = allocate<char>(room * item_size);
    origins_ = allocate<std::uint64_t>(room);
    sent_ = allocate<unsigned char>(room);
    slow_ = {allocate<char>(room * item_size), allocate<char>(room * item_size),
             allocate<unsigned char>(room), allocate<unsigned char>(room)};
    survivors_ = allocate<std::size_t>(stages_.size());
  }

  void run_batch() {
    const double start = options_.clock();
    bool wants_trial = trials_.is_due();
    for (std::size_t first = 0, end = 0; first < count_; first = end) {
      end = std::min(first + tile_items_, count_);
      // Groups cannot be padded, so a few last ones go with this tile.
      if (groups_ && count_ - end < grain_)
        end = count_;
      if (!(groups_ ? groups_->claim(end - first) : skc_claim(&run_, first, end)))
        break;
      const bool fills_lanes =
          groups_ ? end - first >= stages_.front().group
                  : static_cast<double>(end - first) * kernel_.speedup >= static_cast<double>(grain_);
      if (fills_lanes && wants_trial) {
        run_trial(first, end);
        wants_trial = false;
      } else if (!fills_lanes || trials_.prefers_scalar()) {
        kernel_.run_scalar(&run_, first, end);
      } else if (const Tile tile = run_lanes(first, end); tile.items != nullptr) {
        pass_on(tile, end - first);
      } else {
        kernel_.run_scalar(&run_, first, end);
        wants_trial = true;
      }
    }
    const double seconds = options_.clock() - start;
    trials_.seconds_since_trial += seconds;
    if (trials_.trial_seconds == 0 && count_ != 0)
      trials_.trial_seconds = seconds *
                              std::min(1.0, static_cast<double>(tile_items_) / static_cast<double>(count_)) *
                              kernel_.speedup;
  }

private:
  struct Tile {
    /// Null if the lanes gave up.
    const char* items = nullptr;
    const std::uint64_t* origins = nullptr;
    std::size_t count = 0;
  };

  template <class T>
  T* allocate(std::size_t count) {
    constexpr std::size_t widest_vector = 64;
    return reinterpret_cast<T*>(take_unguarded(run_.scratch, count * sizeof(T), widest_vector));
  }

  char* free_slot() const { return static_cast<char*>(run_.out) + run_.count * stages_.back().out_size; }

  Tile run_lanes(std::size_t first, std::size_t end) {
    trials_.first_stage = kernel_.first_stage;
    trials_.end_of_stages = kernel_.first_stage + stages_.size();
    Tile tile = groups_ ? Tile{nullptr, groups_->origins(end - first, origins_), end - first}
                        : Tile{static_cast<const char*>(run_.in) + first * stages_.front().in_size,
                               run_.in_origins + first, end - first};
    for (std::size_t position = 0; position < stages_.size(); ++position) {
      const skc_lane_stage& stage = stages_[position];
      skc_enter(&options_.watched, kernel_.first_stage + position);
      const bool takes_groups = groups_ && position == 0;
      if (tile.count % stage.group != 0 && !takes_groups)
        tile.items = pad(tile, stage, items_[position % 2]);
      const bool writes_in_place = kernel_.take_results == nullptr && &stage == &stages_.back() &&
                                   tile.count % stage.group == 0 && run_.count + tile.count <= run_.room;
      char* const out = writes_in_place ? free_slot() : items_[(position + 1) % 2];
      if (!(takes_groups ? groups_->run(stage, tile.count, out, sent_) : run_stage(stage, tile, out)))
        return {};
      tile.items = out;
      if (stage.drops) {
        keep_marked(origins_, tile.origins, sizeof *origins_, {sent_, tile.count});
        tile = {out, origins_, keep_marked(out, out, stage.out_size, {sent_, tile.count})};
      }
      survivors_[position] = stage.is_merged ? 0 : tile.count;
    }
    return tile;
  }

  /// A fault is one more way to give up: the scalar code meets it again, after the items before it.
  bool run_groups(const skc_lane_stage& stage, const Tile& tile, char* out, unsigned char* sent,
                  unsigned char* unfinished) const {
    bool is_complete = true;
    auto run_all = [&] {
      for (std::size_t item = 0; item < tile.count && is_complete; item += stage.group)
        is_complete = stage.run(tile.items + item * stage.in_size, out + item * stage.out_size, sent + item,
                                unfinished != nullptr ? unfinished + item : nullptr, options_.shared) != 0;
    };
    if (!stage.may_fault)
      run_all();
    else if (!runs_without_fault([](void* all) { (*static_cast<decltype(run_all)*>(all))(); }, &run_all))
      return false;
    return is_complete;
  }

  /// A few slow items would each hold up a whole group, so they start again side by side.
  bool run_stage(const skc_lane_stage& stage, const Tile& tile, char* out) {
    if (!stage.postpones || tile.count < groups_for_postponing * stage.group)
      return run_groups(stage, tile, out, sent_, nullptr);
    std::fill_n(slow_.marks, tile.count, 0);
    if (!run_groups(stage, tile, out, sent_, slow_.marks))
      return false;
    if (std::memchr(slow_.marks, 1, tile.count) == nullptr)
      return true;
    const Tile slow{slow_.in, nullptr,
                    keep_marked(slow_.in, tile.items, stage.in_size, {slow_.marks, tile.count})};
    pad(slow, stage, slow_.in);
    if (!run_groups(stage, slow, slow_.out, slow_.sent, nullptr))
      return false;
    for (std::size_t item = 0, next = 0; next < slow.count; ++item) {
      if (slow_.marks[item] != 0) {
        std::memcpy(out + item * stage.out_size, slow_.out + next * stage.out_size, stage.out_size);
        sent_[item] = slow_.sent[next++];
      }
    }
    return true;
  }

  /// Fills the last group with copies of the last item, which can do nothing that the item itself does not.
  static const char* pad(const Tile& tile, const skc_lane_stage& stage, char* buffer) {
    const std::size_t size = stage.in_size;
    if (tile.items != buffer)
      std::memcpy(buffer, tile.items, tile.count * size);
    for (std::size_t item = tile.count; item % stage.group != 0; ++item)
      std::memcpy(buffer + item * size, buffer + (tile.count - 1) * size, size);
    return buffer;
  }

  void pass_on(const Tile& tile, std::size_t taken) {
    if (groups_)
      groups_->pass(taken);
    for (std::size_t position = 0; position < stages_.size(); ++position)
      run_.sent[position + (groups_ ? 1 : 0)] += survivors_[position];
    if (kernel_.take_results == nullptr)
      store(tile);
    else if (tile.count != 0)
      give_to_merged_stage(tile);
  }

  void give_to_merged_stage(const Tile& tile) {
    const bool is_timed = trials_.takings++ < timed_takings;
    const double start = is_timed ? wall_seconds() : 0;
    kernel_.take_results(&run_, tile.items, tile.origins, tile.count);
    if (!is_timed)
      return;
    // The least, since the thread may have been interrupted, or the stage may have started its copy.
    const double seconds = (wall_seconds() - start) / static_cast<double>(tile.count);
    trials_.taking_seconds = trials_.taking_seconds > 0 ? std::min(trials_.taking_seconds, seconds) : seconds;
  }

  void store(Tile tile) {
    const std::size_t size = stages_.back().out_size;
    while (tile.count != 0) {
      const std::size_t count = std::min(tile.count, run_.room - run_.count);
      if (tile.items != free_slot())
        std::memcpy(free_slot(), tile.items, count * size);
      std::copy_n(tile.origins, count, run_.out_origins + run_.count);
      tile = {tile.items + count * size, tile.origins + count, tile.count - count};
      skc_stored(&run_, run_.count + count);
    }
  }

  void run_trial(std::size_t first, std::size_t end) {
    double start = seconds_on(CLOCK_THREAD_CPUTIME_ID);
    const Tile tile = run_lanes(first, end);
    double middle = seconds_on(CLOCK_THREAD_CPUTIME_ID);
    // Otherwise the lanes alone would pay for fetching what both read.
    if (middle - start < seconds_to_fetch_a_tile) {
      run_lanes(first, end);
      start = std::exchange(middle, seconds_on(CLOCK_THREAD_CPUTIME_ID));
    }
    kernel_.run_scalar(&run_, first, end);
    const double scalar = seconds_on(CLOCK_THREAD_CPUTIME_ID) - middle;
    const double taking = trials_.taking_seconds * static_cast<double>(tile.count);
    trials_.record(middle - start + (tile.items != nullptr ? taking : scalar), scalar);
  }

  skc_run& run_;
  const skc_lane_kernel& kernel_;
  std::span<const skc_lane_stage> stages_;
  skc_lane_trials& trials_;
  const TileOptions& options_;
  std::optional<LaneGroups> groups_;
  /// Of items, or of groups.
  std::size_t count_ = 0;
  std::size_t grain_ = 1;
  std::size_t tile_items_ = 0;
  /// Stages read one and write the other.
  std::array<char*, 2> items_{};
  std::uint64_t* origins_ = nullptr;
  unsigned char* sent_ = nullptr;
  /// The items that a stage has postponed.
  struct {
    char* in;
    char* out;
    unsigned char* sent;
    unsigned char* marks;
  } slow_{};
  std::size_t* survivors_ = nullptr;
};

} // namespace

void run_in_tiles(skc_run& run, const skc_lane_kernel& kernel, const TileOptions& options) {
  if (std::ranges::any_of(std::span(kernel.stages, kernel.stage_count), &skc_lane_stage::may_fault) &&
      !can_catch_faults())
    return kernel.run_scalar(&run, 0, run.in_count);
  char* const mark = run.scratch->top;
  Tiles(run, kernel, options).run_batch();
  skc_give_back(run.scratch, mark);
}

} // namespace skc::rt

void skc_run_in_lanes(skc_run* run, const skc_lane_kernel* kernel) {
  // Several, so that a batch that turns out slow can be divided.
  skc::rt::run_in_tiles(*run, *kernel, {.watched = *run, .fewest_tiles = 8});
}
