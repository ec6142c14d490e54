// Statements and expressions as constraints of the memory model.
#include "analysis/effects/libc.h"
#include "analysis/effects/model_builder.h"

#include <clang/AST/Attr.h>
#include <clang/Basic/SourceManager.h>

namespace skc::analysis {
namespace {

using llvm::dyn_cast;
using llvm::isa;

bool can_be_jumped_into(const clang::Stmt* branch) {
  bool has_label = false;
  for_each_statement(branch, [&](const clang::Stmt* statement) {
    has_label |= isa<clang::LabelStmt, clang::SwitchCase>(statement);
  });
  return has_label;
}

/// The branch that `if (DEBUG)` never takes has no effects.
const clang::Stmt* dead_branch(const clang::IfStmt& choice, const clang::ASTContext& context) {
  bool holds = false;
  if (!choice.getCond()->EvaluateAsBooleanCondition(holds, context))
    return nullptr;
  const clang::Stmt* dead = holds ? choice.getElse() : choice.getThen();
  return can_be_jumped_into(dead) ? nullptr : dead;
}

/// A library's context, such as zlib's `z_stream`, is given its buffers anew before each call.
bool is_member_of_library_struct(const clang::Expr* target, const clang::SourceManager& sources) {
  const auto* member = dyn_cast<clang::MemberExpr>(target->IgnoreParens());
  return member && member->getMemberDecl()->getName() != "data" &&
         !sources.isWrittenInMainFile(sources.getExpansionLoc(member->getMemberDecl()->getLocation()));
}

} // namespace

Node ModelBuilder::walk(const clang::Stmt* statement, Frame& frame) {
  if (!statement)
    return Node::none;
  if (const auto* expression = dyn_cast<clang::Expr>(statement))
    return evaluate(expression, frame);
  if (const auto* group = dyn_cast<clang::DeclStmt>(statement)) {
    for (const clang::Decl* declaration : group->decls()) {
      if (const auto* variable = dyn_cast<clang::VarDecl>(declaration))
        declare(*variable, frame);
      else if (const auto* alias = dyn_cast<clang::TypedefNameDecl>(declaration))
        walk_sizes(alias->getUnderlyingType(), frame);
    }
    return Node::none;
  }
  if (const auto* exit = dyn_cast<clang::ReturnStmt>(statement)) {
    graph_.flow(walk(exit->getRetValue(), frame), frame.result);
    return Node::none;
  }
  if (const auto* assembly = dyn_cast<clang::GCCAsmStmt>(statement)) {
    walk_assembly(*assembly, frame);
    return Node::none;
  }
  if (const auto* block = dyn_cast<clang::CompoundStmt>(statement);
      block && surveyed_blocks_.insert(block).second)
    find_fresh_values(*block, frame.function && frame.function->getBody() == block ? frame.function : nullptr,
                      fresh_values_);
  const auto* choice = dyn_cast<clang::IfStmt>(statement);
  const clang::Stmt* dead = choice ? dead_branch(*choice, frame.unit->context()) : nullptr;
  Node last = Node::none;
  for (const clang::Stmt* child : statement->children())
    if (child != dead && !llvm::isa_and_nonnull<clang::NullStmt>(child))
      last = walk(child, frame);
  return last;
}

void ModelBuilder::walk_sizes(clang::QualType type, Frame& frame) {
  while (!type.isNull() && type->isVariablyModifiedType()) {
    const clang::ArrayType* array = type->getAsArrayTypeUnsafe();
    if (const auto* variable = llvm::dyn_cast_or_null<clang::VariableArrayType>(array))
      walk(variable->getSizeExpr(), frame);
    type = array ? array->getElementType() : type->getPointeeType();
  }
}

void ModelBuilder::declare(const clang::VarDecl& variable, Frame& frame) {
  if (variable.hasGlobalStorage())
    return;
  walk_sizes(variable.getType(), frame);
  if (variable.hasInit())
    initialize(address(variable_object(variable, frame)), variable.getInit(), frame);
  if (const auto* cleanup = variable.getAttr<clang::CleanupAttr>()) {
    const clang::ASTContext& context = frame.unit->context();
    const Value argument = {address(variable_object(variable, frame)),
                            context.getPointerType(variable.getType())};
    call({frame.unit, cleanup->getFunctionDecl()},
         {&frame, variable.getLocation(), {argument}, {Node::none, context.VoidTy}});
  }
}

void ModelBuilder::walk_assembly(const clang::GCCAsmStmt& assembly, Frame& frame) {
  bool clobbers_memory = false;
  for (unsigned c = 0; c < assembly.getNumClobbers(); ++c)
    clobbers_memory |= assembly.getClobber(c) == "memory";
  Node inputs = Node::none;
  for (const clang::Expr* input : assembly.inputs()) {
    const Node value = evaluate(input, frame);
    inputs = graph_.join(inputs, value);
    const bool may_write = clobbers_memory && !assembly.getAsmString()->getString().empty() &&
                           is_writable_pointer(input->getType());
    access(may_write ? Access::Kind::write : Access::Kind::read, value, frame, input->getExprLoc());
  }
  for (const clang::Expr* output : assembly.outputs()) {
    const Node place = evaluate(output, frame);
    access(Access::Kind::write, place, frame, output->getExprLoc());
    graph_.store(place, inputs);
  }
}

void ModelBuilder::initialize(Node addresses, const clang::Expr* initializer, Frame& frame) {
  if (!initializer)
    return;
  if (const auto* update = dyn_cast<clang::DesignatedInitUpdateExpr>(initializer)) {
    initialize(addresses, update->getBase(), frame);
    return initialize(addresses, update->getUpdater(), frame);
  }
  const auto* list = dyn_cast<clang::InitListExpr>(initializer->IgnoreParens());
  if (!list) {
    const Value value = {evaluate(initializer, frame), initializer->getType()};
    // With a key or an index, the initializers of state see the ports.
    if (frame.is_section && frame.function->getName().starts_with("skc_setup_") &&
        sees_ports_at_start(skc::definition_of(program_, model_.stages[*frame.owner].stages.front())))
      note_assignment(addresses, value, initializer, initializer->getExprLoc(), frame);
    return assign(addresses, value);
  }
  // `{0}` clears a struct, and names no descriptor.
  const clang::InitListExpr* written = list->getSyntacticForm() ? list->getSyntacticForm() : list;
  if (written->isIdiomaticZeroInitializer(frame.unit->context().getLangOpts()) &&
      !written->getInit(0)->getBeginLoc().isMacroID())
    return;
  const clang::RecordDecl* record = list->getType()->getAsRecordDecl();
  if (!record || record->isUnion() || list->isTransparent()) {
    const bool is_union = record && !list->isTransparent();
    for (const clang::Expr* part : list->inits())
      initialize(is_union ? graph_.shift(addresses, Pointer::anywhere) : addresses, part, frame);
    return;
  }
  unsigned next = 0;
  for (const clang::FieldDecl* field : record->getDefinition()->fields())
    if (!field->isUnnamedBitField() && next < list->getNumInits())
      initialize(member(addresses, *field), list->getInit(next++), frame);
}

Node ModelBuilder::read(Node addresses, clang::QualType type) {
  if (is_aggregate(type))
    return addresses;
  return carries(type) ? graph_.load(addresses) : Node::none;
}

Node ModelBuilder::member(Node base, const clang::FieldDecl& field) {
  if (field.getParent()->isUnion())
    return graph_.shift(base, Pointer::anywhere);
  return graph_.shift(base, static_cast<std::int64_t>(field.getASTContext().getFieldOffset(&field) / 8));
}

/// A typed pointer steps from element to element. Bytes and integers can step to any member.
Node ModelBuilder::stepped(Node pointers, clang::QualType type) {
  const clang::QualType pointee = type->getPointeeType();
  const bool keeps_offset = !pointee.isNull() && !pointee->isCharType() && !pointee->isVoidType();
  return keeps_offset ? pointers : graph_.shift(pointers, Pointer::anywhere);
}

void ModelBuilder::note_precision(const clang::Expr& expression, const Frame& frame) {
  clang::QualType type = expression.getType();
  if (type.isNull() || !type->hasFloatingRepresentation())
    return;
  if (const auto* complex = type->getAs<clang::ComplexType>())
    type = complex->getElementType();
  else if (const auto* vector = type->getAs<clang::VectorType>())
    type = vector->getElementType();
  model_.real_sizes.insert(
      static_cast<std::size_t>(frame.unit->context().getTypeSizeInChars(type).getQuantity()));
}

Node ModelBuilder::evaluate(const clang::Expr* expression, Frame& frame) {
  // This also picks the chosen branch of `_Generic` and `__builtin_choose_expr`.
  expression = expression->IgnoreParens();
  note_precision(*expression, frame);
  if (const auto* reference = dyn_cast<clang::DeclRefExpr>(expression)) {
    if (const auto* variable = dyn_cast<clang::VarDecl>(reference->getDecl()))
      return address(current_object(*variable, frame));
    if (const auto* function = dyn_cast<clang::FunctionDecl>(reference->getDecl()))
      return address(function_object(*function, frame));
  }
  if (isa<clang::IntegerLiteral, clang::DeclRefExpr>(expression)) {
    const auto number =
        tracks_descriptors_ ? expression->getIntegerConstantExpr(frame.unit->context()) : std::nullopt;
    return number ? numbered_descriptor(number->tryExtValue().value_or(-1)) : Node::none;
  }
  if (const auto* cast = dyn_cast<clang::CastExpr>(expression))
    return evaluate_cast(*cast, frame);
  if (const auto* binary = dyn_cast<clang::BinaryOperator>(expression))
    return evaluate_binary(*binary, frame);
  if (const auto* unary = dyn_cast<clang::UnaryOperator>(expression))
    return evaluate_unary(*unary, frame);
  if (const auto* invocation = dyn_cast<clang::CallExpr>(expression))
    return evaluate_call(*invocation, frame);
  if (const auto* atomic = dyn_cast<clang::AtomicExpr>(expression))
    return evaluate_atomic(*atomic, frame);
  if (const auto* selection = dyn_cast<clang::MemberExpr>(expression)) {
    const Node place = member(evaluate(selection->getBase(), frame),
                              *llvm::cast<clang::FieldDecl>(selection->getMemberDecl()));
    return selection->isGLValue() ? place : read(place, selection->getType());
  }
  if (const auto* subscript = dyn_cast<clang::ArraySubscriptExpr>(expression)) {
    evaluate(subscript->getIdx(), frame);
    return stepped(evaluate(subscript->getBase(), frame), subscript->getBase()->getType());
  }
  if (const auto* literal = dyn_cast<clang::CompoundLiteralExpr>(expression)) {
    const Node place =
        address(make_object(frame.function ? Object{.kind = Object::Kind::stack, .owner = frame.owner}
                            : literal->getType().isConstant(frame.unit->context())
                                ? Object{Object::Kind::constant}
                                : Object{Object::Kind::global, "a compound literal at file scope",
                                         frame.unit->location_of(literal->getBeginLoc())}));
    initialize(place, literal->getInitializer(), frame);
    return place;
  }
  if (const auto* choice = dyn_cast<clang::AbstractConditionalOperator>(expression)) {
    evaluate(choice->getCond(), frame);
    const Node when_true = evaluate(choice->getTrueExpr(), frame);
    return graph_.join(when_true, evaluate(choice->getFalseExpr(), frame));
  }
  if (const auto* opaque = dyn_cast<clang::OpaqueValueExpr>(expression)) {
    if (!frame.shared_values.contains(opaque))
      frame.shared_values[opaque] = walk(opaque->getSourceExpr(), frame);
    return frame.shared_values[opaque];
  }
  if (const auto* next = dyn_cast<clang::VAArgExpr>(expression))
    return graph_.load(graph_.shift(evaluate(next->getSubExpr(), frame), Pointer::anywhere));
  if (const auto* size = dyn_cast<clang::UnaryExprOrTypeTraitExpr>(expression)) {
    if (size->isArgumentType())
      walk_sizes(size->getArgumentType(), frame);
    return Node::none;
  }
  if (isa<clang::StringLiteral, clang::PredefinedExpr>(expression))
    return address(constants_);
  Node any = Node::none;
  for (const clang::Stmt* child : expression->children())
    any = graph_.join(any, walk(child, frame));
  return any;
}

Node ModelBuilder::evaluate_cast(const clang::CastExpr& cast, Frame& frame) {
  const Node operand = evaluate(cast.getSubExpr(), frame);
  switch (cast.getCastKind()) {
  case clang::CK_LValueToRValue:
    access(Access::Kind::read, operand, frame, cast.getSubExpr()->getExprLoc());
    return read(operand, cast.getType());
  case clang::CK_NullToPointer:
    return Node::none;
  case clang::CK_ToUnion: {
    const Node place = graph_.constant(
        {make_object({.kind = Object::Kind::stack, .owner = frame.owner}), Pointer::anywhere});
    assign(place, {operand, cast.getSubExpr()->getType()});
    return place;
  }
  default:
    return carries(cast.getType()) || is_aggregate(cast.getType()) ? operand : Node::none;
  }
}

Node ModelBuilder::evaluate_unary(const clang::UnaryOperator& unary, Frame& frame) {
  const Node operand = evaluate(unary.getSubExpr(), frame);
  if (unary.isIncrementDecrementOp()) {
    access(Access::Kind::write, operand, frame, unary.getSubExpr()->getExprLoc());
    const Node value = read(operand, unary.getType());
    const Node moved = stepped(value, unary.getType());
    graph_.store(operand, moved);
    return moved;
  }
  return unary.getOpcode() == clang::UO_LNot || unary.getOpcode() == clang::UO_Minus ? Node::none : operand;
}

ObjectId ModelBuilder::current_object(const clang::VarDecl& variable, Frame& frame) {
  const auto renewed = frame.renewed.find(&variable);
  return renewed != frame.renewed.end() ? renewed->second : variable_object(variable, frame);
}

/// Gives the variable a new object, which holds what the old one did but for what is about to be assigned.
void ModelBuilder::renew(FreshValue target, Frame& frame) {
  const ObjectId old = current_object(*target.variable, frame);
  const ObjectId fresh = frame.renewed[target.variable] = make_object(model_.objects[old]);
  if (target.field)
    for (const clang::FieldDecl* field : target.field->getParent()->fields())
      if (field != target.field)
        assign(member(address(fresh), *field),
               {read(member(address(old), *field), field->getType()), field->getType()});
}

Node ModelBuilder::evaluate_binary(const clang::BinaryOperator& binary, Frame& frame) {
  Node left = evaluate(binary.getLHS(), frame);
  const Node right = evaluate(binary.getRHS(), frame);
  if (const auto fresh = fresh_values_.find(&binary);
      fresh != fresh_values_.end() && carries(binary.getType())) {
    renew(fresh->second, frame);
    left = evaluate(binary.getLHS(), frame);
  }
  const clang::QualType type = binary.getType();
  const bool left_points = binary.getLHS()->getType().getAtomicUnqualifiedType()->isPointerType();
  const bool right_points = binary.getRHS()->getType()->isPointerType();
  const auto combine = [&](Node first) {
    if (!carries(type) || (left_points && right_points) ||
        type->isSpecificBuiltinType(clang::BuiltinType::Int))
      return Node::none;
    return stepped(left_points ? first : right_points ? right : graph_.join(first, right), type);
  };
  if (binary.isCommaOp())
    return right;
  if (!binary.isAssignmentOp())
    return combine(left);
  access(Access::Kind::write, left, frame, binary.getLHS()->getBeginLoc());
  if (binary.isCompoundAssignmentOp()) {
    const Node result = combine(read(left, type));
    graph_.store(left, result);
    return result;
  }
  assign(left, {right, type});
  if (!is_member_of_library_struct(binary.getLHS(), frame.unit->sources()))
    note_assignment(left, {right, type}, binary.getRHS(), binary.getOperatorLoc(), frame);
  return right;
}

Node ModelBuilder::evaluate_atomic(const clang::AtomicExpr& atomic, Frame& frame) {
  const Node target = evaluate(atomic.getPtr(), frame);
  const llvm::StringRef operation = atomic.getOpAsString();
  access(operation.contains("_load") ? Access::Kind::read : Access::Kind::write, target, frame,
         atomic.getExprLoc());
  const Node held = graph_.load(target);
  const bool passes_by_address = llvm::is_contained<llvm::StringRef>(
      {"__atomic_load", "__atomic_store", "__atomic_exchange", "__atomic_compare_exchange"}, operation);
  for (const clang::Stmt* child : llvm::drop_begin(atomic.children())) {
    const Node operand = walk(child, frame);
    const clang::QualType type = llvm::cast<clang::Expr>(child)->getType();
    if (type->isPointerType() && (passes_by_address || (atomic.isCmpXChg() && child == atomic.getVal1()))) {
      access(operation.contains("_store") ? Access::Kind::read : Access::Kind::write, operand, frame,
             atomic.getExprLoc());
      graph_.store(operand, held);
      graph_.store(target, graph_.load(operand));
    } else if (child != atomic.getOrder()) {
      graph_.store(target, operand);
    }
  }
  return held;
}

void ModelBuilder::note_assignment(Node addresses, Value value, const clang::Expr* source,
                                   clang::SourceLocation place, Frame& frame) {
  if (!frame.owner || value.node == Node::none)
    return;
  const bool is_port = source && names_port(source, frame);
  for (const Slot& slot : slots_of(value.type)) {
    if (!slot.type->isPointerType())
      continue;
    const bool is_array = !slot.element.isNull();
    const bool is_whole = !is_aggregate(value.type);
    model_.assignments.push_back({graph_.shift(addresses, slot.offset),
                                  is_whole ? value.node : graph_.load(graph_.shift(value.node, slot.offset)),
                                  &frame, frame.unit->location_of(place), is_array,
                                  is_port && (is_array || is_whole),
                                  is_array && element_of_sequence(value.type).isNull()});
  }
}

/// Whether this is a port's array, its `.data`, or a pointer into that.
bool ModelBuilder::names_port(const clang::Expr* expression, const Frame& frame) const {
  expression = expression->IgnoreParenCasts();
  if (const auto* sum = dyn_cast<clang::BinaryOperator>(expression); sum && sum->isAdditiveOp())
    return names_port(sum->getLHS(), frame);
  if (const auto* taken = dyn_cast<clang::UnaryOperator>(expression);
      taken && taken->getOpcode() == clang::UO_AddrOf) {
    const auto* element = dyn_cast<clang::ArraySubscriptExpr>(taken->getSubExpr()->IgnoreParens());
    return element && names_port(element->getBase(), frame);
  }
  const auto* selection = dyn_cast<clang::MemberExpr>(expression);
  const bool is_data = selection && selection->getMemberDecl()->getName() == "data" &&
                       !element_of_sequence(selection->getBase()->getType()).isNull();
  if (!is_data && !expression->getType()->isRecordType())
    return false;
  for (; selection && !selection->isArrow(); selection = dyn_cast<clang::MemberExpr>(expression))
    expression = selection->getBase()->IgnoreParens();
  const auto* reference = dyn_cast<clang::DeclRefExpr>(expression);
  const auto variable =
      frame.variables.find(reference ? dyn_cast<clang::VarDecl>(reference->getDecl()) : nullptr);
  return variable != frame.variables.end() && model_.objects[variable->second].kind == Object::Kind::port;
}

} // namespace skc::analysis
