#pragma once

#include "cost/model.h"
#include "rewrite/rules.h"
#include "skeleton/forms.h"
#include "skeleton/normal_form.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <random>
#include <utility>

namespace skc::testing {

inline const Term a = Term::leaf(0), b = Term::leaf(1), c = Term::leaf(2);

/// Seeded terms and workloads. It uses the engine's raw numbers, which are the same in every library.
class RandomPrograms {
public:
  explicit RandomPrograms(unsigned seed) : engine_(seed) {}

  std::size_t below(std::size_t limit) { return engine_() % limit; }
  bool one_in(std::size_t odds) { return below(odds) == 0; }
  double log_uniform(double low, double high) {
    return low * std::pow(high / low, static_cast<double>(below(10001)) / 10000);
  }

  Term term(std::size_t stages, bool with_widths) { return skeleton({0, stages - 1}, with_widths); }

  /// Half of them have whole-number costs, where ties are common.
  Workload workload(std::size_t stages, bool with_serial) {
    Workload workload;
    const bool whole = one_in(2);
    const auto time = [&](double low, double high, std::size_t most) {
      return whole ? static_cast<double>(1 + below(most)) : log_uniform(low, high);
    };
    for (std::size_t index = 0; index < stages; ++index) {
      StageCost& stage = workload.stages.emplace_back();
      stage.name = "S" + std::to_string(index);
      stage.t_seq = time(0.05, 20, 30);
      stage.t_in = time(0.01, 1, 2);
      stage.t_out = time(0.01, 1, 2);
      if (with_serial && one_in(3))
        stage.facts.parallelism = Serial{Serial::HasState{}};
    }
    if (with_serial && stages > 1 && one_in(3)) {
      const std::size_t first = below(stages - 1);
      workload.serial_groups.push_back(
          {first, first + 1 + below(std::min<std::size_t>(2, stages - first - 1))});
    }
    return workload;
  }

  /// Makes some of the stages keyed, merged or scans.
  Workload with_shared_state(Workload workload) {
    const std::array<Parallelism, 4> kinds{Keyed{}, Merged{true}, Merged{false}, Scan{}};
    for (StageCost& stage : workload.stages) {
      if (const std::size_t kind = below(2 * kinds.size()); kind < kinds.size()) {
        stage.facts.parallelism = kinds.at(kind);
        stage.facts.has_key = kind == 0;
        stage.facts.is_parallel_unasked = kind == 3 || one_in(2);
        stage.state.keys = stage.facts.has_key ? log_uniform(1, 100) : 1;
      }
    }
    return workload;
  }

private:
  template <typename MakePart>
  std::vector<Term> split(StageRange range, MakePart make_part) {
    std::vector<Term> parts;
    const std::size_t sure_cut = range.first + below(range.last - range.first);
    for (std::size_t first = range.first, last = first; last <= range.last; ++last)
      if (last == range.last || last == sure_cut || one_in(3)) {
        parts.push_back(make_part(StageRange{first, last}));
        first = last + 1;
      }
    return parts;
  }

  Term sequential(StageRange range) {
    if (one_in(8))
      return Term::composition({sequential(range)});
    if (range.first == range.last)
      return Term::leaf(range.first);
    return Term::composition(split(range, [&](StageRange part) { return sequential(part); }));
  }

  Term skeleton(StageRange range, bool with_widths) {
    if (one_in(3)) {
      const auto width = with_widths && one_in(2) ? std::optional<unsigned>(1 + below(4)) : std::nullopt;
      return Term::farm(skeleton(range, with_widths), width);
    }
    if (range.first == range.last || one_in(4))
      return sequential(range);
    return Term::pipeline(split(range, [&](StageRange part) { return skeleton(part, with_widths); }));
  }

  std::mt19937 engine_;
};

inline Place random_place(const Term& term, RandomPrograms& random) {
  Place place;
  const Term* node = &term;
  while (!node->parts().empty() && !random.one_in(3)) {
    place.path.push_back(random.below(node->parts().size()));
    node = &node->parts()[place.path.back()];
  }
  if (random.one_in(2)) {
    place.first = random.below(node->parts().size() + 1);
    place.count = 1 + random.below(3);
  }
  return place;
}

/// Stateless stages A, B, ... with these times.
inline Workload workload_of(std::initializer_list<double> times, std::optional<double> communication = {}) {
  Workload workload;
  for (const double time : times) {
    StageCost& stage = workload.stages.emplace_back();
    stage.name = std::string(1, static_cast<char>('A' + workload.stages.size() - 1));
    stage.t_seq = time;
    stage.t_in = stage.t_out = communication;
  }
  return workload;
}

inline Term flat_pipeline(std::size_t stages) {
  std::vector<Term> parts;
  parts.reserve(stages);
  for (std::size_t stage = 0; stage < stages; ++stage)
    parts.push_back(Term::leaf(stage));
  return pipeline_of(std::move(parts));
}

inline Term flat_composition(StageRange range) {
  return composition_of(units_of(flat_pipeline(range.last + 1)), range);
}

/// Of any term over these stages that has no brackets.
inline Term flat_normal_form(const Constraints& constraints) {
  return normal_form(flat_pipeline(constraints.stage_count()), constraints);
}

inline Plan as_written(const Model& model, const Term& term) {
  return model.lower(term, {Form::as_written});
}

} // namespace skc::testing
