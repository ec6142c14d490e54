#include "analysis/clang/parsed_unit.h"

#include "analysis/clang/gcc_dialect.h"

#include <clang/AST/ASTConsumer.h>
#include <clang/AST/ASTContext.h>
#include <clang/Basic/DiagnosticParse.h>
#include <clang/Basic/DiagnosticSema.h>
#include <clang/CodeGen/ModuleBuilder.h>
#include <clang/Frontend/CompilerInstance.h>
#include <clang/Frontend/FrontendAction.h>
#include <clang/Lex/Preprocessor.h>
#include <clang/Lex/PreprocessorOptions.h>
#include <llvm/ADT/StringExtras.h>
#include <llvm/IR/Module.h>

#include <glob.h>

namespace skc::analysis {
namespace {

/// In a folder of its own, so that no quoted include is found beside it.
constexpr const char* check_unit_path = "/skc check/unit.c";

/// Searched last. It holds only what `borrow_gcc_headers` puts there.
constexpr const char* borrowed_folder = "/skc check/gcc";

/// These come with gcc, not with libc. The rest of its folder would clash with Clang's own headers.
void borrow_gcc_headers(clang::PreprocessorOptions& options) {
  glob_t found{};
  glob("/usr/lib/gcc/*/*/include/{backtrace,backtrace-supported,gcov,omp,openacc,quadmath}.h", GLOB_BRACE,
       nullptr, &found);
  for (const std::filesystem::path header : std::span(found.gl_pathv, found.gl_pathc)) {
    // Clang's malloc attribute takes no deallocator.
    const std::string text =
        "#pragma push_macro(\"__malloc__\")\n#define __malloc__(...) __malloc__\n#include <" +
        header.string() + ">\n#pragma pop_macro(\"__malloc__\")\n";
    options.addRemappedFile((borrowed_folder / header.filename()).string(),
                            llvm::MemoryBuffer::getMemBufferCopy(text).release());
  }
  globfree(&found);
}

class MessageCollector : public clang::DiagnosticConsumer {
public:
  explicit MessageCollector(std::vector<ClangMessage>& messages) : messages_(messages) {}

  void HandleDiagnostic(clang::DiagnosticsEngine::Level level, const clang::Diagnostic& diagnostic) override {
    llvm::SmallString<128> text;
    diagnostic.FormatDiagnostic(text);
    ClangMessage message{diagnostic.getID(), level >= clang::DiagnosticsEngine::Error,
                         diagnostic.getLocation(), text.str().str()};
    if (level >= clang::DiagnosticsEngine::Warning)
      messages_.push_back(std::move(message));
    else if (level == clang::DiagnosticsEngine::Note && !messages_.empty())
      messages_.back().notes.push_back(std::move(message));
  }

private:
  std::vector<ClangMessage>& messages_;
};

class DirectiveRecorder : public clang::PPCallbacks {
public:
  DirectiveRecorder(ParsedUnit& unit, const clang::SourceManager& sources) : unit_(unit), sources_(sources) {}

  void InclusionDirective(clang::SourceLocation hash, const clang::Token&, llvm::StringRef spelling,
                          bool is_angled, clang::CharSourceRange range, clang::OptionalFileEntryRef file,
                          llvm::StringRef, llvm::StringRef, const clang::Module*, bool,
                          clang::SrcMgr::CharacteristicKind kind) override {
    unit_.inclusions.push_back({hash, range.getEnd(), spelling.str(), is_angled,
                                clang::SrcMgr::isSystem(kind), file ? file->getName().str() : ""});
  }

  void LexedFileChanged(clang::FileID file, LexedFileChangeReason reason, clang::SrcMgr::CharacteristicKind,
                        clang::FileID, clang::SourceLocation) override {
    if (reason == LexedFileChangeReason::EnterFile && !unit_.inclusions.empty())
      unit_.inclusions.back().entered = file;
    if (reason == LexedFileChangeReason::EnterFile)
      unit_.earlier_entries[file] = entries_[sources_.getFileEntryForID(file)]++;
  }

  void MacroDefined(const clang::Token& name, const clang::MacroDirective*) override {
    unit_.macro_names.push_back(name);
  }

  void PragmaDirective(clang::SourceLocation location, clang::PragmaIntroducerKind kind) override {
    if (kind == clang::PIK_HashPragma && !sources_.isInSystemHeader(location))
      unit_.pragmas.push_back(location);
  }

