/* What the generated loops around the stages use to take, pass on and store items. */
#ifndef SKC_KERNEL_H
#define SKC_KERNEL_H

#include "array.h"
#include "program.h"

/* One run of a kernel over one batch. Another thread may read `next`, `count` and `stage`, and lower `limit`.
 */
struct skc_run {
  const void* in;
  const uint64_t* in_origins;
  size_t in_count;
  size_t next;  /* items claimed so far */
  size_t limit; /* items from here on need skc_may_continue */
  void* out;
  uint64_t* out_origins;
  size_t count; /* items stored so far */
  size_t room;  /* at this many, skc_flush hands them on */
  skc_region* out_memory;
  skc_region* scratch;
  uint64_t origin; /* of the item in hand */
  size_t stage;
  void* const* selves; /* these two have an entry for each stage of the kernel */
  uint64_t* sent;
  struct skc_lane_trials* lane_trials;
};

#ifdef __cplusplus
extern "C" {
#endif

void skc_flush(skc_run* run);
bool skc_may_continue(skc_run* run, size_t item);
/* After a body that called skc_stop(). */
__attribute__((noreturn)) void skc_end_stream(skc_run* run, size_t stage);
char* skc_allocate(skc_region* region, size_t size, size_t alignment);
void skc_rewind(skc_region* region, char* mark);
/* Gives the arrays in `value` copies of their elements in `region`. */
void skc_deep_copy(skc_region* region, void* value, const skc_type* type);
/* Whether the arrays in `outer`, whose elements have that `size`, are as good as copies in `scratch`. If so,
 * it clears their tags, as a copy would. */
bool skc_disown_elements(skc_region* scratch, skc_array outer, size_t size);
/* As skc_hand_over, for the arrays within `value`, a copy of the struct `port`. `input` is null unless the
 * body has ended. */
void skc_hand_over_members(void* value, const void* port, const skc_type* type, void* input,
                           const skc_type* input_type);
/* Moves the arrays in a state variable that lie in a body's temporary memory to memory that lasts. */
void skc_keep(void* value, const skc_type* type);

#ifdef __cplusplus
}
#endif

#define SKC_INLINE static inline __attribute__((always_inline, unused))
#define SKC_NOT_INLINE static __attribute__((noinline, unused))
#define SKC_UNUSED __attribute__((unused))
#define SKC_TEXT_OF(...) #__VA_ARGS__
#define SKC_EXPANSION_OF(macro) SKC_TEXT_OF(macro)
#define SKC_RARELY(condition) __builtin_expect(!!(condition), 0)

SKC_INLINE void skc_enter(skc_run* run, size_t stage) {
  __atomic_store_n(&run->stage, stage, __ATOMIC_RELAXED);
}

/* For what runs later than it arrived: its `own` origin, at the position in a tee of the item that is
 * `in_hand`. */
SKC_INLINE uint64_t skc_origin_at(uint64_t own, uint64_t in_hand) {
  const uint64_t place = ((uint64_t)1 << 50) - 1;
  return in_hand >> 63 != 0 ? (own & place) | (in_hand & ~place) : own;
}

/* Claims the items from `first` to before `end`. A thread that divides the batch lowers `limit`, forces a
 * memory barrier on this one and reads `next`: so either it sees this claim, or this sees its limit. */
SKC_INLINE bool skc_claim(skc_run* run, size_t first, size_t end) {
  __atomic_store_n(&run->next, end, __ATOMIC_RELAXED);
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  return !SKC_RARELY(first >= __atomic_load_n(&run->limit, __ATOMIC_RELAXED)) || skc_may_continue(run, first);
}

/* Counts in the items up to `count`, whose slots and origins are written. */
SKC_INLINE void skc_stored(skc_run* run, size_t count) {
  __atomic_store_n(&run->count, count, __ATOMIC_RELEASE);
  if (SKC_RARELY(count >= run->room))
    skc_flush(run);
}

SKC_INLINE char* skc_take(skc_region* region, size_t size, size_t alignment) {
  const size_t gap = -(uintptr_t)region->top & (alignment - 1);
  const size_t room = (size_t)((uintptr_t)region->end - (uintptr_t)region->top);
  if (SKC_RARELY(size >= room || gap >= room - size))
    return skc_allocate(region, size, alignment);
  char* place = region->top + gap;
  region->top = place + size;
  return place;
}

