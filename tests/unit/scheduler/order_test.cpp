// The parts that keep running totals, each against a walk over the whole stream.

#include "scheduler/budget.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <deque>
#include <random>
#include <set>

using namespace skc::rt;

namespace {

std::vector<Batch*> listed(const StreamOrder& stream) {
  std::vector<Batch*> batches;
  for (Batch* batch = stream.first(); batch != nullptr; batch = batch->next)
    batches.push_back(batch);
  return batches;
}

bool is_in_turn(const Batch& batch) {
  for (const Batch* earlier = batch.previous; earlier != nullptr; earlier = earlier->previous)
    if (earlier->step < batch.step || (earlier->step == batch.step && !earlier->has_task()))
      return false;
  return true;
}

void ignore_turn(const Batch& /*batch*/) {}

} // namespace

TEST_CASE("a batch is told exactly when it gains or loses its turn") {
  std::mt19937 random(1);
  StreamOrder stream;
  std::deque<Batch> records;
  std::set<const Batch*> in_turn;
  const auto note = [&](const Batch& batch) {
    StreamOrder::has_turn(batch) ? void(in_turn.insert(&batch)) : void(in_turn.erase(&batch));
  };
  for (int round = 0; round < 3000; ++round) {
    const std::vector<Batch*> batches = listed(stream);
    Batch* const chosen = batches.empty() ? nullptr : batches[random() % batches.size()];
    if (chosen == nullptr || (batches.size() < 20 && random() % 3 == 0)) {
      Batch& batch = records.emplace_back();
      batch.step = random() % 4;
      stream.insert_before(random() % 4 == 0 ? nullptr : chosen, batch, note);
      note(batch);
    } else if (chosen->step > 4) {
      stream.remove(*chosen, note);
    } else {
      chosen->step += chosen->has_task() ? 1 : 0;
      chosen->state = chosen->has_task() ? Batch::State::waiting : Batch::State::running;
      stream.note_progress(*chosen, note);
      note(*chosen);
    }
    for (const Batch* batch : listed(stream))
      if (!batch->has_task())
        REQUIRE(in_turn.contains(batch) == is_in_turn(*batch));
  }
}

TEST_CASE("labels rise along the stream, however often one gap is halved") {
  for (const bool goes_before_newest : {false, true}) {
    StreamOrder stream;
    std::deque<Batch> records(2);
    for (Batch& batch : records)
      stream.insert_before(nullptr, batch, ignore_turn);
    for (int count = 0; count < 5000; ++count) {
      Batch* const place = goes_before_newest ? &records.back() : stream.last();
      stream.insert_before(place, records.emplace_back(), ignore_turn);
    }
    const std::vector<Batch*> batches = listed(stream);
    CHECK(batches.size() == records.size());
    CHECK(std::ranges::adjacent_find(batches, std::greater_equal(), &Batch::label) == batches.end());
  }
}

TEST_CASE("the budget allows the first batches, and as many more as fit") {
  std::mt19937 random(2);
  StreamOrder stream;
  Budget budget(stream);
  SharedBuffer input;
  std::deque<Batch> records;
  Budget::Limits limits;
  std::size_t refusals = 0;
  for (int round = 0; round < 3000; ++round) {
    if (round % 100 == 0) {
      limits.assured = limits.workers = 1 + random() % 3;
      budget.set_limits(limits);
    }
    const std::vector<Batch*> batches = listed(stream);
    Batch* const chosen = batches.empty() ? nullptr : batches[random() % batches.size()];
    if (random() % 60 >= batches.size()) {
      Batch& batch = records.emplace_back();
      batch.input = &input;
      stream.insert_before(random() % 4 == 0 ? nullptr : chosen, batch, ignore_turn);
      budget.note_inserted(batch, random() % (2 * budget.batch_size().bytes) >> random() % 6);
    } else {
      stream.remove(*chosen, ignore_turn);
      budget.note_removed(*chosen);
    }
    std::size_t count = 0;
    std::size_t weight = 0;
    for (const Batch* batch : listed(stream)) {
      REQUIRE(budget.allows(*batch, limits.max_bytes) == (count++ < limits.assured));
      REQUIRE(budget.allows(*batch, 0) == (weight < std::size_t{4} * limits.workers * 16));
      refusals += budget.allows(*batch, 0) ? 0 : 1;
      weight += batch->weight;
    }
  }
  CHECK(refusals > 0);
}

TEST_CASE("a heap gives its earliest batch after any pushes and removals") {
  std::mt19937 random(3);
  std::vector<Batch> batches(100);
  std::set<std::uint64_t> labels;
  BatchHeap heap;
  for (int round = 0; round < 20'000; ++round) {
    Batch& batch = random() % 4 == 0 && !labels.empty() ? *heap.top() : batches[random() % batches.size()];
    batch.label = static_cast<std::uint64_t>(&batch - batches.data());
    REQUIRE(BatchHeap::holds(batch) == labels.contains(batch.label));
    if (labels.erase(batch.label) != 0) {
      heap.remove(batch);
    } else {
      labels.insert(batch.label);
      heap.push(batch);
    }
    REQUIRE(heap.top() == (labels.empty() ? nullptr : &batches[*labels.begin()]));
  }
}
