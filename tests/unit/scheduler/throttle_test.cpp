#include "scheduler/throttle.h"

#include <doctest/doctest.h>

TEST_CASE("extra workers are held back only while tasks keep ending and seldom block") {
  skc::rt::Throttle throttle;
  throttle.enable(2);
  const auto run_brief_tasks = [&](int count, bool has_blocked) {
    for (; count > 0; --count) {
      throttle.note_start();
      throttle.note_end(0, has_blocked);
    }
  };
  throttle.note_start();
  throttle.note_start();
  REQUIRE_FALSE(throttle.admits_another(2));

  SUBCASE("slow tasks let them all in") {
    throttle.tick();
    throttle.tick();
    CHECK(throttle.admits_another(100));
  }
  SUBCASE("beside tasks that keep ending, each slow one lets in one more") {
    run_brief_tasks(40, false);
    throttle.tick();
    throttle.tick();
    throttle.note_start();
    CHECK(throttle.admits_another(3));
    CHECK_FALSE(throttle.admits_another(4));
  }
  SUBCASE("tasks that block let them in, until they cease") {
    run_brief_tasks(1, true);
    CHECK(throttle.admits_another(100));
    for (int tick = 0; tick < 10; ++tick) {
      run_brief_tasks(40, false);
      throttle.tick();
    }
    CHECK(throttle.is_closed());
  }
  SUBCASE("one that blocks among many does not") {
    run_brief_tasks(40, false);
    run_brief_tasks(1, true);
    CHECK_FALSE(throttle.admits_another(2));
  }
  SUBCASE("paused workers alone shut nobody out") {
    throttle.note_end(0, false);
    CHECK_FALSE(throttle.admits_another(2));
    throttle.note_end(0, false);
    CHECK(throttle.admits_another(2));
  }
}
