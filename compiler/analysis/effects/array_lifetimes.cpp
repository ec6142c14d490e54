#include "analysis/effects/array_lifetimes.h"

#include <algorithm>
#include <fmt/format.h>

namespace skc::analysis {
namespace {

class LifetimeChecker {
  using enum Object::Kind;

public:
  LifetimeChecker(MemoryModel& model, Diagnostics& diagnostics) : model_(model), diagnostics_(diagnostics) {}

  void run() {
    find_hidden_arrays();
    for (const Access& access : model_.accesses)
      check_not_freed(access);
    for (const Assignment& assignment : model_.assignments) {
      check_port_memory(assignment);
      if (!assignment.activation->is_start)
        assignment.is_array ? check_own_array(assignment) : check_own_pointer(assignment);
    }
  }

private:
  static bool is_own_array(const Object& object) { return object.kind == stack && object.is_elements; }

  /// Copies that may run at once can use a global only as scratch, so the promise covers what they leave
  /// there.
  bool is_threadsafe(const Assignment& assignment) const {
    const std::optional<std::size_t> owner = assignment.activation->owner;
    const auto is_promised = [&](Pointer target) {
      const std::optional<ObjectId> holder = model_.global_holders[target.object];
      return holder && model_.objects[*holder].is_promised;
    };
    return owner && (model_.stages[*owner].is_threadsafe || assignment.activation->is_promised ||
                     std::ranges::all_of(model_.graph.pointers(assignment.addresses), is_promised));
  }

  void find_hidden_arrays() {
    const auto is_untraced = [](const Object& object) {
      return object.kind == global || object.kind == heap || object.kind == library;
    };
    bool hides_all = false;
    for (ObjectId holder = 0; holder < model_.objects.size(); ++holder) {
      if (!is_untraced(model_.objects[holder]))
        continue;
      for (const Pointer pointer : model_.graph.contents(holder)) {
        const Object& held = model_.objects[pointer.object];
        // Any stage may be the one that grows an array in a global.
        hides_all |= held.is_elements && is_untraced(held);
        if (held.is_elements && held.owner)
          model_.stages[*held.owner].hides_arrays = true;
      }
    }
    for (StageEffects& stage : model_.stages)
      stage.hides_arrays |= hides_all;
  }

  void check_not_freed(const Access& access) {
    if ((access.callee == "free" || access.callee == "realloc") &&
        holds_only(access.addresses, [](const Object& held) { return held.is_elements; }))
      report(DiagnosticId::array_freed, access,
             fmt::format("this gives an array's memory to {}, but the runtime owns it; {}", access.callee,
                         access.callee == "free" ? "leave the call out" : "use skc_resize"));
  }

  void check_port_memory(const Assignment& assignment) {
    if (!assignment.names_port &&
        !holds_only(assignment.values, [](const Object& held) { return held.kind == port; }))
      return;
    const Object* target = lasting_holder(assignment);
    // What `local` holds is scratch by promise, and a helper may use a static pointer within one call.
    if (!target || (!assignment.names_port && (target->kind == local || model_.has_merged_calls)))
      return;
    const bool is_sure = assignment.is_array || assignment.activation->is_section;
    if (is_threadsafe(assignment) && (!is_sure || (target->kind != state && target->kind != local)))
      return;
    const bool is_of_later_copy =
        holds_only(assignment.values, [](const Object& held) { return held.name.ends_with("'skc_later'"); });
    report(is_sure ? DiagnosticId::port_escapes : DiagnosticId::port_may_escape, assignment,
           fmt::format("this keeps {} memory in {}, but that memory lasts only until the body returns; {}",
                       is_of_later_copy ? "the later copy's" : "a port's", target->name,
                       way_to_copy(assignment)));
  }

  void check_own_pointer(const Assignment& assignment) {
    const Object* target = holds_only(assignment.values, is_own_array) ? lasting_holder(assignment) : nullptr;
    if (target && target->kind != local && !model_.has_merged_calls && !is_threadsafe(assignment))
      report(DiagnosticId::port_may_escape, assignment,
             fmt::format(
                 "this keeps a body's own array in {}, but that memory lasts only until the body returns; {}",
                 target->name, way_to_copy(assignment)));
  }

