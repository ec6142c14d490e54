// The ways to write an accumulation, and the types for which each is associative.
#include "analysis/state/accumulations.h"

#include "analysis/clang/syntax_tree.h"

namespace skc::analysis {
namespace {

using llvm::dyn_cast;

class AccumulationMatcher {
  using Operation = Accumulator::Operation;

public:
  AccumulationMatcher(const clang::ASTContext& context, Footprints& footprints)
      : context_(context), footprints_(footprints) {}

  std::optional<Accumulation> match(const clang::Stmt* statement) {
    if (const auto* unary = dyn_cast<clang::UnaryOperator>(statement);
        unary && unary->isIncrementDecrementOp())
      return arithmetic({Operation::add, unary->getSubExpr(), {}, unary});
    if (const auto* call = dyn_cast<clang::CallExpr>(statement); call && callee_name(*call) == "skc_sum_add")
      return Accumulation{Operation::exact_sum, call->getArg(0), {call->getArg(1)}, call, true};
    if (const auto* branch = dyn_cast<clang::IfStmt>(statement))
      return guarded_assignment(*branch);
    const auto* assignment = dyn_cast<clang::BinaryOperator>(statement);
    if (!assignment || !assignment->isAssignmentOp())
      return std::nullopt;
    if (assignment->getOpcode() == clang::BO_Assign)
      return plain_assignment(*assignment);
    const std::optional<Operation> operation =
        operation_of(clang::BinaryOperator::getOpForCompoundAssignment(assignment->getOpcode()));
    if (!operation)
      return std::nullopt;
    return arithmetic({*operation, assignment->getLHS(), {assignment->getRHS()}, assignment});
  }

private:
  static std::optional<Operation> operation_of(clang::BinaryOperatorKind kind) {
    switch (kind) {
    case clang::BO_Add:
    case clang::BO_Sub:
      return Operation::add;
    case clang::BO_Or:
      return Operation::bit_or;
    case clang::BO_And:
      return Operation::bit_and;
    case clang::BO_Xor:
      return Operation::bit_xor;
    default:
      return std::nullopt;
    }
  }

  bool is_plain_integer(clang::QualType type) const {
    return type->isIntegerType() && !type->isBitIntType() && context_.getTypeSize(type) <= 64;
  }

  /// Whether both give one value, so that either may stand for the other.
  bool is_same(const clang::Expr* first, const clang::Expr* second) {
    const auto shape_of = [&](const clang::Expr* expression) {
      llvm::FoldingSetNodeID shape;
      expression->IgnoreParenImpCasts()->Profile(shape, context_, true);
      return shape;
    };
    return first->IgnoreParenImpCasts()->getStmtClass() == second->IgnoreParenImpCasts()->getStmtClass() &&
           shape_of(first) == shape_of(second) && footprints_.of(first).is_pure();
  }

  Accumulation arithmetic(Accumulation found) const {
    const clang::QualType type = found.target->getType();
    const auto all_operands = [&](auto is_wanted) {
      return llvm::all_of(found.operands, [&](const clang::Expr* operand) { return is_wanted(operand); });
    };
    found.is_rounded_sum = type->isFloatingType() ||
                           !all_operands([](auto* operand) { return !operand->getType()->isFloatingType(); });
    if (found.is_rounded_sum)
      found.flaw =
          "it adds to '{}' in floating point, where rounding depends on the order; an skc_sum is exact";
    else if (!is_plain_integer(type) ||
             !all_operands([](auto* operand) { return operand->getType()->isIntegerType(); }))
      found.flaw = "it accumulates in '{}', which is not an integer of at most 64 bits";
    else if (type->isBooleanType() &&
             (found.operation == Operation::add ||
              (found.operation == Operation::bit_xor &&
               !all_operands([](auto* operand) { return operand->isKnownToHaveBooleanValue(); }))))
      found.flaw = "it counts in the bool '{}', which stops at 1";
    return found;
  }

  /// `m = m + a - b`, or `m = x < m ? x : m`.
  std::optional<Accumulation> plain_assignment(const clang::BinaryOperator& assignment) {
    const clang::Expr* target = assignment.getLHS();
    const clang::Expr* value = assignment.getRHS()->IgnoreParenImpCasts();
    if (const auto* choice = dyn_cast<clang::ConditionalOperator>(value)) {
      const bool keeps_if_true = is_same(target, choice->getTrueExpr());
      if (!keeps_if_true && !is_same(target, choice->getFalseExpr()))
        return std::nullopt;
      return extreme(assignment, choice->getCond(),
                     keeps_if_true ? choice->getFalseExpr() : choice->getTrueExpr(), !keeps_if_true);
    }
    const auto* top = dyn_cast<clang::BinaryOperator>(without_wide_casts(value, target->getType()));
    const std::optional<Operation> operation = top ? operation_of(top->getOpcode()) : std::nullopt;
    if (!operation)
      return std::nullopt;
    Accumulation found{*operation, target, {}, &assignment};
    if (!take_apart(top, found) || !footprints_.of(value).is_pure())
      return std::nullopt;
    return arithmetic(found);
  }

