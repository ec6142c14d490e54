#include "backend/portability.h"

#include <fmt/core.h>

#include <set>

namespace skc {
namespace {

/// Of the memory that a message arrives in.
constexpr std::size_t message_alignment = 64;

/// `seen` ends the walk through a type that holds arrays of itself.
std::string find_obstacle(const Program& program, TypeId id, const std::string& path,
                          std::set<TypeId>& seen) {
  const Type& type = program.types[id];
  if (!seen.insert(id).second)
    return "";
  if (type.kind == Type::Kind::pointer)
    return fmt::format("'{}' is a raw pointer", path);
  if (type.kind == Type::Kind::opaque && (type.has_pointers || type.has_sequences))
    return fmt::format("'{}' is a union that may hold a pointer", path);
  for (const Field& field : type.fields) {
    const char* dot = path.empty() || field.name.empty() ? "" : ".";
    if (std::string found = find_obstacle(program, field.type, path + dot + field.name, seen); !found.empty())
      return found;
  }
  if (type.alignment > message_alignment)
    return fmt::format("'{}' is aligned to more than {} bytes", path.empty() ? "the item" : path,
                       message_alignment);
  const bool has_elements = type.kind == Type::Kind::fixed_array || type.kind == Type::Kind::sequence;
  return has_elements ? find_obstacle(program, type.element, path + "[]", seen) : "";
}

bool can_be_sent(const Program& program, std::optional<TypeId> item) {
  return item && obstacle_to_sending(program, *item).empty();
}

} // namespace

std::string obstacle_to_sending(const Program& program, TypeId item) {
  std::set<TypeId> seen;
  return find_obstacle(program, item, "", seen);
}

std::string tie_to_first_rank(const Program& program, std::size_t stage) {
  const CheckedDefinition& definition = checked_definition_of(program, stage);
  if (!definition.input || !definition.output)
    return definition.input ? "it is a sink" : "it is a source";
  if (program.init_reads_stdin)
    return "init reads stdin, which only the first rank has";
  if (program.first_stdout_writer && stage >= *program.first_stdout_writer)
    return "it is grouped with the output";
  const bool is_serial = program.stages[stage].is_serial();
  return program.needs_one_thread || (is_serial && program.has_hidden_state) ? "it may use hidden state" : "";
}

bool output_can_travel(const Program& program, std::size_t stage) {
  return can_be_sent(program, checked_definition_of(program, stage).output);
}

bool can_travel(const Program& program, StageRange stages) {
  for (std::size_t stage = stages.first; stage <= stages.last; ++stage)
    if (!tie_to_first_rank(program, stage).empty())
      return false;
  return can_be_sent(program, checked_definition_of(program, stages.first).input) &&
         output_can_travel(program, stages.last);
}

} // namespace skc
