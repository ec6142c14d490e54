#include "driver/toolchain.h"

#include "backend/exact_arithmetic.h"
#include "diagnostics/spelling.h"
#include "driver/system/cleanup.h"
#include "driver/system/depfile.h"
#include "driver/system/errors.h"

#include <fmt/format.h>
#include <llvm/ADT/SmallVector.h>
#include <llvm/ADT/StringRef.h>
#include <llvm/TargetParser/X86TargetParser.h>

#include <algorithm>
#include <cstring>
#include <fcntl.h>

namespace skc {
namespace {

namespace fs = std::filesystem;

#if defined(__x86_64__)
constexpr bool host_is_x86 = true;
#else
constexpr bool host_is_x86 = false;
#endif

Words require_compiler(Words compiler, const char* language, const char* variable, const char* package) {
  if (!find_executable(compiler.front()))
    throw ToolError(
        DiagnosticId::missing_compiler,
        fmt::format("cannot find the {} compiler '{}'; install one (on Debian: apt install {}), or "
                    "set {} to one that exists",
                    language, compiler.front(), package, variable));
  return compiler;
}

std::string_view without_last_newlines(std::string_view text) {
  return text.substr(0, text.find_last_not_of('\n') + 1);
}

std::string advice_on_linking(std::string_view errors) {
  const auto says = [&](std::string_view words) { return errors.find(words) != std::string_view::npos; };
  if (says("san_preinit") || says("libclang_rt") || says("-lasan") || says("-ltsan"))
    return "install the compiler's sanitizer libraries, or build without --sanitize";
  if (says("-lsleef"))
    return "'import vecmath' needs SLEEF: install libsleef-dev, and leave out -static, for which Debian has "
           "none";
  if (says("cannot find -l") || says("unable to find library"))
    return "install the library's development package, or give its folder with -L";
  if (says("undefined reference") || says("undefined symbol"))
    return "add link \"name\" for the library that defines the name, or give skc its .c, .o or .a file";
  if (says("multiple definition") || says("duplicate symbol"))
    return "define the name in one place only, or make it static";
  return "correct what the linker reports below; -v shows its command";
}

/// Throws if a build has run out of room. A tool's messages and lists of files go to the same folder, so they
/// may be cut short or missing, even if it succeeded. `complaint` is empty if nothing failed.
void require_room(const Path& folder, std::string_view complaint) {
  // A tool that fails removes what it has written, so more room is asked for then.
  const off_t probe_bytes = complaint.empty() ? 1 : 16 << 20;
  const TemporaryPath probe(folder / ".room");
  const Descriptor file(open(probe.path().c_str(), O_RDWR | O_CREAT | O_CLOEXEC, 0600));
  const int refusal = file.is_open() ? posix_fallocate(file.number(), 0, probe_bytes) : errno;
  for (const int error : {ENOSPC, EDQUOT})
    if (refusal == error || complaint.find(std::strerror(error)) != std::string_view::npos)
      throw ToolError(DiagnosticId::unwritable_output,
                      fmt::format("the temporary folder '{}' is full, or nearly ({}); free some space, or "
                                  "set TMPDIR to another folder{}{}",
                                  environment_value("TMPDIR").value_or("/tmp"), std::strerror(error),
                                  complaint.empty() ? "" : "\nWhat failed: ", complaint));
}

class Build {
public:
  Build(const Invocation& call, const Installation& installation, const Program& program, const Path& folder)
      : call_(call), installation_(installation), program_(program), folder_(folder),
        c_compiler_(require_compiler(c_compiler(), "C", "CC", "gcc")),
        cxx_compiler_(require_compiler(cxx_compiler(), "C++", "CXX", "g++")) {}

