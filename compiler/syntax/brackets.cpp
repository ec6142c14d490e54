#include "syntax/brackets.h"

#include "skeleton/forms.h"
#include "syntax/item_windows.h"
#include "syntax/limits.h"
#include "syntax/tees.h"

#include <algorithm>
#include <fmt/core.h>
#include <set>
#include <utility>

namespace skc::syntax {
namespace {

/// What a stage, a bracket or a run of them takes and sends, by definitions.
struct Ends {
  std::size_t input = 0;
  std::size_t output = 0;
  Location location;
  /// How many of its first outputs are the index and the shared ports of the bracket around it.
  std::size_t passed_ports = 0;
};

/// As a count of passed ports: all that the first stage of a `map[n]` or `reduce[n]` takes.
constexpr std::size_t all_ports = ~std::size_t{0};

class Connector {
public:
  Connector(Module& module, const Expansion& expansion, Errors& errors)
      : module_(module), written_(expansion.brackets), leaves_(expansion.leaves), errors_(errors) {
    module_.brackets.resize(written_.size());
    for (const BracketPlace& place : brackets_of(expansion.term))
      for (std::size_t stage = place.stages.first; stage <= place.stages.last; ++stage)
        ++module_.stages[stage].depth;
  }

  /// A tee's branch has the `sender` of the tee, if there is one.
  Ends follow(const Term& term, std::size_t passed, std::optional<std::size_t> sender = std::nullopt) {
    const std::vector<const Term*> units = units_of(term);
    auto first = std::ranges::find_if_not(units, [&](const Term* unit) { return is_untyped(*unit); });
    if (const auto tee = std::ranges::find_if(units, &Term::is<Term::Tee>);
        !sender && first == units.end() && tee != first)
      sender = define_sender(**tee, std::nullopt);
    std::optional<Ends> run;
    if (sender) {
      run = {*sender, *sender, {}};
      first = units.begin();
    }
    for (const Term* unit : std::span(first, units.end())) {
      if (run && is_window(*unit))
        define_window_after(module_, run->output, module_.stages[range_of(*unit).first]);
      const Ends ends = unit->is<Term::Tee>()
                            ? follow_tee(*unit, run ? std::optional(run->output) : std::nullopt)
                            : follow_unit(*unit, run                      ? run->passed_ports
                                                 : first == units.begin() ? passed
                                                                          : 0);
      run = run ? connect(*run, ends, range_of(*unit).first) : ends;
      latest_ = {ends.output, open_.size()};
    }
    // Windows and tees that nothing precedes here take their type from what follows.
    for (auto unit = first; unit != units.begin();) {
      const std::size_t stage = range_of(**--unit).first;
      if (run && (*unit)->is<Term::Tee>()) {
        run = connect(follow_tee(**unit, define_sender(**unit, run->input)), *run, stage + 1);
        continue;
      }
      if (run)
        define_window_for(run->input, module_.stages[stage]);
      else
        define_last_window(stage, static_cast<std::size_t>(unit - units.begin()));
      const Ends ends = follow_stage(stage, unit == units.begin() ? passed : 0);
      run = run ? connect(ends, *run, stage + 1) : ends;
    }
    return run.value_or(Ends{});
  }

private:
  struct Open {
    const BracketUse* bracket;
    /// The normal form may split it, to fuse its front with the `map` before it.
    bool may_split;
  };

  /// The inputs of a made-up definition lie `depth` arrays deep in those of the written stage `owner`.
  struct Borrowing {
    std::size_t owner;
    int depth;
  };

  bool is_window(const Term& unit) const {
    return unit.is<Term::Stage>() && leaves_[range_of(unit).first].use->is_item_window;
  }

  /// It has no ports of its own.
  bool is_untyped(const Term& unit) const {
    const auto [first, last] = range_of(unit);
    return !unit.is<Term::Bracket>() &&
           std::ranges::none_of(leaves_.subspan(first, last - first + 1), &Leaf::stage);
  }

