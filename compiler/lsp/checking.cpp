#include "lsp/checking.h"

#include "lsp/places.h"

#include <csignal>
#include <fcntl.h>
#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

namespace skc::lsp {
namespace {

enum Level { error_level = 1, warning_level, information_level };

json::Value diagnostic_at(json::Value range, Level level, const std::string& message) {
  return json::Object{
      {"range", std::move(range)}, {"severity", +level}, {"source", "skc"}, {"message", text_value(message)}};
}

json::Value start_of_document() {
  return range_of(SourceFile("", ""), 0, 0);
}

/// The document's line that imports or includes that file, or else its start.
json::Value way_into(const SourceFile& document, const std::filesystem::path& file) {
  for (const std::string& name : {file.filename().string() + '"', "import " + file.stem().string()})
    if (const std::size_t at = document.text().find(name); at != std::string::npos)
      return range_of(document, at, at + name.size());
  return start_of_document();
}

json::Value to_protocol(const Diagnostic& diagnostic, const SourceFile& document) {
  const auto is_here = [&](Location place) { return place.file && place.file->path() == document.path(); };
  std::string message = diagnostic.message;
  json::Array related;
  std::optional<json::Value> range;
  const Location place = diagnostic.location;
  if (is_here(place)) {
    range = range_of(place);
  } else if (place.file) {
    message = fmt::format("{}:{}: {}", place.file->path(), place.line(), message);
    related.push_back(json::Object{{"location", location_of(place)}, {"message", "the fault is here"}});
  }
  for (const Note& note : diagnostic.notes) {
    if (!note.location.file) {
      message += "\n" + note.message;
      continue;
    }
    related.push_back(
        json::Object{{"location", location_of(note.location)}, {"message", text_value(note.message)}});
    if (!range && is_here(note.location))
      range = range_of(note.location);
  }
  // A file that is only imported has no program, and needs none.
  const Level level = diagnostic.id == DiagnosticId::no_program || diagnostic.severity == Severity::note
                          ? information_level
                      : diagnostic.severity == Severity::error ? error_level
                                                               : warning_level;
  json::Value shown = diagnostic_at(range        ? *range
                                    : place.file ? way_into(document, place.file->path())
                                                 : start_of_document(),
                                    level, message);
  (*shown.getAsObject())["code"] = std::string(name_of(diagnostic.id));
  (*shown.getAsObject())["relatedInformation"] = std::move(related);
  return shown;
}

std::string answer_for(const Checker& checker, const std::filesystem::path& path, const UnsavedTexts& texts) {
  Diagnostics diagnostics;
  json::Array shown;
  std::optional<json::Value> report;
  try {
    report = parse_json(checker(path, texts, diagnostics).value_or(""));
  } catch (const std::exception& error) {
    shown.push_back(diagnostic_at(start_of_document(), error_level, error.what()));
  }
  const SourceFile document(path, texts.at(path));
  for (const Diagnostic& diagnostic : diagnostics.all())
    shown.push_back(to_protocol(diagnostic, document));
  const json::Value* stages = report ? find(*report, {"stages"}) : nullptr;
  return to_text(json::Array{std::move(shown), stages ? *stages : json::Array()});
}

[[noreturn]] void check_and_exit(const Checker& checker, const std::filesystem::path& path,
                                 const UnsavedTexts& texts, int answer) {
  // A header may be a pipe or a device that never ends.
  constexpr unsigned most_seconds = 30;
  alarm(most_seconds);
  prctl(PR_SET_PDEATHSIG, SIGKILL);
  const int nowhere = open("/dev/null", O_RDWR);
  dup2(nowhere, STDIN_FILENO);
  dup2(nowhere, STDOUT_FILENO);
  {
    llvm::raw_fd_ostream stream(answer, true);
    stream << answer_for(checker, path, texts);
  }
  _exit(0);
}

} // namespace

RunningCheck::RunningCheck(const Checker& checker, const std::filesystem::path& path,
                           const UnsavedTexts& texts) {
  int ends[2];
  if (pipe(ends) != 0)
    throw std::system_error(errno, std::generic_category(), "cannot start a check");
  answer_.emplace(ends[0]);
  const Descriptor writing(ends[1]);
  process_ = fork();
  if (process_ == 0)
    check_and_exit(checker, path, texts, writing.number());
}

RunningCheck::~RunningCheck() {
  if (process_ > 0) {
    kill(process_, SIGKILL);
    waitpid(process_, nullptr, 0);
  }
}

std::optional<Findings> RunningCheck::read_more() {
  char block[1 << 16];
  const ssize_t count = read(answer_->number(), block, sizeof block);
  if (count > 0)
    bytes_.append(block, static_cast<std::size_t>(count));
  if (count > 0 || (count < 0 && errno == EINTR))
    return std::nullopt;
  if (std::optional<json::Value> answer = parse_json(bytes_))
    return Findings{std::move(*answer->getAsArray()->front().getAsArray()),
                    std::move(*answer->getAsArray()->back().getAsArray())};
  return Findings{json::Array{diagnostic_at(
                      start_of_document(), warning_level,
                      "skc could not finish checking this text; save it and run 'skc check' to see why")},
                  {}};
}

} // namespace skc::lsp
