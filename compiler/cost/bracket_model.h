#pragma once

#include "cost/model.h"

namespace skc {

/// The model of a program with brackets. For each plan it asks a model of streams about the workload that
/// the stream sees.
class BracketModel final : public Model {
public:
  BracketModel(ModelKind kind, const Workload& workload)
      : Model(workload), kind_(kind), of_elements_(make_stream_model(kind, workload)) {}

  Communication communication(std::size_t stage) const override { return of_elements_->communication(stage); }
  Prediction predict(const Plan& plan, const Resources& resources) const override;
  /// It also chooses which brackets to fuse.
  Plan search(const Term& written, const Resources& resources) const override;

private:
  Plan search_as_fused(const Term& term, const Resources& resources) const;

  ModelKind kind_;
  std::unique_ptr<Model> of_elements_;
};

} // namespace skc
