#pragma once

#include "cost/bracket_costs.h"
#include "cost/model.h"
#include "plan/remedies.h"
#include "rewrite/derivation.h"

#include <string>
#include <vector>

namespace skc {

/// The statement that keeps skc from finding a stage's merge.
struct UnmergedAt {
  std::string file;
  std::size_t line = 0;
  std::string reason;
};

/// What the analysis knows of a stage, beyond its cost.
struct StageNotes {
  /// `file:line`, or empty.
  std::string defined_at;
  /// Why its code cannot run in lanes. Empty if it can.
  std::string lane_obstacle;
  std::vector<std::string> assumed_threadsafe;
  std::optional<UnmergedAt> merge_obstacle = {};
};

/// What a report is asked about.
struct ReportSubject {
  std::string title;
  Term written;
  std::vector<StageNotes> notes;
  ModelKind model = ModelKind::machine;
  Target target = Target::threads;
  Resources resources;
  /// What a build with the same options compiles.
  Plan chosen;
  std::vector<Remedy> remedies;
};

struct Advice {
  std::size_t stage = 0;
  std::string text;
  /// The service time now over that after the edit, where the model can tell.
  std::optional<double> gain = {};
  bool is_guess = false;
};

struct StageReport {
  StageCost cost;
  StageNotes notes;
  Communication communication;
  /// Items it takes for each item of the stream.
  double frequency = 1;
  bool in_lanes = false;
  /// Empty if `in_lanes`.
  std::string why_not_in_lanes;
  /// The brackets around it.
  std::size_t depth = 0;

  bool is_stateless() const { return skc::is_stateless(cost.facts.parallelism); }
  bool is_serial() const { return !may_replicate(cost.facts.parallelism); }
  /// A bracket keeps the state of its stages from the stream.
  bool holds_stream_up() const { return depth > 0 ? cost.facts.keeps_order : is_serial(); }
};

struct StepReport {
  Step step;
  /// The whole expression after the step. Empty in the report on a very long program.
  std::string expression;
};

struct ScalingPoint {
  unsigned pes = 0;
  double service_time = 0;
};

/// A bracket of a form.
struct BracketReport {
  /// `map`, `reduce[u.len]`, `loop until(done)`.
  std::string head;
  StageRange stages;
  std::size_t depth = 0;
  BracketKind kind = BracketKind::map;
  /// Elements or rounds for each item that it takes.
  double runs = 0;
  bool is_guess = true;
  /// The stages whose elements the workers may share.
  std::optional<StageRange> shared;
  bool in_lanes = false;
  bool elements_travel = false;
};

struct FormReport {
  /// Its name in JSON, and for people.
  std::string key;
  std::string title;
  Plan plan;
  std::string expression;
  Prediction prediction;
  /// For each stage, whether it runs on other ranks than the first. Empty if the model has no ranks.
  std::vector<bool> travels;
  /// The bottleneck and what would ease it, in sentences.
  std::string limit;
  /// An outer one before those it holds.
  std::vector<BracketReport> brackets;
  std::vector<StepReport> derivation;
  std::vector<ScalingPoint> scaling;
};

struct Report {
  std::string title;
  ModelKind model = ModelKind::machine;
  Target target = Target::threads;
  std::optional<unsigned> pes;
  std::optional<Cluster> cluster;
  std::vector<StageReport> stages;
  std::vector<StageRange> serial_groups;
  /// The last stage of each stands for its file.
  std::vector<StageRange> tees;
  double sequential_service_time = 0;
  /// The length of the stream, if it is known, and its time on one thread.
  std::optional<double> items;
  double sequential_completion_time = 0;
  FormReport as_written;
  FormReport normal;
  FormReport chosen;
  std::vector<Advice> advice;
  /// All its predictions do.
  bool rests_on_guess = false;

  std::array<const FormReport*, 3> forms() const { return {&as_written, &normal, &chosen}; }
};

Report make_report(const Model& model, const ReportSubject& subject);

std::string to_text(const Report& report);
std::string to_json(const Report& report);
std::string to_dot(const Report& report);
std::string to_html(const Report& report);

} // namespace skc
