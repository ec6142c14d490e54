#include "engine/io_steps.h"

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

class ReadStep final : public EndStep {
public:
  explicit ReadStep(Reader& reader) : EndStep("read", Output::new_buffer), reader_(reader) {
    buffer_kind = BufferKind::input;
    has_shortcut = true;
  }

  void list_jobs(Job job, std::vector<Job>& jobs) const override {
    if (job.section == Section::items)
      jobs.push_back(job);
  }

  std::optional<std::size_t> run_at_once(Buffer& buffer, const BatchSize& size) noexcept override {
    if (!reader_.name_range(buffer, size.range_bytes / shrinkage_.load(relaxed)))
      return std::nullopt;
    return buffer.range.end - buffer.range.begin;
  }

  void run(Batch& batch, TaskHost& /*host*/) override {
    Task& task = batch.task;
    const CountOnExit count(task, [&](const Buffer& buffer) -> std::size_t {
      return task.repeats || buffer.text.size() != 0 || buffer.count != 0 ? 1 : 0;
    });
    task.repeats = reader_.read(*task.output, task.size.range_bytes / shrinkage_.load(relaxed));
  }

  /// Short records grow when parsed, so fewer are read at once. A parsed buffer then stays in the cache.
  void learn_from(const SharedBuffer& parsed) {
    const std::size_t growth = parsed.text.size() == 0 ? 1 : parsed.used() / parsed.text.size();
    if (const std::size_t shrinkage = std::min(growth, most_shrinkage); shrinkage != shrinkage_.load(relaxed))
      shrinkage_.store(shrinkage, relaxed);
  }

private:
  static constexpr std::size_t most_shrinkage = 8;
  static constexpr auto relaxed = std::memory_order_relaxed;

  Reader& reader_;
  std::atomic<std::size_t> shrinkage_ = most_shrinkage;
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
    reader_.decode(*batch.task.output);
    reading_.learn_from(*batch.task.output);
  }

private:
  const Reader& reader_;
  ReadStep& reading_;
};

class EncodeStep final : public EndStep {
public:
  EncodeStep(const Encoder& encoder, std::size_t item_size, unsigned replicas)
      : EndStep("format", replicas, Output::new_buffer), encoder_(encoder), item_size_(item_size) {
    buffer_kind = BufferKind::output;
  }

  void run(Batch& batch, TaskHost& /*host*/) override {
    const CountOnExit count(
        batch.task, [](const Buffer& buffer) -> std::size_t { return buffer.text.size() != 0 ? 1 : 0; });
    encoder_.encode(input_of(batch, item_size_), batch.task.output->text);
  }

private:
  const Encoder& encoder_;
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
