#pragma once

#include "report/report.h"

namespace skc {

/// A form's plan, cut down to what a picture can hold.
struct NetworkNode {
  enum class Kind { kernel, pipeline, farm };

  Kind kind = Kind::kernel;
  /// A kernel's stages, or a farm's caption.
  std::vector<std::string> lines;
  bool is_serial = false;
  bool is_bottleneck = false;
  /// How many of a farm's replicas to draw, and whether it has more.
  unsigned shown_replicas = 1;
  bool hides_replicas = false;
  std::vector<NetworkNode> parts;
};

NetworkNode network_of(const Report& report, const FormReport& form);

} // namespace skc
