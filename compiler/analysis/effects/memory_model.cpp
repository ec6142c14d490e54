#include "analysis/effects/memory_model.h"

#include <algorithm>

namespace skc::analysis {
namespace {

Holders holders_among(const MemoryModel& model, std::initializer_list<Object::Kind> kinds) {
  const std::vector<Object>& objects = model.objects;
  Holders found(objects.size());
  std::vector<ObjectId> reached;
  std::size_t next = 0;
  for (const bool is_promised : {false, true}) {
    for (ObjectId object = 0; object < objects.size(); ++object) {
      if (std::ranges::count(kinds, objects[object].kind) > 0 && objects[object].is_promised == is_promised) {
        found[object] = object;
        reached.push_back(object);
      }
    }
    for (; next < reached.size(); ++next) {
      for (const Pointer pointer : model.graph.contents(reached[next])) {
        if (!found[pointer.object] && !objects[pointer.object].is_promised) {
          found[pointer.object] = found[reached[next]];
          reached.push_back(pointer.object);
        }
      }
    }
  }
  return found;
}

} // namespace

std::vector<Call> Activation::calls() const {
  std::vector<Call> chain;
  for (const Activation* inner = this; inner->caller && !inner->is_section; inner = inner->caller)
    chain.push_back(inner->call);
  std::ranges::reverse(chain);
  return chain;
}

void MemoryModel::find_holders() {
  using enum Object::Kind;
  global_holders = holders_among(*this, {global, library});
  kept_holders = holders_among(*this, {state, local});
}

} // namespace skc::analysis
