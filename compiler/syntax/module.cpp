#include "syntax/module.h"

#include "syntax/brackets.h"
#include "syntax/expander.h"
#include "syntax/loader.h"

#include <algorithm>
#include <functional>
#include <unordered_set>

namespace skc {
namespace {

using namespace syntax;

/// Joins parsed files into a module.
class Assembler {
public:
  Assembler(const std::deque<ParsedFile>& files, const ImportPaths& paths, Errors& errors)
      : files_(files), main_(files.back()), paths_(paths), errors_(errors),
        expander_(Expander::Names::defined, paths.stdlib, errors) {}

  Module run() && {
    module_.files.push_back(main_.source);
    for (const ParsedFile& file : files_) {
      if (&file != &main_)
        module_.files.push_back(file.source);
      if (file.is_standard)
        module_.standard_files.push_back(file.source);
    }
    const std::optional<Expansion> expansion = expand_program();
    // With types, functions or params lost to an error, checking the C would only report their absence.
    if (main_.is_incomplete)
      return std::move(module_);

    for (const ParsedFile& file : files_)
      add_declarations(file);
    module_.default_flags = main_.default_flags;
    module_.defaults_location = main_.defaults_location;
    for (const Definition& definition : main_.definitions)
      if (const auto* stage = std::get_if<StageDefinition>(&definition.value))
        index_of(*stage);
    if (expansion && check_ends(expansion->leaves, expansion->tees)) {
      for (const auto& [use, stage] : expansion->leaves)
        module_.stages.push_back({stage ? index_of(*stage) : 0, use->arguments, use->label, use->location});
      module_.expression = expansion->term;
      module_.tees = expansion->tees;
      connect_stages(module_, *expansion, errors_);
    }
    if (main_.has_index)
      allow_index_in_unused_stages(module_);
    return std::move(module_);
  }

private:
  std::optional<Expansion> expand_program() {
    for (const ParsedFile& file : files_)
      for (const Definition& definition : file.definitions)
        expander_.check(definition, file);
    if (main_.program)
      return expander_.expand(*main_.program, main_);
    if (!main_.has_gaps)
      errors_.report(
          DiagnosticId::no_program, {main_.source, main_.source->text().find_last_not_of(" \t\n") + 1},
          "the file has no program: end it with an expression" +
              (main_.definitions.empty() ? "" : ", such as " + quote(main_.definitions.back().name)));
    return std::nullopt;
  }

  void add_declarations(const ParsedFile& file) {
    module_.code.insert(module_.code.end(), file.code.begin(), file.code.end());
    module_.init.insert(module_.init.end(), file.init.begin(), file.init.end());
    for (const std::string& library : file.libraries)
      if (libraries_.insert(library).second)
        module_.libraries.push_back(library);
    for (const Param& param : file.params) {
      const auto [entry, is_new] = param_named_.emplace(param.name, module_.params.size());
      if (is_new)
        module_.params.push_back(param);
      else if (Param& earlier = module_.params[entry->second]; imports(file, earlier.location.file))
        earlier = param;
      else
        errors_.duplicate(param.name, param.location, earlier.location);
    }
  }

  /// Directly or not.
  static bool imports(const ParsedFile& importer, const SourceFile* source) {
    std::vector<const ParsedFile*> pending = importer.imported;
    std::unordered_set<const ParsedFile*> seen;
    while (!pending.empty()) {
      const ParsedFile* file = pending.back();
      pending.pop_back();
      if (file->source == source)
        return true;
      if (seen.insert(file).second)
        pending.insert(pending.end(), file->imported.begin(), file->imported.end());
    }
    return false;
  }

  std::size_t index_of(const StageDefinition& stage) {
    const auto [entry, is_new] = indices_.emplace(&stage, module_.definitions.size());
    if (is_new)
      module_.definitions.emplace_back(stage).is_standard =
          !paths_.stdlib.empty() && stage.location.file->path().starts_with((paths_.stdlib / "").string());
    return entry->second;
  }

