#include "backend/sending.h"

#include "backend/text.h"
#include "backend/type_tables.h"
#include "generated/skc_backend_files.h"

#include <fmt/core.h>

#include <algorithm>

namespace skc {
namespace {

std::string parameters(const StageView& stage) {
  std::string text;
  for (std::size_t i = 0; i < stage.outputs.size(); ++i)
    text += fmt::format(", {} skc_port_{}", stage.outputs[i].is_array() ? "skc_array" : "const void*", i);
  return text;
}

/// Those in a `T[]` are behind a pointer already.
bool holds_reals(const Program& program, const Type& type) {
  if (type.kind == Type::Kind::fixed_array)
    return holds_reals(program, program.types[type.element]);
  return type.kind == Type::Kind::floating || (type.kind == Type::Kind::opaque && type.fields.empty()) ||
         std::ranges::any_of(type.fields, [&](const Field& field) {
           return holds_reals(program, program.types[field.type]);
         });
}

std::string hiding_of_reals(const Program& program, const PortView& port) {
  if (port.type.kind == Type::Kind::floating &&
      (port.type.size == sizeof(float) || port.type.size == sizeof(double)))
    return fmt::format("SKC_HIDE_REAL({}, skc_item->{});\n",
                       port.type.size == sizeof(float) ? "float" : "double", port.port.name);
  return holds_reals(program, port.type) ? fmt::format("SKC_HIDE_BYTES(skc_item->{});\n", port.port.name)
                                         : "";
}

enum class Destination { batch, next_stage, held };

/// Statements that fill `*skc_item` with the value of the ports.
std::string copies(const StageView& stage, Destination destination) {
  const char* region = destination == Destination::batch ? "skc_out_memory(skc_r)" : "skc_scratch(skc_r)";
  std::string text;
  std::string terminators;
  for (std::size_t i = 0; i < stage.outputs.size(); ++i) {
    const PortView& output = stage.outputs[i];
    const std::string to = fmt::format("(void*)&skc_item->{}", output.port.name);
    if (!output.is_array()) {
      text += fmt::format("__builtin_memcpy({}, skc_port_{}, {});\n", to, i, output.type.size);
      if (destination == Destination::next_stage)
        text += hiding_of_reals(stage.program, output);
      if (output.type.has_sequences)
        text += fmt::format("skc_deep_copy({}, {}, {});\n", region, to, output.descriptor);
    } else if (destination != Destination::next_stage) {
      text += fmt::format("skc_copy_array({}, {}, skc_port_{}, {});\n", region, to, i, output.descriptor);
    } else {
      const std::string received =
          output.port.is_input ? fmt::format("skc_in ? (const void*)&skc_in->{} : 0", output.port.name) : "0";
      text += fmt::format("skc_hand_over(skc_r, {}, skc_port_{}, skc_in != 0, {}, {});\n", to, i, received,
                          output.descriptor);
      // Last, since another port may still have to be copied from the text that this one cuts short.
      if (stage.program.types[output.type.element].kind == Type::Kind::character)
        terminators += fmt::format("skc_terminate_text({});\n", to);
    }
  }
  return text + terminators;
}

std::string passing(const StageView& stage) {
  const bool copies_arrays = stage.program.types[*stage.checked.output].has_sequences;
  if (stage.is_last_in_kernel())
    return fill(embedded::stages_c_in, "store",
                {{"out", stage.out_struct()}, {"copies", copies(stage, Destination::batch)}});
  return fill(embedded::stages_c_in, "pass",
              {{"out", stage.out_struct()},
               {"copies", copies(stage, Destination::next_stage)},
               {"next", std::to_string(stage.index + 1)},
               {"mark", copies_arrays ? fill(embedded::stages_c_in, "mark", {}) : ""},
               {"rewind", copies_arrays ? fill(embedded::stages_c_in, "rewind", {}) : ""}});
}

std::string holding(const StageView& stage) {
  std::string arguments;
  for (const PortView& output : stage.outputs)
    arguments +=
        fmt::format(fmt::runtime(output.is_array() ? ", skc_view(&skc_item->{}, 0)" : ", &skc_item->{}"),
                    output.port.name);
  return fill(embedded::stages_c_in, "hold",
              {{"stage", std::to_string(stage.index)},
               {"position", std::to_string(stage.position)},
               {"out", stage.out_struct()},
               {"type", type_address(stage.checked.output)},
               {"parameters", parameters(stage)},
               {"copies", copies(stage, Destination::held)},
               {"arguments", arguments}});
}

} // namespace

std::string sending_functions(const StageView& stage) {
  if (stage.outputs.empty())
    return {};
  return fill(embedded::stages_c_in, "send",
              {{"stage", std::to_string(stage.index)},
               {"in", stage.in_struct()},
               {"parameters", parameters(stage)},
               {"pass", passing(stage)}}) +
         (stage.holds_items() ? holding(stage) : "");
}

} // namespace skc
