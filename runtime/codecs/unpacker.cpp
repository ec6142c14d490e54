#include "codecs/unpacker.h"

#include <algorithm>
#include <chrono>

namespace skc::rt {

Unpacker::Unpacker(Codec codec, std::string_view start, PackedSource& source, Helpers& helpers,
                   const UnpackOptions& options)
    : source_(source), helpers_(helpers), options_(options),
      most_parts_(2 * std::size_t{options.threads} + 4), cutter_(make_cutter(codec)),
      piece_(std::make_unique<Bytes>()) {
  packed_.append(start);
  const Helpers::Lock lock = helpers_.lock();
  helpers_.add(*this);
  offer_work();
}

Unpacker::~Unpacker() {
  Helpers::Lock lock = helpers_.lock();
  helpers_.remove(*this);
  has_moved_.wait(lock, [&] { return working_ == 0; });
}

std::size_t Unpacker::read_some(char* to, std::size_t count) {
  while (piece_taken_ == piece_->size()) {
    if (failure_)
      std::rethrow_exception(failure_);
    try {
      if (!take_piece())
        return 0;
    } catch (...) {
      failure_ = std::current_exception();
    }
  }
  const std::size_t size = piece_->view().copy(to, count, piece_taken_);
  piece_taken_ += size;
  return size;
}

bool Unpacker::take_piece() {
  Helpers::Lock lock = helpers_.lock();
  is_being_read_ = true;
  while (slots_.empty() || slots_.front().pieces.empty()) {
    if (is_out_of_memory_)
      throw std::bad_alloc();
    if (slots_.empty() && is_all_cut_) {
      cutter_->finish();
      return false;
    }
    if (slots_.empty() ? is_cutting_ : slots_.front().is_busy) {
      has_moved_.wait(lock);
    } else if (slots_.empty()) {
      cut(lock, true);
    } else if (Slot& slot = slots_.front(); !slot.is_done) {
      unpack(slot, lock);
    } else if (slot.failure) {
      std::rethrow_exception(slot.failure);
    } else {
      held_bytes_ -= slot.part ? slot.part->packed_size() : 0;
      slots_.pop_front();
    }
  }

  Slot& slot = slots_.front();
  constexpr std::size_t largest_spare = 2 << 20;
  if (spare_.size() < most_parts_ && piece_->capacity() <= largest_spare)
    spare_.push_back(std::move(piece_));
  piece_ = std::move(slot.pieces.front());
  piece_taken_ = 0;
  slot.pieces.pop_front();
  held_bytes_ -= piece_->capacity();
  is_starved_ = false;
  offer_work();
  if (slot.part)
    helpers_.run_unlocked(lock, [&] {
      slot.part->confirm(*piece_);
      return true;
    });
  return true;
}

bool Unpacker::work(Helpers::Lock& lock) noexcept {
  Slot* const slot = may_cut() ? nullptr : slot_to_unpack();
  if (!may_cut() && slot == nullptr)
    return false;
  ++working_;
  try {
    if (slot != nullptr)
      unpack(*slot, lock);
    else
      cut(lock, false);
  } catch (const std::bad_alloc&) {
    is_out_of_memory_ = true;
  }
  --working_;
  has_moved_.notify_one();
  return true;
}

bool Unpacker::has_room() const {
  return held_bytes_ < options_.most_held / (is_being_read_ ? 1 : options_.threads);
}

bool Unpacker::may_cut() const {
  return !is_cutting_ && !is_all_cut_ && !is_starved_ && !is_out_of_memory_ && has_room() &&
         (is_being_read_ ? slots_.size() : unfinished_parts_) < most_parts_;
}

Unpacker::Slot* Unpacker::slot_to_unpack() {
  if (unfinished_parts_ == 0 || is_out_of_memory_)
    return nullptr;
  const auto found =
      std::ranges::find_if(slots_, [](const Slot& slot) { return !slot.is_busy && !slot.is_done; });
  if (found == slots_.end())
    return nullptr;
  // Later parts must not use up the room of the one that is being read.
  constexpr std::size_t assured_pieces = 4;
  const bool is_due = is_being_read_ && found == slots_.begin() && found->pieces.size() < assured_pieces;
  return is_due || has_room() ? &*found : nullptr;
}

void Unpacker::offer_work() {
  if (may_cut() || slot_to_unpack() != nullptr)
    helpers_.wake_one();
}

Unpacker::Piece Unpacker::new_piece() {
  if (spare_.empty())
    return std::make_unique<Bytes>();
  Piece piece = std::move(spare_.back());
  spare_.pop_back();
  piece->clear();
  return piece;
}

void Unpacker::cut(Helpers::Lock& lock, bool may_wait) {
  Slot slot;
  Piece plain = new_piece();
  is_cutting_ = true;
  offer_work();
  // Files that are unpacked ahead run beside each other.
  helpers_.run_unlocked(lock, [&, is_serial = is_being_read_] {
    try {
      slot.part = cut_unlocked(*plain, may_wait);
    } catch (...) {
      slot.failure = std::current_exception();
    }
    return is_serial;
  });
  is_cutting_ = false;

  const bool has_made_any = slot.part || plain->size() != 0;
  is_all_cut_ = slot.failure || (!has_made_any && supply_ == Supply::ended);
  is_starved_ = !has_made_any;
  slot.is_done = !slot.part;
  unfinished_parts_ += slot.part ? 1 : 0;
  held_bytes_ += slot.part ? slot.part->packed_size() : 0;
  if (plain->size() != 0) {
    held_bytes_ += plain->capacity();
    slot.pieces.push_back(std::move(plain));
  } else {
    spare_.push_back(std::move(plain));
  }
  if (has_made_any || slot.failure)
    slots_.push_back(std::move(slot));
}

std::unique_ptr<PackedPart> Unpacker::cut_unlocked(Bytes& plain, bool may_wait) {
  // A source that takes longer to complete a part is live, and its bytes are wanted as they come.
  using Clock = std::chrono::steady_clock;
  const Clock::time_point deadline = Clock::now() + std::chrono::milliseconds(20);
  for (;;) {
    const std::string_view offered = packed_.view().substr(packed_taken_);
    std::string_view rest = offered;
    std::unique_ptr<PackedPart> part = cutter_->cut(rest, supply_, plain);
    packed_taken_ += offered.size() - rest.size();
    if (part || plain.size() != 0)
      return part;
    if (rest.size() != offered.size())
      continue;
    const bool is_paused = supply_ == Supply::paused;
    if (supply_ == Supply::ended || (is_paused && !may_wait && !source_.is_ready_within(0)))
      return nullptr;
    const auto left = std::chrono::duration_cast<std::chrono::milliseconds>(deadline - Clock::now()).count();
    if (is_paused || source_.is_ready_within(static_cast<int>(std::max<std::int64_t>(left, 0))))
      read_more();
    else
      supply_ = Supply::paused;
  }
}

void Unpacker::read_more() {
  constexpr std::size_t step = 256 << 10;
  const std::size_t kept = packed_.size() - packed_taken_;
  if (packed_taken_ != 0)
    std::memmove(packed_.data(), packed_.data() + packed_taken_, kept);
  packed_taken_ = 0;
  packed_.set_size(kept);
  const std::size_t got = source_.read_some(packed_.room_for(step), step);
  packed_.set_size(kept + got);
  supply_ = got != 0 ? Supply::flowing : Supply::ended;
}

void Unpacker::unpack(Slot& slot, Helpers::Lock& lock) {
  Piece plain = new_piece();
  slot.is_busy = true;
  offer_work();
  bool has_more = false;
  std::exception_ptr failure;
  helpers_.run_unlocked(lock, [&] {
    try {
      has_more = slot.part->unpack(*plain);
    } catch (...) {
      failure = std::current_exception();
    }
    return false;
  });
  slot.is_busy = false;
  slot.is_done = !has_more;
  slot.failure = failure;
  unfinished_parts_ -= slot.is_done ? 1 : 0;
  held_bytes_ += plain->capacity();
  slot.pieces.push_back(std::move(plain));
}

} // namespace skc::rt
