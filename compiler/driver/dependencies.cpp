#include "driver/dependencies.h"

#include "driver/system/errors.h"

#include <fmt/core.h>

#include <array>

namespace skc {
namespace {

namespace fs = std::filesystem;

void add_folders_from(const char* variable, std::set<Path>& folders) {
  for (const std::string& folder : split(environment_value(variable).value_or(""), ':'))
    folders.emplace(folder);
}

bool is_system_file(const Path& file) {
  return file.string().starts_with("/usr/include/") || file.string().starts_with("/usr/lib/");
}

/// Watches `folder / name`, or the first step towards it that does not exist yet.
void watch_place(Path folder, const Path& name, std::set<Path>& watched) {
  std::error_code ignored;
  for (const Path& step : name) {
    if (!fs::is_directory(folder, ignored))
      break;
    folder /= step;
  }
  if (!fs::is_directory(folder, ignored))
    watched.insert(std::move(folder));
}

/// How a file was named is not recorded, so every tail of its path counts.
void watch_source_rivals(const Invocation& call, const std::vector<Path>& sources, std::set<Path>& watched) {
  std::set<Path> folders(call.import_folders.begin(), call.import_folders.end());
  add_folders_from("CPATH", folders);
  add_folders_from("C_INCLUDE_PATH", folders);
  folders.emplace("/usr/local/include");
  std::set<Path> names;
  bool asks_for_absent_headers = false;
  for (const Path& source : sources) {
    if (!is_system_file(source)) {
      folders.insert(folder_of(source));
      // gcc takes a precompiled header in place of the one beside it.
      watched.insert(source.string() + ".gch");
      asks_for_absent_headers |=
          fs::is_regular_file(source) && read_file(source).find("__has_include") != std::string::npos;
    }
    Path name = source.filename();
    for (Path rest = source.parent_path(); names.insert(name), rest.has_filename(); rest = rest.parent_path())
      name = rest.filename() / name;
  }
  for (const Path& folder : folders) {
    for (const Path& name : names)
      watch_place(folder, name, watched);
    if (asks_for_absent_headers)
      watched.insert(folder);
  }
  // The assembler looks in the working folder first.
  for (const Path& name : names)
    watch_place(".", name, watched);
}

void watch_library_rivals(const Invocation& call, const std::vector<Path>& libraries,
                          std::set<Path>& watched) {
  const std::vector<Path> named = library_folders(call);
  std::set<Path> folders(named.begin(), named.end());
  add_folders_from("LIBRARY_PATH", folders);
  folders.emplace("/usr/local/lib");
  for (const Path& library : libraries) {
    if (library.extension() != ".a" && library.extension() != ".so")
      continue;
    watched.insert(Path(library).replace_extension(".so"));
    for (const Path& folder : folders) {
      for (const char* extension : {".so", ".a"})
        watch_place(folder, library.filename().replace_extension(extension), watched);
    }
  }
}

/// Options of the compilers and the linker that name a file to read, in the same word or the next.
constexpr std::array file_options{"@",
                                  "-specs",
                                  "--specs",
                                  "--config",
                                  "-fplugin",
                                  "-fprofile-use",
                                  "-fprofile-instr-use",
                                  "-fauto-profile",
                                  "-fsanitize-ignorelist",
                                  "-T",
                                  "--script",
                                  "-script",
                                  "--default-script",
                                  "--version-script",
                                  "-version-script",
                                  "--dynamic-list",
                                  "--export-dynamic-symbol-list",
                                  "--retain-symbols-file",
                                  "--just-symbols",
                                  "--symbol-ordering-file"};

void add_files_named_by_options(const Words& options, std::set<Path>& files) {
  Words words;
  for (const std::string& option : options)
    append(words, option.starts_with("-Wl,") ? split(option.substr(4), ',') : Words{option});
  std::erase(words, "-Xlinker");
  for (std::size_t at = 0; at < words.size(); ++at) {
    for (const std::string_view option : file_options) {
      if (!words[at].starts_with(option))
        continue;
      const std::string rest = words[at].substr(option.size());
      const Path file =
          rest.empty() && at + 1 < words.size() ? words[at + 1] : rest.substr(rest.starts_with('=') ? 1 : 0);
      if (std::error_code ignored;
          fs::is_regular_file(file, ignored) && files.insert(file).second && option == "@")
        add_files_named_by_options(split_words(read_file(file)), files);
    }
  }
}

std::vector<Path> sources_read(const Invocation& call, const Program& program, const Executable* executable) {
  std::vector<Path> files;
  files.reserve(program.module.files.size());
  for (const SourceFile* file : program.module.files)
    files.emplace_back(file->path());
  files.insert(files.end(), call.c_files.begin(), call.c_files.end());
  files.insert(files.end(), call.cxx_files.begin(), call.cxx_files.end());
  std::error_code ignored;
  for (const std::string& header : program.headers) {
    if (fs::exists(header, ignored))
      files.emplace_back(header);
  }
  if (executable)
    files.insert(files.end(), executable->headers.begin(), executable->headers.end());
  return files;
}

} // namespace

std::vector<Path> files_read(const Invocation& call, const Program& program, const Executable* executable) {
  std::vector<Path> files = sources_read(call, program, executable);
  for (const std::optional<Path>& file : {call.plan.profile, call.flags_file}) {
    if (file)
      files.push_back(*file);
  }
  if (executable) {
    for (const std::string& word : call.link_words) {
      if (!word.starts_with('-'))
        files.emplace_back(word);
    }
    files.insert(files.end(), executable->libraries.begin(), executable->libraries.end());
    std::set<Path> named;
    for (const Words& options : {c_compiler(), cxx_compiler(), call.link_words})
      add_files_named_by_options(options, named);
    files.insert(files.end(), named.begin(), named.end());
  }
  std::set<Path> seen;
  std::erase_if(files, [&](const Path& file) { return !seen.insert(file.lexically_normal()).second; });
  return files;
}

std::set<Path> paths_to_watch(const Invocation& call, const Program& program, const Executable& executable) {
  const std::vector<Path> files = files_read(call, program, &executable);
  std::set<Path> watched(files.begin(), files.end());
  watch_source_rivals(call, sources_read(call, program, &executable), watched);
  watch_library_rivals(call, executable.libraries, watched);
  return watched;
}

void require_not_an_input(const Path& output, const std::vector<Path>& inputs) {
  std::error_code ignored;
  if (!fs::is_regular_file(output, ignored))
    return;
  for (const Path& input : inputs) {
    if (fs::equivalent(output, input, ignored))
      throw WrongCall(fmt::format("writing '{}' would overwrite the input '{}'; name another output",
                                  output.string(), input.string()));
  }
}

} // namespace skc
