// Random terms with brackets, and what the sequential run makes of them.
#pragma once

#include "random_programs.h"

namespace skc::testing {

/// A number, or an array.
struct Value {
  std::uint64_t number = 0;
  std::optional<std::vector<Value>> elements = {};

  std::uint64_t hash() const {
    std::uint64_t mixed = number + (elements ? 7 : 0);
    if (elements)
      for (const Value& element : *elements)
        mixed = mixed * 31 + element.hash();
    mixed = (mixed ^ (mixed >> 29)) * 0x9E3779B97F4A7C15;
    return mixed >> 20;
  }
};

enum class Behaviour { plain, drops, fails, hides_state, doubles, counts, totals, stops };

struct NestedProgram {
  Term term;
  std::vector<Behaviour> stages;
  Workload workload;
};

class NestedPrograms {
public:
  explicit NestedPrograms(RandomPrograms& random) : random_(random) {}

  NestedProgram make() && {
    program_.term = chain(0, false, false);
    program_.workload.note_brackets(program_.term);
    // All that hide state share it, and take their brackets into the group.
    const std::vector<const Term*> units = units_of(program_.term);
    std::optional<StageRange> group;
    for (std::size_t stage = 0; stage < program_.stages.size(); ++stage)
      if (const StageRange unit = range_of(unit_holding(units, stage));
          program_.stages[stage] == Behaviour::hides_state)
        group = StageRange{group.value_or(unit).first, unit.last};
    for (std::size_t stage = 0; group && stage <= group->last; ++stage)
      if (StageFacts& facts = program_.workload.stages[stage].facts; stage >= group->first) {
        facts.keeps_order = true;
        facts.parallelism = Serial{Serial::HasHiddenState{}};
      }
    if (group && group->first != group->last)
      program_.workload.serial_groups = {*group};
    return std::move(program_);
  }

private:
  Term chain(std::size_t depth, bool in_loop, bool reduces) {
    std::vector<Term> parts;
    for (std::size_t count = 1 + random_.below(depth == 0 ? 4 : 3); count > 0; --count)
      parts.push_back(depth < 3 && random_.below(4 + 4 * depth * depth) < 3 ? bracket(depth)
                                                                            : stage(pick(in_loop)));
    if (reduces && !random_.one_in(8))
      parts.push_back(stage(Behaviour::totals));
    return random_.one_in(2) ? pipeline_of(std::move(parts)) : composition_of(std::move(parts));
  }

  Term bracket(std::size_t depth) {
    const std::size_t kind = random_.below(12);
    if (kind == 0)
      return Term::bracket(BracketKind::loop, chain(depth + 1, true, false), "done");
    const bool reduces = kind < 4;
    return Term::bracket(reduces ? BracketKind::reduce : BracketKind::map, chain(depth + 1, false, reduces),
                         kind % 4 == 1 && random_.one_in(2) ? "n" : "");
  }

  Behaviour pick(bool in_loop) {
    const auto behaviour = static_cast<Behaviour>(random_.below(in_loop ? 4 : 8));
    const bool is_rare = behaviour == Behaviour::hides_state || behaviour == Behaviour::stops;
    return is_rare && !random_.one_in(4) ? (random_.one_in(2) ? Behaviour::plain : Behaviour::fails)
                                         : behaviour;
  }

  Term stage(Behaviour behaviour) {
    StageCost& cost = program_.workload.stages.emplace_back();
    cost.name = "S" + std::to_string(program_.stages.size());
    cost.t_seq = random_.log_uniform(0.05, 20);
    cost.t_in = cost.t_out = 1e-8;
    cost.facts.can_fail = behaviour == Behaviour::fails;
    cost.facts.may_stop = behaviour == Behaviour::stops;
    cost.facts.multiplies = behaviour == Behaviour::doubles;
    if (behaviour == Behaviour::counts || behaviour == Behaviour::totals)
      cost.facts.parallelism = Serial{Serial::HasState{}};
    program_.stages.push_back(behaviour);
    return Term::leaf(program_.stages.size() - 1);
  }

  RandomPrograms& random_;
  NestedProgram program_{a, {}, {}};
};

/// Takes each item through all the units of a stream before the next, as the sequential run does.
class Interpreter {
public:
  explicit Interpreter(std::span<const Behaviour> stages) : stages_(stages) {}