  void If(clang::SourceLocation place, clang::SourceRange, ConditionValueKind) override {
    add_condition(place, "");
  }
  void Elif(clang::SourceLocation place, clang::SourceRange, ConditionValueKind,
            clang::SourceLocation) override {
    add_condition(place, "");
  }
  void Ifdef(clang::SourceLocation place, const clang::Token&, const clang::MacroDefinition&) override {
    add_condition(place, "defined");
  }
  void Ifndef(clang::SourceLocation place, const clang::Token&, const clang::MacroDefinition&) override {
    add_condition(place, "defined");
  }

private:
  /// `place` is that of the directive's name.
  void add_condition(clang::SourceLocation place, const std::string& lead) {
    if (sources_.isInSystemHeader(place) || sources_.isWrittenInBuiltinFile(place))
      return;
    const auto [file, offset] = sources_.getDecomposedLoc(place);
    const llvm::StringRef rest = sources_.getBufferData(file).substr(offset).drop_while(llvm::isAlpha);
    std::size_t end = rest.find('\n');
    while (end != llvm::StringRef::npos && rest.take_front(end).rtrim('\r').ends_with("\\"))
      end = rest.find('\n', end + 1);
    unit_.conditions.push_back({place, lead + rest.take_front(end).str()});
  }

  ParsedUnit& unit_;
  const clang::SourceManager& sources_;
  std::map<const clang::FileEntry*, std::size_t> entries_;
};

/// Tokens tell where a declaration starts even when errors leave it out of the tree.
class DeclarationRecorder : public clang::ASTConsumer {
public:
  DeclarationRecorder(ParsedUnit& unit, clang::Preprocessor& preprocessor)
      : unit_(unit), sources_(preprocessor.getSourceManager()) {
    preprocessor.setTokenWatcher([this, &preprocessor](const clang::Token& token) {
      see(token);
      // The watcher is shown the very token that the parser gets.
      if (unit_.dialect() == Dialect::gcc)
        translate_gcc_token(const_cast<clang::Token&>(token), preprocessor);
    });
  }

  bool HandleTopLevelDecl(clang::DeclGroupRef group) override {
    // The parser has already read one token of what follows.
    const std::size_t end = unit_.tokens.size() - (kept_last_token_ ? 1 : 0);
    if (end > first_token_)
      unit_.declarations.push_back({{group.begin(), group.end()}, first_token_, end});
    first_token_ = end;
    return true;
  }

  void HandleTagDeclDefinition(clang::TagDecl* tag) override {
    const auto* record = llvm::dyn_cast<clang::RecordDecl>(tag);
    if (!record || record->getIdentifier() || record->isInvalidDecl() || first_token_ >= unit_.tokens.size())
      return;
    if (llvm::any_of(record->fields(),
                     [](const clang::FieldDecl* field) { return field->getName() == "skc_seal"; }))
      unit_.array_uses.push_back(
          {record, sources_.getExpansionLoc(unit_.tokens[first_token_].getLocation())});
  }

private:
  void see(const clang::Token& token) {
    kept_last_token_ = !token.isAnnotation() && !sources_.isInSystemHeader(token.getLocation());
    if (kept_last_token_)
      unit_.tokens.push_back(token);
  }

  ParsedUnit& unit_;
  const clang::SourceManager& sources_;
  std::size_t first_token_ = 0;
  bool kept_last_token_ = false;
};

class RecordingAction : public clang::ASTFrontendAction {
public:
  explicit RecordingAction(ParsedUnit& unit) : unit_(unit) {}

