// The language's own rules for embedded C, and the facts about each body that the back end needs.
#include "analysis/rules/bodies.h"

#include "analysis/clang/conditions.h"
#include "analysis/clang/references.h"
#include "analysis/clang/syntax_tree.h"
#include "analysis/rules/faults.h"
#include "analysis/rules/section_facts.h"
#include "analysis/types/types.h"

#include <clang/Basic/SourceManager.h>
#include <fmt/format.h>

namespace skc::analysis {
namespace {

using llvm::dyn_cast;
using llvm::isa;

llvm::StringRef name_of(const clang::Token& token) {
  return token.is(clang::tok::identifier) ? token.getIdentifierInfo()->getName() : "";
}

bool is_reserved(llvm::StringRef name) {
  return name.starts_with("skc_") || name.starts_with("SKC_");
}

bool is_control(llvm::StringRef name) {
  return name == "skc_emit" || name == "skc_drop" || name == "skc_close" || name == "skc_stop";
}

/// The functions that skc declares for the program, other than as macros.
constexpr const char* offered_functions[] = {"skc_emit", "skc_drop",    "skc_close",     "skc_stop",
                                             "skc_fail", "skc_sum_add", "skc_sum_merge", "skc_sum_value"};

constexpr const char* library_names[] = {"skc_search",
                                         "skc_search_for_text",
                                         "skc_search_for_pattern",
                                         "skc_search_in",
                                         "skc_search_free",
                                         "skc_skip_lines_without",
                                         "skc_file_number",
                                         "skc_time",
                                         "skc_date",
                                         "skc_time_parse",
                                         "skc_time_of",
                                         "skc_time_split",
                                         "skc_time_weekday",
                                         "skc_time_floor",
                                         "skc_time_floor_week",
                                         "skc_time_floor_month",
                                         "skc_time_floor_year"};

bool is_offered(llvm::StringRef name) {
  return llvm::is_contained(library_names, name) || llvm::is_contained(offered_functions, name) ||
         name == "skc_sum" || name == "skc_later" || name == "skc_window";
}

/// Whether running it always comes to `skc_drop()`, `skc_fail` or the like, given that it holds no jump.
bool never_completes(const clang::Stmt* statement) {
  if (const auto* branch = llvm::dyn_cast_or_null<clang::IfStmt>(statement))
    return never_completes(branch->getThen()) && never_completes(branch->getElse());
  if (const auto* block = llvm::dyn_cast_or_null<clang::CompoundStmt>(statement))
    return llvm::any_of(block->body(), never_completes);
  const auto* call = llvm::dyn_cast_or_null<clang::CallExpr>(statement);
  return call && call->getDirectCallee() && call->getDirectCallee()->isNoReturn();
}

bool may_complete(const clang::Stmt* body) {
  bool jumps = false;
  for_each_statement(body, [&](const clang::Stmt* statement) {
    jumps |= isa<clang::ReturnStmt, clang::LabelStmt>(statement);
  });
  return jumps || !never_completes(body);
}

class BodyChecker {
public:
  BodyChecker(const ParsedUnit& unit, Reporter& reporter)
      : unit_(unit), reporter_(reporter), faults_(unit.context()) {}

  void check_names(const Module& module) {
    const auto refuse_reserved = [&](const clang::Token& token) {
      const llvm::StringRef name = name_of(token);
      if (is_reserved(name) && !is_offered(name) && unit_.is_users_text(token.getLocation()))
        reporter_.report(DiagnosticId::reserved_c_name, spelling_of(token.getLocation()),
                         fmt::format("'{}' starts with '{}', which is kept for skc's own names", name.str(),
                                     name.take_front(4).str()));
    };
    std::ranges::for_each(unit_.tokens, refuse_reserved);
    std::ranges::for_each(unit_.macro_names, refuse_reserved);
    std::vector<const char*> taken = {"main"};
    llvm::append_range(taken, offered_functions);
    for (const char* name : taken)
      if (const clang::FunctionDecl* function = unit_.function(name))
        reporter_.report(DiagnosticId::reserved_c_name, unit_.location_of(function->getLocation()),
                         function->isMain() ? "skc writes the program's 'main'; put start-up work in 'init'"
                                            : fmt::format("'{}' is skc's own", name));
    for (std::size_t block = 0; block < module.init.size(); ++block)
      if (const clang::FunctionDecl* init = unit_.function(init_function_name(block)))
        refuse_returned_values(*init);
  }