  /// Casts that keep all the bits of the target do not change a result that wraps round.
  const clang::Expr* without_wide_casts(const clang::Expr* value, clang::QualType target) const {
    for (;;) {
      value = value->IgnoreParenImpCasts();
      const auto* cast = dyn_cast<clang::CStyleCastExpr>(value);
      if (!cast || !cast->getType()->isIntegerType() || cast->getType()->isBooleanType() ||
          !target->isIntegerType() || context_.getIntWidth(cast->getType()) < context_.getIntWidth(target))
        return value;
      value = cast->getSubExpr();
    }
  }

  /// Finds the target among the terms of `value`, and makes the others operands.
  bool take_apart(const clang::Expr* value, Accumulation& found) {
    value = without_wide_casts(value, found.target->getType());
    if (is_same(found.target, value))
      return true;
    const auto* binary = dyn_cast<clang::BinaryOperator>(value);
    if (!binary || operation_of(binary->getOpcode()) != found.operation)
      return false;
    if (take_apart(binary->getLHS(), found))
      found.operands.push_back(binary->getRHS());
    else if (binary->getOpcode() != clang::BO_Sub && take_apart(binary->getRHS(), found))
      found.operands.push_back(binary->getLHS());
    else
      return false;
    return true;
  }

  std::optional<Accumulation> guarded_assignment(const clang::IfStmt& branch) {
    const clang::Stmt* then = branch.getThen();
    while (llvm::isa<clang::CompoundStmt>(then) && llvm::cast<clang::CompoundStmt>(then)->size() == 1)
      then = llvm::cast<clang::CompoundStmt>(then)->body_front();
    const auto* expression = dyn_cast<clang::Expr>(then);
    const auto* assignment =
        expression ? dyn_cast<clang::BinaryOperator>(expression->IgnoreParens()) : nullptr;
    if (branch.getElse() || !assignment || assignment->getOpcode() != clang::BO_Assign)
      return std::nullopt;
    return extreme(*assignment, branch.getCond(), assignment->getRHS(), true);
  }

  /// The assignment's target becomes `candidate` if `condition` is `takes_if`.
  std::optional<Accumulation> extreme(const clang::BinaryOperator& assignment, const clang::Expr* condition,
                                      const clang::Expr* candidate, bool takes_if) {
    const clang::Expr* target = assignment.getLHS();
    const auto* comparison = dyn_cast<clang::BinaryOperator>(condition->IgnoreParenImpCasts());
    if (!comparison || !comparison->isRelationalOp())
      return std::nullopt;
    const bool is_mirrored = is_same(target, comparison->getLHS());
    const clang::Expr* comparand = is_mirrored ? comparison->getRHS() : comparison->getLHS();
    const clang::QualType type = target->getType();
    if ((!is_mirrored && !is_same(target, comparison->getRHS())) ||
        !is_same(without_cast_to(type, candidate), without_cast_to(type, comparand)))
      return std::nullopt;
    const clang::BinaryOperatorKind kind = comparison->getOpcode();
    const bool takes_less = ((kind == clang::BO_LT || kind == clang::BO_LE) != is_mirrored) == takes_if;
    Accumulation found{
        takes_less ? Operation::minimum : Operation::maximum, target, {candidate}, &assignment};

    const clang::QualType compared = comparison->getLHS()->getType();
    const clang::QualType offered = comparand->IgnoreParenImpCasts()->getType();
    if (type->isRealFloatingType() && context_.hasSameUnqualifiedType(type, compared)) {
      if (!takes_if || kind == clang::BO_LE || kind == clang::BO_GE)
        found.flaw = "it replaces '{}' on a tie or a NaN too, so the order matters; write 'if (x < m) m = "
                     "x', or with '>'";
    } else if (!is_plain_integer(type) || !is_plain_integer(compared) ||
               (context_.getIntWidth(compared) > context_.getIntWidth(type) && !holds_all(type, offered))) {
      found.flaw = "it compares '{}' with a value that it may not hold exactly; give both the same type";
    } else {
      found.compares_unsigned =
          type->isSignedIntegerOrEnumerationType() && compared->isUnsignedIntegerOrEnumerationType();
    }
    return found;
  }

  /// An assignment makes that conversion of an integer anyway.
  const clang::Expr* without_cast_to(clang::QualType type, const clang::Expr* value) const {
    const auto* cast = dyn_cast<clang::CStyleCastExpr>(value->IgnoreParenImpCasts());
    return cast && type->isIntegerType() && context_.hasSameUnqualifiedType(cast->getType(), type) &&
                   cast->getSubExpr()->getType()->isIntegerType()
               ? cast->getSubExpr()
               : value;
  }

  bool holds_all(clang::QualType type, clang::QualType values) const {
    const bool is_signed = type->isSignedIntegerOrEnumerationType();
    const bool are_signed = values->isSignedIntegerOrEnumerationType();
    return (is_signed || !are_signed) &&
           context_.getIntWidth(type) >= context_.getIntWidth(values) + (is_signed && !are_signed ? 1 : 0);
  }

  const clang::ASTContext& context_;
  Footprints& footprints_;
};

} // namespace

std::optional<Accumulation> as_accumulation(const clang::Stmt* statement, const clang::ASTContext& context,
                                            Footprints& footprints) {
  return AccumulationMatcher(context, footprints).match(statement);
}

} // namespace skc::analysis