  std::unique_ptr<clang::ASTConsumer> CreateASTConsumer(clang::CompilerInstance& compiler,
                                                        llvm::StringRef) override {
    clang::Preprocessor& preprocessor = compiler.getPreprocessor();
    if (unit_.dialect() == Dialect::gcc)
      define_gcc_builtins(preprocessor);
    preprocessor.addPPCallbacks(std::make_unique<DirectiveRecorder>(unit_, compiler.getSourceManager()));
    record_own_pragmas(preprocessor, unit_.own_pragmas);
    return std::make_unique<DeclarationRecorder>(unit_, preprocessor);
  }

private:
  ParsedUnit& unit_;
};

template <typename Kind>
const Kind* find_declaration(clang::ASTContext& context, const std::string& name) {
  for (const clang::NamedDecl* found : context.getTranslationUnitDecl()->lookup(&context.Idents.get(name)))
    if (const auto* declaration = llvm::dyn_cast<Kind>(found); declaration && !declaration->isInvalidDecl())
      return declaration;
  return nullptr;
}

} // namespace

bool ClangMessage::is_redeclaration() const {
  using namespace clang::diag;
  return !notes.empty() &&
         llvm::is_contained<unsigned>({err_redefinition, err_redefinition_different_kind,
                                       err_redefinition_different_type, err_redefinition_different_typedef,
                                       err_conflicting_types, err_static_non_static,
                                       err_redefinition_of_enumerator, err_redeclaration_different_type},
                                      id);
}

ParsedUnit::ParsedUnit(MappedText text, const std::set<std::string>& hidden_names, Dialect dialect,
                       const AnalysisOptions& options, ForeignFiles& files)
    : text_(std::move(text)), dialect_(dialect), files_(files) {
  std::vector<std::string> flags = {"-Werror=incompatible-pointer-types",
                                    "-Wno-error=incompatible-pointer-types-discards-qualifiers",
                                    "-Wuninitialized",
                                    "-Wno-pointer-sign",
                                    "-Wno-duplicate-decl-specifier",
                                    "-Wno-tentative-definition-incomplete-type",
                                    "-Wno-void-ptr-dereference",
                                    "-Wno-invalid-source-encoding",
                                    "-Wno-c23-extensions",
                                    "-Wno-unknown-attributes",
                                    "-Wno-unknown-warning-option",
                                    "-Wno-incompatible-library-redeclaration",
                                    "-Wno-string-plus-int"};
  flags.insert(flags.begin(), options.warning_flags.begin(), options.warning_flags.end());
  flags.insert(flags.end(), options.quote_flags.begin(), options.quote_flags.end());
  for (const std::string& name : hidden_names)
    flags.push_back("-fno-builtin-" + name);
  parse(check_unit_path, std::move(flags), options);
}

ParsedUnit::ParsedUnit(const std::filesystem::path& c_file, Dialect dialect, const AnalysisOptions& options,
                       ForeignFiles& files)
    : dialect_(dialect), files_(files) {
  std::vector<std::string> flags = {"-Wno-everything"};
  if (const auto own = options.flags_by_c_file.find(c_file); own != options.flags_by_c_file.end())
    flags.insert(flags.end(), own->second.begin(), own->second.end());
  parse(c_file.string(), std::move(flags), options);
}

ParsedUnit::~ParsedUnit() {
  if (action_)
    action_->EndSourceFile();
}

void ParsedUnit::parse(const std::string& path, std::vector<std::string> flags,
                       const AnalysisOptions& options) {
  flags.insert(flags.end(),
               {"-fsyntax-only", options.standard, "-Wsource-uses-openmp", "-ferror-limit=1000",
                "-fno-caret-diagnostics", "-ffp-contract=off", "-fno-math-errno", "-resource-dir",
                SKC_CLANG_RESOURCES, "-I", options.runtime_include.string(), "-idirafter", borrowed_folder});
  if (dialect_ == Dialect::gcc)
    flags.emplace_back(gcc_version_flag);
  if (options.has_openmp)
    flags.emplace_back("-D_OPENMP=201511");
  if (!options.march.empty())
    flags.push_back("-march=" + options.march);
  flags.insert(flags.end(), options.preprocessor_flags.begin(), options.preprocessor_flags.end());
  flags.insert(flags.end(), {"-x", "c", "--", path});
  std::vector<const char*> arguments = {SKC_CLANG_PATH};
  for (const std::string& flag : flags)
    arguments.push_back(flag.c_str());

  clang::CreateInvocationOptions invocation_options;
  invocation_options.Diags = clang::CompilerInstance::createDiagnostics(new clang::DiagnosticOptions,
                                                                        new MessageCollector(messages));
  std::shared_ptr<clang::CompilerInvocation> invocation =
      clang::createInvocation(arguments, invocation_options);
  if (!invocation || has_errors())
    return;
  invocation->getFrontendOpts().DisableFree = false;
  borrow_gcc_headers(invocation->getPreprocessorOpts());
  if (!text_.text().empty())
    invocation->getPreprocessorOpts().addRemappedFile(
        path, llvm::MemoryBuffer::getMemBuffer(text_.text()).release());

  compiler_ = std::make_unique<clang::CompilerInstance>();
  compiler_->setInvocation(std::move(invocation));
  compiler_->createDiagnostics(new MessageCollector(messages));
  auto action = std::make_unique<RecordingAction>(*this);
  if (!compiler_->createTarget() ||
      !action->BeginSourceFile(*compiler_, compiler_->getFrontendOpts().Inputs[0]))
    return;
  llvm::consumeError(action->Execute());
  action_ = std::move(action);
  std::erase_if(messages, [&](const ClangMessage& message) {
    const bool is_openmp = message.id == clang::diag::warn_pragma_omp_ignored;
    if (is_openmp && openmp_pragma.isInvalid())
      openmp_pragma = message.location;
    return is_openmp;
  });

  for (std::size_t index = 0; index < declarations.size(); ++index) {
    for (const clang::Decl* declared : declarations[index].declared) {
      declaration_index_[declared] = index;
      if (const auto* found = llvm::dyn_cast<clang::FunctionDecl>(declared);
          found && found->doesThisDeclarationHaveABody())
        functions_[found->getNameAsString()] = found;
    }
  }
}

std::size_t ParsedUnit::error_count() const {
  return static_cast<std::size_t>(std::ranges::count_if(messages, &ClangMessage::is_error));
}

clang::ASTContext& ParsedUnit::context() const {
  return compiler_->getASTContext();
}

const clang::SourceManager& ParsedUnit::sources() const {
  return compiler_->getSourceManager();
}

clang::Preprocessor& ParsedUnit::preprocessor() const {
  return compiler_->getPreprocessor();
}

const clang::FunctionDecl* ParsedUnit::function(const std::string& name) const {
  const auto found = functions_.find(name);
  return found == functions_.end() ? nullptr : found->second;
}

const clang::RecordDecl* ParsedUnit::record(const std::string& tag) const {
  return find_declaration<clang::RecordDecl>(context(), tag);
}

const clang::VarDecl* ParsedUnit::variable(const std::string& name) const {
  return find_declaration<clang::VarDecl>(context(), name);
}

std::span<const clang::Token> ParsedUnit::tokens_of(const clang::Decl* declaration) const {
  const auto found = declaration_index_.find(declaration);
  if (found == declaration_index_.end())
    return {};
  const TopLevelDeclaration& range = declarations[found->second];
  return std::span(tokens).subspan(range.first_token, range.end_token - range.first_token);
}

bool ParsedUnit::in_system_header(clang::SourceLocation location) const {
  return location.isValid() && sources().isInSystemHeader(location);
}

std::string ParsedUnit::word_at(clang::SourceLocation location) const {
  llvm::SmallString<32> buffer;
  return clang::Lexer::getSpelling(sources().getSpellingLoc(location), buffer, sources(),
                                   context().getLangOpts())
      .str();
}

const SourceFile& ParsedUnit::source_file(clang::FileID file) const {
  const clang::OptionalFileEntryRef entry = sources().getFileEntryRefForID(file);
  const std::string path =
      entry ? llvm::sys::path::remove_leading_dotslash(entry->getName()).str() : "<command line>";
  const auto earlier = earlier_entries.find(file);
  return files_.get(path, earlier == earlier_entries.end() ? 0 : earlier->second,
                    sources().getBufferData(file));
}

Location ParsedUnit::location_of(clang::SourceLocation location) const {
  if (location.isInvalid() || !has_tree())
    return {};
  const auto [file, offset] = sources().getDecomposedLoc(sources().getFileLoc(location));
  if (file == sources().getMainFileID() && !text_.text().empty())
    return text_.location_of(offset);
  return sources().getFileEntryRefForID(file) ? Location{&source_file(file), offset} : Location{};
}

bool ParsedUnit::is_users_text(clang::SourceLocation location) const {
  if (location.isInvalid())
    return false;
  const auto [file, offset] = sources().getDecomposedSpellingLoc(location);
  return file == sources().getMainFileID() && text_.is_verbatim(offset);
}

std::unique_ptr<llvm::Module> ParsedUnit::lower(llvm::LLVMContext& llvm) const {
  clang::CodeGenOptions options = compiler_->getCodeGenOpts();
  options.OptimizationLevel = 2;
  options.setInlining(clang::CodeGenOptions::NormalInlining);
  options.DisableLifetimeMarkers = true;
  options.RelaxedAliasing = false;
  options.UnrollLoops = true;
  const std::unique_ptr<clang::CodeGenerator> generator(clang::CreateLLVMCodeGen(
      compiler_->getDiagnostics(), "stages", &compiler_->getVirtualFileSystem(),
      compiler_->getHeaderSearchOpts(), compiler_->getPreprocessorOpts(), options, llvm));
  generator->Initialize(context());
  for (clang::Decl* declaration : context().getTranslationUnitDecl()->decls())
    if (llvm::isa<clang::FunctionDecl, clang::VarDecl>(declaration) && !declaration->isImplicit())
      generator->HandleTopLevelDecl(clang::DeclGroupRef(declaration));
  for (clang::Decl* declaration : context().getTranslationUnitDecl()->decls())
    if (auto* variable = llvm::dyn_cast<clang::VarDecl>(declaration);
        variable && variable->getActingDefinition() == variable)
      generator->CompleteTentativeDefinition(variable);
  generator->HandleTranslationUnit(context());
  return std::unique_ptr<llvm::Module>(generator->ReleaseModule());
}

} // namespace skc::analysis
