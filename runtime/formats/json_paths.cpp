#include "formats/json_paths.h"

#include <algorithm>
#include <charconv>
#include <vector>

namespace skc::rt {
namespace {

struct JsonEntry {
  std::string key;
  char* value;
};

/// None unless an object is at the cursor.
std::vector<JsonEntry> entries_at(JsonCursor cursor) {
  std::vector<JsonEntry> entries;
  if (cursor.peek() != '{')
    return entries;
  cursor.for_each_part('}', [&] {
    const std::span<char> spelling = cursor.key().text;
    std::string room;
    entries.push_back({std::string(key_name({spelling.data(), spelling.size()}, room)), cursor.position()});
    cursor.skip_value();
  });
  return entries;
}

struct PathSearch {
  const JsonPaths& claimed;
  std::vector<const char*>& entered;
  /// `path` is always an end of this.
  std::string_view whole;

  char* find(JsonCursor cursor, std::string_view path) const;
  char* find_element(JsonCursor cursor, std::string_view path) const;
};

char* PathSearch::find_element(JsonCursor cursor, std::string_view path) const {
  const bool has_brackets = path.starts_with('[');
  path.remove_prefix(has_brackets);
  std::size_t wanted = 0;
  const auto [end, error] = std::from_chars(path.begin(), path.end(), wanted);
  path = {end, path.end()};
  if (error != std::errc() || (has_brackets ? !path.starts_with(']') : !path.empty() && path[0] != '.'))
    return nullptr;
  path.remove_prefix(has_brackets);
  char* found = nullptr;
  std::size_t index = 0;
  cursor.for_each_part(']', [&] {
    if (index++ == wanted)
      found = find(cursor, path.substr(path.starts_with('.')));
    cursor.skip_value();
  });
  return found;
}

char* PathSearch::find(JsonCursor cursor, std::string_view path) const {
  const char first = cursor.peek();
  if (path.empty())
    return cursor.position();
  entered.push_back(cursor.position());
  if (first == '[')
    return find_element(cursor, path);
  const std::vector<JsonEntry> entries = entries_at(cursor);
  for (const auto spell : {exact_name, folded_name, loose_name}) {
    for (std::size_t size = path.size(); size - 1 < path.size(); size = path.find_last_of(".[", size - 1)) {
      const std::string name = spell(path.substr(0, size));
      const auto is_match = [&](const JsonEntry& entry) {
        return spell(entry.key) == name &&
               (entry.key == path.substr(0, size) ||
                !claimed.contains(std::string(whole.substr(0, whole.size() - path.size())) + entry.key));
      };
      const auto match = std::ranges::find_if(entries, is_match);
      if (name.empty() || match == entries.end())
        continue;
      if (std::any_of(match + 1, entries.end(), is_match))
        throw JsonError{"the key is there twice", '.' + std::string(path.substr(0, size))};
      cursor.move_to(match->value);
      if (char* found = find(cursor, path.substr(size + path.substr(size).starts_with('.'))))
        return found;
    }
  }
  return nullptr;
}

} // namespace

char* find_json_path(JsonCursor cursor, std::string_view path, const JsonPaths& claimed,
                     std::vector<const char*>& entered) {
  return PathSearch{claimed, entered, path}.find(cursor, path);
}

std::optional<std::string> likely_json_path(JsonCursor cursor, std::string_view name) {
  constexpr std::size_t most_objects = 64;
  const std::string wanted = loose_name(name);
  std::optional<std::string> overlapping;
  std::vector<JsonEntry> objects = {{"", cursor.position()}};
  for (std::size_t next = 0; next < std::min(objects.size(), most_objects); ++next) {
    cursor.move_to(objects[next].value);
    for (const JsonEntry& entry : entries_at(cursor)) {
      std::string path = objects[next].key + entry.key;
      const std::string loose = loose_name(entry.key);
      if (!is_printable(path))
        continue;
      if (loose == wanted || loose_name(path) == wanted)
        return path;
      if (!overlapping && names_overlap(loose, wanted))
        overlapping = path;
      cursor.move_to(entry.value);
      if (cursor.peek() == '{')
        objects.push_back({path + '.', entry.value});
    }
  }
  return overlapping;
}

} // namespace skc::rt
