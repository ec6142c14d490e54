#include "analysis/types/ports.h"

#include <algorithm>
#include <fmt/format.h>
#include <set>

namespace skc::analysis {
namespace {

/// The input or the output of a stage or a bracket.
struct Side {
  /// Where it is used.
  Location use;
  const StageDefinition& definition;
  const Type& item;
  bool Port::* is_member;

  Location location_of(const Field& field) const {
    const auto port = std::ranges::find_if(
        definition.ports, [&](const Port& each) { return each.*is_member && each.name == field.name; });
    return port == definition.ports.end() ? definition.location : port->location;
  }
};

class PortChecker {
public:
  PortChecker(const Program& program, Diagnostics& diagnostics)
      : program_(program), diagnostics_(diagnostics) {}

  void check() {
    const std::vector<StageUse>& stages = program_.module.stages;
    if (stages.empty())
      return;
    std::set<std::pair<std::size_t, std::size_t>> checked;
    for (const Connection& connection : program_.module.connections)
      if (checked.emplace(connection.sender, connection.receiver).second)
        check_neighbours(connection);
    for (const BracketUse& bracket : program_.module.brackets)
      if (bracket.kind == BracketKind::loop)
        check_loop(bracket);
    for (const TeeUse& tee : program_.module.tees)
      check_tee(tee);
    if (const std::optional<Side> input = input_of(input_definition(program_), stages.front().location))
      refuse_pointers(*input, "input");
    if (const std::optional<Side> output = output_of(output_definition(program_), stages.back().location))
      refuse_pointers(*output, "output");
  }

private:
  std::optional<Side> side(std::size_t definition, Location use, std::optional<TypeId> item,
                           bool Port::* is_member) const {
    if (!item)
      return std::nullopt;
    return Side{use, program_.module.definitions[definition], program_.types[*item], is_member};
  }
  std::optional<Side> input_of(std::size_t definition, Location use) const {
    return side(definition, use, program_.definitions[definition].input, &Port::is_input);
  }
  std::optional<Side> output_of(std::size_t definition, Location use) const {
    return side(definition, use, program_.definitions[definition].output, &Port::is_output);
  }

  void check_tee(const TeeUse& tee) {
    const StageUse& writer = program_.module.stages[tee.stages.last];
    const auto refuse = [&](const std::string& message) {
      diagnostics_.report(DiagnosticId::bad_tee, tee.location, message);
    };
    if (tee.param && *tee.param < program_.param_types.size())
      if (const Type& type = program_.types[program_.param_types[*tee.param]];
          type.kind != Type::Kind::pointer)
        refuse(fmt::format("the param that names a tee's file must be a const char *, but '{}' is '{}'",
                           program_.module.params[*tee.param].name, type.spelling));
    for (const std::size_t definition : std::set{writer.definition, tee.written}) {
      const std::optional<TypeId> item = program_.definitions[definition].output;
      for (const Field& field : item ? program_.types[*item].fields : std::vector<Field>()) {
        std::set<TypeId> seen;
        if (const std::optional<std::string> path = path_to_pointer(field.type, seen))
          return refuse(
              fmt::format("'{}{}' holds a raw pointer, which a tee can neither copy nor write; use T[], such "
                          "as char[] for text",
                          field.name, *path));
        if (seen.clear(); definition == tee.written && holds_sum(field.type, seen))
          return refuse(
              fmt::format("'{}' holds an skc_sum, which a tee cannot write; use a double, such as its "
                          "skc_sum_value",
                          field.name));
      }
    }
  }

  /// What a round sends, the next takes.
  void check_loop(const BracketUse& loop) {
    const std::optional<Side> from = output_of(loop.body_output, loop.location);
    const std::optional<Side> to = input_of(loop.body_input, loop.location);
    if (from && to)
      compare(*from, *to, true);
  }

  std::string describe(const Field& field) const {
    return fmt::format("{} {}", program_.types[field.type].spelling, field.name);
  }

  std::string describe(const Side& ports) const {
    std::vector<std::string> fields;
    fields.reserve(ports.item.fields.size());
    for (const Field& field : ports.item.fields)
      fields.push_back(describe(field));
    return fmt::format("({})", fmt::join(fields, ", "));
  }

  void check_neighbours(const Connection& connection) {
    const StageDefinition& sender = program_.module.definitions[connection.sender];
    const StageDefinition& receiver = program_.module.definitions[connection.receiver];
    if (sender.is_sink()) {
      diagnostics_
          .report(DiagnosticId::port_mismatch, connection.location,
                  fmt::format("nothing reaches '{}': '{}' is a sink, so it must come last", receiver.name,
                              sender.name))
          .note(sender.location, fmt::format("'{}' has no out ports", sender.name));
    } else if (receiver.is_source()) {
      diagnostics_
          .report(DiagnosticId::port_mismatch, connection.location,
                  fmt::format("'{}' is a source, so it must come first, but it follows '{}'", receiver.name,
                              sender.name))
          .note(receiver.location, fmt::format("'{}' has no in ports", receiver.name));
    } else {
      const std::optional<Side> from = output_of(connection.sender, connection.location);
      const std::optional<Side> to = input_of(connection.receiver, connection.location);
      if (from && to)
        compare(*from, *to, false);
    }
  }

