#include "report/network.h"
#include "report/wording.h"

#include <fmt/format.h>

namespace skc {
namespace {

/// Graphviz reads backslashes and HTML entities in a label.
std::string quoted(const std::vector<std::string>& lines) {
  std::string text = "\"";
  for (const std::string& line : lines) {
    if (&line != &lines.front())
      text += "\\n";
    for (const char letter : printable(line))
      text += letter == '"'    ? "\\\""
              : letter == '\\' ? "\\\\"
              : letter == '&'  ? "&amp;"
                               : std::string(1, letter);
  }
  return text + '"';
}

/// By `NetworkNode::Look`.
constexpr std::array box_styles{R"(fillcolor="#d8e9fb")", R"(fillcolor="#d3f0d9")", R"(fillcolor="#ffe8b3")",
                                R"(shape=oval, fillcolor="#f3f5f8")", R"(shape=oval, fillcolor="#ffe8b3")"};

class DotWriter {
public:
  explicit DotWriter(const Report& report) : report_(report) {}

  std::string write() {
    text_ = "digraph skc {\n  rankdir=LR;\n  fontname=Helvetica;\n"
            "  node [fontname=Helvetica, shape=box, style=\"rounded,filled\"];\n";
    // Graphviz stacks clusters from the bottom.
    for (const FormReport* form : {&report_.chosen, &report_.normal, &report_.as_written}) {
      text_ += fmt::format(
          "  subgraph cluster_{} {{\n    label={};\n", form->key,
          quoted({form->title + ": " + shortened(form->expression, 100),
                  "service time " + duration_text(form->prediction.service_time) + guess_mark(report_)}));
      const std::size_t input = add_node("label=in, shape=plaintext, style=\"\"");
      const std::size_t last = draw(network_of(report_, *form), input);
      connect(last, add_node("label=out, shape=plaintext, style=\"\""));
      text_ += "  }\n";
    }
    return text_ + "}\n";
  }

private:
  std::size_t add_node(const std::string& attributes) {
    text_ += fmt::format("    n{} [{}];\n", nodes_, attributes);
    return nodes_++;
  }

  void connect(std::size_t from, std::size_t to) { text_ += fmt::format("    n{} -> n{};\n", from, to); }

  std::size_t add_junction(const char* label) {
    return add_node(report_.model == ModelKind::paper ? fmt::format("label={}, shape=circle", label)
                                                      : "shape=point");
  }

  /// Gives the node that its items leave from.
  std::size_t draw(const NetworkNode& node, std::size_t from) {
    const char* outline = node.is_bottleneck ? "color=\"#c92a2a\", penwidth=2" : "color=gray40";
    if (node.kind == NetworkNode::Kind::box) {
      const std::size_t box =
          add_node(fmt::format("label={}, {}, {}", quoted(node.lines),
                               box_styles.at(static_cast<std::size_t>(node.look)), outline));
      connect(from, box);
      return box;
    }
    if (node.kind == NetworkNode::Kind::pipeline) {
      for (const NetworkNode& part : node.parts)
        from = draw(part, from);
      return from;
    }
    if (node.kind == NetworkNode::Kind::tee) {
      const std::size_t fork = add_node(fmt::format("label={}, shape=oval", quoted(node.lines)));
      connect(from, fork);
      draw(node.parts.front(), fork);
      return fork;
    }
    const std::size_t before = from;
    if (node.kind == NetworkNode::Kind::bracket) {
      text_ += fmt::format("    subgraph cluster_bracket{} {{\n    graph [label={}, style=solid, {}];\n",
                           nodes_, quoted(node.lines), outline);
      const std::size_t entry = add_node("shape=point");
      const std::size_t last = draw(node.parts.front(), entry);
      if (node.is_loop)
        text_ += fmt::format("    n{} -> n{} [constraint=false, style=dashed];\n", last, entry);
      text_ += "    }\n";
      connect(before, entry);
      return last;
    }
    text_ += fmt::format("    subgraph cluster_farm{} {{\n    graph [label={}, style=dashed, {}];\n", nodes_,
                         quoted(node.lines), outline);
    const std::size_t emitter = add_junction("E");
    const std::size_t collector = add_junction("C");
    for (unsigned replica = 0; replica < node.shown_replicas; ++replica)
      connect(draw(node.parts.front(), emitter), collector);
    text_ += "    }\n";
    connect(before, emitter);
    return collector;
  }

  const Report& report_;
  std::string text_;
  std::size_t nodes_ = 0;
};

} // namespace

std::string to_dot(const Report& report) {
  return DotWriter(report).write();
}

} // namespace skc
