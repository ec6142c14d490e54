#pragma once

#include "formats/layout.h"

#include <deque>
#include <map>
#include <unordered_map>

namespace skc::rt {

/// A C type as JSON sees it.
struct Shape {
  enum class Kind { scalar, object, fixed_array, sequence };

  struct Member {
    std::string name;
    /// The first member whose name folds to the same.
    std::size_t namesake;
    std::size_t offset;
    const Shape* shape;
  };

  static constexpr std::size_t no_member = SIZE_MAX;

  std::size_t member_named(std::string_view name) const;
  /// The first whose name folds to the same.
  std::size_t member_like(std::string_view name) const;

  Kind kind = Kind::object;
  const skc_type* type = nullptr;
  Scalar scalar{};
  std::vector<Member> members;
  const Shape* element = nullptr;
  /// Its place among the item's shapes.
  std::size_t number = 0;
  std::unordered_map<std::string_view, std::size_t> by_name;
  std::unordered_map<std::string, std::size_t> by_folded_name;
};

/// The shapes of an item and of all its parts. A type may hold an array of itself.
class ItemShape {
public:
  /// Throws UsageError if some part has no text form.
  explicit ItemShape(const skc_type& item);
  ItemShape(const ItemShape&) = delete;
  ItemShape& operator=(const ItemShape&) = delete;

  /// Always an object.
  const Shape& root() const { return shapes_.front(); }
  std::size_t size() const { return shapes_.size(); }

private:
  const Shape* shape_of(const skc_field& field);
  void add_members(Shape& object, const std::vector<skc_field>& members);

  std::deque<Shape> shapes_;
  std::map<const skc_type*, const Shape*> compounds_;
};

} // namespace skc::rt
