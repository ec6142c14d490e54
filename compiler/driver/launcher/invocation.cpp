#include "driver/launcher/invocation.h"

#include "diagnostics/spelling.h"
#include "driver/launcher/compiler_flags.h"
#include "driver/launcher/installation.h"
#include "driver/launcher/option_table.h"
#include "driver/system/errors.h"
#include "generated/skc_launcher_files.h"

#include <fmt/format.h>

#include <algorithm>
#include <cstring>
#include <unistd.h>
#include <utility>

namespace skc {
namespace {

/// In the order of `Command`.
const Words& command_names() {
  static const Words names{"help", "version", "run",     "build", "check",
                           "emit", "report",  "compare", "lsp",   "new"};
  return names;
}

const std::string& name_of(Command command) {
  return command_names()[static_cast<std::size_t>(command)];
}

bool runs_the_program(Command command) {
  return command == Command::run || command == Command::compare;
}

std::string hint_on_program_arguments(Command command) {
  return runs_the_program(command) || command == Command::report
             ? "; the program's own flags and files go after '--'"
             : "";
}

bool is_long(const Option& option) {
  return option.name.starts_with("--");
}

const Option* find_option(std::string_view word) {
  for (const Option& option : option_table()) {
    if (!word.starts_with(option.name))
      continue;
    const std::string_view rest = word.substr(option.name.size());
    if (rest.empty() || (option.value != Option::Value::none && (!is_long(option) || rest[0] == '=')))
      return &option;
  }
  return nullptr;
}

/// Moves `at` on if the value is the next word.
std::string take_value(const Option& option, const Words& words, std::size_t& at) {
  std::string value = words[at].substr(option.name.size());
  if (option.value != Option::Value::required)
    return value;
  if (value.empty() && at + 1 < words.size())
    value = words[++at];
  else if (is_long(option))
    value.erase(0, 1);
  if (value.empty())
    throw WrongCall(fmt::format("{} needs a value", option.name));
  return value;
}

[[noreturn]] void refuse_unknown_option(const std::string& word, Command command) {
  const std::string name = word.substr(0, word.find('='));
  Words names{"--help", "--version"};
  for (const Option& option : option_table()) {
    if (option.name == name)
      throw WrongCall(fmt::format("{} takes no value", name));
    if (option.name.size() > 2)
      names.emplace_back(option.name);
  }
  const std::string suggestion = name.size() > 3 ? did_you_mean(name, names) : "";
  throw WrongCall(fmt::format("unknown option '{}'{}", name,
                              suggestion.empty() ? hint_on_program_arguments(command) : suggestion));
}

void require_command_takes(const Option& option, Command command) {
  if (command == Command::new_program && option.name != "-o")
    throw WrongCall(fmt::format("'skc new' takes a data file and -o, but not {}", option.name));
  if (option.commands.empty() || std::ranges::count(option.commands, command) > 0)
    return;
  Words takers;
  for (const Command taker : option.commands)
    takers.push_back("'skc " + name_of(taker) + "'");
  throw WrongCall(fmt::format("{} is for {}, not for 'skc {}'{}", option.name, fmt::join(takers, ", "),
                              name_of(command), hint_on_program_arguments(command)));
}

void require_readable(const Path& path) {
  std::error_code ignored;
  if (access(path.c_str(), R_OK) != 0)
    throw WrongCall(fmt::format("cannot read '{}': {}", path.string(), std::strerror(errno)));
  if (std::filesystem::is_directory(path, ignored))
    throw WrongCall(fmt::format("'{}' is a folder, not a file", path.string()));
}

void set_data_file(Invocation& call, const std::string& word) {
  if (!call.data_file.empty())
    throw WrongCall(fmt::format("'{}' is a second file; 'skc new' looks at one", word));
  if (word != "-")
    require_readable(word);
  call.data_file = word;
}

void add_operand(Invocation& call, const std::string& word) {
  const Path extension = Path(word).extension();
  // A compiler would take such a name for a file of options.
  const std::string path = word.starts_with('@') ? "./" + word : word;
  if (extension == ".c")
    call.c_files.emplace_back(path);
  else if (extension == ".cpp" || extension == ".cc" || extension == ".cxx")
    call.cxx_files.emplace_back(path);
  else if (extension == ".o" || extension == ".a" || extension == ".so")
    call.link_words.push_back(path);
  else if (call.program.empty())
    call.program = word;
  else if (extension == ".p3l")
    throw WrongCall(fmt::format("'{}' is a second program; give one, and import the other in it", word));
  else
    throw WrongCall(fmt::format("'{}' is not a .c, .cpp, .cc, .cxx, .o, .a or .so file{}", word,
                                hint_on_program_arguments(call.command)));
}

/// Takes from a C compiler's flags those that skc's own check must share.
void apply_c_flags(Invocation& call, const Words& words) {
  for (std::size_t at = 0; at < words.size(); ++at) {
    if (const Option* option = find_option(words[at]); option && option->affects_c)
      option->apply(call, take_value(*option, words, at));
    else
      heed_compiler_flag(call, words[at]);
  }
}

/// A flag on each line, unquoted. As in CMake, `SHELL:` starts a line of several. `SOURCE:` names a C file,
/// whose own flags follow.
void apply_flags_file(Invocation& call, const Path& path) {
  require_readable(path);
  constexpr std::string_view several = "SHELL:";
  constexpr std::string_view source = "SOURCE:";
  Words shared;
  Words* words = &shared;
  for (const std::string& line : split(read_file(path), '\n')) {
    if (line.starts_with(source))
      words = &call.flags_by_c_file[line.substr(source.size())];
    else
      append(*words, line.starts_with(several) ? split_words(line.substr(several.size())) : Words{line});
  }
  apply_c_flags(call, shared);
  for (auto& [file, flags] : call.flags_by_c_file) {
    Invocation own;
    apply_c_flags(own, flags);
    flags = own.preprocessor_flags;
    call.openmp = std::max(call.openmp, own.openmp);
    if (std::ranges::count(call.c_files, file) == 0)
      call.c_files.push_back(file);
  }
}

std::string to_identifier(std::string text) {
  std::ranges::replace_if(text, [](unsigned char c) { return !std::isalnum(c); }, '_');
  return text.empty() || std::isdigit(static_cast<unsigned char>(text[0])) ? "p" + text : text;
}

void require_inputs(const Invocation& call) {
  if (call.command == Command::new_program) {
    if (call.data_file.empty())
      throw WrongCall("'skc new' needs a data file, such as sales.csv, or - for stdin");
    return;
  }
  if (call.expression && !call.program.empty())
    throw WrongCall("give a program or -e, not both");
  const bool needs_program = !call.expression && call.command != Command::lsp;
  if (call.command == Command::lsp && !call.program.empty())
    throw WrongCall("'skc lsp' takes no program: the editor sends it");
  if (needs_program && call.program.empty())
    throw WrongCall(fmt::format("'skc {}' needs a program, such as prog.p3l", name_of(call.command)));
  if (needs_program)
    require_readable(call.program);
  for (const Path& file : call.c_files)
    require_readable(file);
  for (const Path& file : call.cxx_files)
    require_readable(file);
  for (const std::string& word : call.link_words) {
    if (!word.starts_with('-'))
      require_readable(word);
  }
}

void complete(Invocation& call) {
  if (call.flags_file)
    apply_flags_file(call, *call.flags_file);
  require_inputs(call);
  if (!call.output && call.command == Command::build)
    throw WrongCall("name the executable with -o, or use 'skc run' to run the program now");
  if (!call.output && call.command == Command::emit)
    throw WrongCall("name the folder for the generated sources with -o");
  if (!call.program_arguments.empty() && call.command == Command::report && !call.profiles_first)
    throw WrongCall(call.expression ? "-e gives no program to run with the arguments after '--'"
                                    : "give --profile, or arguments after '--' to take a new one, not both");
  if (!call.program_arguments.empty() && !runs_the_program(call.command) && !call.profiles_first)
    throw WrongCall("only 'skc run', 'skc report' and 'skc compare' take arguments after '--'");

  if (call.plan.target != Target::mpi && (call.plan.latency || call.plan.bandwidth || call.plan.pes_per_rank))
    throw WrongCall("--latency, --bandwidth and --pes-per-rank need --target mpi");
  if (call.plan.target == Target::mpi && call.library)
    throw WrongCall("a library runs on its host's threads; --target mpi is for executables");

  DepfileOptions& depfile = call.depfile;
  if (!depfile.path && (!depfile.targets.empty() || depfile.phony_prerequisites))
    throw WrongCall("-MT, -MQ and -MP need -MF FILE");
  if (depfile.path && (runs_the_program(call.command) || call.expression))
    throw WrongCall("-MF is for build, emit, check and the report on a file");
  if (depfile.path && depfile.path->empty())
    depfile.path = call.output.value_or(call.program.filename()).replace_extension(".d");
  if (depfile.reader == DepfileReader::either && environment_value("MAKELEVEL"))
    depfile.reader = DepfileReader::make;
  else if (depfile.reader == DepfileReader::either && call.for_build && !depfile.phony_prerequisites)
    depfile.reader = DepfileReader::cmake;

  call.name = to_identifier(call.name.empty() ? call.program.stem().string() : call.name);
}

std::optional<Command> find_command(const std::string& word) {
  const auto found = std::ranges::find(command_names(), word);
  if (found == command_names().end())
    return std::nullopt;
  return static_cast<Command>(found - command_names().begin());
}

} // namespace

Invocation parse_command_line(const Words& arguments) {
  if (arguments.empty())
    throw WrongCall("no command; to start, try 'skc run prog.p3l'");
  Invocation call;
  apply_c_flags(call, c_compiler());
  const auto dashes = std::ranges::find(arguments, "--");
  call.own_arguments.assign(arguments.begin(), dashes);
  if (dashes != arguments.end())
    call.program_arguments.assign(dashes + 1, arguments.end());

  const Words& words = call.own_arguments;
  std::vector<const Option*> given;
  bool has_operand = false;
  for (std::size_t at = 0; at < words.size(); ++at) {
    const std::string& word = words[at];
    if (word == "--help" || word == "-h" || word == "--version") {
      call.command = word == "--version" ? Command::version : Command::help;
    } else if (call.command == Command::new_program && (word == "-" || !word.starts_with('-'))) {
      set_data_file(call, word);
    } else if (word.starts_with('-')) {
      if (take_compiler_flag(call, word))
        continue;
      const Option* option = find_option(word);
      if (!option)
        refuse_unknown_option(word, call.command);
      option->apply(call, take_value(*option, words, at));
      given.push_back(option);
    } else if (std::exchange(has_operand, true) || word.find_first_of("./") != std::string::npos) {
      add_operand(call, word);
    } else if (const auto command = find_command(word)) {
      call.command = *command;
    } else {
      throw WrongCall(fmt::format("unknown command '{}'{}", word, did_you_mean(word, command_names())));
    }
    if (call.command == Command::help || call.command == Command::version)
      return call;
  }
  for (const Option* option : given)
    require_command_takes(*option, call.command);
  call.profiles_first =
      call.command == Command::report && dashes != arguments.end() && !call.expression && !call.plan.profile;
  complete(call);
  return call;
}

std::string_view help_text() {
  return embedded::help_txt;
}

std::string_view version() {
  return SKC_VERSION;
}

} // namespace skc
