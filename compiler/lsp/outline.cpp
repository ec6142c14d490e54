#include "lsp/outline.h"

#include "syntax/limits.h"
#include "syntax/salvage.h"

#include <algorithm>

namespace skc::lsp {
namespace {

/// Where the comment, string or character constant that starts at `at` ends. Else `at`.
std::size_t past_quoted(std::string_view text, std::size_t at) {
  const std::string_view rest = text.substr(at);
  if (rest.starts_with("//") || rest.starts_with("/*"))
    return std::min(text.find(rest[1] == '/' ? "\n" : "*/", at + 2), text.size() - 1) + 1;
  if (rest[0] != '"' && rest[0] != '\'')
    return at;
  for (++at; at < text.size() && text[at] != rest[0] && text[at] != '\n'; ++at)
    at += text[at] == '\\' ? 1 : 0;
  return at + 1;
}

std::optional<std::size_t> find_outside_brackets(std::string_view text, std::string_view name) {
  int depth = 0;
  for (std::size_t at = 0; at < text.size();) {
    std::size_t end = past_quoted(text, at);
    if (end == at) {
      while (end < text.size() && syntax::is_word_part(text[end]))
        ++end;
      if (depth == 0 && text.substr(at, end - at) == name)
        return at;
      depth += (text[at] == '{' || text[at] == '(' ? 1 : 0) - (text[at] == '}' || text[at] == ')' ? 1 : 0);
    }
    at = std::max(end, at + 1);
  }
  return std::nullopt;
}

bool holds(const Snippet& code, std::size_t offset) {
  return offset - code.location.offset <= code.text.size();
}

} // namespace

Outline::Outline(const std::filesystem::path& path, ImportPaths paths) : paths_(std::move(paths)) {
  try {
    main_ = loader_.load(path);
    syntax::Errors again(diagnostics_);
    const std::vector<syntax::Line> lines =
        main_ ? syntax::scan(*main_->source, again) : std::vector<syntax::Line>();
    for (const syntax::Line& line : lines)
      line_ends_.push_back(line.tokens.back().end());
    // Each takes a copy of the text.
    constexpr std::size_t most_salvaged = 16;
    for (std::size_t at = 0, tried = 0; main_ && at < main_->definitions.size(); ++at) {
      const syntax::Definition& definition = main_->definitions[at];
      if (!std::holds_alternative<syntax::Faulty>(definition.value) || ++tried > most_salvaged)
        continue;
      const std::size_t begin = definition.location.offset;
      const syntax::Line& line = lines.at(std::ranges::upper_bound(line_ends_, begin) - line_ends_.begin());
      if (std::optional<StageDefinition> stage = syntax::salvage_stage(line, begin, diagnostics_))
        salvaged_.emplace(&definition, std::move(*stage));
    }
  } catch (const syntax::LimitReached&) {
    main_ = nullptr;
  }
  if (!main_) {
    empty_.source = &diagnostics_.add_file(path, "");
    main_ = &empty_;
  }
  files_ = {main_};
  for (std::size_t next = 0; next < files_.size(); ++next)
    for (const syntax::ParsedFile* imported : files_[next]->imported)
      if (std::ranges::count(files_, imported) == 0)
        files_.push_back(imported);
  std::stable_partition(files_.begin() + 1, files_.end(),
                        [](const auto* file) { return !file->is_standard; });
}

const syntax::Definition* Outline::definition_named(const std::string& name) const {
  for (const syntax::ParsedFile* file : files_)
    if (const auto found = file->definition_named.find(name); found != file->definition_named.end())
      return &file->definitions[found->second];
  return nullptr;
}

std::size_t Outline::end_of(const syntax::Definition& definition) const {
  const std::size_t begin = definition.location.offset;
  const auto line = std::ranges::upper_bound(line_ends_, begin);
  std::size_t end = line == line_ends_.end() ? source().text().size() : *line;
  for (const syntax::Definition& other : main_->definitions)
    if (other.location.offset > begin)
      end = std::min(end, other.location.offset);
  return end;
}

const StageDefinition* Outline::stage_at(std::size_t offset) const {
  for (const syntax::Definition& definition : main_->definitions)
    if (offset > definition.location.offset + definition.name.size() && offset <= end_of(definition))
      return salvaged_.contains(&definition) ? &salvaged_.at(&definition)
                                             : std::get_if<StageDefinition>(&definition.value);
  return nullptr;
}

const syntax::Expression* Outline::bracket_at(std::size_t offset) const {
  for (const syntax::Expression* expression : expressions())
    if (expression->kind == syntax::Expression::Kind::bracket && !expression->arguments.empty() &&
        holds(expression->arguments.front(), offset))
      return expression;
  return nullptr;
}

std::vector<const syntax::Expression*> Outline::expressions() const {
  std::vector<const syntax::Expression*> all;
  for (const syntax::Definition& definition : main_->definitions)
    if (const auto* expression = std::get_if<syntax::Expression>(&definition.value))
      all.push_back(expression);
  if (main_->program)
    all.push_back(&*main_->program);
  for (std::size_t next = 0; next < all.size(); ++next)
    for (const syntax::Expression& part : all[next]->parts)
      all.push_back(&part);
  return all;
}

/// A loop's body takes what it sends, so a condition too sees the inputs of the first stage, less any index.
std::vector<NamedVariable> Outline::ports_seen_by(const syntax::Expression& bracket) const {
  std::size_t indices = 0;
  const syntax::Expression* first = &bracket;
  const StageDefinition* stage = nullptr;
  // A name may lead back to itself.
  for (std::size_t steps = 0; first && steps < limits::nesting; ++steps) {
    if (first->kind == syntax::Expression::Kind::bracket && first->bracket != BracketKind::loop &&
        !first->arguments.empty())
      ++indices;
    if (!first->parts.empty()) {
      first = &first->parts.front();
      continue;
    }
    const syntax::Definition* named = definition_named(first->name);
    stage = named ? std::get_if<StageDefinition>(&named->value) : nullptr;
    first = named ? std::get_if<syntax::Expression>(&named->value) : nullptr;
  }
  std::vector<NamedVariable> ports;
  std::size_t inputs = 0;
  for (const Port& port : stage ? std::span(stage->ports) : std::span<const Port>())
    if (port.is_input && inputs++ >= indices)
      ports.push_back({&port, port.is_output ? "inout" : "in"});
  return ports;
}

bool Outline::is_in_block(std::size_t offset) const {
  const auto is_around = [&](const Snippet& block) { return holds(block, offset); };
  return std::ranges::any_of(main_->code, is_around) || std::ranges::any_of(main_->init, is_around) ||
         bracket_at(offset);
}

std::vector<NamedVariable> Outline::variables_at(std::size_t offset) const {
  const StageDefinition* stage = stage_at(offset);
  std::vector<NamedVariable> variables = stage ? variables_of(*stage) : std::vector<NamedVariable>();
  if (const syntax::Expression* bracket = bracket_at(offset))
    variables = ports_seen_by(*bracket);
  for (const syntax::ParsedFile* file : files_)
    for (const Param& param : file->params)
      variables.push_back({&param, "param", param.help});
  return variables;
}

std::optional<Location> Outline::declaration_in_code(const std::string& name) const {
  for (const syntax::ParsedFile* file : files_)
    for (const Snippet& block : file->code)
      if (const std::optional<std::size_t> at = find_outside_brackets(block.text, name))
        return Location{file->source, block.location.offset + *at};
  return std::nullopt;
}

const syntax::ParsedFile* Outline::import_at(std::size_t offset) const {
  const syntax::Import* nearest = nullptr;
  for (const syntax::Import& import : main_->imports)
    if (import.location.line() == source().line_of(offset) && (!nearest || import.location.offset <= offset))
      nearest = &import;
  if (!nearest || offset > nearest->location.offset + nearest->path.size() + 2)
    return nullptr;
  const auto found = std::ranges::find_if(main_->imported, [&](const syntax::ParsedFile* file) {
    return std::filesystem::path(file->source->path()).filename() ==
           std::filesystem::path(nearest->path).filename();
  });
  return found == main_->imported.end() ? nullptr : *found;
}

std::vector<NamedVariable> variables_of(const StageDefinition& stage) {
  std::vector<NamedVariable> variables;
  variables.reserve(stage.arguments.size() + stage.ports.size());
  for (const Variable& argument : stage.arguments)
    variables.push_back({&argument, "argument"});
  for (const Port& port : stage.ports)
    variables.push_back({&port, !port.is_output ? "in" : port.is_input ? "inout" : "out"});
  for (const Variable& kept : stage.state)
    variables.push_back({&kept, "state"});
  for (const Variable& kept : stage.locals)
    variables.push_back({&kept, "local"});
  return variables;
}

} // namespace skc::lsp
