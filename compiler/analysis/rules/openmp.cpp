#include "analysis/rules/openmp.h"

#include <llvm/Support/MemoryBuffer.h>
#include <llvm/Support/Regex.h>

namespace skc::analysis {
namespace {

/// Clang tells only of a file's first, and parses no C++ here.
std::optional<std::size_t> find_ignored_pragma(llvm::StringRef text, bool heeds_simd) {
  std::size_t start = 0;
  const llvm::Regex pragma(
      R"((^[[:blank:]]*#[[:blank:]]*pragma[[:blank:]]+|_Pragma[[:blank:]]*\([[:blank:]]*")omp[[:blank:]]+([a-z]+))",
      llvm::Regex::Newline);
  for (llvm::SmallVector<llvm::StringRef> parts; pragma.match(text.substr(start), &parts);) {
    if (!heeds_simd || !llvm::is_contained<llvm::StringRef>({"simd", "declare", "ordered", "scan"}, parts[2]))
      return static_cast<std::size_t>(parts[1].end() - text.begin());
    start = static_cast<std::size_t>(parts[0].end() - text.begin());
  }
  return std::nullopt;
}

} // namespace

void note_ignored_openmp(std::span<const std::unique_ptr<ParsedUnit>> units, const AnalysisOptions& options,
                         Diagnostics& diagnostics) {
  if (options.has_openmp)
    return;
  const auto note = [&](Location place) {
    diagnostics.report(
        DiagnosticId::openmp_ignored, place,
        "OpenMP's pragmas are ignored, so this runs on one thread; give skc -fopenmp, or write "
        "the loop as map[n](...), which shares skc's workers and keeps the sequential result");
  };
  for (const auto& unit : units) {
    if (unit->openmp_pragma.isInvalid())
      continue;
    const Location first = unit->location_of(unit->openmp_pragma);
    if (!options.heeds_openmp_pragmas)
      note(first);
    else if (const auto offset =
                 first.file != nullptr ? find_ignored_pragma(first.file->text(), true) : std::nullopt)
      note({first.file, *offset});
  }
  for (const std::filesystem::path& path : options.cxx_files)
    if (const auto file = llvm::MemoryBuffer::getFile(path.string()))
      if (const auto offset = find_ignored_pragma((*file)->getBuffer(), options.heeds_openmp_pragmas))
        note({&diagnostics.add_file(path.string(), (*file)->getBuffer().str()), *offset});
}

} // namespace skc::analysis
