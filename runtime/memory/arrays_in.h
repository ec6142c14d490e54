#pragma once

#include <skc/types.h>

#include <cstddef>
#include <cstring>

namespace skc::rt {

/// Calls `visit(array, element_type)` for each `T[]` that lies in `value` itself, not for those in their
/// elements.
template <class Visit>
void for_each_array_in(void* value, const skc_type& type, const Visit& visit) {
  auto* bytes = static_cast<char*>(value);
  if (!type.has_sequences)
    return;
  if (type.kind == SKC_SEQUENCE)
    visit(*static_cast<skc_array*>(value), *type.element);
  else if (type.kind == SKC_FIXED_ARRAY)
    for (std::size_t i = 0; i < type.count; ++i)
      for_each_array_in(bytes + i * type.element->size, *type.element, visit);
  else if (type.kind == SKC_STRUCTURE)
    for (std::size_t i = 0; i < type.count; ++i)
      for_each_array_in(bytes + type.fields[i].offset, *type.fields[i].type, visit);
}

/// What `own_arrays_in` asks for at most, with the gaps that alignment leaves.
inline std::size_t room_for_arrays_in(void* values, std::size_t count, const skc_type& type) {
  std::size_t bytes = 0;
  for (std::size_t i = 0; type.has_sequences && i < count; ++i)
    for_each_array_in(static_cast<char*>(values) + i * type.size, type,
                      [&](const skc_array& array, const skc_type& element) {
                        bytes += array.len * element.size + element.alignment +
                                 room_for_arrays_in(array.data, array.len, element);
                      });
  return bytes;
}

/// Gives all arrays in the values terminated copies of their elements, from `memory.allocate(size,
/// alignment)`.
template <class Memory>
void own_arrays_in(void* values, std::size_t count, const skc_type& type, Memory& memory) {
  for (std::size_t i = 0; type.has_sequences && i < count; ++i)
    for_each_array_in(static_cast<char*>(values) + i * type.size, type,
                      [&](skc_array& array, const skc_type& element) {
                        const std::size_t bytes = array.len * element.size;
                        char* const copy = memory.allocate(bytes + 1, element.alignment);
                        if (bytes != 0)
                          std::memcpy(copy, array.data, bytes);
                        copy[bytes] = 0;
                        array = {copy, array.len, 0};
                        own_arrays_in(copy, array.len, element, memory);
                      });
}

/// The same, with a copy of the item itself.
template <class Memory>
char* copy_of_item(const char* item, const skc_type& type, Memory& memory) {
  char* const copy = memory.allocate(type.size, type.alignment);
  std::memcpy(copy, item, type.size);
  own_arrays_in(copy, 1, type, memory);
  return copy;
}

} // namespace skc::rt
