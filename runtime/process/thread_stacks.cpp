#include "process/thread_stacks.h"

#include <link.h>
#include <pthread.h>
#include <span>

namespace skc::rt {

std::size_t thread_local_bytes() {
  std::size_t bytes = 0;
  const auto add = [](dl_phdr_info* object, std::size_t, void* sum) {
    for (const auto& segment : std::span(object->dlpi_phdr, object->dlpi_phnum))
      if (segment.p_type == PT_TLS)
        *static_cast<std::size_t*>(sum) += segment.p_memsz + segment.p_align;
    return 0;
  };
  dl_iterate_phdr(add, &bytes);
  return bytes;
}

void enlarge_default_stacks() {
  pthread_attr_t attributes;
  if (pthread_getattr_default_np(&attributes) != 0)
    return;
  std::size_t bytes = 0;
  pthread_attr_getstacksize(&attributes, &bytes);
  pthread_attr_setstacksize(&attributes, bytes + thread_local_bytes());
  pthread_setattr_default_np(&attributes);
  pthread_attr_destroy(&attributes);
}

} // namespace skc::rt
