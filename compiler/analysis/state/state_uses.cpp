#include "analysis/state/state_uses.h"

#include "analysis/clang/syntax_tree.h"

#include <fmt/format.h>

namespace skc::analysis {
namespace {

using llvm::dyn_cast;
using llvm::isa;

class StateUseFinder {
public:
  StateUseFinder(const std::vector<const clang::VarDecl*>& state, const clang::ASTContext& context,
                 Footprints& footprints)
      : state_(state), context_(context), footprints_(footprints) {}

  StateUses find(const clang::Stmt& body) {
    for_each_statement(&body, [&](const clang::Stmt* statement) {
      const auto* address = dyn_cast<clang::UnaryOperator>(statement);
      if (const clang::Expr* changed = address && address->getOpcode() == clang::UO_AddrOf
                                           ? address->getSubExpr()
                                           : written_place(statement))
        changing_.insert(variable_named_by(changed));
    });
    visit(&body, false);
    return std::move(uses_);
  }

private:
  /// A place as an expression reaches it.
  struct Reached {
    StatePlace place;
    std::vector<const clang::Expr*> indices = {};
    /// `data` or `len`, or a part of a union.
    bool is_read_only = false;
  };

  std::optional<Reached> place_of(const clang::Expr* expression) const {
    expression = expression->IgnoreParens();
    if (const auto found = llvm::find(state_, variable_named_by(expression)); found != state_.end())
      return Reached{{static_cast<std::size_t>(found - state_.begin())}};
    if (const auto* unary = dyn_cast<clang::UnaryOperator>(expression);
        unary && unary->getOpcode() == clang::UO_Deref)
      return pointee_of(unary->getSubExpr());
    if (const auto* element = dyn_cast<clang::ArraySubscriptExpr>(expression))
      return element_of(element->getBase(), element->getIdx());
    const auto* member = dyn_cast<clang::MemberExpr>(expression);
    if (!member)
      return std::nullopt;
    const auto* field = llvm::cast<clang::FieldDecl>(member->getMemberDecl());
    std::optional<Reached> whole =
        member->isArrow() ? pointee_of(member->getBase()) : place_of(member->getBase());
    if (!whole || field->getParent()->isUnion())
      return std::nullopt;
    if (!field->isAnonymousStructOrUnion())
      whole->place.path.push_back({field->getNameAsString()});
    whole->is_read_only |=
        field->isAnonymousStructOrUnion() || field->isBitField() || is_array_member(*field);
    return whole;
  }

  bool is_array_member(const clang::FieldDecl& field) const {
    return !element_of_sequence(context_.getRecordType(field.getParent())).isNull();
  }

  std::optional<Reached> element_of(const clang::Expr* pointer, const clang::Expr* index) const {
    std::optional<Reached> found = pointee_of(pointer);
    if (!found || found->place.path.empty() || !found->place.path.back().member.empty())
      return std::nullopt;
    found->indices.push_back(index);
    const auto* array = context_.getAsConstantArrayType(pointer->IgnoreParenImpCasts()->getType());
    const std::optional<llvm::APSInt> constant =
        array ? index->getIntegerConstantExpr(context_) : std::nullopt;
    found->place.path.back().index = constant && constant->ult(array->getZExtSize())
                                         ? std::optional(constant->getZExtValue())
                                         : std::nullopt;
    return found;
  }

  std::optional<Reached> pointee_of(const clang::Expr* pointer) const {
    pointer = pointer->IgnoreParens();
    if (const auto* unary = dyn_cast<clang::UnaryOperator>(pointer);
        unary && unary->getOpcode() == clang::UO_AddrOf)
      return place_of(unary->getSubExpr());
    if (const auto* sum = dyn_cast<clang::BinaryOperator>(pointer); sum && sum->getOpcode() == clang::BO_Add)
      return element_of(sum->getLHS(), sum->getRHS());
    const auto* cast = dyn_cast<clang::ImplicitCastExpr>(pointer);
    if (!cast || !cast->getType()->isPointerType())
      return std::nullopt;
    const clang::Expr* operand = cast->getSubExpr()->IgnoreParens();
    if (cast->getCastKind() == clang::CK_NoOp)
      return pointee_of(operand);
    if (const auto alias = aliases_.find(variable_named_by(operand)); alias != aliases_.end())
      return cast->getCastKind() == clang::CK_LValueToRValue ? std::optional(alias->second) : std::nullopt;
    const auto* member = dyn_cast<clang::MemberExpr>(operand);
    const bool is_data = cast->getCastKind() == clang::CK_LValueToRValue && member &&
                         is_array_member(*llvm::cast<clang::FieldDecl>(member->getMemberDecl()));
    if (!is_data && cast->getCastKind() != clang::CK_ArrayToPointerDecay)
      return std::nullopt;
    std::optional<Reached> array = !is_data            ? place_of(operand)
                                   : member->isArrow() ? pointee_of(member->getBase())
                                                       : place_of(member->getBase());
    if (array)
      array->place.path.emplace_back();
    return array;
  }