  void check_own_array(const Assignment& assignment) {
    StageEffects& stage = model_.stages[*assignment.activation->owner];
    for (const Pointer place : model_.graph.pointers(assignment.addresses)) {
      const Object& target = model_.objects[place.object];
      const bool is_global = model_.global_holders[place.object].has_value();
      if ((!is_global && !model_.kept_holders[place.object]) || (target.kind == stack && !target.is_elements))
        continue;
      // Where state has tables, the runtime lets what skc_copy fills last anyway.
      if (std::ranges::none_of(model_.graph.pointers(assignment.values), [&](Pointer value) {
            const Object& held = model_.objects[value.object];
            return is_own_array(held) && (held.is_grown || is_global);
          }))
        continue;
      const bool is_variable = (target.kind == state || target.kind == local) && !target.is_elements;
      (is_variable ? stage.assigns_own_array_to_variable : stage.assigns_own_array_elsewhere) = true;
      if (!is_variable && stage.hides_arrays)
        report(DiagnosticId::lasting_arrays, assignment,
               "this keeps a body's own array, so every such array of this stage takes memory for the whole "
               "run; " +
                   way_to_copy(assignment));
    }
  }

  static std::string way_to_copy(const Assignment& assignment) {
    return assignment.is_member  ? "copy each array in the struct with skc_copy(to.member, from.member)"
           : assignment.is_array ? "copy it with skc_copy(to, from)"
                                 : "copy it with skc_copy(to, from) or strdup";
  }

  template <class AccessOrAssignment>
  void report(DiagnosticId id, const AccessOrAssignment& act, std::string message) {
    if (!reported_.emplace(act.place.file, act.place.offset).second)
      return;
    Diagnostic& diagnostic = diagnostics_.report(id, act.place, std::move(message));
    for (const Call& call : act.activation->calls())
      diagnostic.note(call.location, fmt::format("'{}' is called here", call.function));
  }

  /// Constants aside.
  bool holds_only(Node values, bool (*is_wanted)(const Object&)) const {
    bool has_any = false;
    for (const Pointer pointer : model_.graph.pointers(values)) {
      const Object& object = model_.objects[pointer.object];
      if (object.kind != constant && !is_wanted(object))
        return false;
      has_any |= object.kind != constant;
    }
    return has_any;
  }

  /// The variable that keeps what is assigned, if every place that it may go to outlives the body.
  const Object* lasting_holder(const Assignment& assignment) const {
    std::optional<ObjectId> holder;
    for (const Pointer target : model_.graph.pointers(assignment.addresses)) {
      const Object::Kind kind = model_.objects[target.object].kind;
      holder = model_.global_holders[target.object] ? model_.global_holders[target.object]
                                                    : model_.kept_holders[target.object];
      if (!holder || kind == stack || kind == port || (kind == heap && is_later_replaced(target)))
        return nullptr;
    }
    return holder ? &model_.objects[*holder] : nullptr;
  }

  /// A new table entry may borrow its key for the look-up, and get a copy before it is kept.
  bool is_later_replaced(Pointer place) const {
    const auto is_place = [&](Pointer other) {
      return other == place || other == Pointer{place.object, Pointer::anywhere};
    };
    return std::ranges::any_of(model_.assignments, [&](const Assignment& other) {
      return std::ranges::any_of(model_.graph.pointers(other.addresses), is_place) &&
             std::ranges::any_of(model_.graph.pointers(other.values),
                                 [&](Pointer value) { return model_.objects[value.object].kind == heap; });
    });
  }

  MemoryModel& model_;
  Diagnostics& diagnostics_;
  std::set<std::pair<const SourceFile*, std::size_t>> reported_;
};

} // namespace

void check_array_lifetimes(MemoryModel& model, Diagnostics& diagnostics) {
  LifetimeChecker(model, diagnostics).run();
}

} // namespace skc::analysis
