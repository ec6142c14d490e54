#include "engine/buffer_pool.h"

#include <algorithm>

namespace skc::rt {

SharedBuffer* BufferPool::acquire(std::size_t step, std::size_t expected_bytes) {
  std::unique_ptr<SharedBuffer> buffer;
  if (spare_[step].empty()) {
    // Steps have their backlogs at different times. Together they should not keep the sum of the largest.
    constexpr std::size_t usual_spares = 3;
    if (auto& most = *std::ranges::max_element(spare_, {}, [](const auto& spares) { return spares.size(); });
        most.size() > usual_spares && !has_neared_budget()) {
      spare_bytes_ -= most.front()->capacity();
      most.erase(most.begin());
    }
    buffer = std::make_unique<SharedBuffer>();
    buffer->home = step;
  } else {
    buffer = std::move(spare_[step].back());
    spare_[step].pop_back();
    spare_bytes_ -= buffer->capacity();
  }
  buffer->users = 1;
  charge(*buffer, std::max(buffer->capacity(), expected_bytes));
  return buffer.release();
}

void BufferPool::charge(SharedBuffer& buffer, std::size_t bytes) {
  in_flight_ += bytes - buffer.charged;
  buffer.charged = bytes;
  peak_ = std::max(peak_, in_flight_);
  for (auto step = spare_.begin();
       step != spare_.end() && spare_bytes_ != 0 && in_flight_ + spare_bytes_ > budget_;) {
    if (step->empty()) {
      ++step;
      continue;
    }
    spare_bytes_ -= step->back()->capacity();
    step->back()->release(Pages::returned);
    step->pop_back();
  }
}

void BufferPool::release(SharedBuffer* buffer) {
  if (buffer == nullptr || --buffer->users != 0)
    return;
  std::unique_ptr<SharedBuffer> spent(buffer);
  in_flight_ -= spent->charged;
  spent->charged = 0;
  if (in_flight_ + spare_bytes_ + spent->capacity() > budget_) {
    spent->release(Pages::returned);
    return;
  }
  spent->clear();
  spare_bytes_ += spent->capacity();
  spare_[spent->home].push_back(std::move(spent));
}

} // namespace skc::rt
