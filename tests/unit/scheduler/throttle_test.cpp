#include "scheduler/throttle.h"

#include <doctest/doctest.h>

TEST_CASE("extra workers are held back only while tasks are brief and never block") {
  skc::rt::Throttle throttle;
  throttle.enable(2);
  throttle.note_start();
  throttle.note_start();
  CHECK_FALSE(throttle.admits_another(2));
  throttle.tick(2);
  CHECK(throttle.admits_another(2));
  for (int tick = 0; tick < 10; ++tick)
    throttle.tick(1);
  REQUIRE_FALSE(throttle.admits_another(2));

  SUBCASE("a slow task lets them in") {
    throttle.tick(2);
    CHECK(throttle.admits_another(2));
  }
  SUBCASE("a task that blocked lets them in") {
    throttle.note_end(true);
    CHECK(throttle.admits_another(2));
  }
  SUBCASE("paused workers alone shut nobody out") {
    throttle.note_end(false);
    CHECK_FALSE(throttle.admits_another(2));
    throttle.note_end(false);
    CHECK(throttle.admits_another(2));
  }
}
