/* Where the item in hand came from, and files that a program reads besides its stream. */
#ifndef SKC_INPUT_H
#define SKC_INPUT_H

#include "kernel.h"

/* Empty and 0 where there is none. The path lasts as long as the run. */
typedef struct skc_place {
  const char* path;
  int64_t line;
} skc_place;

#ifdef __cplusplus
extern "C" {
#endif

skc_place skc_input_place(void);
/* Of the file that the item in hand stems from, in any stage: from 1, or 0 for none. */
int64_t skc_file_number(void);
/* `list` describes the array. */
void skc_array_load(void* array, const char* path, const skc_type* list);
/* Stands for that in the check. */
void skc_read_file(const char* path);

#ifdef __cplusplus
}
#endif

SKC_INLINE uint64_t skc_origin_in_hand(const skc_run* run) {
  return run->origin;
}

#ifdef SKC_CHECKING
/* Member by member, so that the check sees no pointer in the line. */
#define skc_input ((const skc_place){skc_input_place().path, skc_file_number()})
#else
#define skc_input skc_input_place()
#endif

/* Appends a file's records to an array. skc describes only the elements of nested arrays, so it names one. */
#ifdef SKC_CHECKING
#define skc_load(a, path)                                                                                    \
  ({                                                                                                         \
    SKC_ARRAY(__typeof__(a)) skc_lists;                                                                      \
    __typeof__(*(a).data) skc_record = {0};                                                                  \
    skc_read_file(path);                                                                                     \
    (void)sizeof skc_lists;                                                                                  \
    skc_append(a, &skc_record, 1);                                                                           \
  })
#else
#define skc_load(a, path)                                                                                    \
  __extension__({                                                                                            \
    SKC_ARRAY(__typeof__(a)) skc_lists;                                                                      \
    __auto_type skc_to = &(a);                                                                               \
    SKC_GROW(skc_to, skc_array_load, path, SKC_NESTED_TYPE(skc_lists));                                      \
  })
#endif

#endif
