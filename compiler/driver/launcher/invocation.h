#pragma once

#include "driver/launcher/plan_options.h"
#include "driver/system/depfile.h"

#include <map>

namespace skc {

enum class Command { help, version, run, build, check, emit, report, compare, lsp, new_program };

/// Which of OpenMP's pragmas the C compiler heeds.
enum class OpenMp { off, simd, all };

struct DepfileOptions {
  std::optional<Path> path;
  /// None means the outputs.
  std::vector<DepfileTarget> targets;
  DepfileReader reader = DepfileReader::either;
  bool phony_prerequisites = false;
};

/// A command line, understood.
struct Invocation {
  Command command = Command::build;
  /// Empty only for `report -e`, `lsp` and `new`.
  Path program;
  /// For `new`.
  Path data_file;
  std::optional<Path> output;
  /// A C identifier: `--name`, or the program's stem.
  std::string name;
  PlanOptions plan;
  bool warnings_are_errors = false;
  bool verbose = false;
  bool quiet = false;

  /// Each is one word, such as `-Idir`.
  Words preprocessor_flags;
  /// `-I` and `-iquote`.
  std::vector<Path> import_folders;
  std::string march = "native";
  std::optional<std::string> optimisation;
  bool debug_info = false;
  /// `address`, `thread`, or empty.
  std::string sanitizer;
  /// For every compiler and the linker, such as `-fPIC`; for the user's C and C++; and for their C++ alone.
  Words code_flags;
  Words warning_flags;
  Words cxx_flags;
  /// `-std=`, where it is given.
  std::optional<std::string> embedded_standard;
  std::optional<std::string> c_file_standard;
  OpenMp openmp = OpenMp::off;
  std::vector<Path> c_files;
  /// Compiled and linked, but not analysed.
  std::vector<Path> cxx_files;
  /// What `--flags-from` gives for one file only.
  std::map<Path, Words> flags_by_c_file;
  /// Objects, archives, `-l`, `-L` and `-Wl,`, in order.
  Words link_words;
  DepfileOptions depfile;

  bool library = false;
  bool for_build = false;
  std::optional<Path> flags_file;

  ReportFormat report_format = ReportFormat::text;
  std::optional<std::string> expression;
  Words costs;
  /// `report P.p3l -- ...`.
  bool profiles_first = false;

  /// What comes before `--`, as typed, and what comes after it.
  Words own_arguments;
  Words program_arguments;
};

/// `arguments` is without skc's own name. Throws WrongCall.
Invocation parse_command_line(const Words& arguments);

std::string_view help_text();
std::string_view version();

} // namespace skc
