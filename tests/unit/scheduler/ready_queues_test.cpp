#include "scheduler/crews.h"
#include "scheduler/stream_order.h"

#include <doctest/doctest.h>

using namespace skc::rt;

namespace {

struct IdleStep final : Step {
  IdleStep(unsigned replicas, unsigned groups) : Step("idle", replicas, Output::new_buffer) {
    channels = groups;
  }
  void run(Batch& /*batch*/, TaskHost& /*host*/) override {}
};

/// Ready queues, and the least that a scheduler does around them.
struct Bench {
  /// Each step has a width and channels. With no `concurrency`, each replica has a worker of its own.
  Bench(std::initializer_list<std::pair<unsigned, unsigned>> shapes, unsigned concurrency)
      : pool(concurrency) {
    for (const auto& [width, channels] : shapes) {
      for (unsigned replica = 0; replica < width; ++replica)
        dedicated.add(steps.size(), replica, workers.emplace_back(replica, &dedicated));
      steps.push_back(std::make_unique<IdleStep>(width, channels));
    }
    for (unsigned index = 0; index < pool.threads_wanted(); ++index)
      pool.rest(workers.emplace_back(index, &pool));
    Crew* const crew = concurrency != 0 ? static_cast<Crew*>(&pool) : &dedicated;
    queues.emplace(steps, std::vector<ReadyQueues::Crews>(steps.size(), {crew, nullptr}));
  }

  auto on_turn() {
    return [this](const Batch& batch) { queues->note_turn(batch); };
  }

  Batch& append(std::size_t step) {
    Batch& batch = batches.emplace_back();
    batch.step = step;
    batch.end = 1;
    stream.insert_before(nullptr, batch, on_turn());
    queues->add(batch);
    return batch;
  }

  /// Null if none can start.
  Batch* start() {
    Post* const post = queues->next();
    if (post == nullptr)
      return nullptr;
    Batch& batch = *post->offer;
    queues->engage(*post, batch, batch.task);
    batch.state = Batch::State::running;
    queues->remove(batch);
    stream.note_progress(batch, on_turn());
    return &batch;
  }

  void move_on(Batch& batch) {
    batch.channel = queues->channel_after(batch);
    queues->vacate(batch);
    batch.task.worker->crew->rest(*batch.task.worker);
    batch.state = Batch::State::waiting;
    ++batch.step;
    stream.note_progress(batch, on_turn());
    queues->add(batch);
  }

  Steps steps;
  Pool pool;
  DedicatedWorkers dedicated;
  std::deque<Worker> workers;
  std::deque<Batch> batches;
  StreamOrder stream;
  std::optional<ReadyQueues> queues;
};

} // namespace

TEST_CASE("a step's last replica waits for the batch whose turn it is") {
  Bench bench({{1, 1}, {2, 1}}, 8);
  Batch& first = bench.append(0);
  Batch& second = bench.append(1);
  bench.append(1);
  CHECK(bench.start() == &first);
  CHECK(bench.start() == &second);
  CHECK(bench.start() == nullptr);
  bench.move_on(first);
  CHECK(bench.start() == &first);
  CHECK(first.task.replica != second.task.replica);
  CHECK(bench.start() == nullptr);
}

TEST_CASE("a full pool still finds a worker for the first batch") {
  Bench bench({{2, 1}, {2, 1}}, 1);
  Batch& first = bench.append(1);
  Batch& later = bench.append(0);
  bench.queues->remove(first);
  REQUIRE(bench.start() == &later);
  bench.queues->add(first);
  REQUIRE(bench.start() == nullptr);

  SUBCASE("the worker of a paused batch helps") {
    bench.pool.set_helper(later, true);
    CHECK(bench.start() == &first);
    CHECK(first.task.worker == later.task.worker);
  }
  SUBCASE("the spare thread runs it once it is overdue") {
    bench.pool.is_first_overdue = true;
    CHECK(bench.start() == &first);
    CHECK(first.task.worker != later.task.worker);
  }
}

TEST_CASE("as written, a batch stays in its replica, and a full channel holds its sender back") {
  Bench bench({{2, 1}, {2, 2}, {1, 1}}, 0);
  Batch& first = bench.append(0);
  Batch& slow = bench.append(0);
  Batch& third = bench.append(0);
  Batch& fourth = bench.append(0);
  REQUIRE(bench.start() == &first);
  REQUIRE(bench.start() == &slow);
  const unsigned replica = first.task.replica;
  bench.move_on(first);
  REQUIRE(bench.start() == &first);
  CHECK(first.task.replica == replica);

  REQUIRE(bench.start() == &third);
  bench.move_on(third);
  REQUIRE(bench.start() == &fourth);
  bench.move_on(fourth);
  Batch& fifth = bench.append(0);
  CHECK(bench.start() == nullptr);
  bench.queues->remove(third);
  bench.queues->remove(fourth);
  CHECK(bench.start() == &fifth);
}

TEST_CASE("a buffer that does not fit the budget is freed outside the lock, and the others are used again") {
  BufferPool pool(1 << 20, 4);
  SharedBuffer& small = pool.acquire(BufferKind::items, 0);
  SharedBuffer& large = pool.acquire(BufferKind::items, 0);
  small.items.extend(1000);
  large.items.extend(2 << 20);
  pool.recount(small);
  pool.recount(large);
  CHECK(pool.bytes_in_flight() == small.capacity() + large.capacity());
  pool.release(&large);
  pool.release(&small);
  CHECK(pool.bytes_in_flight() == 0);
  CHECK(large.capacity() >= 2 << 20);
  pool.free_surplus(pool.take_surplus());
  CHECK(large.capacity() == 0);
  CHECK(&pool.acquire(BufferKind::items, 0) == &small);
  CHECK(small.items.size() == 0);
  CHECK(&pool.acquire(BufferKind::items, 0) == &large);
}

TEST_CASE("small buffers are used again while one large item fills the budget") {
  constexpr std::size_t budget = 1 << 20;
  BufferPool pool(budget, 4);
  const auto filled = [&](BufferKind kind, std::size_t bytes) {
    SharedBuffer& buffer = pool.acquire(kind, 0);
    buffer.items.extend(bytes);
    pool.recount(buffer);
    return &buffer;
  };
  filled(BufferKind::input, 2 * budget);
  SharedBuffer* const unused = filled(BufferKind::input, budget / 10);
  SharedBuffer* const used = filled(BufferKind::items, budget / 10);
  pool.release(unused);
  CHECK(pool.take_surplus() == nullptr);

  // There is room for only one of them.
  pool.release(used);
  pool.free_surplus(pool.take_surplus());
  CHECK(unused->capacity() == 0);
  CHECK(&pool.acquire(BufferKind::items, 0) == used);
  CHECK(used->capacity() >= budget / 10);
}

TEST_CASE("batches grow by steps to fill their time or their bytes, and shrink at once") {
  const BatchSize size{1000, 1.0, 0};
  Pace pace;
  std::vector<std::size_t> sizes;
  for (int round = 0; round < 5; ++round) {
    pace.note_taken(size, pace.items_to_take(1), 0.0078125 * static_cast<double>(pace.items_to_take(1)), 0);
    sizes.push_back(pace.items_to_take(1));
  }
  CHECK(sizes == std::vector<std::size_t>{4, 16, 64, 129, 129});
  CHECK(pace.items_to_take(16) == 128);
  pace.note_taken(size, 100, 0.001, 9999);
  CHECK(pace.items_to_take(1) == 11);
  pace.note_slow_item();
  CHECK(pace.items_to_take(1) == 1);
}
