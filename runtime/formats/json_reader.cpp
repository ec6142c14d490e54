#include "formats/codecs.h"
#include "formats/delimiters.h"
#include "formats/json_cursor.h"
#include "formats/json_shape.h"
#include "formats/legacy_text.h"
#include "formats/scalar_parser.h"

#include <utility>

namespace skc::rt {
namespace {

std::string_view view_of(std::span<char> text) {
  return {text.data(), text.size()};
}

/// Fills zeroed items from the lines of one buffer. Its members throw JsonError.
class ItemParser {
public:
  /// `legacy_text` is null if all the text is UTF-8.
  ItemParser(const ItemShape& shape, Arena& arena, const LegacyText* legacy_text)
      : arena_(arena), legacy_text_(legacy_text), last_keys_(shape.size()) {}

  /// False for a blank line. With `allows_bare`, the line may be just the value of the root's one member.
  bool parse_line(char* line, char* end, const Shape& root, bool allows_bare, char* item) {
    *end = '\0';
    // Files that were joined may each have brought a byte order mark.
    cursor_ = {line + (std::string_view(line, end).starts_with(byte_order_mark) ? byte_order_mark.size() : 0),
               end};
    if (cursor_.at_end())
      return false;
    if (cursor_.peek() == '{')
      parse_object(root, item);
    else if (allows_bare)
      parse_member(root.members.front(), item);
    else if (cursor_.peek() == '[')
      throw JsonError{"expected an object, but found an array; jq -c '.[]' turns one into JSON Lines", {}};
    else
      cursor_.unexpected("an object");
    if (!cursor_.at_end())
      cursor_.unexpected("the end of the line");
    return true;
  }

private:
  /// What a key stands for. Lines mostly have the same keys in the same order, so it is kept for the next.
  struct Key {
    /// As it stands in the text.
    std::string_view spelling;
    std::size_t member = Shape::no_member;
    /// Shape::member_like, once it has been needed.
    std::optional<std::size_t> like;
  };

  struct OtherKey {
    std::string_view spelling;
    std::size_t position;
    char* value;
  };

  /// The other keys that are like one member's name.
  struct Match {
    char* value = nullptr;
    std::size_t count = 0;
  };

  void parse(const Shape& shape, char* place) {
    if (shape.kind == Shape::Kind::scalar)
      return parse_leaf(shape.scalar, place);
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

  void parse_leaf(const Scalar& scalar, char* place) {
    std::string_view value;
    if (cursor_.peek() == '"') {
      std::span<char> text = unescape(cursor_.string());
      if (legacy_text_ != nullptr)
        text = legacy_text_->as_utf8(text, arena_);
      if (scalar.kind == Scalar::Kind::text)
        return store_text(place, text.data(), text.size());
      value = view_of(text);
    } else if (scalar.is_text()) {
      cursor_.unexpected("a string");
    } else {
      value = cursor_.word();
    }
    if (const Problem problem = parse_scalar(scalar, value, place); problem != Problem::none)
      throw JsonError{explain(problem, scalar, value), {}};
  }

  void parse_member(const Shape::Member& member, char* object) {
    try {
      parse(*member.shape, object + member.offset);
    } catch (JsonError& error) {
      error.path.insert(0, '.' + member.name);
      throw;
    }
  }

  void parse_element(const Shape& element, char* elements, std::size_t index) {
    try {
      parse(element, elements + index * element.type->size);
    } catch (JsonError& error) {
      error.path.insert(0, '[' + std::to_string(index) + ']');
      throw;
    }
  }

  void parse_object(const Shape& shape, char* object) {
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
    if (filled < members.size())
      parse_from_other_keys(shape, object, first_flag, first_other);
    is_filled_.resize(first_flag);
    other_keys_.resize(first_other);
  }

  /// It lasts until the next call.
  Key& key_at(const Shape& shape, std::size_t position, std::string_view spelling) {
    std::vector<Key>& keys = last_keys_[shape.number];
    if (position == keys.size())
      keys.emplace_back();
    Key& key = keys[position];
    if (key.spelling != spelling)
      key = {spelling, shape.member_named(key_name(spelling)), std::nullopt};
    return key;
  }

  /// Leaves the line as it is, because a skipped value may be read again.
  std::string_view key_name(std::string_view spelling) {
    if (spelling.find('\\') == std::string_view::npos)
      return spelling;
    unescaped_ = spelling;
    try {
      return view_of(unescape({unescaped_, true}));
    } catch (const JsonError&) {
      // It is no member's name, so the program does not use it.
      return spelling;
    }
  }

  /// `Unit Price` stands for `unit_price` only where the exact key is absent.
  void parse_from_other_keys(const Shape& shape, char* object, std::size_t first_flag,
                             std::size_t first_other) {
    const std::size_t first_match = matches_.size();
    matches_.resize(first_match + shape.members.size());
    for (const OtherKey& other : std::span(other_keys_).subspan(first_other)) {
      Key& key = key_at(shape, other.position, other.spelling);
      if (!key.like)
        key.like = shape.member_like(key_name(other.spelling));
      if (*key.like != Shape::no_member) {
        Match& match = matches_[first_match + *key.like];
        match = {other.value, match.count + 1};
      }
    }

    char* const after_object = cursor_.position();
    const JsonCursor::Level level(cursor_);
    for (std::size_t i = 0; i < shape.members.size(); ++i) {
      const Shape::Member& member = shape.members[i];
      if (is_filled_[first_flag + i] != 0)
        continue;
      const Match match = std::exchange(matches_[first_match + member.namesake], {});
      if (match.count != 1)
        throw JsonError{match.count == 0 ? "the key is missing"
                                         : "the key is there twice, in different spellings",
                        '.' + member.name};
      cursor_.move_to(match.value);
      parse_member(member, object);
    }
    cursor_.move_to(after_object);
    matches_.resize(first_match);
  }

  void parse_sequence(const Shape& element, char* place) {
    const std::size_t size = element.type->size;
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
      std::memset(elements + count * size, 0, size);
      parse_element(element, elements, count++);
    });
    store(place, skc_array{elements, count, 0});
  }

