// One task of the step that assigns items to windows, and what its tasks keep.
#pragma once

#include "engine/kernel_brackets.h"
#include "engine/open_windows.h"
#include "engine/window_assign_step.h"
#include "engine/window_clock.h"
#include "state/shard_runs.h"

namespace skc::rt {

/// What a round has to tell, apart from closings.
struct Happening {
  WindowEvent::Kind kind;
  Time clock;
  Origin origin;
  char* item;
  /// Of an item in a session: the part of that which this round has seen.
  char* session;
};

/// What a replica keeps from task to task.
struct alignas(64) Assigner {
  Assigner(const KernelSetting& setting, const skc_kernel& kernel, const WindowedStage& stage)
      : brackets(setting.program, kernel, nullptr), replica(brackets), idle(stage.tables, stage.index),
        open(OpenWindows::make(stage, true)) {}

  KernelBrackets brackets;
  Replica replica;
  /// The stage's entry in `selves` while no window is in hand.
  Copies idle;
  const std::unique_ptr<OpenWindows> open;
  ClockMoves moves;
  std::vector<Happening> happenings;
  std::vector<PartialCopy> parts;
  ShardRuns shards;

  double taking_seconds = 0;
  double shard_seconds = 0;
  double routing_seconds = 0;
  double sorting_seconds = 0;
  std::uint64_t rounds = 0;
  std::uint64_t parts_made = 0;
};

/// What the tasks share.
struct WindowShards {
  WindowShards(const WindowedStage& stage, std::size_t count) : turns(count) {
    while (open.size() < count)
      open.push_back(OpenWindows::make(stage));
  }

  SharedClock clock;
  Turns turns;
  std::vector<std::unique_ptr<OpenWindows>> open;
  /// A merge has failed, so no later task may look at them.
  std::atomic<bool> are_spoilt = false;
  std::atomic<Time> windows_in_a_round = 64;
  NotePool<ClosedWindows> closed;
};

struct AssignSetting {
  const KernelSetting& setting;
  const skc_kernel& kernel;
  WindowedStage& stage;
  WindowShards& shared;
  Assigner& own;
};

/// The step's start job.
void read_window_shape(const AssignSetting& given, Batch& batch, TaskHost& host);
/// Gives the share of its time that did not go to the items themselves.
double assign_to_windows(const AssignSetting& given, Batch& batch, TaskHost& host);

} // namespace skc::rt
