#include "driver/commands.h"

#include "driver/compare_command.h"
#include "driver/dependencies.h"
#include "driver/emitted_files.h"
#include "driver/launcher/run_cache.h"
#include "driver/new/new_command.h"
#include "driver/profiled_run.h"
#include "driver/report_command.h"
#include "driver/system/cleanup.h"
#include "driver/system/depfile.h"
#include "driver/system/errors.h"
#include "lsp/server.h"

#include <fmt/core.h>

namespace skc {
namespace {

struct Output {
  Path path;
  std::string bytes;
  FileKind kind = FileKind::text;
};

/// Each command gives its exit status.
class Commands {
public:
  Commands(const Invocation& call, const Installation& installation)
      : call_(call), installation_(installation), diagnostics_(call.warnings_are_errors) {}

  int check() {
    const std::optional<Program> program = check_program(call_, installation_, diagnostics_);
    if (!program)
      return status_error;
    deliver({}, files_read(call_, *program, nullptr));
    return 0;
  }

  int build() {
    const std::optional<Translation> translation = translate(call_, installation_, diagnostics_);
    if (!translation)
      return status_error;
    const TemporaryPath scratch = TemporaryPath::folder();
    const Executable executable = compile(translation->program, translation->sources, scratch.path());
    deliver({{*call_.output, read_file(executable.path), FileKind::executable}},
            files_read(call_, translation->program, &executable));
    return 0;
  }

  int run() {
    const CacheEntry entry(call_, installation_);
    // Another run may have built it while this one waited for the lock.
    entry.run_if_current();
    if (const std::optional<Translation> translation = translate(call_, installation_, diagnostics_)) {
      const TemporaryPath scratch = TemporaryPath::folder();
      const Executable executable = compile(translation->program, translation->sources, scratch.path());
      entry.store(read_file(executable.path), paths_to_watch(call_, translation->program, executable),
                  transcript_);
    } else {
      return status_error;
    }
    entry.run();
  }

  int emit() {
    const std::optional<Translation> translation = translate(call_, installation_, diagnostics_);
    if (!translation)
      return status_error;
    std::vector<Output> outputs;
    for (GeneratedFile& file : emitted_files(call_, installation_, *translation))
      outputs.push_back({*call_.output / file.name, std::move(file.text)});
    if (std::error_code error; std::filesystem::create_directories(*call_.output, error), error)
      throw ToolError(DiagnosticId::unwritable_output,
                      fmt::format("cannot make the folder '{}': {}; name another with -o",
                                  call_.output->string(), error.message()));
    deliver(outputs, files_read(call_, translation->program, nullptr));
    return 0;
  }

  int report() try {
    ReportOptions options;
    options.plan = call_.plan;
    options.format = call_.report_format;
    options.costs = call_.costs;
    std::optional<std::string> text;
    std::vector<Path> inputs;
    if (call_.expression) {
      text = report_on_expression(*call_.expression, options, diagnostics_);
      inputs.push_back(call_.plan.profile.value_or(""));
    } else if (const std::optional<Program> program = check_program(call_, installation_, diagnostics_)) {
      inputs = files_read(call_, *program, nullptr);
      std::optional<ProfiledRun> run;
      if (call_.profiles_first) {
        run.emplace(*program, call_.program_arguments);
        inputs.insert(inputs.end(), run->input_paths().begin(), run->input_paths().end());
        options.plan.profile = take_profile(*program, *run);
      }
      text = report_on_program(*program, options, diagnostics_);
    }
    if (!text || diagnostics_.has_errors())
      return status_error;
    deliver({{call_.output.value_or("-"), std::move(*text)}}, inputs);
    return 0;
  } catch (const std::invalid_argument& error) {
    throw WrongCall(error.what());
  } catch (const RunFailed& failure) {
    return failure.status;
  }

  int compare() {
    const std::optional<Program> program = check_program(call_, installation_, diagnostics_);
    if (!program)
      return status_error;
    const TemporaryPath scratch = TemporaryPath::folder();
    unsigned built = 0;
    const auto build_form = [&](const Plan& plan) {
      const Path folder = scratch.path() / std::to_string(++built);
      std::filesystem::create_directory(folder);
      return std::optional(
          compile(*program, generate(*program, plan, {call_.name, call_.library}), folder).path);
    };
    CompareOptions options;
    options.plan = call_.plan;
    options.program_arguments = call_.program_arguments;
    return compare_forms(*program, options, build_form, diagnostics_);
  }

  int serve_editor() const {
    const auto check_text = [this](const Path& path, const UnsavedTexts& unsaved, Diagnostics& diagnostics) {
      Invocation call = call_;
      call.program = path;
      ReportOptions options;
      options.plan = call.plan;
      options.format = ReportFormat::json;
      const std::optional<Program> program = check_program(call, installation_, diagnostics, unsaved);
      return program ? report_on_program(*program, options, diagnostics) : std::nullopt;
    };
    return lsp::serve({installation_.stdlib(), call_.import_folders}, check_text);
  }

