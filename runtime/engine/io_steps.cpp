#include "engine/io_steps.h"

#include "engine/stage_call.h"

#include <algorithm>

namespace skc::rt {
namespace {

/// Counts what a step has made also when it throws, since the items before a failure go on.
template <class Count>
class CountOnExit {
public:
  CountOnExit(Task& task, Count count) : task_(task), count_(count) {}
  CountOnExit(const CountOnExit&) = delete;
  CountOnExit& operator=(const CountOnExit&) = delete;
  ~CountOnExit() { task_.run.count = count_(*task_.output); }

private:
  Task& task_;
  Count count_;
};

class LoadStep final : public EndStep {
public:
  LoadStep(const Reader& reader, unsigned replicas)
      : EndStep("load", replicas, Output::same_buffer), reader_(reader) {
    has_shortcut = true;
  }

  std::optional<std::size_t> run_at_once(Buffer& buffer, const BatchSize& /*size*/) noexcept override {
    return buffer.needs_loading() ? std::nullopt : std::optional(buffer.text.size());
  }

  void run(Batch& batch, TaskHost& /*host*/) override {
    reader_.load(*batch.task.output);
    batch.task.run.count = 1;
  }

private:
  const Reader& reader_;
};

/// Checks that a range starts where the one before it ended.
class ConfirmStep final : public EndStep {
public:
  explicit ConfirmStep(Reader& reader) : EndStep("confirm", Output::same_buffer), reader_(reader) {
    has_shortcut = true;
  }

  std::optional<std::size_t> run_at_once(Buffer& buffer, const BatchSize& /*size*/) noexcept override {
    return reader_.confirm(buffer) ? std::optional(buffer.text.size()) : std::nullopt;
  }

  void run(Batch& batch, TaskHost& /*host*/) override {
    batch.task.run.count = 1;
    reader_.settle(*batch.task.output);
  }

private:
  Reader& reader_;
};

class DecodeStep final : public EndStep {
public:
  DecodeStep(const Reader& reader, ReadStep& reading, unsigned replicas)
      : EndStep("parse", replicas, Output::same_buffer), reader_(reader), reading_(reading) {}

  void run(Batch& batch, TaskHost& /*host*/) override {
    const CountOnExit count(batch.task, [](const Buffer& buffer) { return buffer.count; });
    // Another rank has loaded it, and left it to this one.
    if (batch.task.output->needs_loading())
      reader_.load(*batch.task.output);
    reader_.decode(*batch.task.output);
    reading_.learn_from(*batch.task.output);
  }

private:
  const Reader& reader_;
  ReadStep& reading_;
};

class EncodeStep final : public EndStep {
public:
  EncodeStep(const Encoder& encoder, const Reader* reader, std::size_t item_size, unsigned replicas)
      : EndStep("format", replicas, Output::new_buffer), encoder_(encoder), reader_(reader),
        item_size_(item_size) {
    buffer_kind = BufferKind::output;
  }

  void run(Batch& batch, TaskHost& /*host*/) override {
    const CountOnExit count(
        batch.task, [](const Buffer& buffer) -> std::size_t { return buffer.text.size() != 0 ? 1 : 0; });
    try {
      encoder_.encode(input_of(batch, item_size_), batch.task.output->text);
    } catch (const Failure&) {
      find_failing_item(batch);
      throw;
    }
  }

private:
  /// Throws that item's Failure. In a tee it also decides where the main stream ends.
  void find_failing_item(Batch& batch) const {
    Bytes unused;
    for (std::size_t item = batch.begin; item < batch.end; ++item, unused.clear()) {
      const ItemSpan one = batch.input->span(item, item + 1, item_size_);
      batch.task.run.origin = *one.origins;
      try {
        encoder_.encode(one, unused);
      } catch (const Failure& failure) {
        throw Failure(message_at(reader_, *one.origins, failure.what()));
      }
    }
  }

  const Encoder& encoder_;
  const Reader* reader_;
  std::size_t item_size_;
};

class WriteStep final : public EndStep {
public:
  explicit WriteStep(Outlet& outlet) : EndStep("write", Output::none), outlet_(outlet) {}

  void run(Batch& batch, TaskHost& /*host*/) override {
    outlet_.write(batch.input->text.view(), batch.task.is_followed);
  }

private:
  Outlet& outlet_;
};

class DeliverStep final : public EndStep {
public:
  DeliverStep(Outlet& outlet, std::size_t item_size)
      : EndStep("deliver", Output::none), outlet_(outlet), item_size_(item_size) {}

