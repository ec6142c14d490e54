// From what the C does to memory, to what each stage does to things that others can reach.
#include "analysis/effects.h"

#include "analysis/libc.h"
#include "analysis/memory_model.h"

#include <algorithm>
#include <fmt/format.h>

namespace skc::analysis {
namespace {

using enum Object::Kind;

std::vector<Call> calls_to(const Activation* activation) {
  std::vector<Call> calls;
  for (; activation && activation->caller && !activation->is_section; activation = activation->caller)
    calls.push_back(activation->call);
  std::ranges::reverse(calls);
  return calls;
}

class EffectFinder {
public:
  explicit EffectFinder(MemoryModel& model) : model_(model), facts_(model.objects.size()) {
    mark_reachable({global, library}, &Facts::global_holder);
    mark_reachable({state, local}, &Facts::kept_holder);
    for_each_access([&](const Access& access, ObjectId object) { note_use(access, object); });
  }

  Effects effects() {
    effects_.stages = std::move(model_.stages);
    for_each_access([&](const Access& access, ObjectId object) {
      if (facts_[object].global_holder || is_lent(object))
        record(access, object);
    });
    for (ObjectId object = 0; object < facts_.size(); ++object)
      if (!facts_[object].global_holder && is_lent(object))
        record_lender(object);
    effects_.has_traceable_arrays = !model_.lends_to_libraries && !hides_arrays();
    return std::move(effects_);
  }

  void report_escapes(Diagnostics& diagnostics) const {
    std::set<std::pair<const SourceFile*, std::size_t>> reported;
    for (const Assignment& assignment : model_.assignments) {
      if (holds_only(assignment.values,
                     [](const Object& object) { return object.kind == stack && object.is_elements; }) &&
          reported.emplace(assignment.place.file, assignment.place.offset).second)
        report_kept_temporary(assignment, diagnostics);
      if (!assignment.names_port &&
          !holds_only(assignment.values, [](const Object& object) { return object.kind == port; }))
        continue;
      const std::optional<ObjectId> holder = lasting_holder(assignment);
      if (!holder)
        continue;
      const Object& target = model_.objects[*holder];
      // What `local` holds is scratch by promise, and a helper may use a static pointer within one call.
      if (!assignment.names_port && (target.kind == local || model_.has_merged_calls))
        continue;
      if (!reported.emplace(assignment.place.file, assignment.place.offset).second)
        continue;
      const bool is_sure = assignment.is_array || assignment.activation->is_section;
      Diagnostic& diagnostic = diagnostics.report(
          is_sure ? DiagnosticId::port_escapes : DiagnosticId::port_may_escape, assignment.place,
          fmt::format("this keeps a port's memory in {}, but that memory lasts only until the body returns; "
                      "copy it with {}",
                      target.name,
                      assignment.is_array ? "skc_copy(to, from)" : "skc_copy(to, from) or strdup"));
      for (const Call& call : calls_to(assignment.activation))
        diagnostic.note(call.location, fmt::format("'{}' is called here", call.function));
    }
  }

private:
  struct Facts {
    /// A variable from which the object can be reached.
    std::optional<ObjectId> global_holder;
    std::optional<ObjectId> kept_holder;
    bool is_written_in_stream = false;
    /// By a stage after the one that holds it.
    bool is_borrowed = false;
    bool is_given_away = false;
    std::optional<std::size_t> resource;
  };

  void mark_reachable(std::initializer_list<Object::Kind> kinds, std::optional<ObjectId> Facts::* holder) {
    std::vector<ObjectId> reached;
    for (ObjectId object = 0; object < facts_.size(); ++object) {
      if (std::ranges::find(kinds, model_.objects[object].kind) != kinds.end()) {
        facts_[object].*holder = object;
        reached.push_back(object);
      }
    }
    for (std::size_t next = 0; next < reached.size(); ++next) {
      for (const Pointer pointer : model_.graph.contents(reached[next])) {
        if (!(facts_[pointer.object].*holder)) {
          facts_[pointer.object].*holder = facts_[reached[next]].*holder;
          reached.push_back(pointer.object);
        }
      }
    }
  }

