#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace skc {

/// A skeleton expression. Its leaves number the stages from 0, left to right.
struct Term {
  enum class Kind { stage, composition, pipeline, farm };

  Kind kind = Kind::stage;
  std::size_t stage = 0;
  /// A farm's width, where the program wrote one.
  std::optional<unsigned> width;
  std::vector<Term> parts;

  static Term leaf(std::size_t stage);
  static Term composition(std::vector<Term> parts);
  static Term pipeline(std::vector<Term> parts);
  static Term farm(Term worker, std::optional<unsigned> width = std::nullopt);

  bool operator==(const Term&) const = default;
};

/// The stages `first` to `last`, both included.
struct StageRange {
  std::size_t first = 0;
  std::size_t last = 0;

  bool operator==(const StageRange&) const = default;
};

enum class Form { automatic, normal, as_written, sequential };
enum class Target { threads, mpi };

std::vector<std::size_t> fringe(const Term& term);
StageRange range_of(const Term& term);

/// The term as a program would write it.
std::string to_string(const Term& term, std::span<const std::string> stage_names);

} // namespace skc
