#include "engine/io_steps.h"

#include "engine/scheduler.h"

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
    task.repeats = reader_.read(*task.output, scheduler.window().batch_bytes);
  }

private:
  Reader& reader_;
};

class DecodeStep final : public Step {
public:
  DecodeStep(const Reader& reader, unsigned replicas)
      : Step("parse", replicas, Output::same_buffer), reader_(reader) {}

  void run(Batch& batch, Scheduler& /*scheduler*/) override {
    const CountOnExit count(batch.task, [](const Buffer& buffer) { return buffer.count; });
    reader_.decode(*batch.task.output);
  }

private:
  const Reader& reader_;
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
  steps.push_back(std::make_unique<ReadStep>(reader));
  steps.push_back(std::make_unique<DecodeStep>(reader, width));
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
