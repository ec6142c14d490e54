#include "generated/skc_report_files.h"
#include "report/advice.h"
#include "report/brackets.h"
#include "report/svg.h"
#include "report/wording.h"

#include <fmt/format.h>

#include <map>

namespace skc {
namespace {

/// Replaces each `{{name}}` in one pass, so that nothing in a value is read as a name.
std::string fill(std::string_view page, const std::map<std::string_view, std::string>& values) {
  std::string text;
  for (std::size_t open = page.find("{{"); open != std::string_view::npos; open = page.find("{{")) {
    const std::size_t close = page.find("}}", open);
    text += page.substr(0, open);
    text += values.at(page.substr(open + 2, close - open - 2));
    page.remove_prefix(close + 2);
  }
  return text += page;
}

std::string table_html(const Table& table) {
  const auto cell = [&](const char* tag, std::size_t column, const std::string& text) {
    return fmt::format("<{0}{1}>{2}</{0}>", tag, table.columns[column].is_numeric ? R"( class="number")" : "",
                       escape_markup(text));
  };
  std::string html = "<table>\n<tr>";
  for (std::size_t column = 0; column < table.columns.size(); ++column)
    html += cell("th", column, table.columns[column].heading);
  for (const auto& row : table.rows) {
    html += "</tr>\n<tr>";
    for (std::size_t column = 0; column < row.size(); ++column)
      html += cell("td", column, row[column]);
  }
  return html + "</tr>\n</table>";
}

std::string networks_html(const Report& report) {
  std::string html;
  for (const FormReport* form : report.forms())
    html +=
        fmt::format("<h3>{} <code>{}</code></h3>\n<div class=\"scroll\">{}</div>\n<p>Bottleneck: {}</p>\n",
                    form->title, escape_markup(shortened(form->expression, 300)), network_svg(report, *form),
                    escape_markup(form->limit));
  return html;
}

std::string derivation_html(const Report& report, const FormReport& form) {
  if (form.derivation.empty())
    return "<p>The program is already in this form.</p>";
  Table table{{{"Step", true}, {"Rule"}, {"Meaning"}, {"Expression"}},
              {{"", "", "as written", report.as_written.expression}}};
  for (const StepReport& step : form.derivation)
    table.rows.push_back({std::to_string(table.rows.size()), std::string(step.step.rule->name),
                          std::string(step.step.rule->meaning), describe_step(report, step)});
  return table_html(table);
}

std::string advice_html(const Report& report) {
  std::string html;
  for (const std::string& sentence : advice_sentences(report))
    html += R"(<p class="summary">)" + escape_markup(sentence) + "</p>\n";
  return html;
}

std::string remarks_html(const Report& report) {
  std::string html;
  for (const std::string& sentence : remarks(report))
    html += "<li>" + escape_markup(sentence) + "</li>\n";
  return html;
}

} // namespace

std::string to_html(const Report& report) {
  return fill(embedded::page_html,
              {{"title", escape_markup(shortened(report.title, 100))},
               {"setting", describe_setting(report)},
               {"advice", advice_html(report)},
               {"guess", std::string(guess_mark(report))},
               {"gain", describe_gain(report)},
               {"limit", escape_markup(report.chosen.limit)},
               {"forms", table_html(form_table(report))},
               {"networks", networks_html(report)},
               {"plot", scaling_svg(report)},
               {"stages", table_html(stage_table(report)) +
                              (report.chosen.brackets.empty() ? "" : table_html(bracket_table(report)))},
               {"remarks", remarks_html(report)},
               {"normal_steps", derivation_html(report, report.normal)},
               {"chosen_steps", derivation_html(report, report.chosen)}});
}

} // namespace skc
