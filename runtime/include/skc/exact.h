/* Keeps the C compiler to the arithmetic that is written, where its flags do not. It comes first in a file,
 * after the SKC_ macros that say what the program uses. */
#ifndef SKC_EXACT_H
#define SKC_EXACT_H

#if !defined(__clang__) && defined(__OPTIMIZE__) && (__GNUC__ == 12 || __GNUC__ == 13)

/* Lanes guard their own arithmetic, so they take back what is turned off here. They also keep the order
 * of their statements, in which the vectors in flight take turns. */
#define SKC_LANE_OPTIMIZE __optimize__("tree-loop-vectorize", "tree-slp-vectorize", "no-tree-ter")

/* Where neighbouring statements make one vector, these versions may drop the rounding of (double)(float)x. */
#ifdef SKC_MIXES_PRECISIONS
#pragma GCC optimize("no-tree-slp-vectorize")
#endif

/* gcc 12 vectorises a * b - c beside a * b + c as one fused instruction, whatever -ffp-contract says. Without
 * that instruction it can go on vectorising; only a program that needs it loses the vectors instead. */
#if __GNUC__ == 12 && defined(SKC_USES_REALS) &&                                                             \
    (!defined(__x86_64__) || defined(__FMA__) || defined(__FMA4__) || defined(__AVX512F__))
#if defined(SKC_CHOOSES_INSTRUCTIONS) || !defined(__x86_64__)
#pragma GCC optimize("no-tree-loop-vectorize", "no-tree-slp-vectorize")
#else
#if defined(__AVX512VL__)
#define SKC_LANE_TARGET __target__("fma,avx512vl")
#elif defined(__FMA__)
#define SKC_LANE_TARGET __target__("fma")
#endif
#pragma push_macro("__FMA__")
#pragma push_macro("__FMA4__")
#pragma push_macro("__XOP__")
#pragma push_macro("__AVX512VL__")
#ifdef __AVX512F__
#pragma GCC target("no-avx512vl,prefer-vector-width=256")
#endif
#pragma GCC target("no-fma,no-fma4")
#pragma pop_macro("__FMA__")
#pragma pop_macro("__FMA4__")
#pragma pop_macro("__XOP__")
#pragma pop_macro("__AVX512VL__")
#endif
#endif

#endif

/* Up to three arguments, whose values the compiler may not know. */
#define SKC_UNKNOWN(...) SKC_FOURTH(__VA_ARGS__, SKC_UNKNOWN_3, SKC_UNKNOWN_2, SKC_UNKNOWN_1, )(__VA_ARGS__)
#define SKC_FOURTH(a, b, c, d, ...) d
#define SKC_UNKNOWN_1(a) ((volatile __typeof__((void)0, (a))){a})
#define SKC_UNKNOWN_2(a, b) SKC_UNKNOWN_1(a), SKC_UNKNOWN_1(b)
#define SKC_UNKNOWN_3(a, b, c) SKC_UNKNOWN_1(a), SKC_UNKNOWN_2(b, c)

#endif
