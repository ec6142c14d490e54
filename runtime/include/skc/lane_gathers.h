/* Part of lanes.h. SKC_GATHER_A_BY_B reads A bits for each lane in `mask`, at a number of `unit`s from `base`
 * that has B bits. */
#ifndef SKC_LANE_GATHERS_H
#define SKC_LANE_GATHERS_H

#include "lane_types.h"

#if SKC_VECTOR_BYTES == 64

/* Neighbouring items often read neighbouring elements. If all that are wanted lie among the 32 from the
 * eighth before the first lane's, they are picked out of those, which is several times as quick as a gather.
 * The 32 must lie in one page: then they can be read if one of them can.
 *
 * It is one piece of assembly, since so many branches would slow the C compiler. `size` and `step` are the
 * letters of the instructions for the elements and for the offsets. */
#define SKC_GATHER(elements, size, indices, step, pick_more, base, offsets, unit, mask)                      \
  __extension__({                                                                                            \
    const char* const skc_base = (base);                                                                     \
    const indices skc_offsets = (offsets);                                                                   \
    const __UINT16_TYPE__ skc_wanted = SKC_BITS_OF_TRUTH(mask);                                              \
    elements skc_low;                                                                                        \
    elements skc_high;                                                                                       \
    enum { skc_size = sizeof skc_low[0], skc_steps = skc_size / (unit) };                                    \
    const indices skc_near = skc_offsets + 8 * skc_steps - skc_offsets[0];                                   \
    const skc_u64 skc_start = (skc_u64)skc_base + (skc_u64)skc_offsets[0] * (unit) - 8 * skc_size;           \
    __UINT16_TYPE__ skc_some;                                                                                \
    __asm__ __volatile__(                                                                                    \
        "vptestm" step " %[skc_outside], %[skc_near], %[skc_some]%{%[skc_wanted]%}\n"                        \
        "kortestw %[skc_some], %[skc_some]\n"                                                                \
        "jnz 1f\n"                                                                                           \
        "kortestw %[skc_wanted], %[skc_wanted]\n"                                                            \
        "jz 1f\n"                                                                                            \
        "test %[skc_room], %[skc_to_page_end]\n"                                                             \
        "jz 1f\n"                                                                                            \
        "vmovups (%[skc_start]), %[skc_low]\n"                                                               \
        "vpermt2" size " %c[skc_vector](%[skc_start]), %[skc_place], %[skc_low]\n" pick_more(                \
            size) "jmp 2f\n"                                                                                 \
                  "1: kmovw %[skc_wanted], %[skc_some]\n"                                                    \
                  "vpxord %[skc_low], %[skc_low], %[skc_low]\n"                                              \
                  "vpgather" step size                                                                       \
                  " (%[skc_base],%[skc_offsets],%c[skc_unit]), %[skc_low]%{%[skc_some]%}\n"                  \
                  "2:"                                                                                       \
        : [skc_low] "=&v"(skc_low), [skc_high] "=&v"(skc_high), [skc_some] "=&Yk"(skc_some)                  \
        : [skc_base] "r"(skc_base), [skc_offsets] "v"(skc_offsets), [skc_unit] "i"(unit),                    \
          [skc_wanted] "Yk"(skc_wanted), [skc_start] "r"(skc_start), [skc_to_page_end] "r"(~skc_start),      \
          [skc_room] "i"(4096 - 32 * skc_size), [skc_near] "v"(skc_near),                                    \
          [skc_outside] "vm"((indices){0} + ~(31 * skc_steps)),                                              \
          [skc_place] "v"(__builtin_convertvector(skc_near >> __builtin_ctz(skc_steps), elements)),          \
          [skc_vector] "i"(sizeof(elements)), [skc_to_top] "i"(8 * skc_size - 5)                             \
        : "cc");                                                                                             \
    skc_low;                                                                                                 \
  })
/* Two vectors of sixteen lanes hold all 32, but of eight lanes only half. */
#define SKC_PICK_NO_MORE(size)
#define SKC_PICK_FROM_SECOND_HALF(size)                                                                      \
  "vpsll" size " %[skc_to_top], %[skc_place], %[skc_high]\n"                                                 \
  "vpmov" size "2m %[skc_high], %[skc_some]\n"                                                               \
  "vmovups 2*%c[skc_vector](%[skc_start]), %[skc_high]\n"                                                    \
  "vpermt2" size " 3*%c[skc_vector](%[skc_start]), %[skc_place], %[skc_high]\n"                              \
  "vpblendm" size " %[skc_high], %[skc_low], %[skc_low]%{%[skc_some]%}\n"
#define SKC_GATHER_32_BY_32(...) SKC_GATHER(skc_vi32, "d", skc_vi32, "d", SKC_PICK_NO_MORE, __VA_ARGS__)
#define SKC_GATHER_32_BY_64(...)                                                                             \
  SKC_GATHER(skc_vi32, "d", skc_vi64, "q", SKC_PICK_FROM_SECOND_HALF, __VA_ARGS__)
#define SKC_GATHER_64_BY_64(...)                                                                             \
  SKC_GATHER(skc_vi64, "q", skc_vi64, "q", SKC_PICK_FROM_SECOND_HALF, __VA_ARGS__)

#elif SKC_VECTOR_BYTES == 32
#ifdef __clang__
#define SKC_GATHER_BUILTIN(gcc, clang) __builtin_ia32_##clang
#else
#define SKC_GATHER_BUILTIN(gcc, clang) __builtin_ia32_##gcc
#endif
#define SKC_GATHER_32_BY_32(base, offsets, unit, mask)                                                       \
  SKC_GATHER_BUILTIN(gathersiv8si, gatherd_d256)((skc_vi32){0}, (const void*)(base), offsets, mask, unit)
#define SKC_GATHER_32_BY_64(base, offsets, unit, mask)                                                       \
  SKC_GATHER_BUILTIN(gatherdiv4si256, gatherq_d256)((skc_vi32){0}, (const void*)(base), SKC_LONGS(offsets),  \
                                                    SKC_CONVERT(i32, mask), unit)
#define SKC_GATHER_64_BY_64(base, offsets, unit, mask)                                                       \
  SKC_GATHER_BUILTIN(gatherdiv4di, gatherq_q256)((skc_register_longs){0}, (const void*)(base),               \
                                                 SKC_LONGS(offsets), SKC_LONGS(mask), unit)
#else
#define SKC_GATHER_BY_LANE(type, base, offsets, unit, mask)                                                  \
  __extension__({                                                                                            \
    __auto_type skc_offsets = (offsets);                                                                     \
    const skc_vtruth skc_wanted = (mask);                                                                    \
    skc_v##type skc_gathered = {0};                                                                          \
    for (int skc_i = 0; skc_i < skc_width; skc_i++) {                                                        \
      skc_##type skc_one = 0;                                                                                \
      if (skc_wanted[skc_i])                                                                                 \
        __builtin_memcpy(&skc_one, (base) + (skc_i64)skc_offsets[skc_i] * (unit), sizeof skc_one);           \
      skc_gathered[skc_i] = skc_one;                                                                         \
    }                                                                                                        \
    skc_gathered;                                                                                            \
  })
#define SKC_GATHER_32_BY_32(...) SKC_GATHER_BY_LANE(i32, __VA_ARGS__)
#define SKC_GATHER_32_BY_64(...) SKC_GATHER_BY_LANE(i32, __VA_ARGS__)
#define SKC_GATHER_64_BY_64(...) SKC_GATHER_BY_LANE(i64, __VA_ARGS__)
#endif

#endif
