#include "lanes/objects.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

namespace skc::lanes {
namespace {

/// A local array takes this many vectors on the stack, times the vectors in flight.
constexpr std::size_t max_elements = 256;

std::size_t count_variables(const Shape& shape) {
  if (shape.kind == Shape::Kind::array)
    return count_variables(*shape.element);
  if (shape.kind != Shape::Kind::record)
    return 1;
  std::size_t count = 0;
  for (const Member& member : shape.members)
    count += count_variables(*member.shape);
  return count;
}

} // namespace

void refuse_type(const Shape& shape) {
  throw Obstacle(fmt::format("it uses a value of type '{}'", shape.spelling));
}

void Objects::allocate_variables(const Shape& shape, std::size_t copies) {
  if (shape.has_sequences)
    throw Obstacle("it makes or sends a T[], whose length differs from item to item");
  switch (shape.kind) {
  case Shape::Kind::number:
    return code_.append({.op = Op::declare, .target = code_.variable(shape.number.scalar, copies)});
  case Shape::Kind::overlay:
    // As integers, so that reading a member back changes no bit.
    return code_.append(
        {.op = Op::declare,
         .target = code_.variable(unsigned_like(shape.members[0].shape->number.scalar), copies)});
  case Shape::Kind::record:
    for (const Member& member : shape.members)
      allocate_variables(*member.shape, copies);
    return;
  case Shape::Kind::array:
    copies = std::max<std::size_t>(copies, 1) * shape.length;
    if (copies > max_elements)
      throw Obstacle(fmt::format("it holds an array of more than {} elements", max_elements));
    return allocate_variables(*shape.element, copies);
  default:
    refuse_type(shape);
  }
}

Place Objects::allocate(const ShapePtr& shape) {
  const Value first = code_.next_variable();
  allocate_variables(*shape, 0);
  return {.shape = shape, .first = first};
}

Place Objects::member(Place record, std::size_t position) const {
  const ShapePtr shape = record.shape;
  if (position >= shape->members.size())
    refuse_type(*shape);
  if (shape->kind == Shape::Kind::record)
    for (std::size_t i = 0; i < position; ++i)
      record.first += count_variables(*shape->members[i].shape);
  if (!shape->members[position].name.empty())
    record.path += "." + shape->members[position].name;
  record.shape = shape->members[position].shape;
  return record;
}

Place Objects::element_at(Place array, Value index) {
  const ShapePtr shape = array.shape;
  if (array.access != Op::element) {
    array.path += "[@]";
    array.subscripts.push_back(index);
  } else if (array.index) {
    array.index = code_.binary(Op::add, code_.with_integer(Op::multiply, *array.index, shape->length),
                               convert(code_, index, code_.type_of(*array.index)));
  } else {
    array.index = index;
  }
  array.shape = shape->element;
  return array;
}

Place Objects::element(const Place& array, std::size_t position) {
  return element_at(array, code_.integer(Scalar::i32, position));
}

Pointer Objects::start_of(Place array) {
  if (!array.shape->element)
    refuse_type(*array.shape);
  return {std::move(array), code_.integer(Scalar::i32, 0)};
}

Pointer Objects::held_in(Place variable, ShapePtr pointee) {
  if (variable.access == Op::read_state)
    throw Obstacle("its state is a T[] or a pointer");
  Shape shape = *variable.shape;
  shape.element = std::move(pointee);
  variable.shape = std::make_shared<Shape>(std::move(shape));
  variable.access = Op::read_pointer;
  variable.subscripts_to_pointer = variable.subscripts.size();
  return start_of(std::move(variable));
}

Pointer Objects::reinterpret(const Pointer& pointer, const ShapePtr& pointee) {
  const ShapePtr& present = pointer.offset ? pointer.base.shape->element : pointer.base.shape;
  if (present == pointee)
    return pointer;
  if (pointer.base.access != Op::element || !is_word(*present) || !is_word(*pointee) ||
      present->number.bits != pointee->number.bits)
    throw Obstacle(fmt::format("it reads '{}' as '{}'", present->spelling, pointee->spelling));
  Place place = follow(pointer);
  place.shape = pointee;
  return {place};
}

Pointer Objects::advance(Pointer pointer, Value count) {
  if (code_.known(count) == 0U)
    return pointer;
  if (!pointer.offset)
    throw Obstacle("it does arithmetic on a pointer to a single object");
  if (code_.type_of(count) == Scalar::boolean)
    count = convert(code_, count, Scalar::i32);
  pointer.offset = code_.known(*pointer.offset) == 0U
                       ? code_.snapshot(count)
                       : code_.binary(Op::add, convert(code_, *pointer.offset, Scalar::i64),
                                      convert(code_, count, Scalar::i64));
  return pointer;
}

/// Every lane's group has the same length, and lies a fixed number of rows after the one before.
Place Objects::element_of_group(const Place& column, Value offset) {
  const ShapePtr shape = column.shape;
  const Value index = code_.overhead([&] {
    const Value wanted = convert(code_, offset, unsigned_like(code_.type_of(offset)));
    const Value last =
        code_.compute(code_.type_of(wanted), {.op = Op::read_table, .text = "SKC_LAST_IN_GROUP(skc_in)"});
    const Value outside = code_.binary(Op::less, last, wanted);
    code_.give_up_if(outside);
    return code_.select(outside, last, wanted);
  });
  const std::string step = shape->length != 0 ? std::to_string(shape->length) : "SKC_GROUP_STEP(skc_in)";
  return {.shape = shape->element,
          .access = Op::read_port,
          .path = fmt::format("({} + @)[skc_lane * {}]", column.path, step),
          .subscripts = {index},
          .names_item = true,
          .is_whole_item = shape->length == 1 && is_word(*shape->element)};
}

Place Objects::follow(const Pointer& pointer) {
  if (!pointer.offset)
    return pointer.base;
  const Shape& shape = *pointer.base.shape;
  const Value offset = *pointer.offset;
  if (shape.kind == Shape::Kind::column)
    return element_of_group(pointer.base, offset);
  if (shape.kind == Shape::Kind::pointer || code_.known(offset).value_or(UINT64_MAX) < shape.length)
    return element_at(pointer.base, offset);
  return element_at(pointer.base, code_.overhead([&] {
    const Value index = convert(code_, offset, unsigned_like(code_.type_of(offset)));
    const Value last =
        code_.integer(code_.type_of(index), std::min<std::size_t>(shape.length - 1, INT32_MAX));
    const Value outside = code_.binary(Op::less, last, index);
    code_.give_up_if(outside);
    return code_.select(outside, last, index);
  }));
}

Value Objects::load(const Place& place) {
  if (place.shape->kind != Shape::Kind::number)
    refuse_type(*place.shape);
  if (place.access == Op::read_state)
    throw Obstacle("it reads its state");
  const Scalar type = place.shape->number.scalar;
  if (place.access != Op::element)
    return code_.compute(type, {.op = place.access,
                                .operands = place.subscripts,
                                .text = place.path,
                                .is_contiguous = place.is_whole_item,
                                .names_item = place.names_item,
                                .bytes = place.shape->number.bits / 8,
                                .subscripts_to_pointer = place.subscripts_to_pointer});
  accesses_.push_back({place.first, false});
  const Value value =
      place.index ? code_.compute(Op::element, code_.type_of(place.first), {place.first, *place.index})
                  : place.first;
  return bit_cast(code_, value, type);
}

void Objects::store(const Place& place, Value value) {
  if (place.access == Op::write_port) {
    if (is_floating(code_.type_of(value)) && !place.is_note)
      code_.give_up_if(code_.overhead([&] { return code_.snapshot(is_nan(code_, value)); }));
    Statement write{.op = Op::write_port,
                    .operands = place.subscripts,
                    .text = place.path + " = @",
                    .is_contiguous = place.is_whole_item};
    write.operands.push_back(value);
    return code_.append(std::move(write));
  }
  if (place.access != Op::element)
    throw Obstacle(place.names_item ? "it changes a T[]" : "it writes to memory that outlives the item");
  accesses_.push_back({place.first, true});
  value = bit_cast(code_, value, code_.type_of(place.first));
  if (place.index)
    code_.append({.op = Op::set_element, .target = place.first, .operands = {*place.index, value}});
  else
    code_.assign(place.first, value);
}

void Objects::for_each_index(std::size_t length, const std::function<void(Value)>& body) {
  constexpr std::size_t unrolled = 4;
  if (length <= unrolled) {
    for (std::size_t i = 0; i < length; ++i)
      body(code_.integer(Scalar::i32, i));
    return;
  }
  const Value index = code_.variable(Scalar::i32);
  code_.assign(index, code_.integer(Scalar::i32, 0));
  const Label end = code_.label();
  code_.block(end, [&] {
    code_.loop(static_cast<double>(length), [&] {
      code_.exit_unless(code_.with_integer(Op::less, index, length), end);
      body(index);
      code_.assign(index, code_.with_integer(Op::add, index, 1));
    });
  });
}

void Objects::copy(const Place& to, const Place& from) {
  if (to.shape->has_sequences)
    throw Obstacle("it changes a T[]");
  switch (to.shape->kind) {
  case Shape::Kind::overlay:
    return copy(member(to, 0), member(from, 0));
  case Shape::Kind::record:
    for (std::size_t i = 0; i < to.shape->members.size(); ++i)
      copy(member(to, i), member(from, i));
    return;
  case Shape::Kind::array:
    return for_each_index(to.shape->length, [&](Value i) { copy(element_at(to, i), element_at(from, i)); });
  default:
    store(to, load(from));
  }
}

void Objects::clear(const Place& place) {
  switch (place.shape->kind) {
  case Shape::Kind::overlay:
    return clear(member(place, 0));
  case Shape::Kind::record:
    for (std::size_t i = 0; i < place.shape->members.size(); ++i)
      clear(member(place, i));
    return;
  case Shape::Kind::array:
    return for_each_index(place.shape->length, [&](Value i) { clear(element_at(place, i)); });
  default:
    const Scalar type = place.shape->number.scalar;
    store(place, is_floating(type) ? code_.real(type, 0) : code_.integer(type, 0));
  }
}

void Objects::unordered(const std::vector<Builder::Code>& parts) {
  std::map<Value, bool> written_by_earlier_part;
  for (const Builder::Code& part : parts) {
    const std::size_t first = accesses_.size();
    part();
    for (std::size_t i = first; i < accesses_.size(); ++i) {
      const auto earlier = written_by_earlier_part.find(accesses_[i].variable);
      if (earlier != written_by_earlier_part.end() && (earlier->second || accesses_[i].writes))
        throw Obstacle("its result depends on the order in which C evaluates operands");
    }
    for (std::size_t i = first; i < accesses_.size(); ++i)
      written_by_earlier_part[accesses_[i].variable] |= accesses_[i].writes;
  }
}

} // namespace skc::lanes
