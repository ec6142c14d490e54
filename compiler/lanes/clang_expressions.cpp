#include "lanes/lowering.h"

#include <clang/Basic/Builtins.h>
#include <fmt/format.h>

namespace skc::lanes {
namespace {

using llvm::dyn_cast;
using llvm::isa;

[[noreturn]] void refuse_pointer() {
  throw Obstacle("it uses a pointer other than to reach a variable or a table");
}

Op operation_of(clang::BinaryOperatorKind kind) {
  static const std::map<clang::BinaryOperatorKind, Op> operations = {
      {clang::BO_Add, Op::add},         {clang::BO_Sub, Op::subtract},  {clang::BO_Mul, Op::multiply},
      {clang::BO_Div, Op::divide},      {clang::BO_Rem, Op::remainder}, {clang::BO_Shl, Op::shift_left},
      {clang::BO_Shr, Op::shift_right}, {clang::BO_And, Op::bit_and},   {clang::BO_Or, Op::bit_or},
      {clang::BO_Xor, Op::bit_xor},     {clang::BO_LT, Op::less},       {clang::BO_GT, Op::less},
      {clang::BO_LE, Op::less_equal},   {clang::BO_GE, Op::less_equal}, {clang::BO_EQ, Op::equal},
      {clang::BO_NE, Op::not_equal},
  };
  return operations.at(kind);
}

bool are_same(const clang::Expr* first, const clang::Expr* second, const clang::ASTContext& context) {
  const auto profile = [&](const clang::Expr* expression) {
    llvm::FoldingSetNodeID id;
    expression->IgnoreParenImpCasts()->Profile(id, context, true);
    return id;
  };
  return !first->HasSideEffects(context) && profile(first) == profile(second);
}

/// In `x << r | x >> (32 - r)`, the second shift. With `r` at 0 it is out of range, but whether it gives 0 or
/// `x` makes no difference.
const clang::Expr* rest_of_rotation(const clang::BinaryOperator& either, const clang::ASTContext& context) {
  const auto operation = [](const clang::Expr* each) {
    return dyn_cast<clang::BinaryOperator>(each->IgnoreParenImpCasts());
  };
  const auto* left = operation(either.getLHS());
  const auto* right = operation(either.getRHS());
  if (!left || !right || !left->isShiftOp() || !right->isShiftOp() ||
      !left->getType()->isUnsignedIntegerType() || !are_same(left->getLHS(), right->getLHS(), context))
    return nullptr;
  for (const auto& [first, rest] : {std::pair(left, right), std::pair(right, left)}) {
    const auto* count = operation(rest->getRHS());
    if (!count || count->getOpcode() != clang::BO_Sub || !are_same(count->getRHS(), first->getRHS(), context))
      continue;
    if (const auto width = count->getLHS()->getIntegerConstantExpr(context);
        width && *width == context.getIntWidth(rest->getType()))
      return rest;
  }
  return nullptr;
}

std::string in_octal(llvm::StringRef bytes) {
  std::string text = "\"";
  for (const char byte : bytes)
    text += fmt::format("\\{:03o}", static_cast<unsigned char>(byte));
  return text + '"';
}

} // namespace

template <typename Kind>
Kind Lowering::evaluate_as(const clang::Expr* expression) {
  Result result = evaluate(expression);
  if (!std::holds_alternative<Kind>(result))
    refuse_pointer();
  return std::get<Kind>(std::move(result));
}

Value Lowering::as(Value value, clang::QualType type) {
  const ShapePtr shape = shape_of(type);
  if (shape->kind != Shape::Kind::number)
    refuse_type(*shape);
  return convert(code_, value, shape->number);
}

Value Lowering::number(const clang::Expr* expression) {
  return convert(code_, evaluate_as<Value>(expression), shape_of(expression->getType())->number.scalar);
}

Value Lowering::condition(const clang::Expr* expression) {
  tested_ = expression->IgnoreParenImpCasts();
  return convert(code_, evaluate_as<Value>(expression), Scalar::boolean);
}

Lowering::Result Lowering::stored(const Place& place, const Result& value) {
  if (const auto* aggregate = std::get_if<Place>(&value)) {
    objects_.copy(place, *aggregate);
    return value;
  }
  if (!std::holds_alternative<Value>(value) || place.shape->kind != Shape::Kind::number)
    refuse_pointer();
  const Value converted = convert(code_, std::get<Value>(value), place.shape->number);
  objects_.store(place, converted);
  return converted;
}

std::optional<Value> Lowering::constant(const clang::Expr& expression) {
  clang::Expr::EvalResult folded;
  if (!expression.isPRValue() || !expression.getType()->isArithmeticType())
    return std::nullopt;
  const ShapePtr shape = shape_of(expression.getType());
  if (shape->kind != Shape::Kind::number)
    refuse_type(*shape);
  if (!expression.EvaluateAsRValue(folded, context_) || folded.HasSideEffects || folded.HasUndefinedBehavior)
    return std::nullopt;
  if (folded.Val.isInt())
    return code_.integer(shape->number.scalar, folded.Val.getInt().extOrTrunc(64).getZExtValue());
  if (folded.Val.isFloat())
    return code_.real(shape->number.scalar, folded.Val.getFloat().convertToDouble());
  return std::nullopt;
}

Lowering::Result Lowering::evaluate(const clang::Expr* expression) {
  const Nesting nesting(depth_);
  expression = expression->IgnoreParens();
  if (take_note(expression))
    return {};
  if (const clang::Expr* target = open_note_ ? open_note_->accumulation.target : nullptr;
      target && expression->isGLValue() &&
      (expression == target->IgnoreParenImpCasts() || are_same(expression, target, context_)))
    return open_note_->value;
  if (const auto value = constant(*expression))
    return *value;
  if (const auto* name = dyn_cast<clang::DeclRefExpr>(expression))
    return reference(*name);
  if (const auto* conversion = dyn_cast<clang::CastExpr>(expression))
    return cast(*conversion);
  if (const auto* operation = dyn_cast<clang::UnaryOperator>(expression))
    return unary(*operation);
  if (const auto* operation = dyn_cast<clang::BinaryOperator>(expression))
    return operation->isAssignmentOp() ? assignment(*operation) : binary(*operation);
  if (const auto* choice = dyn_cast<clang::ConditionalOperator>(expression))
    return conditional(*choice);
  if (const auto* invocation = dyn_cast<clang::CallExpr>(expression))
    return call(*invocation);
  if (const auto* braces = dyn_cast<clang::StmtExpr>(expression))
    return statement_expression(*braces);
  if (const auto* subscript = dyn_cast<clang::ArraySubscriptExpr>(expression))
    return objects_.follow(displace(subscript->getBase(), subscript->getIdx(), false));
  if (const auto* member = dyn_cast<clang::MemberExpr>(expression)) {
    const Place record = member->isArrow() ? objects_.follow(evaluate_as<Pointer>(member->getBase()))
                                           : evaluate_as<Place>(member->getBase());
    const Place part =
        objects_.member(record, llvm::cast<clang::FieldDecl>(member->getMemberDecl())->getFieldIndex());
    return member->isPRValue() && part.shape->kind == Shape::Kind::number ? Result(objects_.load(part))
                                                                          : part;
  }
  if (const auto* literal = dyn_cast<clang::CompoundLiteralExpr>(expression)) {
    Place place = objects_.allocate(shape_of(literal->getType()));
    initialize(place, literal->getInitializer());
    return place;
  }
  if (const auto* text = dyn_cast<clang::StringLiteral>(expression); text && text->isOrdinary())
    return Place{
        .shape = shape_of(text->getType()), .access = Op::read_table, .path = in_octal(text->getBytes())};
  throw Obstacle("it uses a kind of expression that has no form in lanes");
}

Lowering::Result Lowering::reference(const clang::DeclRefExpr& reference) {
  const auto* variable = dyn_cast<clang::VarDecl>(reference.getDecl());
  if (!variable)
    refuse_pointer();
  if (const auto local = locals_.find(variable); local != locals_.end())
    return local->second;
  if (llvm::is_contained(state_, variable) && !may_name_state_)
    throw Obstacle("it reads its state");
  if (llvm::is_contained(state_, variable))
    return Place{.shape = shape_of(variable->getType()),
                 .access = Op::read_state,
                 .path = "skc_self->" + variable->getNameAsString()};
  if (!variable->isFileVarDecl() || variable->getTLSKind() != clang::VarDecl::TLS_None)
    throw Obstacle(fmt::format("'{}' is neither a local nor a plain global", variable->getNameAsString()));
  return Place{
      .shape = shape_of(variable->getType()), .access = Op::read_table, .path = variable->getNameAsString()};
}

Lowering::Result Lowering::read(const clang::Expr* lvalue) {
  Result object = evaluate(lvalue);
  const auto* place = std::get_if<Place>(&object);
  if (!place)
    return object;
  if (place->shape->kind == Shape::Kind::number)
    return objects_.load(*place);
  if (place->shape->kind == Shape::Kind::column)
    return objects_.start_of(*place);
  if (place->shape->kind == Shape::Kind::pointer)
    return objects_.held_in(*place, shape_of(lvalue->getType()->getPointeeType()));
  // Lanes change nothing but their locals, so an array's header need not be copied.
  if (place->shape->has_sequences && place->access != Op::element)
    return object;
  Place copy = objects_.allocate(place->shape);
  objects_.copy(copy, *place);
  return copy;
}

Lowering::Result Lowering::cast(const clang::CastExpr& cast) {
  const clang::Expr* operand = cast.getSubExpr();
  switch (cast.getCastKind()) {
  case clang::CK_LValueToRValue:
    return read(operand);
  case clang::CK_ArrayToPointerDecay:
    return objects_.start_of(evaluate_as<Place>(operand));
  case clang::CK_NoOp:
    return evaluate(operand);
  case clang::CK_ToVoid:
    evaluate(operand);
    return {};
  case clang::CK_BitCast:
    if (!cast.getType()->isPointerType())
      refuse_type(*shape_of(cast.getType()));
    return objects_.reinterpret(evaluate_as<Pointer>(operand), shape_of(cast.getType()->getPointeeType()));
  default:
    if (cast.getType()->isPointerType())
      refuse_pointer();
    return as(evaluate_as<Value>(operand), cast.getType());
  }
}

Lowering::Result Lowering::unary(const clang::UnaryOperator& unary) {
  const clang::Expr* operand = unary.getSubExpr();
  switch (unary.getOpcode()) {
  case clang::UO_Plus:
    return number(operand);
  case clang::UO_Minus:
    return code_.unary(Op::negate, number(operand));
  case clang::UO_Not:
    return code_.unary(Op::complement, number(operand));
  case clang::UO_LNot:
    return code_.unary(Op::complement, condition(operand));
  case clang::UO_Deref:
    return objects_.follow(evaluate_as<Pointer>(operand));
  case clang::UO_AddrOf:
    if (const auto* subscript = dyn_cast<clang::ArraySubscriptExpr>(operand->IgnoreParens()))
      return displace(subscript->getBase(), subscript->getIdx(), false);
    return Pointer{evaluate_as<Place>(operand)};
  default:
    if (!unary.isIncrementDecrementOp())
      throw Obstacle("it uses complex numbers");
  }
  const auto place = evaluate_as<Place>(operand);
  Value before = objects_.load(place);
  before =
      code_.type_of(before) == Scalar::boolean ? convert(code_, before, Scalar::i32) : code_.snapshot(before);
  const Value one = convert(code_, code_.integer(Scalar::i32, 1), code_.type_of(before));
  const Result after =
      stored(place, code_.binary(unary.isIncrementOp() ? Op::add : Op::subtract, before, one));
  return unary.isPostfix() ? before : after;
}

Pointer Lowering::displace(const clang::Expr* pointer, const clang::Expr* count, bool backwards) {
  Pointer start;
  Value steps = 0;
  objects_.unordered({[&] { start = evaluate_as<Pointer>(pointer); }, [&] { steps = number(count); }});
  return objects_.advance(start,
                          backwards ? code_.unary(Op::negate, convert(code_, steps, Scalar::i64)) : steps);
}

Lowering::Result Lowering::binary(const clang::BinaryOperator& binary) {
  const clang::BinaryOperatorKind kind = binary.getOpcode();
  const clang::Expr* left = binary.getLHS();
  const clang::Expr* right = binary.getRHS();
  if (kind == clang::BO_Comma) {
    evaluate(left);
    return evaluate(right);
  }
  if (binary.isLogicalOp()) {
    const Builder::Computation decided = [&] { return code_.truth(kind == clang::BO_LOr); };
    const Builder::Computation second = [&] { return condition(right); };
    const Value first = condition(left);
    return kind == clang::BO_LOr ? code_.choose(first, decided, second)
                                 : code_.choose(first, second, decided);
  }
  if (binary.getType()->isPointerType())
    return left->getType()->isPointerType() ? displace(left, right, kind == clang::BO_Sub)
                                            : displace(right, left, false);
  if (kind == clang::BO_Or)
    rests_of_rotations_.insert(rest_of_rotation(binary, context_));
  Value first = 0;
  Value second = 0;
  objects_.unordered({[&] { first = number(left); }, [&] { second = number(right); }});
  if (rests_of_rotations_.contains(&binary) && !code_.known(second))
    second = code_.with_integer(Op::bit_and, second, bits_of(code_.type_of(first)) - 1);
  if (binary.isRelationalOp() && code_.known(second))
    latest_bound_ = code_.known(second);
  if (kind == clang::BO_GT || kind == clang::BO_GE)
    std::swap(first, second);
  return apply_operator(code_, operation_of(kind), first, second);
}

Lowering::Result Lowering::assignment(const clang::BinaryOperator& assignment) {
  const auto* compound = dyn_cast<clang::CompoundAssignOperator>(&assignment);
  Place place;
  Value before = 0;
  Result value;
  objects_.unordered(
      {[&] {
         place = evaluate_as<Place>(assignment.getLHS());
         if (compound)
           before = as(objects_.load(place), compound->getComputationLHSType());
       },
       [&] { value = compound ? number(assignment.getRHS()) : evaluate(assignment.getRHS()); }});
  if (!compound)
    return stored(place, value);
  const Op op = operation_of(clang::BinaryOperator::getOpForCompoundAssignment(assignment.getOpcode()));
  Value operand = std::get<Value>(value);
  if (!assignment.isShiftAssignOp())
    operand = as(operand, compound->getComputationResultType());
  return stored(place, apply_operator(code_, op, before, operand));
}

Lowering::Result Lowering::conditional(const clang::ConditionalOperator& conditional) {
  const Value test = condition(conditional.getCond());
  if (conditional.getType()->isArithmeticType())
    return code_.choose(
        test, [&] { return number(conditional.getTrueExpr()); },
        [&] { return number(conditional.getFalseExpr()); });
  std::optional<Place> result;
  if (!conditional.getType()->isVoidType())
    result = objects_.allocate(shape_of(conditional.getType()));
  const auto side = [&](const clang::Expr* expression) {
    return code_.capture([&] { result ? initialize(*result, expression) : statement(expression); });
  };
  Statements taken = side(conditional.getTrueExpr());
  code_.branch(test, std::move(taken), side(conditional.getFalseExpr()));
  return result ? *result : Result();
}

Lowering::Result Lowering::statement_expression(const clang::StmtExpr& expression) {
  const clang::CompoundStmt& body = *expression.getSubStmt();
  const auto* last = body.body_empty() ? nullptr : dyn_cast<clang::Expr>(body.getStmtExprResult());
  Result result;
  for (const clang::Stmt* each : body.body()) {
    if (each == last)
      result = evaluate(last);
    else
      statement(each);
  }
  return result;
}

Lowering::Result Lowering::call(const clang::CallExpr& call) {
  const clang::FunctionDecl* function = call.getDirectCallee();
  if (!function)
    throw Obstacle("it calls through a function pointer");
  if (function->getName() == "skc_drop") {
    drops_ = true;
    code_.exit(dropped_);
    return {};
  }
  if (function->isNoReturn() && call.getType()->isVoidType()) {
    code_.give_up_if(code_.truth(true));
    return {};
  }
  if (function->getName().starts_with("skc_raw_bits_")) {
    const Value real = number(call.getArg(0));
    return code_.compute(Op::bit_cast, unsigned_like(code_.type_of(real)), {real});
  }
  const clang::FunctionDecl* definition = function->getDefinition();
  if (!definition || !definition->hasBody())
    return library_call(call, *function);
  return inline_call(*definition, arguments_of(call));
}

std::vector<Lowering::Result> Lowering::arguments_of(const clang::CallExpr& call) {
  std::vector<Result> arguments(call.getNumArgs());
  std::vector<Builder::Code> parts;
  parts.reserve(arguments.size());
  for (unsigned i = 0; i < arguments.size(); ++i) {
    parts.emplace_back([&, i] {
      const clang::Expr* argument = call.getArg(i);
      arguments[i] = argument->getType()->isArithmeticType() ? number(argument) : evaluate(argument);
    });
  }
  objects_.unordered(parts);
  return arguments;
}

Lowering::Result Lowering::library_call(const clang::CallExpr& call, const clang::FunctionDecl& function) {
  const unsigned builtin = function.getBuiltinID();
  llvm::StringRef name = function.getName();
  name.consume_front("__builtin_");
  if (builtin != 0 && name == "expect")
    return evaluate(call.getArg(0));
  if (builtin != 0 && name == "memcpy")
    return copy_memory(call);
  if (name == "skc_emit")
    throw Obstacle("it calls skc_emit");
  const bool is_pure = function.hasAttr<clang::ConstAttr>() || function.hasAttr<clang::PureAttr>() ||
                       find_global<clang::FunctionDecl>("skc_lanes_of_" + name.str()) ||
                       (builtin != 0 && context_.BuiltinInfo.isConstWithoutErrnoAndExceptions(builtin));
  const bool is_visible = builtin != 0 || !function.getFirstDecl()->isLocalExternDecl();
  if (!is_pure || !is_visible || !call.getType()->isArithmeticType() ||
      llvm::any_of(call.arguments(),
                   [](const clang::Expr* each) { return !each->getType()->isArithmeticType(); }))
    throw Obstacle(fmt::format("it calls {}", name.str()));
  // Compilers disagree on which number stands for a set sign.
  if (name.starts_with("signbit") && tested_ != &call)
    throw Obstacle("it uses the value of signbit, not only its truth");

  std::vector<Value> arguments;
  for (const Result& argument : arguments_of(call))
    arguments.push_back(std::get<Value>(argument));
  if (builtin != 0)
    if (const auto exact = apply_exact_function(code_, name, arguments))
      return as(*exact, call.getType());
  const std::vector<char> holes(arguments.size(), '@');
  constexpr double typical_libm_cycles = 30;
  const Scalar type = shape_of(call.getType())->number.scalar;
  const std::string own_name = function.getNameAsString();
  const auto* replacement = find_global<clang::FunctionDecl>("skc_fused_" + own_name);
  const bool has_vector_form = find_global<clang::FunctionDecl>("skc_lanes_of_" + own_name) != nullptr;
  if (const auto* fuses = find_global<clang::EnumConstantDecl>("skc_vecmath_fuses");
      fuses && (replacement || has_vector_form)) {
    const Value compiled =
        code_.compute(Scalar::i32, {.op = Op::read_table, .text = fuses->getNameAsString()});
    code_.give_up_if(code_.with_integer(Op::not_equal, compiled, fuses->getInitVal().getZExtValue()));
  }
  if (replacement)
    return inline_call(*replacement, {arguments.begin(), arguments.end()});
  if (has_vector_form)
    return code_.compute(
        type,
        {.op = Op::vector_call, .operands = arguments, .text = own_name, .weight = typical_libm_cycles});
  calls_by_lane_.insert(function.getNameAsString());
  return code_.compute(type,
                       {.op = Op::call,
                        .operands = arguments,
                        .text = fmt::format("{}({})", function.getNameAsString(), fmt::join(holes, ", ")),
                        .weight = typical_libm_cycles});
}

/// Only as a way to see a number's bits as another type.
Lowering::Result Lowering::copy_memory(const clang::CallExpr& call) {
  Place to;
  Place from;
  const auto target_of = [&](unsigned argument) {
    return objects_.follow(evaluate_as<Pointer>(call.getArg(argument)->IgnoreParenCasts()));
  };
  const auto is_address = [&](unsigned argument) {
    return isa<clang::UnaryOperator>(call.getArg(argument)->IgnoreParenCasts());
  };
  if (!is_address(0) || !is_address(1))
    throw Obstacle("it calls memcpy");
  objects_.unordered({[&] { to = target_of(0); }, [&] { from = target_of(1); }});
  if (!is_word(*to.shape) || !is_word(*from.shape) || to.shape->number.bits != from.shape->number.bits ||
      code_.known(number(call.getArg(2))) != to.shape->number.bits / 8)
    throw Obstacle("it calls memcpy");
  objects_.store(to, bit_cast(code_, objects_.load(from), to.shape->number.scalar));
  return Pointer{to};
}

} // namespace skc::lanes
