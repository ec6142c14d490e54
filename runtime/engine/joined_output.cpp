#include "engine/joined_output.h"

#include "engine/stage_call.h"

#include <skc/unpack.h>

bool p3l_cuts_are_unseen() {
  const skc::rt::StageCall* const call = skc::rt::StageCall::current();
  return skc::rt::output_is_joined && call != nullptr && call->run.stage + 1 == call->program.stage_count;
}