  template <typename Visit>
  void for_each_access(Visit visit) const {
    for (const Access& access : model_.accesses) {
      for (const Pointer pointer : model_.graph.pointers(access.addresses)) {
        const Object& object = model_.objects[pointer.object];
        if ((pointer.offset == Pointer::descriptor) == access.by_descriptor && object.kind != constant &&
            object.kind != function && object.name != standard_error)
          visit(access, pointer.object);
      }
    }
  }

  /// The stage whose memory this stays, even when a pointer to it goes down the stream.
  std::optional<std::size_t> lender_of(ObjectId object) const {
    if (model_.objects[object].kind != heap)
      return model_.objects[object].owner;
    const std::optional<ObjectId> holder = facts_[object].kept_holder;
    return holder ? model_.objects[*holder].owner : std::nullopt;
  }

  void note_use(const Access& access, ObjectId object) {
    Facts& facts = facts_[object];
    const std::optional<std::size_t> user = access.activation->owner;
    const std::optional<std::size_t> lender = lender_of(object);
    const bool is_borrower = user && lender && *user > *lender;
    facts.is_borrowed |= is_borrower;
    facts.is_given_away |= is_borrower && access.kind == Access::Kind::free;
    facts.is_written_in_stream |= user && access.kind != Access::Kind::read && !access.activation->is_start;
  }

  bool is_lent(ObjectId object) const {
    const Facts& facts = facts_[object];
    const Object::Kind kind = model_.objects[object].kind;
    if (kind == stack || kind == port)
      return facts.is_borrowed;
    return facts.is_borrowed && facts.is_written_in_stream && !(kind == heap && facts.is_given_away);
  }

  std::size_t resource_of(ObjectId id) {
    Facts& facts = facts_[id];
    if (!facts.resource) {
      const Object& object = model_.objects[id];
      const bool is_named = object.kind != heap && !object.name.empty();
      const Object& holder =
          model_.objects[is_named ? id : facts.global_holder.value_or(facts.kept_holder.value_or(id))];
      facts.resource = effects_.resources.size();
      effects_.resources.push_back({.name = is_named ? object.name
                                            : holder.name.empty()
                                                ? "a body's temporary memory"
                                                : fmt::format("what {} refers to", holder.name),
                                    .declared = holder.declared,
                                    .is_stdout = object.name == standard_output,
                                    .is_per_thread = object.is_per_thread});
    }
    return *facts.resource;
  }

  /// The stage's effect on the resource, unless it has one that says as much.
  Effect* new_effect(std::size_t stage, std::size_t resource, bool writes) {
    std::vector<Effect>& effects = effects_.stages[stage].effects;
    const auto [entry, is_new] = effect_index_.try_emplace({stage, resource}, effects.size());
    if (is_new)
      effects.emplace_back();
    Effect& effect = effects[entry->second];
    return is_new || (writes && !effect.writes) ? &effect : nullptr;
  }

  void record(const Access& access, ObjectId object) {
    const std::size_t index = resource_of(object);
    Resource& resource = effects_.resources[index];
    const bool writes = access.kind != Access::Kind::read;
    if (!access.activation->owner) {
      resource.is_written_by_init |= writes;
      effects_.init_reads_stdin |= resource.name == standard_input;
      return;
    }
    effects_.bypasses_stdio |=
        resource.is_stdout && (access.by_descriptor || bypasses_byte_stream(access.callee));
    Effect* effect = new_effect(*access.activation->owner, index, writes);
    if (!effect)
      return;
    std::string action = fmt::format("{} {}", writes ? "writes" : "reads", resource.name);
    if (resource.name == standard_input)
      action = "reads stdin";
    else if (writes && !resource.is_stdout && !access.callee.empty())
      action = fmt::format("calls '{}', which {} {}", access.callee,
                           model_.objects[object].kind == library ? "changes" : "may change", resource.name);
    *effect = {index, writes, std::move(action), calls_to(access.activation), access.place, access.callee};
  }

