// The life of a compiled program, from its flags to its exit status.

#include "entry/executable.h"
#include "engine/joined_output.h"

#include "engine/stage_call.h"
#include "engine/stage_exits.h"
#include "entry/bad_records_file.h"
#include "entry/file_outlet.h"
#include "entry/tee_files.h"
#include "formats/notes.h"
#include "process/crash.h"
#include "process/next_step.h"
#include "process/progress.h"
#include "process/whole_file.h"
#include "scheduler/clock.h"

#include <algorithm>
#include <cstdio>
#include <cstdlib>
#include <malloc.h>
#include <sys/resource.h>
#include <unistd.h>

namespace skc::rt {
namespace {

/// How long a stopped program waits for stages that still work on later items.
constexpr double grace_seconds = 0.02;
/// After `skc_stop` the run has succeeded, so its exit handlers are worth a longer wait.
constexpr double grace_after_skc_stop = 0.25;

std::size_t describe_crash(std::span<char> text) {
  constexpr std::string_view lead = "in ";
  const StageCall* call = StageCall::current();
  if (call == nullptr || text.size() < lead.size())
    return 0;
  std::ranges::copy(lead, text.begin());
  return lead.size() + call->describe(text.subspan(lead.size()));
}

void await_earlier_items() {
  if (const StageCall* call = StageCall::current(); call != nullptr && call->host != nullptr)
    call->host->await_earlier_items();
}

/// malloc reserves 64 MiB of addresses for each thread, which would use up a limit on them.
void spare_address_space() {
  rlimit limit{};
  if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY)
    mallopt(M_ARENA_MAX, static_cast<int>(std::min<rlim_t>(1 + (limit.rlim_cur >> 30), 1024)));
}

void say(const skc_program& program, const char* kind, const std::string& message) {
  const std::string line = std::string(program.name) + ": " + kind + ": " + message + "\n";
  std::fwrite(line.data(), 1, line.size(), stderr);
}

void note(const skc_program& program, const std::string& message) {
  print_note(std::string(program.name) + ": note: " + message + "\n");
}

/// skc speaks to the programs that it starts through the environment, since a param may hide any flag.
void heed_environment(Options& options) {
  limit_notes(options.quiet || std::getenv("SKC_QUIET") != nullptr);
  if (const char* folder = std::getenv("SKC_TRIAL_FOLDER")) {
    options.profile_path = std::string(folder) + "/profile.json";
    WholeFile::divert_all_to(folder);
    unsetenv("SKC_TRIAL_FOLDER");
  }
  if (const char* folder = std::getenv("SKC_SIDE_FOLDER")) {
    SideFile::divert_all_to(folder);
    unsetenv("SKC_SIDE_FOLDER");
  }
}

/// Only the low byte of a status reaches the parent.
bool is_success(const Stop& stop) {
  return (stop.status & 0xff) == 0;
}

/// Exit handlers run only if `is_quiet`, since they may free what a running stage uses.
[[noreturn]] void end_process(const Stop& stop, int status, OtherProcesses* others, bool is_quiet) {
  if (others != nullptr)
    others->dismiss();
  if (is_quiet && stop.handlers == Stop::Handlers::of_exit)
    std::exit(status);
  if (is_quiet && stop.handlers == Stop::Handlers::of_quick_exit)
    std::quick_exit(status);
  // A stage may count on the end of the program to flush a stream of its own.
  if (stop.stopped_stage)
    fcloseall();
  _exit(status);
}

/// A file that is opened before the run, so that a wrong path does not cost a run.
class ReportFile {
public:
  explicit ReportFile(const std::optional<std::string>& path) : path_(path.value_or("")) {
    if (path)
      file_.emplace(*path);
  }

  void write(std::string (*render)(const Measurements&), const Measurements& measurements) {
    if (!file_)
      return;
    if (const int error = write_fully(file_->descriptor(), render(measurements)))
      throw Failure("cannot write " + path_ + ": " + std::strerror(error));
    file_->commit();
  }

