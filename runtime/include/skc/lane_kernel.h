/* How a generated C file describes a kernel whose stages run in vector lanes. */
#ifndef SKC_LANE_KERNEL_H
#define SKC_LANE_KERNEL_H

#include "program.h"

typedef struct skc_lane_stage {
  /* Runs one group of items. Gives 0 if the scalar code must run them instead, as when one fails. Unless
   * `unfinished` is null, it may leave a few slow items without a result, and set their entries to 1.
   * A stage that takes a bracket's indices finds its ports in `shared`, and its items are 64-bit offsets from
   * the index there. */
  int (*run)(const void* in, void* out, unsigned char* sent, unsigned char* unfinished, const void* shared);
  size_t group; /* a power of two */
  size_t in_size;
  size_t out_size;
  bool drops;     /* only then does it fill `sent` */
  bool postpones; /* only then does it use `unfinished` */
  bool may_fault; /* it follows pointers whose bounds it cannot check */
  bool is_merged; /* it sends nothing: its results are for `take_results` */
} skc_lane_stage;

typedef struct skc_lane_groups {
  size_t skc_step;
  size_t skc_last; /* the greatest index that lanes may read: in the group, and positive as an int */
} skc_lane_groups;

typedef struct skc_lane_kernel {
  const skc_lane_stage* stages;
  size_t stage_count;
  size_t first_stage;
  double speedup; /* estimated */
  /* Takes the items from `first` to before `end` through all the stages, one at a time. */
  void (*run_scalar)(skc_run* run, size_t first, size_t end);
  /* Gives results, with their origins, to the merged stage that follows the lanes. If null, they are stored.
   */
  void (*take_results)(skc_run* run, const void* items, const void* origins, size_t count);
  /* If not null, the kernel starts with a window[n] that takes these items. Its groups are then the items
   * that the stages take, and `run_scalar` sends the next `end - first` of them. */
  const skc_type* window_input;
} skc_lane_kernel;

#ifdef __cplusplus
extern "C" {
#endif

void skc_run_in_lanes(skc_run* run, const skc_lane_kernel* kernel);

#ifdef __cplusplus
}
#endif

#endif
