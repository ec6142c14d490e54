/* T[]: the type SKC_ARRAY(T) and the operations that grow one. */
#ifndef SKC_ARRAY_H
#define SKC_ARRAY_H

#include "types.h"

#define SKC_ARRAY_MEMBERS(...)                                                                               \
  __typeof__(__VA_ARGS__)* data;                                                                             \
  size_t len;                                                                                                \
  uintptr_t skc_seal;

/* C has no generic types, so skc declares a struct for each element type before its first use and lists it in
 * SKC_ARRAY_TYPES, as `T*: (struct skc_array_1*)0,`. An element type that holds arrays itself is also listed
 * in SKC_NESTED_TYPES, as `T*: &skc_nested_0,`. */
#define SKC_ARRAY_TYPES
#define SKC_NESTED_TYPES
#define SKC_ARRAY(...)                                                                                       \
  __typeof__(*_Generic((__typeof__(__VA_ARGS__)*)0,                                                          \
                 SKC_ARRAY_TYPES default: (struct {SKC_ARRAY_MEMBERS(__VA_ARGS__)}*)0))
#define SKC_NESTED_TYPE(a) _Generic((a).data, SKC_NESTED_TYPES default: (const skc_type*)0)

#ifdef __cplusplus
extern "C" {
#endif

/* Each takes the address of an array. `nested` describes elements that hold arrays, and is otherwise null. */
void skc_array_append(void* array, const void* elements, size_t count, size_t size, const skc_type* nested);
void skc_array_copy(void* array, const void* elements, size_t count, size_t size, const skc_type* nested);
void skc_array_resize(void* array, size_t count, size_t size);
/* Before and after a push: makes room for the element, and gives its arrays copies of their elements. */
void skc_array_make_room(void* array, size_t size);
void skc_array_own_last(void* array, size_t size, const skc_type* nested);
/* The text lasts until the next call in this thread. */
__attribute__((format(printf, 1, 2))) const skc_array* skc_format(const char* format, ...);

#ifdef __cplusplus
}
#endif

#if defined(__SANITIZE_ADDRESS__)
#define SKC_GUARDS_ARRAYS 1
#elif defined(__has_feature)
#if __has_feature(address_sanitizer)
#define SKC_GUARDS_ARRAYS 1
#endif
#endif
#ifndef SKC_GUARDS_ARRAYS
#define SKC_GUARDS_ARRAYS 0
#endif

/* The address that stands for the array at `p`. Around a body it is redefined to give a port's proxy: the
 * port's own address then never escapes, so it stays in registers and loops over its elements can be
 * vectorised. */
#define SKC_OWNER(p) ((void*)(p))

/* An array grows in place only while it owns its block: while its tag, `skc_seal`, ties its data to its own
 * address. A copy or a part of another array gets memory of its own first. The capacity in bytes stands just
 * before the data. The tag is a sum: from an exclusive or, gcc would conclude that an array may point at
 * itself, and warn. The address is scrambled, or a copy whose data has moved on as far as it lies from the
 * original would have the tag. */
#define SKC_MARK_OF(owner) ((uintptr_t)(owner) * (uintptr_t)0x9e3779b97f4a7c15)
#define SKC_OWNS_BLOCK(p, owner) ((p)->skc_seal == ((uintptr_t)(p)->data + SKC_MARK_OF(owner)))
#define SKC_HAS_ROOM(p, count)                                                                               \
  __builtin_expect(!SKC_GUARDS_ARRAYS && SKC_OWNS_BLOCK(p, SKC_OWNER(p)) &&                                  \
                       ((p)->len + (count)) * sizeof *(p)->data < ((const size_t*)(void*)(p)->data)[-1],     \
                   1)
#define SKC_GROW(p, function, ...)                                                                           \
  __extension__({                                                                                            \
    __typeof__(p) skc_owner = SKC_OWNER(p);                                                                  \
    *skc_owner = *(p);                                                                                       \
    function(skc_owner, __VA_ARGS__);                                                                        \
    (p)->data = skc_owner->data;                                                                             \
    (p)->len = skc_owner->len;                                                                               \
    (void)((p)->skc_seal = skc_owner->skc_seal);                                                             \
  })

#ifndef SKC_CHECKING

static inline __attribute__((always_inline, unused)) bool skc_is_flat(const skc_type* nested) {
  return !nested;
}

/* Text stays terminated as it grows, so that it can be handed to libc. No call gets the value's address: with
 * an escaping variable for each push, gcc's time would grow with the square of their number. */
#define skc_push(a, ...)                                                                                     \
  __extension__({                                                                                            \
    __typeof__(*(a).data) skc_value = __VA_ARGS__;                                                           \
    __auto_type skc_to = &(a);                                                                               \
    if (!SKC_HAS_ROOM(skc_to, 1))                                                                            \
      SKC_GROW(skc_to, skc_array_make_room, sizeof skc_value);                                               \
    __auto_type skc_slot = skc_to->data + skc_to->len++;                                                     \
    __builtin_memcpy((void*)skc_slot, &skc_value, sizeof skc_value);                                         \
    if (sizeof skc_value == 1)                                                                               \
      ((char*)skc_slot)[1] = 0;                                                                              \
    if (!skc_is_flat(SKC_NESTED_TYPE(*skc_to)))                                                              \
      SKC_GROW(skc_to, skc_array_own_last, sizeof skc_value, SKC_NESTED_TYPE(*skc_to));                      \
  })

#define skc_append(a, ...) SKC_APPEND(a, skc_span_of(__VA_ARGS__))
#define SKC_APPEND(a, span)                                                                                  \
  __extension__({                                                                                            \
    const skc_array skc_from = span;                                                                         \
    __auto_type skc_to = &(a);                                                                               \
    const size_t skc_size = sizeof *skc_to->data;                                                            \
    if (skc_from.len - 1 < UINT32_MAX && skc_is_flat(SKC_NESTED_TYPE(*skc_to)) &&                            \
        SKC_HAS_ROOM(skc_to, skc_from.len)) {                                                                \
      __builtin_memmove((void*)(skc_to->data + skc_to->len), skc_from.data, skc_from.len* skc_size);         \
      skc_to->len += skc_from.len;                                                                           \
      if (skc_size == 1)                                                                                     \
        ((char*)skc_to->data)[skc_to->len] = 0;                                                              \
    } else {                                                                                                 \
      SKC_GROW(skc_to, skc_array_append, skc_from.data, skc_from.len, skc_size, SKC_NESTED_TYPE(*skc_to));   \
    }                                                                                                        \
  })

#define skc_copy(to, ...)                                                                                    \
  __extension__({                                                                                            \
    __auto_type skc_from = (__VA_ARGS__);                                                                    \
    __auto_type skc_to = &(to);                                                                              \
    SKC_GROW(skc_to, skc_array_copy, skc_from.data, skc_from.len, sizeof *skc_to->data,                      \
             SKC_NESTED_TYPE(*skc_to));                                                                      \
  })

#define skc_resize(a, count)                                                                                 \
  __extension__({                                                                                            \
    const size_t skc_count = (count);                                                                        \
    __auto_type skc_to = &(a);                                                                               \
    SKC_GROW(skc_to, skc_array_resize, skc_count, sizeof *skc_to->data);                                     \
  })

#define skc_printf(a, ...) SKC_APPEND(a, *skc_format(__VA_ARGS__))

static inline __attribute__((always_inline, unused)) skc_array skc_span_of(const void* elements,
                                                                           size_t count) {
  const skc_array span = {(void*)elements, count, 0};
  return span;
}

#endif

#endif
