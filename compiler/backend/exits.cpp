#include "backend/exits.h"

#include "backend/text.h"
#include "generated/skc_backend_files.h"

#include <algorithm>

namespace skc {
namespace {

struct StandIn {
  std::string_view name;
  /// After the status.
  std::string_view parameters;
  std::string_view body;
};

constexpr std::string_view warn_and_exit = "skc_vwarn(skc_format, skc_list); skc_exit(skc_status);";
constexpr std::string_view warnx_and_exit = "skc_vwarnx(skc_format, skc_list); skc_exit(skc_status);";

constexpr StandIn stand_ins[] = {
    {"exit", "", "skc_exit(skc_status);"},
    {"err", ", const char* skc_format, ...", warn_and_exit},
    {"errx", ", const char* skc_format, ...", warnx_and_exit},
    {"verr", ", const char* skc_format, __builtin_va_list skc_list", warn_and_exit},
    {"verrx", ", const char* skc_format, __builtin_va_list skc_list", warnx_and_exit},
    {"error", ", int skc_number, const char* skc_format, ...",
     "skc_error_at(skc_status, skc_number, 0, 0, skc_format, skc_list);"},
    {"error_at_line",
     ", int skc_number, const char* skc_file, unsigned skc_line, const char* skc_format, ...",
     "skc_error_at(skc_status, skc_number, skc_file, skc_line, skc_format, skc_list);"},
};

} // namespace

std::string exit_stand_ins(const Program& program, const BackendOptions& options) {
  std::string text;
  for (const auto& [name, parameters, body] : stand_ins) {
    // Code that skc cannot see may call `exit`, but its `error` may be a function of its own.
    const bool is_called =
        program.libc_functions.contains(std::string(name)) || (name == "exit" && !options.library);
    if (!is_called || std::ranges::count(program.external_definitions, name) > 0)
      continue;
    text +=
        fill(embedded::exits_c_in, "stand-in",
             {{"linkage", options.library ? "static __attribute__((used))" : "__attribute__((weak))"},
              {"name", name},
              {"parameters", parameters},
              {"body", parameters.ends_with("...") ? fill(embedded::exits_c_in, "variadic", {{"body", body}})
                                                   : std::string(body)}});
  }
  return fill(embedded::exits_c_in, "all", {{"stand-ins", text}});
}

} // namespace skc