  /// For a run that is all windows, of which `earlier` come before this one: the type is from outside.
  void define_last_window(std::size_t stage, std::size_t earlier) {
    StageUse& use = module_.stages[stage];
    if (latest_) {
      std::size_t sender = latest_->definition;
      for (std::size_t depth = latest_->depth; depth < use.depth; ++depth)
        sender = define_elements(sender, &Port::is_output);
      for (StageUse copy = use; earlier-- > 0; sender = copy.definition)
        define_window_after(module_, sender, copy);
      return define_window_after(module_, sender, use);
    }
    std::optional<std::size_t> receiver;
    if (stage + 1 < leaves_.size() && leaves_[stage + 1].stage) {
      receiver = module_.stages[stage + 1].definition;
      for (std::size_t depth = module_.stages[stage + 1].depth; depth < use.depth; ++depth)
        receiver = define_elements(*receiver, &Port::is_input);
    }
    if (receiver)
      return define_window_for(*receiver, use);
    if (earlier == 0)
      return define_window_before(module_, std::nullopt, use);
    StageUse copy = use;
    for (define_window_before(module_, std::nullopt, copy); --earlier > 0;)
      define_window_after(module_, copy.definition, copy);
    define_window_after(module_, copy.definition, use);
  }

  void define_window_for(std::size_t receiver, StageUse& use) {
    define_window_before(module_, receiver, use);
    const Borrowing borrowing = note_borrowing(use.definition, receiver, 1);
    if (int& deepest = deepest_window_[borrowing.owner]; borrowing.depth > deepest) {
      deepest = borrowing.depth;
      module_.definitions[borrowing.owner].window_with_defaults = use.definition;
    }
  }

  Borrowing note_borrowing(std::size_t definition, std::size_t from, int depth) {
    const auto known = borrowings_.find(from);
    const Borrowing before = known != borrowings_.end() ? known->second : Borrowing{from, 0};
    return borrowings_[definition] = {before.owner, before.depth + depth};
  }

  /// A definition with one element of each array that `outer` has on that side.
  std::size_t define_elements(std::size_t outer, bool Port::* side) {
    StageDefinition definition;
    definition.location = definition.item.location = module_.definitions[outer].location;
    definition.is_bracket = true;
    definition.ports = ports_of(outer, side);
    for (Port& port : definition.ports)
      port.declaration = fmt::format("__typeof__(*{}.data) {}", value_of(port, outer), port.name);
    note_borrowing(module_.definitions.size(), outer, 1);
    module_.definitions.push_back(std::move(definition));
    return module_.definitions.size() - 1;
  }

  Ends follow_unit(const Term& unit, std::size_t passed) {
    if (unit.is<Term::Bracket>())
      return follow_bracket(unit, passed);
    return follow_stage(range_of(unit).first, passed);
  }

  /// With no `sender`, it takes what its branch does.
  Ends follow_tee(const Term& term, std::optional<std::size_t> sender) {
    TeeUse& tee = tee_of(term);
    const bool has_branch = term.parts().size() > 1;
    if (sender)
      latest_ = {*sender, 0};
    const Ends branch = has_branch ? follow(term.parts().front(), 0, sender) : Ends{};
    const std::size_t writer = sender ? define_writer(module_, tee, sender, &Port::is_output)
                                      : define_writer(module_, tee, branch.input, &Port::is_input);
    note_borrowing(writer, sender.value_or(branch.input), 0);
    tee.written = has_branch ? branch.output : writer;
    return {writer, writer, tee.location};
  }

  /// For a tee that nothing precedes, and that holds no stage with ports of its own: a sender of what the
  /// `receiver` takes, or of lines.
  std::size_t define_sender(const Term& tee, std::optional<std::size_t> receiver) {
    const std::size_t sender = define_writer(module_, tee_of(tee), receiver, &Port::is_input);
    module_.definitions[sender].is_bracket = true;
    if (receiver)
      note_borrowing(sender, *receiver, 0);
    return sender;
  }

  TeeUse& tee_of(const Term& term) {
    return *std::ranges::find(module_.tees, range_of(term), &TeeUse::stages);
  }

  Ends follow_stage(std::size_t stage, std::size_t passed) {
    StageUse& use = module_.stages[stage];
    StageDefinition& definition = module_.definitions[use.definition];
    use.passed_ports = std::min(passed, ports_of(use.definition, &Port::is_input).size());
    use.takes_index =
        !open_.empty() && open_.back().bracket->has_index() && open_.back().bracket->stages.first == stage;
    definition.takes_index |= use.takes_index;
    if (!open_.empty() && (definition.is_source() || definition.is_sink()))
      errors_
          .report(DiagnosticId::misplaced_in_bracket, use.location,
                  fmt::format("{} is a {}, which cannot stand inside '{}'; give it an {} port",
                              quote(definition.name), definition.is_source() ? "source" : "sink",
                              name_of(open_.back().bracket->kind), definition.is_source() ? "in" : "out"))
          .note(definition.location, "it is defined here");
    return {use.definition, use.definition, use.location};
  }

