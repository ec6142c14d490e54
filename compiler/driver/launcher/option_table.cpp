#include "driver/launcher/option_table.h"

#include "diagnostics/quantities.h"
#include "diagnostics/spelling.h"
#include "driver/system/errors.h"

#include <fmt/format.h>

#include <charconv>

namespace skc {
namespace {

using Text = const std::string&;

template <class T>
T choose(std::string_view option, Text value, std::initializer_list<std::pair<const char*, T>> choices) {
  Words names;
  for (const auto& [name, meaning] : choices) {
    if (value == name)
      return meaning;
    names.emplace_back(name);
  }
  throw WrongCall(fmt::format("{} cannot be '{}': it is one of {}{}", option, value, fmt::join(names, ", "),
                              did_you_mean(value, names)));
}

void set_form(Invocation& call, Text value) {
  call.plan.form = choose<Form>("--form", value,
                                {{"auto", Form::automatic},
                                 {"normal", Form::normal},
                                 {"as-written", Form::as_written},
                                 {"sequential", Form::sequential}});
}

void set_target(Invocation& call, Text value) {
  call.plan.target = choose<Target>("--target", value, {{"threads", Target::threads}, {"mpi", Target::mpi}});
}

void set_model(Invocation& call, Text value) {
  call.plan.model =
      choose<ModelKind>("--model", value, {{"paper", ModelKind::paper}, {"machine", ModelKind::machine}});
}

unsigned parse_count(std::string_view option, Text value) {
  unsigned count = 0;
  const char* end = value.data() + value.size();
  if (std::from_chars(value.data(), end, count).ptr != end || count == 0)
    throw WrongCall(fmt::format("{} needs a whole number from 1 to {}, not '{}'", option, ~0U, value));
  return count;
}

void set_items(Invocation& call, Text value) {
  std::uint64_t items = 0;
  const char* const end = value.data() + value.size();
  const auto [rest, error] = std::from_chars(value.data(), end, items);
  if (rest != end || error != std::errc())
    throw WrongCall(fmt::format("--items needs the stream's length as a whole number, not '{}'", value));
  call.plan.items = static_cast<double>(items);
}

void set_latency(Invocation& call, Text value) {
  call.plan.latency = parse_seconds(value);
  if (!call.plan.latency)
    throw WrongCall(fmt::format("--latency needs a time such as 25us (ns, us, ms or s), not '{}'", value));
}

void set_bandwidth(Invocation& call, Text value) {
  call.plan.bandwidth = parse_bandwidth(value);
  if (!call.plan.bandwidth)
    throw WrongCall(fmt::format(
        "--bandwidth needs a rate such as 10Gbit/s (kB/s, MB/s, GB/s, Mbit/s or Gbit/s), not '{}'", value));
}

void set_sanitizer(Invocation& call, Text value) {
  const std::string chosen =
      choose<const char*>("--sanitize", value, {{"address", "address"}, {"thread", "thread"}});
  if (!call.sanitizer.empty() && call.sanitizer != chosen)
    throw WrongCall("the address and thread sanitizers cannot be used together");
  call.sanitizer = chosen;
}

void set_optimisation(Invocation& call, Text level) {
  if (level.size() > 1 || level.find_first_not_of("0123sg") != std::string::npos)
    throw WrongCall(fmt::format("'-O{}' is not one of -O0, -O1, -O2, -O3, -Os and -Og", level));
  call.optimisation = "-O" + level;
}

void set_output(Invocation& call, Text path) {
  if (call.output)
    throw WrongCall("-o is given twice");
  call.output = path;
}

void set_march(Invocation& call, Text name) {
  call.march = name;
}

template <ReportFormat format>
void set_report_format(Invocation& call, Text) {
  if (call.report_format != ReportFormat::text && call.report_format != format)
    throw WrongCall("give only one of --json, --html and --dot");
  call.report_format = format;
}

void set_depfile_reader(Invocation& call, Text name) {
  if (name != "make" && name != "cmake")
    throw WrongCall(fmt::format("--depfile-for is make or cmake, not '{}'", name));
  call.depfile.reader = name == "make" ? DepfileReader::make : DepfileReader::cmake;
}

void add_search_folder(Invocation& call, const char* flag, Text folder) {
  call.preprocessor_flags.push_back(flag + folder);
  call.import_folders.emplace_back(folder);
}

std::vector<Option> make_table() {
  using enum Option::Value;
  using enum Command;
  using Call = Invocation&;
  const std::vector<Command> writers{build, emit, report, new_program};
  const auto c_flag = [](std::string_view name, Option::Value value, decltype(Option::apply) apply) {
    return Option{name, value, apply, {}, true};
  };
  return {
      {"-o", required, set_output, writers},
      {"--form", required, set_form},
      {"--target", required, set_target},
      {"--model", required, set_model},
      {"--pes", required, [](Call c, Text count) { c.plan.pes = parse_count("--pes", count); }},
      {"--pes-per-rank", required,
       [](Call c, Text count) { c.plan.pes_per_rank = parse_count("--pes-per-rank", count); }},
      {"--items", required, set_items},
      {"--latency", required, set_latency},
      {"--bandwidth", required, set_bandwidth},
      {"--profile", required, [](Call c, Text path) { c.plan.profile = path; }},
      {"--march", required, set_march},
      {"--sanitize", required, set_sanitizer},
      {"-fsanitize=", joined, set_sanitizer},
      {"-g", none, [](Call c, Text) { c.debug_info = true; }},
      {"-O", joined, set_optimisation},
      {"-Werror", none, [](Call c, Text) { c.warnings_are_errors = true; }},
      {"--quiet", none, [](Call c, Text) { c.quiet = true; }},
      {"-v", none, [](Call c, Text) { c.verbose = true; }},

      c_flag("-march=", joined, set_march),
      c_flag("-I", required, [](Call c, Text folder) { add_search_folder(c, "-I", folder); }),
      c_flag("-iquote", required, [](Call c, Text folder) { add_search_folder(c, "-iquote", folder); }),
      c_flag("-isystem", required, [](Call c, Text folder) { add_search_folder(c, "-isystem", folder); }),
      c_flag("-include", required,
             [](Call c, Text file) { c.preprocessor_flags.push_back("-include" + file); }),
      c_flag("-D", required, [](Call c, Text macro) { c.preprocessor_flags.push_back("-D" + macro); }),
      c_flag("-U", required, [](Call c, Text macro) { c.preprocessor_flags.push_back("-U" + macro); }),
      c_flag("-pthread", none, [](Call c, Text) { c.preprocessor_flags.emplace_back("-pthread"); }),
      c_flag("-fshort-enums", none, [](Call c, Text) { c.preprocessor_flags.emplace_back("-fshort-enums"); }),
      c_flag("-funsigned-char", none,
             [](Call c, Text) { c.preprocessor_flags.emplace_back("-funsigned-char"); }),
      {"--flags-from", required, [](Call c, Text path) { c.flags_file = path; }, {check, emit, report, lsp}},

      {"-L", required, [](Call c, Text folder) { c.link_words.push_back("-L" + folder); }},
      {"-l", required, [](Call c, Text library) { c.link_words.push_back("-l" + library); }},
      {"-Wl,", joined, [](Call c, Text words) { c.link_words.push_back("-Wl," + words); }},

      {"-MF", required, [](Call c, Text path) { c.depfile.path = path; }},
      {"-MT", required, [](Call c, Text target) { c.depfile.targets.push_back({target, true}); }},
      {"-MQ", required, [](Call c, Text target) { c.depfile.targets.push_back({target}); }},
      {"-MP", none, [](Call c, Text) { c.depfile.phony_prerequisites = true; }},
      {"--depfile-for", required, set_depfile_reader},
      {"-MD", none, [](Call c, Text) { c.depfile.path = c.depfile.path.value_or(""); }},
      {"-MMD", none, [](Call c, Text) { c.depfile.path = c.depfile.path.value_or(""); }},

      {"--library", none, [](Call c, Text) { c.library = true; }, {emit}},
      {"--name", required, [](Call c, Text name) { c.name = name; }, {emit}},
      {"--for-build", none, [](Call c, Text) { c.for_build = true; }, {emit}},

      // Some editors add it. There is no other way to talk.
      {"--stdio", none, [](Call, Text) {}, {lsp}},

      {"--json", none, set_report_format<ReportFormat::json>, {report}},
      {"--html", none, set_report_format<ReportFormat::html>, {report}},
      {"--dot", none, set_report_format<ReportFormat::dot>, {report}},
      {"-e", required, [](Call c, Text expression) { c.expression = expression; }, {report}},
      {"--cost", required, [](Call c, Text cost) { c.costs.push_back(cost); }, {report}},
  };
}

} // namespace

std::span<const Option> option_table() {
  static const std::vector<Option> table = make_table();
  return table;
}

} // namespace skc