SKC_INLINE void skc_give_back(skc_region* region, char* mark) {
  if (SKC_RARELY((uintptr_t)mark < (uintptr_t)region->begin || (uintptr_t)mark >= (uintptr_t)region->end))
    skc_rewind(region, mark);
  else
    region->top = mark;
}

#ifndef __cplusplus

typedef struct __attribute__((may_alias)) {
  void* data;
  size_t len;
  uintptr_t skc_seal;
} skc_any_array;

/* Generated code comes after the user's macros, so it names no member: it uses these. */

__attribute__((const)) int* skc_errno(void) __asm__("__errno_location");

/* These hide a port's value from the optimiser, so that a stage is compiled alike whatever is fused with it.
 * Else `-x` and the next stage's `+ 1` become `1 - x`, which gives a NaN the other sign, and a shift by a
 * count that is known to be too large gives 0 where the CPU would wrap the count. */
#define SKC_HIDE_BYTES(port) __asm__("" : "+m"(*(char(*)[sizeof(port)]) & (port)))
#define SKC_UNQUALIFIED(port) (*(__typeof__((void)0, port)*)&(port))
#define SKC_HIDE_WORD(port) __asm__("" : "+r"(SKC_UNQUALIFIED(port)))
/* Given a bool itself, clang would pass in its lowest bit only, and trust the whole byte that comes out. */
#define SKC_HIDE_ONE_BYTE(port) __asm__("" : "+r"(*(unsigned char*)&(port)))
#ifdef __x86_64__
#define SKC_HIDE_REAL(port) __asm__("" : "+x"(SKC_UNQUALIFIED(port)))
#else
#define SKC_HIDE_REAL(port) SKC_HIDE_BYTES(port)
#endif
SKC_INLINE void skc_hide_array(void* port) {
  skc_any_array* array = port;
  __asm__("" : "+r"(array->data), "+r"(array->len));
}

SKC_INLINE skc_region* skc_scratch(const skc_run* run) {
  return run->scratch;
}
SKC_INLINE skc_region* skc_out_memory(const skc_run* run) {
  return run->out_memory;
}
SKC_INLINE char* skc_scratch_mark(const skc_run* run) {
  return run->scratch->top;
}
SKC_INLINE void* const* skc_selves_of(const skc_run* run) {
  return run->selves;
}
SKC_INLINE const void* skc_inputs(const skc_run* run) {
  return run->in;
}
SKC_INLINE void* skc_input_origins(const skc_run* run) {
  return (void*)run->in_origins;
}
SKC_INLINE size_t skc_entered(const skc_run* run) {
  return run->stage;
}
SKC_INLINE size_t skc_input_count(const skc_run* run) {
  return run->in_count;
}
SKC_INLINE size_t skc_stored_count(const skc_run* run) {
  return run->count;
}
SKC_INLINE void skc_take_origin(skc_run* run, size_t item) {
  run->origin = run->in_origins[item];
}
SKC_INLINE void skc_set_origin(skc_run* run, uint64_t origin) {
  run->origin = origin;
}
SKC_INLINE void skc_count_sent(skc_run* run, size_t position, uint64_t sent) {
  if (sent != 0)
    run->sent[position] += sent;
}

SKC_INLINE void* skc_open_slot(skc_run* run, size_t slot, size_t item_size) {
  run->out_origins[slot] = run->origin;
  return (char*)run->out + slot * item_size;
}

/* An output starts with a little room, so that most never need a call to grow. See SKC_OWNER for `owner`. */
SKC_INLINE void skc_open_array(skc_run* run, void* port, const void* owner) {
  enum { header = 16, capacity = 240 };
  skc_any_array* array = port;
  if (SKC_GUARDS_ARRAYS)
    return;
  char* data = skc_take(run->scratch, header + capacity, header) + header;
  ((size_t*)(void*)data)[-1] = capacity;
  data[0] = 0;
  array->data = data;
  array->skc_seal = (uintptr_t)data + SKC_MARK_OF(owner);
}

SKC_INLINE void skc_empty_array(void* port, const void* owner) {
  skc_any_array* array = port;
  array->len = 0;
  if (!SKC_GUARDS_ARRAYS && SKC_OWNS_BLOCK(array, owner))
    *(char*)array->data = 0;
}

