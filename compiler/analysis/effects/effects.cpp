// From what the C does to memory, to what each stage does to things that others can reach.
#include "analysis/effects/effects.h"

#include "analysis/effects/array_lifetimes.h"
#include "analysis/effects/brackets.h"
#include "analysis/effects/input_writes.h"
#include "analysis/effects/libc.h"
#include "analysis/effects/memory_model.h"
#include "analysis/effects/promises.h"
#include "analysis/effects/state_access.h"

#include <algorithm>
#include <fmt/format.h>

namespace skc::analysis {
namespace {

using enum Object::Kind;

class EffectFinder {
public:
  explicit EffectFinder(MemoryModel& model) : model_(model), facts_(model.objects.size()) {
    for_each_access([&](const Access& access, ObjectId object) { note_use(access, object); });
  }

  Effects effects() {
    effects_.stages = std::move(model_.stages);
    effects_.libc_functions = std::move(model_.libc_functions);
    effects_.sets_jumps_only_before_stream = model_.sets_jump_before_stream && !model_.sets_jump_in_stream;
    effects_.real_sizes = std::move(model_.real_sizes);
    for_each_access([&](const Access& access, ObjectId object) {
      if (model_.global_holders[object] || is_lent(object))
        record(access, object);
    });
    for (ObjectId object = 0; object < facts_.size(); ++object)
      if (!model_.global_holders[object] && is_lent(object))
        record_lender(object);
    return std::move(effects_);
  }

private:
  struct Facts {
    bool is_written_in_stream = false;
    /// By a stage after the one that holds it.
    bool is_borrowed = false;
    bool is_given_away = false;
    std::optional<std::size_t> resource;
  };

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
    const std::optional<ObjectId> holder = model_.kept_holders[object];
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
          model_.objects[is_named ? id
                                  : model_.global_holders[id].value_or(model_.kept_holders[id].value_or(id))];
      facts.resource = effects_.resources.size();
      effects_.resources.push_back({.name = is_named ? object.name
                                            : holder.name.empty()
                                                ? "a body's temporary memory"
                                                : fmt::format("what {} refers to", holder.name),
                                    .declared = holder.declared,
                                    .variable = holder.variable,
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
    resource.warns |= writes && access.warns && model_.objects[object].warns &&
                      (access.activation->owner || resource.is_per_thread);
    if (!access.activation->owner) {
      resource.is_written_by_init |= writes;
      effects_.init_reads_stdin |= resource.name == standard_input;
      return;
    }
    effects_.bypasses_stdio |=
        resource.is_stdout && (access.by_descriptor || bypasses_byte_stream(access.callee));
    const std::optional<ObjectId> holder = model_.global_holders[object];
    if (holder && model_.objects[*holder].is_promised)
      return;
    if (holder && access.activation->is_promised) {
      resource.is_written_under_promise |= writes;
      return;
    }
    Effect* effect = new_effect(*access.activation->owner, index, writes);
    if (!effect)
      return;
    std::string action = fmt::format("{} {}", writes ? "writes" : "reads", resource.name);
    if (resource.name == standard_input)
      action = "reads stdin";
    else if (writes && !resource.is_stdout && !access.callee.empty())
      action = fmt::format("calls '{}', which {} {}", access.callee,
                           model_.objects[object].kind == library ? "changes" : "may change", resource.name);
    *effect = {index, writes, std::move(action), access.activation->calls(), access.place, access.callee};
  }

  void record_lender(ObjectId object) {
    const std::size_t index = resource_of(object);
    Resource& resource = effects_.resources[index];
    resource.warns |= model_.objects[object].warns;
    const std::size_t lender = *lender_of(object);
    new_effect(lender, index, true);
    effects_.stages[lender].effects[effect_index_.at({lender, index})] = {.resource = index,
                                                                          .writes = true,
                                                                          .action = "sends a pointer to " +
                                                                                    resource.name,
                                                                          .place = resource.declared};
  }

  MemoryModel& model_;
  std::vector<Facts> facts_;
  Effects effects_;
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> effect_index_;
};

} // namespace

Effects find_effects(std::span<const std::unique_ptr<ParsedUnit>> units, const Program& program,
                     const Variants& variants, Diagnostics& diagnostics) {
  const std::unique_ptr<MemoryModel> built =
      build_memory_model(units, program, variants, Promises(units, diagnostics));
  MemoryModel& model = *built;
  model.find_holders();
  check_array_lifetimes(model, diagnostics);
  check_shared_memory(model, program, diagnostics);
  note_state_access(model);
  note_input_writes(model, program);
  return EffectFinder(model).effects();
}

} // namespace skc::analysis
