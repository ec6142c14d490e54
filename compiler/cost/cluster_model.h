#pragma once

#include "cost/machine_model.h"

namespace skc {

/// The machine model of `--target mpi`. PEs are cores, `Cluster::pes_per_rank` on each rank. The first rank
/// reads, writes, runs what does not travel, and exchanges every batch with the others.
class ClusterModel final : public Model {
public:
  ClusterModel(const Workload& workload, const Cluster& cluster)
      : Model(workload), cluster_(cluster), one_rank_(without_declared_transfers(workload)) {}

  Communication communication(std::size_t stage) const override;
  Prediction predict(const Plan& plan, const Resources& resources) const override;
  Plan search(const Term& written, const Resources& resources) const override;

private:
  /// Here T_i and T_o are the times of messages, which a stage on the first rank does not pay.
  static Workload without_declared_transfers(Workload workload);

  Cluster cluster_;
  MachineModel one_rank_;
};

} // namespace skc
