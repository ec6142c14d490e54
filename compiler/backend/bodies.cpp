#include "backend/bodies.h"

#include "backend/kept_variables.h"
#include "backend/text.h"
#include "generated/skc_backend_files.h"

#include <fmt/core.h>

#include <algorithm>

namespace skc {
namespace {

/// A C compiler's time grows faster than the length of the function that inlining makes.
constexpr std::size_t longest_inlined_chain = 32;

enum class Section { start, item, end };

/// Whether the code seems to take the port's own address. A wrong answer costs time, never a result.
bool takes_address(std::string_view code, std::string_view name) {
  for (std::size_t at = code.find('&'); at != std::string_view::npos; at = code.find('&', at + 1)) {
    const std::size_t operand = code.find_first_not_of(" \t\n(", at + 1);
    if (operand == std::string_view::npos || !code.substr(operand).starts_with(name))
      continue;
    const std::size_t after = code.find_first_not_of(" \t\n", operand + name.size());
    if (after != std::string_view::npos &&
        std::string_view(",);:}").find(code[after]) != std::string_view::npos)
      return true;
  }
  return false;
}

/// What a copy leaves in padding depends on the code around it, and a body may write a struct's bytes out.
std::string clearing_of_padding(const Program& program, const Type& type, const std::string& address) {
  if (type.kind == Type::Kind::fixed_array) {
    const Type& element = program.types[type.element];
    const std::string offset = fmt::format("skc_at_{}", address.size());
    const std::string each = clearing_of_padding(program, element, address + " + " + offset);
    return each.empty() ? ""
                        : fmt::format("for (size_t {0} = 0; {0} < {1}; {0} += {2}) {{\n{3}}}\n", offset,
                                      type.size, element.size, each);
  }
  if (type.kind != Type::Kind::structure)
    return {};
  std::string text;
  std::size_t end = 0;
  const auto clear_up_to = [&](std::size_t offset) {
    if (end < offset)
      text += fmt::format("__builtin_memset({} + {}, 0, {});\n", address, end, offset - end);
  };
  for (const Field& field : type.fields) {
    const Type& member = program.types[field.type];
    clear_up_to(field.offset);
    text += clearing_of_padding(program, member, fmt::format("{} + {}", address, field.offset));
    const std::size_t bytes =
        field.bit_width != 0 ? (field.bit_offset + field.bit_width + 7) / 8 : member.size;
    end = std::max(end, field.offset + bytes);
  }
  clear_up_to(type.size);
  return text;
}

class BodyWriter {
public:
  BodyWriter(const StageView& stage, Section section, const Snippet& code)
      : stage_(stage), section_(section), code_(code) {}

  std::string write() {
    if (section_ == Section::item)
      for (const PortView& input : stage_.inputs)
        declare_input(input);
    for (const PortView& output : stage_.outputs)
      declare_output(output);

    const bool is_item = section_ == Section::item;
    const bool uses_scratch = !is_item || stage_.checked.may_fault || has_arrays_;
    // The mark need not be set again and again while no other stage changes it.
    const std::string mark = fmt::format("skc_enter(skc_r, {});", stage_.index);
    const bool is_unmarked = is_item && !stage_.is_marked();
    const bool is_preset =
        is_item && stage_.position == 0 && !stage_.later_stage_marks() && !stage_.kernel.in_lanes;
    const std::string enter = is_unmarked || is_preset ? "" : mark;
    const std::string reenter = is_unmarked || !stage_.later_stage_marks() ? "" : mark;
    const std::string count =
        stage_.counts_sent() ? fmt::format("skc_count_sent(skc_r, {}, skc_sent);", stage_.position) : "";
    return fill(
        embedded::stages_c_in, "body",
        {{"signature", signature()},
         {"enter", enter},
         {"mark", uses_scratch ? fill(embedded::stages_c_in, "mark", {}) : ""},
         {"self", (is_item ? "" : fill(embedded::stages_c_in, "selves", {})) +
                      (stage_.has_self() ? self_declaration() : "")},
         {"arguments", argument_declarations(stage_)},
         {"initializers", section_ == Section::start ? kept_initializers(stage_) : ""},
         {"ports", ports_},
         {"errno", uses_errno() ? "*skc_errno() = 0;" : ""},
         {"homes", homes_},
         {"emit", stage_.outputs.empty() ? "" : keeping_errno(sending(false)) + emptying_ + reenter},
         {"finish", is_item && !stage_.checked.item_emits && !stage_.outputs.empty() ? sending(true) : ""},
         {"code", with_kept_variables(stage_, code_)},
         {"count", count},
         {"keep", kept_array_checks(stage_)},
         {"rewind", uses_scratch ? fill(embedded::stages_c_in, "rewind", {}) : ""}});
  }

private:
  /// `errno` would otherwise hold what the thread's last stage, or the runtime, left in it.
  bool uses_errno() const { return stage_.program.stages[stage_.index].uses_errno; }

  std::string keeping_errno(const std::string& code) const {
    return uses_errno()
               ? "const int skc_kept_errno = *skc_errno(); " + code + "*skc_errno() = skc_kept_errno; "
               : code;
  }

