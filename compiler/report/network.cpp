#include "report/network.h"

#include "report/table.h"
#include "skeleton/forms.h"

#include <fmt/format.h>

#include <algorithm>

namespace skc {
namespace {

constexpr std::size_t most_lines = 7;
constexpr std::size_t longest_line = 28;
constexpr std::uint64_t most_replicas = 3;

class NetworkBuilder {
public:
  NetworkBuilder(const Report& report, const FormReport& form) : report_(report), form_(form) {
    std::vector<bool> serial;
    serial.reserve(report.stages.size());
    for (const StageReport& stage : report.stages)
      serial.push_back(!stage.is_stateless());
    const Constraints constraints(serial, report.serial_groups);
    runnable_ = runnable_form(form.layout.term, constraints);
    auto width = form.prediction.widths.begin();
    for (const Term* farm : farms_of(form.layout.term)) {
      if (constraints.may_replicate(range_of(*farm)))
        widths_.push_back(*width);
      ++width;
    }
  }

  NetworkNode build() { return node_for(runnable_); }

private:
  bool is_limit(Bottleneck::Kind kind, const Term& term) const {
    return form_.prediction.bottleneck.kind == kind && form_.prediction.bottleneck.stages == range_of(term);
  }

  NetworkNode process_for(const Term& term) const {
    const StageRange range = range_of(term);
    NetworkNode node;
    node.is_bottleneck = is_limit(Bottleneck::Kind::node, term);
    for (std::size_t stage = range.first; stage <= range.last; ++stage) {
      node.is_serial = node.is_serial || !report_.stages[stage].is_stateless();
      node.lines.push_back(shortened(report_.stages[stage].cost.name, longest_line) +
                           (form_.layout.in_lanes[stage] ? " [lanes]" : ""));
    }
    if (const std::size_t count = node.lines.size(); count > most_lines) {
      node.lines.resize(most_lines);
      node.lines.back() = fmt::format("and {} more", count - most_lines + 1);
    }
    return node;
  }

  NetworkNode node_for(const Term& term) {
    if (is_sequential(term))
      return process_for(term);
    NetworkNode node;
    node.kind = NetworkNode::Kind::pipeline;
    if (term.kind == Term::Kind::farm) {
      const std::uint64_t width = widths_[next_width_++];
      const bool holds_farms = farms_of(term).size() > 1;
      node.kind = NetworkNode::Kind::farm;
      node.lines = {fmt::format("farm of {}", width)};
      node.is_bottleneck = is_limit(Bottleneck::Kind::communication, term);
      node.shown_replicas = holds_farms ? 1 : static_cast<unsigned>(std::min(width, most_replicas));
      node.hides_replicas = width > node.shown_replicas;
    }
    for (const Term& part : term.parts)
      node.parts.push_back(node_for(part));
    return node;
  }

  const Report& report_;
  const FormReport& form_;
  Term runnable_;
  std::vector<std::uint64_t> widths_;
  std::size_t next_width_ = 0;
};

} // namespace

NetworkNode network_of(const Report& report, const FormReport& form) {
  return NetworkBuilder(report, form).build();
}

} // namespace skc
