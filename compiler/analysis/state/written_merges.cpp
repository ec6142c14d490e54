// These are errors, so they follow values only where the flow is plain to see.
#include "analysis/state/written_merges.h"

#include "analysis/clang/syntax_tree.h"
#include "analysis/clang/unit_text.h"
#include "analysis/state/callees.h"

#include <fmt/format.h>

namespace skc::analysis {
namespace {

using llvm::dyn_cast;
using llvm::isa;

/// A variable, or one of its members.
struct VariablePart {
  const clang::VarDecl* variable = nullptr;
  const clang::ValueDecl* member = nullptr;

  auto operator<=>(const VariablePart&) const = default;
};

/// `s.rows` for `&s.rows.data[i].n`.
VariablePart part_reached_by(const clang::Expr* expression) {
  const clang::ValueDecl* member = nullptr;
  for (;;) {
    expression = expression->IgnoreParenCasts();
    if (const auto* selection = dyn_cast<clang::MemberExpr>(expression)) {
      member = selection->getMemberDecl();
      expression = selection->getBase();
    } else if (const auto* element = dyn_cast<clang::ArraySubscriptExpr>(expression)) {
      expression = element->getBase();
    } else if (const auto* unary = dyn_cast<clang::UnaryOperator>(expression);
               unary && (unary->getOpcode() == clang::UO_AddrOf || unary->getOpcode() == clang::UO_Deref)) {
      expression = unary->getSubExpr();
    } else {
      return {variable_named_by(expression), member};
    }
  }
}

/// Calls `visit(part, source)` for what one step stores into; `source` holds the value that is stored.
template <typename Visit>
void for_each_store(const clang::Stmt* statement, Visit visit) {
  if (const clang::Expr* target = written_place(statement)) {
    visit(part_reached_by(target), statement);
  } else if (const auto* group = dyn_cast<clang::DeclStmt>(statement)) {
    for (const clang::Decl* declaration : group->decls())
      if (const auto* variable = dyn_cast<clang::VarDecl>(declaration); variable && variable->hasInit())
        visit(VariablePart{variable}, variable->getInit());
  } else if (const auto* call = dyn_cast<clang::CallExpr>(statement); call && is_array_operation(*call)) {
    visit(part_reached_by(address_operated_on(*call)), statement);
  } else if (call &&
             llvm::is_contained({"memcpy", "memmove", "strcpy", "strncpy", "sprintf", "snprintf",
                                 "skc_sum_add", "skc_sum_merge"},
                                callee_name(*call)) &&
             call->getNumArgs() != 0) {
    visit(part_reached_by(call->getArg(0)), statement);
  }
}

/// The parts of a body's variables whose values come from some first ones.
class DerivedValues {
public:
  DerivedValues(const clang::Stmt* body, std::set<VariablePart> first) : parts_(std::move(first)) {
    for (std::size_t known = 0; std::exchange(known, parts_.size()) != parts_.size();)
      for_each_statement(body, [&](const clang::Stmt* statement) {
        for_each_store(statement, [&](VariablePart part, const clang::Stmt* source) {
          if (part.variable && are_in(source) && parts_.insert(part).second)
            stores_.emplace_back(part.variable, source);
        });
      });
  }

  bool are_in(const clang::Stmt* statement) const {
    if (!statement || isa<clang::UnaryExprOrTypeTraitExpr>(statement))
      return false;
    if (const auto* name = dyn_cast<clang::DeclRefExpr>(statement))
      return llvm::any_of(parts_, [&](VariablePart part) { return part.variable == name->getDecl(); });
    const auto* selection = dyn_cast<clang::MemberExpr>(statement);
    if (const clang::VarDecl* whole = selection ? variable_named_by(selection->getBase()) : nullptr)
      return parts_.contains({whole}) || parts_.contains({whole, selection->getMemberDecl()});
    return llvm::any_of(statement->children(), [&](const clang::Stmt* child) { return are_in(child); });
  }

  /// How each further part got its value.
  const std::vector<std::pair<const clang::VarDecl*, const clang::Stmt*>>& stores() const { return stores_; }

private:
  std::set<VariablePart> parts_;
  std::vector<std::pair<const clang::VarDecl*, const clang::Stmt*>> stores_;
};

class WrittenMergeChecker {
public:
  WrittenMergeChecker(std::span<const std::unique_ptr<ParsedUnit>> units, const StageDefinition& definition,
                      Reporter& reporter)
      : unit_(*units.front()), callees_(units), definition_(definition), reporter_(reporter) {}

  void refuse_rounding(const clang::FunctionDecl& merge) {
    std::set<VariablePart> state;
    for (const clang::VarDecl* variable : frame_of(merge))
      state.insert({variable});
    if (const clang::Stmt* found = find_rounding(body_of(merge), state))
      reporter_.report(
          DiagnosticId::rounded_merge, unit_.location_of(llvm::cast<clang::Expr>(found)->getExprLoc()),
          "this adds or multiplies state in floating point, and rounding makes that depend on how the items "
          "are grouped; use an skc_sum, which is exact, or use key(…) and no @merge");
  }