  Ends follow_bracket(const Term& term, std::size_t passed) {
    const std::size_t index = next_++;
    const Expression& written = *written_[index];
    BracketUse bracket{written.bracket, range_of(term), open_.size(), written.location};
    if (!written.arguments.empty())
      bracket.clause = written.arguments.front();
    const bool is_over_arrays = !bracket.clause;
    const bool follows_map = map_ends_before_ == bracket.stages.first;
    open_.push_back(
        {&bracket, is_over_arrays && (follows_map || (!open_.empty() && open_.back().may_split))});
    const Ends body = follow(term.parts().front(), bracket.has_index() ? all_ports
                                                   : is_over_arrays    ? 0
                                                                       : passed);
    open_.pop_back();
    if (is_over_arrays && bracket.kind == BracketKind::map)
      map_ends_before_ = bracket.stages.last + 1;

    bracket.body_input = body.input;
    bracket.body_output = body.output;
    bracket.passed_ports = bracket.has_index() ? body.passed_ports : 0;
    define(bracket, index);
    const std::size_t inputs = ports_of(bracket.definition, &Port::is_input).size();
    return {bracket.definition, bracket.definition, bracket.location,
            bracket.has_index() ? std::min(passed, inputs) : 0};
  }

  Ends connect(const Ends& sender, const Ends& receiver, std::size_t stage) {
    module_.connections.push_back({sender.output, receiver.input, receiver.location});
    BracketUse point{.stages = {stage, stage - 1},
                     .location = receiver.location,
                     .body_input = receiver.input,
                     .body_output = sender.output,
                     .is_split_point = true};
    // `auto` may also split the innermost bracket behind a state.
    const bool follows_state = !open_.empty() && !open_.back().bracket->clause &&
                               module_.stages[stage - 1].depth == open_.size() &&
                               module_.definitions[module_.stages[stage - 1].definition].has_state();
    for (auto around = open_.rbegin();
         around != open_.rend() && (around->may_split || (follows_state && around == open_.rbegin()));
         ++around) {
      if (module_.brackets.size() - written_.size() > limits::stages)
        errors_.too_many_stages(receiver.location);
      point.depth = around->bracket->depth;
      point.location = around->bracket->location;
      module_.brackets.emplace_back();
      define(point, module_.brackets.size() - 1);
      point.body_input = point.body_output = point.definition;
    }
    return {sender.input, receiver.output, sender.location, receiver.passed_ports};
  }

  void define(BracketUse& bracket, std::size_t index) {
    StageDefinition definition;
    definition.name = label_of(bracket);
    definition.location = definition.item.location = bracket.location;
    definition.is_bracket = true;
    definition.ports = inputs_of(bracket);
    for (Port& port : outputs_of(bracket, definition.ports))
      definition.ports.push_back(std::move(port));
    bracket.definition = module_.definitions.size();
    note_borrowing(bracket.definition, bracket.body_input, bracket.clause ? 0 : -1);
    module_.definitions.push_back(std::move(definition));
    module_.stages[bracket.stages.first].opens[bracket.depth] = index;
    module_.stages[bracket.stages.last].closes[bracket.depth] = index;
    module_.brackets[index] = bracket;
  }

  std::string label_of(const BracketUse& bracket) const {
    return fmt::format("{}{}({}{})", name_of(bracket.kind), bracket.has_index() ? "[…]" : "",
                       module_.definitions[module_.stages[bracket.stages.first].definition].name,
                       bracket.stages.first == bracket.stages.last ? "" : " …");
  }

  /// Copies that have only that side, and no default.
  std::vector<Port> ports_of(std::size_t definition, bool Port::* side) const {
    std::vector<Port> ports;
    for (const Port& port : module_.definitions[definition].ports)
      if (port.*side) {
        Port& copy = ports.emplace_back(port);
        copy.is_input = copy.is_output = false;
        copy.*side = true;
        copy.initializer.reset();
      }
    return ports;
  }

  static std::string value_of(const Port& port, std::size_t definition) {
    return fmt::format("((struct skc_{}_{}*)0)->{}", port.is_input ? "in" : "out", definition, port.name);
  }

  /// With `joins`, a port that is an array already stays as it is.
  static void make_array(Port& port, std::size_t definition, bool joins) {
    const std::string type = "SKC_TYPE_OF(" + value_of(port, definition) + ")";
    port.declaration =
        fmt::format("SKC_ARRAY({}) {}", joins ? "SKC_ELEMENT_OR_SELF(" + type + ")" : type, port.name);
  }

