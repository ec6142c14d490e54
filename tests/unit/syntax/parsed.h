#pragma once

#include "syntax/module.h"

#include <doctest/doctest.h>

/// A program given as text, and what the front end made of it.
struct Parsed {
  skc::Diagnostics diagnostics;
  skc::Module module;

  explicit Parsed(const std::string& text, const std::filesystem::path& path = "p.p3l",
                  const skc::ImportPaths& paths = {})
      : module(skc::parse_module(path, text, paths, diagnostics)) {}

  /// One "line:column name message" for each.
  std::string errors() const {
    std::string text;
    for (const skc::Diagnostic& error : diagnostics.all()) {
      if (error.location.file)
        text += std::to_string(error.location.line()) + ":" + std::to_string(error.location.column()) + " ";
      text += std::string(skc::name_of(error.id)) + " " + error.message + "\n";
    }
    return text;
  }

  /// The expanded expression, or the errors.
  std::string outcome() const {
    if (diagnostics.has_errors())
      return errors();
    std::vector<std::string> labels;
    labels.reserve(module.stages.size());
    for (const skc::StageUse& stage : module.stages)
      labels.push_back(stage.label);
    return skc::to_string(*module.expression, labels);
  }
};

inline void check_one_error(const std::string& text, const std::string& start, const std::string& part = "") {
  const Parsed parsed(text);
  const std::string errors = parsed.errors();
  INFO(text.substr(0, 300), "\ngave ", errors);
  CHECK(parsed.diagnostics.all().size() == 1);
  CHECK(errors.starts_with(start));
  CHECK(errors.find(part) != std::string::npos);
}

/// One line that defines the stages A, B and C.
inline const std::string abc = "A = seq endseq B = seq endseq; C = seq endseq\n";
