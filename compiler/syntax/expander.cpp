#include "syntax/expander.h"

#include "syntax/limits.h"

#include <algorithm>
#include <fmt/core.h>
#include <utility>

namespace skc::syntax {

using Kind = Expression::Kind;

void Expander::check(const Definition& definition, const ParsedFile& file) {
  if (std::holds_alternative<Expression>(definition.value))
    measure_named({&definition, &file}, definition.location, 0);
}

std::optional<Expansion> Expander::expand(const Expression& program, const ParsedFile& file) {
  if (!measure(program, file, 0, true).is_valid)
    return std::nullopt;
  Expansion expansion;
  expansion.term = build(program, file, expansion);
  return expansion;
}

const Expression* Expander::resolve_tee(const Expression& use, const ParsedFile& file) {
  if (use.tee_tokens.empty() || (names_ == Names::free ? !names_a_file(use) : scopes_.defines("tee", file)))
    return &use;
  const auto [entry, is_new] = tees_.try_emplace(&use);
  if (is_new)
    entry->second = parse_tee(use, errors_);
  return entry->second ? &*entry->second : nullptr;
}

Expander::Shape Expander::measure(const Expression& written, const ParsedFile& file, std::size_t depth,
                                  bool fills_bracket) {
  const Expression* const resolved = resolve_tee(written, file);
  if (!resolved)
    return {.is_valid = false};
  const Expression& expression = *resolved;
  if (depth > limits::nesting)
    errors_.too_deep(expression.location);
  const Shape shape = expression.kind == Kind::name ? measure_name(expression, file, depth, fills_bracket)
                                                    : measure_compound(expression, file, depth);
  if (depth + shape.depth > limits::nesting)
    errors_.too_deep(expression.location);
  if (shape.stages > limits::stages)
    errors_.too_many_stages(expression.location);
  if (shape.label_bytes > limits::source_bytes)
    errors_.limit(expression.location,
                  fmt::format("with its names expanded, this expression is past the limit of {} MiB",
                              limits::source_bytes >> 20));
  // A bare expression is only reported on, so it starts no threads.
  static_assert(limits::threads == 4'096);
  if (shape.threads > limits::threads && names_ == Names::defined)
    errors_.limit(
        expression.location,
        fmt::format("the widths written here ask for {} threads, past the limit of 4,096", shape.threads));
  return shape;
}

Expander::Shape Expander::measure_name(const Expression& use, const ParsedFile& file, std::size_t depth,
                                       bool fills_bracket) {
  const Shape stage{.stages = 1, .label_bytes = use.label.size()};
  if (names_ == Names::free || use.is_item_window)
    return stage;
  const Binding binding = scopes_.look_up(use, file);
  if (!binding.definition || std::holds_alternative<Faulty>(binding.definition->value) ||
      !check_arguments(use, *binding.definition))
    return {.is_valid = false};
  if (std::holds_alternative<StageDefinition>(binding.definition->value))
    return stage;
  const std::size_t levels = fills_bracket ? 0 : 1;
  Shape shape = measure_named(binding, use.location, depth + levels);
  shape.depth += levels;
  return shape;
}

Expander::Shape Expander::measure_named(const Binding& binding, Location use, std::size_t depth) {
  const auto [entry, is_new] = shapes_.try_emplace(binding.definition);
  std::optional<Shape>& shape = entry->second;
  if (is_new)
    shape = measure(std::get<Expression>(binding.definition->value), *binding.file, depth, false);
  if (!shape)
    errors_
        .report(DiagnosticId::recursive_name, use,
                quote(binding.definition->name) + " is defined in terms of itself; recursion is not allowed")
        .note(binding.definition->location, "its definition starts here");
  return shape.value_or(Shape{.is_valid = false});
}

Expander::Shape Expander::measure_compound(const Expression& compound, const ParsedFile& file,
                                           std::size_t depth) {
  const bool is_tee = compound.kind == Kind::tee;
  const bool is_bracket = compound.parts.size() == 1 || is_tee;
  const bool composes = compound.kind == Kind::composition || compound.kind == Kind::single;
  const std::size_t levels = is_bracket ? 1 : 0;
  Shape shape;
  for (const Expression& part : compound.parts) {
    const Shape inner = is_tee && &part == &compound.parts.back()
                            ? Shape{.stages = 1, .label_bytes = part.label.size()}
                            : measure(part, file, depth + levels, is_bracket);
    if (composes && inner.parallel_skeleton != nullptr) {
      errors_.report(DiagnosticId::composition_operand, part.location,
                     fmt::format("';' joins only stages and compositions, but {} is a {}; use '|' instead",
                                 part.kind == Kind::name ? quote(part.name) : "this",
                                 inner.parallel_skeleton));
      shape.is_valid = false;
    }
    shape.is_valid &= inner.is_valid;
    shape.parallel_skeleton = inner.parallel_skeleton;
    shape.stages += inner.stages;
    shape.depth = std::max(shape.depth, inner.depth + levels);
    shape.label_bytes += inner.label_bytes;
    shape.threads += inner.threads;
    shape.tee = shape.tee ? shape.tee : inner.tee;
  }
  if (compound.kind != Kind::group)
    shape.parallel_skeleton = compound.kind == Kind::farm       ? "farm"
                              : compound.kind == Kind::pipeline ? "pipeline"
                                                                : nullptr;
  if (is_tee)
    shape.tee = &compound;
  if (compound.kind == Kind::bracket) {
    shape.label_bytes += compound.label.size();
    // A farm inside takes no threads of its own.
    shape.threads = 0;
    if (const Expression* tee = std::exchange(shape.tee, nullptr)) {
      errors_
          .report(DiagnosticId::misplaced_in_bracket, tee->location,
                  fmt::format("a tee cannot stand inside '{}'; put it before or after",
                              name_of(compound.bracket)))
          .note(compound.location, "the bracket starts here");
      shape.is_valid = false;
    }
  }
  if (compound.width)
    shape.threads = *compound.width * std::max<std::size_t>(shape.threads, 1);
  return shape;
}

bool Expander::check_arguments(const Expression& use, const Definition& definition) {
  const auto* stage = std::get_if<StageDefinition>(&definition.value);
  const std::size_t wanted = stage ? stage->arguments.size() : 0;
  if (use.arguments.size() != wanted)
    errors_
        .report(DiagnosticId::argument_count, use.location,
                fmt::format("{} takes {} argument{}, but is given {}", quote(use.name), wanted,
                            wanted == 1 ? "" : "s", use.arguments.size()))
        .note(definition.location, "it is defined here");
  return use.arguments.size() == wanted;
}

Term Expander::build(const Expression& written, const ParsedFile& file, Expansion& expansion) {
  const Expression& expression = *resolve_tee(written, file);
  std::vector<Leaf>& leaves = expansion.leaves;
  if (expression.kind == Kind::name) {
    const Binding binding =
        names_ == Names::free || expression.is_item_window ? Binding{} : scopes_.look_up(expression, file);
    const auto* value = binding.definition ? &binding.definition->value : nullptr;
    if (const auto* named = std::get_if<Expression>(value))
      return build(*named, *binding.file, expansion);
    leaves.push_back({&expression, std::get_if<StageDefinition>(value)});
    return Term::leaf(leaves.size() - 1);
  }
  std::vector<Term> parts;
  parts.reserve(expression.parts.size());
  const std::size_t tee = expansion.tees.size();
  if (expression.kind == Kind::tee)
    expansion.tees.push_back({{leaves.size(), 0}, expression.location});
  if (expression.kind == Kind::bracket)
    expansion.brackets.push_back(&expression);
  for (const Expression& part : expression.parts) {
    if (expression.kind == Kind::tee && &part == &expression.parts.back()) {
      parts.push_back(Term::leaf(expansion.tees[tee].stages.last = leaves.size()));
      leaves.push_back({&part, nullptr});
    } else {
      parts.push_back(build(part, file, expansion));
    }
  }
  switch (expression.kind) {
  case Kind::bracket:
    return Term::bracket(expression.bracket, std::move(parts.front()), expression.label);
  case Kind::tee:
    return Term::tee(std::move(parts));
  case Kind::group:
    return std::move(parts.front());
  case Kind::farm:
    return Term::farm(std::move(parts.front()), expression.width);
  case Kind::pipeline:
    return Term::pipeline(std::move(parts));
  default:
    return Term::composition(std::move(parts));
  }
}

} // namespace skc::syntax
