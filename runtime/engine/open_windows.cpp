#include "engine/open_windows.h"

namespace skc::rt {

void ClosedWindows::clear() {
  endings_.clear();
  for (Pane* pane : panes_)
    pane->give_back();
  panes_.clear();
  moved_.forget_copies();
  bytes = 0;
}

void ClosedWindows::keep(Pane& pane) {
  panes_.push_back(&pane);
  constexpr std::size_t least_bytes = 2048;
  constexpr std::size_t listing_bytes = 64;
  const Copies& copies = pane.copies;
  bytes += least_bytes + copies.bytes() + copies.arrays.capacity() + copies.listed.size() * listing_bytes;
}

void ClosedWindows::add(StageCall& call, Pane& pane) {
  // A pane takes more memory than this many copies.
  constexpr std::size_t few = 16;
  Copies& copies = pane.copies;
  if (copies.listed.size() > few) {
    for (const HashedCopy& entry : copies.listed)
      add(entry.copy, copies.window.end);
    return keep(pane);
  }
  for (const HashedCopy& entry : copies.listed)
    move_in(call, entry.copy, copies, copies.window.end);
  pane.give_back();
}

void ClosedWindows::move_in(StageCall& call, char* copy, Copies& from, Time end) {
  stage_.lend(call, moved_);
  add(moved_.move_in(call, copy, from), end);
  bytes += moved_.state_size() + skc_key_length(copy) + 2 * sizeof(KeyOrder::Entry);
}

void ClosedWindows::sort() {
  room_.resize(endings_.size());
  sort_by_word(endings_, room_.data());
  for (std::size_t begin = 0, end = 0; begin < endings_.size(); begin = end) {
    const std::uint64_t rank = endings_[begin].word;
    while (end < endings_.size() && endings_[end].word == rank)
      ++end;
    const std::span ties(&endings_[begin], end - begin);
    sort_by_key(ties, moved_, room_.data());
    for (KeyOrder::Entry& entry : ties)
      entry.word = rank;
  }
}

Bounds ClosedWindows::window_at(std::size_t at) const {
  return stage_.clause.has_sessions ? session_of(stage_, copy_at(at)).window
                                    : Bounds{end_at(at) - stage_.shape.size, end_at(at)};
}

std::unique_ptr<OpenWindows> OpenWindows::make(const WindowedStage& stage, bool is_partial) {
  return stage.clause.has_sessions ? make_sessions(stage, is_partial) : make_aligned_windows(stage);
}

Pane& OpenWindows::new_pane(Bounds window) {
  Pane& pane = panes_.take(stage_);
  pane.copies.forget_copies();
  pane.copies.window = window;
  return pane;
}

} // namespace skc::rt
