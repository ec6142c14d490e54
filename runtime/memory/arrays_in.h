#pragma once

#include <skc/types.h>

#include <cstddef>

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

} // namespace skc::rt