  void refuse_sent_state(const clang::FunctionDecl& item) {
    const clang::CompoundStmt* body = body_of(item);
    const DerivedValues derived(body, changing_state(item));
    for (const auto& [variable, source] : derived.stores())
      if (llvm::is_contained(frame_of(item), variable) &&
          llvm::any_of(definition_.ports, [&, name = variable->getName()](const Port& port) {
            return port.is_output && port.name == name;
          }))
        return report_sent(source, fmt::format("this sends state through '{}'", variable->getNameAsString()));
    for (const clang::Stmt* statement : body->body())
      if (const auto* branch = dyn_cast<clang::IfStmt>(statement);
          branch && derived.are_in(branch->getCond()) &&
          emits_or_drops(branch->getThen()) != emits_or_drops(branch->getElse()))
        return report_sent(branch->getCond(), "the state decides here whether an item is sent");
  }

private:
  static bool may_round(const clang::Stmt* statement) {
    if (const auto* call = dyn_cast<clang::CallExpr>(statement)) {
      llvm::StringRef name = callee_name(*call);
      name.consume_front("__builtin_");
      return llvm::is_contained({"fma", "fmaf", "fmal", "hypot", "hypotf", "hypotl"}, name);
    }
    if (const auto* compound = dyn_cast<clang::CompoundAssignOperator>(statement))
      return compound->getOpcode() != clang::BO_DivAssign &&
             compound->getComputationResultType()->isFloatingType();
    const auto* binary = dyn_cast<clang::BinaryOperator>(statement);
    return binary && (binary->getOpcode() == clang::BO_Add || binary->getOpcode() == clang::BO_Mul) &&
           binary->getType()->isFloatingType();
  }

  /// The operator, or the call that leads to it.
  const clang::Stmt* find_rounding(const clang::Stmt* body, const std::set<VariablePart>& state) {
    const DerivedValues derived(body, state);
    const clang::Stmt* found = nullptr;
    for_each_statement(body, [&](const clang::Stmt* statement) {
      if (!found && may_round(statement) && derived.are_in(statement))
        found = statement;
      const auto* call = dyn_cast<clang::CallExpr>(statement);
      const auto* helper = !found && call && call->getDirectCallee()
                               ? callees_.definition_of(*call->getDirectCallee())
                               : nullptr;
      if (!helper)
        return;
      std::set<VariablePart> given;
      for (const auto& [parameter, argument] : llvm::zip(helper->parameters(), call->arguments()))
        if (derived.are_in(argument))
          given.insert({parameter});
      if (!given.empty() && searched_.insert(given).second && find_rounding(helper->getBody(), given))
        found = statement;
    });
    return found;
  }

  /// State that `@item` only reads is the same in every copy, and may be sent.
  std::set<VariablePart> changing_state(const clang::FunctionDecl& item) const {
    std::set<VariablePart> parts;
    const std::vector<const clang::VarDecl*> frame = frame_of(item);
    const auto add = [&](VariablePart part, const clang::Stmt*) {
      if (llvm::is_contained(frame, part.variable) &&
          std::ranges::count(definition_.state, part.variable->getNameAsString(), &Variable::name) != 0)
        parts.insert(part);
    };
    for_each_statement(body_of(item), [&](const clang::Stmt* statement) {
      for_each_store(statement, add);
      if (const auto* call = dyn_cast<clang::CallExpr>(statement))
        for (const clang::Expr* argument : call->arguments())
          if (is_writable_pointer(argument->getType()) &&
              isa<clang::UnaryOperator>(argument->IgnoreParenImpCasts()))
            add(part_reached_by(argument), call);
    });
    return parts;
  }

  static bool emits_or_drops(const clang::Stmt* root) {
    bool found = false;
    for_each_statement(root, [&](const clang::Stmt* statement) {
      const auto* call = dyn_cast<clang::CallExpr>(statement);
      found |= call && (callee_name(*call) == "skc_emit" || callee_name(*call) == "skc_drop");
    });
    return found;
  }

  void report_sent(const clang::Stmt* place, const std::string& deed) {
    reporter_.report(DiagnosticId::merged_state_sent, unit_.location_of(place->getBeginLoc()),
                     deed + ", but with @merge each copy sees only a part of the stream; send it from @end, "
                            "or leave @merge out");
  }

  const ParsedUnit& unit_;
  Callees callees_;
  const StageDefinition& definition_;
  Reporter& reporter_;
  std::set<std::set<VariablePart>> searched_;
};

} // namespace

void check_written_merges(std::span<const std::unique_ptr<ParsedUnit>> units, const Program& program,
                          Reporter& reporter) {
  const ParsedUnit& unit = *units.front();
  for (std::size_t d = 0; d < program.definitions.size(); ++d) {
    if (!program.module.definitions[d].merge)
      continue;
    WrittenMergeChecker checker(units, program.module.definitions[d], reporter);
    checker.refuse_rounding(*unit.function(function_name(Section::merge, d)));
    if (program.definitions[d].item_sends)
      checker.refuse_sent_state(*unit.function(function_name(Section::item, d)));
  }
}

} // namespace skc::analysis
