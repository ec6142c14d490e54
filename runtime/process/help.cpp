#include "process/builtin_flags.h"
#include "process/flag_values.h"
#include "process/options.h"
#include "process/text.h"

#include <algorithm>

namespace skc::rt {
namespace {

enum class Concerns { any_program, reading, writing };

struct FlagHelp {
  std::string_view usage;
  std::string_view meaning;
  Concerns concerns = Concerns::any_program;
};

constexpr FlagHelp builtin_help[] = {
    {"-j N", "Workers (default: the CPUs that it may use)."},
    {"-o FILE", "Write FILE, whole or not at all."},
    {"--in FORMAT", "lines, csv, tsv, jsonl, raw, blocks or files.", Concerns::reading},
    {"--out FORMAT", "lines, csv, tsv, jsonl or raw.", Concerns::writing},
    {"--compress CODEC", "Compress the output with gzip or zstd."},
    {"--no-decompress", "Read compressed input as it is.", Concerns::reading},
    {"--block-size SIZE", "Size of an item of --in blocks (default: 1MiB).", Concerns::reading},
    {"--column PORT=NAME", "Fill a port from that column or key: Price, #3, actor.login.", Concerns::reading},
    {"--no-header", "CSV and TSV input has no header: columns fill the ports in order.", Concerns::reading},
    {"--separator C", "Between the cells of CSV and TSV input: a character, or tab.", Concerns::reading},
    {"--bad-records FILE", "Skip records with a fault, and list them in FILE as JSON Lines.",
     Concerns::reading},
    {"--decimal-mark MARK", "point or comma, in CSV input; the other sets off thousands.", Concerns::reading},
    {"--time-format FORMAT", "Of times in the input: a strptime format, or s, ms, us or ns.",
     Concerns::reading},
    {"--no-quotes", "Read quotes in CSV and TSV as text.", Concerns::reading},
    {"--skip-repeated-headers", "Drop CSV and TSV rows that repeat the header.", Concerns::reading},
    {"--cr-ends-lines", "End a line of text at a lone CR too.", Concerns::reading},
    {"--plain-tsv", "Write TSV with no quoted cells, for cut and awk.", Concerns::writing},
    {"--no-formula-guard", "Leave CSV text that looks like a formula as it is.", Concerns::writing},
    {"--unordered", "Let results leave as they are ready."},
    {"--max-memory SIZE", "Bytes of items in flight (default: 64MiB)."},
    {"--max-item SIZE", "Largest item to read (default: 256MiB).", Concerns::reading},
    {"--quiet", "Print no notes on stderr."},
    {"--stats", "Print each stage's items and time, and the next step, on stderr."},
    {"--profile FILE", "Save the stages' costs, for skc --profile."},
    {"--trace FILE", "Save a timeline for Perfetto or Chrome."},
    {"--help", "Show this text."},
};

void add_entry(std::string& text, std::string_view usage, std::string_view meaning) {
  constexpr std::size_t column = 24;
  text.append("  ").append(usage);
  std::size_t used = usage.size() + 2;
  for (std::string_view line : split_at(meaning, '\n')) {
    if (used + 2 > column) {
      text += '\n';
      used = 0;
    }
    text.append(column - used, ' ').append(line);
    used = column;
  }
  text += '\n';
}

std::string_view value_name(const skc_type& type) {
  switch (type.kind) {
  case SKC_BOOLEAN:
    return "[=BOOL]";
  case SKC_CHARACTER:
    return "=CHAR";
  case SKC_FLOATING:
    return "=NUMBER";
  case SKC_ENUMERATION:
    return "=NAME";
  case SKC_POINTER:
    return "=TEXT";
  default:
    return type.time_format != nullptr ? "=TIME" : "=N";
  }
}

void add_param(std::string& text, const skc_param& param) {
  std::string meaning = param.help ? param.help : "";
  if (param.type->kind == SKC_ENUMERATION)
    meaning += "\nOne of " + enumerator_names(*param.type) + ".";
  if (param.default_text)
    meaning.append(meaning.empty() ? "(default: " : " (default: ").append(param.default_text).append(")");
  add_entry(text, std::string("--").append(param.name).append(value_name(*param.type)), meaning);
}

} // namespace

std::string help_text(const skc_program& program, std::string_view command) {
  const std::span params(program.params, program.param_count);
  const bool reads = !begins_with_source(program);
  const bool writes = program.stage_count == 0 || program.stages[program.stage_count - 1].output;

  std::string text = std::string("Usage: ").append(command);
  text += reads ? " [flags] [FILE...]\nReads the files, or stdin, and writes stdout.\n" : " [flags]\n";
  if (!params.empty())
    text += "\nParameters:\n";
  for (const skc_param& param : params)
    add_param(text, param);

  text += "\nFlags:\n";
  for (const FlagHelp& flag : builtin_help) {
    std::string name(flag.usage.substr(0, flag.usage.find(' ')).substr(2));
    const bool yields = std::ranges::count(yielding_flags, name) > 0;
    if (yields)
      std::ranges::replace(name, '-', '_');
    const bool hidden = std::ranges::any_of(params, [&](const skc_param& param) {
      return name == param.name ||
             (yields && param.type->kind == SKC_BOOLEAN && name == std::string("no_") + param.name);
    });
    if (!hidden && (reads || flag.concerns != Concerns::reading) &&
        (writes || flag.concerns != Concerns::writing))
      add_entry(text, flag.usage, flag.meaning);
  }

  if (program.default_flag_count > 0) {
    text += "\nThis program's own defaults:";
    for (const char* word : std::span(program.default_flags, program.default_flag_count))
      text.append(" ").append(word);
    text += '\n';
  }
  return text;
}

} // namespace skc::rt
