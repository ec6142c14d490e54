#include "driver/compare_command.h"

#include "cost/profile.h"
#include "driver/compare_merges.h"
#include "driver/compare_runner.h"
#include "driver/profiled_run.h"
#include "driver/program_flags.h"
#include "driver/system/errors.h"
#include "process/cpus.h"
#include "report/table.h"
#include "report/wording.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <sys/wait.h>
#include <unistd.h>

namespace skc {
namespace {

/// Quick programs run several times, and the fastest run counts.
constexpr int most_rounds = 5;
constexpr double seconds_for_more_rounds = 6;
constexpr double shortest_telling_run = 0.05;

struct Contestant {
  const char* name;
  Plan plan;
  /// Shared by forms that compile to the same program.
  Path executable;
  double seconds = HUGE_VAL;
};

/// One line on a terminal, rewritten in place.
void show_progress(const std::string& text) {
  if (isatty(STDERR_FILENO) != 0)
    fmt::print(stderr, "\r\033[K{}", text);
}

std::string place_of(const TimedRunner::Difference& difference) {
  return fmt::format("at byte {}{}", difference.offset + 1,
                     difference.name.empty() ? "" : " of '" + printable(difference.name) + "'");
}

class Comparison {
public:
  Comparison(const Program& program, const CompareOptions& options, Workload workload)
      : program_(program), options_(options), workload_(std::move(workload)),
        arguments_(options.program_arguments) {
    if (options.plan.target == Target::mpi)
      launch_on_ranks();
    else if (options.plan.pes)
      arguments_.insert(arguments_.begin(),
                        {"-j", std::to_string(std::min(*options.plan.pes, rt::max_threads))});
    flags_ = parse_program_arguments(program, arguments_);
    if (flags_.help)
      throw WrongCall("compare runs the program on its input; use 'skc run' for its --help");
    for (const std::string& path : flags_.input.paths)
      if (std::error_code ignored;
          path != "-" && std::filesystem::is_other(path, ignored) && path != "/dev/null")
        throw WrongCall(fmt::format("compare reads its input many times, which '{}' does not allow; give a "
                                    "file, or pipe the input to stdin",
                                    path));
  }

  bool build(const FormBuilder& builder) {
    constexpr std::pair<const char*, Form> forms[] = {{"sequential", Form::sequential},
                                                      {"as-written", Form::as_written},
                                                      {"normal", Form::normal},
                                                      {"auto", Form::automatic}};
    const std::unique_ptr<Model> model = model_of(workload_, options_.plan);
    for (const auto& [name, form] : forms) {
      PlanOptions options = options_.plan;
      options.form = form;
      Plan plan = choose_plan(*model, *program_.module.expression, options);
      const bool is_normal = form == Form::automatic && plan.kernels == contestants_.back().plan.kernels &&
                             plan.pipeline == contestants_.back().plan.pipeline;
      show_progress(fmt::format("building {}", name));
      const std::optional<Path> executable = is_normal ? contestants_.back().executable : builder(plan);
      if (!executable)
        return false;
      contestants_.push_back({name, std::move(plan), *executable});
    }
    return true;
  }

  void measure() {
    const std::vector<std::string>& paths = flags_.input.paths;
    const bool reads_stdin = !workload_.has_source() && (paths.empty() || std::ranges::count(paths, "-") > 0);
    show_progress(reads_stdin && isatty(STDIN_FILENO) != 0
                      ? "reading the input from the terminal; end it with Ctrl-D\n"
                      : "");
    const TimedRunner runner(reads_stdin);
    test_merges(runner);
    take_profile(runner);
    double spent = 0;
    for (; rounds_ < most_rounds && spent < seconds_for_more_rounds; ++rounds_)
      for (Contestant& contestant : contestants_) {
        if (&contestant != &contestants_.front() && contestant.executable == (&contestant - 1)->executable) {
          contestant.seconds = (&contestant - 1)->seconds;
          continue;
        }
        show_progress(fmt::format("round {}: running {}", rounds_ + 1, contestant.name));
        const double seconds = run(runner, contestant, {});
        contestant.seconds = std::min(contestant.seconds, seconds);
        spent += seconds;
        check_output(runner, contestant);
      }
  }

