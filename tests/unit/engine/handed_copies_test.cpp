#include "engine/stage_state.h"

#include <doctest/doctest.h>

TEST_CASE("copies that were cancelled on their way do not come back with the next ones") {
  const skc_type item{};
  const skc_state state{};
  skc_stage stage{};
  stage.input = &item;
  stage.self_size = stage.self_alignment = 8;
  stage.state = &state;
  skc_program program{};
  program.stages = &stage;
  skc::rt::StageState shared(program, 0, 1, 1);
  skc::rt::Copies& own = shared.own_copies(0);
  for (int round = 0; round < 3; ++round) {
    own.listed.push_back({0, own.make({})});
    skc::rt::HandedCopies* const handed = shared.take_own_copies(0, skc::rt::batch_size_for(1));
    CHECK(handed->copies.listed.size() == 1);
    CHECK(own.listed.empty());
    handed->give_back();
  }
}
