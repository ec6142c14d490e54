/* The check that this CPU has the instructions that a program was compiled for. */
#ifndef SKC_CPU_H
#define SKC_CPU_H

/* The x86 extensions that -march can turn on: the name in the compiler's macro, then CPUID's leaf, subleaf,
 * register and bit, and the registers that the system must save, as XCR0 lists them. Left out are hints, and
 * system features such as SGX, which firmware and hypervisors hide on the very CPU that -march names. */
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
  X(AVX512FP16, 7, 0, edx, 23, 0xe6)                                                                         \
  X(AES, 1, 0, ecx, 25, 0)                                                                                   \
  X(PCLMUL, 1, 0, ecx, 1, 0)                                                                                 \
  X(SHA, 7, 0, ebx, 29, 0)                                                                                   \
  X(CRC32, 1, 0, ecx, 20, 0)                                                                                 \
  X(LAHF_SAHF, 0x80000001, 0, ecx, 0, 0)                                                                     \
  X(ABM, 0x80000001, 0, ecx, 5, 0)                                                                           \
  X(ADX, 7, 0, ebx, 19, 0)                                                                                   \
  X(RDRND, 1, 0, ecx, 30, 0)                                                                                 \
  X(RDSEED, 7, 0, ebx, 18, 0)                                                                                \
  X(RDPID, 7, 0, ecx, 22, 0)                                                                                 \
  X(FSGSBASE, 7, 0, ebx, 0, 0)                                                                               \
  X(XSAVE, 1, 0, ecx, 26, 0)                                                                                 \
  X(XSAVEOPT, 13, 1, eax, 0, 0)                                                                              \
  X(XSAVEC, 13, 1, eax, 1, 0)                                                                                \
  X(CLFLUSHOPT, 7, 0, ebx, 23, 0)                                                                            \
  X(CLWB, 7, 0, ebx, 24, 0)                                                                                  \
  X(CLZERO, 0x80000008, 0, ebx, 0, 0)                                                                        \
  X(MOVDIRI, 7, 0, ecx, 27, 0)                                                                               \
  X(MOVDIR64B, 7, 0, ecx, 28, 0)                                                                             \
  X(SERIALIZE, 7, 0, edx, 14, 0)                                                                             \
  X(CMPCCXADD, 7, 1, eax, 7, 0)                                                                              \
  X(RAOINT, 7, 1, eax, 3, 0)                                                                                 \
  X(VAES, 7, 0, ecx, 9, 0x06)                                                                                \
  X(VPCLMULQDQ, 7, 0, ecx, 10, 0x06)                                                                         \
  X(SHA512, 7, 1, eax, 0, 0x06)                                                                              \
  X(SM3, 7, 1, eax, 1, 0x06)                                                                                 \
  X(SM4, 7, 1, eax, 2, 0x06)                                                                                 \
  X(AVXIFMA, 7, 1, eax, 23, 0x06)                                                                            \
  X(AVXVNNIINT8, 7, 1, edx, 4, 0x06)                                                                         \
  X(AVXVNNIINT16, 7, 1, edx, 10, 0x06)                                                                       \
  X(AVXNECONVERT, 7, 1, edx, 5, 0x06)                                                                        \
  X(AVX512ER, 7, 0, ebx, 27, 0xe6)                                                                           \
  X(AVX512PF, 7, 0, ebx, 26, 0xe6)                                                                           \
  X(AVX5124VNNIW, 7, 0, edx, 2, 0xe6)                                                                        \
  X(AVX5124FMAPS, 7, 0, edx, 3, 0xe6)                                                                        \
  X(AVX512VP2INTERSECT, 7, 0, edx, 8, 0xe6)                                                                  \
  X(AVX10_1, 7, 1, edx, 19, 0xe6)                                                                            \
  X(AMX_TILE, 7, 0, edx, 24, 0)                                                                              \
  X(AMX_INT8, 7, 0, edx, 25, 0)                                                                              \
  X(AMX_BF16, 7, 0, edx, 22, 0)                                                                              \
  X(AMX_FP16, 7, 1, eax, 21, 0)                                                                              \
  X(AMX_COMPLEX, 7, 1, edx, 8, 0)                                                                            \
  X(APX_F, 7, 1, edx, 21, 0x80000)                                                                           \
  X(CX16, 1, 0, ecx, 13, 0)

/* The one extension whose macro has another form. */
#if defined __x86_64__ && defined __GCC_HAVE_SYNC_COMPARE_AND_SWAP_16 && !defined __CX16__
#define __CX16__ 1 /* NOLINT(bugprone-reserved-identifier) */
#endif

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
