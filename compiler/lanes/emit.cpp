#include "lanes/emit.h"

#include "generated/skc_lanes_files.h"
#include "lanes/divergence.h"
#include "lanes/expressions.h"

#include <fmt/format.h>

#include <algorithm>
#include <utility>

namespace skc::lanes {
namespace {

/// The lanes that are active at the present statement.
const std::string active = "skc_active_#";
/// Those that have left for good, to be run again in a fuller group.
const std::string postponed = "skc_postponed_#";

class Emitter {
public:
  Emitter(const Function& function, const Packing& packing)
      : function_(function), packing_(packing), c_(function, packing), postpones_(may_postpone(function)) {}

  std::string run() {
    declare_mask(active, "SKC_SPLAT_TRUTH(1)");
    if (postpones_)
      declare_mask(postponed, "{0}");
    declare_variables();
    emit(function_.body);
    return std::move(text_);
  }

private:
  void line(const std::string& text) { text_ += std::string(2 * depth_, ' ') + text + '\n'; }

  void open(const std::string& head) {
    line(head.empty() ? "{" : head + " {");
    ++depth_;
  }

  void close() {
    --depth_;
    line("}");
  }

  /// `text` once for each vector in flight.
  std::string repeat(const std::string& text, const char* separator) const {
    std::string result;
    for (unsigned vector = 0; vector < packing_.vectors; ++vector) {
      std::string copy = text;
      std::ranges::replace(copy, '#', static_cast<char>('0' + vector));
      result += (vector == 0 ? "" : separator) + copy;
    }
    return result;
  }

  void set(const std::string& target, const std::string& value) {
    line(repeat(fmt::format("{} = {};", target, value), " "));
  }

  void declare_mask(const std::string& name, const std::string& value) {
    line(fmt::format("skc_vtruth {};", repeat(name + " = " + value, ", ")));
  }

  std::string new_mask(const std::string& value) {
    std::string name = fmt::format("skc_mask{}_#", masks_++);
    declare_mask(name, value);
    return name;
  }

  /// The lanes of an earlier mask that are still in the group.
  std::string remaining(const std::string& mask) const {
    return postpones_ ? mask + " & ~" + postponed : mask;
  }

  bool is_partial(const Statement& statement) const { return statement.is_partial || postpones_; }

  std::string any(const std::string& mask) const {
    return fmt::format("SKC_ANY({})", repeat("(" + mask + ")", " | "));
  }

  const Variable& variable(Value value) const { return function_.variables[value]; }

  void declare_variables() {
    std::set<Value> used;
    for_each_statement(function_.body, [&](const Statement& statement) {
      used.insert(statement.operands.begin(), statement.operands.end());
      if (statement.target)
        used.insert(*statement.target);
    });
    for (const Value value : used) {
      const Variable& each = variable(value);
      if (!each.literal.empty())
        continue;
      const Scalar held = each.length != 0 ? Expressions::type_in_memory(each.type) : each.type;
      const std::string type = each.varies ? Expressions::vector_type(held) : Expressions::scalar_type(held);
      if (each.length != 0)
        line(fmt::format("{} {}[{}]{} = {{0}};", type, c_.name(value), each.length,
                         each.varies ? "[skc_vectors]" : ""));
      else
        line(fmt::format("{} {};", type,
                         each.varies ? repeat(c_.name(value) + " = {0}", ", ") : c_.name(value) + " = 0"));
    }
  }

  void emit(const Statements& statements) {
    const Statement* last = nullptr;
    for (const Statement& statement : statements) {
      // An index is clamped only for the sake of inactive lanes.
      const bool is_decided = only_clamps(statement, last) && !is_partial(statement);
      last = &statement;
      if (!is_decided) {
        emit(statement);
        continue;
      }
      Statement copy = statement;
      copy.op = Op::copy;
      copy.operands = {statement.operands[2]};
      emit(copy);
    }
  }

  void emit(const Statement& statement) {
    switch (statement.op) {
    case Op::declare:
      return;
    case Op::branch:
      return statement.diverges ? emit_divergent_branch(statement) : emit_uniform_branch(statement);
    case Op::block:
      return emit_block(statement);
    case Op::loop:
      return emit_loop(statement);
    case Op::exit:
      return emit_exit(statement);
    case Op::give_up:
      return emit_give_up(statement);
    case Op::set_element:
      return emit_set_element(statement);
    case Op::write_port:
      return emit_write_port(statement);
    default:
      statement.is_in_step ? emit_read_in_step(statement) : emit_assignment(statement);
    }
  }

  void emit_uniform_branch(const Statement& branch) {
    open(fmt::format("if ({})", c_.name(branch.operands[0])));
    emit(branch.body);
    close();
    if (branch.otherwise.empty())
      return;
    open("else");
    emit(branch.otherwise);
    close();
  }

