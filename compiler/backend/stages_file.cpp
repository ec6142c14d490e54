#include "backend/stages_file.h"

#include "backend/bracket_view.h"
#include "backend/exact_arithmetic.h"
#include "backend/exits.h"
#include "backend/input_defaults.h"
#include "backend/kept_variables.h"
#include "backend/kernel_code.h"
#include "backend/lane_kernel.h"
#include "backend/library_header.h"
#include "backend/tee_table.h"
#include "backend/text.h"
#include "backend/type_tables.h"
#include "generated/skc_backend_files.h"
#include "plan/remedies.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

namespace skc {
namespace {

std::string part(std::string_view name, Blanks blanks) {
  return fill(embedded::stages_c_in, name, blanks);
}

/// Only a stage that alone takes the input can promise to drop lines. The sequential run relies on no
/// promise.
bool may_skip_lines(const StageView& stage, const Plan& plan) {
  const bool is_in_tee =
      std::ranges::any_of(stage.program.module.tees, [](const TeeUse& tee) { return tee.stages.first == 0; });
  return stage.index == 0 && stage.use.depth == 0 && !is_in_tee && plan.form != Form::sequential &&
         !stage.program.stages[0].must_keep_order;
}

std::string stage_row(const StageView& stage, const Plan& plan, const ir::Unit& unit) {
  const CheckedStage& checked = stage.program.stages[stage.index];
  const auto pointer = [&](bool exists, Role role) {
    return exists && !stage.has_copies() ? unit.pointer_to(routine(signature_of(stage, role).name)) : "0";
  };
  // At the ends of a bracket, the runtime sees what the stream holds.
  const Part& outermost = *std::ranges::find_if(
      stage.kernel.parts, [&](const Part& part) { return part.stages.last >= stage.index; });
  const StageView outer(stage.program, stage.kernel, outermost);
  const bool opens = outer.is_bracket() && outermost.stages.first == stage.index;
  const std::string self = stage.has_self()
                               ? fmt::format("sizeof(struct {0}), _Alignof(struct {0})", stage.symbol("self"))
                               : "0, 1";
  return fmt::format(
      "{{{}, {}, {}, {}, {}, {:.3g}, {:d}, {:d}, {:d}, {:d}, {:d}, {}, {}, {}, {}, {:d}, {:d}, {}}},\n",
      c_string(stage.use.label), c_string(checked.fingerprint),
      type_address((opens ? outer : stage).input_type),
      type_address((outermost.stages.last == stage.index ? outer : stage).checked.output), self,
      checked.estimated_seconds, stage.is_marked(), stage.counts_sent(), keeps_nested_arrays(stage),
      checked.keeps_own_arrays, checked.has_traceable_arrays, pointer(stage.has_start(), Role::start),
      pointer(stage.holds_items(), Role::release),
      pointer(stage.has_end() && !stage.is_restarted(), Role::end),
      stage.has_copies() ? "&" + stage.symbol("state") : "0", stage.definition.is_item_window,
      may_skip_lines(stage, plan), opens ? type_address(stage.input_type) : "0");
}

std::string kernel_row(const Program& program, const Kernel& kernel, std::size_t number) {
  const std::size_t brackets = bracket_parts_of(kernel.parts).size();
  constexpr std::array sharing_names{"SKC_UNSHARED", "SKC_MERGED", "SKC_KEYED", "SKC_SCAN", "SKC_WINDOWED"};
  return fmt::format("{{skc_kernel_{}, {}, {}, {}, {:d}, {:d}, {:d}, {:d}, {}, {:d}, {}, {}, {}}},\n", number,
                     kernel.stages.first, kernel.stages.last - kernel.stages.first + 1,
                     grain_of(program, kernel.in_lanes ? std::optional(kernel.lane_stages()) : std::nullopt),
                     kernel.multiplies, kernel.is_divisible(), kernel.in_lanes, kernel.writes_stdout,
                     kernel.starts_with_window
                         ? "SKC_GROUPED"
                         : sharing_names.at(static_cast<std::size_t>(kernel.shared_state())),
                     kernel.may_stop, kernel.tied_until,
                     brackets == 0 ? "0" : fmt::format("skc_brackets_{}", number), brackets);
}

std::string table(std::string_view type, std::string_view name, const std::string& rows) {
  return rows.empty() ? "" : part("table", {{"type", type}, {"name", name}, {"rows", rows}});
}

std::string remedy_rows(const Program& program) {
  std::string rows;
  for (const Remedy& remedy : remedies_of(program))
    rows += fmt::format("{{(skc_limit){}, {}, {}, {}}},\n", static_cast<int>(remedy.limit),
                        remedy.stages.first, remedy.stages.last, c_string(remedy.text));
  return rows;
}

std::string params_and_init(const Program& program) {
  std::string settings;
  std::string defaults;
  std::string rows;
  std::string calls;
  for (std::size_t i = 0; i < program.module.params.size(); ++i) {
    const Param& param = program.module.params[i];
    const Snippet value = param.initializer.value_or(Snippet{"0", {}});
    const std::string setting = fmt::format("skc_setting_{}", i);
    settings += fmt::format("static __typeof__({}) {};\n", param.name, setting);
    defaults += part(
        "default",
        {{"name", param.name}, {"setting", setting}, {"value", quoted_source(value.text, value.location)}});
    rows += fmt::format("{{{}, {}, {}, {}, (void*)&{}}},\n", c_string(param.name), c_string(param.help),
                        param.initializer ? c_string(value.text) : "0", type_address(program.param_types[i]),
                        setting);
    calls += fmt::format("{} = {};\n", param.name, setting);
  }
  std::string blocks;
  for (std::size_t i = 0; i < program.module.init.size(); ++i) {
    const Snippet& block = program.module.init[i];
    blocks += part("init block",
                   {{"block", std::to_string(i)}, {"code", quoted_source(block.text, block.location)}});
    calls += fmt::format("skc_init_{}();\n", i);
  }
  return part("params and init", {{"settings", settings},
                                  {"table", table("skc_param", "skc_params", rows)},
                                  {"defaults", defaults},
                                  {"blocks", blocks},
                                  {"calls", calls}});
}

std::string with_private_names(const std::string& prelude, const Program& program,
                               const BackendOptions& options) {
  std::string lines;
  // An executable's other objects may need what it defines.
  for (const std::string& name : options.library ? program.external_definitions : program.libc_namesakes)
    lines += fmt::format("#pragma redefine_extname {0} {1}_own_{0}\n", name, symbol_prefix(options));
  return lines.empty()
             ? prelude
             : part("private names",
                    {{"prefix", symbol_prefix(options)}, {"renamings", lines}, {"prelude", prelude}});
}

} // namespace

std::string symbol_prefix(const BackendOptions& options) {
  return "skc_of_" + c_identifier(options.name);
}

GeneratedFile stages_file(const Program& program, const Plan& plan, const BackendOptions& options) {
  const std::string lanes = lane_functions(program, plan);
  ir::Unit unit;
  const std::string types = type_tables(program, unit);
  std::string kernels = lanes;
  std::string stage_rows;
  std::string kernel_rows;
  bool has_copies = false;
  for (std::size_t number = 0; number < plan.kernels.size(); ++number) {
    const Kernel& kernel = plan.kernels[number];
    kernels += kernel_code(program, kernel, number, unit);
    kernel_rows += kernel_row(program, kernel, number);
    for (std::size_t stage = kernel.stages.first; stage <= kernel.stages.last; ++stage) {
      const StageView view(program, kernel, stage);
      stage_rows += stage_row(view, plan, unit);
      has_copies |= view.has_copies();
    }
  }
  std::string flag_rows;
  for (const std::string& flag : program.module.default_flags)
    flag_rows += c_string(flag) + ",\n";

  const Module& module = program.module;
  const std::string name = options.name + "_stages.c";
  const std::string prelude = program.prelude + "\n" + back_to_generated();
  const std::string defaults = input_defaults(program);
  // Only --stats prints them.
  const std::string remedies = options.library ? "" : remedy_rows(program);
  const std::string text = part(
      "file",
      {{"name", c_comment(options.name)},
       {"exactness", exactness_lines(program)},
       {"guard begin", program.libc_guard_begin},
       {"guard end", program.libc_guard_end},
       {"exits", exit_stand_ins(program, options)},
       {"prelude", with_private_names(prelude, program, options)},
       {"types", types},
       {"params and init", params_and_init(program)},
       {"input defaults", defaults},
       {"defaults address", defaults.empty() ? "0" : "&skc_input_defaults"},
       {"kernels", kernels},
       {"macro check", lanes.empty() ? "" : macro_check(program)},
       {"lanes header", lanes.empty() ? "" : "#include <skc/lanes.h>"},
       {"state header", has_copies ? "#include <skc/window.h>" : ""},
       {"bracket header", module.brackets.empty() ? "" : "#include <skc/bracket.h>"},
       {"groups header", std::ranges::any_of(module.definitions, &StageDefinition::is_item_window)
                             ? "#include <skc/groups.h>"
                             : ""},
       {"startup",
        options.library ? library_cpu_needs(options) : part("cpu check", {{"name", c_string(options.name)}})},
       {"stage table", table("skc_stage", "skc_stages", stage_rows)},
       {"tee table", tee_table(program)},
       {"remedy table", table("skc_remedy", "skc_remedies", remedies)},
       {"remedies", remedies.empty() ? "0, 0" : "skc_remedies, sizeof skc_remedies / sizeof *skc_remedies"},
       {"tees", module.tees.empty() ? "0, 0" : fmt::format("skc_tees, {}", module.tees.size())},
       {"flag table", table("char* const", "skc_default_flags", flag_rows)},
       {"prefix", symbol_prefix(options)},
       {"kernel rows", kernel_rows},
       {"quoted name", c_string(options.name)},
       {"stages", std::to_string(module.stages.size())},
       {"params", module.params.empty() ? "0, 0" : fmt::format("skc_params, {}", module.params.size())},
       {"flags",
        flag_rows.empty() ? "0, 0" : fmt::format("skc_default_flags, {}", module.default_flags.size())},
       {"traits",
        fmt::format("{:d}, {:d}, {:d}, {:d}, {:d}", program.has_hidden_state, program.needs_one_thread,
                    program.uses_unlocked_stdio, program.bypasses_stdio, program.init_reads_stdin)}});
  return {name, number_lines(text, name)};
}

} // namespace skc