  void record_lender(ObjectId object) {
    const std::size_t index = resource_of(object);
    const Resource& resource = effects_.resources[index];
    const std::size_t lender = *lender_of(object);
    new_effect(lender, index, true);
    effects_.stages[lender].effects[effect_index_.at({lender, index})] = {.resource = index,
                                                                          .writes = true,
                                                                          .action = "sends a pointer to " +
                                                                                    resource.name,
                                                                          .place = resource.declared};
  }

  /// Whether a global or `malloc`ed memory may point to an array's elements.
  bool hides_arrays() const {
    for (ObjectId object = 0; object < facts_.size(); ++object)
      if (const Object::Kind kind = model_.objects[object].kind;
          kind == global || kind == heap || kind == library)
        for (const Pointer pointer : model_.graph.contents(object))
          if (model_.objects[pointer.object].is_elements)
            return true;
    return false;
  }

  /// Constants aside.
  template <typename Predicate>
  bool holds_only(Node values, Predicate is_wanted) const {
    bool has_any = false;
    for (const Pointer pointer : model_.graph.pointers(values)) {
      const Object& object = model_.objects[pointer.object];
      if (object.kind != constant && !is_wanted(object))
        return false;
      has_any |= object.kind != constant;
    }
    return has_any;
  }

  /// The runtime moves an array that is assigned to `state`, but it does not see globals or raw pointers.
  void report_kept_temporary(const Assignment& assignment, Diagnostics& diagnostics) const {
    const std::optional<ObjectId> holder = lasting_holder(assignment);
    if (!holder || assignment.activation->is_start || model_.has_merged_calls)
      return;
    const Object& target = model_.objects[*holder];
    if (target.kind == global || (target.kind == state && !assignment.is_array))
      diagnostics.report(
          DiagnosticId::port_may_escape, assignment.place,
          fmt::format("this keeps a body's own array in {}, but that memory lasts only until the "
                      "body returns; copy it there with skc_copy(to, from)",
                      target.name));
  }

  /// The variable that keeps what is assigned, if every place that it may go to outlives the body.
  std::optional<ObjectId> lasting_holder(const Assignment& assignment) const {
    std::optional<ObjectId> holder;
    for (const Pointer target : model_.graph.pointers(assignment.addresses)) {
      const Object::Kind kind = model_.objects[target.object].kind;
      const Facts& facts = facts_[target.object];
      holder = facts.global_holder ? facts.global_holder : facts.kept_holder;
      if (!holder || kind == stack || kind == port || (kind == heap && is_later_replaced(target)))
        return std::nullopt;
    }
    return holder;
  }

  /// A new table entry may borrow its key for the look-up, and get a copy before it is kept.
  bool is_later_replaced(Pointer place) const {
    return std::ranges::any_of(model_.assignments, [&](const Assignment& other) {
      return model_.graph.pointers(other.addresses).contains(place) &&
             std::ranges::any_of(model_.graph.pointers(other.values),
                                 [&](Pointer value) { return model_.objects[value.object].kind == heap; });
    });
  }

  MemoryModel& model_;
  std::vector<Facts> facts_;
  Effects effects_;
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> effect_index_;
};

} // namespace

Effects find_effects(std::span<const std::unique_ptr<ParsedUnit>> units, const Program& program,
                     const Variants& variants, Diagnostics& diagnostics) {
  MemoryModel model;
  build_memory_model(units, program, variants, model);
  EffectFinder finder(model);
  finder.report_escapes(diagnostics);
  return finder.effects();
}

} // namespace skc::analysis
