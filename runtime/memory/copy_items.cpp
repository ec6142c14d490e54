#include "memory/copy_items.h"

#include "memory/arrays_in.h"

#include <algorithm>
#include <cstring>

namespace skc::rt {
namespace {

/// Points the arrays in `value` at copies in `arena`, and gives the bytes that these take.
std::size_t adopt_arrays(Arena& arena, void* value, const skc_type& type) {
  std::size_t total = 0;
  for_each_array_in(value, type, [&](skc_array& array, const skc_type& element) {
    const std::size_t bytes = array.len * element.size;
    char* copy = arena.allocate(bytes + 1, element.alignment);
    std::copy_n(static_cast<const char*>(array.data), bytes, copy);
    copy[bytes] = '\0';
    array = {copy, array.len, 0};
    total += bytes + 1;
    for (std::size_t i = 0; element.has_sequences && i < array.len; ++i)
      total += adopt_arrays(arena, copy + i * element.size, element);
  });
  return total;
}

} // namespace

std::size_t copy_items(Buffer& to, const skc_type& type, const char* items, std::size_t count,
                       std::size_t bytes) {
  const std::size_t before = to.count;
  if (!type.has_sequences) {
    count = std::min(count, std::max<std::size_t>(bytes / std::max<std::size_t>(type.size, 1), 1));
    to.items.append({items, count * type.size});
    to.count += count;
    return count;
  }
  for (std::size_t gained = 0; to.count - before < count && gained <= bytes; items += type.size) {
    char* item = to.items.room_for(type.size);
    std::memcpy(item, items, type.size);
    gained += type.size + adopt_arrays(to.arena, item, type);
    to.items.set_size(++to.count * type.size);
  }
  return to.count - before;
}

} // namespace skc::rt
