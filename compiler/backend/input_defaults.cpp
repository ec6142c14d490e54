#include "backend/input_defaults.h"

#include "backend/text.h"
#include "backend/type_tables.h"
#include "backend/user_code.h"
#include "generated/skc_backend_files.h"

#include <fmt/core.h>

namespace skc {

std::string input_defaults(const Program& program) {
  const StageUse& use = program.module.stages[leftmost_stage(program.module)];
  const StageDefinition& definition = program.module.definitions[use.definition];
  const CheckedDefinition& checked = program.definitions[use.definition];
  // Messages show the declaration that a default would need.
  const bool is_input = use.definition == taking_definition(program.module, 0);
  if (!checked.input || (checked.defaulted.empty() && is_input))
    return {};
  std::string params;
  for (std::size_t i = 0; i < program.module.params.size(); ++i)
    params += fmt::format("{} = skc_setting_{};\n", program.module.params[i].name, i);
  std::string values;
  for (const Port* port : ports_with_defaults(program.module, use.definition))
    values += fmt::format(".{} =\n{},\n", port->name,
                          quoted_source(port->initializer->text, port->initializer->location));
  const std::size_t filled = definition.window_with_defaults.value_or(use.definition);
  std::string ranges;
  for (const BitRange& range : checked.defaulted)
    ranges += fmt::format("{{{}, {}}},\n", range.first, range.count);
  return fill(embedded::stages_c_in, "input defaults",
              {{"params", params},
               {"arguments", argument_declarations(definition, use).text},
               {"definition", std::to_string(filled)},
               {"values", values},
               {"ranges", ranges},
               {"written", type_address(checked.input)},
               {"type", type_address(program.definitions[filled].input)},
               {"count", std::to_string(checked.defaulted.size())}});
}

} // namespace skc
