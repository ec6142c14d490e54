#include "formats/json_items.h"

#include "formats/byte_masks.h"
#include "formats/json_paths.h"
#include "formats/scalar_parser.h"

#include <utility>

namespace skc::rt {
namespace {

std::string_view view_of(std::span<char> text) {
  return {text.data(), text.size()};
}

bool is_under_its_name(const Source& source) {
  return !source.is_chosen && source.part == source.field.name;
}

std::vector<skc_field> members_under_their_names(const std::vector<Source>& sources) {
  std::vector<skc_field> members;
  for (const Source& source : sources)
    if (is_under_its_name(source))
      members.push_back(source.field);
  return members;
}

bool holds_arrays(const skc_field& field) {
  return !scalar_of(field) &&
         (field.type->kind != SKC_STRUCTURE || std::ranges::any_of(members_of(*field.type), holds_arrays));
}

} // namespace

JsonRecord::JsonRecord(const InputSetup& input, const std::vector<Source>& sources)
    : setup(input), shapes(input.item, members_under_their_names(sources)) {
  for (const Source& source : sources) {
    if (source.position)
      throw UsageError("JSON has no column " + source.name + "; give a key or a path, as in " +
                       column_flag(source.part, "actor.login"));
    claimed.insert(source.name);
    if (!is_under_its_name(source))
      redirected.push_back({source, shapes.shape_of(source.field)});
  }
  const skc_field* port = only_port(input.item);
  allows_bare = port != nullptr && port->type->kind != SKC_STRUCTURE && redirected.empty();
  if (!holds_arrays({"", &input.item, 0, 0, 0}))
    scalars = sources_of(input, Parts::scalars);
}

bool ItemParser::parse_line(char* line, char* end, char* item, JsonTrace* trace) {
  *end = '\0';
  // Files that were joined may each have brought a byte order mark.
  line += std::string_view(line, end).starts_with(byte_order_mark) ? byte_order_mark.size() : 0;
  cursor_ = {line, end};
  if (cursor_.at_end())
    return false;
  item_ = item;
  trace_ = trace;
  element_ = {};
  is_filled_.clear();
  other_keys_.clear();
  matches_.clear();
  const Shape& root = record_.shapes.root();
  if (cursor_.peek() == '{' || (cursor_.peek() == '[' && root.members.empty())) {
    for (const JsonRecord::Redirected& part : record_.redirected)
      parse_redirected(part, line);
    if (cursor_.peek() == '{')
      parse_object(root, item);
    else
      cursor_.skip_value();
  } else if (record_.allows_bare) {
    parse_member(root.members.front(), item);
  } else if (cursor_.peek() == '[') {
    throw JsonError{"expected an object, but found an array; jq -c '.[]' turns one into JSON Lines", {}};
  } else {
    cursor_.unexpected("an object");
  }
  if (!cursor_.at_end())
    cursor_.unexpected("the end of the line");
  return true;
}

/// Works on a copy of the value, which other parts may want too.
void ItemParser::parse_redirected(const JsonRecord::Redirected& part, char* line) {
  const Source& source = part.source;
  const JsonCursor at_record = cursor_;
  char* const place = item_ + source.field.offset;
  std::vector<const char*> entered;
  char* const value = find_json_path(at_record, source.name, record_.claimed, entered);
  for (std::size_t i = 0; trace_ != nullptr && i < entered.size(); ++i) {
    trace_->entered.push_back(static_cast<std::size_t>(entered[i] - line));
    trace_->is_whole &= *entered[i] != '[';
  }
  if (value == nullptr && store_default(*part.shape, place))
    return;
  if (value == nullptr)
    throw missing_part(source.part, source.name, source.field,
                       likely_json_path(at_record, source.name.substr(source.name.rfind('.') + 1)));
  cursor_.move_to(value);
  cursor_.skip_value();
  const auto size = static_cast<std::size_t>(cursor_.position() - value);
  char* const copy = arena_.allocate(size + Bytes::padding, 1);
  *std::copy_n(value, size, copy) = '\0';
  cursor_ = {copy, copy + size, value - line};
  try {
    parse(*part.shape, place);
    if (!cursor_.at_end())
      cursor_.unexpected("',' or '}'");
  } catch (JsonError& error) {
    error.path.insert(0, '.' + source.name);
    throw;
  }
  cursor_ = at_record;
}

void ItemParser::parse(const Shape& shape, char* place) {
  const char first = cursor_.peek();
  if (trace_ != nullptr && shape.kind == Shape::Kind::scalar) [[unlikely]]
    trace_->scalars.push_back(
        {cursor_.offset(), static_cast<std::size_t>(place - item_), shape.scalar.bit_offset});
  else if (trace_ != nullptr) [[unlikely]]
    trace_->entered.push_back(cursor_.offset());
  if (first == 'n' && cursor_.is_at_null()) [[unlikely]]
    return parse_null(shape, place);
  parse_value(shape, place);
}

void ItemParser::parse_value(const Shape& shape, char* place) {
  if (shape.kind == Shape::Kind::scalar)
    return parse_leaf(shape, place);
  const bool is_object = shape.kind == Shape::Kind::object;
  if (cursor_.peek() != (is_object ? '{' : '['))
    cursor_.unexpected(is_object ? "an object" : "an array");
  if (is_object)
    parse_object(shape, place);
  else if (shape.kind == Shape::Kind::sequence)
    parse_sequence(*shape.element, place);
  else
    parse_fixed_array(shape, place);
}

void ItemParser::parse_null(const Shape& shape, char* place) {
  if (store_default(shape, place)) {
    cursor_.word();
    return;
  }
  try {
    // An enumerator may have that name.
    parse_value(shape, place);
  } catch (JsonError& error) {
    error.cause +=
        shape.kind == Shape::Kind::scalar && !shape.scalar.is_text() ? "" : advice_on_default(shape, place);
    throw;
  }
}

void ItemParser::parse_leaf(const Shape& shape, char* place) {
  const Scalar& scalar = shape.scalar;
  std::string_view value;
  if (cursor_.peek() == '"') {
    std::span<char> text = unescape(cursor_.string());
    if (!is_ascii_without(view_of(text)))
      text = legacy_text_.as_utf8(text, arena_);
    if (scalar.kind == Scalar::Kind::text)
      return store_text(place, text.data(), text.size());
    value = view_of(text);
  } else if (scalar.is_text()) {
    cursor_.unexpected("a string", cursor_.is_at_null()
                                       ? ""
                                       : "; give the port that value's type, or, if it varies, make it text "
                                         "with jq -c '.KEY |= tostring'");
  } else {
    value = cursor_.word();
  }
  const Problem problem = parse_scalar(scalar, value, place);
  if (problem == Problem::none)
    return;
  const bool has_no_value = means_no_value(value);
  if (!has_no_value || !store_default(shape, place))
    throw JsonError{explain(problem, scalar, value) + (has_no_value ? advice_on_default(shape, place) : ""),
                    {}};
}

void ItemParser::parse_member(const Shape::Member& member, char* object) {
  try {
    parse(*member.shape, object + member.offset);
  } catch (JsonError& error) {
    error.path.insert(0, '.' + member.name);
    throw;
  }
}

void ItemParser::parse_element(const Shape& element, char* elements, std::size_t index) {
  try {
    parse(element, elements + index * element.type->size);
  } catch (JsonError& error) {
    error.path.insert(0, '[' + std::to_string(index) + ']');
    throw;
  }
}

void ItemParser::parse_object(const Shape& shape, char* object) {
  const std::vector<Shape::Member>& members = shape.members;
  const std::size_t first_flag = is_filled_.size();
  const std::size_t first_other = other_keys_.size();
  is_filled_.resize(first_flag + members.size());
  std::size_t filled = 0;
  std::size_t position = 0;
  cursor_.for_each_part('}', [&] {
    const std::string_view spelling = view_of(cursor_.key().text);
    const std::size_t index = key_at(shape, position++, spelling).member;
    if (index == Shape::no_member) {
      other_keys_.push_back({spelling, position - 1, cursor_.position()});
      return cursor_.skip_value();
    }
    if (std::exchange(is_filled_[first_flag + index], 1) != 0)
      throw JsonError{"the key is there twice", '.' + members[index].name};
    ++filled;
    parse_member(members[index], object);
  });
  for (std::size_t way = 0; way < 2 && filled < members.size(); ++way)
    filled += parse_from_other_keys(shape, object, first_flag, first_other, way);
  for (std::size_t i = 0; filled < members.size() && i < members.size(); ++i)
    if (is_filled_[first_flag + i] == 0 && !store_default(*members[i].shape, object + members[i].offset))
      throw missing_member(members[i], object, shape, first_other);
  is_filled_.resize(first_flag);
  other_keys_.resize(first_other);
}

/// It lasts until the next call.
ItemParser::Key& ItemParser::key_at(const Shape& shape, std::size_t position, std::string_view spelling) {
  std::vector<Key>& keys = last_keys_[shape.number];
  if (position == keys.size())
    keys.emplace_back();
  Key& key = keys[position];
  if (key.spelling != spelling)
    key = {spelling, shape.member_named(key_name(spelling, unescaped_)), std::nullopt};
  return key;
}

/// `Unit Price` stands for `unit_price` only where the exact key is absent, and `@id` for `id` only where
/// `ID` is too: these are the two ways of Shape::members_like. Gives the number of members filled.
std::size_t ItemParser::parse_from_other_keys(const Shape& shape, char* object, std::size_t first_flag,
                                              std::size_t first_other, std::size_t way) {
  const std::size_t first_match = matches_.size();
  matches_.resize(first_match + shape.members.size());
  for (std::size_t index = first_other; index < other_keys_.size(); ++index) {
    const OtherKey& other = other_keys_[index];
    Key& key = key_at(shape, other.position, other.spelling);
    if (!key.like) {
      const std::string_view name = key_name(other.spelling, unescaped_);
      key.like = &shape == &record_.shapes.root() && record_.claimed.contains(name)
                     ? std::array{Shape::no_member, Shape::no_member}
                     : shape.members_like(name);
    }
    if (const std::size_t like = (*key.like)[way]; like != Shape::no_member && other.value != nullptr) {
      Match& match = matches_[first_match + like];
      match = {index, match.count + 1};
    }
  }

  char* const after_object = cursor_.position();
  const JsonCursor::Level level(cursor_);
  std::size_t filled = 0;
  for (std::size_t i = 0; i < shape.members.size(); ++i) {
    const Shape::Member& member = shape.members[i];
    const Match match = is_filled_[first_flag + i] != 0
                            ? Match{}
                            : std::exchange(matches_[first_match + member.namesakes[way]], {});
    if (match.count > 1) {
      const std::string_view key = key_name(other_keys_[match.last].spelling, unescaped_);
      const bool can_be_chosen = &shape == &record_.shapes.root() && is_printable(key);
      throw JsonError{"the key is there twice, in different spellings" +
                          (can_be_chosen ? "; " + column_flag(member.name, key) + " takes the last" : ""),
                      '.' + member.name};
    }
    if (match.count == 0)
      continue;
    cursor_.move_to(std::exchange(other_keys_[match.last].value, nullptr));
    parse_member(member, object);
    is_filled_[first_flag + i] = 1;
    ++filled;
  }
  cursor_.move_to(after_object);
  matches_.resize(first_match);
  return filled;
}

void ItemParser::parse_sequence(const Shape& element, char* place) {
  const std::size_t size = element.type->size;
  const Element outer = std::exchange(element_, {nullptr, default_at(place).of_elements()});
  char* elements = nullptr;
  std::size_t count = 0;
  std::size_t capacity = 0;
  cursor_.for_each_part(']', [&] {
    if (count == capacity) {
      capacity = std::max<std::size_t>(capacity * 2, size <= 16 ? 4 : 1);
      char* larger = arena_.allocate(capacity * size, element.type->alignment);
      std::copy_n(elements, count * size, larger);
      elements = larger;
    }
    element_.place = static_cast<char*>(std::memset(elements + count * size, 0, size));
    parse_element(element, elements, count++);
  });
  element_ = outer;
  store(place, skc_array{elements, count, 0});
}

void ItemParser::parse_fixed_array(const Shape& shape, char* place) {
  std::size_t count = 0;
  cursor_.for_each_part(']', [&] {
    if (count < shape.type->count)
      parse_element(*shape.element, place, count);
    else
      cursor_.skip_value();
    ++count;
  });
  if (count != shape.type->count)
    throw JsonError{"the array has " + std::to_string(count) + " elements, but " + shape.type->spelling +
                        " needs " + std::to_string(shape.type->count),
                    {}};
}

Default ItemParser::default_at(const char* place) const {
  return element_.place != nullptr ? element_.fallback.at(static_cast<std::size_t>(place - element_.place))
                                   : record_.setup.defaults->at(static_cast<std::size_t>(place - item_));
}

/// False if there is none.
bool ItemParser::store_default(const Shape& shape, char* place) {
  const Default fallback = default_at(place);
  if (!fallback.covers(shape.field()))
    return false;
  fallback.store(shape.field(), place, arena_);
  return true;
}

/// The default of an array gives its elements none.
std::string ItemParser::advice_on_default(const Shape& shape, const char* place) const {
  if (element_.place != nullptr)
    return {};
  skc_field field = shape.field();
  field.offset = static_cast<std::size_t>(place - item_);
  return advice_for_no_value(record_.setup, field);
}

JsonError ItemParser::missing_member(const Shape::Member& member, char* object, const Shape& shape,
                                     std::size_t first_other) {
  if (&shape != &record_.shapes.root())
    return {"the key is missing" + advice_on_default(*member.shape, object + member.offset),
            '.' + member.name};
  // The values that were read have been changed, so the search is in a line made of the others.
  std::string others;
  for (const OtherKey& other : std::span(other_keys_).subspan(first_other)) {
    if (other.value == nullptr)
      continue;
    cursor_.move_to(other.value);
    cursor_.skip_value();
    others.append(others.empty() ? "\"" : ",\"").append(other.spelling).append("\":");
    others.append(other.value, cursor_.position());
  }
  others = '{' + others + '}' + std::string(Bytes::padding, '\0');
  skc_field field = member.shape->field();
  field.offset = member.offset;
  return missing_part(
      member.name, member.name, field,
      likely_json_path({others.data(), &others[others.size() - Bytes::padding]}, member.name));
}

JsonError ItemParser::missing_part(std::string_view part, std::string_view name, const skc_field& field,
                                   const std::optional<std::string>& likely_path) const {
  return {"the key is missing; give " + column_flag(part, likely_path.value_or("KEY")) + ", or " +
              default_advice(record_.setup, field),
          '.' + std::string(name)};
}

} // namespace skc::rt
