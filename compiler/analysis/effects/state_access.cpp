#include "analysis/effects/state_access.h"

namespace skc::analysis {
namespace {

/// Null unless the object is a `state` variable or one of its arrays.
StateAccess* state_access_of(MemoryModel& model, ObjectId id) {
  const Object& object = model.objects[id];
  return object.kind == Object::Kind::state && object.owner
             ? &model.stages[*object.owner].state[object.declared.offset]
             : nullptr;
}

bool is_in_item(const Activation* activation) {
  while (activation && !activation->is_section)
    activation = activation->caller;
  return activation && activation->call.function.starts_with("skc_item_");
}

/// A number from a param may name a file, but no memory.
bool reaches_changing_memory(const MemoryModel& model, Pointer pointer) {
  return pointer.offset != Pointer::descriptor &&
         model.objects[pointer.object].kind != Object::Kind::constant;
}

void note_shared_state(MemoryModel& model) {
  for (ObjectId holder = 0; holder < model.objects.size(); ++holder) {
    if (!model.kept_holders[holder] && !model.global_holders[holder])
      continue;
    StateAccess* const outer = state_access_of(model, holder);
    for (const Pointer pointer : model.graph.contents(holder)) {
      const Object& held = model.objects[pointer.object];
      StateAccess* const inner = state_access_of(model, pointer.object);
      if (!reaches_changing_memory(model, pointer) || (inner == outer && held.is_elements))
        continue;
      for (StateAccess* access : {inner, outer})
        if (access)
          access->is_shared = true;
    }
  }
  // The model has one object for all of a variable's arrays of one type, so only this shows `s.a = s.b`.
  for (const Assignment& assignment : model.assignments)
    for (const Pointer target : model.graph.pointers(assignment.addresses))
      if (StateAccess* access =
              assignment.activation->is_start ? state_access_of(model, target.object) : nullptr)
        for (const Pointer value : model.graph.pointers(assignment.values))
          access->is_shared |= reaches_changing_memory(model, value);
}

} // namespace

void note_state_access(MemoryModel& model) {
  for (const Access& access : model.accesses) {
    if (access.kind == Access::Kind::read || !is_in_item(access.activation))
      continue;
    const std::vector<Call> calls = access.activation->calls();
    for (const Pointer pointer : model.graph.pointers(access.addresses)) {
      const std::optional<ObjectId> holder = model.kept_holders[pointer.object];
      if (StateAccess* state = holder ? state_access_of(model, *holder) : nullptr;
          state && !state->item_write)
        state->item_write = calls.empty() ? access.place : calls.front().location;
    }
  }
  note_shared_state(model);
}

} // namespace skc::analysis
