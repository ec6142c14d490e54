#include "state/key_order.h"
#include "state/turns.h"

#include <doctest/doctest.h>

#include <algorithm>
#include <deque>
#include <map>
#include <random>
#include <set>
#include <thread>

using namespace skc::rt;

namespace {

/// Few letters, NUL among them, so that keys often extend each other or tie on a whole word.
std::string random_key(std::mt19937& random, const std::string& stem) {
  std::string key = random() % 50 == 0 ? stem.substr(0, random() % (stem.size() + 1)) : stem;
  for (auto length = random() % (random() % 4 == 0 ? 40 : 6); length > 0; --length)
    key += std::string_view("\0\0a\xff", 4)[random() % 4];
  return key;
}

} // namespace

TEST_CASE("a table finds exactly the keys that were added and not erased") {
  for (const bool stays_put : {false, true}) {
    std::mt19937 random(1);
    CopyTable table(12, 4, stays_put);
    std::map<std::string, char*> known;
    for (int round = 0; round < 10'000; ++round) {
      const std::string key = random_key(random, "");
      char* const copy = table.find(key, hash_of(key));
      REQUIRE(copy == (known.contains(key) ? known[key] : nullptr));
      if (copy == nullptr) {
        char* const made = known[key] = table.make(key);
        REQUIRE(std::string_view(made, 12) == std::string(12, '\0'));
        std::memset(made, 1, 12);
        table.index({hash_of(key), made});
      } else if (random() % 2 == 0) {
        table.erase(copy);
        known.erase(key);
      }
    }
    CHECK(table.size() == known.size());
  }
}

TEST_CASE("ranges give the keys of all tables in byte order") {
  for (const auto& [count, stem] :
       {std::pair<int, std::string>{0, ""}, {3, ""}, {4000, ""}, {4000, "a long stem/"}}) {
    std::mt19937 random(2);
    std::deque<CopyTable> tables;
    std::vector<CopyTable*> pointers(4);
    for (CopyTable*& pointer : pointers)
      pointer = &tables.emplace_back(0, 1, false);
    std::set<std::string> keys;
    for (int made = 0; made < count; ++made) {
      const std::string key = made < 300 ? stem + std::string(made, '\0') : random_key(random, stem);
      if (CopyTable& table = tables[random() % tables.size()]; keys.insert(key).second)
        table.index({hash_of(key), table.make(key)});
    }
    KeyOrder order;
    order.choose_ranges(pointers, 3);
    for (std::size_t table = 0; table < tables.size(); ++table)
      order.cut_table(table);
    std::vector<std::string> sorted;
    std::vector<KeyOrder::Entry> entries;
    std::vector<KeyOrder::Entry> room;
    for (std::size_t range = 0; range < order.range_count(); ++range) {
      order.sort_range(range, entries, room);
      CHECK(entries.size() <= std::max<std::size_t>(keys.size() / 3, 1));
      for (const KeyOrder::Entry& entry : entries)
        sorted.emplace_back(tables.front().key_of(entry.copy));
    }
    CHECK(sorted == std::vector(keys.begin(), keys.end()));
  }
}

TEST_CASE("turns come in the order of their tickets, and a turn that never comes can be abandoned") {
  constexpr unsigned threads = 5;
  constexpr unsigned tickets = 500;
  Turns turns(1);
  std::vector<unsigned> served;
  bool has_come = true;
  std::thread forgotten([&] {
    Turns::Delay delay;
    has_come = turns.wait(0, tickets + 1, delay);
  });
  std::vector<std::jthread> holders;
  holders.reserve(threads);
  for (unsigned first = 0; first < threads; ++first)
    holders.emplace_back([&, first] {
      Turns::Delay delay;
      for (unsigned ticket = first; ticket < tickets && turns.wait(0, ticket, delay); ticket += threads) {
        served.push_back(ticket);
        turns.pass(0, ticket + 1);
      }
    });
  holders.clear();
  turns.abandon();
  forgotten.join();
  CHECK_FALSE(has_come);
  CHECK(served.size() == tickets);
  CHECK(std::ranges::is_sorted(served));
}
