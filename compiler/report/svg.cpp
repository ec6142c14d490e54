#include "report/svg.h"

#include "report/network.h"
#include "report/table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

namespace skc {
namespace {

constexpr double letter_width = 7.9;
constexpr double line_height = 17;
constexpr double padding = 8;
constexpr double arrow_length = 26;
/// From a farm's frame to its replicas, with the emitter or collector between.
constexpr double fan_width = 52;
constexpr double caption_height = 24;

/// By `NetworkNode::Look`.
constexpr std::array box_classes{"stateless", "shared", "serial", "support step", "serial step"};

struct Size {
  double width = 0;
  double height = 0;
};

Size size_of(const NetworkNode& node) {
  Size size;
  for (const std::string& line : node.lines)
    size.width =
        std::max(size.width, static_cast<double>(character_count(line)) * letter_width + 3 * padding);
  if (node.kind == NetworkNode::Kind::box)
    return {size.width, static_cast<double>(node.lines.size()) * line_height + 1.5 * padding};
  if (node.kind == NetworkNode::Kind::bracket) {
    const Size body = size_of(node.parts.front());
    return {std::max(size.width, body.width + 2 * arrow_length), body.height + 2 * caption_height};
  }
  if (node.kind == NetworkNode::Kind::farm) {
    const Size worker = size_of(node.parts.front());
    return {std::max(size.width, worker.width + 2 * fan_width),
            node.shown_replicas * (worker.height + padding) - padding + 2 * caption_height};
  }
  if (node.kind == NetworkNode::Kind::tee) {
    const Size branch = size_of(node.parts.front());
    return {branch.width + arrow_length + padding, 2 * (branch.height + padding)};
  }
  size.width = -arrow_length;
  for (const NetworkNode& part : node.parts) {
    const Size inner = size_of(part);
    size = {size.width + arrow_length + inner.width, std::max(size.height, inner.height)};
  }
  return size;
}

/// Each method draws from `left`, centred on the height `axis`.
struct NetworkPainter {
  bool has_emitters;
  std::string svg;

  void arrow(double left, double axis) {
    svg +=
        fmt::format(R"(<path class="wire" d="M{:.0f} {:.0f}h{}m-6 -4l6 4l-6 4"/>)", left, axis, arrow_length);
  }

  void text(double centre, double baseline, std::string_view words, const char* style = "") {
    svg += fmt::format(R"(<text class="{}" x="{:.0f}" y="{:.0f}">{}</text>)", style, centre, baseline,
                       escape_markup(words));
  }

  void frame(const NetworkNode& node, const char* style, double left, double axis, Size size) {
    svg += fmt::format(R"(<rect class="{}{}" x="{:.0f}" y="{:.0f}" width="{:.0f}" height="{:.0f}" rx="6"/>)",
                       style, node.is_bottleneck ? " bottleneck" : "", left, axis - size.height / 2,
                       size.width, size.height);
  }

  void junction(double centre, double axis, const char* letter) {
    svg += fmt::format(R"(<circle class="{}" cx="{:.0f}" cy="{:.0f}" r="{}"/>)",
                       has_emitters ? "support" : "dot", centre, axis, has_emitters ? 10 : 3);
    if (has_emitters)
      text(centre, axis + 4, letter);
  }

  void farm(const NetworkNode& node, double left, double axis, Size size) {
    const Size worker = size_of(node.parts.front());
    const double top = axis - size.height / 2;
    const double worker_left = left + (size.width - worker.width) / 2;
    const double inset = 16;
    const double reach = worker_left - left - inset;
    frame(node, "farm", left, axis, size);
    text(left + size.width / 2, top + 16, node.lines.front(), "caption");
    for (unsigned replica = 0; replica < node.shown_replicas; ++replica) {
      const double row = top + caption_height + replica * (worker.height + padding) + worker.height / 2;
      for (const double side : {1.0, -1.0})
        svg += fmt::format(
            R"(<path class="wire" d="M{0:.0f} {1:.0f}h{2}c{3:.0f} 0 {3:.0f} {4:.0f} {5:.0f} {4:.0f}"/>)",
            side > 0 ? left : left + size.width, axis, side * inset, side * reach / 2, row - axis,
            side * reach);
      paint(node.parts.front(), worker_left, row);
    }
    if (node.hides_replicas)
      text(left + size.width / 2, top + size.height - 10, "...", "caption");
    junction(left + inset, axis, "E");
    junction(left + size.width - inset, axis, "C");
  }

  void bracket(const NetworkNode& node, double left, double axis, Size size) {
    const double body_width = size_of(node.parts.front()).width;
    const double margin = (size.width - body_width) / 2;
    frame(node, "bracket", left, axis, size);
    text(left + size.width / 2, axis - size.height / 2 + 16, node.lines.front(), "caption");
    svg += fmt::format(R"(<path class="wire" d="M{0:.0f} {1:.0f}h{2:.0f}m{3:.0f} 0h{2:.0f}"/>)", left, axis,
                       margin, body_width);
    if (node.is_loop)
      svg += fmt::format(R"(<path class="wire" d="M{:.0f} {:.0f}v{:.0f}H{:.0f}V{:.0f}m-4 6l4 -6l4 6"/>)",
                         left + size.width - margin / 2, axis, size.height / 2 - padding, left + margin / 2,
                         axis);
    paint(node.parts.front(), left + margin, axis);
  }

