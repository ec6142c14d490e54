/* How a generated C file reaches the state of a stage that has several copies of it: one for each key, or one
 * for each run of items that is merged later. The runtime owns the copies. The stage's entry in
 * `skc_run.selves` is their `skc_copies`, and the same code runs however the copies are shared out. */
#ifndef SKC_STATE_H
#define SKC_STATE_H

#include "kernel.h"

/* A port, or a member of one. Its offset is from the start of the item. */
typedef struct skc_key_part {
  skc_field field;
  bool is_reversed;
} skc_key_part;

/* `self` starts zeroed. `key` is an input item that holds the key, and is otherwise zero or empty. It is null
 * for a stage with no key, and where the section does not ask for it. */
typedef void (*skc_copy_routine)(skc_run* run, void* self, const void* key);

typedef struct skc_window_clause skc_window_clause;

struct skc_state {
  /* The struct of the stage's variables, whose size is skc_stage.self_size. Null if it has none. */
  const skc_type* type;
  const skc_key_part* key;
  size_t key_parts;
  skc_copy_routine start; /* initializers and @start, or null. What it emits is sent at once. */
  skc_copy_routine end;   /* @end, or null */
  /* Null unless copies merge. `fresh` has only been started; it is null unless `merge_needs_fresh`. */
  void (*merge)(skc_run* run, void* self, void* later, const void* fresh);
  /* For a scan: takes the run's input into the copy as @item would, and does nothing else. */
  skc_routine count;
  bool start_needs_key;
  bool merge_needs_fresh;
  bool merge_commutes;             /* the runs need not be neighbours */
  bool merge_is_promised;          /* by @merge, so skc compare tests it */
  const skc_window_clause* window; /* or null */
};

/* A hash table with linear probing. A slot is zero, or a copy's address with the top of its key's hash above.
 * The key's length stands just before a copy, and its bytes, padded with zeros, at `key_offset`. */
typedef struct skc_copies {
  const uint64_t* slots;
  size_t mask;
  size_t key_offset;
  uint64_t found;           /* how often a key had a copy already */
  void* only;               /* for a stage with no key: its copy, if that has seen an item */
  skc_window_bounds window; /* of the copy in hand */
} skc_copies;

/* A key of up to this many bytes, padded with zeros. See runtime/state/keys.cpp for a key's bytes. */
enum { SKC_SHORT_KEY = 16 };
typedef struct skc_short_key {
  uint64_t low, high;
} skc_short_key;

#ifdef __cplusplus
extern "C" {
#endif

/* Gives the item's copy, which it starts if there is none. `item` is null for a stage with no key. */
void* skc_open_copy(skc_run* run, skc_copies* copies, const void* item);
/* The same for a short key. */
void* skc_open_copy_of(skc_run* run, skc_copies* copies, skc_short_key key, size_t len, uint64_t hash);
/* Runs the copy's @end, and forgets it. */
void skc_close_copy(skc_run* run, skc_copies* copies, void* self);

#ifdef __cplusplus
}
#endif

SKC_INLINE uint64_t skc_fold(uint64_t left, uint64_t right) {
  __extension__ const unsigned __int128 product = (unsigned __int128)left * right;
  return (uint64_t)product ^ (uint64_t)(product >> 64);
}

/* Two rounds, so that every bit of the key reaches the index, the shard and the tag. */
SKC_INLINE uint64_t skc_hash_short(skc_short_key key, uint64_t seed) {
  return skc_fold(skc_fold(key.low ^ 0x243f6a8885a308d3U, key.high ^ 0x13198a2e03707344U) ^ seed,
                  0x9e3779b97f4a7c15U);
}

SKC_INLINE skc_short_key skc_cut_short(const void* bytes, size_t len) {
  static const uint64_t ones_then_zeros[4] = {UINT64_MAX, UINT64_MAX, 0, 0};
  skc_short_key key;
  skc_short_key kept;
  __builtin_memcpy(&key, bytes, sizeof key);
  __builtin_memcpy(&kept, (const char*)ones_then_zeros + SKC_SHORT_KEY - len, sizeof kept);
  key.low &= kept.low;
  key.high &= kept.high;
  return key;
}

#if defined(__SANITIZE_THREAD__)
#define SKC_READS_EXACTLY 1
#elif defined(__has_feature)
#if __has_feature(thread_sanitizer)
#define SKC_READS_EXACTLY 1
#endif
#endif
#ifndef SKC_READS_EXACTLY
#define SKC_READS_EXACTLY SKC_GUARDS_ARRAYS
#endif

/* The lengths of words are too random to branch on, so this reads past the end, but only within the page. */
SKC_INLINE skc_short_key skc_load_short(const void* bytes, size_t len) {
  if (SKC_READS_EXACTLY || SKC_RARELY(len == 0 || ((uintptr_t)bytes & 4095) > 4096 - SKC_SHORT_KEY)) {
    skc_short_key key = {0, 0};
    if (len != 0)
      __builtin_memcpy(&key, bytes, len);
    return key;
  }
  __asm__("" : "+r"(bytes));
  return skc_cut_short(bytes, len);
}

