// A backward slice of `@item`. Going from the last statement to the first, it keeps each accumulation, each
// write to something that kept code names, and each jump over kept code.
#include "analysis/state/counting_body.h"

#include "analysis/clang/references.h"
#include "analysis/clang/syntax_tree.h"

#include <clang/Lex/Lexer.h>
#include <fmt/format.h>
#include <llvm/ADT/StringExtras.h>

namespace skc::analysis {
namespace {

using llvm::dyn_cast;
using llvm::isa;

using CodePieces = std::vector<Snippet>;

void append_pieces(CodePieces& code, const char* text) {
  code.push_back({text, {}});
}

void append_pieces(CodePieces& code, const CodePieces& more) {
  llvm::append_range(code, more);
}

template <typename... Parts>
CodePieces pieces_of(const Parts&... parts) {
  CodePieces code;
  (append_pieces(code, parts), ...);
  return code;
}

class CountingSlicer {
public:
  CountingSlicer(const ParsedUnit& unit, const clang::FunctionDecl& item, const StageDefinition& definition,
                 const StateUses& uses, const Callees& callees)
      : unit_(unit), definition_(definition), body_(*body_of(item)), footprints_(callees) {
    for (const StateUses::Accumulated& each : uses.accumulated) {
      footprints_.accumulations.insert({each.statement, each.accumulation.write});
      if (each.is_value_used)
        state_values_.emplace(each.statement, each.place.variable);
    }
    for (const StateUses::Read& read : uses.reads)
      state_values_.emplace(read.expression, read.place.variable);
    for (const clang::VarDecl* variable : frame_of(item)) {
      const auto port = std::ranges::find(definition.ports, variable->getNameAsString(), &Port::name);
      if (port != definition.ports.end() && port->is_output)
        outputs_.insert(variable);
      if (port != definition.ports.end() && !port->is_input && is_unshared_array(variable))
        footprints_.unshared_arrays.insert(variable);
    }
    find_exposed(&body_);
  }

  CodePieces slice() {
    for_each_statement(&body_, [](const clang::Stmt* statement) {
      if (isa<clang::GotoStmt, clang::IndirectGotoStmt>(statement))
        throw NoMerge{statement->getBeginLoc(), "it both reads its state and uses goto"};
    });
    if (has_directive())
      throw NoMerge{body_.getBeginLoc(), "it both reads its state and has a '#' line in @item"};
    try {
      return pieces_of(split_statement(&body_), "skc_drop();");
    } catch (const InsideMacro& inside) {
      throw NoMerge{inside.place,
                    "it reads its state, and skc cannot take the accumulation out of this macro"};
    }
  }

private:
  /// The code is only a part of a macro's expansion, so it has no text of its own.
  struct InsideMacro {
    clang::SourceLocation place;
  };

  bool has_directive() const {
    return llvm::any_of(llvm::split(definition_.item.text, '\n'),
                        [](llvm::StringRef line) { return line.ltrim().starts_with("#"); });
  }

  /// Whether the body only grows the array, and names its elements and its length.
  bool is_unshared_array(const clang::VarDecl* array) const {
    if (element_of_sequence(array->getType()).isNull())
      return false;
    const auto is_member = [&](const clang::Expr* expression, llvm::StringRef name) {
      const auto* member = dyn_cast<clang::MemberExpr>(expression->IgnoreParenImpCasts());
      return member && member->getMemberDecl()->getName() == name &&
             variable_named_by(member->getBase()) == array;
    };
    std::ptrdiff_t other_mentions = 0;
    for (std::vector<const clang::Stmt*> pending = {&body_}; !pending.empty();) {
      const clang::Stmt* statement = pending.back();
      pending.pop_back();
      if (!statement || isa<clang::UnaryExprOrTypeTraitExpr>(statement))
        continue;
      llvm::append_range(pending, statement->children());
      if (const auto* name = dyn_cast<clang::DeclRefExpr>(statement))
        other_mentions += name->getDecl() == array ? 1 : 0;
      else if (const auto* call = dyn_cast<clang::CallExpr>(statement))
        other_mentions -= is_array_operation(*call) && array_operated_on(*call) == array ? 1 : 0;
      else if (const auto* element = dyn_cast<clang::ArraySubscriptExpr>(statement))
        other_mentions -= is_member(element->getBase(), "data") ? 1 : 0;
      else if (const auto* member = dyn_cast<clang::MemberExpr>(statement))
        other_mentions -= is_member(member, "len") ? 1 : 0;
    }
    return other_mentions == 0;
  }

