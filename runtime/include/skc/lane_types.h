/* Part of lanes.h: the size of a vector, and the types. */
#ifndef SKC_LANE_TYPES_H
#define SKC_LANE_TYPES_H

#if defined(__AVX512DQ__) && defined(__AVX512VL__)
#define SKC_VECTOR_BYTES 64
#elif defined(__AVX2__)
#define SKC_VECTOR_BYTES 32
#else
#define SKC_VECTOR_BYTES 16
#endif

#define SKC_LANE_HELPER static __inline__ __attribute__((__always_inline__, __unused__))

typedef int skc_truth;
typedef __INT32_TYPE__ skc_i32;
typedef __UINT32_TYPE__ skc_u32;
typedef __INT64_TYPE__ skc_i64;
typedef __UINT64_TYPE__ skc_u64;
typedef float skc_f32;
typedef double skc_f64;

/* One register. */
typedef skc_i32 skc_register_i32 __attribute__((__vector_size__(SKC_VECTOR_BYTES)));
typedef skc_u64 skc_register_u64 __attribute__((__vector_size__(SKC_VECTOR_BYTES)));
typedef skc_f32 skc_register_f32 __attribute__((__vector_size__(SKC_VECTOR_BYTES)));
typedef skc_f64 skc_register_f64 __attribute__((__vector_size__(SKC_VECTOR_BYTES)));

/* The type that gcc's builtins want for 64-bit lanes. */
typedef long long skc_register_longs __attribute__((__vector_size__(SKC_VECTOR_BYTES)));
#define SKC_LONGS(x) ((skc_register_longs)(x))

/* A function's types, with as many lanes as a register has room for at `bytes` each. */
#define SKC_VECTOR_OF(lane, name)                                                                            \
  typedef lane name __attribute__((__vector_size__(skc_width * sizeof(lane)), __unused__));
#define SKC_LANE_TYPES(bytes, vectors)                                                                       \
  enum {                                                                                                     \
    skc_width = SKC_VECTOR_BYTES / (bytes),                                                                  \
    skc_vectors = (vectors),                                                                                 \
    skc_group = skc_width * skc_vectors                                                                      \
  };                                                                                                         \
  SKC_TRUTH_TYPE(bytes)                                                                                      \
  SKC_VECTOR_OF(skc_i32, skc_vi32)                                                                           \
  SKC_VECTOR_OF(skc_u32, skc_vu32)                                                                           \
  SKC_VECTOR_OF(skc_i64, skc_vi64)                                                                           \
  SKC_VECTOR_OF(skc_u64, skc_vu64)                                                                           \
  SKC_VECTOR_OF(skc_f32, skc_vf32)                                                                           \
  SKC_VECTOR_OF(skc_f64, skc_vf64)

#endif
