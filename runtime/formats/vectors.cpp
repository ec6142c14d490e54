#include "formats/vectors.h"

namespace skc::rt {
namespace {

VectorLevel best_vector_level() {
#ifdef __x86_64__
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && __builtin_cpu_supports("bmi2") &&
      __builtin_cpu_supports("popcnt") && __builtin_cpu_supports("pclmul"))
    return __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
                   __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512vbmi2")
               ? VectorLevel::avx512
               : VectorLevel::avx2;
#endif
  return VectorLevel::baseline;
}

} // namespace

std::atomic<VectorLevel>& vector_level() {
  static std::atomic<VectorLevel> level = best_vector_level();
  return level;
}

} // namespace skc::rt
