// lib/skc/skc-compiler, which bin/skc becomes when there is something to compile.
#include "driver/commands.h"
#include "driver/system/errors.h"

int main(int argc, char** argv) {
  return skc::exit_status_of(
      [](int count, char** words) {
        return skc::carry_out(skc::parse_command_line(skc::Words(words + 1, words + count)),
                              skc::Installation(2));
      },
      argc, argv);
}
