#pragma once

#include "driver/system/files.h"
#include "lsp/messages.h"
#include "syntax/module.h"

#include <functional>
#include <sys/types.h>

namespace skc::lsp {

/// Checks the program at that path, and gives its JSON report if it has no errors.
using Checker = std::function<std::optional<std::string>(const std::filesystem::path&, const UnsavedTexts&,
                                                         Diagnostics&)>;

struct Findings {
  /// As the protocol has them.
  json::Array diagnostics;
  /// The report's `stages`.
  json::Array stages;
};

/// A check in a process of its own, so that it can be stopped at any time, and no fault in it ends the
/// server.
class RunningCheck {
public:
  RunningCheck(const Checker& checker, const std::filesystem::path& path, const UnsavedTexts& texts);
  RunningCheck(const RunningCheck&) = delete;
  RunningCheck& operator=(const RunningCheck&) = delete;
  ~RunningCheck();

  /// To wait for.
  int descriptor() const { return answer_->number(); }
  /// Reads what has come. Gives the findings once the check has ended.
  std::optional<Findings> read_more();

private:
  pid_t process_ = -1;
  std::optional<Descriptor> answer_;
  std::string bytes_;
};

} // namespace skc::lsp
