#pragma once

#include "analysis/checked/program.h"
#include "analysis/clang/mapped_text.h"

#include <map>
#include <set>

namespace skc::analysis {

/// The element type of `struct skc_array_<index>`.
struct ArrayElement {
  /// C that names the type at file scope.
  std::string c_type;
  /// For messages.
  std::string spelling;
  /// The struct goes before the declaration that starts here. With no file, it goes after all `code`.
  Location first_use = {};
  bool is_arithmetic = false;
  bool is_enumeration = false;
  bool is_used = false;
  /// Its place in `Program::nested_elements`.
  std::optional<std::size_t> nested = {};
};

/// Replaces `length` bytes of the user's text with `text`, or with the whole of `header`.
struct Edit {
  std::size_t length = 0;
  std::string text = {};
  const SourceFile* header = nullptr;
};

/// What the user's C needs in order to compile. One parse finds these, and the next applies them.
struct Adjustments {
  Adjustments();

  std::vector<ArrayElement> arrays;
  /// An element type is declared inside a function, where no shared struct can name it.
  bool has_local_elements = false;
  bool has_spliced_headers = false;
  /// Names that the program takes over from libc, and the headers that declare them.
  std::set<std::string> hidden_names;
  std::set<std::string> hiding_headers;
  std::map<const SourceFile*, std::map<std::size_t, Edit>> edits;
};

/// Uses of a definition with the same arguments are checked and estimated once.
struct Variants {
  explicit Variants(const Module& module);

  /// The first stage of each variant, and the variant of each stage.
  std::vector<std::size_t> first_stage;
  std::vector<std::size_t> of_stage;
};

enum class Section { setup, start, item, merge, end, late, window };
inline constexpr Section all_sections[] = {Section::setup, Section::start, Section::item,  Section::merge,
                                           Section::end,   Section::late,  Section::window};

/// A section's function has the stage's arguments as parameters. Its body declares the ports that the section
/// sees, `state`, `local` and, in `@merge`, `skc_later`, one statement each; then calls `skc_bind`; and ends
/// with the user's text as a block. The `setup` function only declares those, with their initializers. The
/// `window` function only evaluates that clause's values.
std::string function_name(Section section, std::size_t definition);
/// Calls each section's function with the variant's arguments.
std::string use_function_name(std::size_t variant);
/// Copies the ports that a bracket's clause names, and ends by returning it.
std::string clause_function_name(std::size_t bracket);
std::string init_function_name(std::size_t block);
/// Declares one input item, whose initializer holds the defaults of its ports. Absent if they have none.
std::string port_defaults_function_name(std::size_t definition);
/// Declares a variable for each param that has a default, in order.
inline constexpr const char* defaults_function_name = "skc_defaults";

/// The translation unit that Clang checks.
MappedText check_unit(const Module& module, const Variants& variants, const Adjustments& adjustments);

/// Sets the program's prelude and libc guards.
void write_prelude(Program& program, const Adjustments& adjustments);

} // namespace skc::analysis