  std::string name_of(const Reached& reached) const {
    return state_[reached.place.variable]->getNameAsString();
  }

  void visit_all(const std::vector<const clang::Expr*>& expressions) {
    for (const clang::Expr* expression : expressions)
      visit(expression, true);
  }

  void visit(const clang::Stmt* statement, bool is_used) {
    if (!statement || take_write(statement, is_used) || take_read(statement))
      return;
    if (const auto* size = dyn_cast<clang::UnaryExprOrTypeTraitExpr>(statement);
        size && !size->getTypeOfArgument()->isVariablyModifiedType())
      return;
    if (const auto* group = dyn_cast<clang::DeclStmt>(statement); group && take_declarations(*group))
      return;
    if (const auto* name = dyn_cast<clang::DeclRefExpr>(statement)) {
      const auto alias = aliases_.find(variable_named_by(name));
      if (const std::optional<Reached> reached = alias != aliases_.end() ? alias->second : place_of(name))
        uses_.others.push_back({reached->place.variable, name->getLocation()});
    }
    for (const clang::Stmt* child : statement->children())
      visit(child, uses_value_of(statement, child, is_used));
  }

  static bool uses_value_of(const clang::Stmt* parent, const clang::Stmt* child, bool is_parent_used) {
    if (const auto* block = dyn_cast<clang::CompoundStmt>(parent))
      return is_parent_used && child == block->getStmtExprResult();
    if (const auto* branch = dyn_cast<clang::IfStmt>(parent))
      return child == branch->getCond();
    if (const auto* loop = dyn_cast<clang::ForStmt>(parent))
      return child == loop->getCond();
    if (const auto* loop = dyn_cast<clang::WhileStmt>(parent))
      return child == loop->getCond();
    if (const auto* loop = dyn_cast<clang::DoStmt>(parent))
      return child == loop->getCond();
    if (const auto* selection = dyn_cast<clang::SwitchStmt>(parent))
      return child == selection->getCond();
    if (const auto* choice = dyn_cast<clang::ConditionalOperator>(parent))
      return is_parent_used || child == choice->getCond();
    if (const auto* binary = dyn_cast<clang::BinaryOperator>(parent);
        binary && (binary->isCommaOp() || binary->isLogicalOp()))
      return child == binary->getLHS() ? binary->isLogicalOp() : is_parent_used;
    if (const auto* cast = dyn_cast<clang::CastExpr>(parent))
      return is_parent_used && cast->getCastKind() != clang::CK_ToVoid;
    return is_parent_used ||
           !isa<clang::ParenExpr, clang::StmtExpr, clang::SwitchCase, clang::LabelStmt>(parent);
  }

  bool builds_on_old_value(const clang::Stmt* write, const Reached& target) {
    const auto* assignment = dyn_cast<clang::BinaryOperator>(write);
    if (!assignment || assignment->isCompoundAssignmentOp())
      return assignment != nullptr;
    const auto* value = dyn_cast<clang::BinaryOperator>(assignment->getRHS()->IgnoreParenImpCasts());
    bool reads_target = false;
    for_each_statement(value, [&](const clang::Stmt* part) {
      const auto* name = dyn_cast<clang::DeclRefExpr>(part);
      reads_target |= name && name->getDecl()->getName() == name_of(target);
    });
    return reads_target;
  }

