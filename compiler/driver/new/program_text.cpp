#include "driver/new/program_text.h"

#include "driver/new/port_names.h"
#include "formats/unicode.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <cctype>

namespace skc::drafting {
namespace {

constexpr std::size_t comment_width = 110;

struct Spelling {
  std::string_view type;
  std::string_view default_value;
};

Spelling spelling_of(const DraftPort& port) {
  // In the order of ValueType.
  static constexpr Spelling spellings[] = {{"char[]", "\"\""},     {"long", "0"},     {"unsigned long", "0"},
                                           {"double", "NAN"},      {"bool", "false"}, {"skc_time", "0"},
                                           {"unsigned char[]", ""}};
  const Spelling& spelling = spellings[static_cast<std::size_t>(port.type)];
  return {spelling.type, port.is_array ? "{0}" : spelling.default_value};
}

std::string declaration_of(const DraftPort& port) {
  const auto [type, default_value] = spelling_of(port);
  return fmt::format("{}{} {}{}{}", type, port.is_array ? "[]" : "", port.name,
                     port.missing != 0 ? " = " : "", port.missing != 0 ? default_value : "");
}

/// In quotes, so that no backslash can end a comment's line.
std::string for_comment(std::string_view text) {
  std::string shown = rt::quoted(text);
  if (may_be_shown(shown))
    return shown;
  std::string plain = shown;
  std::ranges::replace_if(plain, [](unsigned char c) { return std::isprint(c) == 0; }, '_');
  return plain;
}

bool is_plain_word(std::string_view word) {
  return std::ranges::all_of(word, [](unsigned char c) {
    return std::isalnum(c) != 0 ||
           std::string_view("-_=./,+:").find(static_cast<char>(c)) != std::string_view::npos;
  });
}

/// For a shell, and for `defaults`, which join quoted parts alike.
std::string as_one_word(std::string_view word) {
  if (is_plain_word(word))
    return std::string(word);
  std::string text = "'";
  for (const char c : word)
    text += c == '\'' ? std::string_view(R"('"'"')") : std::string_view(&c, 1);
  return text + "'";
}

std::string defaults_of(const Draft& draft) {
  std::vector<std::string> lines;
  for (const std::vector<std::string>& flag : draft.flags) {
    std::string words;
    for (const std::string& word : flag)
      for (const char c : ' ' + as_one_word(word))
        words.append(c == '"' || c == '\\' ? "\\" : "").push_back(c);
    if (lines.empty() || flag.front() == "--column" || flag.front() == "--bad-records")
      lines.emplace_back();
    lines.back() += words;
  }
  std::string text;
  for (const std::string& line : lines)
    text += fmt::format("defaults(\"{}\")\n", line.substr(1));
  return text;
}

std::string comment(std::string_view sentence) {
  std::string text;
  while (!sentence.empty()) {
    std::size_t end = sentence.size() <= comment_width ? sentence.size() : sentence.rfind(' ', comment_width);
    // A backslash there would join the next line to it.
    if (end == std::string_view::npos || sentence.find_first_of("\\?") < end)
      end = sentence.size();
    text.append("// ").append(sentence.substr(0, end)).push_back('\n');
    sentence.remove_prefix(std::min(end + 1, sentence.size()));
  }
  return text;
}

std::string port_list(const Draft& draft) {
  if (draft.ports.size() == 1 && draft.ports.front().example.empty())
    return declaration_of(draft.ports.front());
  std::size_t width = 0;
  for (const DraftPort& port : draft.ports)
    width = std::max(width, declaration_of(port).size() + 1);
  std::string text = "\n";
  for (const DraftPort& port : draft.ports) {
    std::vector<std::string> notes;
    if (!port.title.empty() && port.title != port.name)
      notes.push_back("from " + for_comment(port.title));
    notes.push_back(port.example.empty() ? "no value seen" : "such as " + for_comment(port.example));
    if (port.missing != 0)
      notes.push_back(fmt::format("missing in {}", port.missing));
    if (!port.misfit.empty())
      notes.push_back("text because of " + for_comment(port.misfit));
    if (!port.remark.empty())
      notes.push_back(port.remark);
    text += fmt::format("    {:{}} // {}\n", declaration_of(port) + (&port == &draft.ports.back() ? "" : ","),
                        width, fmt::join(notes, "; "));
  }
  return text + "  ";
}

/// The one with the least rank above zero, or null.
template <typename Rank>
const DraftPort* best_port(const Draft& draft, Rank rank) {
  const DraftPort* best = nullptr;
  for (const DraftPort& port : draft.ports)
    if (!port.is_array && rank(port) > 0 && (best == nullptr || rank(port) < rank(*best)))
      best = &port;
  return best;
}

std::string filter_advice(const DraftPort& port) {
  const std::string test = port.type == ValueType::text ? fmt::format("!strstr({}.data, \"word\")", port.name)
                           : port.type == ValueType::truth ? "!" + port.name
                           : port.type == ValueType::time  ? port.name + " < skc_time_of(2020, 1, 1)"
                           : port.type == ValueType::bytes ? port.name + ".data[0] == 0"
                                                           : port.name + " < 10";
  return fmt::format("  // To keep only some:\n  //   if ({}) skc_drop();\n", test);
}

std::string grouping_advice(const Draft& draft, const DraftPort* group, const DraftPort* amount) {
  PortNames names;
  for (const DraftPort& port : draft.ports)
    names.add(port.name, "");
  const std::string key = names.add("group", "");
  const std::string count = names.add("count", "");
  const std::string total = names.add("total", "");
  const std::string seen = names.add("seen", "");
  const std::string sum = names.add("sum", "");
  const auto when = [](const DraftPort* port, const std::string& text) {
    return port != nullptr ? text : "";
  };
  const std::string group_name = group != nullptr ? group->name : "";
  const std::string amount_name = amount != nullptr ? amount->name : "";
  const bool has_gaps = amount != nullptr && amount->type == ValueType::real && amount->missing != 0;
  return fmt::format(
      "  // To count them{}{}, write `in` for `inout` above, and put this here:\n"
      "  //   out({}long {}{}) {}state(long {} = 0{})\n"
      "  //   {}++;{} skc_drop();\n"
      "  //   @end {}{} = {};{} skc_emit();\n",
      when(amount, " and add up " + amount_name), when(group, " for each " + group_name),
      when(group, fmt::format("{} {}, ", group != nullptr ? spelling_of(*group).type : "", key)), count,
      when(amount, ", double " + total), when(group, "key(" + group_name + ") "), seen,
      when(amount, "; skc_sum " + sum), seen,
      when(amount, fmt::format(" {}skc_sum_add(&{}, {});",
                               has_gaps ? "if (!isnan(" + amount_name + ")) " : "", sum, amount_name)),
      when(group, key + " = " + group_name + "; "), count, seen,
      when(amount, fmt::format(" {} = skc_sum_value(&{});", total, sum)));
}

bool is_quantity(std::string_view name) {
  return std::ranges::none_of(std::array{"id", "time", "timestamp", "date", "year", "code"},
                              [&](std::string_view ending) { return name.ends_with(ending); });
}

std::string advice(const Draft& draft) {
  const DraftPort* const group = best_port(draft, [&](const DraftPort& port) -> std::size_t {
    const bool has_groups = port.distinct > 1 && port.distinct < draft.records;
    return !has_groups                     ? 0
           : port.type == ValueType::text  ? port.distinct
           : port.type == ValueType::truth ? SIZE_MAX
                                           : 0;
  });
  const DraftPort* const amount = best_port(draft, [](const DraftPort& port) {
    return port.type == ValueType::real ? 1 : port.type == ValueType::whole && is_quantity(port.name) ? 2 : 0;
  });
  const DraftPort* const filtered =
      amount != nullptr ? amount : best_port(draft, [](const DraftPort&) { return 1; });
  return (filtered != nullptr ? filter_advice(*filtered) : "") + grouping_advice(draft, group, amount);
}

} // namespace

std::string program_text(const Draft& draft, const std::string& path, const std::string& output) {
  const auto argument = [](const std::string& file, const char* otherwise) {
    return may_be_shown(file) && file != "-" ? as_one_word(file.starts_with('-') ? "./" + file : file)
                                             : otherwise;
  };
  std::string text =
      fmt::format("// Reads {}, and writes each record again. {}:\n//   skc run {} -- {} | head\n",
                  draft.description, output == "-" ? "Save it as job.p3l, and try" : "Try",
                  argument(output, "job.p3l"), argument(path, "FILE"));
  for (const std::string& remark : draft.remarks)
    text += comment(remark);
  if (!draft.flags.empty())
    text += '\n' + defaults_of(draft);
  return text +
         fmt::format("\nRecords = seq inout({})\n{}endseq\n\nRecords\n", port_list(draft), advice(draft));
}

} // namespace skc::drafting
