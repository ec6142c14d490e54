#pragma once

#include "random_programs.h"

#include <doctest/doctest.h>

namespace skc::testing {

inline doctest::Approx about(double value) {
  return doctest::Approx(value).epsilon(0.02).scale(0);
}

/// By the machine model, for a pipeline of the stages.
inline Plan chosen_plan(const Workload& workload, unsigned pes) {
  return plan_form(*make_model(ModelKind::machine, workload), flat_pipeline(workload.stages.size()),
                   Form::automatic, {pes});
}

} // namespace skc::testing
