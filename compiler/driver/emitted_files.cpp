#include "driver/emitted_files.h"

#include "diagnostics/c_string.h"
#include "driver/system/errors.h"
#include "driver/toolchain.h"

#include <fmt/core.h>

#include <map>

namespace skc {
namespace {

namespace fs = std::filesystem;

Path portable_path(const Path& file, const Invocation& call, const Installation& installation) {
  const auto seen_from = [&](const Path& folder) {
    return fs::absolute(file).lexically_normal().lexically_relative(fs::absolute(folder).lexically_normal());
  };
  const Path in_stdlib = seen_from(installation.stdlib());
  return *in_stdlib.begin() != ".." ? "stdlib" / in_stdlib : seen_from(folder_of(call.program));
}

/// `new_names` maps one quoted path to another.
std::string with_renamed_line_marks(std::string_view text,
                                    const std::map<std::string_view, std::string>& new_names) {
  std::string result;
  while (!text.empty()) {
    const std::string_view line = text.substr(0, text.find('\n'));
    const std::size_t quote = line.starts_with("#line ") ? line.find('"') : std::string_view::npos;
    const auto found = quote == std::string_view::npos ? new_names.end() : new_names.find(line.substr(quote));
    if (found == new_names.end())
      result.append(line);
    else
      result.append(line.substr(0, quote)).append(found->second);
    result += '\n';
    text.remove_prefix(std::min(line.size() + 1, text.size()));
  }
  return result;
}

/// The libraries are known only once the program is parsed, after a build system has fixed its link line. A
/// linker script can stand on that line for them.
std::string linker_script(const Module& module) {
  std::string text =
      "/* The libraries that the program names with `link`. Give this file to the linker. */\n";
  for (const std::string& library : module.libraries)
    text += fmt::format("INPUT(-l{})\n", library);
  return text + "INPUT(-lm)\n";
}

void require_no_hidden_header(const Invocation& call, const Program& program) {
  for (const std::string& header : program.headers) {
    if (Path(header).filename() == call.name + ".h" && !header.starts_with("/usr/"))
      throw WrongCall(
          fmt::format("the generated header would hide '{}', which the program includes; give the "
                      "library another name (--name, or the CMake target's)",
                      header));
  }
}

} // namespace

std::vector<GeneratedFile> emitted_files(const Invocation& call, const Installation& installation,
                                         const Translation& translation) {
  const Module& module = translation.program.module;
  std::vector<GeneratedFile> files = translation.sources;
  if (call.library)
    require_no_hidden_header(call, translation.program);
  if (call.for_build) {
    files.push_back({call.name + ".cflags", to_shell_text(stage_flags(call, translation.program)) + '\n'});
    files.push_back({call.name + ".ld", linker_script(module)});
    return files;
  }
  std::deque<std::string> old_names;
  std::map<std::string_view, std::string> new_names;
  for (const SourceFile* file : module.files)
    new_names[old_names.emplace_back(c_string(file->path()))] =
        c_string(portable_path(file->path(), call, installation).string());
  for (GeneratedFile& file : files)
    file.text = with_renamed_line_marks(file.text, new_names);
  return files;
}

} // namespace skc
