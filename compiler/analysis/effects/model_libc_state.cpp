// What a call does to the state that libc keeps, as accesses of the memory model.
#include "analysis/effects/libc.h"
#include "analysis/effects/model_builder.h"

#include <fmt/format.h>

namespace skc::analysis {

std::optional<std::int64_t> ModelBuilder::constant_argument(const CallSite& site, unsigned index) {
  if (!site.expression || index >= site.expression->getNumArgs())
    return std::nullopt;
  const auto value = site.expression->getArg(index)->getIntegerConstantExpr(site.frame->unit->context());
  return value ? value->tryExtValue() : std::nullopt;
}

bool ModelBuilder::passes(const ArgumentTest& test, const CallSite& site) {
  const unsigned count = site.expression ? site.expression->getNumArgs() : 0;
  const unsigned index = test.argument == ArgumentTest::last ? count - 1 : test.argument;
  if (test.kind == ArgumentTest::Kind::always || index >= count)
    return true;
  const std::optional<std::int64_t> value = constant_argument(site, index);
  switch (test.kind) {
  case ArgumentTest::Kind::is_not_positive:
    return value && *value <= 0;
  case ArgumentTest::Kind::equals:
    return value == test.value;
  case ArgumentTest::Kind::has_any_bit:
    return !value || (*value & test.value) != 0;
  case ArgumentTest::Kind::has_no_bit:
    return !value || (*value & test.value) == 0;
  default:
    return site.expression->getArg(index)->isNullPointerConstant(site.frame->unit->context(),
                                                                 clang::Expr::NPC_NeverValueDependent);
  }
}

Node ModelBuilder::place_of(const LibcState& state, std::string_view function, const CallSite& site) {
  switch (state.place) {
  case LibcState::Place::variable: {
    const auto found = libc_variables_.find(state.name);
    if (found == libc_variables_.end())
      return Node::none;
    const auto [unit, variable] = found->second;
    return address(global_object(*variable, make_frame({unit, nullptr}, nullptr, {}, std::nullopt)));
  }
  case LibcState::Place::result: {
    const Node buffer =
        graph_.constant({library_object(fmt::format("the buffer of {}()", function)), Pointer::anywhere});
    graph_.store(buffer, buffer);
    graph_.flow(buffer, site.result.node);
    // Such a function as getnetgrent gives its pointers through its arguments.
    for (const Value& argument : site.arguments)
      if (argument.type->isPointerType() && argument.type->getPointeeType()->isPointerType())
        graph_.store(argument.node, buffer);
    return buffer;
  }
  case LibcState::Place::descriptor:
    return state.argument < site.arguments.size() ? site.arguments[state.argument].node : Node::none;
  default:
    return address(library_object(state.name, state.is_per_thread));
  }
}

void ModelBuilder::use_libc_state(std::string_view name, const CallSite& site) {
  const Frame& frame = *site.frame;
  model_.libc_functions.emplace(name);
  if (name == "__errno_location" && frame.owner)
    model_.stages[*frame.owner].uses_errno = true;
  if (name.ends_with("setjmp"))
    (frame.owner && !frame.is_start ? model_.sets_jump_in_stream : model_.sets_jump_before_stream) = true;
  const auto use = [&](const LibcState& state) {
    const Node place = place_of(state, name, site);
    if (place != Node::none)
      model_.accesses.push_back({state.writes ? Access::Kind::write : Access::Kind::read, place, &frame,
                                 frame.unit->location_of(site.location), std::string(name),
                                 state.place == LibcState::Place::descriptor, state.warns});
  };
  for (const LibcState& state : hidden_state_of(name))
    if (passes(state.when, site))
      use(state);
  use({.name = process_settings, .writes = false});
  if (name == "popen" && !literal_argument(site.expression, 1).starts_with("r"))
    use({.name = standard_output, .warns = true});
}

Node ModelBuilder::opened_file(std::string_view function, const CallSite& site) {
  const llvm::StringRef path = literal_argument(site.expression, function.starts_with("openat") ? 1 : 0);
  for (const auto& [stream, number] : {std::pair(standard_input, 0), std::pair(standard_output, 1)})
    if (path == fmt::format("/dev/{}", stream) || path == fmt::format("/dev/fd/{}", number) ||
        (path.starts_with("/proc/") && path.ends_with(fmt::format("self/fd/{}", number))))
      return address(library_object(stream));
  return address(path == "/dev/stderr" ? library_object(standard_error) : make_opaque(*site.frame));
}

Node ModelBuilder::numbered_descriptor(std::int64_t number) {
  constexpr std::int64_t usual_limit = 1024;
  if (number == 0 || number == 1)
    return graph_.constant(
        {library_object(number == 0 ? standard_input : standard_output), Pointer::descriptor});
  if (!renumbers_descriptors_ || number <= 2 || number >= usual_limit)
    return Node::none;
  Node& node = numbered_descriptors_[number];
  if (node == Node::none)
    node = graph_.make_node();
  return node;
}

} // namespace skc::analysis