  void run(Batch& batch, TaskHost& /*host*/) override { outlet_.deliver(input_of(batch, item_size_)); }

private:
  Outlet& outlet_;
  std::size_t item_size_;
};

} // namespace

ReadStep::ReadStep(Reader& reader) : EndStep("read", Output::new_buffer), reader_(reader) {
  buffer_kind = BufferKind::input;
  has_shortcut = true;
}

void ReadStep::list_jobs(Job job, std::vector<Job>& jobs) const {
  if (job.section == Section::items)
    jobs.push_back(job);
}

std::optional<std::size_t> ReadStep::run_at_once(Buffer& buffer, const BatchSize& size) noexcept {
  const std::size_t shrinkage = shrinkage_.load(relaxed);
  const std::size_t bytes = is_last_shared_ && are_items_quick()
                                ? std::min(bytes_of_a_task(), size.shared_range_bytes / shrinkage)
                                : size.range_bytes / shrinkage;
  if (!reader_.name_range(buffer, bytes))
    return std::nullopt;
  is_last_shared_ = may_be_seen_elsewhere(buffer.range);
  return buffer.range.end - buffer.range.begin;
}

void ReadStep::run(Batch& batch, TaskHost& /*host*/) {
  Task& task = batch.task;
  const CountOnExit count(task, [&](const Buffer& buffer) -> std::size_t {
    return task.repeats || buffer.text.size() != 0 || buffer.count != 0 ? 1 : 0;
  });
  task.repeats =
      reader_.read(*task.output, task.size.bytes / std::min<std::size_t>(shrinkage_.load(relaxed), 4));
}

void ReadStep::learn_from(const SharedBuffer& parsed) {
  const std::size_t growth = parsed.text.size() == 0 ? 1 : parsed.used() / parsed.text.size();
  if (const std::size_t shrinkage = std::min(growth, most_shrinkage); shrinkage != shrinkage_.load(relaxed))
    shrinkage_.store(shrinkage, relaxed);
  if (kernel_ != nullptr && parsed.count != 0)
    item_bytes_.store(parsed.text.size() / parsed.count, relaxed);
}

void ReadStep::share_ranges_of(const Step& kernel) {
  kernel_ = &kernel;
  makes_on_demand = true;
}

bool ReadStep::may_be_seen_elsewhere(const Range& range) const {
  return kernel_ != nullptr && range.stamp != 0 && range.file >= first_shared_file_.load(relaxed);
}

/// A rank that lacks one file tends to lack the next, so ever more are passed over.
void ReadStep::note_unseen(const Range& range) {
  if (may_be_seen_elsewhere(range))
    first_shared_file_.store(2 * range.file + 1, relaxed);
}

bool ReadStep::is_worth_sharing(const Range& range) const {
  // A range that is a whole file cannot be made larger.
  constexpr std::size_t large_file = 64 << 10;
  return are_items_quick() &&
         (!range.is_first || range.end - range.begin >= std::min(bytes_of_a_task() / 2, large_file));
}

/// Less text than this for each task costs next to nothing to send.
bool ReadStep::are_items_quick() const {
  constexpr std::size_t least_shared_range = 8 << 10;
  return bytes_of_a_task() >= least_shared_range;
}

std::size_t ReadStep::bytes_of_a_task() const {
  return kernel_->pace.items_to_take(kernel_->grain) * item_bytes_.load(relaxed);
}

void add_input_steps(Steps& steps, Reader& reader, unsigned width) {
  auto reading = std::make_unique<ReadStep>(reader);
  auto decoding = std::make_unique<DecodeStep>(reader, *reading, width);
  steps.push_back(std::move(reading));
  steps.push_back(std::make_unique<LoadStep>(reader, width));
  steps.push_back(std::make_unique<ConfirmStep>(reader));
  steps.push_back(std::move(decoding));
}

void add_output_steps(Steps& steps, Outlet& outlet, const Reader* reader, const skc_type& item,
                      unsigned width) {
  if (const Encoder* encoder = outlet.encoder()) {
    steps.push_back(std::make_unique<EncodeStep>(*encoder, reader, item.size, width));
    steps.push_back(std::make_unique<WriteStep>(outlet));
  } else {
    steps.push_back(std::make_unique<DeliverStep>(outlet, item.size));
  }
}

} // namespace skc::rt
