// `skc new`: tries JSON Lines, a table and plain text in turn, and keeps the first that a rehearsal confirms.
#include "driver/new/new_command.h"

#include "codecs/codec.h"
#include "driver/new/data_file.h"
#include "driver/new/port_names.h"
#include "driver/new/program_text.h"
#include "driver/new/rehearsal.h"
#include "driver/new/surveys.h"
#include "driver/system/cleanup.h"
#include "driver/system/errors.h"
#include "formats/notes.h"
#include "formats/unicode.h"

#include <fmt/format.h>

#include <algorithm>
#include <fstream>

namespace skc {
namespace drafting {
namespace {

bool is_named_as_table(const std::string& path) {
  const std::string extension = Path(rt::without_codec_extension(path)).extension();
  return std::ranges::any_of(std::array{".csv", ".tsv", ".tab", ".psv"}, [&](std::string_view known) {
    return rt::equal_ignoring_case(extension, known);
  });
}

/// A draft that has read the file.
struct Proven {
  Draft draft;
  Rehearsal rehearsal;
};

/// `survey()` gives a draft or nothing. Whatever is wrong with the file itself shows again when it is read as
/// text.
template <typename Survey>
std::optional<Proven> prove(const std::string& path, Survey survey) try {
  std::optional<Draft> draft = survey();
  if (!draft)
    return std::nullopt;
  Rehearsal rehearsal = rehearse(*draft, path);
  if (rehearsal.bad_records > rehearsal.records || (rehearsal.records == 0 && draft->records != 0))
    return std::nullopt;
  return Proven{std::move(*draft), std::move(rehearsal)};
} catch (const std::runtime_error&) {
  return std::nullopt;
}

std::optional<Proven> as_table(const std::string& path, bool has_table_name) {
  std::optional<Proven> best;
  for (const bool has_quotes : {true, false}) {
    std::optional<Proven> table = prove(path, [&] { return survey_table(path, has_table_name, has_quotes); });
    if (table && (!best || table->rehearsal.bad_records < best->rehearsal.bad_records))
      best = std::move(table);
    if (best && best->rehearsal.bad_records == 0)
      break;
  }
  return best;
}

Draft with_bad_records_set_aside(Proven proven, const std::string& path) {
  const auto& [records, bad_records, fault] = proven.rehearsal;
  if (bad_records != 0) {
    const char* const file =
        Path(path).filename() == "bad-records.jsonl" ? "bad-records-2.jsonl" : "bad-records.jsonl";
    proven.draft.flags.push_back({"--bad-records", file});
    proven.draft.remarks.push_back(fmt::format("{} of its {} records cannot be read so, and will go to {}.",
                                               bad_records, records + bad_records, file));
    if (fault.starts_with(path + ':') && may_be_shown(fault.substr(path.size())))
      proven.draft.remarks.push_back(fmt::format("The first is on line {}.", fault.substr(path.size() + 1)));
  }
  return std::move(proven.draft);
}

/// A stray NUL does not make it so, and nor does UTF-16 with no byte order mark.
bool is_binary(std::string_view start) {
  constexpr std::ptrdiff_t bytes_for_a_stray_nul = 1000;
  const std::ptrdiff_t nuls = std::ranges::count(start, '\0');
  const bool may_be_utf16 =
      3 * nuls > std::ssize(start) && start.find(std::string_view("\0\0", 2)) == std::string_view::npos;
  return nuls > std::ssize(start) / bytes_for_a_stray_nul + 1 && !may_be_utf16;
}

Draft as_blocks(std::string_view start) {
  Draft draft{"binary data in blocks"};
  draft.ports.push_back({.title = "", .name = "block", .type = ValueType::bytes});
  if (start.starts_with("PK\3\4") || start.starts_with("\xd0\xcf\x11\xe0"))
    draft.remarks.emplace_back(
        "This is a workbook or an archive. For its records, save or unpack it as CSV first.");
  if (start.starts_with("PAR1"))
    draft.remarks.emplace_back(
        "This is Parquet, which skc does not read. For its records, convert it to CSV first.");
  return draft;
}

Draft as_lines(std::string_view start, const std::string& path) {
  Draft draft{"lines of text"};
  draft.ports.push_back({.title = "", .name = "line"});
  if (start.find('\n') == std::string_view::npos && std::ranges::count(start, '\r') > 1)
    draft.flags.push_back({"--cr-ends-lines"});
  if (const std::size_t first = start.find_first_not_of(" \t\r\n");
      Path(rt::without_codec_extension(path)).extension() == ".json" && first != std::string_view::npos)
    draft.remarks.push_back(
        fmt::format("For the records of a JSON document, turn it into JSON Lines first: jq -c '{}'",
                    start[first] == '[' ? ".[]" : "."));
  else if (start.starts_with('{'))
    draft.remarks.emplace_back(
        "If this is JSON Lines, most lines are not valid, or no key has values of one plain type.");
  draft.remarks.emplace_back(
      "`import text` has stages that search and split lines: end with Contains(\"word\") | Records, say.");
  rehearse(draft, path);
  return draft;
}

Draft draft_for(const std::string& path) {
  const rt::HeldNotes notes;
  DataFile first(path, rt::Framing::lines, {}, true);
  first.read();
  const std::string_view start = first.text.view();
  if (is_binary(start) || start.starts_with("PAR1\x15"))
    return as_blocks(start);
  std::optional<Proven> proven = prove(path, [&] { return survey_json_lines(path); });
  const std::string_view opening = start.substr(std::min(start.find_first_not_of(" \t\r\n"), start.size()));
  const bool is_other_json = opening.starts_with('{') || opening.starts_with('[');
  if (!proven && (!is_other_json || is_named_as_table(path)))
    proven = as_table(path, is_named_as_table(path));
  return proven ? with_bad_records_set_aside(std::move(*proven), path) : as_lines(start, path);
}

} // namespace
} // namespace drafting

std::string program_for_data(const Path& file, const Path& output) try {
  std::error_code ignored;
  if (file != "-" && std::filesystem::is_regular_file(file, ignored))
    return drafting::program_text(drafting::draft_for(file), file, output);
  // A pipe can be read only once.
  const TemporaryPath folder = TemporaryPath::folder();
  const Path copy = folder.path() / "input";
  rt::InputList inputs({file}, {}, rt::InputList::Unit::line, {});
  rt::InputFile input(inputs, 0);
  std::ofstream kept(copy, std::ios::binary);
  std::string piece(std::size_t{1} << 16, '\0');
  for (std::size_t size = 1; kept && size != 0;) {
    size = input.read_some(piece.data(), piece.size());
    kept.write(piece.data(), static_cast<std::streamsize>(size));
  }
  if (!kept.flush())
    throw ToolError(DiagnosticId::unwritable_output,
                    fmt::format("cannot keep a copy of the input in '{}'; set TMPDIR, or give a file",
                                folder.path().string()));
  return drafting::program_text(drafting::draft_for(copy), "-", output);
} catch (const rt::Failure& failure) {
  throw ToolError(DiagnosticId::unreadable_input, failure.what());
}

} // namespace skc
