#pragma once

#include "cost/model_kind.h"
#include "cost/workload.h"
#include "plan/lower.h"

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

namespace skc {

struct Resources {
  /// Under `machine`, the cores. Absent: no limit.
  std::optional<unsigned> pes;
  /// `-j`, where it differs from `pes`.
  std::optional<unsigned> workers = std::nullopt;
};

/// What sets the service time.
struct Bottleneck {
  enum class Kind {
    node,
    communication,
    cores,
    workers,
    reading,
    writing,
    lock,
    ranks,
    first_rank,
    bandwidth,
    latency,
    busy_key,
    merging,
    ending
  };

  Kind kind = Kind::node;
  StageRange stages;

  /// Whether `stages` means anything.
  bool has_stages() const {
    return kind == Kind::node || kind == Kind::communication || kind == Kind::busy_key ||
           kind == Kind::merging || kind == Kind::ending;
  }
};

/// Times are seconds for each item of the stream.
struct Prediction {
  double ideal_service_time = 0;
  double service_time = 0;
  /// One item's way through an idle network, whose workers share its elements and the items made of it.
  double latency = 0;
  /// CPU time, communication included.
  double work = 0;
  std::uint64_t pes = 1;
  double efficiency = 1;
  /// For each farm of the term, in the order of `farms_of`.
  std::vector<std::uint64_t> widths;
  Bottleneck bottleneck;
  /// Of the whole run, before and after its stream.
  double fixed_time = 0;

  double completion_time(double items) const {
    return items > 0 ? fixed_time + latency + (items - 1) * service_time : 0;
  }
};

/// T_i and T_o.
struct Communication {
  double in = 0;
  double out = 0;
};

class Model {
public:
  explicit Model(Workload workload);
  virtual ~Model() = default;

  const Workload& workload() const { return workload_; }
  const Constraints& constraints() const { return constraints_; }
  std::span<const StageFacts> facts() const { return facts_; }

  Plan lower(Term term, const Choices& choices = {}) const;

  virtual Communication communication(std::size_t stage) const = 0;
  virtual Prediction predict(const Plan& plan, const Resources& resources) const = 0;
  /// The form with the lowest service time, then the fewest PEs, that keeps `written`'s written widths.
  virtual Plan search(const Term& written, const Resources& resources) const = 0;

protected:
  /// An `@end` that outlasts the stream becomes the bottleneck.
  void add_fixed_time(Prediction& prediction) const;
  const std::vector<bool>& sends_elements() const { return sends_elements_; }

private:
  Workload workload_;
  Constraints constraints_;
  std::vector<StageFacts> facts_;
  std::vector<bool> sends_elements_;
};

std::unique_ptr<Model> make_model(ModelKind kind, Workload workload);

/// One that takes each stage of a bracket for a stage of the stream.
std::unique_ptr<Model> make_stream_model(ModelKind kind, Workload workload);

/// `written` in the wanted form. If the stream's length is known, `auto` goes by the completion time.
Plan plan_form(const Model& model, const Term& written, Form form, const Resources& resources);

} // namespace skc
