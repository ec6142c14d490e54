/* Fast searches, which a filter can also have run over whole blocks of its input. */
#ifndef SKC_SEARCH_H
#define SKC_SEARCH_H

#include <stddef.h>

/* For one thread at a time. */
typedef struct skc_search skc_search;

#ifdef __cplusplus
extern "C" {
#endif

skc_search* skc_search_for_text(const char* text, size_t len);
/* For what regcomp makes of `pattern` with REG_EXTENDED alone, except that a dot matches NUL too. Texts that
 * are all ASCII are matched in the thread's locale, unless the pattern is not; others in `locale`, a locale_t
 * or null for the thread's. */
skc_search* skc_search_for_pattern(const char* pattern, void* locale);
/* 1 if the text holds a match, 0 if not, and -1 if only regexec can tell. */
int skc_search_in(skc_search* search, const char* text, size_t len);
/* In @start: the stage's promise that @item drops each line without a match, and does nothing else for it. */
void skc_skip_lines_without(const skc_search* search);
void skc_search_free(skc_search* search);

#ifdef __cplusplus
}
#endif

#endif
