#pragma once

#include "mpi/element_messages.h"
#include "mpi/slot_runner.h"

namespace skc::rt::mpi {

/// On the other ranks: the threads that take the pieces of elements that rank 0 sends. They last as long as
/// the process.
class ElementRunners {
public:
  explicit ElementRunners(OtherRank& rank);
  ElementRunners(const ElementRunners&) = delete;
  ElementRunners& operator=(const ElementRunners&) = delete;
  ~ElementRunners();

  /// For the thread that polls the link: a shared port, elements, or their cancelling. Throws Failure.
  void take(Message message);

  /// The place of the calling thread's item, or nothing. Safe in a signal handler.
  static std::string_view place_of_current_item();

private:
  class Runner;

  const skc_kernel& kernel_at(std::size_t stage) const;

  OtherRank& rank_;
  std::map<PortHead, Buffer> ports_;
  std::map<std::uint64_t, std::unique_ptr<Runner>> runners_;
};

} // namespace skc::rt::mpi