  /// Finds the variables to which the body may hold a pointer.
  void find_exposed(const clang::Stmt* root) {
    std::set<const clang::Stmt*> used_at_once;
    for_each_statement(root, [&](const clang::Stmt* statement) {
      if (const auto* element = dyn_cast<clang::ArraySubscriptExpr>(statement))
        used_at_once.insert(element->getBase());
      if (const auto* call = dyn_cast<clang::CallExpr>(statement); call && is_array_operation(*call))
        used_at_once.insert(address_operated_on(*call));
      const auto* unary = dyn_cast<clang::UnaryOperator>(statement);
      const auto* cast = dyn_cast<clang::CastExpr>(statement);
      if (!used_at_once.contains(statement) &&
          ((unary && unary->getOpcode() == clang::UO_AddrOf) ||
           (cast && cast->getCastKind() == clang::CK_ArrayToPointerDecay)))
        footprints_.add_write_through(llvm::cast<clang::Expr>(statement), exposed_);
    });
  }

  bool is_exposed(const clang::VarDecl* variable) const { return exposed_.writes.contains(variable); }

  bool matters(const Footprint& footprint) const {
    const auto is_needed = [&](const clang::VarDecl* variable) {
      return needed_.contains(variable) || (needs_memory_ && is_exposed(variable));
    };
    if (footprint.accumulates || footprint.breaks || footprint.continues ||
        llvm::any_of(footprint.writes, is_needed))
      return true;
    if (footprint.emits && llvm::any_of(outputs_, is_needed))
      return true;
    if ((footprint.writes_memory || !footprint.writes_through.empty()) &&
        (needs_memory_ || llvm::any_of(exposed_.writes, is_needed)))
      return true;
    return is_followed_ && (footprint.returns || footprint.drops || footprint.fails || footprint.exits);
  }

  bool declares_needed_name(const clang::Stmt* statement) const {
    const auto* group = dyn_cast<clang::DeclStmt>(statement);
    return group && llvm::any_of(group->decls(), [&](const clang::Decl* declaration) {
             const auto* variable = dyn_cast<clang::VarDecl>(declaration);
             return variable ? needed_.contains(variable)
                             : is_followed_ && isa<clang::NamedDecl>(declaration);
           });
  }

  CodePieces text_of(const clang::Stmt* statement) const {
    const clang::CharSourceRange range =
        clang::Lexer::makeFileCharRange(clang::CharSourceRange::getTokenRange(statement->getSourceRange()),
                                        unit_.sources(), unit_.context().getLangOpts());
    if (range.isValid() && unit_.is_users_text(range.getBegin())) {
      const Snippet& item = definition_.item;
      const Location start = unit_.location_of(range.getBegin());
      const llvm::StringRef text =
          clang::Lexer::getSourceText(range, unit_.sources(), unit_.context().getLangOpts());
      if (start.file == item.location.file && start.offset >= item.location.offset &&
          llvm::StringRef(item.text).substr(start.offset - item.location.offset).starts_with(text))
        return {{text.str(), start}};
    }
    throw InsideMacro{statement->getBeginLoc()};
  }

  /// Keeps all of it, and so needs all that it names.
  CodePieces keep(const clang::Stmt* statement, bool is_value_needed = true) {
    CodePieces text = text_of(statement);
    for_each_statement(statement, [&](const clang::Stmt* part) {
      if (const auto value = state_values_.find(part);
          value != state_values_.end() && (is_value_needed || part != statement))
        throw NoMerge{part->getBeginLoc(),
                      fmt::format("what it accumulates depends on '{}', which it reads here",
                                  definition_.state[value->second].name)};
      needs_memory_ |= reads_through_pointer(part);
    });
    const Footprint footprint = footprints_.of(statement);
    if (const char* deed = footprint.emits || footprint.returns  ? "sends an item"
                           : footprint.exits || footprint.varies ? "makes a call that cannot be repeated"
                           : footprint.writes_memory || !footprint.writes_through.empty()
                               ? "changes an array or writes through a pointer"
                               : nullptr)
      throw NoMerge{
          statement->getBeginLoc(),
          fmt::format("it reads its state, and what it accumulates depends on this, which {}", deed)};
    for (const clang::DeclRefExpr* reference : references_in(statement))
      if (const clang::VarDecl* variable = variable_named_by(reference))
        needed_.insert(variable);
    is_followed_ = true;
    return text;
  }

