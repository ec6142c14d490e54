#include "report/advice.h"
#include "report/brackets.h"
#include "report/report.h"
#include "report/wording.h"

#include <fmt/format.h>

namespace skc {
namespace {

std::string derivation_text(const Report& report, const FormReport& form, std::string_view goal) {
  if (form.derivation.empty())
    return fmt::format("\nThe program is already in {}.\n", goal);
  std::string text =
      fmt::format("\nDerivation of {}\n  {:7}{}\n", goal, "", printable(report.as_written.expression));
  for (const StepReport& step : form.derivation)
    text += fmt::format("  {:7}{}\n", step.step.rule->name, describe_step(report, step));
  return text;
}

} // namespace

std::string to_text(const Report& report) {
  std::string text = fmt::format("{} ({})\n", shortened(report.title, 200), describe_setting(report));
  for (const std::string& sentence : advice_sentences(report))
    text += sentence + '\n';
  text += fmt::format("\n{}\n{}\n{}\nBottleneck: {}\n", to_text(stage_table(report)),
                      to_text(form_table(report)), describe_gain(report), report.chosen.limit);
  if (report.normal.plan.term == report.chosen.plan.term) {
    text += derivation_text(report, report.chosen, "the normal form, which is the chosen one");
  } else {
    text += derivation_text(report, report.normal, "the normal form");
    text += derivation_text(report, report.chosen, "the chosen form");
  }
  text += "\n" + to_text(kernel_table(report));
  if (!report.chosen.brackets.empty())
    text += "\n" + to_text(bracket_table(report));
  if (const std::vector<std::string> sentences = remarks(report); !sentences.empty())
    text += fmt::format("\nNotes\n  {}\n", fmt::join(sentences, "\n  "));
  return text;
}

} // namespace skc