  void compile(const std::vector<GeneratedFile>& sources) {
    for (const GeneratedFile& source : sources) {
      const Path path = folder_ / source.name;
      write_whole(path, source.text);
      // skc's own check has already given the warnings about the embedded C.
      if (path.extension() == ".c")
        add_unit(user_command(c_compiler_, stage_flags(call_, program_), {"-w"}), path, call_.program);
      else if (path.extension() == ".cpp")
        add_unit(cxx_command(), path, "the process network");
    }
    Words warnings = call_.warning_flags;
    // gcc does not know skc's own.
    warnings.emplace_back("-Wno-unknown-pragmas");
    if (call_.warnings_are_errors)
      warnings.emplace_back("-Werror");
    Words flags = required_c_flags(program_);
    append(flags, exactness_flags(program_));
    if (call_.c_file_standard)
      flags.push_back(*call_.c_file_standard);
    for (const Path& file : call_.c_files)
      add_unit(user_command(c_compiler_, flags, warnings), file, file);
    Words cxx_flags{"-ffp-contract=off"};
    append(cxx_flags, call_.cxx_flags);
    for (const Path& file : call_.cxx_files)
      add_unit(user_command(cxx_compiler_, cxx_flags, warnings), file, file);

    const std::vector<ToolResult> results = run(commands_);
    for (std::size_t unit = 0; unit < results.size(); ++unit) {
      if (!results[unit].succeeded)
        throw ToolError(DiagnosticId::compiler_failed,
                        fmt::format("'{}' failed on {}; correct what it reports, or set CC and CXX to gcc or "
                                    "clang of another version\n{}",
                                    commands_[unit].front(), subjects_[unit],
                                    without_last_newlines(results[unit].errors)));
      result_.warnings += results[unit].errors;
      if (const Path rule = Path(objects_[unit]).replace_extension(".d"); fs::exists(rule))
        keep_lasting_files(parse_depfile(read_file(rule)), result_.headers);
    }
  }

  Executable link() {
    const Path runtime = installation_.runtime_library(call_.sanitizer);
    require_installed(runtime);
    result_.path = folder_ / call_.name;
    // CC alone may bring flags that need libraries of their own, such as --coverage.
    const bool links_as_c = environment_value("CC") && !environment_value("CXX");
    Words command = links_as_c ? c_compiler_ : cxx_compiler_;
    append(command, common_flags());
    // The second --trace adds the members of thin archives.
    append(command, {"-o", result_.path, "-Wl,--trace,--trace"});
    append(command, objects_);
    // In a group, the order of archives does not matter.
    command.emplace_back("-Wl,--start-group");
    append(command, call_.link_words);
    command.push_back(runtime);
    if (call_.plan.target == Target::mpi)
      append(command, mpi_words());
    for (const std::string& library : program_.module.libraries)
      command.push_back("-l" + library);
    command.emplace_back("-Wl,--end-group");
    if (call_.command != Command::build) {
      for (const Path& folder : library_folders(call_))
        append(command, {"-Xlinker", "-rpath", "-Xlinker", fs::absolute(folder)});
    }
    if (links_as_c)
      command.emplace_back("-lstdc++");
    append(command, {"-lm", "-pthread"});

    const ToolResult linked = run({command}).front();
    if (!linked.succeeded || !fs::exists(result_.path))
      throw ToolError(DiagnosticId::link_failed,
                      fmt::format("cannot link {}; {}\n{}", call_.program.string(),
                                  advice_on_linking(linked.errors), without_last_newlines(linked.errors)));
    result_.warnings += linked.errors;
    std::vector<Path> traced;
    // Some linkers name an archive's member: libz.a(adler32.o).
    for (const std::string& line : split(linked.output, '\n'))
      traced.emplace_back(line.ends_with(')') ? line.substr(0, line.rfind('(')) : line);
    keep_lasting_files(traced, result_.libraries);
    return result_;
  }

private:
  Words mpi_words() const {
    Words words = split(read_file(installation_.mpi_link_flags()), '\n');
    std::erase(words, "");
    for (const std::string& word : words)
      if (word.starts_with('/') && !fs::exists(word))
        throw ToolError(
            DiagnosticId::missing_mpi,
            fmt::format("cannot find '{}'; install Open MPI (on Debian: apt install libopenmpi-dev "
                        "openmpi-bin)",
                        word));
    words.insert(words.begin(), installation_.runtime_library("mpi"));
    require_installed(words.front());
    return words;
  }

  Words common_flags() const {
    Words flags = call_.code_flags;
    if (call_.debug_info || !call_.sanitizer.empty())
      flags.emplace_back("-g");
    if (!call_.sanitizer.empty())
      append(flags, {"-fsanitize=" + call_.sanitizer, "-fno-omit-frame-pointer"});
    return flags;
  }

