#include "peer.h"

uint64_t hash_of_stream(const Settings& settings) {
  uint64_t hash = 0;
  for (uint64_t i = 0; i < settings.count; ++i) {
#ifdef WORK_sandwich
    hash = fold(hash, stateless(carry(stateless(i))));
#else
    hash = fold(hash, stateless(i));
#endif
  }
  return hash;
}
