// The conditions under which copies of a stage, each freshly started, can be merged with no `@merge`.
#include "analysis/state/found_merges.h"

#include "analysis/clang/conditions.h"
#include "analysis/clang/references.h"
#include "analysis/clang/syntax_tree.h"
#include "analysis/clang/unit_text.h"
#include "analysis/state/counting_body.h"
#include "analysis/state/keys.h"

#include <fmt/format.h>

namespace skc::analysis {
namespace {

class MergeFinder {
public:
  MergeFinder(std::span<const std::unique_ptr<ParsedUnit>> units, const Program& program,
              const StageEffects& effects)
      : unit_(*units.front()), program_(program), effects_(effects), callees_(units), footprints_(callees_),
        index_(program.module.stages[effects.stages.front()].definition),
        definition_(program.module.definitions[index_]), checked_(program.definitions[index_]),
        item_(*section(Section::item)) {}

  /// `changing` are the resources that some stage writes.
  MergeFinding find(const std::set<std::size_t>& changing) {
    try {
      check_declarations();
      for (const Effect& effect : effects_.effects)
        if (changing.contains(effect.resource))
          return obstacle_at(
              effect.calls.empty() ? effect.place : effect.calls.front().location,
              fmt::format("it {}{}", effect.action, effect.writes ? "" : ", which another stage writes"));
      return examine_item();
    } catch (const NoMerge& obstacle) {
      return obstacle_of(obstacle);
    }
  }

private:
  const clang::FunctionDecl* section(Section which) const {
    return unit_.function(function_name(which, index_));
  }

  MergeObstacle obstacle_at(Location place, std::string reason) const {
    return {place.file ? place : definition_.location, std::move(reason)};
  }

  MergeObstacle obstacle_of(const NoMerge& thrown) const {
    MergeObstacle obstacle =
        obstacle_at(thrown.place.isValid() ? unit_.location_of(thrown.place) : Location(), thrown.reason);
    obstacle.rounding = thrown.rounding;
    return obstacle;
  }

  StateAccess access_of(std::size_t variable) const {
    const auto found = effects_.state.find(definition_.state[variable].location.offset);
    return found == effects_.state.end() ? StateAccess() : found->second;
  }

  void check_declarations() const {
    if (definition_.window && definition_.window->gap && checked_.reads_window_before_end)
      throw NoMerge{{}, "it reads skc_window before @end, and a part of a session does not know its start"};
    if (const char* reason = definition_.is_source() ? "it is a source"
                             : definition_.is_sink() ? "it is a sink"
                             : checked_.start_emits  ? "it emits in @start"
                             : checked_.closes       ? "it calls skc_close()"
                             : checked_.stops        ? "it calls skc_stop()"
                                                     : nullptr)
      throw NoMerge{{}, reason};
  }

  MergeFinding examine_item() {
    const std::vector<const clang::VarDecl*> frame = frame_of(item_);
    const auto state_end = frame.end() - std::ssize(definition_.locals);
    const std::vector state(state_end - std::ssize(definition_.state), state_end);
    StateUses uses = find_state_uses(*body_of(item_), state, unit_.context(), footprints_);
    const std::vector locals(state_end, frame.end());
    if (!uses.rounded_sum)
      return examine_uses(uses, locals);
    // An skc_sum is the way out only if nothing else stands in the way.
    MergeFinding rest;
    try {
      rest = examine_uses(uses, locals);
    } catch (const NoMerge& obstacle) {
      rest = obstacle_of(obstacle);
    }
    auto* const obstacle = std::get_if<MergeObstacle>(&rest);
    if (obstacle == nullptr)
      return obstacle_of(*uses.rounded_sum);
    obstacle->rounding = MergeObstacle::Rounding::other;
    return rest;
  }

  MergeFinding examine_uses(StateUses& uses, const std::vector<const clang::VarDecl*>& locals) {
    // Such state can only be there to keep the stage serial.
    if (!definition_.state.empty() && uses.accumulated.empty() && uses.reads.empty() && uses.others.empty())
      throw NoMerge{{}, "@item does not use the state"};

    FoundMerge merge{accumulators_of(uses)};
    const auto accumulates_in = [&](std::size_t variable) {
      return std::ranges::count(merge.accumulators, variable, &Accumulator::variable) != 0;
    };
    for (const StateUses::Other& use : uses.others)
      if (accumulates_in(use.variable))
        throw NoMerge{use.place,
                      fmt::format("it uses '{}' in a way that may change it or let a pointer to it out",
                                  name_of(use.variable))};
    for (std::size_t v = 0; v < definition_.state.size(); ++v) {
      const StateAccess access = access_of(v);
      if (accumulates_in(v) && access.is_shared)
        return obstacle_at(definition_.state[v].location,
                           fmt::format("'{}' may share memory with something else", name_of(v)));
      if (!accumulates_in(v) && access.item_write)
        return obstacle_at(*access.item_write,
                           fmt::format("it changes '{}' other than by accumulating", name_of(v)));
    }
    check_calls(merge);
    check_locals(locals);

    std::erase_if(uses.reads, [&](const StateUses::Read& read) {
      return llvm::none_of(merge.accumulators, [&](const Accumulator& each) {
        return read.place.overlaps({each.variable, each.path});
      });
    });
    const auto used = std::ranges::find_if(uses.accumulated, &StateUses::Accumulated::is_value_used);
    merge.is_scan = !uses.reads.empty() || used != uses.accumulated.end();
    if (merge.is_scan && (!definition_.key.empty() || definition_.window))
      throw NoMerge{(uses.reads.empty() ? used->statement : uses.reads.front().expression)->getBeginLoc(),
                    definition_.window ? "it reads what it has accumulated for the window"
                                       : "it reads what it has accumulated for the key"};
    merge.may_fail =
        llvm::any_of(std::array{Section::setup, Section::start, Section::item}, [&](Section which) {
          return section(which) && callees_.may_end_run(section(which)->getBody());
        });
    if (merge.is_scan)
      merge.counting_body = counting_body(unit_, item_, definition_, uses, callees_);
    return merge;
  }