  std::vector<Port> inputs_of(const BracketUse& bracket) {
    std::vector<Port> ports = ports_of(bracket.body_input, &Port::is_input);
    if (!bracket.clause)
      for (Port& port : ports)
        make_array(port, bracket.body_input, false);
    if (!bracket.has_index() || ports.empty())
      return ports;
    if (ports.size() == 1)
      errors_
          .report(DiagnosticId::bad_index, bracket.location,
                  fmt::format("'{}[n]' gives its first stage the index and then the ports of the outer item, "
                              "but {} takes only {}; add those ports, as in 'in(long i, long n)'",
                              name_of(bracket.kind), quote(module_.definitions[bracket.body_input].name),
                              quote(ports.front().name)))
          .note(ports.front().location, "this is the index");
    ports.erase(ports.begin());
    return ports;
  }

  std::vector<Port> outputs_of(const BracketUse& bracket, const std::vector<Port>& inputs) {
    std::vector<Port> results = ports_of(bracket.body_output, &Port::is_output);
    if (bracket.kind == BracketKind::map)
      for (Port& port : results)
        make_array(port, bracket.body_output, bracket.has_index());
    if (!bracket.has_index())
      return results;
    refuse_inout(bracket, inputs);
    std::vector<Port> ports = inputs;
    for (Port& port : ports)
      std::swap(port.is_input, port.is_output);
    for (const Port& result : std::span(results).subspan(std::min(bracket.passed_ports, results.size()))) {
      const auto shared = std::ranges::find(inputs, result.name, &Port::name);
      if (shared != inputs.end() && shared->location.offset != result.location.offset)
        errors_
            .report(DiagnosticId::shared_port, result.location,
                    fmt::format("'{}[n]' sends its shared ports and then its results, but both have a {}; "
                                "rename one",
                                name_of(bracket.kind), quote(result.name)))
            .note(shared->location, "the shared port is here")
            .note(bracket.location, "the bracket starts here");
      ports.push_back(result);
    }
    return ports;
  }

  void refuse_inout(const BracketUse& bracket, const std::vector<Port>& shared) {
    for (const Port& port : module_.definitions[module_.stages[bracket.stages.first].definition].ports)
      if (port.is_output && std::ranges::count(shared, port.name, &Port::name) != 0 &&
          refused_.emplace(port.location.file, port.location.offset).second)
        errors_
            .report(DiagnosticId::shared_port, port.location,
                    fmt::format("{} is shared by all indices, so it cannot be 'inout'; make it 'in', since "
                                "'{}[n]' sends it on by itself",
                                quote(port.name), name_of(bracket.kind)))
            .note(bracket.location, "the bracket starts here");
  }

  Module& module_;
  std::span<const Expression* const> written_;
  std::span<const Leaf> leaves_;
  Errors& errors_;
  struct Sender {
    std::size_t definition;
    std::size_t depth;
  };
  std::optional<Sender> latest_;
  std::map<std::size_t, Borrowing> borrowings_;
  /// By owner.
  std::map<std::size_t, int> deepest_window_;
  std::size_t next_ = 0;
  std::vector<Open> open_;
  /// The stage after the latest `map(E)`.
  std::optional<std::size_t> map_ends_before_;
  std::set<std::pair<const SourceFile*, std::size_t>> refused_;
};

} // namespace

void connect_stages(Module& module, const Expansion& expansion, Errors& errors) {
  const std::size_t errors_before = errors.count();
  const std::size_t definitions = module.definitions.size();
  for (TeeUse& tee : module.tees)
    resolve_file(module, tee, errors);
  Connector(module, expansion, errors).follow(expansion.term, 0);
  if (errors.count() == errors_before)
    return;
  module.definitions.resize(definitions);
  for (StageDefinition& definition : module.definitions)
    definition.window_with_defaults.reset();
  module.expression.reset();
  module.stages.clear();
  module.brackets.clear();
  module.tees.clear();
  module.connections.clear();
}

void allow_index_in_unused_stages(Module& module) {
  std::vector<bool> is_used(module.definitions.size());
  for (const StageUse& use : module.stages)
    is_used[use.definition] = true;
  for (std::size_t d = 0; d < is_used.size(); ++d)
    module.definitions[d].takes_index |= !is_used[d] && !module.definitions[d].is_bracket;
}

} // namespace skc::syntax
