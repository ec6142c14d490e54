#include "backend/bracket_view.h"

#include "backend/copies.h"

#include <fmt/core.h>

#include <algorithm>

namespace skc {
namespace {

/// Whether it sends one item for each that it takes, and no other.
bool sends_one_for_one(const Program& program, const Part& part) {
  if (const auto* bracket = part.bracket())
    return bracket->kind != BracketKind::loop || std::ranges::all_of(bracket->body, [&](const Part& inner) {
             return sends_one_for_one(program, inner);
           });
  const CheckedDefinition& checked = checked_definition_of(program, part.stages.first);
  return !checked.drops && !checked.stops && !checked.item_emits &&
         is_stateless(program.stages[part.stages.first].parallelism);
}

} // namespace

std::vector<const Part*> bracket_parts_of(std::span<const Part> parts) {
  std::vector<const Part*> found;
  for (const Part& part : parts) {
    if (const auto* bracket = part.bracket()) {
      found.push_back(&part);
      std::ranges::copy(bracket_parts_of(bracket->body), std::back_inserter(found));
    }
  }
  return found;
}

BracketView::BracketView(const Program& whole, const Kernel& its_kernel, const Part& its_part)
    : program(whole), kernel(its_kernel), part(its_part), bracket(std::get<Part::Bracket>(its_part.kind)) {
  const std::vector<const Part*> all = bracket_parts_of(kernel.parts);
  number = static_cast<std::size_t>(std::ranges::find(all, &part) - all.begin());
}

bool BracketView::has_index() const {
  return program.module.brackets[bracket.opens].has_index();
}

bool BracketView::may_stop() const {
  return std::ranges::any_of(bracket.body, [&](const Part& inner) {
    return inner.bracket() == nullptr && checked_definition_of(program, inner.stages.first).stops;
  });
}

std::vector<CheckedBracket::Output> BracketView::results() const {
  std::vector<CheckedBracket::Output> made = outputs();
  std::erase_if(made, [](const CheckedBracket::Output& output) {
    return output.how == CheckedBracket::Output::How::shared;
  });
  return made;
}

bool BracketView::results_hold_arrays() const {
  const StageView sender = last();
  return std::ranges::any_of(results(), [&](const CheckedBracket::Output& result) {
    const Type& type = sender.outputs[result.from].type;
    return (result.how == CheckedBracket::Output::How::joined ? program.types[type.element] : type)
        .has_sequences;
  });
}

bool BracketView::merges() const {
  if (!bracket.shares_elements || bracket.parallel_parts == bracket.body.size())
    return false;
  const Part& next = bracket.body[bracket.parallel_parts];
  return next.bracket() == nullptr &&
         std::holds_alternative<Merged>(program.stages[next.stages.first].parallelism) &&
         !body(bracket.parallel_parts).has_window();
}

std::size_t BracketView::shared_parts() const {
  return bracket.shares_elements ? bracket.parallel_parts + (merges() ? 1 : 0) : 0;
}

bool BracketView::has_waiting_items() const {
  const std::size_t shared = shared_parts();
  return shared != 0 && (shared < bracket.body.size() || is_reduce()) &&
         (!merges() || body(shared - 1).checked.item_sends);
}

Place BracketView::place() const {
  if (is_loop())
    return Place::round;
  const auto is_gathered = [](const CheckedBracket::Output& result) {
    return result.how == CheckedBracket::Output::How::gathered;
  };
  if (std::ranges::all_of(results(), is_gathered) && !is_reduce() && !results_hold_arrays() &&
      std::ranges::all_of(bracket.body, [&](const Part& inner) { return sends_one_for_one(program, inner); }))
    return Place::result;
  // A stop would leave the loop before the copy is put back.
  if (bracket.parallel_parts == bracket.body.size() || may_stop())
    return Place::none;
  const StageView stage = body(bracket.parallel_parts);
  return !stage.is_bracket() && stage.has_one_inner_copy() && may_borrow_copy(stage) ? Place::state
                                                                                     : Place::none;
}

std::size_t BracketView::parts_with_place() const {
  const Place kind = place();
  return kind == Place::none ? 0 : kind == Place::state ? bracket.parallel_parts + 1 : bracket.body.size();
}

bool BracketView::fills_columns_around() const {
  const StageView self = as_stage();
  if (bracket.kind != BracketKind::map || self.around == nullptr || !self.is_last_in_chain() ||
      results_hold_arrays())
    return false;
  const std::vector<CheckedBracket::Output> joined = BracketView(program, kernel, *self.around).results();
  return joined.size() == results().size() &&
         std::ranges::all_of(joined, [&](const CheckedBracket::Output& result) {
           return result.how == CheckedBracket::Output::How::joined &&
                  outputs()[result.from].how != CheckedBracket::Output::How::shared;
         });
}

std::optional<StageRange> BracketView::lane_stages() const {
  if (bracket.lane_parts == 0)
    return std::nullopt;
  return StageRange{part.stages.first, bracket.body[bracket.lane_parts - 1].stages.last};
}

/// Each waiting item would bring its own copy of a shared array back.
bool BracketView::elements_travel() const {
  return bracket.elements_travel &&
         (!has_waiting_items() ||
          std::ranges::none_of(body(shared_parts() - 1).outputs, [](const PortView& output) {
            return output.is_shared && output.type.has_sequences;
          }));
}

double BracketView::bounded_seconds() const {
  double seconds = 0;
  for (const Part& inner : bracket.body) {
    const CheckedStage& stage = program.stages[inner.stages.first];
    if (inner.bracket() != nullptr || !stage.estimate_is_bounded || stage.estimated_wait_seconds > 0 ||
        definition_of(program, inner.stages.first).cost)
      return 0;
    seconds += stage.estimated_seconds;
  }
  return seconds;
}

std::string BracketView::name(std::size_t written) const {
  const auto& as_written = program.module.brackets[written];
  const Location& place = as_written.location;
  return fmt::format("the {} at {}:{}:{}", name_of(as_written.kind),
                     std::filesystem::path(place.file->path()).filename().string(), place.line(),
                     place.column());
}

} // namespace skc
