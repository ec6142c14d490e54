#include "skeleton/term.h"

#include <utility>

namespace skc {
namespace {

struct TermPrinter {
  std::span<const std::string> names;
  std::string text;

  void print(const Term& term) {
    match(
        term.skeleton, [&](const Term::Stage& stage) { text += names[stage.index]; },
        [&](const Term::Composition& composition) { print_chain(composition, " ; ", ";"); },
        [&](const Term::Pipeline& pipeline) { print_chain(pipeline, " | ", ""); },
        [&](const Term::Farm& farm) {
          print_bracketed(farm.width ? "farm[" + std::to_string(*farm.width) + "]" : "farm", *farm.worker);
        },
        [&](const Term::Bracket& bracket) {
          const bool has_count = bracket.kind != BracketKind::loop && !bracket.clause.empty();
          print_bracketed(name_of(bracket.kind) + (has_count ? "[" + bracket.clause + "]" : ""),
                          *bracket.body);
          if (bracket.kind == BracketKind::loop)
            text += " until(" + bracket.clause + ")";
        },
        [&](const Term::Tee& tee) {
          text += "tee(";
          for (const Term& part : tee.parts) {
            print(part);
            text += &part == &tee.parts.back() ? ')' : ' ';
          }
        });
  }

  void print_bracketed(const std::string& head, const Term& term) {
    text += head + '(';
    print(term);
    text += ')';
  }

  template <class Chain>
  void print_chain(const Chain& chain, const char* separator, const char* head_of_one) {
    if (chain.parts.size() == 1) {
      print_bracketed(head_of_one, chain.parts.front());
      return;
    }
    for (const Term& part : chain.parts) {
      text += &part == &chain.parts.front() ? "" : separator;
      if (part.is<Chain>() && part.parts().size() > 1)
        print_bracketed("", part);
      else
        print(part);
    }
  }
};

} // namespace

Term Term::leaf(std::size_t stage) {
  return {Stage{stage}};
}

Term Term::composition(std::vector<Term> parts) {
  return {Composition{std::move(parts)}};
}

Term Term::pipeline(std::vector<Term> parts) {
  return {Pipeline{std::move(parts)}};
}

Term Term::farm(Term worker, std::optional<unsigned> width) {
  return {Farm{Boxed<Term>(std::move(worker)), width}};
}

Term Term::bracket(BracketKind kind, Term body, std::string clause) {
  return {Bracket{kind, Boxed<Term>(std::move(body)), std::move(clause)}};
}

Term Term::tee(std::vector<Term> parts) {
  return {Tee{std::move(parts)}};
}

std::span<const Term> Term::parts() const {
  using Parts = std::span<const Term>;
  return match(
      skeleton, [](const Stage&) { return Parts(); },
      [](const Composition& composition) { return Parts(composition.parts); },
      [](const Pipeline& pipeline) { return Parts(pipeline.parts); },
      [](const Farm& farm) { return Parts(&*farm.worker, 1); },
      [](const Bracket& bracket) { return Parts(&*bracket.body, 1); },
      [](const Tee& tee) { return Parts(tee.parts); });
}

std::span<Term> Term::parts() {
  const std::span<const Term> parts = std::as_const(*this).parts();
  return {const_cast<Term*>(parts.data()), parts.size()};
}

StageRange range_of(const Term& term) {
  const Term* first = &term;
  const Term* last = &term;
  while (!first->is<Term::Stage>())
    first = &first->parts().front();
  while (!last->is<Term::Stage>())
    last = &last->parts().back();
  return {first->as<Term::Stage>()->index, last->as<Term::Stage>()->index};
}

const char* name_of(BracketKind kind) {
  return kind == BracketKind::map ? "map" : kind == BracketKind::reduce ? "reduce" : "loop";
}

std::string to_string(const Term& term, std::span<const std::string> stage_names) {
  TermPrinter printer{stage_names, {}};
  printer.print(term);
  return std::move(printer.text);
}

} // namespace skc
