#pragma once

#include "report/report.h"

namespace skc {

/// A form's plan, cut down to what a picture can hold.
struct NetworkNode {
  /// A tee holds the pipeline of its branch, which ends in its file.
  enum class Kind { box, pipeline, farm, bracket, tee };
  /// A box is a kernel, or else a step that the runtime adds to share a stage's state.
  enum class Look { stateless, shared, serial, step, serial_step };

  Kind kind = Kind::box;
  /// A box's stages or step, or the caption of a farm, a bracket or a tee.
  std::vector<std::string> lines;
  Look look = Look::stateless;
  bool is_bottleneck = false;
  /// How many of a farm's replicas to draw, and whether it has more.
  unsigned shown_replicas = 1;
  bool hides_replicas = false;
  /// A bracket whose items go round again.
  bool is_loop = false;
  std::vector<NetworkNode> parts;
};

NetworkNode network_of(const Report& report, const FormReport& form);

} // namespace skc
