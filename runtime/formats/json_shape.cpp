#include "formats/json_shape.h"

#include "formats/unicode.h"

namespace skc::rt {

ItemShape::ItemShape(const skc_type& item) {
  Shape& root = shapes_.emplace_back();
  root.type = &item;
  add_members(root, record_members(item));
}

void ItemShape::add_members(Shape& object, const std::vector<skc_field>& members) {
  for (const skc_field& member : members)
    object.members.push_back({member.name, folded_name(member.name), member.offset, shape_of(member)});
}

const Shape* ItemShape::shape_of(const skc_field& field) {
  const skc_type& type = *field.type;
  if (const auto known = compounds_.find(&type); known != compounds_.end())
    return known->second;
  Shape& shape = shapes_.emplace_back();
  shape.type = &type;
  if (const auto scalar = scalar_of(field)) {
    shape.kind = Shape::Kind::scalar;
    shape.scalar = *scalar;
    return &shape;
  }
  compounds_[&type] = &shape;
  if (type.kind == SKC_STRUCTURE) {
    add_members(shape, members_of(type));
  } else if (type.kind == SKC_FIXED_ARRAY || type.kind == SKC_SEQUENCE) {
    shape.kind = type.kind == SKC_SEQUENCE ? Shape::Kind::sequence : Shape::Kind::fixed_array;
    shape.element = shape_of({field.name, type.element, 0, 0, 0});
  } else {
    refuse_type("jsonl", field.name, type);
  }
  return &shape;
}

} // namespace skc::rt
