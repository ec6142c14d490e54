#include "analysis/state/callees.h"

#include "analysis/clang/syntax_tree.h"
#include "analysis/effects/libc.h"

#include <clang/AST/Attr.h>
#include <clang/Basic/Builtins.h>
#include <clang/Basic/SourceManager.h>
#include <fmt/format.h>
#include <llvm/ADT/StringExtras.h>
#include <llvm/Support/Path.h>

namespace skc::analysis {
namespace {

bool is_listed(llvm::StringRef name, llvm::StringRef list) {
  return llvm::is_contained(llvm::split(list, ' '), name);
}

const clang::FunctionDecl* function_named_by(const clang::Stmt* statement) {
  const auto* reference = llvm::dyn_cast<clang::DeclRefExpr>(statement);
  return reference ? llvm::dyn_cast<clang::FunctionDecl>(reference->getDecl()) : nullptr;
}

} // namespace

const clang::FunctionDecl* Callees::definition_of(const clang::FunctionDecl& function) const {
  const clang::FunctionDecl* definition = function.getDefinition();
  for (const auto& unit : units_)
    if (const auto* other = definition ? nullptr : unit->function(function.getNameAsString());
        other && other->hasExternalFormalLinkage())
      definition = other;
  if (!definition || !definition->doesThisDeclarationHaveABody() || definition->hasAttr<clang::WeakAttr>())
    return nullptr;
  // glibc's inline versions of its own functions say less than their names do.
  const bool is_libc_inline =
      definition->hasExternalFormalLinkage() &&
      definition->getASTContext().getSourceManager().isInSystemHeader(definition->getLocation());
  return is_libc_inline ? nullptr : definition;
}

CallKind Callees::kind_of(const clang::FunctionDecl& function) {
  const llvm::StringRef name = plain_name(function.getName());
  if (is_listed(name, "skc_fail abort __assert_fail trap unreachable"))
    return CallKind::fails;
  if (is_listed(name, "exit _exit _Exit quick_exit"))
    return CallKind::exits;
  if (is_listed(
          name,
          "malloc calloc realloc reallocarray aligned_alloc posix_memalign free strdup strndup asprintf "
          "vasprintf regcomp regfree usleep nanosleep clock_nanosleep sleep sched_yield time clock "
          "clock_gettime gettimeofday timespec_get pthread_self gettid getpid sched_getcpu "
          "__errno_location strtok_r strsep strerror"))
    return CallKind::varies;
  if (name.starts_with("skc_check_") || name.starts_with("skc_sum_") || name.ends_with("_overflow") ||
      is_listed(name,
                "skc_bind skc_emit skc_drop skc_stop skc_close skc_time_parse skc_search_in skc_input_place "
                "skc_file_number atoi "
                "atol atoll atof strtol strtoll "
                "strtoul strtoull "
                "strtod strtof strtold sscanf vsscanf sprintf snprintf vsprintf vsnprintf qsort bsearch "
                "rand_r erand48 nrand48 jrand48 regexec fnmatch gmtime_r localtime_r timegm mktime strftime "
                "strptime inet_pton inet_ntop inet_aton inet_addr getenv alloca va_start va_end va_copy "
                "memcpy memmove memset memcmp memchr strlen strcmp strncmp"))
    return CallKind::repeatable;
  const clang::ASTContext& context = function.getASTContext();
  const clang::SourceManager& sources = context.getSourceManager();
  const clang::SourceLocation declared = sources.getExpansionLoc(function.getMostRecentDecl()->getLocation());
  const unsigned builtin = function.getBuiltinID();
  if (builtin == 0 && !sources.isInSystemHeader(declared))
    return CallKind::has_effect;
  const bool only_computes =
      function.hasAttr<clang::ConstAttr>() || function.hasAttr<clang::PureAttr>() ||
      (builtin != 0 && context.BuiltinInfo.isConstWithoutErrnoAndExceptions(builtin)) ||
      is_listed(
          llvm::sys::path::filename(sources.getFilename(declared)),
          "mathcalls.h mathcalls-helper-functions.h cmathcalls.h ctype.h wctype.h wctype-wchar.h string.h "
          "strings.h inttypes.h");
  return only_computes ? CallKind::repeatable : CallKind::has_effect;
}

template <typename Describe>
std::optional<Callees::Use> Callees::find(const clang::Stmt* root, Describe describe) const {
  std::optional<Use> found;
  std::set<const clang::FunctionDecl*> entered;
  for_each_statement(root, [&](const clang::Stmt* own) {
    std::vector<const clang::Stmt*> bodies;
    const auto see = [&](const clang::Stmt* statement) {
      const clang::FunctionDecl* function = function_named_by(statement);
      if (const clang::FunctionDecl* definition = function ? definition_of(*function) : nullptr) {
        if (entered.insert(definition).second)
          bodies.push_back(definition->getBody());
      } else if (std::string action = found ? "" : describe(statement, function); !action.empty()) {
        found = {own->getBeginLoc(), std::move(action)};
      }
    };
    for (see(own); !bodies.empty();) {
      const clang::Stmt* body = bodies.back();
      bodies.pop_back();
      for_each_statement(body, see);
    }
  });
  return found;
}

std::optional<Callees::Use> Callees::find_worse_than(CallKind allowed, const clang::Stmt* root) const {
  return find(root, [&](const clang::Stmt* statement, const clang::FunctionDecl* function) -> std::string {
    if (function)
      return kind_of(*function) > allowed ? fmt::format("calls '{}'", function->getNameAsString()) : "";
    if (const auto* call = llvm::dyn_cast<clang::CallExpr>(statement); call && !call->getDirectCallee())
      return "calls a function through a pointer";
    if (const auto* group = llvm::dyn_cast<clang::DeclStmt>(statement);
        group && llvm::any_of(group->decls(),
                              [](const clang::Decl* each) { return each->hasAttr<clang::CleanupAttr>(); }))
      return "gives a variable a cleanup function";
    return llvm::isa<clang::AsmStmt, clang::AtomicExpr>(statement) ? "uses assembly or atomics" : "";
  });
}

bool Callees::may_end_run(const clang::Stmt* root) const {
  const auto describe = [](const clang::Stmt*, const clang::FunctionDecl* function) -> std::string {
    const bool ends = function && llvm::is_contained({CallKind::fails, CallKind::exits}, kind_of(*function));
    return ends ? "ends the run" : "";
  };
  return find(root, describe).has_value();
}

std::optional<Callees::Use> Callees::find_call(const clang::Stmt* root, std::string_view names) const {
  return find(root, [&](const clang::Stmt*, const clang::FunctionDecl* function) {
    return function && is_listed(function->getName(), names)
               ? fmt::format("calls '{}'", function->getNameAsString())
               : "";
  });
}

std::optional<Callees::Use> Callees::find_sum_change(const clang::Stmt* root) const {
  return find(root, [](const clang::Stmt*, const clang::FunctionDecl* function) -> std::string {
    return function && is_listed(function->getName(), "skc_sum_add skc_sum_merge") ? "adds to an skc_sum"
                                                                                   : "";
  });
}

} // namespace skc::analysis
