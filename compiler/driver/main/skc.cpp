// bin/skc. Loading Clang and LLVM takes ten times as long as starting a cached program, so this does all that
// needs neither and leaves the rest to lib/skc/skc-compiler.
#include "driver/launcher/run_cache.h"
#include "driver/system/errors.h"

#include <fmt/core.h>

#include <cstdlib>
#include <system_error>
#include <unistd.h>

namespace skc {
namespace {

int launch(int argc, char** argv) {
  const Invocation call = parse_command_line(Words(argv + 1, argv + argc));
  if (call.command == Command::help || call.command == Command::version) {
    write_whole("-", call.command == Command::help ? std::string(help_text())
                                                   : fmt::format("skc {}\n", version()));
    return 0;
  }
  // For the program that it may start.
  if (call.quiet)
    setenv("SKC_QUIET", "1", 1);
  const Installation installation(1);
  require_installed(installation.compiler());
  if (call.command == Command::run)
    CacheEntry(call, installation).run_if_current();
  execv(installation.compiler().c_str(), argv);
  throw std::system_error(errno, std::generic_category(), "cannot run " + installation.compiler().string());
}

} // namespace
} // namespace skc

int main(int argc, char** argv) {
  return skc::exit_status_of(skc::launch, argc, argv);
}
