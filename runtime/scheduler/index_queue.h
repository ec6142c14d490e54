#pragma once

#include <cstddef>
#include <vector>

namespace skc::rt {

/// A set of the numbers below some count, oldest first. Every operation takes constant time.
class IndexQueue {
public:
  explicit IndexQueue(unsigned count = 0) : end_(count), links_(count + 1, {absent, absent}) {
    links_[end_] = {end_, end_};
  }

  unsigned size() const { return size_; }
  bool empty() const { return size_ == 0; }
  bool contains(unsigned index) const { return links_[index].next != absent; }
  unsigned oldest() const { return links_[end_].next; }
  unsigned newest() const { return links_[end_].previous; }

  void set(unsigned index, bool is_member) {
    if (is_member == contains(index))
      return;
    Links& own = links_[index];
    if (is_member) {
      own = {newest(), end_};
      links_[own.previous].next = links_[end_].previous = index;
      ++size_;
    } else {
      links_[own.previous].next = own.next;
      links_[own.next].previous = own.previous;
      own.next = absent;
      --size_;
    }
  }

  unsigned take(unsigned index) {
    set(index, false);
    return index;
  }

private:
  static constexpr unsigned absent = -1U;

  struct Links {
    unsigned previous;
    unsigned next;
  };

  unsigned end_;
  unsigned size_ = 0;
  std::vector<Links> links_;
};

} // namespace skc::rt
