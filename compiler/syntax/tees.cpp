#include "syntax/tees.h"

#include <algorithm>
#include <fmt/core.h>

namespace skc::syntax {

std::size_t define_writer(Module& module, const TeeUse& tee, std::optional<std::size_t> neighbour,
                          bool Port::* side) {
  StageUse& use = module.stages[tee.stages.last];
  StageDefinition writer;
  writer.name = fmt::format("tee({}{})", tee.stages.first == tee.stages.last ? "" : "… ", use.label);
  writer.location = writer.item.location = use.location;
  writer.writes_tee = true;
  const auto variable = [&](const std::string& type, const std::string& name) {
    return Variable{name, use.location, use.location, type + " " + name, {}};
  };
  // So that Clang checks the string.
  if (!use.arguments.empty())
    writer.arguments.push_back(variable("const char*", "skc_file"));
  if (!neighbour)
    writer.ports.push_back({variable("SKC_ARRAY(char)", "line"), true, true});
  else
    for (const Port& port : module.definitions[*neighbour].ports)
      if (port.*side)
        writer.ports.push_back(
            {variable(fmt::format("__typeof__(((struct skc_{}_{}*)0)->{})",
                                  side == &Port::is_input ? "in" : "out", *neighbour, port.name),
                      port.name),
             true, true});
  module.definitions.push_back(std::move(writer));
  return use.definition = module.definitions.size() - 1;
}

void resolve_file(Module& module, TeeUse& tee, Errors& errors) {
  StageUse& use = module.stages[tee.stages.last];
  const std::string file = use.arguments.front().text;
  if (file.ends_with('"'))
    return;
  use.arguments.clear();
  const auto param = std::ranges::find(module.params, file, &Param::name);
  if (param != module.params.end())
    tee.param = static_cast<std::size_t>(param - module.params.begin());
  else
    errors.report(
        DiagnosticId::bad_tee, use.location,
        fmt::format("a tee's file is a string or a param, but there is no param {0}; write \"{1}\", or add "
                    "'param(const char *{1} = \"\")'",
                    quote(file), file));
}

} // namespace skc::syntax
