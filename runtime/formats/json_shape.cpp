#include "formats/json_shape.h"

#include "formats/unicode.h"

namespace skc::rt {

std::size_t Shape::member_named(std::string_view name) const {
  const auto found = by_name.find(name);
  return found == by_name.end() ? no_member : found->second;
}

std::size_t Shape::member_like(std::string_view name) const {
  const auto found = by_folded_name.find(folded_name(name));
  return found == by_folded_name.end() ? no_member : found->second;
}

ItemShape::ItemShape(const skc_type& item) {
  Shape& root = shapes_.emplace_back();
  root.type = &item;
  add_members(root, record_members(item));
}

void ItemShape::add_members(Shape& object, const std::vector<skc_field>& members) {
  for (const skc_field& member : members) {
    const std::size_t index = object.members.size();
    object.by_name.emplace(member.name, index);
    const std::size_t namesake = object.by_folded_name.emplace(folded_name(member.name), index).first->second;
    object.members.push_back({member.name, namesake, member.offset, shape_of(member)});
  }
}

const Shape* ItemShape::shape_of(const skc_field& field) {
  const skc_type& type = *field.type;
  if (const auto known = compounds_.find(&type); known != compounds_.end())
    return known->second;
  Shape& shape = shapes_.emplace_back();
  shape.type = &type;
  shape.number = shapes_.size() - 1;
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
