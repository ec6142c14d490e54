#pragma once

#include "formats/format.h"

#include <mutex>

namespace skc::rt::mpi {

/// Equal on two ranks if they would make the same items of a file.
std::uint64_t digest_of(const InputOptions& options);

/// The input files, as another rank than the first sees them. It prints nothing and throws no Failure:
/// whatever there is to say of a range, rank 0 reads it again and says. Many threads use it at once.
class SharedInput {
public:
  explicit SharedInput(const skc_type* item) : item_(item) {}

  /// Leaves `buffer.range` as it was named unless this rank has the same file and the same options.
  void load(Buffer& buffer, std::uint64_t hash_of_options);
  /// For the buffer that was loaded. False if it holds a bad record or calls for a note.
  bool parse(Buffer& buffer, const Range& confirmed) const;

  /// Set before the first task.
  InputOptions options;

private:
  const skc_type* item_;
  std::once_flag opened_;
  std::unique_ptr<Reader> reader_;
};

} // namespace skc::rt::mpi
