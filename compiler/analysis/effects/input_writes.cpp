#include "analysis/effects/input_writes.h"

#include <algorithm>

namespace skc::analysis {

void note_input_writes(MemoryModel& model, const Program& program) {
  for (const Access& access : model.accesses) {
    if (access.kind == Access::Kind::read)
      continue;
    for (const Pointer pointer : model.graph.pointers(access.addresses)) {
      const Object& object = model.objects[pointer.object];
      if (object.kind != Object::Kind::port || !object.is_elements || !object.owner)
        continue;
      StageEffects& stage = model.stages[*object.owner];
      stage.changes_input_arrays |=
          std::ranges::none_of(definition_of(program, stage.stages.front()).ports, [&](const Port& port) {
            return !port.is_input && port.location.offset == object.declared.offset;
          });
    }
  }
}

} // namespace skc::analysis