/* A port as it is sent: its tag is 1 if it has a block of its own, and otherwise 0. */
SKC_INLINE skc_array skc_view(const void* port, const void* owner) {
  const skc_any_array* array = port;
  const skc_array view = {array->data, array->len, SKC_OWNS_BLOCK(array, owner)};
  return view;
}

SKC_INLINE void* skc_array_data(const void* array) {
  return ((const skc_any_array*)array)->data;
}
SKC_INLINE size_t skc_array_length(const void* array) {
  return ((const skc_any_array*)array)->len;
}

/* Under AddressSanitizer, moves the arrays in `value` to blocks that have guards. */
SKC_INLINE void skc_guard_arrays(skc_region* region, void* value, const skc_type* type) {
  if (SKC_GUARDS_ARRAYS)
    skc_deep_copy(region, value, type);
}

SKC_INLINE void skc_set_array(void* to, void* data, size_t len) {
  skc_any_array* array = to;
  array->data = data;
  array->len = len;
  array->skc_seal = 0;
}

/* Makes `*to` a copy of `from` whose elements lie in `region`. */
SKC_INLINE void skc_copy_array(skc_region* region, void* to, skc_array from, const skc_type* type) {
  const size_t size = type->element->size;
  if (SKC_GUARDS_ARRAYS || type->element->has_sequences || SKC_RARELY(from.len > UINT32_MAX)) {
    skc_array copied = {from.data, from.len, 0};
    skc_deep_copy(region, &copied, type);
    skc_set_array(to, copied.data, copied.len);
    return;
  }
  const size_t bytes = from.len * size;
  char* copy = skc_take(region, bytes + (size == 1), type->element->alignment);
  /* A few numbers may have just been pushed one by one, and a wider load would wait for those stores. */
  if ((size == 4 || size == 8) && from.len <= 16)
    for (size_t at = 0; at < bytes; at += size) {
      __builtin_memcpy(copy + at, (const char*)from.data + at, size);
      __asm__("" : "+r"(at));
    }
  else if (bytes != 0)
    __builtin_memcpy(copy, from.data, bytes);
  if (size == 1)
    copy[bytes] = 0;
  skc_set_array(to, copy, from.len);
}

/* The same for the next stage of a kernel. A body that has ended need not copy an array that is its own: one
 * that it grew, or the one that it `received` by the same port. */
SKC_INLINE void skc_hand_over(skc_run* run, void* to, skc_array from, bool has_ended, const void* received,
                              const skc_type* type) {
  const skc_any_array* before = received;
  const bool is_own =
      from.skc_seal != 0 || (before && from.data && from.data == before->data && from.len <= before->len);
  if (!SKC_GUARDS_ARRAYS && !type->element->has_sequences && has_ended && is_own)
    skc_set_array(to, from.data, from.len);
  else
    skc_copy_array(run->scratch, to, from, type);
}

/* The same for a T[][] where nothing but the body that has ended can reach the scratch arena's arrays. */
SKC_INLINE void skc_hand_over_nested(skc_run* run, void* to, skc_array from, bool has_ended,
                                     const skc_type* type) {
  if (!SKC_GUARDS_ARRAYS && has_ended && from.skc_seal != 0 &&
      skc_disown_elements(run->scratch, from, type->element->element->size))
    skc_set_array(to, from.data, from.len);
  else
    skc_copy_array(run->scratch, to, from, type);
}

/* For the later arrays of a record that has many. */
SKC_NOT_INLINE void skc_open_array_by_call(skc_run* run, void* port, const void* owner) {
  skc_open_array(run, port, owner);
}
SKC_NOT_INLINE void skc_copy_array_by_call(skc_region* region, void* to, skc_array from,
                                           const skc_type* type) {
  skc_copy_array(region, to, from, type);
}
SKC_NOT_INLINE void skc_hand_over_by_call(skc_run* run, void* to, skc_array from, bool has_ended,
                                          const void* received, const skc_type* type) {
  skc_hand_over(run, to, from, has_ended, received, type);
}

SKC_INLINE void skc_terminate_text(const void* text) {
  const skc_any_array* array = text;
  ((char*)array->data)[array->len] = 0;
}

SKC_INLINE void skc_keep_array(void* variable, const skc_type* type) {
  const skc_any_array* array = variable;
  if (SKC_RARELY(array->data && !SKC_OWNS_BLOCK(array, array)))
    skc_keep(variable, type);
}

#endif

#endif
