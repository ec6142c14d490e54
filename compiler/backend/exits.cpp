#include "backend/exits.h"

#include "backend/text.h"
#include "generated/skc_backend_files.h"

#include <algorithm>
#include <ranges>

namespace skc {
namespace {

struct StandIn {
  /// Separated by spaces.
  std::string_view names;
  std::string_view result;
  std::string_view parameters;
  /// `skc_name` holds the name.
  std::string_view body;
  /// The runtime calls libc's own, so this one serves the embedded C only.
  bool is_private = false;
};

constexpr std::string_view message = "int skc_status, const char* skc_format, ...";
constexpr std::string_view listed_message =
    "int skc_status, const char* skc_format, __builtin_va_list skc_list";
constexpr std::string_view warn_and_exit = "skc_vwarn(skc_format, skc_list); skc_exit(skc_status);";
constexpr std::string_view warnx_and_exit = "skc_vwarnx(skc_format, skc_list); skc_exit(skc_status);";

constexpr StandIn stand_ins[] = {
    {"exit", "void", "int skc_status", "skc_exit(skc_status);"},
    {"_exit _Exit", "void", "int skc_status", "skc_exit_at_once(skc_status);"},
    {"quick_exit", "void", "int skc_status", "skc_quick_exit(skc_status);", true},
    {"err", "void", message, warn_and_exit},
    {"errx", "void", message, warnx_and_exit},
    {"verr", "void", listed_message, warn_and_exit},
    {"verrx", "void", listed_message, warnx_and_exit},
    {"error", "void", "int skc_status, int skc_number, const char* skc_format, ...",
     "skc_error_at(skc_status, skc_number, 0, 0, skc_format, skc_list);"},
    {"error_at_line", "void",
     "int skc_status, int skc_number, const char* skc_file, unsigned skc_line, const char* skc_format, ...",
     "skc_error_at(skc_status, skc_number, skc_file, skc_line, skc_format, skc_list);"},
    {"execv execvp", "int", "const char* skc_path, char* const* skc_words",
     "return skc_exec(skc_name, skc_path, skc_words, 0);", true},
    {"execve execvpe", "int", "const char* skc_path, char* const* skc_words, char* const* skc_settings",
     "return skc_exec(skc_name, skc_path, skc_words, skc_settings);", true},
    {"execl execlp execle", "int", "const char* skc_path, const char* skc_format, ...",
     "return skc_exec_list(skc_name, skc_path, skc_format, skc_list);", true},
    {"daemon", "int", "int skc_folder, int skc_streams", "return skc_daemon(skc_folder, skc_streams);", true},
    {"longjmp _longjmp siglongjmp", "void", "void* skc_buffer, int skc_value",
     "skc_jump_back(skc_name, skc_buffer, skc_value);", true},
};

bool needs_stand_in(const std::string& name, const Program& program, const BackendOptions& options) {
  if (std::ranges::count(program.external_definitions, name) > 0 ||
      (name.ends_with("longjmp") && !program.sets_jumps_only_before_stream))
    return false;
  // Code that skc cannot see may call `exit`, but its `error` may be a function of its own.
  return program.libc_functions.contains(name) || (name == "exit" && !options.library);
}

} // namespace

std::string exit_stand_ins(const Program& program, const BackendOptions& options) {
  std::string text;
  for (const auto& [names, result, parameters, body, is_private] : stand_ins) {
    for (const auto word : std::views::split(names, ' ')) {
      const std::string name(word.begin(), word.end());
      if (!needs_stand_in(name, program, options))
        continue;
      text += fill(
          embedded::exits_c_in, "stand-in",
          {{"linkage",
            options.library || is_private ? "static __attribute__((used))" : "__attribute__((weak))"},
           {"result", result},
           {"name", name},
           {"parameters", parameters},
           {"body", parameters.ends_with("...") ? fill(embedded::exits_c_in, "variadic", {{"body", body}})
                                                : std::string(body)}});
    }
  }
  return fill(embedded::exits_c_in, "all", {{"stand-ins", text}});
}

} // namespace skc
