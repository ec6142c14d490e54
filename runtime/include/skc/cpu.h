/* The check that this CPU has the instructions that a program was compiled for. */
#ifndef SKC_CPU_H
#define SKC_CPU_H

/* The x86 extensions that compilers use unasked: the name in the compiler's macro, then CPUID's leaf,
 * subleaf, register and bit, and the registers that the system must save, as XCR0 lists them. */
#define SKC_CPU_FEATURES(X)                                                                                  \
  X(SSE3, 1, 0, ecx, 0, 0)                                                                                   \
  X(SSSE3, 1, 0, ecx, 9, 0)                                                                                  \
  X(SSE4_1, 1, 0, ecx, 19, 0)                                                                                \
  X(SSE4_2, 1, 0, ecx, 20, 0)                                                                                \
  X(SSE4A, 0x80000001, 0, ecx, 6, 0)                                                                         \
  X(POPCNT, 1, 0, ecx, 23, 0)                                                                                \
  X(LZCNT, 0x80000001, 0, ecx, 5, 0)                                                                         \
  X(MOVBE, 1, 0, ecx, 22, 0)                                                                                 \
  X(BMI, 7, 0, ebx, 3, 0)                                                                                    \
  X(BMI2, 7, 0, ebx, 8, 0)                                                                                   \
  X(TBM, 0x80000001, 0, ecx, 21, 0)                                                                          \
  X(GFNI, 7, 0, ecx, 8, 0)                                                                                   \
  X(AVX, 1, 0, ecx, 28, 0x06)                                                                                \
  X(AVX2, 7, 0, ebx, 5, 0x06)                                                                                \
  X(FMA, 1, 0, ecx, 12, 0x06)                                                                                \
  X(FMA4, 0x80000001, 0, ecx, 16, 0x06)                                                                      \
  X(XOP, 0x80000001, 0, ecx, 11, 0x06)                                                                       \
  X(F16C, 1, 0, ecx, 29, 0x06)                                                                               \
  X(AVXVNNI, 7, 1, eax, 4, 0x06)                                                                             \
  X(AVX512F, 7, 0, ebx, 16, 0xe6)                                                                            \
  X(AVX512CD, 7, 0, ebx, 28, 0xe6)                                                                           \
  X(AVX512DQ, 7, 0, ebx, 17, 0xe6)                                                                           \
  X(AVX512BW, 7, 0, ebx, 30, 0xe6)                                                                           \
  X(AVX512VL, 7, 0, ebx, 31, 0xe6)                                                                           \
  X(AVX512IFMA, 7, 0, ebx, 21, 0xe6)                                                                         \
  X(AVX512VBMI, 7, 0, ecx, 1, 0xe6)                                                                          \
  X(AVX512VBMI2, 7, 0, ecx, 6, 0xe6)                                                                         \
  X(AVX512VNNI, 7, 0, ecx, 11, 0xe6)                                                                         \
  X(AVX512BITALG, 7, 0, ecx, 12, 0xe6)                                                                       \
  X(AVX512VPOPCNTDQ, 7, 0, ecx, 14, 0xe6)                                                                    \
  X(AVX512BF16, 7, 1, eax, 5, 0xe6)                                                                          \
  X(AVX512FP16, 7, 0, edx, 23, 0xe6)

/* A word for each of them: 1 if this file is compiled to use it, and otherwise the name of its macro. */
#define SKC_SPELL(word) #word
#define SKC_SPELL_VALUE(macro) SKC_SPELL(macro)
#define SKC_SPELL_FEATURE(name, ...) SKC_SPELL_VALUE(__##name##__) " "
#define SKC_CPU_NEEDS SKC_CPU_FEATURES(SKC_SPELL_FEATURE)

#ifdef __cplusplus
extern "C" {
#endif

/* Ends the process with a message unless this CPU meets `needs`, which is SKC_CPU_NEEDS. */
void skc_require_cpu(const char* program, const char* needs);

#ifdef __cplusplus
}
#endif

#endif
