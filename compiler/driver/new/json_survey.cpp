#include "driver/new/data_file.h"
#include "driver/new/port_names.h"
#include "driver/new/surveys.h"
#include "driver/new/value_survey.h"
#include "formats/delimiters.h"
#include "formats/json_cursor.h"

#include <fmt/format.h>

#include <deque>
#include <utility>

namespace skc::drafting {
namespace {

/// Objects that are used as maps have no end of keys.
constexpr std::size_t most_keys = 8 * most_ports;
constexpr std::size_t deepest_path = 4;

/// All the values that one path has had.
struct Key {
  std::string name;
  std::size_t depth = 0;
  std::map<std::string, Key*, std::less<>> by_name = {};
  /// In the order of their first appearance.
  std::vector<Key*> members = {};
  std::uint64_t last_line = 0;

  /// Records in which it is each of these.
  std::uint64_t scalars = 0;
  std::uint64_t arrays = 0;
  std::uint64_t objects = 0;
  /// Of the scalars, or of the arrays' elements.
  ValueSurvey values = {};
  bool has_strings = false;
  bool has_words = false;
  /// It is nested too deeply, or is an array that holds null, objects or arrays.
  bool is_unreadable = false;
};

class JsonSurvey {
public:
  void read(const std::string& path) {
    for (DataFile file(path, rt::Framing::lines); file.read() && !is_hopeless();)
      rt::for_each_line(file.text, file.origin, [&](char* line, char* end, rt::Origin origin) {
        add_line(line, end, rt::line_of(origin));
      });
  }

  std::optional<Draft> finish() && {
    if (draft_.records == 0)
      return std::nullopt;
    std::vector<const ValueSurvey*> columns;
    columns.reserve(keys_.size());
    for (const Key& key : keys_)
      columns.push_back(&key.values);
    conventions_.time_format = commonest_time_format(columns);
    draft_.description = "JSON Lines";
    draft_.flags.push_back({"--in", "jsonl"});
    if (!conventions_.time_format.empty())
      draft_.flags.push_back({"--time-format", conventions_.time_format});
    for (const Key* key : root_.members)
      titles_.add(key->name);
    for (const Key* key : root_.members)
      add_ports(*key, key->name);
    constexpr std::size_t most_listed = 12;
    if (!left_out_.empty())
      draft_.remarks.push_back(
          fmt::format("These have no port, for their mixed or nested values or their number: {}{}.",
                      fmt::join(std::span(left_out_).first(std::min(left_out_.size(), most_listed)), ", "),
                      left_out_.size() > most_listed ? ", ..." : ""));
    return draft_.ports.empty() ? std::nullopt : std::optional(std::move(draft_));
  }

private:
  bool is_hopeless() const { return draft_.records == 0 && bad_lines_ > 100; }

  void add_line(char* line, char* end, std::uint64_t number) {
    *end = '\0';
    line += std::string_view(line, end).starts_with(rt::byte_order_mark) ? rt::byte_order_mark.size() : 0;
    if (rt::JsonCursor(line, end).at_end())
      return;
    line_ = number;
    found_.clear();
    try {
      rt::JsonCursor cursor(line, end);
      if (cursor.peek() != '{')
        cursor.unexpected("an object");
      find_members(cursor, root_);
      if (!cursor.at_end())
        cursor.unexpected("the end of the line");
    } catch (const rt::JsonError&) {
      ++bad_lines_;
      return;
    }
    ++draft_.records;
    for (const Value& value : found_)
      add(value);
  }

  /// Values are counted only once their line has proved whole.
  struct Value {
    enum class Kind { object, array, scalar, element, unreadable };
    Key* key;
    Kind kind;
    std::string_view text = {};
    bool is_string = false;
  };

  static void add(const Value& value) {
    Key& key = *value.key;
    key.objects += value.kind == Value::Kind::object;
    key.arrays += value.kind == Value::Kind::array;
    key.scalars += value.kind == Value::Kind::scalar;
    key.is_unreadable |= value.kind == Value::Kind::unreadable;
    if (value.kind == Value::Kind::scalar || value.kind == Value::Kind::element) {
      key.values.add(value.text);
      (value.is_string ? key.has_strings : key.has_words) = true;
    }
  }

  static std::string_view text_of(rt::JsonCursor::String string) {
    const std::span<char> text = rt::unescape(string);
    return {text.data(), text.size()};
  }

