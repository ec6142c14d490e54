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
  bool merge_commutes;    /* the runs need not be neighbours */
  bool merge_is_promised; /* by @merge, so skc compare tests it */
};

/* A hash table with linear probing. A slot is zero, or a copy's address with the top of its key's hash above.
 * The key's length stands just before a copy, and its bytes, padded with zeros, at `key_offset`. */
typedef struct skc_copies {
  const uint64_t* slots;
  size_t mask;
  size_t key_offset;
  void* only; /* for a stage with no key: its copy, if that has seen an item */
} skc_copies;

#ifdef __cplusplus
extern "C" {
#endif

/* Gives the item's copy, which it starts if there is none. `item` is null for a stage with no key. */
void* skc_open_copy(skc_run* run, skc_copies* copies, const void* item);
/* The same for a key whose bytes and hash are known. */
void* skc_open_copy_of(skc_run* run, skc_copies* copies, const void* key, size_t len, uint64_t hash);
/* Runs the copy's @end, and forgets it. */
void skc_close_copy(skc_run* run, skc_copies* copies, void* self);

#ifdef __cplusplus
}
#endif

/* The two ways to a copy at the start of @item. `state` is a constant, so most of this folds away. */

SKC_INLINE void* skc_only_copy(skc_run* run, skc_copies* copies) {
  return SKC_RARELY(!copies->only) ? skc_open_copy(run, copies, 0) : copies->only;
}

SKC_INLINE void* skc_copy_for(skc_run* run, skc_copies* copies, const skc_state* state, const void* item) {
  (void)state;
  return skc_open_copy(run, copies, item);
}

#endif
