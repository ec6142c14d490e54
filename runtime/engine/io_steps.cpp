#include "engine/io_steps.h"

#include "engine/scheduler.h"

#include <algorithm>
#include <atomic>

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

class ReadStep final : public Step {
public:
  explicit ReadStep(Reader& reader) : Step("read", 1, Output::new_buffer), reader_(reader) {}

  void run(Batch& batch, Scheduler& scheduler) override {
    Task& task = batch.task;
    const CountOnExit count(task, [&](const Buffer& buffer) -> std::size_t {
      return task.repeats || buffer.text.size() != 0 || buffer.count != 0 ? 1 : 0;
    });
    const std::size_t bytes = scheduler.window().batch_bytes / shrinkage_.load(relaxed);
    task.repeats = reader_.name_range(*task.output, 2 * bytes) || reader_.read(*task.output, bytes);
  }

  /// Short records grow when parsed, so fewer are read at once. A parsed buffer then stays in the cache.
  void learn_from(const SharedBuffer& parsed) {
    const std::size_t growth = parsed.text.size() == 0 ? 1 : parsed.used() / parsed.text.size();
    shrinkage_.store(std::min(growth, most_shrinkage), relaxed);
  }

private:
  static constexpr std::size_t most_shrinkage = 4;
  static constexpr auto relaxed = std::memory_order_relaxed;

  Reader& reader_;
  std::atomic<std::size_t> shrinkage_ = most_shrinkage;
};

class LoadStep final : public Step {
public:
  LoadStep(const Reader& reader, unsigned replicas)
      : Step("load", replicas, Output::same_buffer), reader_(reader) {}

  void run(Batch& batch, Scheduler& /*scheduler*/) override {
    batch.task.run.count = 1;
    if (batch.task.output->needs_loading())
      reader_.load(*batch.task.output);
  }

private:
  const Reader& reader_;
};

class ConfirmStep final : public Step {
public:
  explicit ConfirmStep(Reader& reader) : Step("confirm", 1, Output::same_buffer), reader_(reader) {}

  void run(Batch& batch, Scheduler& /*scheduler*/) override {
    batch.task.run.count = 1;
    if (!reader_.confirm(*batch.task.output))
      reader_.settle(*batch.task.output);
  }

private:
  Reader& reader_;
};

class DecodeStep final : public Step {
public:
  DecodeStep(const Reader& reader, ReadStep& reading, unsigned replicas)
      : Step("parse", replicas, Output::same_buffer), reader_(reader), reading_(reading) {}

  void run(Batch& batch, Scheduler& /*scheduler*/) override {
    const CountOnExit count(batch.task, [](const Buffer& buffer) { return buffer.count; });
    reader_.decode(*batch.task.output);
    reading_.learn_from(*batch.task.output);
  }

private:
  const Reader& reader_;
  ReadStep& reading_;
};

class EncodeStep final : public Step {
public:
  EncodeStep(const Encoder& encoder, std::size_t item_size, unsigned replicas)
      : Step("format", replicas, Output::new_buffer), encoder_(encoder), item_size_(item_size) {}

  void run(Batch& batch, Scheduler& /*scheduler*/) override {
    const CountOnExit count(
        batch.task, [](const Buffer& buffer) -> std::size_t { return buffer.text.size() != 0 ? 1 : 0; });
    encoder_.encode(input_of(batch, item_size_), batch.task.output->text);
  }

private:
  const Encoder& encoder_;
  std::size_t item_size_;
};

class WriteStep final : public Step {
public:
  explicit WriteStep(Outlet& outlet) : Step("write", 1, Output::none), outlet_(outlet) {}

  void run(Batch& batch, Scheduler& /*scheduler*/) override { outlet_.write(batch.input->text.view()); }

private:
  Outlet& outlet_;
};

class DeliverStep final : public Step {
public:
  DeliverStep(Outlet& outlet, std::size_t item_size)
      : Step("deliver", 1, Output::none), outlet_(outlet), item_size_(item_size) {}

  void run(Batch& batch, Scheduler& /*scheduler*/) override { outlet_.deliver(input_of(batch, item_size_)); }

private:
  Outlet& outlet_;
  std::size_t item_size_;
};

} // namespace

void add_input_steps(Steps& steps, Reader& reader, unsigned width) {
  auto reading = std::make_unique<ReadStep>(reader);
  auto decoding = std::make_unique<DecodeStep>(reader, *reading, width);
  steps.push_back(std::move(reading));
  steps.push_back(std::make_unique<LoadStep>(reader, width));
  steps.push_back(std::make_unique<ConfirmStep>(reader));
  steps.push_back(std::move(decoding));
}

void add_output_steps(Steps& steps, Outlet& outlet, const skc_type& item, unsigned width) {
  if (const Encoder* encoder = outlet.encoder()) {
    steps.push_back(std::make_unique<EncodeStep>(*encoder, item.size, width));
    steps.push_back(std::make_unique<WriteStep>(outlet));
  } else {
    steps.push_back(std::make_unique<DeliverStep>(outlet, item.size));
  }
}

} // namespace skc::rt
