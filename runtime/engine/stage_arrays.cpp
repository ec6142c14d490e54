// The memory behind T[]. An array that lies on a body's stack or in its scratch arena grows in that arena,
// which is rewound when the body returns. Any other (state, local, a global) grows in an arena that lasts the
// whole run. A block that is outgrown is left to the collector, so an array may be appended to itself.

#include "engine/stage_arrays.h"

#include "engine/array_collector.h"
#include "memory/arrays_in.h"

#include <skc/stage.h>

#include <algorithm>
#include <cstdarg>
#include <cstdio>
#include <cstdlib>
#include <span>
#include <utility>

extern "C" {
__attribute__((weak)) void __asan_poison_memory_region(const volatile void*, std::size_t);
__attribute__((weak)) void __asan_unpoison_memory_region(const volatile void*, std::size_t);
__attribute__((weak)) void* __asan_get_current_fake_stack();
__attribute__((weak)) void* __asan_addr_is_in_fake_stack(void*, void*, void**, void**);
}

namespace skc::rt {
namespace {

/// Stands just before a growable array's data.
struct BlockHeader {
  const void* data;
  std::size_t capacity;
};

/// A block may fill its chunk, and only whole words can be poisoned at the end of a guard.
constexpr std::size_t least_guard_bytes = 16;
constexpr std::size_t guard_bytes = 1024;

__attribute__((no_sanitize("address"))) std::size_t capacity_of(const void* data) {
  return static_cast<const BlockHeader*>(data)[-1].capacity;
}

__attribute__((no_sanitize("address"))) bool starts_block(const Arena& arena, const void* data) {
  const auto address = reinterpret_cast<std::uintptr_t>(data);
  const auto* header = reinterpret_cast<const BlockHeader*>(address - sizeof(BlockHeader));
  return address % sizeof(BlockHeader) == 0 && arena.contains(data) && arena.contains(header) &&
         header->data == data;
}

std::uintptr_t owner_tag_of(const skc_array& array) {
  return reinterpret_cast<std::uintptr_t>(array.data) + SKC_MARK_OF(&array);
}

std::size_t bytes_of(std::size_t count, std::size_t size) {
  std::size_t bytes = 0;
  if (__builtin_mul_overflow(count, size, &bytes) || bytes > PTRDIFF_MAX / 4)
    throw std::bad_alloc();
  return bytes;
}

bool is_temporary(const StageCall& call, const void* address) {
  const auto place = reinterpret_cast<std::uintptr_t>(address);
  if (place >= reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)) &&
      place < reinterpret_cast<std::uintptr_t>(call.stack_top))
    return true;
  if (call.program.guards_arrays &&
      __asan_addr_is_in_fake_stack(__asan_get_current_fake_stack(), const_cast<void*>(address), nullptr,
                                   nullptr))
    return true;
  return call.scratch.contains(address);
}

Arena& arena_for(const StageCall& call, const skc_array& array) {
  if (call.is_starting() || !is_temporary(call, &array))
    return call.lasting();
  // A port has data from the start.
  const bool is_kept = call.program.stages[call.run.stage].keeps_own_arrays &&
                       (array.data == nullptr || call.lasting().contains(array.data));
  return is_kept ? call.lasting() : call.scratch;
}

/// Under AddressSanitizer, lets the first `bytes` of a block be used, and text's terminator.
void expose(const StageCall& call, const void* data, std::size_t bytes, std::size_t size) {
  if (call.program.guards_arrays)
    __asan_unpoison_memory_region(data, bytes + (size == 1 ? 1 : 0));
}

/// No type is aligned more strictly than the largest power of two that divides its size.
std::size_t alignment_for(std::size_t size) {
  return std::clamp<std::size_t>(size & -size, 1, 64);
}

