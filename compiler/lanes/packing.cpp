#include "lanes/packing.h"

#include "lanes/divergence.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <map>

namespace skc::lanes {
namespace {

/// Cycles on a recent x86-64 core.
struct Timing {
  double issue = 0;
  double latency = 0;
};

/// For a branch that depends on the item: a miss of 15 cycles, one time in six.
constexpr double misprediction_cycles = 2.5;
/// Passing an item through a tile, which a fused loop would keep in a register.
constexpr double tile_cycles_per_item = 1.25;
/// Calling the function, and setting up its constants.
constexpr double cycles_per_group = 12;
/// How far a core looks ahead, and so overlaps one short item with the next.
constexpr double window_cycles = 60;
/// More operations than this, counting every vector, take the C compiler too long.
constexpr std::size_t statement_budget = 2000;
/// Vectors in arrays, which lie on the stack.
constexpr std::size_t element_budget = 2048;

std::size_t count_array_elements(const Function& function) {
  std::size_t count = 0;
  for (const Variable& variable : function.variables)
    count += variable.varies ? variable.length : 0;
  return count;
}

/// Times a function as scalar code, or with `packing` in lanes.
class Estimator {
public:
  Estimator(const Function& function, const VectorUnit& unit, std::optional<Packing> packing)
      : function_(function), unit_(unit), packing_(packing),
        width_(packing ? unit.bytes / packing->lane_bytes : 1), vectors_(packing ? packing->vectors : 1) {}

  double cycles_per_item() const {
    Region region;
    add(region, function_.body, 1);
    // Arrays start zeroed, so that no lane reads what was never written.
    if (packing_)
      region.issue += static_cast<double>(count_array_elements(function_) * vectors_);
    double chain = 0;
    for (const auto& [value, ready] : region.ready)
      chain = std::max(chain, ready);
    const double overlapped_chain = chain * std::min(1.0, region.issue / window_cycles);
    const double group = slower_of(region.issue, overlapped_chain) + region.inner_loops;
    return packing_ ? (group + cycles_per_group) / (width_ * vectors_) + tile_cycles_per_item : group;
  }

private:
  /// One round of a loop, or all that lies outside loops.
  struct Region {
    double issue = 0;
    double inner_loops = 0;
    /// When it is known which lanes are active.
    double mask_ready = 0;
    std::map<Value, double> ready;
    std::set<Value> from_outside;
  };

  /// Vector chains are long, so waiting and issuing never hide each other wholly.
  double slower_of(double issue, double chain) const {
    return packing_ ? std::hypot(issue, chain) : std::max(issue, chain);
  }

  void add(Region& region, const Statements& statements, double share) const {
    for (const Statement& statement : statements) {
      if (statement.op == Op::loop) {
        region.inner_loops += share * loop_cycles(statement);
        continue;
      }
      const Timing timing = timing_of(statement);
      region.issue += share * timing.issue;
      double start = packing_ && statement.is_masked ? region.mask_ready : 0;
      for (const Value operand : statement.operands) {
        if (const auto found = region.ready.find(operand); found != region.ready.end())
          start = std::max(start, found->second);
        else if (function_.variables[operand].varies)
          region.from_outside.insert(operand);
      }
      if (statement.op == Op::branch && statement.diverges)
        region.mask_ready = std::max(region.mask_ready, start + timing.latency);
      if (statement.target)
        region.ready[*statement.target] = start + share * timing.latency;
      // Lanes run both sides of a branch on which they disagree.
      const bool takes_one_side = statement.op == Op::branch && !(packing_ && statement.diverges);
      if (statement.op == Op::branch && only_calls_for_rare_numbers(statement))
        continue;
      add(region, statement.body, takes_one_side ? share / 2 : share);
      add(region, statement.otherwise, takes_one_side ? share / 2 : share);
    }
  }

  double loop_cycles(const Statement& loop) const {
    Region round;
    add(round, loop.body, 1);
    double carried_chain = 0;
    for (const Value value : round.from_outside)
      if (const auto found = round.ready.find(value); found != round.ready.end())
        carried_chain = std::max(carried_chain, found->second);
    double rounds = loop.weight;
    if (!packing_) {
      carried_chain *= std::clamp(rounds * round.issue / window_cycles, 0.5, 1.0);
    } else {
      const double registers =
          static_cast<double>(round.from_outside.size() + (loop.diverges ? 2 : 0)) * vectors_;
      round.issue += std::max(0.0, registers + 4 - unit_.registers);
      // A group goes round until its slowest item is done.
      if (loop.diverges)
        rounds *= 1 + 0.15 * std::log2(width_ * vectors_);
    }
    return rounds * (slower_of(round.issue, carried_chain) + round.inner_loops);
  }