  void emit_divergent_branch(const Statement& branch) {
    const std::string condition = c_.name(branch.operands[0]);
    open("");
    const std::string before = new_mask(active);
    const std::string others = new_mask(fmt::format("{} & ~{}", active, condition));
    set(active, active + " & " + condition);
    emit_side(branch.body);
    const std::string done = new_mask(active);
    set(active, others);
    emit_side(branch.otherwise);
    set(active, divergent_exits(branch).empty() ? remaining(before) : active + " | " + done);
    close();
  }

  void emit_side(const Statements& side) {
    if (side.empty())
      return;
    // Testing for an active lane costs about as much as a dozen operations.
    bool worth_skipping = count_statements(side) > 12;
    for_each_statement(side, [&](const Statement& each) { worth_skipping |= each.op == Op::vector_call; });
    open(worth_skipping ? fmt::format("if ({})", any(active)) : "");
    emit(side);
    close();
  }

  static std::string waiting_at(Label label) { return fmt::format("skc_waiting{}_#", label); }

  void emit_block(const Statement& block) {
    open("");
    std::string after;
    if (block.diverges) {
      declare_mask(waiting_at(block.label), "{0}");
      after = divergent_exits(block).empty() ? remaining(new_mask(active))
                                             : active + " | " + waiting_at(block.label);
    }
    emit(block.body);
    line(fmt::format("skc_end{}: __attribute__((unused));", block.label));
    if (block.diverges)
      set(active, after);
    close();
  }

  void emit_exit(const Statement& exit) {
    if (!exit.diverges)
      return line(fmt::format("goto skc_end{};", exit.label));
    set(waiting_at(exit.label), waiting_at(exit.label) + " | " + active);
    set(active, "(skc_vtruth){0}");
  }

  void emit_loop(const Statement& loop) {
    open(loop.is_partial && !loop.diverges ? fmt::format("if ({}) for (;;)", any(active)) : "for (;;)");
    const bool is_outermost = std::exchange(outside_loops_, false);
    bool tests_lanes = false;
    for (const Statement& statement : loop.body) {
      emit(statement);
      if (!tests_lanes && !divergent_exits(statement).empty()) {
        line(fmt::format("if (!{}) break;", any(active)));
        tests_lanes = true;
      }
    }
    outside_loops_ = is_outermost;
    if (thins_out(loop) && is_outermost)
      emit_review();
    else if (thins_out(loop))
      line("if (__builtin_expect(++skc_rounds >= SKC_PATIENCE, 0)) return 0;");
    close();
  }

  /// Each time the rounds have doubled, asks whether the loop is still worth running for the lanes left in
  /// it.
  void emit_review() {
    open("if (__builtin_expect(++skc_rounds >= skc_next_review, 0))");
    line("if (skc_rounds >= SKC_PATIENCE) return 0;");
    line("skc_next_review = 2 * skc_rounds;");
    spill("skc_enabled", Scalar::boolean, active);
    open("if (SKC_POSTPONE(skc_enabled))");
    set(postponed, postponed + " | " + active);
    set(active, "(skc_vtruth){0}");
    line("break;");
    close();
    close();
  }

  void emit_give_up(const Statement& statement) {
    const std::string condition = c_.name(statement.operands[0]);
    const std::string test = varies(function_, statement)
                                 ? any(is_partial(statement) ? active + " & " + condition : condition)
                             : is_partial(statement) ? condition + " && " + any(active)
                                                     : condition;
    line(fmt::format("if (__builtin_expect({}, 0)) return 0;", test));
  }

  void set_active_lanes(const Statement& statement, const std::string& target, const std::string& value) {
    const Variable& written = variable(*statement.target);
    const Scalar type = written.length != 0 ? Expressions::type_in_memory(written.type) : written.type;
    set(target, statement.is_masked ? c_.blend(type, active, value, target) : value);
  }

  bool may_trap(const Statement& statement) const {
    return is_partial(statement) && (statement.op == Op::call || statement.op == Op::read_pointer);
  }

