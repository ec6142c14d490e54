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
__attribute__((format(printf, 2, 3))) void skc_array_printf(void* array, const char* format, ...);

#ifdef __cplusplus
}
#endif

/* An array grows in place only while its seal ties its data to its own address: a copy or a part of another
 * array gets memory of its own first. The capacity in bytes stands just before the data. */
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

#define SKC_IS_SEALED(p) ((p)->skc_seal == ((uintptr_t)(p)->data ^ (uintptr_t)(p)))
#define SKC_HAS_ROOM(p, count)                                                                               \
  __builtin_expect(!SKC_GUARDS_ARRAYS && !SKC_NESTED_TYPE(*(p)) && SKC_IS_SEALED(p) &&                       \
                       ((p)->len + (count)) * sizeof *(p)->data < ((const size_t*)(void*)(p)->data)[-1],     \
                   1)
/* Text stays terminated as it grows, so that it can be handed to libc. */
#define SKC_TERMINATE(p) (sizeof *(p)->data == 1 ? (void)(((char*)(p)->data)[(p)->len] = 0) : (void)0)

#ifndef SKC_CHECKING

#define skc_push(a, ...)                                                                                     \
  __extension__({                                                                                            \
    __auto_type skc_to = &(a);                                                                               \
    __typeof__(*skc_to->data) skc_value = __VA_ARGS__;                                                       \
    if (SKC_HAS_ROOM(skc_to, 1)) {                                                                           \
      __auto_type skc_slot = skc_to->data + skc_to->len++;                                                   \
      __builtin_memcpy((void*)skc_slot, &skc_value, sizeof skc_value);                                       \
      if (sizeof skc_value == 1)                                                                             \
        ((char*)skc_slot)[1] = 0;                                                                            \
    } else {                                                                                                 \
      __typeof__(skc_value) skc_spilt[1];                                                                    \
      __builtin_memcpy((void*)skc_spilt, &skc_value, sizeof skc_value);                                      \
      skc_array_append(skc_to, skc_spilt, 1, sizeof skc_value, SKC_NESTED_TYPE(*skc_to));                    \
    }                                                                                                        \
  })

#define skc_append(a, elements, count)                                                                       \
  __extension__({                                                                                            \
    __auto_type skc_to = &(a);                                                                               \
    const void* skc_from = (elements);                                                                       \
    size_t skc_count = (count);                                                                              \
    if (skc_count - 1 < UINT32_MAX && SKC_HAS_ROOM(skc_to, skc_count)) {                                     \
      __builtin_memmove((void*)(skc_to->data + skc_to->len), skc_from, skc_count * sizeof *skc_to->data);    \
      skc_to->len += skc_count;                                                                              \
      SKC_TERMINATE(skc_to);                                                                                 \
    } else {                                                                                                 \
      skc_array_append(skc_to, skc_from, skc_count, sizeof *skc_to->data, SKC_NESTED_TYPE(*skc_to));         \
    }                                                                                                        \
  })

#define skc_copy(to, ...)                                                                                    \
  __extension__({                                                                                            \
    __auto_type skc_source = (__VA_ARGS__);                                                                  \
    skc_array_copy(&(to), skc_source.data, skc_source.len, sizeof *(to).data, SKC_NESTED_TYPE(to));          \
  })

#define skc_resize(a, count) skc_array_resize(&(a), (count), sizeof *(a).data)
#define skc_printf(a, ...) skc_array_printf(&(a), __VA_ARGS__)

#endif

#endif