  void abandon() noexcept {
    if (file_)
      file_->abandon();
  }

private:
  std::string path_;
  std::optional<WholeFile> file_;
};

void refuse_same_outputs(const skc_program& program, const Options& options) {
  std::vector<NamedOutput> others{{options.output.path ? "-o" : "stdout", options.output.path}};
  if (options.profile_path)
    others.push_back({"--profile", options.profile_path});
  if (options.trace_path)
    others.push_back({"--trace", options.trace_path});
  std::vector<NamedOutput> side_files = outputs_of_tees(program);
  if (options.bad_records_path)
    side_files.push_back({"--bad-records", options.bad_records_path});
  refuse_same_files(side_files, others);
}

class Executable {
public:
  Executable(const skc_program& program, const Options& options)
      : program_(program), options_(options), bad_records_(open_bad_records()), reader_(open_reader()),
        encoder_(open_encoder()), profile_(options.profile_path), trace_(options.trace_path),
        tees_(program, options), output_(options.output.path), outlet_(output_, encoder_.get()) {}

  int run(net::Template shape, const Network& network, OtherProcesses* others) {
    if (program_.bypasses_stdio)
      output_.stop_buffering();
    start_compression(others != nullptr);
    output_is_joined = encoder_ != nullptr && output_format(*output_item(), options_.output) == Format::raw;
    // What `init` made must outlast the functions that a program registers with atexit.
    static Arena& made_by_init = *new Arena;
    const std::optional<Stop> init_stop = run_init(program_, made_by_init);
    if (init_stop && !is_success(*init_stop))
      end_process(*init_stop, abandon(*init_stop), others, true);
    output_.flush();

    const bool measure = options_.stats || options_.profile_path || options_.trace_path;
    if (measure || !tees_.empty() || bad_records_ || options_.output.path || options_.output.compression)
      forbid_exec();
    EngineOptions settings{shape,
                           options_.workers,
                           options_.max_memory,
                           options_.unordered,
                           measure,
                           options_.trace_path.has_value()};
    settings.tee_outlets = tees_.outlets();
    if (others != nullptr && !init_stop)
      others->join(network, options_, settings);
    if (bad_records_ && reader_ && !reader_->total_bytes() && !may_stop(network))
      bad_records_->write_promptly();
    Engine engine(program_, network, settings, reader_.get(), outlet_);
    if (init_stop)
      engine.abort(*init_stop);
    const std::optional<Stop> stop = run_with_progress(engine);
    if (!stop) {
      finish(measure ? &engine : nullptr, others, 0);
      return 0;
    }

    // A worker may be blocked in a read or deep in a later item, so none is joined.
    const bool is_quiet =
        engine.stages_end_within(stop->stopped_stage ? grace_after_skc_stop : grace_seconds);
    if (!is_success(*stop))
      end_process(*stop, abandon(*stop), others, is_quiet);
    try {
      finish(measure ? &engine : nullptr, others, place_of(stop->origin));
    } catch (const Failure& failure) {
      end_process(*stop, abandon({1, failure.what()}), others, is_quiet);
    }
    end_process(*stop, 0, others, is_quiet);
  }

private:
  std::unique_ptr<BadRecordsFile> open_bad_records() const {
    const std::optional<std::string>& path = options_.bad_records_path;
    return path ? std::make_unique<BadRecordsFile>(*path, options_.codec_threads) : nullptr;
  }

  std::unique_ptr<Reader> open_reader() const {
    InputOptions input = options_.input;
    input.bad_records = bad_records_ ? &bad_records_->records() : nullptr;
    return begins_with_source(program_) ? nullptr : make_reader(*program_.stages[0].input, input);
  }

  const skc_type* output_item() const { return program_.stages[program_.stage_count - 1].output; }

  std::unique_ptr<Encoder> open_encoder() const {
    return output_item() == nullptr ? nullptr : make_encoder(*output_item(), options_.output);
  }

