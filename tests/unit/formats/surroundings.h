#pragma once

#include "../process/folder.h"
#include "conversion.h"

#include <filesystem>

namespace skc::rt {

/// The current folder while it lives.
class Scratch : public Folder {
public:
  Scratch() { std::filesystem::current_path(*this / ""); }
  ~Scratch() { std::filesystem::current_path(before_); }

private:
  std::filesystem::path before_ = std::filesystem::current_path();
};

inline InputOptions from(std::vector<std::string> paths, std::optional<Format> format = std::nullopt) {
  InputOptions options = in(format);
  options.paths = std::move(paths);
  return options;
}

/// Points a standard descriptor somewhere else while it lives.
class Redirection {
public:
  Redirection(int standard, int descriptor) : standard_(standard), saved_(dup(standard)) {
    dup2(descriptor, standard);
    close(descriptor);
  }
  ~Redirection() {
    dup2(saved_, standard_);
    close(saved_);
  }

private:
  int standard_;
  int saved_;
};

} // namespace skc::rt
