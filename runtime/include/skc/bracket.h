/* How a generated C file runs `map`, `reduce` and `loop`. A bracket lies within one kernel. Its body is a
 * chain of direct calls like the kernel's own, and the runtime is called only for items that are large. */
#ifndef SKC_BRACKET_H
#define SKC_BRACKET_H

#include "lane_kernel.h"
#include "state.h"

/* Growing bytes: one array of results, or the items that wait for a serial stage. A value of no size takes
 * one. */
typedef struct skc_column {
  char* begin;
  char* top;
  char* end;
  void* storage; /* the runtime's */
} skc_column;

struct skc_bracket {
  const char* name; /* such as `the map at blur.p3l:9:1` */
  size_t first_stage;
  size_t stage_count;
  size_t depth;
  const skc_type* item; /* that it takes */
  bool is_loop;
  bool has_index;
  /* Takes the elements from `first` to before `end` through the body. Gives the first that it did not take:
   * unless an element's time is bounded, it returns after the one in hand when `skc_ticks` changes. */
  size_t (*elements)(skc_run* run, size_t first, size_t end);
  size_t grain;           /* it is fastest on multiples of this many */
  double bounded_seconds; /* for an element; or 0 */

  /* The body's first `shared_stages` may take any range of elements. The last of them may be merged. */
  size_t shared_stages;
  bool merges;
  bool restarts_first; /* the first has no state, but its @start or @end reads the shared ports */
  /* What they send waits in a column for `feed`, which takes it through the rest. Both may be null. */
  const skc_type* waiting;
  void (*feed)(skc_run* run, const void* items, size_t count);
  bool may_travel;

  /* Of each array of results, or of a reduce's one item. */
  const skc_type* const* elements_of_columns;
  size_t column_count;
  bool is_one_for_one; /* each element adds one value to each column */
};

/* One replica's variables for one bracket. The frames follow the stages' entries in `skc_run.selves`. */
typedef struct skc_frame {
  const void* item;
  size_t count;
  size_t few; /* so many elements are not worth a call of the runtime */
  skc_column* columns;
  skc_column* waiting; /* null unless the elements are being shared */
  skc_region* memory;  /* of the arrays within results */
  size_t results;      /* of a reduce, so far */
  unsigned ticks;      /* when it last asked whether to go on */
} skc_frame;

#ifdef __cplusplus
extern "C" {
#endif

/* Rises every few milliseconds while any program of this process runs, and when one has ended. */
extern unsigned skc_ticks;

/* Takes the elements from `first` on, with the help of any idle workers. */
void skc_take_elements(skc_run* run, skc_frame* frame, size_t first);
/* Takes the elements from `first` to before `end` through the body's first stages in `lanes`, or else by
 * `scalar`. */
void skc_take_elements_in_lanes(skc_run* run, skc_frame* frame, const skc_lane_kernel* lanes,
                                size_t (*scalar)(skc_run*, size_t, size_t), size_t first, size_t end);
/* Calls `stream` with 0. Whenever a stage stops it, calls it again with that stage's number plus 1. */
void skc_catch_stops(skc_run* run, void (*stream)(skc_run* run, size_t from));
/* Does not return if the item is no longer wanted. */
void skc_ask_to_go_on(skc_frame* frame);
/* Forgets all copies of an inner stage's state. With no key, starts one. */
void skc_restart_copies(skc_frame* frame, size_t position);
/* Runs each copy's @end, in the order of their keys. */
void skc_end_copies(skc_frame* frame, size_t position);
void skc_grow_column(skc_column* column, size_t count, size_t size);
/* Takes back the memory of the arrays within results. */
void skc_clear_memory(skc_frame* frame);
/* Makes the arrays of a loop's `next` item outlast the round that took `frame->item`. */
void skc_keep_round(skc_frame* frame, void* next);

__attribute__((noreturn)) void skc_refuse_count(skc_frame* frame, long double count);
__attribute__((noreturn)) void skc_refuse_lengths(skc_frame* frame, const void* item);
__attribute__((noreturn)) void skc_refuse_results(skc_run* run, skc_frame* frame, const char* name);

#ifdef __cplusplus
}
#endif

/* At a nanosecond each, these take three days. */
#define SKC_MOST_ELEMENTS 0x1p48

SKC_INLINE unsigned skc_ticks_now(void) {
  return __atomic_load_n(&skc_ticks, __ATOMIC_RELAXED);
}

SKC_INLINE void skc_check_wanted(skc_frame* frame) {
  if (SKC_RARELY(frame->ticks != skc_ticks_now()))
    skc_ask_to_go_on(frame);
}

