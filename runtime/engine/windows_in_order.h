#pragma once

#include "engine/open_windows.h"
#include "state/waiting_items.h"

namespace skc::rt {

/// The sequential run of a stage with a window. It needs no scheduler: all that it sends leaves through the
/// call in hand. Each member may leave that call.
class WindowsInOrder {
public:
  /// `home` is the stage's entry in the run's `selves`.
  WindowsInOrder(const skc_stage& described, Copies& home);

  /// Forgets any stream before.
  void begin(StageCall& call);
  void arrive(StageCall& call, const char* item);
  /// Runs the clock on until nothing is left. If `@item` ended the stream, the items that wait are dropped.
  void end(StageCall& call);

private:
  void arrive_slowly(StageCall& call, const char* item, Time time);
  bool take_last_items(StageCall& call);
  void run_until(StageCall& call, Time clock, Origin cause);
  void end_windows_until(StageCall& call, Time clock, Origin cause);
  void take(StageCall& call, const char* item, Origin origin, Time time);
  void merge_tested_run(StageCall& call);

  WindowedStage stage_;
  Copies& home_;
  const std::unique_ptr<OpenWindows> open_;
  WaitingItems waiting_;
  Time clock_ = INT64_MIN;
  bool is_in_item_ = false;
  /// No item waits, and a table has one window or slice.
  bool may_go_straight_ = false;

  /// While `skc compare` tests the stage's @merge, items go here first, in short runs.
  struct MergeTest {
    explicit MergeTest(const WindowedStage& stage) : run(OpenWindows::make(stage, true)), spent(stage) {}

    std::unique_ptr<OpenWindows> run;
    ClosedWindows spent;
    std::vector<PartialCopy> parts;
    std::size_t runs = 0;
    std::size_t items = 0;
  };
  std::unique_ptr<MergeTest> test_;
};

} // namespace skc::rt
