#include "toy_program.h"

#include "memory/arena.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <atomic>
#include <numeric>
#include <random>
#include <unistd.h>

using namespace toy;
using skc::net::Template;
using skc::rt::EngineOptions;
using skc::rt::Network;

namespace {

constexpr Template both_templates[] = {Template::tuned, Template::threads_as_written};

Body count_to(Item count) {
  return [count](Item, const Emit& emit) {
    for (Item i = 0; i < count; ++i)
      emit(i);
  };
}

void pass_on(Item item, const Emit& emit) {
  emit(item);
}

std::vector<Item> first_numbers(std::size_t count) {
  std::vector<Item> numbers(count);
  std::iota(numbers.begin(), numbers.end(), 0);
  return numbers;
}

/// Gives up after 20 s, so that a broken engine fails the test and does not hang it.
template <class Condition>
bool eventually(const Condition& condition) {
  for (int attempt = 0; attempt < 20'000 && !condition(); ++attempt)
    usleep(1000);
  return condition();
}

Body random_body(std::mt19937& random) {
  const Item salt = random();
  const bool multiplies = random() % 3 == 0;
  return [=](Item item, const Emit& emit) {
    const Item hash = ((item ^ salt) * 0x9e3779b97f4a7c15U) >> 20;
    if (hash % 4001 == 0)
      usleep(hash % 3 == 0 ? 12'000 : 300);
    const Item copies = !multiplies ? 1 : hash % 1009 == 0 ? 900 : hash % 2;
    for (Item copy = 0; copy < copies; ++copy)
      emit(hash + copy);
  };
}

std::vector<Network> random_parts(Program& program, std::mt19937& random, int depth) {
  std::vector<Network> parts;
  for (auto count = 1 + random() % 2; count > 0; --count)
    if (depth > 0 && random() % 3 != 0) {
      const auto width = static_cast<unsigned>(random() % 4);
      parts.push_back(Program::farm(random_parts(program, random, depth - 1), width));
    } else {
      parts.push_back(program.seq(random_body(random)));
    }
  return parts;
}

} // namespace

TEST_CASE("any nesting keeps the sequential order, at any width and in any memory") {
  for (unsigned seed = 0; seed < 40; ++seed) {
    std::mt19937 random(seed);
    Program program;
    Network source = program.seq(count_to(seed < 2 ? seed : 3000));
    const Network network = Program::pipe({source, Program::pipe(random_parts(program, random, 2))});
    const std::vector<Item> expected = program.sequential_output();
    for (const Template shape : both_templates) {
      CAPTURE(seed);
      const EngineOptions options{shape, 1 + seed % 5, seed % 2 == 0 ? std::size_t{1} : std::size_t{1} << 24};
      CHECK(!program.run(network, options));
      CHECK(program.output == expected);
    }
  }
}

TEST_CASE("the first failure in stream order wins, and all before it is delivered") {
  for (const Template shape : both_templates) {
    std::atomic<bool> later_item_failed = false;
    Program program;
    const Network network = Program::pipe(
        {program.seq(count_to(100'000)), Program::farm({program.seq([&](Item item, const Emit& emit) {
           if (item == 700)
             eventually([&] { return later_item_failed.load(); });
           if (item == 701)
             later_item_failed = true;
           if (item >= 700)
             skc_fail("no %d", static_cast<int>(item));
           emit(item);
         })})});
    const auto stop = program.run(network, {shape, 3});
    REQUIRE(stop);
    CHECK(later_item_failed);
    CHECK(stop->message == "item 701: stage Toy: no 700");
    CHECK(program.output == first_numbers(700));
  }
}

