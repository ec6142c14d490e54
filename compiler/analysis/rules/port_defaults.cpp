#include "analysis/rules/port_defaults.h"

#include "analysis/clang/syntax_tree.h"
#include "analysis/clang/unit_text.h"
#include "analysis/types/types.h"

#include <clang/AST/Attr.h>
#include <clang/Basic/Builtins.h>
#include <fmt/format.h>

namespace skc::analysis {
namespace {

/// Walks the initializer of an item whose ports hold their defaults.
class DefaultChecker {
public:
  DefaultChecker(const ParsedUnit& unit, Reporter& reporter, std::vector<BitRange>& defaulted)
      : unit_(unit), context_(unit.context()), reporter_(reporter), defaulted_(defaulted) {}

  void check(const clang::InitListExpr& item) {
    for_each_member(item, 0, [&](const clang::FieldDecl& port, const clang::Expr& value, std::size_t) {
      const auto* list = llvm::dyn_cast<clang::InitListExpr>(&value);
      if (list && !has_braces(*list) && element_of_sequence(port.getType()).isNull())
        refuse(value,
               fmt::format("the default of '{}' needs braces, since it has parts", port.getName().str()));
      if (const std::optional<std::string> cause = why_not_constant(&value))
        refuse(value, fmt::format("the default of '{}' {}; a default may use only constants and params",
                                  port.getName().str(), *cause));
    });
    add_members(item, 0);
  }

private:
  /// C lets inner braces be left out.
  static bool has_braces(const clang::InitListExpr& list) { return list.getSyntacticForm() != nullptr; }

  static bool is_omitted(const clang::InitListExpr& list, unsigned index) {
    return index >= list.getNumInits() ||
           llvm::isa_and_present<clang::ImplicitValueInitExpr, clang::NoInitExpr>(list.getInit(index));
  }

  template <typename Visit>
  void for_each_member(const clang::InitListExpr& list, std::size_t first_bit, Visit visit) const {
    unsigned index = 0;
    for (const clang::FieldDecl* field : list.getType()->getAsRecordDecl()->fields())
      if (!field->isUnnamedBitField() && !is_omitted(list, index++))
        visit(*field, *list.getInit(index - 1), first_bit + context_.getFieldOffset(field));
  }

  void add_members(const clang::InitListExpr& list, std::size_t first_bit) {
    for_each_member(list, first_bit,
                    [&](const clang::FieldDecl& field, const clang::Expr& value, std::size_t bit) {
                      if (field.isBitField())
                        defaulted_.push_back({bit, field.getBitWidthValue(context_)});
                      else
                        add(value, field.getType(), bit);
                    });
  }

  void add(const clang::Expr& written, clang::QualType type, std::size_t bit) {
    const clang::Expr* value = written.IgnoreParenImpCasts();
    if (const auto* literal = llvm::dyn_cast<clang::CompoundLiteralExpr>(value);
        literal && is_aggregate(type))
      value = literal->getInitializer();
    const auto* list = llvm::dyn_cast<clang::InitListExpr>(value);
    const auto* array = context_.getAsConstantArrayType(type);
    if (const clang::QualType element = element_of_sequence(type); list && !element.isNull()) {
      check_sequence(*list, element);
    } else if (list && type->isStructureType()) {
      return add_members(*list, bit);
    } else if (list && array && context_.getBaseElementType(type)->isStructureType()) {
      for (unsigned index = 0; index < list->getNumInits(); ++index)
        if (!is_omitted(*list, index))
          add(*list->getInit(index), array->getElementType(),
              bit + index * context_.getTypeSize(array->getElementType()));
      return;
    } else if (array) {
      check_room_for_nul(list && list->isStringLiteralInit() ? *list->getInit(0) : *value, *array);
    } else if (list && list->getNumInits() == 0 && !is_aggregate(type)) {
      refuse(*list, "these braces hold no value; write one, such as 0");
    }
    check_for_lost_nan(written);
    defaulted_.push_back({bit, context_.getTypeSize(type)});
  }

