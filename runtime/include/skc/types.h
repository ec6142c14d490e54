/* Descriptions of C types, from which the runtime copies, reads and writes items. */
#ifndef SKC_TYPES_H
#define SKC_TYPES_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The runtime is compiled without the program's flags, such as -fshort-enums and -fpack-struct. */
#define SKC_AS_INT __attribute__((__mode__(__SI__)))
struct skc_aligned {
  long skc_number;
};
typedef char skc_needs_unpacked_structs[__alignof__(struct skc_aligned) == __alignof__(long) ? 1 : -1];

/* The layout of every SKC_ARRAY(T). All zero is empty. A zero `skc_seal` forbids growth in place. */
typedef struct skc_array {
  void* data;
  size_t len;
  uintptr_t skc_seal;
} skc_array;

/* An arena's current chunk, from which generated C allocates without a call. */
typedef struct skc_region {
  char* begin;
  char* top;
  char* end;
} skc_region;

/* The type of `skc_window`. */
typedef struct skc_window_bounds {
  int64_t start, end;
} skc_window_bounds;

typedef enum SKC_AS_INT skc_kind {
  SKC_BOOLEAN,
  SKC_CHARACTER, /* plain char */
  SKC_SIGNED,
  SKC_UNSIGNED,
  SKC_FLOATING,
  SKC_ENUMERATION,
  SKC_STRUCTURE,
  SKC_FIXED_ARRAY,
  SKC_SEQUENCE, /* T[] */
  SKC_POINTER,
  SKC_OPAQUE /* unions, complex numbers, vectors: bytes with no text form */
} skc_kind;

typedef struct skc_type skc_type;

typedef struct skc_field {
  const char* name; /* empty for an anonymous member */
  const skc_type* type;
  size_t offset;
  unsigned bit_offset; /* under 8 */
  unsigned bit_width;  /* 0 unless a bit-field */
} skc_field;

typedef struct skc_enumerator {
  const char* name;
  int64_t value;
} skc_enumerator;

/* An item is a structure with a field for each port. */
struct skc_type {
  skc_kind kind;
  const char* spelling;
  size_t size;
  size_t alignment;
  bool is_signed; /* of an enumeration */
  bool has_sequences;
  bool has_pointers;
  const skc_type* element;
  size_t count; /* of a fixed array's elements, of fields or of enumerators */
  const skc_field* fields;
  const skc_enumerator* enumerators;
  /* Zeroes the bits that hold no value. Null if there are none, or if the type holds arrays or pointers. */
  void (*clear_padding)(void* value);
  /* Null unless it is an skc_time, whose kind is SKC_SIGNED. Empty for the usual spellings. */
  const char* time_format;
};

#endif