  void check_definition(const StageDefinition& definition, std::size_t d, CheckedDefinition& checked) {
    std::vector<const clang::FunctionDecl*> functions;
    for (const Section section : all_sections) {
      const clang::FunctionDecl* function = unit_.function(function_name(section, d));
      if (!function || !function->getBody())
        continue;
      functions.push_back(function);
      if (section != Section::setup && section != Section::window)
        check_section(*function, section, definition, checked);
    }
    if (definition.state.empty() && definition.locals.empty())
      return;
    std::vector<const clang::DeclRefExpr*> references;
    for (const clang::FunctionDecl* function : functions)
      llvm::append_range(references, references_in(function->getBody()));
    for (const auto* kept : {&definition.state, &definition.locals})
      for (const Variable& variable : *kept)
        checked.kept.push_back(locate(variable, functions, references));
  }

  /// The array operations take `void*`, so C itself would let any pointer through.
  void check_element_types() {
    for (const TopLevelDeclaration& group : unit_.declarations)
      for (const clang::Decl* declaration : group.declared)
        for_each_statement(declaration->getBody(), [&](const clang::Stmt* statement) {
          if (const auto* call = dyn_cast<clang::CallExpr>(statement); call && call->getDirectCallee())
            check_elements(*call, call->getDirectCallee()->getName());
        });
  }

  /// To be called once all sections are checked.
  void refuse_stray_controls() {
    for (const clang::Token& token : unit_.tokens) {
      const llvm::StringRef name = name_of(token);
      if (is_control(name) && !controls_.contains(token.getLocation()) &&
          unit_.location_of(token.getLocation()).file)
        reporter_.report(DiagnosticId::misplaced_control, unit_.location_of(token.getLocation()),
                         fmt::format("{}() works only as a call in a stage's own body; a helper can return a "
                                     "result for the body to act on, or be a macro",
                                     name.str()));
    }
  }

private:
  Location spelling_of(clang::SourceLocation location) const {
    return unit_.location_of(unit_.sources().getSpellingLoc(location));
  }

  void check_elements(const clang::CallExpr& call, llvm::StringRef callee) {
    if (callee != "skc_check_append" && callee != "skc_check_copy")
      return;
    const clang::ASTContext& context = unit_.context();
    const clang::QualType to =
        element_of_sequence(call.getArg(0)->IgnoreParenImpCasts()->getType()->getPointeeType());
    const clang::Type* pointee =
        call.getArg(2)->IgnoreParenImpCasts()->getType()->getPointeeOrArrayElementType();
    if (to.isNull() || to->isIncompleteType() || pointee->isIncompleteType() || pointee->isFunctionType() ||
        call.getArg(2)->isNullPointerConstant(unit_.context(), clang::Expr::NPC_NeverValueDependent))
      return;
    const clang::QualType from(pointee, 0);
    const clang::QualType scalar = context.getBaseElementType(to);
    const bool takes_bytes = callee == "skc_check_append" && to->isCharType();
    const bool same_bits =
        context.getTypeSize(to) == context.getTypeSize(from) &&
        ((to->isIntegerType() && from->isIntegerType()) || (to->isPointerType() && from->isPointerType()));
    if (!takes_bytes && !same_bits &&
        !context.hasSameUnqualifiedType(scalar, context.getBaseElementType(from)))
      reporter_.report(
          DiagnosticId::c_error, unit_.location_of(call.getArg(2)->getExprLoc()),
          fmt::format("skc_{} does not convert: the array holds '{}', and these elements are '{}'",
                      callee.rsplit('_').second.str(), spell(to, context), spell(from, context)));
  }

  void refuse_returned_values(const clang::FunctionDecl& function) {
    for_each_statement(function.getBody(), [&](const clang::Stmt* statement) {
      if (const auto* exit = dyn_cast<clang::ReturnStmt>(statement); exit && exit->getRetValue())
        reporter_.report(DiagnosticId::c_error, unit_.location_of(exit->getReturnLoc()),
                         "a body returns no value; leave it with 'return;'");
    });
  }