  void compare(const Side& from, const Side& to, bool closes_loop) {
    const std::vector<Field>& sent = from.item.fields;
    const std::vector<Field>& taken = to.item.fields;
    const auto refuse = [&](DiagnosticId id, std::size_t position, std::string_view cause) {
      const Field& out = sent[std::min(position, sent.size() - 1)];
      const Field& in = taken[std::min(position, taken.size() - 1)];
      diagnostics_
          .report(id, to.use,
                  fmt::format("{}'{}' sends {} but '{}' takes {}: {}",
                              closes_loop ? "a loop must send the types that it takes; " : "",
                              from.definition.name, describe(from), to.definition.name, describe(to), cause))
          .note(from.location_of(out),
                fmt::format("'{}' sends '{}' here", from.definition.name, describe(out)))
          .note(to.location_of(in), fmt::format("'{}' takes '{}' here", to.definition.name, describe(in)));
    };
    if (sent.empty() || taken.empty())
      return;
    if (sent.size() != taken.size())
      return refuse(DiagnosticId::port_mismatch, std::min(sent.size(), taken.size()),
                    "the number of ports differs");
    if (const std::optional<std::size_t> position = first_out_of_order(sent, taken); position && !closes_loop)
      return refuse(DiagnosticId::port_order, *position,
                    "ports connect by position, and the same names stand in another order");
    for (std::size_t p = 0; p < sent.size(); ++p) {
      if (!is_same_c_type(program_.types, sent[p].type, taken[p].type))
        return refuse(DiagnosticId::port_mismatch, p,
                      fmt::format("'{}' is not '{}', and ports do not convert",
                                  program_.types[sent[p].type].spelling,
                                  program_.types[taken[p].type].spelling));
      if (sent[p].offset != taken[p].offset || from.item.alignment != to.item.alignment)
        return refuse(DiagnosticId::port_mismatch, p, "their alignment differs");
    }
  }

  /// The first of two names that both sides have, but the other way round.
  static std::optional<std::size_t> first_out_of_order(const std::vector<Field>& sent,
                                                       const std::vector<Field>& taken) {
    std::optional<std::size_t> previous;
    auto previous_match = taken.begin();
    for (std::size_t p = 0; p < sent.size(); ++p) {
      const auto match = std::ranges::find(taken, sent[p].name, &Field::name);
      if (match == taken.end())
        continue;
      if (match < previous_match)
        return previous;
      previous = p;
      previous_match = match;
    }
    return std::nullopt;
  }

  /// The way from a value of `id` to a pointer in it, such as `.next`.
  std::optional<std::string> path_to_pointer(TypeId id, std::set<TypeId>& seen) const {
    const Type& type = program_.types[id];
    if (!type.has_pointers || !seen.insert(id).second)
      return std::nullopt;
    if (type.kind == Type::Kind::pointer || type.kind == Type::Kind::opaque)
      return "";
    if (type.kind != Type::Kind::structure) {
      const std::optional<std::string> rest = path_to_pointer(type.element, seen);
      return rest ? std::optional("[]" + *rest) : std::nullopt;
    }
    for (const Field& field : type.fields)
      if (const std::optional<std::string> rest = path_to_pointer(field.type, seen))
        return (field.name.empty() ? "" : "." + field.name) + *rest;
    return std::nullopt;
  }

  bool holds_sum(TypeId id, std::set<TypeId>& seen) const {
    const Type& type = program_.types[id];
    if (!type.has_sequences || !seen.insert(id).second)
      return false;
    if (type.kind == Type::Kind::sequence || type.kind == Type::Kind::fixed_array)
      return holds_sum(type.element, seen);
    return type.spelling == "struct skc_sum" ||
           std::ranges::any_of(type.fields, [&](const Field& field) { return holds_sum(field.type, seen); });
  }

  void refuse_pointers(const Side& ports, std::string_view which) {
    for (const Field& field : ports.item.fields) {
      // One value has many representations, and which it has depends on the order of its terms.
      if (std::set<TypeId> seen; holds_sum(field.type, seen))
        diagnostics_.report(DiagnosticId::unusable_type, ports.location_of(field),
                            fmt::format("'{}' holds an skc_sum, which cannot be part of the program's {}; "
                                        "use a double, such as its skc_sum_value",
                                        field.name, which));
      std::set<TypeId> seen;
      if (const std::optional<std::string> path = path_to_pointer(field.type, seen))
        diagnostics_
            .report(DiagnosticId::pointer_at_boundary, ports.location_of(field),
                    fmt::format("'{}{}' holds a raw pointer, which cannot be part of the program's {}; "
                                "use T[], such as char[] for text",
                                field.name, *path, which))
            .note(ports.use, fmt::format("the {} of '{}' is the program's", which, ports.definition.name));
    }
  }

  const Program& program_;
  Diagnostics& diagnostics_;
};

} // namespace

void check_ports(const Program& program, Diagnostics& diagnostics) {
  PortChecker(program, diagnostics).check();
}

} // namespace skc::analysis