char* new_block(const StageCall& call, Arena& arena, std::size_t capacity, std::size_t size) {
  const std::size_t alignment = std::max(alignment_for(size), sizeof(BlockHeader));
  // AddressSanitizer forgets what was poisoned only in memory that goes back to malloc.
  char* const block = call.program.guards_arrays
                          ? arena.allocate(alignment + capacity + least_guard_bytes, alignment)
                          : arena.allocate_extensible(alignment + capacity, alignment);
  char* const data = block + alignment;
  if (call.program.guards_arrays)
    __asan_unpoison_memory_region(block, alignment);
  reinterpret_cast<BlockHeader*>(data)[-1] = {data, capacity};
  if (call.program.guards_arrays) {
    const auto free_bytes = static_cast<std::size_t>(arena.end - arena.top);
    __asan_poison_memory_region(block,
                                alignment + capacity + least_guard_bytes + std::min(free_bytes, guard_bytes));
  }
  return data;
}

void terminate(const skc_array& array, std::size_t size) {
  if (size == 1)
    static_cast<char*>(array.data)[array.len] = 0;
}

/// A queue drops its first elements by moving `data` on. Its tag still tells where its block starts.
bool has_room_behind(const Arena& arena, const skc_array& array, std::size_t bytes) {
  const auto* block = reinterpret_cast<const char*>(array.skc_seal - SKC_MARK_OF(&array));
  const std::size_t dropped = owner_tag_of(array) - array.skc_seal;
  return array.skc_seal != 0 && dropped != 0 && starts_block(arena, block) && dropped < capacity_of(block) &&
         bytes < capacity_of(block) - dropped;
}

/// Makes the array the owner of room for `count` elements and a terminator, keeping its first `len`.
void reserve(const StageCall& call, Arena& arena, skc_array& array, std::size_t count, std::size_t size) {
  const std::size_t bytes = bytes_of(count, size);
  if (!call.program.guards_arrays && has_room_behind(arena, array, bytes))
    return;
  // Short arrays within an array are many, and few of them grow twice, so they start with no header.
  if (array.data == nullptr && array.len == 0 && bytes < sizeof(BlockHeader) && &arena == &call.scratch &&
      !call.program.guards_arrays && arena.contains(&array)) {
    array = {arena.allocate(bytes + 1, alignment_for(size)), 0, 0};
    return;
  }
  // An array in state may have been moved, by a sort or a swap, and still be its block's only owner.
  const bool owns_block =
      array.skc_seal == owner_tag_of(array) || (array.skc_seal != 0 && &arena == &call.lasting() &&
                                                !call.is_starting() && starts_block(arena, array.data));
  const std::size_t capacity = owns_block ? capacity_of(array.data) : 0;
  if (bytes >= capacity) {
    const std::size_t kept = bytes_of(array.len, size);
    const std::size_t wanted = std::max({bytes + 1, 2 * capacity, kept + kept / 2, std::size_t{16}});
    if (owns_block && !call.program.guards_arrays &&
        arena.extend(static_cast<char*>(array.data) + capacity, wanted - capacity)) {
      static_cast<BlockHeader*>(array.data)[-1].capacity = wanted;
    } else {
      char* const data = new_block(call, arena, wanted, size);
      expose(call, data, kept, size);
      if (kept != 0)
        std::memcpy(data, array.data, kept);
      array.data = data;
    }
  }
  array.skc_seal = owner_tag_of(array);
  expose(call, array.data, bytes, size);
}

void copy_arrays_in(const StageCall& call, Arena& arena, void* values, std::size_t count,
                    const skc_type& type);

void copy_array(const StageCall& call, Arena& arena, skc_array& array, const skc_type& element) {
  const std::size_t bytes = bytes_of(array.len, element.size);
  const void* const elements = array.data;
  const bool may_grow = &arena == &call.lasting() || (call.program.guards_arrays && &arena == &call.scratch);
  if (may_grow) {
    array.data = new_block(call, arena, bytes + 1, element.size);
    expose(call, array.data, bytes, element.size);
  } else {
    array.data = arena.allocate(bytes + 1, element.alignment);
  }
  array.skc_seal = may_grow ? owner_tag_of(array) : 0;
  if (bytes != 0)
    std::memcpy(array.data, elements, bytes);
  terminate(array, element.size);
  copy_arrays_in(call, arena, array.data, array.len, element);
}