  void check_section(const clang::FunctionDecl& function, Section section, const StageDefinition& definition,
                     CheckedDefinition& checked) {
    const auto* body = body_of(function);
    if (!body)
      return;
    refuse_returned_values(function);
    warn_of_shadows(function, *body);
    if (!unit_.has_errors())
      (section == Section::start   ? checked.start
       : section == Section::item  ? checked.item
       : section == Section::merge ? checked.merge
       : section == Section::late  ? checked.late
                                   : checked.end) = section_facts(unit_, function, *body, definition);
    bool emits = false;
    for_each_statement(body, [&](const clang::Stmt* statement) {
      const auto* call = dyn_cast<clang::CallExpr>(statement);
      const auto* callee = call ? dyn_cast<clang::DeclRefExpr>(call->getCallee()->IgnoreImpCasts()) : nullptr;
      if (!callee)
        return;
      const llvm::StringRef name = callee->getDecl()->getName();
      if (!is_control(name))
        return;
      controls_.insert(callee->getLocation());
      emits |= name == "skc_emit";
      checked.drops |= name == "skc_drop" || name == "skc_stop";
      checked.stops |= name == "skc_stop";
      checked.closes |= name == "skc_close";
      if (name == "skc_close" && definition.window)
        reporter_.report(
            DiagnosticId::misplaced_control, unit_.location_of(callee->getLocation()),
            "only the clock closes a window, so a stage with one has no skc_close(); to close by "
            "what an item holds, use 'key' alone");
      else if (name == "skc_close" && definition.key.empty())
        reporter_.report(DiagnosticId::misplaced_control, unit_.location_of(callee->getLocation()),
                         fmt::format("skc_close() ends the copy of one key, but '{}' has no key; add "
                                     "'key(port)', or reset the state by assignment",
                                     definition.name));
      else if (name == "skc_close" && section != Section::item)
        reporter_.report(DiagnosticId::misplaced_control, unit_.location_of(callee->getLocation()),
                         "skc_close() closes a copy after an item, so it works only in @item; call it there");
      else if (name == "skc_stop" && section != Section::item)
        reporter_.report(DiagnosticId::misplaced_control, unit_.location_of(callee->getLocation()),
                         "skc_stop() ends the stream at an item, so it works only in @item; leave this "
                         "section with 'return;'");
      else if (section == Section::merge)
        reporter_.report(DiagnosticId::misplaced_control, unit_.location_of(callee->getLocation()),
                         name == "skc_emit"
                             ? "@merge sends nothing; send the merged state from @end"
                             : "@merge has no item for skc_drop() to drop; leave with 'return;'");
      else if (name == "skc_emit" && definition.is_sink())
        reporter_.report(
            DiagnosticId::misplaced_control, unit_.location_of(callee->getLocation()),
            fmt::format("'{}' is a sink: it has no out ports for skc_emit() to send", definition.name));
      else if (name == "skc_drop" && section != Section::item && section != Section::late)
        reporter_.report(DiagnosticId::misplaced_control, unit_.location_of(callee->getLocation()),
                         "@start and @end have no item for skc_drop() to drop; leave with 'return;'");
    });
    if (section == Section::item) {
      checked.item_emits = emits;
      checked.may_fault = unit_.has_errors() || faults_.may_fault(body);
      checked.may_allocate = unit_.has_errors() || faults_.may_allocate(body) || depends_on_compiler(unit_);
      checked.item_sends = emits || may_complete(body) || depends_on_compiler(unit_);
    } else if (section == Section::start || section == Section::end) {
      (section == Section::start ? checked.start_emits : checked.end_emits) = emits;
    }
    if (section == Section::end && !emits)
      note_unsent_output(definition, *body);
  }

  /// The usual first mistake in a total. It is no warning, since released programs may do it under -Werror.
  void note_unsent_output(const StageDefinition& definition, const clang::Stmt& body) {
    bool is_noted = false;
    for_each_statement(&body, [&](const clang::Stmt* statement) {
      const auto* assignment = dyn_cast<clang::BinaryOperator>(statement);
      const auto* target = assignment && assignment->isAssignmentOp()
                               ? dyn_cast<clang::DeclRefExpr>(assignment->getLHS()->IgnoreParens())
                               : nullptr;
      const auto is_target = [&](const Port& port) {
        return port.is_output && port.name == target->getDecl()->getName();
      };
      if (target && std::ranges::any_of(definition.ports, is_target) && !std::exchange(is_noted, true))
        reporter_.report(
            DiagnosticId::unsent_output, unit_.location_of(target->getLocation()),
            fmt::format("this sets '{}', but @end sends only what it emits; add skc_emit() after it, and "
                        "end @item with skc_drop() if the items themselves are not to be sent",
                        target->getDecl()->getNameAsString()));
    });
  }

