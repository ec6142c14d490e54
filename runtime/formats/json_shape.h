#pragma once

#include "formats/layout.h"

#include <deque>
#include <map>

namespace skc::rt {

/// A C type as JSON sees it.
struct Shape {
  enum class Kind { scalar, object, fixed_array, sequence };

  struct Member {
    std::string name;
    std::string folded_name;
    std::size_t offset;
    const Shape* shape;
  };

  Kind kind = Kind::object;
  const skc_type* type = nullptr;
  Scalar scalar{};
  std::vector<Member> members;
  const Shape* element = nullptr;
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

private:
  const Shape* shape_of(const skc_field& field);
  void add_members(Shape& object, const std::vector<skc_field>& members);

  std::deque<Shape> shapes_;
  std::map<const skc_type*, const Shape*> compounds_;
};

} // namespace skc::rt