  /// A string lands in `data`, where the runtime finds its length. What follows it would land in `len`.
  void check_sequence(const clang::InitListExpr& list, clang::QualType element) {
    const auto is_zero = [&](unsigned index) {
      return is_omitted(list, index) ||
             list.getInit(index)->IgnoreParenImpCasts()->isNullPointerConstant(
                 context_, clang::Expr::NPC_NeverValueDependent) != clang::Expr::NPCK_NotNull;
    };
    if (!has_braces(list) && !is_omitted(list, 1))
      refuse(*list.getInit(1), "this follows the default of an array, so it needs its member's name, as in "
                               "{.note = \"\", .count = 0}");
    else if (!is_zero(1) || !is_zero(2) || (!is_zero(0) && !element->isCharType()))
      refuse(list, element->isCharType()
                       ? "the default of a text is a string"
                       : fmt::format("the default of '{}[]' can only be the empty array, {{0}}",
                                     spell(element, context_)));
  }

  /// C leaves that conversion undefined, and has no warning for it.
  void check_for_lost_nan(const clang::Expr& written) {
    const auto* cast = llvm::dyn_cast<clang::ImplicitCastExpr>(&written);
    if (llvm::APFloat real(0.0); cast && cast->getCastKind() == clang::CK_FloatingToIntegral &&
                                 cast->getSubExpr()->EvaluateAsFloat(real, context_) && !real.isFinite())
      refuse(*cast,
             fmt::format("'{}' cannot hold {}; make the port a double, or give a whole number such as -1",
                         spell(cast->getType(), context_), real.isNaN() ? "NAN" : "INFINITY"));
    if (const auto* list = llvm::dyn_cast<clang::InitListExpr>(&written))
      for (const clang::Expr* element : list->inits())
        if (element)
          check_for_lost_nan(*element);
  }

  void check_room_for_nul(const clang::Expr& value, const clang::ConstantArrayType& array) {
    const auto* text = llvm::dyn_cast<clang::StringLiteral>(value.IgnoreParenImpCasts());
    if (text && context_.hasSameUnqualifiedType(array.getElementType(), context_.CharTy) &&
        text->getLength() >= array.getZExtSize())
      refuse(value, fmt::format("this default is too long for char[{}], which also holds a NUL",
                                array.getZExtSize()));
  }

  /// Defaults are computed once on each rank, before `init`.
  std::optional<std::string> why_not_constant(const clang::Stmt* code) {
    std::optional<std::string> cause;
    for_each_statement(code, [&](const clang::Stmt* statement) {
      const auto* name = llvm::dyn_cast<clang::DeclRefExpr>(statement);
      if (!name || cause || name->isNonOdrUse() == clang::NOUR_Unevaluated)
        return;
      const auto* variable = llvm::dyn_cast<clang::VarDecl>(name->getDecl());
      const auto* function = llvm::dyn_cast<clang::FunctionDecl>(name->getDecl());
      if (variable && variable->hasGlobalStorage() && !variable->getType().isConstant(context_))
        cause = fmt::format("uses '{}', which is not const", variable->getName().str());
      else if (function && !is_pure(*function) && !function->hasBody())
        cause = fmt::format("calls '{}'", function->getName().str());
      else if (function && !is_pure(*function) && seen_.insert(function->getCanonicalDecl()).second)
        cause = why_not_constant(function->getBody());
    });
    return cause;
  }

  bool is_pure(const clang::FunctionDecl& function) const {
    const unsigned id = function.getBuiltinID();
    const clang::Builtin::Context& builtins = context_.BuiltinInfo;
    return function.hasAttr<clang::ConstAttr>() || function.hasAttr<clang::PureAttr>() ||
           (id != 0 && (builtins.isConstWithoutErrnoAndExceptions(id) ||
                        builtins.isConstWithoutExceptions(id) || builtins.isConstantEvaluated(id)));
  }

  void refuse(const clang::Expr& value, std::string message) {
    reporter_.report(DiagnosticId::bad_port_default, unit_.location_of(value.getBeginLoc()),
                     std::move(message));
  }

  const ParsedUnit& unit_;
  clang::ASTContext& context_;
  Reporter& reporter_;
  std::vector<BitRange>& defaulted_;
  std::set<const clang::Decl*> seen_;
};

} // namespace

void check_port_defaults(const ParsedUnit& unit, Program& program, Reporter& reporter) {
  for (std::size_t d = 0; d < program.definitions.size(); ++d)
    if (const clang::FunctionDecl* function = unit.function(port_defaults_function_name(d)))
      DefaultChecker(unit, reporter, program.definitions[d].defaulted)
          .check(*llvm::cast<clang::InitListExpr>(frame_of(*function).front()->getInit()));
}

} // namespace skc::analysis
