#include "backend/library_header.h"

#include "backend/host_types.h"
#include "backend/stages_file.h"
#include "backend/text.h"
#include "generated/skc_backend_files.h"

#include <fmt/core.h>

#include <algorithm>

namespace skc {
namespace {

std::optional<TypeId> input_of(const Program& program) {
  return program.definitions[input_definition(program)].input;
}

std::optional<TypeId> output_of(const Program& program) {
  return program.definitions[output_definition(program)].output;
}

/// The template file with only the lines that apply to this program.
std::string templates_for(const Program& program) {
  const bool takes = input_of(program).has_value();
  const bool gives = output_of(program).has_value();
  const std::pair<std::string_view, bool> conditions[] = {
      {"in?", takes}, {"!in?", !takes}, {"out?", gives}, {"!out?", !gives}};
  std::string text;
  for (std::string_view rest = embedded::library_in; !rest.empty();) {
    std::string_view line = rest.substr(0, rest.find('\n') + 1);
    rest.remove_prefix(line.size());
    for (const auto& [mark, holds] : conditions) {
      if (line.starts_with(mark))
        line.remove_prefix(holds ? mark.size() : line.size());
    }
    text += line;
  }
  return text;
}

std::string param_members(const Program& program, HostTypes& types) {
  std::string members;
  for (std::size_t i = 0; i < program.module.params.size(); ++i) {
    const Param& param = program.module.params[i];
    const TypeId type = program.param_types[i];
    members += program.types[type].kind == Type::Kind::pointer ? "const char* " + host_name(param.name)
                                                               : types.member(type, param.name);
    members += param.help.empty() ? ";\n" : fmt::format("; /* {} */\n", c_comment(param.help));
  }
  return members.empty() ? "" : fill(embedded::library_in, "params", {{"members", members}});
}

} // namespace

GeneratedFile library_header(const Program& program, const BackendOptions& options) {
  HostTypes types(program.types, options.name);
  if (const auto input = input_of(program))
    types.define_item(*input, "in");
  if (const auto output = output_of(program))
    types.define_item(*output, "out");
  const std::string params = param_members(program, types);
  const bool has_times = std::ranges::any_of(program.types, &Type::is_time);
  return {options.name + ".h",
          fill(templates_for(program), "header",
               {{"name", options.name},
                {"status", std::string(embedded::status_h).append(has_times ? embedded::time_type_h : "")},
                {"types", types.definitions()},
                {"params", params}})};
}

std::string library_functions(const Program& program, const BackendOptions& options, std::string_view shape,
                              std::string_view nodes) {
  std::string offsets;
  for (const Param& param : program.module.params)
    offsets += fmt::format("offsetof({}_options, params.{}), ", options.name, host_name(param.name));
  return fill(templates_for(program), "functions",
              {{"name", options.name},
               {"prefix", symbol_prefix(options)},
               {"template", shape},
               {"nodes", nodes},
               {"offsets", offsets}});
}

std::string library_cpu_needs(const BackendOptions& options) {
  return fill(embedded::library_in, "cpu needs", {{"prefix", symbol_prefix(options)}});
}

} // namespace skc
