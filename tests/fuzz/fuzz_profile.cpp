// Links: skc_cost
// Seeds: tests/system/fixtures/profiles_v1/*.json
// Any bytes are a profile or a named error, and any profile gives finite predictions.

#include "cost/model.h"
#include "cost/profile.h"
#include "skeleton/forms.h"

#include <cmath>
#include <cstdint>
#include <cstdlib>

namespace {

void require(bool condition) {
  if (!condition)
    std::abort();
}

void plan_with(const skc::Profile& profile) {
  constexpr std::size_t most_stages = 8;
  skc::Workload workload;
  std::vector<std::string> fingerprints;
  for (const skc::StageProfile& measured :
       std::span(profile.stages).first(std::min(profile.stages.size(), most_stages))) {
    skc::StageCost& stage = workload.stages.emplace_back();
    stage.name = measured.label;
    stage.t_seq = 1e-6;
    stage.lane_speedup = 4;
    if (measured.label.size() % 2 == 0)
      stage.facts.parallelism = skc::Serial{skc::Serial::HasState{}};
    fingerprints.push_back(measured.fingerprint);
  }
  require(skc::apply_profile(profile, fingerprints, workload).empty());

  std::vector<skc::Term> leaves;
  leaves.reserve(workload.stages.size());
  for (std::size_t stage = 0; stage < workload.stages.size(); ++stage)
    leaves.push_back(skc::Term::leaf(stage));
  const skc::Term written = skc::composition_of(std::move(leaves));
  for (const skc::ModelKind kind : {skc::ModelKind::paper, skc::ModelKind::machine}) {
    const auto model = skc::make_model(kind, workload);
    const skc::Plan plan = skc::plan_form(*model, written, skc::Form::automatic, {16});
    const skc::Prediction prediction = model->predict(plan, {16});
    require(!skc::malformation(plan.term, workload.stages.size()) &&
            skc::obeys(plan.term, model->constraints()));
    require(std::isfinite(prediction.service_time) && prediction.service_time > 0);
    require(prediction.pes >= 1 && prediction.pes <= 16);
  }
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const auto parsed = skc::parse_profile({reinterpret_cast<const char*>(data), size});
  if (const auto* error = std::get_if<skc::ProfileError>(&parsed))
    require(!error->reason.empty());
  else if (!std::get<skc::Profile>(parsed).stages.empty())
    plan_with(std::get<skc::Profile>(parsed));
  return 0;
}
