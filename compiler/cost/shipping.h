#pragma once

#include "cost/kernel_costs.h"

namespace skc {

/// T_i and T_o of a stage that takes and sends its items as messages, one in each.
Communication message_communication(const StageCost& stage, const Cluster& cluster);

/// What it costs to carry items between the first rank and another, for each item of the stream.
struct Shipment {
  /// Seconds of CPU, on either side.
  double packing = 0;
  double bytes = 0;
  /// Seconds of the link.
  double wire = 0;

  Shipment operator+(const Shipment& other) const {
    return {packing + other.packing, bytes + other.bytes, wire + other.wire};
  }
};

class Shipping {
public:
  Shipping(const Workload& workload, const Cluster& cluster);

  /// Whether each rank reads its own ranges of the input for these stages, as one farmed kernel.
  bool reads_in_place(StageRange stages) const;
  /// Of the items that a kernel takes and sends, and of the `copies` of state that it hands on.
  Shipment around(const Kernel& kernel, double copies = 0) const;

  /// Marks the stages of a farm's composition that cost the first rank less to run than to send away.
  void keep_cheap_stages(StageRange stages, const KernelCosts& costs, std::vector<bool>& at_home) const;

private:
  Shipment back_from_merged(std::size_t stage, double copies) const;

  const Workload& workload_;
  Cluster cluster_;
  std::vector<Shipment> inward_;
  std::vector<Shipment> outward_;
};

} // namespace skc
