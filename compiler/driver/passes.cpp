// The order of the passes: load_module, analyse, make_plan, generate. The toolchain then compiles and links.
#include "driver/passes.h"

#include "analysis/analyse.h"
#include "driver/program_flags.h"
#include "driver/system/deep_stack.h"
#include "driver/toolchain.h"

namespace skc {
namespace {

/// Clang, and skc's walks over its trees, recurse once for each term of a long sum.
std::size_t stack_for(const Module& module) {
  constexpr std::size_t for_each_byte = 1024;
  std::size_t bytes = std::size_t{256} << 20;
  for (const SourceFile* file : module.files)
    bytes += for_each_byte * file->text().size();
  return std::min(bytes, std::size_t{2} << 30);
}

} // namespace

std::optional<Program> check_program(const Invocation& call, const Installation& installation,
                                     Diagnostics& diagnostics, const UnsavedTexts& unsaved) {
  require_installed(installation.include_folder() / "skc/stage.h");
  Module module =
      load_module(call.program, {installation.stdlib(), call.import_folders, unsaved}, diagnostics);

  AnalysisOptions options;
  options.runtime_include = installation.include_folder();
  options.preprocessor_flags = call.preprocessor_flags;
  options.quote_flags = quote_flags(call, module);
  options.c_files = call.c_files;
  options.cxx_files = call.cxx_files;
  options.flags_by_c_file = call.flags_by_c_file;
  options.standard = call.embedded_standard.value_or(options.standard);
  options.warning_flags = call.warning_flags;
  options.has_openmp = call.openmp == OpenMp::all;
  options.heeds_openmp_pragmas = call.openmp != OpenMp::off;
  options.march = call.march;
  options.target = call.plan.target;
  options.estimate_costs = call.command != Command::check;
  std::optional<Program> program;
  run_on_deep_stack(stack_for(module), [&] { program = analyse(std::move(module), options, diagnostics); });

  if (program)
    check_defaults(*program, diagnostics);
  if (program && !call.library)
    warn_of_hidden_flags(program->module, diagnostics);
  return diagnostics.has_errors() ? std::nullopt : std::move(program);
}

std::optional<Translation> translate(const Invocation& call, const Installation& installation,
                                     Diagnostics& diagnostics) {
  std::optional<Program> program = check_program(call, installation, diagnostics);
  if (!program)
    return std::nullopt;
  const std::optional<Plan> plan = make_plan(*program, call.plan, diagnostics);
  if (!plan || diagnostics.has_errors())
    return std::nullopt;
  std::vector<GeneratedFile> sources = generate(*program, *plan, {call.name, call.library});
  return Translation{std::move(*program), std::move(sources)};
}

} // namespace skc