  void parse_fixed_array(const Shape& shape, char* place) {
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

  Arena& arena_;
  const LegacyText* legacy_text_;
  JsonCursor cursor_{nullptr, nullptr};
  /// Stacks, with a part for each object that is open.
  std::vector<char> is_filled_;
  std::vector<OtherKey> other_keys_;
  std::vector<Match> matches_;
  /// For each shape.
  std::vector<std::vector<Key>> last_keys_;
  std::string unescaped_;
};

class JsonDecoder final : public Decoder {
public:
  JsonDecoder(const InputSetup& setup, std::shared_ptr<const ItemShape> shape, std::size_t file)
      : setup_(setup), shape_(std::move(shape)), legacy_text_(setup.inputs.name(file)) {}

  void decode(Buffer& buffer) const override {
    const skc_field* port = only_port(setup_.item);
    const bool allows_bare = port != nullptr && port->type->kind != SKC_STRUCTURE;
    ItemParser parser(*shape_, buffer.arena, is_utf8(buffer.text.view()) ? nullptr : &legacy_text_);
    for_each_line(buffer.text, buffer.text_origin, [&](char* line, char* end, Origin origin) {
      try {
        if (parser.parse_line(line, end, shape_->root(), allows_bare, start_item(buffer, setup_.item.size)))
          keep_item(buffer, setup_.item.size, origin);
      } catch (const JsonError& error) {
        setup_.inputs.fail(origin, error.path.empty()
                                       ? error.cause
                                       : "key " + quoted(error.path.substr(1)) + ": " + error.cause);
      }
    });
  }

private:
  InputSetup setup_;
  std::shared_ptr<const ItemShape> shape_;
  LegacyText legacy_text_;
};

/// No value of this shape has fewer bytes.
std::size_t least_text(const Shape& shape) {
  if (shape.kind == Shape::Kind::fixed_array)
    return shape.type->count * (least_text(*shape.element) + 1);
  std::size_t bytes = 1;
  for (const Shape::Member& member : shape.members)
    bytes += least_text(*member.shape);
  return bytes;
}

} // namespace

OpenParser jsonl_input(const InputSetup& setup) {
  const auto shape = std::make_shared<const ItemShape>(setup.item);
  return [setup, shape, least_line = least_text(shape->root()) + 1](std::size_t file) {
    return open_line_parser(setup, file, {Framing::lines, false, least_line},
                            std::make_shared<JsonDecoder>(setup, shape, file));
  };
}

} // namespace skc::rt
