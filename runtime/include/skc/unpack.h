/* The runtime's decoders, for the standard library's stages. They may change with any release. */
#ifndef SKC_UNPACK_H
#define SKC_UNPACK_H

#include <stdbool.h>
#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Bytes that last until the next call on their decoder. If `error` is not null, a fault follows them. */
struct p3l_unpacked {
  const unsigned char* data;
  size_t len;
  const char* error;
};

/* Whether nothing can tell how the running stage cuts its bytes into items. */
bool p3l_cuts_are_unseen(void);

/* Null if ISA-L cannot be loaded. */
struct p3l_isal* p3l_isal_open(void);
/* Takes from `packed`, from `*used` on, and gives `most` bytes, or fewer where a member or `packed` ends. */
struct p3l_unpacked p3l_isal_next(struct p3l_isal* gunzip, const unsigned char* packed, size_t len,
                                  size_t* used, size_t most);
/* Gives whether the data was whole. */
bool p3l_isal_close(struct p3l_isal* gunzip);

/* bzip2 data is cut into parts, each is unpacked on a guess, and they are joined. Each of the three jobs
   takes a decoder of its own. A part is bits `begin` to before `end` of its bytes. */
struct p3l_bzip2_bits {
  size_t begin;
  size_t end;
};

/* Null if there is no memory. */
struct p3l_bunzip2* p3l_bunzip2_open(void);
/* Adds `packed`, which may be empty, and gives the next part's bytes, or none. */
struct p3l_unpacked p3l_bunzip2_cut(struct p3l_bunzip2* bunzip2, const unsigned char* packed, size_t len,
                                    bool is_last, struct p3l_bzip2_bits* bits);
/* No bytes if the guess fails. */
struct p3l_unpacked p3l_bunzip2_guess(struct p3l_bunzip2* bunzip2, const unsigned char* part,
                                      struct p3l_bzip2_bits bits);
/* Gives the block that ends in this part, if any. It may be the `guess` itself. */
struct p3l_unpacked p3l_bunzip2_join(struct p3l_bunzip2* bunzip2, const unsigned char* part,
                                     struct p3l_bzip2_bits bits, const unsigned char* guess,
                                     size_t guess_len);

enum p3l_bzip2_ending { p3l_bzip2_whole, p3l_bzip2_cut_short, p3l_bzip2_followed };

/* Gives how the data that it has joined ends. */
enum p3l_bzip2_ending p3l_bunzip2_close(struct p3l_bunzip2* bunzip2);

#ifdef __cplusplus
}
#endif

#endif
