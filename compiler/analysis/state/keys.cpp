#include "analysis/state/keys.h"

#include <fmt/ranges.h>

namespace skc::analysis {
namespace {

/// What to do about a type that cannot be a key. Null if it can.
const char* advice_on_key_type(const Program& program, const Type& type) {
  using enum Type::Kind;
  switch (type.kind) {
  case boolean:
  case character:
  case signed_integer:
  case unsigned_integer:
  case floating:
  case enumeration:
    return nullptr;
  case sequence:
  case fixed_array:
    if (const Type& element = program.types[type.element];
        element.kind == character ||
        (type.kind == sequence && element.kind == unsigned_integer && element.size == 1))
      return nullptr;
    return "have an earlier stage send its bytes as an unsigned char[]";
  case structure:
    return "name its members one by one";
  case pointer:
  case opaque:
    break;
  }
  return "have an earlier stage send it as one of those";
}

std::optional<TypeId> type_of_key(const Program& program, TypeId id, const KeyEntry& entry,
                                  Reporter& reporter) {
  for (auto name = entry.path.begin(); name != entry.path.end(); ++name) {
    const std::optional<Field> field = find_field(program, id, *name);
    if (!field) {
      reporter.report(
          DiagnosticId::bad_key, entry.location,
          fmt::format(
              "'{}' is '{}', which is not a struct with a member '{}'; compute the key in an earlier stage",
              fmt::join(entry.path.begin(), name, "."), program.types[id].spelling, *name));
      return std::nullopt;
    }
    id = field->type;
  }
  if (const char* advice = advice_on_key_type(program, program.types[id]))
    reporter.report(DiagnosticId::key_type, entry.location,
                    fmt::format("a key is an integer of up to 64 bits, a floating-point number, a bool, an "
                                "enum, char[], unsigned char[] or char[N], but '{}' is '{}'; {}",
                                fmt::join(entry.path, "."), program.types[id].spelling, advice));
  return id;
}

} // namespace

void describe_keys(Program& program, Reporter& reporter) {
  for (std::size_t d = 0; d < program.definitions.size(); ++d) {
    CheckedDefinition& checked = program.definitions[d];
    for (const KeyEntry& entry : program.module.definitions[d].key)
      if (const auto type =
              checked.input ? type_of_key(program, *checked.input, entry, reporter) : std::nullopt)
        checked.key.push_back({entry.path, *type, entry.is_reversed});
  }
}

} // namespace skc::analysis