  Key* member_of(Key& object, std::string_view name) {
    if (const auto known = object.by_name.find(name); known != object.by_name.end())
      return known->second;
    if (keys_.size() == most_keys)
      return nullptr;
    Key& key = keys_.emplace_back(Key{std::string(name), object.depth + 1});
    object.members.push_back(&key);
    return object.by_name[key.name] = &key;
  }

  void find_members(rt::JsonCursor& cursor, Key& object) {
    cursor.for_each_part('}', [&] {
      Key* const key = member_of(object, text_of(cursor.key()));
      if (key == nullptr)
        return cursor.skip_value();
      if (std::exchange(key->last_line, line_) == line_)
        throw rt::JsonError{"the key is there twice", {}};
      if (cursor.peek() == '{' && key->depth < deepest_path) {
        found_.push_back({key, Value::Kind::object});
        find_members(cursor, *key);
      } else if (cursor.peek() == '[') {
        found_.push_back({key, Value::Kind::array});
        cursor.for_each_part(']', [&] { find_scalar(cursor, *key, Value::Kind::element); });
      } else {
        find_scalar(cursor, *key, Value::Kind::scalar);
      }
    });
  }

  void find_scalar(rt::JsonCursor& cursor, Key& key, Value::Kind kind) {
    if (cursor.peek() == '"') {
      found_.push_back({&key, kind, text_of(cursor.string()), true});
    } else if (cursor.peek() == '{' || cursor.peek() == '[') {
      cursor.skip_value();
      found_.push_back({&key, Value::Kind::unreadable});
    } else if (const std::string_view word = cursor.word(); word != "null") {
      found_.push_back({&key, kind, word});
    } else if (kind == Value::Kind::element) {
      found_.push_back({&key, Value::Kind::unreadable});
    }
  }

  /// Nothing if no type reads all its values.
  std::optional<DraftPort> port_for(const Key& key, const std::string& path) const {
    DraftPort port{path};
    port.is_array = key.arrays != 0;
    port.missing = draft_.records - key.scalars - key.arrays;
    const std::uint64_t absent = port.missing;
    key.values.describe(conventions_, port);
    // Digits in quotes were meant as text.
    if (!key.has_words && (port.type != ValueType::time || (port.is_array && key.values.gaps() != 0))) {
      port.type = ValueType::text;
      port.missing = absent;
    }
    if (key.has_words && (port.type == ValueType::text || key.values.has_commas())) {
      if (!key.values.has_only_numbers() || key.values.has_commas() || key.has_strings)
        return std::nullopt;
      port.type = key.values.fits_unsigned() ? ValueType::unsigned_whole : ValueType::real;
      port.remark = port.type == ValueType::real ? "the longest numbers are rounded" : "";
    }
    if (port.is_array && port.type != ValueType::text && key.values.gaps() != 0)
      return std::nullopt;
    return port;
  }

  void add_ports(const Key& key, const std::string& path) {
    const int kinds = (key.scalars != 0) + (key.arrays != 0) + (key.objects != 0);
    // A key with a dot in it wins over the path that is spelt alike.
    const bool is_shadowed = key.depth > 1 && std::ranges::count(root_.members, path, &Key::name) != 0;
    const bool is_nameable =
        !is_shadowed && may_be_shown(key.name) && !key.name.empty() && !path.starts_with('#') &&
        (key.name.find('.') == std::string::npos || (key.depth == 1 && key.objects == 0));
    const bool serves = kinds <= 1 && !key.is_unreadable && is_nameable && draft_.ports.size() < most_ports;
    if (serves && key.objects != 0) {
      for (const Key* member : key.members)
        add_ports(*member, path + '.' + member->name);
      return;
    }
    std::optional<DraftPort> port = serves ? port_for(key, path) : std::nullopt;
    if (!port) {
      left_out_.push_back(rt::quoted(may_be_shown(path) ? path : "?"));
      return;
    }
    port->name = names_.add(path, fmt::format("key_{}", draft_.ports.size() + 1));
    if (key.depth > 1 || !titles_.leads_to(port->name, path))
      draft_.flags.push_back({"--column", port->name + '=' + path});
    draft_.ports.push_back(std::move(*port));
  }

  Key root_;
  std::deque<Key> keys_;
  std::uint64_t line_ = 0;
  std::uint64_t bad_lines_ = 0;
  std::vector<Value> found_;

  Conventions conventions_;
  PortNames names_;
  Titles titles_;
  std::vector<std::string> left_out_;
  Draft draft_;
};

} // namespace

std::optional<Draft> survey_json_lines(const std::string& path) {
  JsonSurvey survey;
  survey.read(path);
  return std::move(survey).finish();
}

} // namespace skc::drafting