  bool check_ends(const std::vector<Leaf>& leaves, const std::vector<TeeUse>& tees) {
    const std::size_t errors_before = errors_.count();
    std::unordered_set<const Expression*> reported;
    for (const TeeUse& tee : tees)
      for (const auto& [use, stage] :
           std::span(leaves).subspan(tee.stages.first, tee.stages.last - tee.stages.first))
        if (stage && (stage->is_source() || stage->is_sink()) && reported.insert(use).second)
          errors_
              .report(DiagnosticId::bad_tee, use->location,
                      quote(use->name) +
                          (stage->is_source()
                               ? " is a source, which cannot stand in a tee; give it an in port"
                               : " is a sink, which cannot stand in a tee; give it an out port for the file"))
              .note(stage->location, "it is defined here");
    for (const Leaf& leaf : leaves) {
      if (!leaf.stage)
        continue;
      const bool late_source = leaf.stage->is_source() && &leaf != &leaves.front();
      const bool early_sink = leaf.stage->is_sink() && &leaf != &leaves.back();
      if ((late_source || early_sink) && reported.insert(leaf.use).second)
        errors_
            .report(DiagnosticId::misplaced_stage, leaf.use->location,
                    quote(leaf.use->name) + (late_source
                                                 ? " has no input, so it is a source and must come first"
                                                 : " has no output, so it is a sink and must come last"))
            .note(leaf.stage->location, "it is defined here");
    }
    return errors_.count() == errors_before;
  }

  const std::deque<ParsedFile>& files_;
  const ParsedFile& main_;
  const ImportPaths& paths_;
  Errors& errors_;
  /// It owns what the expansion's tees point to.
  Expander expander_;
  Module module_;
  std::unordered_set<std::string> libraries_;
  std::unordered_map<std::string, std::size_t> param_named_;
  std::unordered_map<const StageDefinition*, std::size_t> indices_;
};

Module assemble(const ImportPaths& paths, Diagnostics& diagnostics,
                const std::function<const ParsedFile*(Loader&)>& load) {
  Errors errors(diagnostics);
  Loader loader(paths, diagnostics, errors);
  try {
    return load(loader) ? Assembler(loader.files(), paths, errors).run() : Module();
  } catch (const LimitReached&) {
    return {};
  }
}

} // namespace

std::size_t leftmost_stage(const Module& module) {
  const auto is_made_up = [&](std::size_t stage) {
    const StageDefinition& definition = module.definitions[module.stages[stage].definition];
    return definition.writes_tee || definition.is_item_window;
  };
  std::size_t stage = 0;
  while (stage + 1 < module.stages.size() && is_made_up(stage))
    ++stage;
  return stage;
}

std::vector<const Port*> ports_with_defaults(const Module& module, std::size_t definition) {
  const StageDefinition& own = module.definitions[definition];
  const StageDefinition& filled = module.definitions[own.window_with_defaults.value_or(definition)];
  std::vector<const Port*> ports;
  for (const Port& port : own.ports)
    if (port.initializer && std::ranges::count(filled.ports, port.name, &Port::name) != 0)
      ports.push_back(&port);
  return ports;
}

std::size_t taking_definition(const Module& module, std::size_t stage) {
  const StageUse& use = module.stages[stage];
  return use.opens.empty() ? use.definition : module.brackets[use.opens.begin()->second].definition;
}

std::size_t sending_definition(const Module& module, std::size_t stage) {
  const StageUse& use = module.stages[stage];
  return use.closes.empty() ? use.definition : module.brackets[use.closes.begin()->second].definition;
}

bool imports_vecmath(const Module& module) {
  return std::ranges::any_of(module.standard_files,
                             [](const SourceFile* file) { return file->path().ends_with("/vecmath.p3l"); });
}

Module load_module(const std::filesystem::path& path, const ImportPaths& paths, Diagnostics& diagnostics) {
  return assemble(paths, diagnostics, [&](Loader& loader) { return loader.load(path); });
}

Module parse_module(const std::filesystem::path& path, const std::string& text, const ImportPaths& paths,
                    Diagnostics& diagnostics) {
  return assemble(paths, diagnostics, [&](Loader& loader) { return loader.load_text(path, text); });
}

std::optional<BareExpression> parse_bare_expression(const std::string& text, Diagnostics& diagnostics) try {
  Errors errors(diagnostics);
  const ParsedFile file = parse(diagnostics.add_file("<expression>", text), errors);
  if (errors.count() == 0 && (!file.program || !file.definitions.empty() || !file.imports.empty()))
    errors.report(DiagnosticId::no_program, {file.source, 0},
                  "expected one bare expression, such as 'farm(A | B)'");
  if (errors.count() > 0)
    return std::nullopt;
  Expander expander(Expander::Names::free, {}, errors);
  std::optional<Expansion> expansion = expander.expand(*file.program, file);
  if (!expansion || errors.count() > 0)
    return std::nullopt;
  BareExpression bare{std::move(expansion->term), {}, expansion->tees};
  for (const Leaf& leaf : expansion->leaves)
    bare.stage_names.push_back(leaf.use->label);
  return bare;
} catch (const LimitReached&) {
  return std::nullopt;
}

} // namespace skc