  std::string results() const {
    const std::unique_ptr<Model> model = model_of(workload_, options_.plan);
    const Resources resources =
        options_.plan.model == ModelKind::paper || !launcher_.empty()
            ? resources_of(options_.plan)
            : Resources{std::min(rt::available_cpus(), options_.plan.pes.value_or(~0U)), flags_.workers};
    Table table{{{"Form"},
                 {"T_s predicted", true},
                 {"T_s measured", true},
                 {"T_c predicted", true},
                 {"T_c measured", true},
                 {"PEs", true},
                 {"Efficiency", true},
                 {"Expression"}},
                {}};
    const auto if_counted = [&](double seconds) { return items_ > 0 ? duration_text(seconds) : "-"; };
    for (const Contestant& contestant : contestants_) {
      const Prediction prediction = model->predict(contestant.plan, resources);
      const double speedup = contestants_.front().seconds / contestant.seconds;
      table.rows.push_back({contestant.name, duration_text(prediction.service_time),
                            if_counted(contestant.seconds / std::max(items_, 1.0)),
                            if_counted(prediction.completion_time(items_)), duration_text(contestant.seconds),
                            std::to_string(prediction.pes),
                            percent_text(speedup / static_cast<double>(prediction.pes)),
                            shortened(to_string(contestant.plan.term, workload_.names()), 70)});
    }
    return fmt::format("{}: {}-j {}, {} model, {}\n\n{}\n{}",
                       printable(program_.module.files.front()->path()),
                       items_taken_.empty() ? "" : fmt::format("{:.0f} items, ", items_), flags_.workers,
                       name_of(options_.plan.model),
                       rounds_ == 1 ? "one run of each" : fmt::format("best of {} runs", rounds_),
                       to_text(table), conclusions());
  }

private:
  void launch_on_ranks() {
    const unsigned workers = options_.plan.pes_per_rank.value_or(1);
    const unsigned ranks = std::max(1U, options_.plan.pes.value_or(rt::available_cpus()) / workers);
    const std::optional<Path> mpirun = find_executable("mpirun");
    if (!mpirun)
      throw ToolError(DiagnosticId::missing_mpi,
                      "cannot find mpirun; install it (on Debian: apt install openmpi-bin)");
    launcher_ = {*mpirun, "-n", std::to_string(ranks)};
    arguments_.insert(arguments_.begin(), {"-j", std::to_string(workers)});
  }

  Words command_for(const Contestant& contestant, Words extra) const {
    // The user's `-o` file is left alone.
    append(extra, {"-o", "-"});
    Words command = launcher_;
    command.push_back(contestant.executable);
    append(command, arguments_);
    command.insert(std::ranges::find(command, "--"), extra.begin(), extra.end());
    return command;
  }

  double run(const TimedRunner& runner, const Contestant& contestant, Words extra) const {
    const auto [status, seconds] = runner.run(command_for(contestant, std::move(extra)));
    if (status == 0)
      return seconds;
    show_progress("");
    report_failed_run(runner, status, fmt::format("nothing to compare: the {} form", contestant.name),
                      describe_suspects(program_, contestant.plan));
  }

  /// Before any other form runs, since a false promise may make those fail or differ.
  void test_merges(const TimedRunner& runner) const {
    const Contestant& sequential = contestants_.front();
    const auto run_plainly = [&] {
      run(runner, sequential, {});
      check_output(runner, sequential);
    };
    const std::vector<std::size_t> stages = promised_merges(program_);
    if (!stages.empty())
      run_plainly();
    for (const std::size_t stage : stages) {
      show_progress(fmt::format("testing the @merge of {}", shortened(workload_.stages[stage].name, 40)));
      // The sequential form cannot cut a bracket's elements into runs.
      const Words command = program_.module.stages[stage].depth == 0 ? command_for(sequential, {})
                                                                     : command_for(contestants_[1], {"-j1"});
      const int status = runner.run(command, stage).wait_status;
      const std::optional<TimedRunner::Difference> difference = runner.check_outputs(true);
      if (status == 0 && !difference)
        continue;
      const std::string message =
          status != 0
              ? read_file(runner.errors()) +
                    describe_false_promise(program_, stage, "the program " + describe_failure(status))
              : describe_false_promise(
                    program_, stage, "the output departs from the sequential run's " + place_of(*difference));
      // The stage is not to blame if two plain runs differ too.
      run_plainly();
      show_progress("");
      fmt::print(stderr, "{}", message);
      throw RunFailed{status_error};
    }
  }