  void start_compression(bool is_under_mpi) {
    const OutputOptions& output = options_.output;
    // mpirun gives a rank a terminal wherever its own output goes.
    if (output.compression && !is_under_mpi && isatty(STDOUT_FILENO) != 0)
      throw UsageError("compressed data is not written to a terminal; give -o FILE, or redirect the output");
    if (output.compression)
      return output_.compress(*output.compression, options_.codec_threads);
    const std::optional<Codec> codec = codec_of_path(output.path.value_or(""));
    if ((codec == Codec::gzip || codec == Codec::zstd) && encoder_ != nullptr &&
        output_format(*output_item(), output) != Format::raw)
      note(program_, *output.path + " is written as plain text; give --compress " + name_of(*codec) +
                         " to compress it");
  }

  std::optional<Stop> run_with_progress(Engine& engine) {
    Progress progress;
    if (!progress.is_enabled())
      return engine.run();
    const double start = wall_seconds();
    auto stop = engine.run([&](std::uint64_t items) {
      progress.update(wall_seconds() - start, items, reader_ ? reader_->bytes_read() : 0,
                      reader_ ? reader_->total_bytes() : std::nullopt);
    });
    progress.clear();
    return stop;
  }

  /// The outputs get their names last, so that a run that fails has replaced none of them.
  void finish(Engine* measured, const OtherProcesses* others, Origin last_read) {
    outlet_.write_rest();
    tees_.seal();
    if (bad_records_)
      bad_records_->seal(last_read);
    std::optional<Measurements> measurements;
    if (measured != nullptr)
      measurements = save_reports(measured->measurements(), others);
    outlet_.finish();
    tees_.commit();
    if (bad_records_)
      bad_records_->commit();
    for (const std::string& text : tees_.closing_notes())
      note(program_, text);
    if (bad_records_ && !bad_records_->closing_note().empty())
      note(program_, bad_records_->closing_note());
    if (encoder_ != nullptr && !encoder_->closing_note().empty())
      note(program_, encoder_->closing_note());
    if (options_.stats && measurements)
      std::fputs((stats_text(*measurements) + next_step_text(program_, *measurements)).c_str(), stderr);
  }

  /// Gives the status.
  int abandon(const Stop& stop) {
    profile_.abandon();
    trace_.abandon();
    tees_.abandon();
    if (bad_records_)
      bad_records_->abandon();
    output_.abandon();
    if (!stop.message.empty())
      say(program_, "error", stop.message);
    return stop.status;
  }

  Measurements save_reports(Measurements measurements, const OtherProcesses* others) {
    if (reader_ != nullptr)
      measurements.input.add(reader_->unpacking_times(), true);
    measurements.output.add(output_.packing_times(), false);
    if (others != nullptr)
      others->add_to(measurements);
    profile_.write(profile_json, measurements);
    trace_.write(trace_json, measurements);
    return measurements;
  }

  const skc_program& program_;
  const Options& options_;
  std::unique_ptr<BadRecordsFile> bad_records_;
  std::unique_ptr<Reader> reader_;
  std::unique_ptr<Encoder> encoder_;
  ReportFile profile_;
  ReportFile trace_;
  TeeFiles tees_;
  Output output_;
  FileOutlet outlet_;
};

} // namespace

int run_executable(const skc_program& program, net::Template shape, const Network& network,
                   std::span<const char* const> arguments, OtherProcesses* others) {
  try {
    Options options = parse_options(program, arguments);
    if (shape == net::Template::sequential)
      options.input.unpacking.threads = options.codec_threads = 1;
    options.input.hurries_first_records = may_stop(network);
    if (options.help) {
      Output output(std::nullopt);
      output.write(help_text(program, program.name));
      return 0;
    }
    refuse_same_outputs(program, options);
    heed_environment(options);
    const SignalStack signal_stack;
    report_crashes(program.name, describe_crash, await_earlier_items);
    spare_address_space();
    return Executable(program, options).run(shape, network, others);
  } catch (const UsageError& error) {
    say(program, "error", error.what());
    return 2;
  } catch (const Failure& failure) {
    say(program, "error", failure.what());
  } catch (const std::bad_alloc&) {
    say(program, "error", "out of memory");
  }
  return 1;
}

} // namespace skc::rt

int skc::net::run(const skc_program& program, Template shape, const Node& root, int argc, char** argv) {
  return rt::run_executable(program, shape, rt::Network(root), {argv + std::min(argc, 1), argv + argc},
                            nullptr);
}