void copy_arrays_in(const StageCall& call, Arena& arena, void* values, std::size_t count,
                    const skc_type& type) {
  for (std::size_t i = 0; type.has_sequences && i < count; ++i)
    for_each_array_in(
        static_cast<char*>(values) + i * type.size, type,
        [&](skc_array& array, const skc_type& element) { copy_array(call, arena, array, element); });
}

void keep_arrays_in(const StageCall& call, void* value, const skc_type& type) {
  for_each_array_in(value, type, [&](skc_array& array, const skc_type& element) {
    if (is_temporary(call, array.data))
      copy_array(call, call.lasting(), array, element);
  });
}

void append(const StageCall& call, Arena& arena, skc_array& array, const void* elements, std::size_t count,
            std::size_t size, const skc_type* nested) {
  const std::size_t bytes = bytes_of(count, size);
  reserve(call, arena, array, array.len + count, size);
  char* const place = static_cast<char*>(array.data) + array.len * size;
  if (bytes != 0)
    std::memmove(place, elements, bytes);
  array.len += count;
  terminate(array, size);
  // Elements are values: a later change to the arrays that they were made from must not show in them.
  if (nested != nullptr)
    copy_arrays_in(call, arena, place, count, *nested);
}

/// Whether the arrays lie in the arena one after the other, so that no two share an element, and text is
/// terminated.
bool lie_apart_in(const Arena& arena, std::span<const skc_array> arrays, std::size_t size) {
  std::span chunks = arena.chunks_in_use();
  std::size_t used = 0;
  for (const skc_array& array : arrays) {
    const auto offset = [&] {
      return reinterpret_cast<std::uintptr_t>(array.data) -
             reinterpret_cast<std::uintptr_t>(chunks.front().begin);
    };
    for (; !chunks.empty() && offset() >= chunks.front().size; used = 0)
      chunks = chunks.subspan(1);
    if (chunks.empty() || offset() < used || array.len >= (chunks.front().size - offset()) / size ||
        (size == 1 && static_cast<const char*>(array.data)[array.len] != 0))
      return false;
    used = offset() + array.len * size + (size == 1 ? 1 : 0);
  }
  return true;
}

template <class Work>
void with_array(void* array, const Work& work) {
  if (StageCall::current() == nullptr) {
    std::fputs("error: an array can grow only in a stage or in init, not in another thread\n", stderr);
    std::abort();
  }
  on_behalf_of_stage([&](StageCall& call) {
    collect_arrays_if_due(call);
    work(call, *static_cast<skc_array*>(array));
  });
}

void tell_host_of_growth(const StageCall& call, const skc_region* region) {
  if (region == call.run.out_memory)
    call.host->output_memory_grew();
}

} // namespace

char* take_unguarded(skc_region* region, std::size_t size, std::size_t alignment) {
  char* const place = skc_take(region, size, alignment);
  if (__asan_unpoison_memory_region != nullptr)
    __asan_unpoison_memory_region(place, size);
  return place;
}

void keep_arrays_from(const StageCall& call, const Arena& owner, void* value, const skc_type& type) {
  for_each_array_in(value, type, [&](skc_array& array, const skc_type& element) {
    if (array.data != nullptr && owner.contains(array.data))
      copy_array(call, call.lasting(), array, element);
  });
}

} // namespace skc::rt

using namespace skc::rt;

void skc_array_append(void* to, const void* elements, size_t count, size_t size, const skc_type* nested) {
  with_array(to, [&](StageCall& call, skc_array& array) {
    append(call, arena_for(call, array), array, elements, count, size, nested);
  });
}

void skc_array_copy(void* to, const void* elements, size_t count, size_t size, const skc_type* nested) {
  with_array(to, [&](StageCall& call, skc_array& array) {
    // An entry is often filled in a local variable first, and then assigned to its slot in a table in state.
    const bool is_for_state = array.data == nullptr && call.host != nullptr &&
                              call.program.stages[call.run.stage].keeps_nested_arrays;
    array.len = 0;
    append(call, is_for_state ? call.lasting() : arena_for(call, array), array, elements, count, size,
           nested);
  });
}

