#pragma once

#include <memory_resource>
#include <utility>

namespace skc::rt {

/// Objects that are made under the scheduler's lock, where malloc might call the system. Room for the
/// `expected` number is set aside at once, and costs nothing until it is used. They last as long as this.
template <class Record>
class Records {
public:
  explicit Records(std::size_t expected) : memory_((expected + 1) * sizeof(Entry)) { make(); }
  Records(const Records&) = delete;
  Records& operator=(const Records&) = delete;
  ~Records() {
    while (newest_ != nullptr)
      std::exchange(newest_, newest_->older)->~Entry();
  }

  Record& make() {
    newest_ = new (memory_.allocate(sizeof(Entry), alignof(Entry))) Entry{{}, newest_};
    return newest_->record;
  }

private:
  struct Entry {
    Record record;
    Entry* older;
  };

  std::pmr::monotonic_buffer_resource memory_;
  Entry* newest_ = nullptr;
};

} // namespace skc::rt
