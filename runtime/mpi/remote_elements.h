#pragma once

#include "engine/fork.h"
#include "mpi/element_messages.h"
#include "mpi/link.h"

#include <condition_variable>
#include <map>

namespace skc::rt::mpi {

/// On rank 0: has the other ranks' workers take pieces of an item's elements. A thread here stands for each.
/// A rank helps one fork at a time, and keeps each shared port until another value takes its place, so a port
/// that a loop leaves alone travels once.
class RemoteElements final : public FarWorkers {
public:
  /// `workers` has an entry for each rank.
  RemoteElements(Link& link, std::span<const unsigned> workers);
  RemoteElements(const RemoteElements&) = delete;
  RemoteElements& operator=(const RemoteElements&) = delete;
  ~RemoteElements() override;

  std::size_t count() const override { return stand_ins_.size(); }
  void join(Fork& fork) override;

  /// From the thread that polls the link.
  void take_results(Message message);
  /// No results will come any more.
  void stop();
  /// Once stopped.
  void add_to(Measurements& measurements) const;

private:
  class StandIn;
  using Port = std::shared_ptr<const Bytes>;
  struct Rank {
    /// Its stand-ins that have a fork.
    unsigned busy = 0;
    /// The first of them to get a piece sends the ports.
    std::mutex sending;
    std::map<PortHead, Port> ports;
    std::atomic<std::uint64_t> elements = 0;
  };
  /// The shared ports of one fork, as messages.
  struct Ports {
    std::once_flag are_written;
    std::vector<std::pair<PortHead, Port>> messages;
  };

  void send_ports(int rank, const BracketItem& item, Ports& ports);
  void post(Message message);

  Link& link_;
  std::vector<Rank> ranks_;
  std::atomic<std::uint64_t> bytes_moved_ = 0;
  std::mutex mutex_;
  std::map<PortHead, Port> latest_ports_;
  bool is_stopped_ = false;
  std::vector<std::unique_ptr<StandIn>> stand_ins_;
};

} // namespace skc::rt::mpi
