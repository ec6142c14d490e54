/* Writes the inputs of state.py: `data KIND COUNT [KEYS]`. The same arguments give the same bytes. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static uint64_t scramble(uint64_t x) {
  x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
  x = (x ^ x >> 27) * 0x94d049bb133111eb;
  return x ^ x >> 31;
}

static uint64_t below(uint64_t limit) {
  static uint64_t calls;
  return scramble(++calls * 0x9e3779b97f4a7c15) % limit;
}

static void put_letters(uint64_t seed, uint64_t count) {
  for (uint64_t i = 0; i < count; i++)
    putchar_unlocked('a' + (int)(scramble(seed * 64 + i + 1) % 26));
}

/* Keys have 8 to 16 letters. Decimals are quarters, so that their sum is the same in any order. */
static void put_table(uint64_t rows, uint64_t keys, int has_decimals, int is_skewed) {
  puts("name,value");
  while (rows-- > 0) {
    const uint64_t key = is_skewed && below(2) ? 0 : below(keys);
    const int value = (int)below(2000) - 1000;
    put_letters(key, 8 + key % 9);
    printf(",%d%s\n", value, has_decimals ? (const char*[]){".0", ".25", ".5", ".75"}[below(4)] : "");
  }
}

/* Pieces of 1,000 bases from a random genome, which they cover ten times. */
static void put_fasta(uint64_t bases) {
  for (uint64_t piece = 0; piece < bases / 1000; piece++) {
    printf(">piece%lu", piece);
    for (uint64_t i = 0, start = below(bases / 10); i < 1000; i++) {
      if (i % 80 == 0)
        putchar_unlocked('\n');
      putchar_unlocked("ACGT"[scramble(start + i) & 3]);
    }
    putchar_unlocked('\n');
  }
}

int main(int argc, char** argv) {
  if (argc < 3)
    return 2;
  const char* kind = argv[1];
  const uint64_t count = strtoull(argv[2], NULL, 10), keys = argc > 3 ? strtoull(argv[3], NULL, 10) : 1;
  if (strcmp(kind, "fasta") == 0) {
    put_fasta(count);
  } else if (strcmp(kind, "lines") == 0) {
    for (uint64_t i = 0; i < count; i++) {
      put_letters(below(UINT64_MAX), 8 + below(33));
      putchar_unlocked('\n');
    }
  } else if (strcmp(kind, "numbers") == 0) {
    for (uint64_t i = 0; i < count; i++)
      printf("%lu\n", below(keys));
  } else {
    put_table(count, keys, strcmp(kind, "decimals") == 0, strcmp(kind, "skewed") == 0);
  }
  return fflush(stdout) != 0;
}
