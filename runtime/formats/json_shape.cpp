#include "formats/json_shape.h"

#include "formats/unicode.h"

namespace skc::rt {

std::size_t Shape::member_named(std::string_view name) const {
  const auto found = by_name.find(name);
  return found == by_name.end() ? no_member : found->second;
}

std::array<std::size_t, 2> Shape::members_like(std::string_view name) const {
  const auto find = [&](std::size_t way, const std::string& spelling) {
    const auto found = by_other_name[way].find(spelling);
    return found == by_other_name[way].end() ? no_member : found->second;
  };
  return {find(0, folded_name(name)), find(1, loose_name(name))};
}

ItemShape::ItemShape(const skc_type& item, const std::vector<skc_field>& members) {
  Shape& root = shapes_.emplace_back();
  root.type = &item;
  add_members(root, members);
}

void ItemShape::add_members(Shape& object, const std::vector<skc_field>& members) {
  for (const skc_field& member : members) {
    const std::size_t index = object.members.size();
    object.by_name.emplace(member.name, index);
    object.by_other_name[0].emplace(folded_name(member.name), index);
    object.by_other_name[1].emplace(loose_name(member.name), index);
    object.members.push_back(
        {member.name, object.members_like(member.name), member.offset, shape_of(member)});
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
