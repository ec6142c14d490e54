#pragma once

#include "skeleton/match.h"

#include <cstddef>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace skc {

/// One value of a type that may be incomplete, copied with its holder.
template <class Value>
class Boxed {
public:
  explicit Boxed(Value value) { value_.push_back(std::move(value)); }

  const Value& operator*() const { return value_.front(); }
  bool operator==(const Boxed&) const = default;

private:
  std::vector<Value> value_;
};

enum class BracketKind { map, reduce, loop };

/// A skeleton expression. Its leaves number the stages from 0, left to right.
struct Term {
  struct Stage {
    std::size_t index;
    bool operator==(const Stage&) const = default;
  };
  struct Composition {
    std::vector<Term> parts;
    bool operator==(const Composition&) const = default;
  };
  struct Pipeline {
    std::vector<Term> parts;
    bool operator==(const Pipeline&) const = default;
  };
  struct Farm {
    Boxed<Term> worker;
    /// Where the program wrote one.
    std::optional<unsigned> width;
    bool operator==(const Farm&) const = default;
  };
  /// A data skeleton: `map`, `reduce` or `loop`. It works inside one item.
  struct Bracket {
    BracketKind kind;
    Boxed<Term> body;
    /// The `n` of `map[n]` and `reduce[n]`, or a loop's condition, on one line. Otherwise empty.
    std::string clause;

    /// It takes arrays apart, so rules may fuse and split it.
    bool is_over_arrays() const { return kind != BracketKind::loop && clause.empty(); }
    bool operator==(const Bracket&) const = default;
  };
  struct Tee {
    /// The branch, if there is one, and then the leaf that writes the file.
    std::vector<Term> parts;
    bool operator==(const Tee&) const = default;
  };

  /// Code whose answer depends on the skeleton uses `match`, so that a new one cannot be overlooked.
  std::variant<Stage, Composition, Pipeline, Farm, Bracket, Tee> skeleton;

  static Term leaf(std::size_t stage);
  static Term composition(std::vector<Term> parts);
  static Term pipeline(std::vector<Term> parts);
  static Term farm(Term worker, std::optional<unsigned> width = std::nullopt);
  static Term bracket(BracketKind kind, Term body, std::string clause = {});
  static Term tee(std::vector<Term> parts);

  /// Null unless it is that skeleton.
  template <class Skeleton>
  const Skeleton* as() const {
    return std::get_if<Skeleton>(&skeleton);
  }
  template <class Skeleton>
  bool is() const {
    return as<Skeleton>() != nullptr;
  }
  /// The terms directly under it.
  std::span<const Term> parts() const;
  std::span<Term> parts();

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

StageRange range_of(const Term& term);

/// `map`, `reduce` or `loop`.
const char* name_of(BracketKind kind);

/// The term as a program would write it.
std::string to_string(const Term& term, std::span<const std::string> stage_names);

} // namespace skc
