#pragma once

#include "engine/kernel_call.h"
#include "engine/windowed_stage.h"
#include "process/measurements.h"

namespace skc::rt {

/// What is left to do for a windowed stage, in the order of the sequential run.
struct WindowEvent {
  enum class Kind : std::uint32_t {
    /// `subject` is an item, for the copy with that key.
    take,
    /// Of the copy with that key; or if the stage is merged, of the copy `subject`.
    end,
    /// `subject` is an item that is late or overflows, and the window's end is the clock.
    refusal,
    /// `subject` is what a merged stage's `@item` has sent.
    result,
  };

  std::string_view key() const { return {key_bytes, key_length}; }

  Kind kind = Kind::take;
  std::uint32_t key_length = 0;
  Bounds window{};
  char* subject = nullptr;
  /// The window's start, and then the stage's key.
  const char* key_bytes = nullptr;
  std::uint64_t hash = 0;
};

/// Finds each item's windows, and closes them. It runs `@item` and `@merge` if the stage is merged, and
/// otherwise none of its code. Its output is WindowEvents.
class WindowAssignStep : public Step {
public:
  static std::unique_ptr<WindowAssignStep> make(const KernelSetting& setting, const skc_kernel& kernel,
                                                WindowedStage& stage, unsigned width);

  /// Adds its times to the stage's. Only when no task runs.
  virtual void add_to(StageMeasurement& stage) const = 0;

protected:
  using Step::Step;
};

} // namespace skc::rt
