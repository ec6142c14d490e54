#pragma once

#include "report/report.h"

namespace skc {

/// A form's process network, cut down to what a picture can hold.
struct NetworkNode {
  enum class Kind { process, pipeline, farm };

  Kind kind = Kind::process;
  /// A process's stages, or a farm's caption.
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
