#pragma once

#include "formats/layout.h"

#include <array>
#include <deque>
#include <map>
#include <unordered_map>

namespace skc::rt {

/// A C type as JSON sees it.
struct Shape {
  enum class Kind { scalar, object, fixed_array, sequence };

  struct Member {
    std::string name;
    /// The first members with the same `folded_name` and the same `loose_name`.
    std::array<std::size_t, 2> namesakes;
    std::size_t offset;
    const Shape* shape;
  };

  static constexpr std::size_t no_member = SIZE_MAX;

  std::size_t member_named(std::string_view name) const;
  /// The first members with the same `folded_name` and the same `loose_name`.
  std::array<std::size_t, 2> members_like(std::string_view name) const;
  /// As a part of an item, at offset zero.
  skc_field field() const { return {"", type, 0, scalar.bit_offset, scalar.bit_width}; }

  Kind kind = Kind::object;
  const skc_type* type = nullptr;
  Scalar scalar{};
  std::vector<Member> members;
  const Shape* element = nullptr;
  /// Its place among the item's shapes.
  std::size_t number = 0;
  std::unordered_map<std::string_view, std::size_t> by_name;
  std::array<std::unordered_map<std::string, std::size_t>, 2> by_other_name;
};

/// The shapes of an item and of all its parts. A type may hold an array of itself.
class ItemShape {
public:
  /// Throws UsageError if some part has no text form.
  explicit ItemShape(const skc_type& item) : ItemShape(item, record_members(item)) {}
  ItemShape(const skc_type& item, const std::vector<skc_field>& members);
  ItemShape(const ItemShape&) = delete;
  ItemShape& operator=(const ItemShape&) = delete;

  /// Always an object.
  const Shape& root() const { return shapes_.front(); }
  std::size_t size() const { return shapes_.size(); }
  /// Adds it if it is new.
  const Shape* shape_of(const skc_field& field);

private:
  void add_members(Shape& object, const std::vector<skc_field>& members);

  std::deque<Shape> shapes_;
  std::map<const skc_type*, const Shape*> compounds_;
};

} // namespace skc::rt