  bool take_write(const clang::Stmt* statement, bool is_used) {
    const std::optional<Accumulation> found = as_accumulation(statement, context_, footprints_);
    const clang::Expr* target = found ? found->target : written_place(statement);
    const std::optional<Reached> reached = !target                         ? std::nullopt
                                           : found && found->is_by_address ? pointee_of(target)
                                                                           : place_of(target);
    if (!reached)
      return false;
    const clang::QualType type =
        found && found->is_by_address ? target->getType()->getPointeeType() : target->getType();
    using enum MergeObstacle::Rounding;
    const auto because = [&](const char* flaw, MergeObstacle::Rounding rounding = none) {
      return NoMerge{statement->getBeginLoc(), fmt::format(fmt::runtime(flaw), name_of(*reached)), rounding};
    };
    if (!found && type->isFloatingType() && builds_on_old_value(statement, *reached))
      throw because(
          "it computes '{}' from its old value in floating point, where rounding depends on the order",
          other);
    if (!found)
      throw because("it changes '{}' other than by accumulating");
    if (reached->is_read_only)
      throw because("it changes a bit-field, an unnamed member or an array's length in '{}'");
    if (type.isVolatileQualified())
      throw because("it changes '{}', which is volatile");
    if (found->flaw && !found->is_rounded_sum)
      throw because(found->flaw);
    if (found->flaw && !uses_.rounded_sum)
      uses_.rounded_sum = because(found->flaw, of_a_sum);
    uses_.accumulated.push_back(
        {reached->place, *found, statement, is_used && isa<clang::Expr>(statement) && !found->is_by_address});
    visit_all(reached->indices);
    visit_all(found->operands);
    return true;
  }

  bool add_read(const std::optional<Reached>& reached, const clang::Stmt* expression) {
    if (reached) {
      uses_.reads.push_back({reached->place, expression});
      visit_all(reached->indices);
    }
    return reached.has_value();
  }

  /// A copy of an array, or of its `data`, is no mere read: the elements could be changed through it.
  bool take_read(const clang::Stmt* statement) {
    if (const auto* call = dyn_cast<clang::CallExpr>(statement);
        call && callee_name(*call) == "skc_sum_value")
      return add_read(pointee_of(call->getArg(0)), call);
    const auto* load = dyn_cast<clang::ImplicitCastExpr>(statement);
    return load && load->getCastKind() == clang::CK_LValueToRValue && is_plain_data(load->getType()) &&
           add_read(place_of(load->getSubExpr()), load);
  }

  bool is_plain_data(clang::QualType type) const {
    const clang::QualType element = context_.getBaseElementType(type);
    const clang::RecordDecl* record = element->getAsRecordDecl();
    return record ? llvm::all_of(record->fields(),
                                 [&](const auto* field) { return is_plain_data(field->getType()); })
                  : element->isArithmeticType();
  }

  /// A pointer that is set once to a place in state is another name for that place.
  bool take_declarations(const clang::DeclStmt& group) {
    if (!llvm::all_of(group.decls(), [](const clang::Decl* declaration) {
          const auto* variable = dyn_cast<clang::VarDecl>(declaration);
          return variable && !variable->getType()->isVariablyModifiedType();
        }))
      return false;
    for (const clang::Decl* declaration : group.decls()) {
      const auto* variable = llvm::cast<clang::VarDecl>(declaration);
      const clang::Expr* value = variable->getInit();
      // The source of an skc_copy.
      if (value && variable->getName() == "skc_source" &&
          add_read(place_of(value->IgnoreParenImpCasts()), value))
        continue;
      std::optional<Reached> reached =
          value && !changing_.contains(variable) ? pointee_of(value) : std::nullopt;
      if (!reached) {
        visit(value, true);
        continue;
      }
      visit_all(std::exchange(reached->indices, {}));
      // The pointer may be indexed beyond the element, or the row, that it starts at.
      for (PathStep& step : reached->place.path)
        step.index.reset();
      aliases_.emplace(variable, *reached);
    }
    return true;
  }

  const std::vector<const clang::VarDecl*>& state_;
  const clang::ASTContext& context_;
  Footprints& footprints_;
  /// Variables that are assigned to, or whose address is taken.
  std::set<const clang::VarDecl*> changing_;
  std::map<const clang::VarDecl*, Reached> aliases_;
  StateUses uses_;
};

} // namespace

bool StatePlace::overlaps(const StatePlace& other) const {
  return variable == other.variable && llvm::all_of(llvm::zip(path, other.path), [](const auto& steps) {
           const auto& [mine, theirs] = steps;
           return mine.member == theirs.member &&
                  (!mine.index || !theirs.index || mine.index == theirs.index);
         });
}

StateUses find_state_uses(const clang::Stmt& body, const std::vector<const clang::VarDecl*>& state,
                          const clang::ASTContext& context, Footprints& footprints) {
  return StateUseFinder(state, context, footprints).find(body);
}

} // namespace skc::analysis
