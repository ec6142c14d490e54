/* What a generated C file tells the runtime about its program. */
#ifndef SKC_PROGRAM_H
#define SKC_PROGRAM_H

#include "remedy.h"
#include "types.h"

typedef struct skc_run skc_run;
typedef struct skc_state skc_state;
typedef struct skc_bracket skc_bracket;
typedef void (*skc_routine)(skc_run*);

typedef struct skc_param {
  const char* name;
  const char* help;
  const char* default_text; /* the initializer as written, or null */
  const skc_type* type;     /* a number, a bool, or SKC_POINTER for const char* */
  void* address;
} skc_param;

typedef struct skc_bit_range {
  size_t first;
  size_t count;
} skc_bit_range;

/* What the leftmost stage's ports hold where the input has no value. */
typedef struct skc_port_defaults {
  const skc_type* ports;
  /* Stores such an item, once the params are set. A string is only in its array's `data`, with no `len`. */
  void (*fill)(void* ports);
  const skc_bit_range* ranges; /* the parts that have a default */
  size_t range_count;
  /* The ports as that stage declares them, which a window or a bracket may make other than the input's; or
   * null. */
  const skc_type* written;
} skc_port_defaults;

typedef struct skc_stage {
  const char* label;
  const char* fingerprint;
  const skc_type* input;  /* null for a source */
  const skc_type* output; /* null for a sink */
  size_t self_size;       /* of its state and local variables */
  size_t self_alignment;
  double estimated_seconds;
  bool is_marked;            /* it sets skc_run.stage; a stage too short to be worth that does not */
  bool counts_sent;          /* it counts in skc_run.sent; any other sends one item for each it takes */
  bool keeps_nested_arrays;  /* its state has arrays within arrays */
  bool keeps_own_arrays;     /* its bodies' local arrays are to last */
  bool has_traceable_arrays; /* see array_collector.cpp */
  skc_routine start;         /* initializers and @start, or null */
  skc_routine release;       /* sends on what @start emitted, or null */
  skc_routine end;           /* @end, or null */
  const skc_state* state;    /* null if it has one copy for each replica; else the last three are null */
  bool is_item_window;       /* window[n]: see groups.h */
  bool may_skip_lines;       /* skc_skip_lines_without is heeded */
  /* Where `input` is that of a bracket that opens at this stage: its own. Otherwise null. */
  const skc_type* inner_input;
} skc_stage;

static inline __attribute__((unused)) const skc_type* skc_own_input(const skc_stage* stage) {
  return stage->inner_input ? stage->inner_input : stage->input;
}

/* How the replicas of a kernel share the state of one of its stages. The others have none. */
typedef enum SKC_AS_INT skc_sharing {
  SKC_UNSHARED, /* it has one replica, or no stage with state */
  SKC_MERGED,   /* its last stage works on copies that are merged */
  SKC_KEYED,    /* it is one stage, and each key's items take turns at that key's copy */
  SKC_WINDOWED, /* it is one stage with a window of time */
  SKC_GROUPED,  /* its first stage is window[n], and takes whole batches; even with one replica */
  SKC_SCAN      /* its first stage starts each batch from the merged counts of all before it */
} skc_sharing;

/* Neighbouring stages fused into one loop over a batch. */
typedef struct skc_kernel {
  skc_routine run;
  size_t first_stage;
  size_t stage_count;
  size_t grain;      /* it is fastest on multiples of this many items */
  bool multiplies;   /* it may send more items than it takes */
  bool is_divisible; /* it claims items one by one, so another worker can take the rest of its batch */
  bool in_lanes;
  bool writes_stdout;
  skc_sharing sharing;
  bool may_stop;
  size_t tied_until;           /* the last stage of its serial group, if a tee parts it from that; else 0 */
  const skc_bracket* brackets; /* outer before inner */
  size_t bracket_count;
} skc_kernel;

/* The stages from `first_stage` to before `writer` are its branch. That one stands for the items going on. */
typedef struct skc_tee {
  size_t first_stage;
  size_t writer;
  const skc_type* written;
  const char* const* file;
  const char* param; /* the one that names the file, or null */
} skc_tee;

typedef struct skc_program {
  const char* name;
  const skc_stage* stages;
  size_t stage_count;
  const skc_param* params;
  size_t param_count;
  const skc_port_defaults* input_defaults; /* or null */
  const char* const* default_flags;
  size_t default_flag_count;
  void (*set_default_params)(void);
  skc_routine init; /* or null */
  bool has_hidden_state;
  bool needs_one_thread;
  bool uses_unlocked_stdio;
  bool bypasses_stdio; /* a stage writes to stdout other than through its byte buffer */
  bool init_reads_stdin;
  bool guards_arrays;  /* built with AddressSanitizer */
  const skc_tee* tees; /* outer before inner */
  size_t tee_count;
  const skc_remedy* remedies;
  size_t remedy_count;
} skc_program;

#endif
