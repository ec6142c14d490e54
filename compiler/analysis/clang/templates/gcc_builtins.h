/* Stand-ins for what gcc has and Clang lacks. Only the check sees them. */
#define _Float32 float
#define _Float64 double
#define _Float128 __float128
#define _Float32x double
#define _Float64x long double
#define __float80 long double
/* Clang's attribute takes no deallocator. */
#define __malloc__(...) __malloc__
#define __builtin_huge_valf32 __builtin_huge_valf
#define __builtin_huge_valf64 __builtin_huge_val
#define __builtin_huge_valf32x __builtin_huge_val
#define __builtin_huge_valf64x __builtin_huge_vall
#define __builtin_va_arg_pack() 0
#define __builtin_va_arg_pack_len() 0
#define __builtin_assoc_barrier(x) (x)
#define __builtin_speculation_safe_value(x, ...) (x)
#define __builtin_clear_padding(p) ((void)__builtin_memset((p), 0, sizeof *(p)))
#define __builtin_add_overflow_p(a, b, c) __builtin_add_overflow((a), (b), &(__typeof__(c)){(c)})
#define __builtin_sub_overflow_p(a, b, c) __builtin_sub_overflow((a), (b), &(__typeof__(c)){(c)})
#define __builtin_mul_overflow_p(a, b, c) __builtin_mul_overflow((a), (b), &(__typeof__(c)){(c)})
#define __builtin_shuffle(a, ...) ((a) + (__typeof__(a))((void)0, __VA_ARGS__))
#define __builtin_iround(x) ((int)__builtin_round(x))
#define __builtin_iceil(x) ((int)__builtin_ceil(x))
#define __builtin_ifloor(x) ((int)__builtin_floor(x))
#define __builtin_irint(x) ((int)__builtin_rint(x))
#define __builtin_lceil(x) ((long)__builtin_ceil(x))
#define __builtin_lfloor(x) ((long)__builtin_floor(x))
#define __builtin_llceil(x) ((long long)__builtin_ceil(x))
#define __builtin_llfloor(x) ((long long)__builtin_floor(x))
#define __builtin_cexpi(x) __builtin_cexp(__builtin_complex(0.0, (double)(x)))
#define __builtin_huge_valq() ((__float128)__builtin_huge_val())
#define __builtin_infq() ((__float128)__builtin_inf())
#define __builtin_nanq(x) ((__float128)__builtin_nan(x))
#define __builtin_fabsq(x) ((__float128)__builtin_fabsl(x))
#define __builtin_copysignq(x, y) ((__float128)__builtin_copysignl((x), (y)))
