/* How a generated C file describes the clause `window(…)` of a stage, and hands the runtime its items. */
#ifndef SKC_WINDOW_H
#define SKC_WINDOW_H

#include "state.h"

struct skc_window_clause {
  /* An integer of up to 64 bits. Its offset is from the start of the item. */
  skc_field time;
  /* Gives the size or the gap, the step, and `late`. */
  void (*evaluate)(void* three_long_doubles);
  /* @item on that copy; and for one item or for several, on its copy in the table that the stage is lent. */
  skc_copy_routine take;
  void (*take_next)(skc_run* run, const void* item);
  void (*take_each)(skc_run* run, const void* items, const void* origins, size_t count);
  skc_copy_routine late; /* @late, which has no copy; or null */
  bool has_sessions;
  bool has_lateness; /* the clause gives `late` */
  bool item_sends;
  bool is_merged;     /* the items of one window may go to several copies */
  bool shares_slices; /* one copy may stand for its items in all the windows that hold them */
  bool ignores_order; /* an item need not wait for the clock */
};

#ifdef __cplusplus
extern "C" {
#endif

/* Lets the item arrive, and runs all that is then due. */
void skc_arrive(skc_run* run, skc_copies* copies, const void* item);

#ifdef __cplusplus
}
#endif

SKC_INLINE skc_window_bounds skc_window_of(const void* copies) {
  return ((const skc_copies*)copies)->window;
}

#endif
