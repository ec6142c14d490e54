#include "skeleton/term.h"

namespace skc {
namespace {

void collect_fringe(const Term& term, std::vector<std::size_t>& stages) {
  if (term.kind == Term::Kind::stage)
    stages.push_back(term.stage);
  for (const Term& part : term.parts)
    collect_fringe(part, stages);
}

void print(const Term& term, std::span<const std::string> names, std::string& text) {
  if (term.kind == Term::Kind::stage) {
    text += names[term.stage];
    return;
  }
  if (term.kind == Term::Kind::farm || term.parts.size() == 1) {
    text += term.kind == Term::Kind::farm ? "farm" : term.kind == Term::Kind::composition ? ";" : "";
    text += term.width ? "[" + std::to_string(*term.width) + "](" : "(";
    print(term.parts.front(), names, text);
    text += ')';
    return;
  }
  for (const Term& part : term.parts) {
    if (&part != &term.parts.front())
      text += term.kind == Term::Kind::pipeline ? " | " : " ; ";
    const bool grouped = part.kind == term.kind && part.parts.size() > 1;
    text += grouped ? "(" : "";
    print(part, names, text);
    text += grouped ? ")" : "";
  }
}

} // namespace

Term Term::leaf(std::size_t stage) {
  return {Kind::stage, stage, std::nullopt, {}};
}

Term Term::composition(std::vector<Term> parts) {
  return {Kind::composition, 0, std::nullopt, std::move(parts)};
}

Term Term::pipeline(std::vector<Term> parts) {
  return {Kind::pipeline, 0, std::nullopt, std::move(parts)};
}

Term Term::farm(Term worker, std::optional<unsigned> width) {
  Term term{Kind::farm, 0, width, {}};
  term.parts.push_back(std::move(worker));
  return term;
}

std::vector<std::size_t> fringe(const Term& term) {
  std::vector<std::size_t> stages;
  collect_fringe(term, stages);
  return stages;
}

StageRange range_of(const Term& term) {
  const Term* first = &term;
  const Term* last = &term;
  while (first->kind != Term::Kind::stage)
    first = &first->parts.front();
  while (last->kind != Term::Kind::stage)
    last = &last->parts.back();
  return {first->stage, last->stage};
}

std::string to_string(const Term& term, std::span<const std::string> stage_names) {
  std::string text;
  print(term, stage_names, text);
  return text;
}

} // namespace skc