  std::string signature() const {
    if (section_ != Section::item)
      return fmt::format("static void {}(skc_run* const skc_r)",
                         stage_.symbol(section_ == Section::start ? "start" : "end"));
    const bool breaks_chain = stage_.position % longest_inlined_chain == longest_inlined_chain - 1;
    return fmt::format("static {} void {}(SKC_CONTEXT, const {}* const skc_in SKC_UNUSED)",
                       breaks_chain ? "__attribute__((noinline, unused))" : "inline SKC_UNUSED",
                       stage_.symbol("item"), stage_.in_struct());
  }

  std::string self_declaration() const {
    return fmt::format("struct {}* const skc_self SKC_UNUSED = skc_selves[{}];", stage_.symbol("self"),
                       stage_.position);
  }

  void declare_input(const PortView& input) {
    const std::string& name = input.port.name;
    const bool is_assignable = input.type.kind != Type::Kind::fixed_array && !input.is_array();
    ports_ += fill(embedded::stages_c_in,
                   input.is_array() ? "array input"
                   : is_assignable  ? "input"
                                    : "copied input",
                   {{"name", name}, {"in", stage_.in_struct()}});
    // A stage that cannot fault follows no pointer, and so sees no padding.
    if (stage_.checked.may_fault)
      ports_ += clearing_of_padding(stage_.program, input.type, "(char*)&" + name);
    has_arrays_ |= input.type.has_sequences;
    // The runtime knows which arrays are temporary by their addresses, so those within arrays move to the
    // scratch arena. Under AddressSanitizer all do, to get guards.
    if (input.type.has_sequences && stage_.position == 0)
      ports_ += fmt::format("if ({})\n  skc_deep_copy(skc_scratch(skc_r), (void*)&{}, {});\n",
                            has_arrays_in_arrays(stage_.program, input.type) ? "1" : "SKC_GUARDS_ARRAYS",
                            name, input.descriptor);
  }

  void declare_output(const PortView& output) {
    const std::string& name = output.port.name;
    const bool is_received = output.port.is_input && section_ == Section::item;
    if (!is_received)
      ports_ += fill(embedded::stages_c_in, "output", {{"name", name}, {"out", stage_.out_struct()}});
    has_arrays_ |= output.type.has_sequences;
    // A body may hide a port's name behind a variable of its own.
    const std::string port = fmt::format("skc_port_{}", outputs_++);
    ports_ += fmt::format("void* const {} SKC_UNUSED = (void*)&{};\n", port, name);
    if (!output.is_array()) {
      arguments_ += ", " + port;
      return;
    }

    std::string home = port;
    if (!takes_address(code_.text, name)) {
      home = fmt::format("(void*)&{}_twin", port);
      ports_ += fmt::format("skc_array {}_twin SKC_UNUSED = {{0, 0, 0}};\n", port);
      homes_ += fmt::format("(void*)(skc_p) == {} ? {} : ", port, home);
    }
    if (!is_received && stage_.program.types[output.type.element].alignment <= alignof(std::max_align_t))
      ports_ += fmt::format("skc_open_array(skc_r, {}, {});\n", port, home);
    arguments_ += fmt::format(", skc_view({}, {})", port, home);
    if (!output.port.is_input)
      emptying_ += fmt::format("skc_empty_array({}, {}); ", port, home);
  }

  std::string sending(bool has_ended) const {
    const bool numbers_items =
        stage_.inputs.empty() && section_ == Section::item && stage_.kernel.tracks_origins;
    const char* count = numbers_items ? "skc_set_origin(skc_r, ++skc_sent);" : "skc_sent++;";
    if (section_ == Section::start)
      return fmt::format("{} {}(skc_r, skc_selves{}); ", count, stage_.symbol("hold"), arguments_);
    return fmt::format("{} {}(skc_r, skc_selves, {}{}); ", count, stage_.symbol("send"),
                       has_ended ? "skc_in" : "0", arguments_);
  }

  const StageView& stage_;
  Section section_;
  const Snippet& code_;
  std::size_t outputs_ = 0;
  bool has_arrays_ = false;
  std::string ports_;
  std::string homes_;
  std::string arguments_;
  std::string emptying_;
};

} // namespace

std::string argument_declarations(const StageView& stage) {
  if (stage.definition.arguments.empty())
    return {};
  std::string members;
  std::string values;
  std::string variables;
  for (std::size_t i = 0; i < stage.definition.arguments.size(); ++i) {
    const Variable& argument = stage.definition.arguments[i];
    members += quoted_source(argument.declaration + ";", argument.type_location);
    values += quoted_source(stage.use.arguments[i].text, stage.use.arguments[i].location) + ",\n";
    variables += fmt::format("__auto_type {0} SKC_UNUSED = skc_arguments.{0};\n", argument.name);
  }
  return fill(embedded::stages_c_in, "arguments",
              {{"members", members}, {"values", values}, {"variables", variables}});
}

std::string body_functions(const StageView& stage) {
  std::string text;
  if (stage.has_start())
    text += BodyWriter(stage, Section::start, stage.definition.start.value_or(Snippet{})).write();
  text += BodyWriter(stage, Section::item, stage.definition.item).write();
  if (stage.definition.end)
    text += BodyWriter(stage, Section::end, *stage.definition.end).write();
  return text;
}

} // namespace skc
