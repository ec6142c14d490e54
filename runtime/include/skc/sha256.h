/* SHA-256 by the CPU's own instructions, for the standard library. It uses builtins, since <immintrin.h>
   takes longer to compile than most programs. */
#ifndef SKC_SHA256_H
#define SKC_SHA256_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) &&                                                                                   \
    (__GNUC__ >= 12 || (defined(__clang__) && (__clang_major__ >= 19 || defined(__SHA__))))

static inline bool skc_has_sha256_instructions(void) {
#ifdef __SHA__
  return true;
#else
  return __builtin_cpu_supports("sha");
#endif
}

typedef int skc_sha256_words __attribute__((vector_size(16)));
typedef char skc_sha256_bytes __attribute__((vector_size(16)));

/* Adds `len` bytes, which are whole blocks, to the `hash`. */
__attribute__((target("sha,sse4.1"))) static inline void
skc_sha256_blocks(uint32_t hash[8], const unsigned char* bytes, size_t len) {
  static const uint32_t constants[64] = {
      0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
      0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
      0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
      0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
      0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
      0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
      0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
      0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2};
  const skc_sha256_words start[2] = {{(int)hash[5], (int)hash[4], (int)hash[1], (int)hash[0]},
                                     {(int)hash[7], (int)hash[6], (int)hash[3], (int)hash[2]}};
  skc_sha256_words abef = start[0];
  skc_sha256_words cdgh = start[1];
  for (size_t at = 0; at < len; at += 64) {
    const skc_sha256_words abef_before = abef;
    const skc_sha256_words cdgh_before = cdgh;
    skc_sha256_words w[16];
#pragma GCC unroll 16
    for (size_t i = 0; i < 16; i++) {
      if (i < 4) {
        skc_sha256_bytes next;
        memcpy(&next, bytes + at + 16 * i, sizeof next);
        w[i] = (skc_sha256_words)__builtin_shufflevector(next, next, 3, 2, 1, 0, 7, 6, 5, 4, 11, 10, 9, 8, 15,
                                                         14, 13, 12);
      } else {
        w[i] = __builtin_ia32_sha256msg2(__builtin_ia32_sha256msg1(w[i - 4], w[i - 3]) +
                                             __builtin_shufflevector(w[i - 2], w[i - 1], 1, 2, 3, 4),
                                         w[i - 1]);
      }
      skc_sha256_words sum;
      memcpy(&sum, constants + 4 * i, sizeof sum);
      sum += w[i];
      cdgh = __builtin_ia32_sha256rnds2(cdgh, abef, sum);
      abef = __builtin_ia32_sha256rnds2(abef, cdgh, __builtin_shufflevector(sum, sum, 2, 3, 0, 0));
    }
    abef += abef_before;
    cdgh += cdgh_before;
  }
  const int end[8] = {abef[3], abef[2], cdgh[3], cdgh[2], abef[1], abef[0], cdgh[1], cdgh[0]};
  memcpy(hash, end, sizeof end);
}

#define SKC_MAY_HAVE_SHA256_INSTRUCTIONS
#endif

#endif
