/* What a body may call, in a form that checks types and leaves one plain call in the syntax tree. */
void skc_emit(void);
__attribute__((noreturn)) void skc_drop(void);
void skc_close(void);
__attribute__((noreturn)) void skc_stop(void);
extern const skc_window_bounds skc_window;
void skc_bind(int, ...);
void skc_check_push(void* array, const void* element);
void skc_check_append(void* array, size_t size, const void* elements, size_t count);
void skc_check_copy(void* array, size_t size, const void* elements, size_t count);
void skc_check_resize(void* array, size_t size, size_t count);
__attribute__((format(printf, 2, 3))) void skc_check_printf(void* array, const char* format, ...);

#define SKC_ADDRESS_OF(a) ((void)sizeof((a).skc_seal), &(a))

#define skc_push(a, ...)                                                                                     \
  ({                                                                                                         \
    __typeof__(*(a).data) skc_value = __VA_ARGS__;                                                           \
    skc_check_push(SKC_ADDRESS_OF(a), &skc_value);                                                           \
  })
#define skc_append(a, ...) skc_check_append(SKC_ADDRESS_OF(a), sizeof *(a).data, __VA_ARGS__)
#define skc_copy(to, ...)                                                                                    \
  ({                                                                                                         \
    __auto_type skc_source = (__VA_ARGS__);                                                                  \
    skc_check_copy(SKC_ADDRESS_OF(to), sizeof *(to).data, skc_source.data, skc_source.len);                  \
  })
#define skc_resize(a, count) skc_check_resize(SKC_ADDRESS_OF(a), sizeof *(a).data, (count))
#define skc_printf(a, ...)                                                                                   \
  ({                                                                                                         \
    _Static_assert(sizeof *(a).data == 1, "skc_printf appends to a char[] only");                            \
    skc_check_printf(SKC_ADDRESS_OF(a), __VA_ARGS__);                                                        \
  })