  int new_program() {
    const Path output = call_.output.value_or("-");
    // Unlike what the other commands write, it is there to be edited.
    if (std::error_code ignored; output != "-" && std::filesystem::is_regular_file(output, ignored) &&
                                 std::filesystem::file_size(output, ignored) != 0 &&
                                 !output.string().starts_with("/dev/"))
      throw WrongCall(fmt::format("'{}' exists, and may hold your edits; remove it, or name another file",
                                  output.string()));
    write_whole(output, program_for_data(call_.data_file, output));
    return 0;
  }

  void print_new_diagnostics() {
    for (; printed_ < diagnostics_.all().size(); ++printed_)
      if (!call_.quiet || diagnostics_.all()[printed_].severity != Severity::note)
        print(render(diagnostics_.all()[printed_], false), render(diagnostics_.all()[printed_], true));
  }

private:
  void print(const std::string& plain, const std::string& coloured) {
    const std::string& text = stderr_has_colour() ? coloured : plain;
    std::fwrite(text.data(), 1, text.size(), stderr);
    transcript_.plain += plain;
    transcript_.coloured += coloured;
  }

  Executable compile(const Program& program, const std::vector<GeneratedFile>& sources, const Path& folder) {
    print_new_diagnostics();
    Executable executable = build_executable(call_, installation_, program, sources, folder);
    print(executable.warnings, executable.warnings);
    return executable;
  }

  /// What a stage costs does not depend on the form or the target, so this runs the usual ones.
  std::optional<Path> take_profile(const Program& program, ProfiledRun& run) {
    Invocation call = call_;
    call.plan = {};
    const std::optional<Plan> plan = make_plan(program, call.plan, diagnostics_);
    print_new_diagnostics();
    if (!plan)
      throw RunFailed{status_error};
    const TemporaryPath scratch = TemporaryPath::folder();
    const Executable executable = build_executable(
        call, installation_, program, generate(program, *plan, {call.name, false}), scratch.path());
    print(executable.warnings, executable.warnings);
    std::optional<Path> profile = run.run(executable.path);
    if (!profile && !call_.quiet)
      fmt::print(stderr, "skc: note: the run measured no items, so the costs are not from it\n");
    return profile;
  }

  void deliver(std::vector<Output> outputs, const std::vector<Path>& inputs) {
    print_new_diagnostics();
    if (const DepfileOptions& depfile = call_.depfile; depfile.path) {
      std::vector<DepfileTarget> targets;
      for (const Output& output : outputs) {
        if (output.path.lexically_normal() == depfile.path->lexically_normal())
          throw WrongCall(fmt::format("-MF names '{}', which is an output too", output.path.string()));
        targets.push_back({output.path});
      }
      if (targets.empty())
        targets.push_back({call_.program.stem()});
      // First, so that no output is ever newer than its list of dependencies.
      outputs.insert(outputs.begin(),
                     {*depfile.path, depfile_text(depfile.targets.empty() ? targets : depfile.targets, inputs,
                                                  depfile.phony_prerequisites, depfile.reader)});
    }
    for (const Output& output : outputs)
      require_not_an_input(output.path, inputs);
    for (const Output& output : outputs)
      write_whole(output.path, output.bytes, output.kind);
  }

  const Invocation& call_;
  const Installation& installation_;
  Diagnostics diagnostics_;
  std::size_t printed_ = 0;
  Transcript transcript_;
};

int dispatch(Commands& commands, Command command) {
  switch (command) {
  case Command::run:
    return commands.run();
  case Command::build:
    return commands.build();
  case Command::check:
    return commands.check();
  case Command::emit:
    return commands.emit();
  case Command::report:
    return commands.report();
  case Command::compare:
    return commands.compare();
  case Command::lsp:
    return commands.serve_editor();
  case Command::new_program:
    return commands.new_program();
  case Command::help:
  case Command::version:
    break;
  }
  throw WrongCall("this program is a part of skc; run skc itself");
}

} // namespace

int carry_out(const Invocation& call, const Installation& installation) {
  require_known_cpu(call.march);
  if (call.plan.target == Target::mpi && call.command != Command::report && call.command != Command::check &&
      call.command != Command::lsp && !std::filesystem::exists(installation.mpi_link_flags()))
    throw ToolError(DiagnosticId::missing_mpi,
                    "MPI support is not built into this skc; install Open MPI (on Debian: apt install "
                    "libopenmpi-dev openmpi-bin) and build skc again");
  Commands commands(call, installation);
  try {
    const int status = dispatch(commands, call.command);
    commands.print_new_diagnostics();
    return status;
  } catch (...) {
    commands.print_new_diagnostics();
    throw;
  }
}

} // namespace skc
