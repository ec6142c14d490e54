#include "analysis/state/footprints.h"

#include "analysis/clang/syntax_tree.h"

#include <clang/AST/Attr.h>

namespace skc::analysis {

using llvm::dyn_cast;
using llvm::isa;

Footprint Footprints::of(const clang::Stmt* statement) {
  Footprint footprint;
  add_all(statement, footprint);
  return footprint;
}

Footprint Footprints::of_own_step(const clang::Stmt* statement) {
  Footprint footprint;
  add_own_step(statement, footprint);
  return footprint;
}

void Footprints::add_all(const clang::Stmt* statement, Footprint& footprint) {
  if (!statement)
    return;
  add_own_step(statement, footprint);
  const bool broke = footprint.breaks;
  const bool continued = footprint.continues;
  for (const clang::Stmt* child : statement->children())
    add_all(child, footprint);
  if (isa<clang::ForStmt, clang::WhileStmt, clang::DoStmt, clang::SwitchStmt>(statement)) {
    footprint.breaks = broke;
    footprint.continues = isa<clang::SwitchStmt>(statement) ? footprint.continues : continued;
  }
}

void Footprints::add_own_step(const clang::Stmt* statement, Footprint& footprint) {
  if (accumulations.contains(statement))
    footprint.accumulates = true;
  else if (const clang::Expr* target = written_place(statement))
    add_write(target, footprint);
  else if (const auto* call = dyn_cast<clang::CallExpr>(statement))
    add_call(*call, footprint);
  footprint.returns |= isa<clang::ReturnStmt>(statement);
  footprint.breaks |= isa<clang::BreakStmt>(statement);
  footprint.continues |= isa<clang::ContinueStmt>(statement);
  footprint.writes_memory |= isa<clang::VAArgExpr>(statement);
}

void Footprints::add_call(const clang::CallExpr& call, Footprint& footprint) {
  const clang::FunctionDecl* callee = call.getDirectCallee();
  if (!callee) {
    footprint.writes_memory = footprint.varies = footprint.exits = true;
    return;
  }
  if (const clang::FunctionDecl* definition = callees_.definition_of(*callee)) {
    const Footprint& inner = of_function(*definition);
    for (const auto& [parameter, argument] : llvm::zip(definition->parameters(), call.arguments()))
      if (inner.writes_through.contains(parameter))
        add_write_through(argument, footprint);
    footprint.writes_memory |= inner.writes_memory;
    footprint.fails |= inner.fails;
    footprint.exits |= inner.exits;
    footprint.varies |= inner.varies;
    return;
  }
  const llvm::StringRef name = callee->getName();
  const CallKind kind = Callees::kind_of(*callee);
  footprint.emits |= name == "skc_emit";
  footprint.drops |= name == "skc_drop";
  footprint.fails |= kind == CallKind::fails;
  footprint.exits |= kind == CallKind::exits;
  footprint.varies |= kind >= CallKind::varies;
  footprint.writes_memory |=
      kind >= CallKind::varies && call.getNumArgs() != 0 && is_writable_pointer(call.getArg(0)->getType());
  if (is_array_operation(call)) {
    const clang::VarDecl* array = array_operated_on(call);
    footprint.writes_memory |= !unshared_arrays.contains(array);
    return add_write_through(call.getArg(0), footprint);
  }
  const auto* format = callee->getAttr<clang::FormatAttr>();
  const bool prints = format && format->getType()->getName().contains("printf");
  for (unsigned a = 0; a < (prints ? callee->getNumParams() : call.getNumArgs()); ++a) {
    // What it calls back may do anything.
    if (call.getArg(a)->getType()->isFunctionPointerType())
      footprint.writes_memory = footprint.varies = true;
    else if (is_writable_pointer(call.getArg(a)->getType()))
      add_write_through(call.getArg(a), footprint);
  }
}

void Footprints::add_write(const clang::Expr* place, Footprint& footprint) const {
  place = place->IgnoreParens();
  if (const clang::VarDecl* variable = variable_named_by(place))
    footprint.writes.insert(variable);
  else if (const auto* member = dyn_cast<clang::MemberExpr>(place))
    member->isArrow() ? add_write_through(member->getBase(), footprint)
                      : add_write(member->getBase(), footprint);
  else if (const auto* element = dyn_cast<clang::ArraySubscriptExpr>(place))
    add_write_through(element->getBase(), footprint);
  else if (const auto* unary = dyn_cast<clang::UnaryOperator>(place);
           unary && unary->getOpcode() == clang::UO_Deref)
    add_write_through(unary->getSubExpr(), footprint);
  else
    footprint.writes_memory = true;
}

void Footprints::add_write_through(const clang::Expr* pointer, Footprint& footprint) const {
  pointer = pointer->IgnoreParens();
  if (const auto* unary = dyn_cast<clang::UnaryOperator>(pointer);
      unary && unary->getOpcode() == clang::UO_AddrOf)
    return add_write(unary->getSubExpr(), footprint);
  if (const auto* binary = dyn_cast<clang::BinaryOperator>(pointer);
      binary && (binary->isCommaOp() || binary->isAdditiveOp()))
    return add_write_through(binary->isAdditiveOp() && binary->getLHS()->getType()->isPointerType()
                                 ? binary->getLHS()
                                 : binary->getRHS(),
                             footprint);
  const auto* cast = dyn_cast<clang::CastExpr>(pointer);
  const clang::Expr* operand = cast ? cast->getSubExpr()->IgnoreParens() : nullptr;
  switch (cast ? cast->getCastKind() : clang::CK_Dependent) {
  case clang::CK_NullToPointer:
    return;
  case clang::CK_BitCast:
  case clang::CK_NoOp:
    return add_write_through(operand, footprint);
  case clang::CK_ArrayToPointerDecay:
    return add_write(operand, footprint);
  case clang::CK_LValueToRValue:
    if (const auto* parameter = llvm::dyn_cast_or_null<clang::ParmVarDecl>(variable_named_by(operand))) {
      footprint.writes_through.insert(parameter);
      return;
    }
    if (const auto* data = dyn_cast<clang::MemberExpr>(operand);
        data && unshared_arrays.contains(variable_named_by(data->getBase())))
      return add_write(data->getBase(), footprint);
    [[fallthrough]];
  default:
    footprint.writes_memory = true;
  }
}

const Footprint& Footprints::of_function(const clang::FunctionDecl& definition) {
  const auto [entry, is_new] = functions_.try_emplace(&definition);
  Footprint& known = entry->second;
  if (!is_new)
    return known;
  // A recursive call finds the worst.
  known.writes_memory = known.varies = known.exits = true;
  Footprint found = of(definition.getBody());
  // A parameter that is moved may point anywhere.
  found.writes_memory |= llvm::any_of(
      found.writes_through, [&](const auto* parameter) { return found.writes.contains(parameter); });
  return known = std::move(found);
}

} // namespace skc::analysis
