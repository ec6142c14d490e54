#include "cost/program_workload.h"

#include "scheduler/batch_size.h"

#include <algorithm>

namespace skc {
namespace {

/// What an item of some type holds, taking every `T[]` to have the usual length.
struct Contents {
  double array_bytes = 0;
  double numbers = 0;
};

Contents contents_of(const Program& program, TypeId id, unsigned array_depth = 0) {
  // A type can hold arrays of itself.
  constexpr unsigned deepest = 2;
  const Type& type = program.types[id];
  Contents contents;
  if (type.kind == Type::Kind::structure) {
    for (const Field& field : type.fields) {
      const Contents member = contents_of(program, field.type, array_depth);
      contents = {contents.array_bytes + member.array_bytes, contents.numbers + member.numbers};
    }
  } else if (type.kind == Type::Kind::fixed_array || type.kind == Type::Kind::sequence) {
    const bool grows = type.kind == Type::Kind::sequence;
    if (grows && array_depth == deepest)
      return contents;
    const double length = grows ? constants::array_length : static_cast<double>(type.length);
    const auto size = static_cast<double>(program.types[type.element].size);
    const Contents element = contents_of(program, type.element, array_depth + (grows ? 1 : 0));
    contents = {length * (element.array_bytes + (grows ? size : 0)),
                size == 1 ? 1 : length * element.numbers};
  } else {
    contents.numbers = 1;
  }
  return contents;
}

double bytes_of(const Program& program, std::optional<TypeId> item) {
  return item ? static_cast<double>(program.types[*item].size) + contents_of(program, *item).array_bytes : 0;
}

/// The input is taken to be a regular file, whose ranges the workers load.
StreamEnd reading_of(double bytes, double fields) {
  const double ranges = std::min(1.0, bytes / static_cast<double>(rt::batch_size_for(1).range_bytes));
  return {ranges * constants::range_naming, bytes * constants::byte_read + fields * constants::field_parsed,
          bytes};
}

StreamEnd writing_of(double bytes, double fields) {
  return {bytes * constants::byte_written, fields * constants::field_formatted, bytes};
}

StateCost state_of(const Program& program, std::size_t index) {
  const CheckedDefinition& definition = checked_definition_of(program, index);
  StateCost state;
  for (const KeptVariable& variable : definition.kept) {
    state.bytes += bytes_of(program, variable.type);
    state.has_arrays |=
        program.types[variable.type].has_sequences || program.types[variable.type].has_pointers;
  }
  const bool has_window = definition_of(program, index).window.has_value();
  state.holds_back = !has_window && !definition.item_sends && !definition.closes && !definition.start_emits;
  state.sorts = !has_window && !definition.key.empty() && definition_of(program, index).end;
  state.keys = !definition.key.empty() ? constants::stream_keys : has_window ? constants::windows_at_once : 1;
  state.ending = state.sorts ? constants::key_ended * state.keys / state.items : 0;
  return state;
}

/// A copy that sends only in `@end` is taken to send one item, unless it may have kept all that it took.
double selectivity_of(const Program& program, std::size_t index, const StateCost& state) {
  const CheckedDefinition& definition = checked_definition_of(program, index);
  if (state.has_arrays || definition.item_sends)
    return 1;
  if (definition_of(program, index).window)
    return 1 / constants::items_in_window;
  return state.holds_back && definition.input ? state.keys / state.items : 1;
}

/// Each item is put in a table once. A group that is no view of that is copied from it.
void price_item_window(const ItemWindow& window, StageCost& stage) {
  stage.selectivity = 1 / window.step;
  stage.bytes_out = stage.bytes_in * (window.sends_views ? std::min(window.size, window.step) : window.size);
  stage.t_seq = constants::transfer_of(stage.bytes_in) +
                (window.sends_views ? 0 : stage.selectivity * constants::transfer_of(stage.bytes_out));
  stage.state.bytes =
      std::min(stage.bytes_in * (window.size - 1), static_cast<double>(rt::batch_size_for(1).bytes));
}

StageCost unprofiled_cost(const Program& program, std::size_t index) {
  const StageUse& use = program.module.stages[index];
  const CheckedStage& checked = program.stages[index];
  const CheckedDefinition& definition = program.definitions[use.definition];
  StageCost stage;
  stage.name = use.label;
  stage.facts = facts_of(program, index);
  stage.state = state_of(program, index);
  stage.selectivity = selectivity_of(program, index, stage.state);
  stage.t_seq =
      checked.estimated_seconds + (stage.facts.has_key ? constants::key_lookup : 0) + stage.state.ending;
  stage.t_wait = std::min(checked.estimated_wait_seconds, checked.estimated_seconds);
  stage.bytes_in = bytes_of(program, definition.input);
  stage.bytes_out = bytes_of(program, definition.output);
  stage.source = CostSource::estimated;
  // Finding a copy takes longer the more keys there are.
  stage.is_guess = !checked.estimate_is_bounded || stage.facts.has_key || stage.facts.has_window;
  stage.lane_speedup = checked.lanes.usable() ? checked.lanes.speedup : 1;
  if (const std::optional<ItemWindow>& window = checked.item_window)
    price_item_window(*window, stage);
  if (const std::optional<DeclaredCost>& declared = program.module.definitions[use.definition].cost)
    declare_cost(*declared, stage);
  return stage;
}

/// Whether the item is one `unsigned char[]`, after any other ports.
bool ends_in_bytes(const Program& program, std::optional<TypeId> item) {
  if (!item)
    return false;
  const Type& last = program.types[program.types[*item].fields.back().type];
  return last.kind == Type::Kind::sequence && program.types[last.element].size == 1 &&
         program.types[last.element].kind == Type::Kind::unsigned_integer;
}

/// Blocks are far longer than the usual array, and so are the guessed loops of the stages that pass them on.
void assume_blocks(const Program& program, double length, Workload& workload) {
  workload.input = reading_of(length, 0);
  for (std::size_t index = 0; index < workload.stages.size(); ++index) {
    StageCost& stage = workload.stages[index];
    stage.bytes_in += length - constants::array_length;
    if (stage.is_guess)
      stage.t_seq += (stage.t_seq - stage.t_wait) * (length / constants::array_length - 1);
    if (checked_definition_of(program, index).item_emits ||
        !ends_in_bytes(program, checked_definition_of(program, index).output))
      return;
    stage.bytes_out += length - constants::array_length;
  }
  workload.output = writing_of(length, 0);
}

} // namespace

Workload estimate_workload(const Program& program, const StreamFormats& formats) {
  Workload workload;
  for (std::size_t index = 0; index < program.stages.size(); ++index)
    workload.stages.push_back(unprofiled_cost(program, index));
  workload.serial_groups = program.serial_groups;
  workload.note_brackets(program.module.expression.value());
  for (std::size_t b = 0; b < workload.brackets.size(); ++b)
    workload.brackets[b].compares_lengths =
        workload.brackets[b].is_over_arrays &&
        std::ranges::count(program.module.definitions[program.module.brackets[b].definition].ports, true,
                           &Port::is_input) > 1;
  const std::optional<TypeId> input = program.definitions[input_definition(program)].input;
  const std::optional<TypeId> output = program.definitions[output_definition(program)].output;
  if (input)
    workload.input =
        reading_of(bytes_of(program, input), formats.reads_raw ? 0 : contents_of(program, *input).numbers);
  if (output)
    workload.output =
        writing_of(bytes_of(program, output), formats.writes_raw ? 0 : contents_of(program, *output).numbers);
  for (const TeeUse& tee : program.module.tees) {
    const TypeId written = program.definitions[tee.written].output.value();
    const StreamEnd writing = writing_of(bytes_of(program, written), contents_of(program, written).numbers);
    StageCost& writer = workload.stages[tee.stages.last];
    writer.t_seq = constants::transfer_of(writer.bytes_in) + writing.parallel;
    writer.state.serial = writing.serial;
  }
  if (formats.block_size && ends_in_bytes(program, input))
    assume_blocks(program, static_cast<double>(*formats.block_size), workload);
  return workload;
}

void declare_cost(const DeclaredCost& declared, StageCost& stage) {
  // The author gives the time; the code still tells how much of it is waiting.
  stage.t_wait = stage.t_seq > 0 ? declared.t_seq * (stage.t_wait / stage.t_seq) : 0;
  stage.state.ending = stage.t_seq > 0 ? declared.t_seq * (stage.state.ending / stage.t_seq) : 0;
  stage.t_seq = declared.t_seq;
  stage.t_end_spread = 0;
  if (declared.t_in)
    stage.t_in = declared.t_in;
  if (declared.t_out)
    stage.t_out = declared.t_out;
  stage.source = CostSource::declared;
  stage.is_guess = false;
}

} // namespace skc