  /// `long n = 1;` in a body looks as if it set the port `n`.
  void warn_of_shadows(const clang::FunctionDecl& function, const clang::CompoundStmt& body) {
    const std::vector<const clang::VarDecl*> frame = frame_of(function);
    for (const clang::Stmt* statement : body.body()) {
      const auto* group = dyn_cast<clang::DeclStmt>(statement);
      if (!group)
        continue;
      for (const clang::Decl* declaration : group->decls())
        for (const clang::VarDecl* outer : frame)
          if (const auto* inner = dyn_cast<clang::VarDecl>(declaration);
              inner && inner->getName() == outer->getName())
            reporter_
                .report(DiagnosticId::shadowed_variable, unit_.location_of(inner->getLocation()),
                        fmt::format("this declares a new '{}', which hides the stage's own; drop the type to "
                                    "assign to it",
                                    inner->getNameAsString()))
                .note(unit_.location_of(outer->getLocation()), "the stage declares it here");
    }
  }

  KeptVariable locate(const Variable& variable, const std::vector<const clang::FunctionDecl*>& functions,
                      const std::vector<const clang::DeclRefExpr*>& references) {
    const clang::SourceManager& sources = unit_.sources();
    std::set<const clang::Decl*> declarations;
    bool is_zero = false;
    bool may_use_key = has_own_conditions(unit_);
    std::set<clang::SourceLocation> own_tokens;
    for (const clang::FunctionDecl* function : functions)
      for (const clang::VarDecl* declared : frame_of(*function))
        if (declared->getName() == variable.name) {
          declarations.insert(declared);
          is_zero |= is_initialized_to_zero(*declared);
          may_use_key |= llvm::any_of(references_in(declared->getInit()), [](const clang::DeclRefExpr* name) {
            return llvm::isa<clang::VarDecl>(name->getDecl());
          });
        }

    std::set<std::size_t> offsets;
    std::optional<Location> through_macro;
    for (const clang::DeclRefExpr* reference : references) {
      const clang::SourceLocation token = reference->getLocation();
      if (!declarations.contains(reference->getDecl()) || (token.isFileID() && !unit_.is_users_text(token)))
        continue;
      own_tokens.insert(token);
      if (unit_.is_users_text(token) && sources.getSpellingLoc(token) == sources.getFileLoc(token))
        offsets.insert(spelling_of(token).offset);
      else
        through_macro = unit_.location_of(token);
    }
    if (!through_macro)
      return {.by_macro = false,
              .references = {offsets.begin(), offsets.end()},
              .is_initialized_to_zero = is_zero,
              .initializer_may_use_key = may_use_key};

    // The array operations name the members `data` and `len`.
    bool has_other_uses = variable.name == "data" || variable.name == "len";
    for (const clang::FunctionDecl* function : functions)
      for (const clang::Token& token : unit_.tokens_of(function))
        has_other_uses |= name_of(token) == variable.name && !own_tokens.contains(token.getLocation()) &&
                          (token.getLocation().isMacroID() || unit_.is_users_text(token.getLocation()));
    if (has_other_uses)
      reporter_
          .report(
              DiagnosticId::ambiguous_state_name, *through_macro,
              fmt::format("this macro names '{}', which the stage also uses for a member, a label or another "
                          "variable; rename it, or pass it to the macro",
                          variable.name))
          .note(variable.location, "declared here");
    return {.by_macro = true,
            .references = {offsets.begin(), offsets.end()},
            .is_initialized_to_zero = is_zero,
            .initializer_may_use_key = may_use_key};
  }

  const ParsedUnit& unit_;
  Reporter& reporter_;
  FaultFinder faults_;
  std::set<clang::SourceLocation> controls_;
};

} // namespace

void check_bodies(const ParsedUnit& unit, Program& program, Reporter& reporter) {
  BodyChecker checker(unit, reporter);
  checker.check_names(program.module);
  for (std::size_t d = 0; d < program.definitions.size(); ++d)
    checker.check_definition(program.module.definitions[d], d, program.definitions[d]);
  // An error can leave a well-placed call out of the tree.
  if (unit.has_errors())
    return;
  checker.refuse_stray_controls();
  checker.check_element_types();
}

} // namespace skc::analysis