  const std::string& name_of(std::size_t variable) const { return definition_.state[variable].name; }

  /// Places that overlap become one accumulator, lest an element be merged twice.
  std::vector<Accumulator> accumulators_of(const StateUses& uses) const {
    std::vector<Accumulator> found;
    for (const StateUses::Accumulated& use : uses.accumulated) {
      StatePlace place = use.place;
      const auto overlaps = [&](const Accumulator& other) {
        return place.overlaps({other.variable, other.path});
      };
      for (auto other = llvm::find_if(found, overlaps); other != found.end();
           other = llvm::find_if(found, overlaps)) {
        if (other->operation != use.accumulation.operation ||
            other->compares_unsigned != use.accumulation.compares_unsigned)
          throw NoMerge{use.statement->getBeginLoc(),
                        fmt::format("it accumulates in '{}' in two different ways", name_of(place.variable))};
        for (const auto& [mine, theirs] : llvm::zip(place.path, other->path))
          if (mine.index != theirs.index)
            mine.index.reset();
        found.erase(other);
      }
      TypeId type = checked_.kept[place.variable].type;
      for (const PathStep& step : place.path)
        type = step.member.empty() ? program_.types[type].element
                                   : find_field(program_, type, step.member)->type;
      found.push_back(
          {place.variable, place.path, use.accumulation.operation, type, use.accumulation.compares_unsigned});
    }
    return found;
  }

  void check_calls(const FoundMerge& merge) const {
    if (const auto use = callees_.find_worse_than(CallKind::varies, body_of(item_)))
      throw NoMerge{use->place, fmt::format("it {}, which may have an effect", use->action)};
    if (!effects_.unseen_functions.empty())
      throw NoMerge{
          {}, fmt::format("it calls '{}', whose code skc cannot see", *effects_.unseen_functions.begin())};
    const bool has_sums = std::ranges::count(merge.accumulators, Accumulator::Operation::exact_sum,
                                             &Accumulator::operation) != 0;
    for (const clang::FunctionDecl* start : {section(Section::setup), section(Section::start)}) {
      if (!start)
        continue;
      if (const auto use = callees_.find_worse_than(CallKind::exits, start->getBody()))
        throw NoMerge{use->place,
                      fmt::format("it {} when it starts, which each copy would do again", use->action)};
      if (const auto use = has_sums ? callees_.find_sum_change(start->getBody()) : std::nullopt)
        throw NoMerge{use->place,
                      fmt::format("it {} when it starts, which each copy would do again", use->action)};
    }
  }

  /// On a serial stage a `local` acts as state does, and programs may lean on that.
  void check_locals(const std::vector<const clang::VarDecl*>& locals) {
    const auto mention_in = [&](Section which, const clang::VarDecl* local) -> const clang::Expr* {
      const clang::FunctionDecl* function = section(which);
      for (const clang::DeclRefExpr* name : references_in(function ? body_of(*function) : nullptr))
        if (name->getDecl()->getName() == local->getName())
          return name;
      return nullptr;
    };
    for (const auto& [index, local] : llvm::enumerate(locals)) {
      const Type& type = program_.types[checked_.kept[definition_.state.size() + index].type];
      const clang::Expr* use = mention_in(Section::item, local);
      const bool is_buffer = type.kind == Type::Kind::sequence || type.kind == Type::Kind::fixed_array;
      if (use && (!is_buffer || type.has_pointers || mention_in(Section::end, local)))
        throw NoMerge{use->getBeginLoc(),
                      fmt::format("the local '{}' may carry something from one item to the next",
                                  local->getNameAsString())};
    }
  }

  const ParsedUnit& unit_;
  const Program& program_;
  const StageEffects& effects_;
  Callees callees_;
  Footprints footprints_;
  std::size_t index_;
  const StageDefinition& definition_;
  const CheckedDefinition& checked_;
  const clang::FunctionDecl& item_;
};

} // namespace

void find_merges(std::span<const std::unique_ptr<ParsedUnit>> units, const Effects& effects,
                 Program& program) {
  std::set<std::size_t> changing;
  for (const StageEffects& analysed : effects.stages)
    for (const Effect& effect : analysed.effects)
      if (effect.writes)
        changing.insert(effect.resource);
  const bool is_c_certain = llvm::none_of(units, [](const auto& unit) { return depends_on_compiler(*unit); });
  for (const StageEffects& analysed : effects.stages) {
    const StageDefinition& definition = definition_of(program, analysed.stages.front());
    if (!definition.has_state() || definition.is_item_window || definition.merge)
      continue;
    const MergeFinding finding = MergeFinder(units, program, analysed).find(changing);
    for (const std::size_t index : analysed.stages) {
      CheckedStage& stage = program.stages[index];
      stage.merge = finding;
      if (std::holds_alternative<FoundMerge>(finding) && (stage.must_keep_order || !is_c_certain))
        stage.merge = MergeObstacle{definition.location,
                                    stage.must_keep_order ? "it is in a serial group"
                                                          : "an #if of the program depends on the compiler"};
    }
  }
}

} // namespace skc::analysis
