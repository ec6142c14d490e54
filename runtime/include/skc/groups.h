/* window[n]. Its items are the rows of a table with a column for each port, and a group is a run of rows.
 * A row never changes once it is filled, so groups that overlap can share it. */
#ifndef SKC_GROUPS_H
#define SKC_GROUPS_H

#include "kernel.h"

/* What `skc_run.selves` holds for a window. */
typedef struct skc_groups {
  size_t size;
  size_t step;
  char* const* columns;
  uint64_t* origins;
  /* From this row on, the origins have been left in the batch. */
  size_t own_rows;
  const uint64_t* own_origins;
  size_t start;       /* the next group's first row, which may lie past the end */
  size_t end;         /* rows filled */
  size_t room;        /* with this many, skc_renew_rows moves to another table */
  size_t batch_start; /* where the window takes whole batches: the row of the batch's first item */
  bool stores_views;  /* the output batch points into the table */
  bool is_lent;       /* it has been told to keep the table as it is now */
} skc_groups;

#ifdef __cplusplus
extern "C" {
#endif

/* Forgets all items. Ends the run with status 2 if a count is below 1. */
void skc_start_groups(skc_groups* groups, long long size, long long step, bool may_store_views);
void skc_renew_rows(skc_groups* groups);
/* Gives the arrays in the last row copies of their elements, which last as long as the row. */
void skc_keep_last_row(skc_groups* groups);
void skc_lend_rows(skc_groups* groups);

#ifdef __cplusplus
}
#endif

SKC_INLINE bool skc_has_whole_group(const skc_groups* groups) {
  return groups->start + groups->size <= groups->end;
}

/* The place in the batch of the item that makes the next group whole. */
SKC_INLINE size_t skc_last_of_group(const skc_groups* groups) {
  return groups->start + groups->size - 1 - groups->batch_start;
}

SKC_INLINE const uint64_t* skc_origins_from(const skc_groups* groups, size_t row) {
  return row < groups->own_rows ? groups->origins + row : groups->own_origins + (row - groups->own_rows);
}

/* That of its first item. In a tee, it is sent when its last item is in hand. */
SKC_INLINE uint64_t skc_origin_of_group(const skc_groups* groups, size_t row) {
  return skc_origin_at(*skc_origins_from(groups, row), *skc_origins_from(groups, row + groups->size - 1));
}

SKC_INLINE size_t skc_whole_groups(const skc_groups* groups) {
  return skc_has_whole_group(groups) ? (groups->end - groups->start - groups->size) / groups->step + 1 : 0;
}

/* A claim reaches to the last item of the group after these, so the rest of a divided batch starts with that.
 */
SKC_INLINE bool skc_claim_groups(skc_run* run, const skc_groups* groups, size_t count) {
  const size_t last = skc_last_of_group(groups);
  const size_t next = last + count * groups->step;
  return skc_claim(run, last, next < run->in_count ? next : run->in_count);
}

#ifndef __cplusplus

/* Adds a row for the item in hand, and gives its origin. */
SKC_INLINE uint64_t skc_open_row(skc_run* run, skc_groups* groups) {
  if (SKC_RARELY(groups->end >= groups->room))
    skc_renew_rows(groups);
  return groups->origins[groups->end++] = run->origin;
}

SKC_INLINE void* skc_last_cell(const skc_groups* groups, size_t port, size_t size) {
  return groups->columns[port] + (groups->end - 1) * size;
}

SKC_INLINE bool skc_claim_group(skc_run* run, const skc_groups* groups) {
  return skc_has_whole_group(groups) && skc_claim_groups(run, groups, 1);
}

/* For a kernel in lanes that runs as scalar code. Gives their number. */
SKC_INLINE size_t skc_claim_all_groups(skc_run* run) {
  const skc_groups* groups = run->selves[0];
  const size_t count = skc_whole_groups(groups);
  return count != 0 && skc_claim_groups(run, groups, count) ? count : 0;
}

/* After the last item, makes a group of the rows that are left. False if there are none. */
SKC_INLINE bool skc_shorten_group(skc_groups* groups) {
  if (groups->start >= groups->end)
    return false;
  groups->size = groups->end - groups->start;
  return true;
}

SKC_INLINE skc_array skc_group_port(const skc_groups* groups, size_t port, size_t size) {
  const skc_array view = {groups->columns[port] + groups->start * size, groups->size, 0};
  return view;
}

/* Makes the next group the item in hand. */
SKC_INLINE void skc_take_group(skc_run* run, skc_groups* groups) {
  run->origin = skc_origin_of_group(groups, groups->start);
  groups->start += groups->step;
}

/* These two send a port to a stage that only reads it: the kernel's next, and the next kernel's first. */
SKC_INLINE void skc_pass_view(skc_run* run, void* to, skc_array from, const skc_type* type) {
  if (SKC_GUARDS_ARRAYS)
    skc_copy_array(run->scratch, to, from, type);
  else
    skc_set_array(to, from.data, from.len);
}

SKC_INLINE void skc_store_view(skc_run* run, skc_groups* groups, void* to, skc_array from,
                               const skc_type* type) {
  if (!groups->stores_views) {
    skc_copy_array(run->out_memory, to, from, type);
    return;
  }
  if (SKC_RARELY(run->count == 0 || !groups->is_lent))
    skc_lend_rows(groups);
  skc_set_array(to, from.data, from.len);
}

#endif

#endif
