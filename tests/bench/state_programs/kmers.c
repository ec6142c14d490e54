/* examples/kmers.p3l for one core, with k fixed at 21: `kmers LEAST FILE`. The table has open addressing,
 * linear probing and a multiplicative hash, is at most half full, and asks for huge pages. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { K = 21 };

/* A count of 0 marks a free slot. */
struct slot {
  uint64_t kmer, count;
};

static struct slot* slots;
static size_t size, used;
static int shift;

static struct slot* slot_of(uint64_t kmer) {
  size_t at = kmer * 0x9e3779b97f4a7c15 >> shift;
  while (slots[at].count != 0 && slots[at].kmer != kmer)
    at = (at + 1) & (size - 1);
  return &slots[at];
}

static void resize(size_t new_size) {
  struct slot* old = slots;
  const size_t old_size = size;
  size = new_size;
  shift = 64 - __builtin_ctzl(size);
  slots = mmap(NULL, size * sizeof *slots, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (slots == MAP_FAILED)
    exit(1);
  madvise(slots, size * sizeof *slots, MADV_HUGEPAGE);
  for (size_t i = 0; i < old_size; i++)
    if (old[i].count != 0)
      *slot_of(old[i].kmer) = old[i];
  if (old)
    munmap(old, old_size * sizeof *old);
}

static void count(uint64_t kmer) {
  struct slot* slot = slot_of(kmer);
  slot->kmer = kmer;
  if (slot->count++ == 0 && 2 * ++used > size)
    resize(2 * size);
}

static void count_file(FILE* file) {
  static const unsigned char base_plus_1[256] = {
      ['A'] = 1, ['C'] = 2, ['G'] = 3, ['T'] = 4, ['a'] = 1, ['c'] = 2, ['g'] = 3, ['t'] = 4};
  uint64_t forward = 0, reverse = 0;
  char* line = NULL;
  size_t room = 0, run = 0;
  for (ssize_t len; (len = getline(&line, &room, file)) > 0;) {
    if (line[0] == '>') {
      run = 0;
      continue;
    }
    for (ssize_t i = 0; i < len && line[i] != '\n'; i++) {
      uint64_t base = base_plus_1[(unsigned char)line[i]];
      if (base-- == 0) {
        run = 0;
        continue;
      }
      forward = (forward << 2 | base) & (UINT64_MAX >> (64 - 2 * K));
      reverse = reverse >> 2 | (3 - base) << (2 * K - 2);
      if (++run >= K)
        count(forward < reverse ? forward : reverse);
    }
  }
  free(line);
}

static int by_kmer(const void* left, const void* right) {
  const struct slot *a = left, *b = right;
  return (a->kmer > b->kmer) - (a->kmer < b->kmer);
}

int main(int argc, char** argv) {
  FILE* file = argc == 3 ? fopen(argv[2], "r") : NULL;
  if (!file)
    return 2;
  resize(1 << 16);
  count_file(file);
  const uint64_t least = strtoull(argv[1], NULL, 10);
  size_t shown = 0;
  for (size_t i = 0; i < size; i++)
    if (slots[i].count != 0 && slots[i].count >= least)
      slots[shown++] = slots[i];
  qsort(slots, shown, sizeof *slots, by_kmer);
  puts("kmer,count");
  for (size_t i = 0; i < shown; i++) {
    for (int left = K; left-- > 0;)
      putchar_unlocked("ACGT"[slots[i].kmer >> 2 * left & 3]);
    printf(",%lu\n", slots[i].count);
  }
  return 0;
}
