#pragma once

#include "engine/windowed_stage.h"
#include "scheduler/step.h"

namespace skc::rt {

/// Lets a windowed stage's items wait for the clock, and hands them on in the order in which they are taken,
/// with a ClockNote.
std::unique_ptr<Step> make_window_sort_step(const WindowedStage& stage, unsigned width);

} // namespace skc::rt