  void emit_assignment(const Statement& statement) {
    const std::string target = c_.name(*statement.target);
    if (!varies(function_, statement)) {
      std::vector<std::string> operands(statement.operands.size());
      std::ranges::transform(statement.operands, operands.begin(),
                             [&](Value value) { return c_.name(value); });
      const std::string guard = may_trap(statement) ? fmt::format("if ({}) ", any(active)) : "";
      return line(fmt::format("{}{} = {};", guard, target, c_.on_scalars(statement, operands)));
    }
    if (is_gather(function_, statement, packing_.lane_bytes))
      return set_active_lanes(statement, target,
                              c_.gather(statement, is_partial(statement) ? active : "SKC_SPLAT_TRUTH(1)"));
    if (const auto value = c_.on_vectors(statement))
      return set_active_lanes(statement, target, *value);

    const Scalar type = variable(*statement.target).type;
    open("");
    const std::vector<std::string> operands = spill_operands(statement);
    const std::string value = statement.op == Op::element && variable(statement.operands[0]).varies
                                  ? lane_of(operands[0] + "[" + operands[1] + "]")
                                  : c_.on_scalars(statement, operands);
    line(fmt::format("{} skc_result[skc_vectors]{};",
                     Expressions::vector_type(Expressions::type_in_memory(type)),
                     may_trap(statement) ? " = {0}" : ""));
    for_each_lane(store_in_lane("skc_result", value), may_trap(statement));
    set_active_lanes(statement, target, c_.from_memory(type, "skc_result[#]"));
    close();
  }

  void emit_read_in_step(const Statement& read) {
    const std::string subscript = c_.name(read.operands.back());
    const auto in_vector = [&](unsigned vector) {
      return subscript.substr(0, subscript.size() - 1) + std::to_string(vector);
    };
    std::string test = "SKC_ARE_CONSECUTIVE(skc_in)";
    if (read.may_wrap)
      test += fmt::format(" && SKC_SPAN_GROUP({}, {})", in_vector(0), in_vector(packing_.vectors - 1));
    if (is_partial(read))
      test += " && !" + any("~" + active);
    open(fmt::format("if (__builtin_expect({}, 1))", test));
    set(c_.name(*read.target), c_.load_from(read, in_vector(0) + "[0]"));
    close();
    open("else");
    emit_assignment(read);
    close();
  }

  void emit_set_element(const Statement& statement) {
    const std::string array = c_.name(*statement.target);
    const Value index = statement.operands[0];
    const Value value = statement.operands[1];
    if (!varies(function_, statement))
      return line(fmt::format("{}[{}] = {};", array, c_.name(index), c_.name(value)));
    if (!variable(index).varies)
      return set_active_lanes(statement, fmt::format("{}[{}][#]", array, c_.name(index)),
                              c_.for_memory(variable(value).type, c_.vector(value)));
    open("");
    const std::vector<std::string> operands = spill_operands(statement);
    for_each_lane(store_in_lane(array + "[" + operands[0] + "]", operands[1]), statement.is_masked);
    close();
  }

  void emit_write_port(const Statement& statement) {
    if (statement.is_contiguous)
      return line(repeat(
          fmt::format("SKC_STORE(skc_out + # * skc_width, {});", c_.vector(statement.operands[0])), " "));
    open("");
    for_each_lane(c_.on_scalars(statement, spill_operands(statement)), false);
    close();
  }

  static std::string lane_of(const std::string& vectors) { return fmt::format("SKC_LANE({})", vectors); }

  static std::string store_in_lane(const std::string& vectors, const std::string& value) {
    return fmt::format("{} = {}", lane_of(vectors), value);
  }

  /// Puts a value in memory, so that the variable itself can stay in registers. Gives the present lane's.
  std::string spill(const std::string& name, Scalar type, const std::string& value) {
    line(fmt::format("{} {}[] = {{{}}};", Expressions::vector_type(Expressions::type_in_memory(type)), name,
                     repeat(c_.for_memory(type, value), ", ")));
    return lane_of(name);
  }

  std::vector<std::string> spill_operands(const Statement& statement) {
    std::vector<std::string> operands;
    operands.reserve(statement.operands.size());
    for (const Value value : statement.operands)
      operands.push_back(
          variable(value).varies && variable(value).length == 0
              ? spill(fmt::format("skc_operand{}", operands.size()), variable(value).type, c_.name(value))
              : c_.name(value));
    return operands;
  }

  void for_each_lane(const std::string& statement, bool only_active) {
    const std::string guard =
        only_active ? fmt::format("if ({}) ", spill("skc_enabled", Scalar::boolean, active)) : "";
    line(fmt::format("SKC_EACH_LANE {}{};", guard, statement));
  }

  const Function& function_;
  const Packing& packing_;
  const Expressions c_;
  const bool postpones_;
  bool outside_loops_ = true;
  std::string text_;
  std::size_t depth_ = 1;
  std::size_t masks_ = 0;
};

} // namespace

std::string emit(const Function& function, const Packing& packing, const Signature& signature) {
  return fmt::format(fmt::runtime(embedded::lane_function_txt), fmt::arg("name", signature.name),
                     fmt::arg("input", signature.input), fmt::arg("output", signature.output),
                     fmt::arg("lane_bytes", packing.lane_bytes), fmt::arg("vectors", packing.vectors),
                     fmt::arg("body", Emitter(function, packing).run()));
}

} // namespace skc::lanes