  static bool reads_through_pointer(const clang::Stmt* statement) {
    if (const auto* element = dyn_cast<clang::ArraySubscriptExpr>(statement))
      return !element->getBase()->IgnoreParenImpCasts()->getType()->isArrayType();
    if (const auto* member = dyn_cast<clang::MemberExpr>(statement))
      return member->isArrow();
    if (const auto* call = dyn_cast<clang::CallExpr>(statement))
      return llvm::any_of(call->arguments(), [](const clang::Expr* argument) {
        return !argument->getType()->isArithmeticType();
      });
    const auto* unary = dyn_cast<clang::UnaryOperator>(statement);
    return unary && unary->getOpcode() == clang::UO_Deref;
  }

  /// Nothing, or a whole statement.
  CodePieces slice_statement(const clang::Stmt* statement) {
    if (const auto* expression = llvm::dyn_cast_or_null<clang::Expr>(statement)) {
      const CodePieces code = slice_expression(expression);
      return code.empty() ? code : pieces_of(code, ";");
    }
    if (!statement || (!declares_needed_name(statement) && !matters(footprints_.of(statement))))
      return {};
    try {
      if (!declares_needed_name(statement) && !footprints_.accumulations.contains(statement))
        return split_statement(statement);
    } catch (const InsideMacro&) { // NOLINT(bugprone-empty-catch): the whole may have a text
    }
    return pieces_of(keep(statement, false), ";");
  }

  template <typename Range>
  CodePieces slice_each(Range statements) {
    std::vector<CodePieces> parts;
    const auto in_order = llvm::to_vector(statements);
    for (const clang::Stmt* statement : llvm::reverse(in_order))
      parts.push_back(slice_statement(statement));
    CodePieces code;
    for (const CodePieces& part : llvm::reverse(parts))
      append_pieces(code, part);
    return code;
  }

  CodePieces split_statement(const clang::Stmt* statement) {
    if (isa<clang::CompoundStmt, clang::DeclStmt>(statement))
      return pieces_of("{", slice_each(statement->children()), "}");
    if (isa<clang::ReturnStmt>(statement))
      return pieces_of("skc_drop();");
    if (isa<clang::BreakStmt, clang::ContinueStmt>(statement))
      return pieces_of(isa<clang::BreakStmt>(statement) ? "break;" : "continue;");
    if (const auto* branch = dyn_cast<clang::IfStmt>(statement)) {
      const bool was_followed = is_followed_;
      const CodePieces otherwise = slice_statement(branch->getElse());
      is_followed_ = was_followed;
      const CodePieces then = slice_statement(branch->getThen());
      if (then.empty() && otherwise.empty())
        return slice_statement(branch->getCond());
      return pieces_of("if (", keep(branch->getCond()), ") {", then, "} else {", otherwise, "}");
    }
    if (const auto* loop = dyn_cast<clang::ForStmt>(statement)) {
      const auto [condition, step, body] = slice_loop(loop->getCond(), loop->getInc(), loop->getBody());
      return pieces_of("{", slice_statement(loop->getInit()), "for (;", condition, ";", step, ") {", body,
                       "}}");
    }
    if (const auto* loop = dyn_cast<clang::WhileStmt>(statement)) {
      const auto [condition, step, body] = slice_loop(loop->getCond(), nullptr, loop->getBody());
      return pieces_of("while (", condition, ") {", body, "}");
    }
    if (const auto* loop = dyn_cast<clang::DoStmt>(statement)) {
      const auto [condition, step, body] = slice_loop(loop->getCond(), nullptr, loop->getBody());
      return pieces_of("do {", body, "} while (", condition, ");");
    }
    return pieces_of(keep(statement, false), ";");
  }

