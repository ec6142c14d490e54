/* _Generic takes an enum for its integer type. Only the integer type also matches an unrelated enum. */
enum skc_unsigned_probe { skc_unsigned_probe_value };
enum skc_signed_probe { skc_signed_probe_value = -1 };
#define SKC_ARRAY_KEY(...)                                                                                   \
  void (*)(__typeof__(__VA_ARGS__)*,                                                                         \
           char(*)[1 + __builtin_types_compatible_p(__typeof__(__VA_ARGS__), enum skc_unsigned_probe) +      \
                   __builtin_types_compatible_p(__typeof__(__VA_ARGS__), enum skc_signed_probe)])
