#pragma once

#include "cost/model.h"

namespace skc {

/// The templates that run on one machine: batches, shared cores, and no emitter or collector.
class MachineModel final : public Model {
public:
  using Model::Model;

  Communication communication(std::size_t stage) const override;
  Prediction predict(const Plan& plan, const Resources& resources) const override;
  Plan search(const Term& written, const Resources& resources) const override;
};

} // namespace skc