void skc_array_resize(void* to, size_t count, size_t size) {
  with_array(to, [&](StageCall& call, skc_array& array) {
    array.len = std::min(array.len, count);
    reserve(call, arena_for(call, array), array, count, size);
    std::memset(static_cast<char*>(array.data) + array.len * size, 0, (count - array.len) * size);
    array.len = count;
    terminate(array, size);
  });
}

void skc_array_make_room(void* to, size_t size) {
  with_array(to, [&](StageCall& call, skc_array& array) {
    reserve(call, arena_for(call, array), array, array.len + 1, size);
  });
}

void skc_array_own_last(void* to, size_t size, const skc_type* nested) {
  with_array(to, [&](StageCall& call, skc_array& array) {
    char* const last = static_cast<char*>(array.data) + (array.len - 1) * size;
    copy_arrays_in(call, arena_for(call, array), last, 1, *nested);
  });
}

const skc_array* skc_format(const char* format, ...) {
  constexpr std::size_t usual_length = 512;
  thread_local Bytes text;
  thread_local skc_array result;
  for (std::size_t room = std::max(text.capacity(), usual_length);;) {
    with_array(&result, [&](StageCall&, skc_array& array) { array.data = text.room_for(room); });
    va_list arguments;
    va_start(arguments, format);
    const int length = std::vsnprintf(text.data(), room, format, arguments);
    va_end(arguments);
    if (length < 0)
      skc_fail("skc_printf cannot format this text");
    result.len = static_cast<std::size_t>(length);
    if (result.len < room)
      return &result;
    room = result.len + 1;
  }
}

char* skc_allocate(skc_region* region, size_t size, size_t alignment) {
  return on_behalf_of_stage([&](StageCall& call) {
    char* const place = static_cast<Arena*>(region)->allocate(size, alignment);
    tell_host_of_growth(call, region);
    return place;
  });
}

void skc_rewind(skc_region* region, char* mark) {
  static_cast<Arena*>(region)->rewind(mark);
}

void skc_deep_copy(skc_region* region, void* value, const skc_type* type) {
  on_behalf_of_stage([&](StageCall& call) {
    const char* const chunk = region->begin;
    copy_arrays_in(call, *static_cast<Arena*>(region), value, 1, *type);
    if (region->begin != chunk)
      tell_host_of_growth(call, region);
  });
}

bool skc_disown_elements(skc_region* scratch, skc_array outer, size_t size) {
  const std::span arrays(static_cast<skc_array*>(outer.data), outer.len);
  if (!lie_apart_in(*static_cast<Arena*>(scratch), arrays, size))
    return false;
  for (skc_array& array : arrays)
    array.skc_seal = 0;
  return true;
}

void skc_hand_over_members(void* value, const void* port, const skc_type* type, void* input,
                           const skc_type* input_type) {
  on_behalf_of_stage([&](StageCall& call) {
    // A smaller one is as quickly copied as looked for.
    constexpr std::size_t least_bytes = 1024;
    bool has_kept_input = false;
    const auto is_received = [&](const skc_array& array, const skc_type& element) {
      bool is_found = false;
      for_each_array_in(input, *input_type, [&](const skc_array& received, const skc_type& of) {
        is_found |= received.data == array.data && array.len <= received.len && &of == &element;
      });
      return is_found;
    };
    for_each_array_in(value, *type, [&](skc_array& array, const skc_type& element) {
      const char* const member =
          static_cast<const char*>(port) + (reinterpret_cast<char*>(&array) - static_cast<char*>(value));
      // Text may need a terminator where another member still has its elements.
      const bool may_stay = input != nullptr && !call.program.guards_arrays && !element.has_sequences &&
                            element.kind != SKC_CHARACTER && array.len * element.size >= least_bytes;
      const bool is_own = SKC_OWNS_BLOCK(&array, member) && call.scratch.contains(array.data);
      if (may_stay && (is_own || (is_received(array, element) && !std::exchange(has_kept_input, true))))
        array.skc_seal = 0;
      else
        copy_array(call, call.scratch, array, element);
    });
  });
}

void skc_keep(void* value, const skc_type* type) {
  on_behalf_of_stage([&](StageCall& call) { keep_arrays_in(call, value, *type); });
}