/* Gives the place for `count` more values. */
SKC_INLINE char* skc_column_room(skc_column* column, size_t count, size_t size) {
  size_t bytes;
  if (SKC_RARELY(__builtin_mul_overflow(count, size, &bytes) || bytes > (size_t)(column->end - column->top)))
    skc_grow_column(column, count, size);
  return column->top;
}

#ifndef __cplusplus

/* Generated code names no member, since the user's macros are in force there. */

SKC_INLINE void* skc_frame_at(const skc_run* run, size_t position) {
  return run->selves[position];
}
SKC_INLINE void* skc_frame_item(const skc_frame* frame) {
  return (void*)frame->item;
}
SKC_INLINE void* skc_frame_memory(const skc_frame* frame) {
  return frame->memory;
}
SKC_INLINE void* skc_waiting(const skc_frame* frame) {
  return frame->waiting;
}
SKC_INLINE void* skc_column_at(const skc_frame* frame, size_t column) {
  return frame->columns + column;
}
SKC_INLINE void skc_set_frame_item(skc_frame* frame, const void* item) {
  frame->item = item;
}

SKC_INLINE size_t skc_checked_count(skc_frame* frame, long double count) {
  const double rounded = (double)count;
  if (SKC_RARELY(!(rounded >= 0 && rounded <= SKC_MOST_ELEMENTS)))
    skc_refuse_count(frame, count);
  return (size_t)(int64_t)rounded;
}

SKC_INLINE void skc_check_length(skc_frame* frame, const void* item, const void* array, size_t count) {
  if (SKC_RARELY(skc_array_length(array) != count))
    skc_refuse_lengths(frame, item);
}

SKC_INLINE void skc_open_frame(skc_frame* frame, const void* item, size_t count) {
  frame->item = item;
  frame->count = count;
  frame->results = 0;
}

SKC_INLINE void skc_set_view(void* to, skc_array from) {
  skc_set_array(to, from.data, from.len);
}

SKC_INLINE void skc_empty_column(skc_column* column) {
  column->top = column->begin;
}

/* For a map whose results the one around it joins: it adds them there itself. */
SKC_INLINE void skc_use_columns_of(skc_frame* frame, const skc_frame* around) {
  frame->columns = around->columns;
}

SKC_INLINE void skc_run_elements(skc_run* run, skc_frame* frame,
                                 size_t (*elements)(skc_run*, size_t, size_t)) {
  const size_t count = frame->count;
  const size_t taken = SKC_RARELY(count > frame->few) ? 0 : elements(run, 0, count);
  if (SKC_RARELY(taken < count))
    skc_take_elements(run, frame, taken);
}

SKC_INLINE void skc_fill_column(skc_column* column, void* top) {
  column->top = top;
}

SKC_INLINE void* skc_add_to_column(skc_column* column, size_t size) {
  char* const place = skc_column_room(column, 1, size);
  column->top = place + size;
  return place;
}

SKC_INLINE void skc_join_column(skc_frame* frame, skc_column* column, skc_array from, const skc_type* type) {
  const size_t size = type->element->size;
  char* const place = skc_column_room(column, from.len, size + (size == 0));
  if (from.len != 0)
    __builtin_memcpy(place, from.data, from.len * size);
  column->top = place + from.len * (size + (size == 0));
  for (size_t i = 0; type->element->has_sequences && i < from.len; i++)
    skc_deep_copy(frame->memory, place + i * size, type->element);
}

/* A column of the frame's own has bytes to spare after its end. */
SKC_INLINE void skc_take_column(void* to, const skc_column* column, size_t size) {
  if (size == 1)
    *column->top = 0;
  skc_set_array(to, column->begin, (size_t)(column->top - column->begin) / size);
}

/* A reduce's items are counted to the end, so that a later element's failure comes first however maps are
 * fused. */
SKC_INLINE bool skc_is_first_result(skc_frame* frame) {
  return ++frame->results == 1;
}
SKC_INLINE void* skc_result_place(const skc_frame* frame) {
  return frame->columns->begin;
}
SKC_INLINE void* skc_take_result(skc_run* run, skc_frame* frame, const char* name) {
  if (SKC_RARELY(frame->results != 1))
    skc_refuse_results(run, frame, name);
  return skc_result_place(frame);
}

/* An inner stage with no key always has its one copy. */
SKC_INLINE void* skc_inner_copy(const skc_copies* copies) {
  return copies->only;
}
SKC_INLINE void skc_note_item(skc_copies* copies) {
  copies->found = 1;
}
SKC_INLINE void skc_blank_copy(skc_copies* copies, size_t size) {
  copies->found = 0;
  __builtin_memset(copies->only, 0, size);
}

#endif

#endif
