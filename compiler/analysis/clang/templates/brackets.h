/* The type of an lvalue without its qualifiers. An array stays an array. */
#define SKC_TYPE_OF(x)                                                                                       \
  __typeof__(__builtin_choose_expr(__builtin_types_compatible_p(__typeof__(x), __typeof__((void)0, x)),      \
                                   ((void)0, x), x))
#define SKC_ELEMENT_OR_SELF(T) __typeof__(*_Generic((T*)0, SKC_ELEMENT_TYPES default: (T*)0))
