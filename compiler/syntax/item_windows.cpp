#include "syntax/item_windows.h"

#include <fmt/core.h>

namespace skc::syntax {
namespace {

struct GatheredPort {
  std::string name;
  /// C for the type of one item's value.
  std::string type;
};

std::string value_of_port(std::string_view item_struct, std::size_t definition, const std::string& name) {
  return fmt::format("((struct {}_{}*)0)->{}", item_struct, definition, name);
}

/// A port that is no array gives its own type, which the check of the ports then refuses in its usual words.
std::string element_type_of(const Port& port, std::size_t definition) {
  const std::string_view written = port.declaration;
  const std::string_view opening = "SKC_ARRAY(";
  const std::string closing = ") " + port.name;
  // The spelling keeps a typedef such as skc_time, which the array's struct has lost.
  if (written.starts_with(opening) && written.ends_with(closing) && written.find('{') == std::string::npos) {
    const std::string_view element =
        written.substr(opening.size(), written.size() - opening.size() - closing.size());
    return element.starts_with(opening) && element.ends_with(')') ? std::string(element)
                                                                  : fmt::format("__typeof__({})", element);
  }
  return fmt::format("SKC_ELEMENT_OR_SELF(__typeof__({}))", value_of_port("skc_in", definition, port.name));
}

void define_window(Module& module, const std::vector<GatheredPort>& ports, StageUse& use) {
  const auto variable = [&](const std::string& type, const std::string& name) {
    return Variable{name, use.location, use.location, type + " " + name, {}};
  };
  use.definition = module.definitions.size();
  StageDefinition& window = module.definitions.emplace_back();
  window.name = use.label;
  window.location = use.location;
  window.is_item_window = true;
  window.item = {"", use.location};
  window.arguments.push_back(variable("long long", "skc_size"));
  if (use.arguments.size() > 1)
    window.arguments.push_back(variable("long long", "skc_step"));
  for (const GatheredPort& port : ports)
    window.ports.push_back({variable(port.type, port.name), true, false});
  for (const GatheredPort& port : ports) {
    const std::string value = value_of_port("skc_in", use.definition, port.name);
    window.ports.push_back(
        {variable(fmt::format("SKC_ARRAY(__typeof__({}))", value), port.name), false, true});
  }
}

} // namespace

void define_window_after(Module& module, std::size_t sender, StageUse& use) {
  std::vector<GatheredPort> ports;
  for (const Port& port : module.definitions[sender].ports)
    if (port.is_output)
      ports.push_back(
          {port.name, fmt::format("SKC_TYPE_OF({})", value_of_port("skc_out", sender, port.name))});
  define_window(module, ports, use);
}

void define_window_before(Module& module, std::optional<std::size_t> receiver, StageUse& use) {
  if (!receiver)
    return define_window(module, {{"line", "SKC_ARRAY(char)"}}, use);
  std::vector<GatheredPort> ports;
  for (const Port& port : module.definitions[*receiver].ports)
    if (port.is_input)
      ports.push_back({port.name, element_type_of(port, *receiver)});
  define_window(module, ports, use);
}

} // namespace skc::syntax
