#include "driver/system/deep_stack.h"

#include <future>
#include <pthread.h>

namespace skc {

void run_on_deep_stack(std::size_t bytes, const std::function<void()>& work) {
  using Task = std::packaged_task<void()>;
  Task task(work);
  const auto enter = [](void* argument) -> void* {
    (*static_cast<Task*>(argument))();
    return nullptr;
  };
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  pthread_attr_setstacksize(&attributes, bytes);
  if (pthread_t thread{}; pthread_create(&thread, &attributes, enter, &task) == 0)
    pthread_join(thread, nullptr);
  else
    task();
  pthread_attr_destroy(&attributes);
  task.get_future().get();
}

} // namespace skc