  /// What one round needs, the round before it must provide.
  std::array<CodePieces, 3> slice_loop(const clang::Expr* condition, const clang::Expr* step,
                                       const clang::Stmt* body) {
    std::array<CodePieces, 3> code;
    if (const auto constant =
            condition ? condition->getIntegerConstantExpr(unit_.context()) : llvm::APSInt::get(1))
      code[0] = pieces_of(constant->isZero() ? "0" : "1");
    else
      code[0] = keep(condition);
    for (;;) {
      const std::pair before(needed_.size(), needs_memory_);
      is_followed_ = true;
      code[1] = step ? slice_expression(step) : CodePieces();
      code[2] = slice_statement(body);
      is_followed_ = true;
      if (before == std::pair(needed_.size(), needs_memory_))
        return code;
    }
  }

  /// Nothing, or an expression of type void.
  CodePieces slice_expression(const clang::Expr* expression) {
    if (!matters(footprints_.of(expression)))
      return {};
    // No later item counts after a failure.
    const auto* call = dyn_cast<clang::CallExpr>(expression);
    if (call && call->getDirectCallee() && call->getDirectCallee()->isNoReturn())
      return pieces_of("skc_drop()");
    try {
      if (!matters(footprints_.of_own_step(expression)))
        return split_expression(expression);
    } catch (const InsideMacro&) { // NOLINT(bugprone-empty-catch): the whole may have a text
    }
    return pieces_of("(void)(", keep(expression, false), ")");
  }

  CodePieces split_expression(const clang::Expr* expression) {
    if (const auto* block = dyn_cast<clang::StmtExpr>(expression))
      return as_expression(slice_statement(block->getSubStmt()));
    const auto* binary = dyn_cast<clang::BinaryOperator>(expression);
    const auto* choice = dyn_cast<clang::ConditionalOperator>(expression);
    if (choice || (binary && binary->isLogicalOp())) {
      const clang::Expr* condition = choice ? choice->getCond() : binary->getLHS();
      const CodePieces otherwise = choice ? slice_statement(choice->getFalseExpr()) : CodePieces();
      const CodePieces then = slice_statement(choice ? choice->getTrueExpr() : binary->getRHS());
      if (then.empty() && otherwise.empty())
        return slice_expression(condition);
      const char* opening = binary && binary->getOpcode() == clang::BO_LOr ? "if (!(" : "if ((";
      return as_expression(pieces_of(opening, keep(condition), ")) {", then, "} else {", otherwise, "}"));
    }
    const auto* call = dyn_cast<clang::CallExpr>(expression);
    if ((call && !call->isUnevaluatedBuiltinCall(unit_.context())) ||
        isa<clang::ParenExpr, clang::CastExpr, clang::UnaryOperator, clang::BinaryOperator, clang::MemberExpr,
            clang::ArraySubscriptExpr>(expression))
      return as_expression(slice_each(expression->children()));
    return pieces_of("(void)(", keep(expression, false), ")");
  }

  static CodePieces as_expression(const CodePieces& statements) {
    return pieces_of("__extension__({", statements, "(void)0;})");
  }

  const ParsedUnit& unit_;
  const StageDefinition& definition_;
  const clang::CompoundStmt& body_;
  Footprints footprints_;
  /// The expressions whose values come from an accumulator, and its variable.
  std::map<const clang::Stmt*, std::size_t> state_values_;
  std::set<const clang::VarDecl*> outputs_;
  Footprint exposed_;

  // About the code that is kept so far.
  std::set<const clang::VarDecl*> needed_;
  bool needs_memory_ = false;
  /// Some of it may run after the statement in hand.
  bool is_followed_ = false;
};

} // namespace

std::vector<Snippet> counting_body(const ParsedUnit& unit, const clang::FunctionDecl& item,
                                   const StageDefinition& definition, const StateUses& uses,
                                   const Callees& callees) {
  return CountingSlicer(unit, item, definition, uses, callees).slice();
}

} // namespace skc::analysis
