// A program inside a host: runs on arrays, and streams.

#include "entry/library_admission.h"
#include "entry/library_items.h"

#include <algorithm>
#include <cstdio>
#include <exception>
#include <thread>
#include <utility>

namespace skc::rt {
namespace {

constexpr std::size_t largest_queue = 256 << 10;

const skc_type* input_type(const net::Library& library) {
  return library.program->stages[0].input;
}

const skc_type* output_type(const net::Library& library) {
  return library.program->stages[library.program->stage_count - 1].output;
}

/// No exception may reach a host written in C.
template <class Work>
skc_status status_of(skc_error* error, const Work& work) noexcept {
  const auto end_with = [&](skc_status status, const char* message) {
    if (error != nullptr)
      std::snprintf(error->message, sizeof error->message, "%s", message);
    return status;
  };
  try {
    work();
    return end_with(SKC_OK, "");
  } catch (const LibraryError& failure) {
    return end_with(failure.status, failure.what());
  } catch (const std::bad_alloc&) {
    return end_with(SKC_FAILED, "out of memory");
  } catch (const std::exception& failure) {
    return end_with(SKC_FAILED, failure.what());
  }
}

class Collector final : public Outlet {
public:
  Collector(const skc_type* type, Buffer& results) : type_(type), results_(results) {}

  void deliver(ItemSpan items) override { copy_items(results_, *type_, items.items, items.count, SIZE_MAX); }

private:
  const skc_type* type_;
  Buffer& results_;
};

} // namespace

class CallbackOutlet final : public Outlet {
public:
  CallbackOutlet(const skc_type* type, const net::Callback& callback) : type_(type), callback_(callback) {}

  void deliver(ItemSpan items) override {
    const CallbackOutlet* outer = std::exchange(calling, this);
    const char* problem = nullptr;
    try {
      for (std::size_t i = 0; i < items.count && problem == nullptr; ++i) {
        if (callback_.forward(callback_.function, callback_.context, items.items + i * type_->size) != 0)
          problem = asked_to_stop;
      }
    } catch (...) {
      problem = "the callback threw an exception";
    }
    calling = outer;
    has_stopped = problem == asked_to_stop;
    if (problem != nullptr)
      throw Failure(problem);
  }

  static constexpr const char* asked_to_stop = "the callback asked to stop";
  /// The one whose callback this thread is in.
  static inline thread_local const CallbackOutlet* calling = nullptr;
  bool has_stopped = false;

private:
  const skc_type* type_;
  net::Callback callback_;
};

} // namespace skc::rt

namespace skc::net {

using namespace rt;

/// A thread of its own watches over the engine, so that the host's is free to push.
struct Stream {
  Stream(Library& library, const void* options, const Callback& callback)
      : admission_(library, options), input_(input_type(library)), outlet_(output_type(library), callback) {
    if (input_ != nullptr)
      queue_.emplace(*input_, std::min(largest_queue, admission_.engine_options().max_memory / 4));
    engine_.emplace(*library.program, admission_.network(), admission_.engine_options(),
                    queue_ ? &*queue_ : nullptr, outlet_);
    watcher_ = std::thread([this] { watch(); });
  }

  void push(const void* items, std::size_t count) {
    require_whole_items(*input_, items, count);
    // Only the watcher closes the queue while pushes may come, and it has set the outcome by then.
    if (queue_->push(items, count))
      return;
    rethrow_outcome();
    throw LibraryError(SKC_STOPPED, "a stage called skc_stop(), so the stream has ended; close it");
  }

  void finish() {
    if (queue_)
      queue_->close();
    watcher_.join();
    engine_.reset();
    rethrow_outcome();
    admission_.commit_files();
  }

  static Stream& checked(Stream* stream) {
    if (stream == nullptr)
      throw LibraryError(SKC_INVALID, "the stream is null");
    if (CallbackOutlet::calling == &stream->outlet_)
      throw LibraryError(SKC_INVALID,
                         "a callback cannot push to its own stream or close it; return 1 to stop");
    return *stream;
  }

private:
  void watch() noexcept {
    try {
      if (const std::optional<Stop> stop = engine_->run(); stop && !stop->stopped_stage)
        throw outlet_.has_stopped ? LibraryError(SKC_STOPPED, CallbackOutlet::asked_to_stop)
                                  : error_of(*stop);
    } catch (...) {
      outcome_ = std::current_exception();
    }
    if (queue_)
      queue_->close();
  }

  void rethrow_outcome() const {
    if (outcome_)
      std::rethrow_exception(outcome_);
  }

  Admission admission_;
  const skc_type* input_;
  CallbackOutlet outlet_;
  std::optional<QueueReader> queue_;
  std::optional<Engine> engine_;
  std::exception_ptr outcome_;
  std::thread watcher_;
};

void default_options(Library& library, void* options) {
  // Whatever makes this fail, the run itself will report.
  status_of(nullptr, [&] { store_default_options(library, options); });
}

skc_status run_array(Library& library, const void* options, const void* items, size_t count, Results& results,
                     skc_error* error) {
  std::unique_ptr<Buffer> collected;
  const skc_status status = status_of(error, [&] {
    std::optional<ArrayReader> reader;
    if (const skc_type* type = input_type(library)) {
      require_whole_items(*type, items, count);
      reader.emplace(*type, items, count);
    }
    Admission admission(library, options);
    collected = std::make_unique<Buffer>();
    Collector collector(output_type(library), *collected);
    Engine engine(*library.program, admission.network(), admission.engine_options(),
                  reader ? &*reader : nullptr, collector);
    if (const std::optional<Stop> stop = engine.run(); stop && !stop->stopped_stage)
      throw error_of(*stop);
    admission.commit_files();
  });
  results = {};
  if (collected && collected->count != 0)
    results = {collected->items.data(), collected->count, collected.release()};
  return status;
}

void free_results(void* memory) {
  delete static_cast<Buffer*>(memory);
}

skc_status open_stream(Library& library, const void* options, const Callback& callback, Stream** stream,
                       skc_error* error) {
  return status_of(error, [&] {
    if (stream == nullptr)
      throw LibraryError(SKC_INVALID, "there is no place for the stream");
    *stream = nullptr;
    if (output_type(library) != nullptr && callback.function == nullptr)
      throw LibraryError(SKC_INVALID, "the callback is null");
    *stream = new Stream(library, options, callback);
  });
}

skc_status push_items(Stream* stream, const void* items, size_t count, skc_error* error) {
  return status_of(error, [&] { Stream::checked(stream).push(items, count); });
}

skc_status close_stream(Stream* stream, skc_error* error) {
  return status_of(error, [&] { std::unique_ptr<Stream>(&Stream::checked(stream))->finish(); });
}

} // namespace skc::net
