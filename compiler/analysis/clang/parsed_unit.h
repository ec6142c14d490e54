#pragma once

#include "analysis/clang/mapped_text.h"
#include "analysis/clang/options.h"
#include "analysis/clang/pragmas.h"
#include "diagnostics/diagnostics.h"

#include <clang/Basic/SourceLocation.h>
#include <clang/Lex/Token.h>
#include <map>
#include <memory>
#include <set>
#include <span>
#include <unordered_map>

namespace clang {
class ASTContext;
class CompilerInstance;
class Decl;
class FrontendAction;
class FunctionDecl;
class Preprocessor;
class RecordDecl;
class SourceManager;
class VarDecl;
} // namespace clang

namespace llvm {
class LLVMContext;
class Module;
} // namespace llvm

namespace skc::analysis {

/// Headers and C files as `SourceFile`s. Each time that a unit enters a header has its own, since other
/// macros may give it other includes, and so other edits.
class ForeignFiles {
public:
  explicit ForeignFiles(Diagnostics& diagnostics) : diagnostics_(diagnostics) {}

  const SourceFile& get(const std::string& path, std::size_t earlier_entries, std::string_view text) {
    const SourceFile*& file = files_[{path, earlier_entries}];
    if (!file)
      file = &diagnostics_.add_file(path, std::string(text));
    return *file;
  }

private:
  Diagnostics& diagnostics_;
  std::map<std::pair<std::string, std::size_t>, const SourceFile*> files_;
};

struct ClangMessage {
  unsigned id = 0;
  bool is_error = false;
  clang::SourceLocation location;
  std::string text;
  std::vector<ClangMessage> notes = {};

  /// The first note is then at the earlier declaration.
  bool is_redeclaration() const;
};

/// Of an `#if` or `#elif`; `#ifdef X` is `defined X`.
struct Condition {
  clang::SourceLocation location;
  std::string text;
};

struct Inclusion {
  clang::SourceLocation hash;
  clang::SourceLocation end;
  std::string spelling;
  bool is_angled = false;
  bool is_system = false;
  /// Empty if it was not found.
  std::string path;
  /// Invalid if a guard made the directive do nothing.
  clang::FileID entered = {};
};

/// One expansion of `SKC_ARRAY`: its anonymous struct, and where the file-scope declaration around it starts.
struct ArrayUse {
  const clang::RecordDecl* record;
  clang::SourceLocation declaration_start;
};

/// A file-scope declaration outside the system's headers, and its range in `ParsedUnit::tokens`.
struct TopLevelDeclaration {
  std::vector<clang::Decl*> declared;
  std::size_t first_token;
  std::size_t end_token;
};

/// With `gcc`, Clang is given stand-ins for gcc's own types, literals and built-ins.
enum class Dialect { clang, gcc };

/// One C translation unit as Clang parsed it, and what was seen on the way.
class ParsedUnit {
public:
  /// The check unit.
  ParsedUnit(MappedText text, const std::set<std::string>& hidden_names, Dialect dialect,
             const AnalysisOptions& options, ForeignFiles& files);
  ParsedUnit(const std::filesystem::path& c_file, Dialect dialect, const AnalysisOptions& options,
             ForeignFiles& files);
  ~ParsedUnit();

  /// False if Clang refused its options or could not read the file. There is then nothing but `messages`.
  bool has_tree() const { return action_ != nullptr; }
  std::size_t error_count() const;
  bool has_errors() const { return error_count() > 0; }
  Dialect dialect() const { return dialect_; }
  clang::ASTContext& context() const;
  const clang::SourceManager& sources() const;
  clang::Preprocessor& preprocessor() const;
  /// The definition of that name, or null.
  const clang::FunctionDecl* function(const std::string& name) const;
  const clang::RecordDecl* record(const std::string& tag) const;
  const clang::VarDecl* variable(const std::string& name) const;
  std::span<const clang::Token> tokens_of(const clang::Decl* declaration) const;

  /// Where the user would look: at a macro's argument, or else at its use.
  Location location_of(clang::SourceLocation location) const;
  /// Whether the token is spelt in a .p3l file.
  bool is_users_text(clang::SourceLocation location) const;
  bool in_system_header(clang::SourceLocation location) const;
  std::string word_at(clang::SourceLocation location) const;
  const SourceFile& source_file(clang::FileID file) const;

  /// LLVM IR, ready for the optimiser. Null if Clang cannot make it.
  std::unique_ptr<llvm::Module> lower(llvm::LLVMContext& llvm) const;

  std::vector<ClangMessage> messages;
  std::vector<Inclusion> inclusions;
  /// For each time that a header was entered, how often it had been before.
  std::map<clang::FileID, std::size_t> earlier_entries;
  /// Outside the system's headers.
  std::vector<Condition> conditions;
  std::vector<ArrayUse> array_uses;
  /// After macro expansion, without those of the system's headers.
  std::vector<clang::Token> tokens;
  std::vector<TopLevelDeclaration> declarations;
  /// The name in each `#define`, and each `#pragma` outside the system's headers.
  std::vector<clang::Token> macro_names;
  std::vector<clang::SourceLocation> pragmas;
  OwnPragmas own_pragmas;
  /// The first outside the system's headers. Clang skips them, so the tree holds the sequential code.
  clang::SourceLocation openmp_pragma;

private:
  void parse(const std::string& path, std::vector<std::string> flags, const AnalysisOptions& options);

  MappedText text_;
  Dialect dialect_;
  ForeignFiles& files_;
  std::unordered_map<std::string, const clang::FunctionDecl*> functions_;
  std::unordered_map<const clang::Decl*, std::size_t> declaration_index_;
  std::unique_ptr<clang::CompilerInstance> compiler_;
  std::unique_ptr<clang::FrontendAction> action_;
};

/// One of skc's own, such as <skc/stage.h>.
inline bool is_runtime_header(llvm::StringRef path) {
  return path.contains("include/skc/");
}

} // namespace skc::analysis
