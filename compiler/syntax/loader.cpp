#include "syntax/loader.h"

#include "diagnostics/spelling.h"
#include "syntax/limits.h"
#include "syntax/source_text.h"

#include <algorithm>
#include <fmt/format.h>

namespace skc::syntax {
namespace {

namespace fs = std::filesystem;

/// The same for every spelling of one file's path.
fs::path identity_of(const fs::path& path) {
  std::error_code error;
  fs::path canonical = fs::canonical(path, error);
  return error ? path : canonical;
}

/// As spelt, since the files of a build tree's library may be links.
bool is_inside(const fs::path& path, const fs::path& folder) {
  const fs::path relative = path.lexically_relative(folder);
  return !folder.empty() && !relative.empty() && *relative.begin() != "..";
}

/// Any later file of the library gives way to the user's own, so that adding one changes no program.
bool is_in_first_release(std::string_view file) {
  constexpr std::string_view files[] = {"bzip2.p3l", "gzip.p3l",  "hash.p3l", "image.p3l",
                                        "stats.p3l", "table.p3l", "text.p3l"};
  return std::ranges::count(files, file) > 0;
}

std::vector<std::string> programs_in(const fs::path& folder) {
  std::vector<std::string> names;
  std::error_code error;
  for (fs::directory_iterator entry(folder.empty() ? "." : folder, error), end; entry != end;
       entry.increment(error))
    if (entry->path().extension() == ".p3l")
      names.push_back(entry->path().filename());
  std::ranges::sort(names);
  return names;
}

} // namespace

const std::string* Loader::unsaved_text_of(const fs::path& path) const {
  std::error_code error;
  const auto found = paths_.unsaved.find(fs::absolute(path, error).lexically_normal());
  return found == paths_.unsaved.end() ? nullptr : &found->second;
}

const ParsedFile* Loader::load(const fs::path& path, Location importer) {
  if (const std::string* text = unsaved_text_of(path))
    return load_text(path, *text, importer);
  std::string bytes;
  try {
    bytes = read_bytes(path, limits::source_bytes - bytes_);
  } catch (const std::system_error& error) {
    errors_.report(DiagnosticId::unreadable_source, importer,
                   fmt::format("cannot read '{}': {}", path.string(), error.code().message()));
    return nullptr;
  }
  return load_text(path, std::move(bytes), importer);
}

const ParsedFile* Loader::load_text(const fs::path& path, std::string bytes, Location importer) {
  bytes_ += bytes.size();
  if (bytes_ > limits::source_bytes)
    errors_.limit(importer,
                  fmt::format("'{}' takes the source past the limit of {} MiB; put large tables in a C "
                              "file or read them in 'init'",
                              path.string(), limits::source_bytes >> 20));
  const SourceFile& source = diagnostics_.add_file(path, normalise(std::move(bytes)));
  if (const std::size_t nul = source.text().find('\0'); nul != std::string::npos) {
    errors_.report(DiagnosticId::unreadable_source, {&source, nul},
                   "this is a NUL byte, so the file is not text; save it as UTF-8");
    return nullptr;
  }

  ParsedFile file = parse(source, errors_);
  chain_.push_back(identity_of(path));
  file.is_standard = is_inside(path, paths_.stdlib);
  for (const Import& import : file.imports) {
    const ParsedFile* imported = follow(import, path);
    file.is_incomplete |= !imported || imported->is_incomplete;
    if (imported)
      file.imported.push_back(imported);
  }
  chain_.pop_back();
  return &files_.emplace_back(std::move(file));
}

const ParsedFile* Loader::follow(const Import& import, const fs::path& importer) {
  std::vector<fs::path> folders = {importer.parent_path()};
  folders.insert(folders.end(), paths_.include.begin(), paths_.include.end());
  if (import.is_standard)
    folders.insert(is_in_first_release(import.path) ? folders.begin() : folders.end(), paths_.stdlib);
  const auto folder = std::ranges::find_if(folders, [&](const fs::path& candidate) {
    std::error_code error;
    // A program called random.p3l means the library's by `import random`.
    const bool is_importer = import.is_standard && candidate != paths_.stdlib &&
                             std::ranges::count(chain_, identity_of(candidate / import.path)) > 0 &&
                             fs::is_regular_file(paths_.stdlib / import.path, error);
    return !is_importer &&
           (fs::is_regular_file(candidate / import.path, error) || unsaved_text_of(candidate / import.path));
  });
  if (folder == folders.end()) {
    report_missing(import, folders);
    return nullptr;
  }

  const fs::path path = *folder / import.path;
  const fs::path identity = identity_of(path);
  if (const auto known = loaded_.find(identity); known != loaded_.end())
    return known->second;
  if (auto link = std::ranges::find(chain_, identity); link != chain_.end()) {
    std::string cycle;
    for (; link != chain_.end(); ++link)
      cycle += link->filename().string() + " -> ";
    errors_.report(DiagnosticId::import_cycle, import.location,
                   "the imports form a cycle: " + cycle + identity.filename().string());
    return nullptr;
  }
  if (chain_.size() > limits::nesting)
    errors_.too_deep(import.location);
  return loaded_[identity] = load(path, import.location);
}

void Loader::report_missing(const Import& import, const std::vector<fs::path>& folders) {
  std::vector<std::string> names;
  if (import.is_standard) {
    for (const std::string& name : programs_in(paths_.stdlib))
      names.push_back(fs::path(name).stem());
    const std::string name = fs::path(import.path).stem();
    errors_
        .report(DiagnosticId::import_not_found, import.location,
                fmt::format("the standard library has no {}{}", quote(name), did_you_mean(name, names)))
        .note({}, fmt::format("it has: {}", fmt::join(names, ", ")));
    return;
  }
  for (const fs::path& folder : folders)
    std::ranges::copy(programs_in(folder), std::back_inserter(names));
  const std::string stem = fs::path(import.path).stem();
  const bool is_standard = std::ranges::count(programs_in(paths_.stdlib), stem + ".p3l") > 0;
  errors_.report(DiagnosticId::import_not_found, import.location,
                 fmt::format("cannot find {} beside this file or on -I{}", quote(import.path),
                             is_standard ? "; for the standard library, write 'import " + stem + "'"
                                         : did_you_mean(import.path, names)));
}

std::optional<std::string> library_with(const std::string& stage, const fs::path& stdlib) try {
  for (const std::string& name : programs_in(stdlib)) {
    const std::string text = read_bytes(stdlib / name, limits::source_bytes);
    if (text.find('\n' + stage + " =") != std::string::npos ||
        text.find('\n' + stage + '(') != std::string::npos)
      return fs::path(name).stem();
  }
  return std::nullopt;
} catch (const std::system_error&) {
  return std::nullopt;
}

} // namespace skc::syntax
