#include "driver/program_flags.h"

#include "driver/system/errors.h"
#include "process/builtin_flags.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>

namespace skc {
namespace {

/// The params as the runtime sees them, so that its own parser can judge the flags.
class ParamTable {
public:
  explicit ParamTable(const Program& program) {
    for (std::size_t index = 0; index < program.module.params.size(); ++index)
      add(program.module.params[index], program.types[program.param_types[index]]);
  }

  const std::vector<skc_param>& params() const { return params_; }

private:
  struct Storage {
    skc_type type{};
    std::vector<skc_enumerator> enumerators;
    std::max_align_t value{};
  };

  void add(const Param& param, const Type& type) {
    Storage& storage = storage_.emplace_back();
    for (const Enumerator& enumerator : type.enumerators)
      storage.enumerators.push_back({enumerator.name.c_str(), enumerator.value});
    storage.type.kind = static_cast<skc_kind>(type.kind);
    storage.type.spelling = type.spelling.c_str();
    storage.type.size = type.size;
    storage.type.is_signed = type.is_signed;
    storage.type.count = storage.enumerators.size();
    storage.type.enumerators = storage.enumerators.data();
    params_.push_back({param.name.c_str(), "", nullptr, &storage.type, &storage.value});
  }

  std::deque<Storage> storage_;
  std::vector<skc_param> params_;
};

std::vector<const char*> pointers_to(const std::vector<std::string>& words) {
  std::vector<const char*> pointers;
  pointers.reserve(words.size());
  for (const std::string& word : words)
    pointers.push_back(word.c_str());
  return pointers;
}

/// Throws rt::UsageError.
rt::Options parse_as_the_program(const Program& program, const std::vector<std::string>& arguments) {
  const std::vector<const char*> defaults = pointers_to(program.module.default_flags);
  const ParamTable table(program);
  skc_program description{};
  description.params = table.params().data();
  description.param_count = table.params().size();
  description.default_flags = defaults.data();
  description.default_flag_count = defaults.size();
  return rt::parse_options(description, pointers_to(arguments));
}

} // namespace

void check_defaults(const Program& program, Diagnostics& diagnostics) {
  if (program.module.default_flags.empty())
    return;
  try {
    parse_as_the_program(program, {});
  } catch (const rt::UsageError& error) {
    diagnostics.report(DiagnosticId::bad_defaults, program.module.defaults_location, error.what());
  }
}

rt::Options parse_program_arguments(const Program& program, const std::vector<std::string>& arguments) try {
  return parse_as_the_program(program, arguments);
} catch (const rt::UsageError& error) {
  throw WrongCall(fmt::format("in the program's arguments: {}", error.what()));
}

void warn_of_hidden_flags(const Module& module, Diagnostics& diagnostics) {
  for (const Param& param : module.params) {
    if (std::ranges::count(rt::builtin_flags, param.name) > 0)
      diagnostics.report(
          DiagnosticId::param_hides_flag, param.location,
          fmt::format("the param '{0}' hides the built-in flag --{0}; rename it to keep both", param.name));
  }
}

} // namespace skc
