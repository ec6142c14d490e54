// Any bytes as a .p3l file give a module or an error, and a module's expression reads back as itself.
// Links: skc_syntax
// Seeds: tests/programs/*.p3l
#include "syntax/module.h"

#include <cstdint>
#include <cstdlib>

namespace {

void require(bool condition) {
  if (!condition)
    std::abort();
}

void require_verbatim(const skc::Snippet& snippet) {
  require(snippet.location.file->text().compare(snippet.location.offset, snippet.text.size(), snippet.text) ==
          0);
}

} // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string text(reinterpret_cast<const char*>(data), size);
  skc::Diagnostics diagnostics;
  const skc::Module module = skc::parse_module("absent/fuzz.p3l", text, {"absent", {}}, diagnostics);
  for (const skc::Diagnostic& diagnostic : diagnostics.all())
    require(!skc::render(diagnostic).empty());
  for (const skc::StageDefinition& definition : module.definitions)
    require_verbatim(definition.item);
  if (diagnostics.has_errors())
    return 0;

  require(module.expression.has_value());
  // A bare expression cannot know that a program has a stage of its own by that name.
  for (const skc::StageDefinition& definition : module.definitions)
    if (definition.name == "tee")
      return 0;
  std::vector<std::string> labels;
  labels.reserve(module.stages.size());
  for (const skc::StageUse& stage : module.stages)
    labels.push_back(stage.label);
  const auto reread = skc::parse_bare_expression(skc::to_string(*module.expression, labels), diagnostics);
  require(reread && reread->term == *module.expression && reread->stage_names == labels);
  return 0;
}