  Timing timing_of(const Statement& statement) const {
    if (!packing_)
      return statement.is_overhead ? Timing{} : scalar_timing(statement);
    if (!varies(function_, statement) && !statement.diverges) {
      const Timing timing = scalar_timing(statement);
      // Scalar integer work runs beside the vector units.
      return {timing.issue / 2, timing.latency};
    }
    Timing timing = vector_timing(statement);
    if (widest_bytes(statement) > packing_->lane_bytes)
      timing.issue = is_plain_arithmetic(statement.op) ? 4 * timing.issue + 1 : 2 * timing.issue + 2 * width_;
    if (statement.is_masked)
      timing = {timing.issue + blend_cycles(), timing.latency + 2};
    return {timing.issue * vectors_, timing.latency};
  }

  static bool is_plain_arithmetic(Op op) {
    return op == Op::copy || op == Op::bit_cast || op == Op::convert || op == Op::add || op == Op::subtract ||
           op == Op::multiply || op == Op::multiply_add || op == Op::vector_call || op == Op::bit_and ||
           op == Op::bit_or || op == Op::bit_xor;
  }

  unsigned widest_bytes(const Statement& statement) const {
    unsigned bits = statement.target ? bits_of(function_.variables[*statement.target].type) : 32;
    for (const Value operand : statement.operands)
      bits = std::max(bits, bits_of(function_.variables[operand].type));
    return bits / 8;
  }

  Scalar operand_type(const Statement& statement) const {
    return statement.operands.empty() ? Scalar::i32 : function_.variables[statement.operands[0]].type;
  }

  std::optional<std::uint64_t> constant_operand(const Statement& statement) const {
    return function_.variables[statement.operands[1]].integer;
  }

  double blend_cycles() const { return unit_.has_long_arithmetic ? 0.5 : 1; }

  Timing scalar_timing(const Statement& statement) const {
    const bool floating = is_floating(operand_type(statement));
    switch (statement.op) {
    case Op::copy:
    case Op::bit_cast:
    case Op::declare:
    case Op::block:
    case Op::exit:
    case Op::give_up:
      return {};
    case Op::branch:
      return {statement.diverges && !only_exits(statement) ? misprediction_cycles : 0.3, 0};
    case Op::multiply:
    case Op::multiply_halves:
      return {0.5, 3};
    case Op::divide:
    case Op::remainder:
      if (floating || !constant_operand(statement))
        return {floating ? 4.0 : 7.0, 13};
      return std::has_single_bit(*constant_operand(statement)) ? Timing{0.5, 2} : Timing{1.5, 6};
    case Op::square_root:
      return {7, 18};
    case Op::multiply_add:
      return unit_.fuses ? Timing{0.5, 4} : Timing{30, 30};
    case Op::call:
    case Op::vector_call:
      return {statement.weight, statement.weight};
    default:
      return floating ? Timing{0.5, 3} : Timing{0.25, 1};
    }
  }

  static bool only_calls_for_rare_numbers(const Statement& branch) {
    return std::ranges::any_of(branch.body, [](const Statement& each) {
      return each.op == Op::vector_call && each.text.starts_with("skc_sleef_");
    });
  }

  static bool only_exits(const Statement& branch) {
    return branch.otherwise.empty() && branch.body.size() == 1 && branch.body[0].op == Op::exit;
  }

  Timing one_by_one(double cycles_per_lane) const { return {cycles_per_lane * width_ + 2, 15}; }