SKC_INLINE uint64_t skc_slot_for(const char* copy, uint64_t hash) {
  return (uintptr_t)copy | hash >> 48 << 48;
}
SKC_INLINE bool skc_slot_may_hold(uint64_t slot, uint64_t hash) {
  return (slot ^ hash) >> 48 == 0;
}
SKC_INLINE char* skc_copy_in(uint64_t slot) {
  return (char*)(uintptr_t)(slot << 16 >> 16);
}
SKC_INLINE size_t skc_key_length(const char* copy) {
  uint32_t len;
  __builtin_memcpy(&len, copy - sizeof len, sizeof len);
  return len;
}

SKC_INLINE bool skc_is_signed(const skc_type* type) {
  return type->kind == SKC_SIGNED || (type->kind == SKC_ENUMERATION && type->is_signed) ||
         (type->kind == SKC_CHARACTER && (char)-1 < 1);
}

SKC_INLINE bool skc_is_plain_integer(const skc_key_part* part) {
  const skc_kind kind = part->field.type->kind;
  return kind != SKC_FLOATING && kind != SKC_SEQUENCE && kind != SKC_FIXED_ARRAY &&
         part->field.bit_width == 0 && part->field.type->size <= 8;
}

SKC_INLINE uint64_t skc_integer_key(const skc_key_part* part, const void* item) {
  const char* place = (const char*)item + part->field.offset;
  const size_t size = part->field.type->size;
  uint64_t bits = 0;
  if (size == 8)
    __builtin_memcpy(&bits, place, 8);
  else
    __builtin_memcpy(&bits, place, size);
  if (skc_is_signed(part->field.type))
    bits = (uint64_t)((int64_t)(bits << (64 - 8 * size)) >> (64 - 8 * size)) ^ (uint64_t)1 << 63;
  return __builtin_bswap64(part->is_reversed ? ~bits : bits);
}

/* The usual keys, with no call: one short text, or one or two integers. False for any other. */
SKC_INLINE bool skc_take_short_key(const skc_key_part* parts, size_t count, const void* item,
                                   skc_short_key* key, size_t* len) {
  if (count == 1 && parts[0].field.type->kind == SKC_SEQUENCE && !parts[0].is_reversed) {
    skc_array text;
    __builtin_memcpy(&text, (const char*)item + parts[0].field.offset, offsetof(skc_array, skc_seal));
    if (text.len > SKC_SHORT_KEY)
      return false;
    *key = skc_load_short(text.data, *len = text.len);
    return true;
  }
  if (count > 2 || !skc_is_plain_integer(&parts[0]) || !skc_is_plain_integer(&parts[count - 1]))
    return false;
  key->low = skc_integer_key(&parts[0], item);
  key->high = count == 2 ? skc_integer_key(&parts[count - 1], item) : 0;
  *len = 8 * count;
  return true;
}

/* Null if the key has no copy. */
SKC_INLINE char* skc_find_short(const uint64_t* slots, size_t mask, size_t key_offset, skc_short_key key,
                                size_t len, uint64_t hash) {
  for (size_t at = hash;; at++) {
    const uint64_t slot = slots[at & mask];
    if (SKC_RARELY(slot == 0))
      return NULL; /* NOLINT(modernize-use-nullptr): this is C too */
    if (SKC_RARELY(!skc_slot_may_hold(slot, hash)))
      continue;
    char* const copy = skc_copy_in(slot);
    const skc_short_key known = skc_cut_short(copy + key_offset, len);
    if (!SKC_RARELY(((known.low ^ key.low) | (known.high ^ key.high) | (skc_key_length(copy) ^ len)) != 0))
      return copy;
  }
}

/* The two ways to a copy at the start of @item. `state` is a constant, so most of this folds away. */

SKC_INLINE void* skc_only_copy(skc_run* run, skc_copies* copies) {
  /* NOLINTNEXTLINE(modernize-use-nullptr): this is C too */
  return SKC_RARELY(!copies->only) ? skc_open_copy(run, copies, NULL) : copies->only;
}

SKC_INLINE void* skc_copy_for(skc_run* run, skc_copies* copies, const skc_state* state, const void* item) {
  skc_short_key key;
  size_t len;
  if (!skc_take_short_key(state->key, state->key_parts, item, &key, &len))
    return skc_open_copy(run, copies, item);
  const uint64_t hash = skc_hash_short(key, len);
  char* const copy = skc_find_short(copies->slots, copies->mask, copies->key_offset, key, len, hash);
  if (SKC_RARELY(!copy))
    return skc_open_copy_of(run, copies, key, len, hash);
  copies->found++;
  return copy;
}

#endif