TEST_CASE("a failure ends a source that would never end") {
  for (const Template shape : both_templates) {
    Program program;
    const Network network =
        Program::pipe({program.seq(count_to(UINT64_MAX)), program.seq([](Item item, const Emit& emit) {
                         if (item == 50'000)
                           skc_fail("enough");
                         emit(item);
                       })});
    CHECK(program.run(network, {shape, 2}));
    CHECK(program.output == first_numbers(50'000));
  }
}

TEST_CASE("slow items that follow many cheap ones are shared among all workers") {
  constexpr unsigned workers = 4;
  constexpr Item cheap = 50'000;
  for (const Template shape : both_templates) {
    std::atomic<unsigned> arrived = 0;
    std::atomic<unsigned> met = 0;
    Program program;
    const Network network =
        Program::pipe({program.seq(count_to(cheap + workers)),
                       Program::farm({program.seq(pass_on), program.seq([&](Item item, const Emit& emit) {
                                        if (item >= cheap) {
                                          ++arrived;
                                          met += eventually([&] { return arrived == workers; }) ? 1 : 0;
                                        }
                                        emit(item);
                                      })})});
    CHECK(!program.run(network, {shape, workers}));
    CHECK(met == workers);
    CHECK(program.output == first_numbers(cheap + workers));
  }
}

TEST_CASE("what a source has emitted is delivered while it waits, even with one worker") {
  for (const Template shape : both_templates) {
    std::atomic<std::size_t> delivered = 0;
    bool arrived_in_time = false;
    Program program;
    program.on_delivery = [&] { delivered = program.output.size(); };
    const Network network = Program::pipe({program.seq([&](Item, const Emit& emit) {
                                             count_to(30'001)(0, emit);
                                             arrived_in_time =
                                                 eventually([&] { return delivered == 30'001; });
                                           }),
                                           Program::farm({program.seq(pass_on)})});
    CHECK(!program.run(network, {shape, 1}));
    CHECK(arrived_in_time);
  }
}

TEST_CASE("a farm never runs more replicas than its written width") {
  for (const Template shape : both_templates) {
    std::atomic<int> inside = 0;
    std::atomic<int> too_many = 0;
    std::atomic<bool> was_full = false;
    Program program;
    const Network network = Program::pipe(
        {program.seq(count_to(40)), Program::farm({program.seq([&](Item item, const Emit& emit) {
                                                    const int now = ++inside;
                                                    too_many += now > 3 ? 1 : 0;
                                                    if (now == 3)
                                                      was_full = true;
                                                    eventually([&] { return was_full.load(); });
                                                    usleep(500);
                                                    --inside;
                                                    emit(item);
                                                  })},
                                                  3)});
    CHECK(!program.run(network, {shape, 8}));
    CHECK(was_full);
    CHECK(too_many == 0);
  }
}

TEST_CASE("one item that makes a million others stays within the memory budget") {
  constexpr std::size_t budget = 256 << 10;
  for (const Template shape : both_templates) {
    Program program;
    const Network network =
        Program::pipe({program.seq(count_to(1)), Program::farm({program.seq(count_to(1'000'000))})});
    CHECK(!program.run(network, {shape, 2, budget}));
    CHECK(program.output == first_numbers(1'000'000));
    CHECK(program.measurements.peak_bytes_in_flight < 2 * budget);
  }
}

TEST_CASE("unordered results pass a slow item, and none is lost") {
  for (const Template shape : both_templates) {
    std::atomic<bool> has_output = false;
    Program program;
    program.on_delivery = [&] { has_output = true; };
    const Network network = Program::pipe(
        {program.seq(count_to(100)), Program::farm({program.seq([&](Item item, const Emit& emit) {
           if (item == 0)
             eventually([&] { return has_output.load(); });
           emit(item);
         })})});
    CHECK(!program.run(network, {shape, 2, 1 << 20, true}));
    CHECK(program.output.front() != 0);
    std::ranges::sort(program.output);
    CHECK(program.output == first_numbers(100));
  }
}

TEST_CASE("an arena rewinds across chunks and reuses them") {
  skc::rt::Arena arena;
  char* const kept = arena.allocate(10, 1);
  char* const mark = arena.top;
  char* const large = arena.allocate(100'000, 64);
  CHECK(reinterpret_cast<std::uintptr_t>(large) % 64 == 0);
  CHECK(arena.contains(large));
  const std::size_t capacity = arena.capacity();

  arena.rewind(mark);
  CHECK(arena.contains(kept));
  CHECK(!arena.contains(large));
  CHECK(arena.used() == 10);
  CHECK(arena.allocate(100'000, 64) == large);
  CHECK(arena.capacity() == capacity);
}