  Timing vector_timing(const Statement& statement) const {
    const Scalar type = operand_type(statement);
    const bool floating = is_floating(type);
    const bool emulated = bits_of(type) == 64 && !floating && !unit_.has_long_arithmetic;
    const double divider = std::max(4.0, unit_.bytes / 8.0);
    if (statement.is_in_step)
      return {0.7, 5};
    if (unit_.bytes > 16 && is_gather(function_, statement, packing_->lane_bytes))
      return {0.8 * width_, 25.0 + width_};
    switch (statement.op) {
    case Op::copy:
    case Op::bit_cast:
    case Op::declare:
    case Op::block:
    case Op::exit:
    // It merges with the operation that uses it.
    case Op::complement:
      return {};
    case Op::branch:
    case Op::give_up:
      return {0.5, 6};
    case Op::select:
      return {blend_cycles(), 2};
    case Op::multiply:
      return emulated || (!floating && !unit_.is_complete) ? Timing{3, 10} : Timing{0.4, 4};
    case Op::shift_left:
    case Op::shift_right:
      if (unit_.bytes == 16 && function_.variables[statement.operands[1]].varies)
        return one_by_one(1.5);
      return emulated && is_signed(type) && statement.op == Op::shift_right ? Timing{1.5, 5} : Timing{0.5, 2};
    case Op::less:
    case Op::less_equal:
    case Op::equal:
    case Op::not_equal:
      return emulated && !unit_.is_complete ? one_by_one(1.5) : Timing{0.7, 6};
    case Op::divide:
    case Op::remainder:
      if (floating)
        return {divider, 14};
      if (const auto constant = constant_operand(statement))
        return std::has_single_bit(*constant) ? Timing{emulated ? 2.0 : 1.0, 4} : Timing{3.5, 14};
      return {divider * 8 / packing_->lane_bytes + (emulated ? 9 : 6), 35};
    case Op::square_root:
      return {2 * divider, 20};
    case Op::multiply_add:
      return unit_.fuses ? Timing{0.5, 4} : one_by_one(30);
    case Op::round:
      return unit_.is_complete ? Timing{1, 6} : one_by_one(5);
    case Op::convert:
      return conversion_timing(type, function_.variables[*statement.target].type);
    case Op::element:
    case Op::set_element:
      return function_.variables[statement.operands[statement.op == Op::element ? 1 : 0]].varies
                 ? one_by_one(2)
                 : Timing{0.7, 3};
    case Op::read_port:
    case Op::write_port:
      return moves_whole_vector(function_, statement) ? Timing{0.7, 5} : one_by_one(0.7);
    case Op::read_table:
      return one_by_one(1.2);
    case Op::read_pointer:
      return one_by_one(statement.is_partial ? 2 : 1.5);
    case Op::call:
      return one_by_one(statement.weight + 3);
    case Op::vector_call:
      return {statement.weight, 2 * statement.weight};
    default:
      return floating ? Timing{0.4, 3} : Timing{0.3, 2};
    }
  }

  Timing conversion_timing(Scalar from, Scalar to) const {
    const Scalar integer = is_floating(from) ? to : from;
    if (is_floating(from) != is_floating(to) && integer != Scalar::i32 && !unit_.has_long_arithmetic)
      return one_by_one(2);
    return {1, 5};
  }

  const Function& function_;
  const VectorUnit& unit_;
  std::optional<Packing> packing_;
  unsigned width_;
  unsigned vectors_;
};

} // namespace

bool is_gather(const Function& function, const Statement& statement, unsigned lane_bytes) {
  if ((statement.op != Op::read_table && statement.op != Op::read_pointer) || statement.names_item ||
      statement.bytes < 4 || statement.bytes > lane_bytes)
    return false;
  for (std::size_t position = 0; position < statement.operands.size(); ++position) {
    const Variable& subscript = function.variables[statement.operands[position]];
    // A table's offsets fit 32 bits. A pointer's do only as the index of an array of such numbers.
    const bool fits = statement.op == Op::read_table ||
                      (subscript.type == Scalar::i32 && position == statement.subscripts_to_pointer &&
                       position + 1 == statement.operands.size() && statement.text.ends_with("[@]"));
    if (subscript.varies && (position < statement.subscripts_to_pointer || (lane_bytes == 4 && !fits)))
      return false;
  }
  return std::ranges::any_of(statement.operands, [&](Value each) { return function.variables[each].varies; });
}

Packing choose_packing(const Function& function, const VectorUnit& unit) {
  // A larger group needs larger batches and more code, so it has to earn its place.
  constexpr double worthwhile = 1.05;
  const double scalar = Estimator(function, unit, std::nullopt).cycles_per_item();
  std::size_t statements = 0;
  for_each_statement(function.body, [&](const Statement& each) {
    const bool is_free = each.op == Op::copy || each.op == Op::bit_cast || each.op == Op::declare;
    statements += !is_free && varies(function, each) ? 1 : 0;
  });
  const std::size_t elements = count_array_elements(function);
  if (elements > element_budget)
    throw Obstacle("its arrays are too large to keep one for each lane");
  const auto fits = [&](unsigned vectors) {
    return vectors == 1 ||
           (vectors <= 8 && vectors * statements <= statement_budget && vectors * elements <= element_budget);
  };
  std::vector<Packing> packings;
  for (const unsigned lane_bytes : {8U, 4U}) {
    for (unsigned vectors = 1; fits(vectors); vectors *= 2) {
      Packing& packing = packings.emplace_back(Packing{lane_bytes, vectors});
      packing.speedup = scalar / Estimator(function, unit, packing).cycles_per_item();
    }
  }
  const double best = std::ranges::max(packings, {}, &Packing::speedup).speedup;
  return *std::ranges::find_if(packings,
                               [&](const Packing& each) { return each.speedup * worthwhile >= best; });
}

} // namespace skc::lanes