  /// The branch hangs below the stream, which goes straight on.
  void tee(const NetworkNode& node, double left, double axis, Size size) {
    const double row = axis + padding + size_of(node.parts.front()).height / 2;
    svg += fmt::format(R"(<path class="wire" d="M{0:.0f} {1:.0f}h{2:.0f}M{3:.0f} {1:.0f}V{4:.0f}"/>)", left,
                       axis, size.width, left + padding, row);
    text(left + 2 * padding, axis - padding, node.lines.front(), "caption");
    arrow(left + padding, row);
    paint(node.parts.front(), left + padding + arrow_length, row);
  }

  void paint(const NetworkNode& node, double left, double axis) {
    const Size size = size_of(node);
    if (node.kind == NetworkNode::Kind::farm) {
      farm(node, left, axis, size);
    } else if (node.kind == NetworkNode::Kind::bracket) {
      bracket(node, left, axis, size);
    } else if (node.kind == NetworkNode::Kind::tee) {
      tee(node, left, axis, size);
    } else if (node.kind == NetworkNode::Kind::box) {
      frame(node, box_classes.at(static_cast<std::size_t>(node.look)), left, axis, size);
      double baseline = axis - size.height / 2 + 2;
      for (const std::string& line : node.lines)
        text(left + size.width / 2, baseline += line_height, line);
    } else {
      for (const NetworkNode& part : node.parts) {
        if (&part != &node.parts.front())
          arrow(left - arrow_length, axis);
        paint(part, left, axis);
        left += size_of(part).width + arrow_length;
      }
    }
  }
};

/// Maps values to pixels.
struct LogAxis {
  double low;
  double high;
  double from;
  double to;

  double operator()(double value) const {
    return from + (to - from) * std::log(std::max(value, low) / low) / std::log(high / low);
  }
};

std::string time_grid(const LogAxis& across, const LogAxis& down) {
  std::string svg;
  const double decades = std::log10(down.high / down.low);
  const auto first = static_cast<int>(std::floor(std::log10(down.low)));
  for (int decade = first; decade <= first + decades + 1; decade += 1 + static_cast<int>(decades / 10))
    for (const int digit : {1, 2, 5}) {
      const double time = digit * std::pow(10.0, decade);
      if (time >= down.low && time <= down.high && (digit == 1 || decades < 3.5))
        svg += fmt::format(
            R"(<path class="grid" d="M{0} {1:.1f}H{2}"/><text class="tick left" x="{3}" y="{4:.1f}">{5}</text>)",
            across.from, down(time), across.to, across.from - 8, down(time) + 4, duration_text(time));
    }
  return svg;
}

std::string pe_grid(const LogAxis& across, const LogAxis& down) {
  std::string svg;
  const auto doublings = static_cast<int>(std::log2(across.high));
  for (int power = 0; power <= doublings; power += 1 + doublings / 9)
    svg += fmt::format(
        R"(<path class="grid" d="M{0:.1f} {1}V{2}"/><text class="tick" x="{0:.1f}" y="{3}">{4}</text>)",
        across(std::ldexp(1.0, power)), down.from, down.to, down.from + 18, 1ULL << power);
  return svg;
}

} // namespace

std::string escape_markup(std::string_view text) {
  std::string escaped;
  for (const char letter : printable(text))
    escaped += letter == '&'    ? "&amp;"
               : letter == '<'  ? "&lt;"
               : letter == '>'  ? "&gt;"
               : letter == '"'  ? "&quot;"
               : letter == '\'' ? "&#39;"
                                : std::string(1, letter);
  return escaped;
}

std::string network_svg(const Report& report, const FormReport& form) {
  const NetworkNode network = network_of(report, form);
  const Size size = size_of(network);
  const double margin = 2;
  const double axis = size.height / 2 + margin;
  NetworkPainter painter{report.model == ModelKind::paper, {}};
  painter.arrow(0, axis);
  painter.paint(network, arrow_length, axis);
  painter.arrow(arrow_length + size.width, axis);
  return fmt::format(
      R"(<svg class="network" role="img" aria-label="Process network" width="{:.0f}" height="{:.0f}">{}</svg>)",
      size.width + 2 * arrow_length + margin, 2 * axis, painter.svg);
}

std::string scaling_svg(const Report& report) {
  constexpr double shortest_plotted = 1e-15;
  LogAxis across{1, 2, 80, 730};
  LogAxis down{HUGE_VAL, shortest_plotted, 290, 16};
  for (const FormReport* form : report.forms())
    for (const ScalingPoint& point : form->scaling) {
      across.high = std::max<double>(across.high, point.pes);
      down.low = std::min(down.low, std::max(point.service_time, shortest_plotted));
      down.high = std::max(down.high, point.service_time);
    }
  down.low = std::min(down.low, down.high) / 1.6;
  down.high *= 1.6;

  std::string svg = time_grid(across, down) + pe_grid(across, down);
  svg += fmt::format(R"(<text class="tick" x="{}" y="{}">PEs</text>)", (across.from + across.to) / 2,
                     down.from + 38);
  if (report.pes)
    svg += fmt::format(
        R"(<path class="limit" d="M{0:.1f} {1}V{2}"/><text class="tick" x="{0:.1f}" y="{3}">--pes {4}</text>)",
        across(*report.pes), down.from, down.to, down.to - 5, *report.pes);
  for (const FormReport* form : report.forms()) {
    svg += fmt::format(R"(<polyline class="curve {}" points=")", form->key);
    for (const ScalingPoint& point : form->scaling)
      svg += fmt::format("{:.1f},{:.1f} ", across(point.pes), down(point.service_time));
    svg += "\"/>";
  }
  return fmt::format(
      R"(<svg class="plot" role="img" aria-label="Service time against PEs" viewBox="0 0 770 335">{}</svg>)",
      svg);
}

} // namespace skc
