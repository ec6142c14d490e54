#include "backend/network_file.h"

#include "backend/library_header.h"
#include "backend/stages_file.h"
#include "backend/text.h"
#include "generated/skc_backend_files.h"

#include <fmt/core.h>

namespace skc {
namespace {

constexpr std::size_t most_stages_in_a_name = 4;

std::string kernel_name(const Program& program, const Plan& plan, std::size_t number) {
  const StageRange stages = plan.kernels[number].stages;
  std::string name = fmt::format("k{}", number);
  for (std::size_t stage = stages.first; stage <= stages.last; ++stage) {
    if (stage - stages.first == most_stages_in_a_name)
      return name + "_etc";
    name += "_" + c_identifier(definition_of(program, stage).name);
  }
  return name;
}

std::string node_lines(const Program& program, const Plan& plan, std::span<const PlanNode> pipeline) {
  std::string text;
  for (const PlanNode& node : pipeline)
    match(
        node.kind,
        [&](const PlanNode::Process&) {
          for (const Kernel& kernel : plan.kernels_in(node.stages))
            text += fmt::format(
                "{}({}),\n", kernel.may_travel ? "on_any_rank" : "seq",
                kernel_name(program, plan, static_cast<std::size_t>(&kernel - plan.kernels.data())));
        },
        [&](const PlanNode::Farm& farm) {
          text += fill(embedded::network_cpp_in, "farm",
                       {{"width", farm.width ? fmt::format("{}, ", *farm.width) : ""},
                        {"parts", node_lines(program, plan, farm.worker)}});
        });
  return text;
}

const char* template_name(Form form) {
  return form == Form::as_written ? "threads_as_written" : form == Form::sequential ? "sequential" : "tuned";
}

} // namespace

GeneratedFile network_file(const Program& program, const Plan& plan, const BackendOptions& options) {
  std::vector<std::string> labels;
  labels.reserve(program.module.stages.size());
  for (const StageUse& stage : program.module.stages)
    labels.push_back(stage.label);
  const std::string prefix = symbol_prefix(options);
  std::string kernels;
  for (std::size_t number = 0; number < plan.kernels.size(); ++number)
    kernels += fmt::format("const skc_kernel& {} = {}_kernels[{}];\n", kernel_name(program, plan, number),
                           prefix, number);

  const std::string head = fill(embedded::network_cpp_in, "head",
                                {{"name", c_comment(options.name)},
                                 {"expression", c_comment(to_string(plan.term, labels))},
                                 {"prefix", prefix},
                                 {"kernels", kernels}});
  const char* shape = template_name(plan.form);
  const std::string nodes = node_lines(program, plan, plan.pipeline);
  const std::string entry = options.library
                                ? library_functions(program, options, shape, nodes)
                                : fill(embedded::network_cpp_in, "main",
                                       {{"run", plan.target == Target::mpi ? "run_on_ranks" : "run"},
                                        {"prefix", prefix},
                                        {"template", shape},
                                        {"nodes", nodes}});
  return {options.name + "_network.cpp", head + entry};
}

} // namespace skc
