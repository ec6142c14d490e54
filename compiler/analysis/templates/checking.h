/* What a body may call, in a form that checks types and leaves one plain call in the syntax tree. */
void skc_emit(void);
__attribute__((noreturn)) void skc_drop(void);
void skc_bind(int, ...);
void skc_array_push(void* array, const void* element, size_t size);
__attribute__((format(printf, 2, 3))) void skc_array_printf(void* array, const char* format, ...);

#define SKC_ADDRESS_OF(a) ((void)sizeof((a).skc_seal), &(a))
#define SKC_FITS(to, from)                                                                                   \
  (sizeof(to) == 1 || __builtin_types_compatible_p(__typeof__(from), void) ||                                \
   __builtin_types_compatible_p(__typeof__(from), __typeof__(to)) ||                                         \
   (sizeof(from) == sizeof(to) && __builtin_classify_type(*(__typeof__(to)*)0) == 1 &&                       \
    _Generic(&(from), float*: 0, const float*: 0, double*: 0, const double*: 0, default: 1)))

#define skc_push(a, ...)                                                                                     \
  ({                                                                                                         \
    __typeof__(*(a).data) skc_value = __VA_ARGS__;                                                           \
    skc_array_push(SKC_ADDRESS_OF(a), &skc_value, sizeof skc_value);                                         \
  })
#define skc_append(a, elements, count)                                                                       \
  ({                                                                                                         \
    _Static_assert(SKC_FITS(*(a).data, *(elements)),                                                         \
                   "skc_append needs a pointer to the array's own element type");                            \
    skc_array_append(SKC_ADDRESS_OF(a), (elements), (count), sizeof *(a).data, 0);                           \
  })
#define skc_copy(to, ...)                                                                                    \
  ({                                                                                                         \
    __auto_type skc_source = (__VA_ARGS__);                                                                  \
    _Static_assert(sizeof *(to).data == sizeof *skc_source.data && SKC_FITS(*(to).data, *skc_source.data),   \
                   "skc_copy needs two arrays of one element type");                                         \
    skc_array_copy(SKC_ADDRESS_OF(to), skc_source.data, skc_source.len, sizeof *(to).data, 0);               \
  })
#define skc_resize(a, count) skc_array_resize(SKC_ADDRESS_OF(a), (count), sizeof *(a).data)
#define skc_printf(a, ...)                                                                                   \
  ({                                                                                                         \
    _Static_assert(sizeof *(a).data == 1, "skc_printf appends to a char[] only");                            \
    skc_array_printf(SKC_ADDRESS_OF(a), __VA_ARGS__);                                                        \
  })
