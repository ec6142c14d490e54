// Only rank 0 knows the input's names, so each task names the files of its items.
#pragma once

#include "mpi/wire.h"

#include <map>
#include <shared_mutex>

namespace skc::rt::mpi {

/// `origins` are those of a task's items, in stream order. `places` is null if they come from a source.
void put_places(MessageWriter& writer, const InputPlaces* places, std::span<const Origin> origins);

/// On the other ranks. It forgets no file, since items may wait and a stage may keep a path.
class KnownPlaces final : public InputPlaces {
public:
  void take(MessageReader& reader);
  InputPlace locate(Origin origin) const override;

private:
  struct File {
    std::string path;
    InputPlace first;
  };

  mutable std::shared_mutex mutex_;
  /// By InputPlace::file_start.
  std::map<Origin, File> files_;
};

} // namespace skc::rt::mpi