  Words user_command(Words command, const Words& own_flags, const Words& warning_flags) const {
    append(command,
           {call_.optimisation.value_or(call_.sanitizer.empty() ? "-O3" : "-O1"), "-march=" + call_.march});
    append(command, own_flags);
    append(command, call_.preprocessor_flags);
    append(command, warning_flags);
    return command;
  }

  // No -march: this code must run on any CPU, to say that the stages cannot.
  Words cxx_command() const {
    Words command = cxx_compiler_;
    command.emplace_back("-std=c++20");
    return command;
  }

  void add_unit(Words command, const Path& source, const std::string& subject) {
    const std::string stem = folder_ / fmt::format("{}-{}", objects_.size(), source.stem().string());
    append(command, common_flags());
    append(command, {"-I" + installation_.include_folder().string(), "-pipe",
                     "-ffile-prefix-map=" + folder_.string() + "=.", "-MD", "-MT", "object", "-MF",
                     stem + ".d", "-c", source, "-o", stem + ".o"});
    commands_.push_back(std::move(command));
    objects_.push_back(stem + ".o");
    subjects_.push_back(subject);
  }

  std::vector<ToolResult> run(const std::vector<Words>& commands) const {
    if (call_.verbose) {
      for (const Words& command : commands)
        fmt::print(stderr, "{}\n", to_shell_text(command));
    }
    std::vector<ToolResult> results = run_tools(commands, folder_);
    if (std::ranges::all_of(results, &ToolResult::succeeded))
      require_room(folder_, "");
    return results;
  }

  void keep_lasting_files(const std::vector<Path>& paths, std::vector<Path>& kept) const {
    std::error_code ignored;
    for (const Path& path : paths) {
      if (path.parent_path() != folder_ && fs::exists(path, ignored))
        kept.push_back(path);
    }
  }

  const Invocation& call_;
  const Installation& installation_;
  const Program& program_;
  const Path& folder_;
  Words c_compiler_;
  Words cxx_compiler_;
  /// One of each for every source file.
  std::vector<Words> commands_;
  Words objects_;
  Words subjects_;
  Executable result_;
};

} // namespace

Executable build_executable(const Invocation& call, const Installation& installation, const Program& program,
                            const std::vector<GeneratedFile>& sources, const Path& folder) try {
  Build build(call, installation, program, folder);
  build.compile(sources);
  return build.link();
} catch (const ToolError& error) {
  require_room(folder, error.what());
  throw;
}

Words quote_flags(const Invocation& call, const Module& module) {
  Words flags;
  const auto add = [&](const Path& folder) {
    if (const std::string flag = "-iquote" + folder.string(); std::ranges::count(flags, flag) == 0)
      flags.push_back(flag);
  };
  add(folder_of(call.program));
  for (const Path& folder : call.import_folders)
    add(folder);
  for (const SourceFile* file : module.files)
    add(folder_of(file->path()));
  return flags;
}

Words stage_flags(const Invocation& call, const Program& program) {
  Words flags = required_c_flags(program);
  if (call.embedded_standard)
    flags.push_back(*call.embedded_standard);
  flags.emplace_back("-Wno-unknown-pragmas");
  append(flags, quote_flags(call, program.module));
  return flags;
}

std::vector<Path> library_folders(const Invocation& call) {
  std::vector<Path> folders;
  for (const std::string& word : call.link_words) {
    if (word.starts_with("-L"))
      folders.emplace_back(word.substr(2));
  }
  return folders;
}

void require_known_cpu(const std::string& march) {
  // Elsewhere a name may carry extensions, and only the compilers can judge it.
  if (!host_is_x86)
    return;
  llvm::SmallVector<llvm::StringRef> known{"native"};
  llvm::X86::fillValidCPUArchList(known, /*Only64Bit=*/true);
  const Words names(known.begin(), known.end());
  if (std::ranges::count(names, march) == 0)
    throw WrongCall(
        fmt::format("--march '{}' names no 64-bit CPU, as native, x86-64, x86-64-v3 and znver3 do{}", march,
                    did_you_mean(march, names)));
}

} // namespace skc
