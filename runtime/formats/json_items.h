#pragma once

#include "formats/json_cursor.h"
#include "formats/json_paths.h"
#include "formats/json_shape.h"
#include "formats/legacy_text.h"
#include "formats/sources.h"

namespace skc::rt {

/// Where the parts of an item lie in a line of JSON.
class JsonRecord {
public:
  /// A part that is not simply under its own name.
  struct Redirected {
    Source source;
    const Shape* shape;
  };

  /// Throws UsageError.
  explicit JsonRecord(const InputSetup& input) : JsonRecord(input, sources_of(input, Parts::largest)) {}

  InputSetup setup;
  /// Its root has the other parts.
  ItemShape shapes;
  std::vector<Redirected> redirected;
  /// The keys and paths that parts are read from. None of them stands in for another.
  JsonPaths claimed;
  /// The line may be just the value of the root's one member.
  bool allows_bare;
  /// All of the item's parts, or none if it holds arrays.
  std::vector<Source> scalars;

private:
  JsonRecord(const InputSetup& input, const std::vector<Source>& sources);
};

/// What the parser did with a line, by the offsets at which values start.
struct JsonTrace {
  struct Scalar {
    std::size_t value;
    /// In the item.
    std::size_t offset;
    unsigned bit_offset;
  };

  std::vector<Scalar> scalars;
  /// The values in which it looked for keys, or would have if they were objects.
  std::vector<std::size_t> entered;
  /// False if it also looked into an array.
  bool is_whole = true;
};

/// Fills zeroed items from the lines of one buffer.
class ItemParser {
public:
  ItemParser(const JsonRecord& record, Arena& arena, const LegacyText& legacy_text)
      : record_(record), arena_(arena), legacy_text_(legacy_text), last_keys_(record.shapes.size()) {}

  /// False for a blank line. It changes the line, and the byte after it. Throws JsonError.
  bool parse_line(char* line, char* end, char* item, JsonTrace* trace = nullptr);

private:
  /// What a key stands for. Lines mostly have the same keys in the same order, so it is kept for the next.
  struct Key {
    /// As it stands in the text.
    std::string_view spelling;
    std::size_t member = Shape::no_member;
    /// Shape::members_like, once it has been needed.
    std::optional<std::array<std::size_t, 2>> like;
  };

  struct OtherKey {
    std::string_view spelling;
    std::size_t position;
    /// Null once a member has taken it.
    char* value;
  };

  /// The other keys that are like one member's name.
  struct Match {
    std::size_t last = 0;
    std::size_t count = 0;
  };

  void parse_redirected(const JsonRecord::Redirected& part, char* line);
  void parse(const Shape& shape, char* place);
  void parse_value(const Shape& shape, char* place);
  void parse_null(const Shape& shape, char* place);
  void parse_leaf(const Shape& shape, char* place);
  void parse_member(const Shape::Member& member, char* object);
  void parse_element(const Shape& element, char* elements, std::size_t index);
  void parse_object(const Shape& shape, char* object);
  Key& key_at(const Shape& shape, std::size_t position, std::string_view spelling);
  std::size_t parse_from_other_keys(const Shape& shape, char* object, std::size_t first_flag,
                                    std::size_t first_other, std::size_t way);
  void parse_sequence(const Shape& element, char* place);
  void parse_fixed_array(const Shape& shape, char* place);

  Default default_at(const char* place) const;
  bool store_default(const Shape& shape, char* place);
  std::string advice_on_default(const Shape& shape, const char* place) const;
  JsonError missing_member(const Shape::Member& member, char* object, const Shape& shape,
                           std::size_t first_other);
  JsonError missing_part(std::string_view part, std::string_view name, const skc_field& field,
                         const std::optional<std::string>& likely_path) const;

  const JsonRecord& record_;
  Arena& arena_;
  const LegacyText& legacy_text_;
  JsonCursor cursor_{nullptr, nullptr};
  char* item_ = nullptr;
  JsonTrace* trace_ = nullptr;
  /// The innermost element of a `T[]` that is being filled, if any.
  struct Element {
    const char* place = nullptr;
    Default fallback;
  } element_;
  /// Stacks, with a part for each object that is open.
  std::vector<char> is_filled_;
  std::vector<OtherKey> other_keys_;
  std::vector<Match> matches_;
  /// For each shape.
  std::vector<std::vector<Key>> last_keys_;
  std::string unescaped_;
};

} // namespace skc::rt