  /// For some short streams: the stage and the item of any failure, and a hash of what `term` sends.
  std::vector<std::uint64_t> run(const Term& term) && {
    std::vector<std::uint64_t> trace;
    for (std::uint64_t first = 0; first < 24; first += 2) {
      std::vector<Value> sent;
      try {
        run_stream(term, {{first}, {first + 1}}, sent);
      } catch (const Failure& failure) {
        trace.insert(trace.end(), {failure.stage, failure.item});
      }
      trace.push_back(Value{0, sent}.hash());
    }
    return trace;
  }

private:
  struct Failure {
    std::size_t stage;
    std::uint64_t item;
  };
  struct Stop {
    std::size_t unit;
  };
  struct Stream {
    std::vector<const Term*> units;
    std::vector<std::uint64_t> states;
    std::vector<Value>& sent;
  };

  void run_stream(const Term& term, const std::vector<Value>& items, std::vector<Value>& sent) {
    Stream stream{units_of(term), {}, sent};
    stream.states.resize(stream.units.size());
    std::size_t unit = 0;
    const auto until_stop = [&](auto work) {
      try {
        work();
      } catch (const Stop& stop) {
        unit = stop.unit;
      }
    };
    until_stop([&] {
      for (const Value& item : items)
        give(stream, 0, item);
    });
    for (; unit < stream.units.size(); ++unit)
      if (const auto* stage = stream.units[unit]->as<Term::Stage>();
          stage != nullptr && stages_[stage->index] == Behaviour::totals)
        until_stop([&] { give(stream, unit + 1, {stream.states[unit]}); });
  }

  void give(Stream& stream, std::size_t unit, const Value& item) {
    if (unit == stream.units.size())
      return stream.sent.push_back(item);
    const Term& term = *stream.units[unit];
    if (const auto* bracket = term.as<Term::Bracket>()) {
      for (const Value& result : run_bracket(*bracket, item))
        give(stream, unit + 1, result);
      return;
    }
    const std::size_t stage = range_of(term).first;
    const Behaviour behaviour = stages_[stage];
    std::uint64_t number = Value{item.hash() + stage}.hash();
    if (behaviour == Behaviour::fails && number % 4 == 0)
      throw Failure{stage, number};
    if (behaviour == Behaviour::stops && number % 5 == 0)
      throw Stop{unit};
    if (behaviour == Behaviour::hides_state)
      number += hidden_ = hidden_ * 3 + number;
    if (behaviour == Behaviour::counts || behaviour == Behaviour::totals)
      number = stream.states[unit] = stream.states[unit] * 3 + number;
    if (behaviour == Behaviour::doubles)
      give(stream, unit + 1, {number + 1});
    if (behaviour != Behaviour::totals && (behaviour != Behaviour::drops || number % 4 != 0))
      give(stream, unit + 1, {number});
  }

  std::vector<Value> run_bracket(const Term::Bracket& bracket, const Value& item) {
    std::vector<Value> sent;
    if (bracket.kind == BracketKind::loop) {
      sent = {item};
      for (std::uint64_t rounds = 1 + item.hash() % 3; rounds > 0 && !sent.empty(); --rounds)
        run_stream(*bracket.body, std::exchange(sent, {}), sent);
      return sent;
    }
    // A number stands for some array, so that any term is well typed.
    std::vector<Value> elements;
    elements.reserve(4);
    for (std::uint64_t index = 0; index < item.hash() % 5; ++index)
      elements.push_back({item.hash() + index});
    run_stream(*bracket.body, bracket.is_over_arrays() ? item.elements.value_or(elements) : elements, sent);
    if (bracket.kind == BracketKind::reduce && sent.size() != 1)
      throw Failure{range_of(*bracket.body).last, sent.size()};
    const Value result = bracket.kind == BracketKind::reduce ? sent.front() : Value{0, sent};
    return {bracket.is_over_arrays() ? result : Value{0, std::vector{item, result}}};
  }

  std::span<const Behaviour> stages_;
  std::uint64_t hidden_ = 0;
};

} // namespace skc::testing
