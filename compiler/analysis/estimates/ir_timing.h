#pragma once

#include <llvm/IR/PassManager.h>
#include <map>

namespace llvm {
class CallBase;
} // namespace llvm

namespace skc::analysis {

/// What a piece of code is expected to do each time it runs.
struct Timing {
  /// Computing, and asleep.
  double seconds = 0;
  double wait_seconds = 0;
  double emits = 0;
  bool is_guess = false;
  /// It calls a library function whose time is that for all of an item's data.
  bool takes_whole_item = false;

  void add(const Timing& part, double times);
};

/// Times optimised IR by the target's cost tables, block frequencies and trip counts.
class IrTimer {
public:
  explicit IrTimer(llvm::FunctionAnalysisManager& analyses) : analyses_(analyses) {}

  /// If `by_emits`, the time is to be shared among the items emitted, so how often their loops run is no
  /// guess that matters.
  Timing time(llvm::Function& function, bool by_emits = false);

private:
  class FunctionTimer;

  Timing time_call(const llvm::CallBase& call);

  llvm::FunctionAnalysisManager& analyses_;
  std::map<const llvm::Function*, Timing> known_;
  unsigned depth_ = 0;
};

} // namespace skc::analysis
