#pragma once

#include "formats/json_cursor.h"

#include <optional>
#include <set>
#include <vector>

namespace skc::rt {

using JsonPaths = std::set<std::string, std::less<>>;

/// Where the value at `path`, such as `actor.login` or `items[0].id`, starts within the value at the cursor.
/// Null if there is none. A key may itself hold dots, and is matched as a port's name is. It changes nothing,
/// adds the values that it looks into to `entered`, and throws JsonError.
/// Those of `claimed` are found only by their exact names.
char* find_json_path(JsonCursor cursor, std::string_view path, const JsonPaths& claimed,
                     std::vector<const char*>& entered);

/// For a message: the path of a key, a few objects deep, that may be meant by `name`.
std::optional<std::string> likely_json_path(JsonCursor cursor, std::string_view name);

} // namespace skc::rt