  /// Warms the caches, counts the items, and replaces costs that are only estimates.
  void take_profile(const TimedRunner& runner) {
    if (std::ranges::count(program_.module.params, "profile", &Param::name) > 0)
      return;
    show_progress("counting the items");
    run(runner, contestants_.back(), {"--profile", runner.file("profile").string()});
    if (!std::filesystem::exists(runner.file("profile")))
      return;
    const std::variant<Profile, ProfileError> parsed = parse_profile(read_file(runner.file("profile")));
    const auto* profile = std::get_if<Profile>(&parsed);
    if (profile == nullptr || profile->stages.empty())
      return;
    for (const StageProfile& stage : profile->stages)
      items_taken_.push_back(stage.items_in);
    items_ = stream_items(*profile, workload_.has_source());
    uses_own_profile_ = !options_.plan.profile &&
                        std::ranges::count(workload_.stages, CostSource::estimated, &StageCost::source) > 0;
    if (uses_own_profile_)
      apply_profile(*profile, fingerprints_of(program_), workload_);
  }

  void check_output(const TimedRunner& runner, const Contestant& contestant) const {
    const std::optional<TimedRunner::Difference> difference = runner.check_outputs(!flags_.unordered);
    if (!difference)
      return;
    show_progress("");
    fmt::print(stderr,
               "skc: error: the outputs differ: a run of the {} form departs from the first sequential run "
               "{}.\n"
               "A stage may depend on the time or another outside state, or break its 'threadsafe' or "
               "'local' promise.\n{}",
               contestant.name, place_of(*difference), describe_suspects(program_, contestant.plan));
    throw RunFailed{status_error};
  }

  std::string conclusions() const {
    const Contestant& chosen = contestants_.back();
    const Contestant& fastest = std::ranges::min(contestants_, {}, &Contestant::seconds);
    std::string text = flags_.unordered ? "The outputs agree in size; with --unordered their order is free.\n"
                                        : "The outputs agree, byte for byte.\n";
    text += describe_tested_merges(program_, items_taken_);
    text += fastest.seconds == chosen.seconds
                ? "auto is the fastest form.\n"
                : fmt::format("{} is the fastest form; auto takes {:.1f}% longer.\n", fastest.name,
                              100 * (chosen.seconds / fastest.seconds - 1));
    if (uses_own_profile_)
      text +=
          "The forms were chosen on estimated costs; the predictions use costs measured in a first run.\n";
    if (!launcher_.empty())
      text += fmt::format("Each run had {} ranks, and its time includes their start by mpirun.\n",
                          launcher_.back());
    if (fastest.seconds < shortest_telling_run)
      text += "These runs are so short that starting up dominates them. Try a larger input.\n";
    return text;
  }

  const Program& program_;
  const CompareOptions& options_;
  Workload workload_;
  Words arguments_;
  /// Empty on threads.
  Words launcher_;
  rt::Options flags_;
  /// The sequential form first, `auto` last.
  std::vector<Contestant> contestants_;
  int rounds_ = 0;
  double items_ = 0;
  /// By each stage. Empty if they were not counted.
  std::vector<double> items_taken_;
  bool uses_own_profile_ = false;
};

} // namespace

int compare_forms(const Program& program, const CompareOptions& options, const FormBuilder& build,
                  Diagnostics& diagnostics) try {
  std::optional<Workload> workload = workload_of(program, options.plan, diagnostics);
  if (!workload)
    return status_error;
  Comparison comparison(program, options, std::move(*workload));
  if (!comparison.build(build))
    return status_error;
  comparison.measure();
  show_progress("");
  write_whole("-", comparison.results());
  return 0;
} catch (const RunFailed& failure) {
  return failure.status;
}

} // namespace skc
