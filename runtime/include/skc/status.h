/* How a call into an embedded program ends. Every generated header carries a copy. */
#ifndef SKC_STATUS_H
#define SKC_STATUS_H

typedef enum skc_status {
  SKC_OK = 0,
  SKC_FAILED = 1,  /* a stage or init failed, or memory or a thread could not be had */
  SKC_INVALID = 2, /* a wrong call, which had no effect */
  SKC_BUSY = 3,    /* the program is running, and this run may not overlap that one */
  SKC_STOPPED = 4  /* the callback asked to stop, or a stage called exit(0); for a push, also skc_stop() */
} skc_status;

typedef struct skc_error {
  char message[1024]; /* empty after SKC_OK */
} skc_error;

#endif
