#pragma once

#include "engine/outlet.h"
#include "scheduler/step.h"

#include <atomic>

namespace skc::rt {

/// A step at either end of the stream. A serial one has one replica however many workers there are.
class EndStep : public Step {
public:
  EndStep(std::string title, Output made) : Step(std::move(title), 1, made), is_serial(true) {}
  EndStep(std::string title, unsigned replicas, Output made)
      : Step(std::move(title), replicas, made), is_serial(false) {}

  const bool is_serial;
};

/// The first step: it names a range of a file, or reads from a stream.
class ReadStep final : public EndStep {
public:
  explicit ReadStep(Reader& reader);

  void list_jobs(Job job, std::vector<Job>& jobs) const override;
  std::optional<std::size_t> run_at_once(Buffer& buffer, const BatchSize& size) noexcept override;
  void run(Batch& batch, TaskHost& host) override;
  /// Short records grow when parsed, so fewer are read at once. A parsed buffer then stays in the cache.
  void learn_from(const SharedBuffer& parsed);

  /// Before the run: other processes will load ranges and run `kernel` on them, so a range is to hold the
  /// items of one task.
  void share_ranges_of(const Step& kernel);
  bool may_be_seen_elsewhere(const Range& range) const;
  void note_unseen(const Range& range);
  /// Whether it fills a task that would cost much to send as items. Only under the scheduler's lock.
  bool is_worth_sharing(const Range& range) const;

private:
  static constexpr std::size_t most_shrinkage = 8;
  static constexpr auto relaxed = std::memory_order_relaxed;

  std::size_t bytes_of_a_task() const;
  bool are_items_quick() const;

  Reader& reader_;
  std::atomic<std::size_t> shrinkage_ = most_shrinkage;
  const Step* kernel_ = nullptr;
  /// Of an item's text, lately.
  std::atomic<std::size_t> item_bytes_ = 0;
  std::atomic<std::uint64_t> first_shared_file_ = 0;
  bool is_last_shared_ = false;
};

/// Where `add_input_steps` puts it.
inline constexpr std::size_t load_step = 1;

/// Adds the four steps of a Reader, of which loading and parsing run on up to `width` workers.
void add_input_steps(Steps& steps, Reader& reader, unsigned width);

/// Adds formatting on up to `width` workers and then writing; or delivery, if the outlet has no encoder.
void add_output_steps(Steps& steps, Outlet& outlet, const Reader* reader, const skc_type& item,
                      unsigned width);

} // namespace skc::rt
