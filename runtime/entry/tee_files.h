#pragma once

#include "engine/outlet.h"
#include "process/options.h"
#include "process/side_file.h"

namespace skc::rt {

/// The files of the tees that run, by the params as they are set now.
std::vector<NamedOutput> outputs_of_tees(const skc_program& program);

/// Those files, open. Every member but `abandon` throws Failure.
class TeeFiles {
public:
  /// Also throws UsageError, if a file's format cannot hold its items.
  TeeFiles(const skc_program& program, const Options& options);
  ~TeeFiles();

  /// For each tee; null if it does not run.
  const std::vector<Outlet*>& outlets() const { return outlets_; }
  bool empty() const { return files_.empty(); }

  /// See SideFile.
  void seal();
  void commit();
  void abandon() noexcept;
  /// What their encoders have to say.
  std::vector<std::string> closing_notes() const;

private:
  class File;

  std::vector<std::unique_ptr<File>> files_;
  std::vector<Outlet*> outlets_;
};

} // namespace skc::rt
