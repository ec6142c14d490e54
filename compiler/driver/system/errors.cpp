#include "driver/system/errors.h"

#include <cstdio>
#include <cstdlib>
#include <unistd.h>

namespace skc {

int exit_status_of(int (*command)(int, char**), int argc, char** argv) {
  try {
    return command(argc, argv);
  } catch (const WrongCall& error) {
    std::fprintf(stderr, "skc: error: %s\nRun 'skc --help' for the commands and options.\n", error.what());
    return status_wrong_call;
  } catch (const ToolError& error) {
    const Diagnostic diagnostic{error.id, Severity::error, {}, error.what(), {}};
    std::fputs(render(diagnostic, stderr_has_colour()).c_str(), stderr);
  } catch (const std::bad_alloc&) {
    std::fputs("skc: error: out of memory\n", stderr);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "skc: error: %s\n", error.what());
  }
  return status_error;
}

bool stderr_has_colour() {
  const char* terminal = std::getenv("TERM");
  const char* refusal = std::getenv("NO_COLOR");
  return isatty(STDERR_FILENO) && terminal && std::string_view(terminal) != "dumb" && !(refusal && *refusal);
}

} // namespace skc
