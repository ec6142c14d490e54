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

std::span<const Term> Term::parts() const {
  using Parts = std::span<const Term>;
  return match(
      skeleton, [](const Stage&) { return Parts(); },
      [](const Composition& composition) { return Parts(composition.parts); },
      [](const Pipeline& pipeline) { return Parts(pipeline.parts); },
      [](const Farm& farm) { return Parts(&*farm.worker, 1); });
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

std::string to_string(const Term& term, std::span<const std::string> stage_names) {
  TermPrinter printer{stage_names, {}};
  printer.print(term);
  return std::move(printer.text);
}

} // namespace skc
