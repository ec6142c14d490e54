// What the functions of a generated library call. None of these throws.
#pragma once

#include "network.h"
#include "status.h"

namespace skc::net {

struct NetworkSlot;
void set_network(NetworkSlot& slot, Template shape, const Node& network);

/// How the options of every generated header begin. The params follow.
struct RunLimits {
  unsigned workers;
  size_t max_memory;
};

/// One embedded program. It needs no constructor to run, so a host's own static objects may use it.
struct Library {
  const skc_program* program;
  const char* cpu_needs;
  void (*give_network)(NetworkSlot&);
  /// Of each param in the header's options.
  const size_t* param_offsets;
  struct Shared* shared;
};

struct Stream;

/// The header's `results`.
struct Results {
  void* items;
  size_t count;
  void* memory;
};

/// `forward` gives `function` its real type back and calls it.
struct Callback {
  int (*forward)(void (*function)(), void* context, const void* item);
  void (*function)();
  void* context;
};

template <class Item>
Callback callback_of(int (*function)(void*, const Item*), void* context) {
  const auto forward = [](void (*erased)(), void* given, const void* item) {
    return reinterpret_cast<decltype(function)>(erased)(given, static_cast<const Item*>(item));
  };
  return {forward, reinterpret_cast<void (*)()>(function), context};
}

void default_options(Library& library, void* options);
skc_status run_array(Library& library, const void* options, const void* items, size_t count, Results& results,
                     skc_error* error);
void free_results(void* memory);
skc_status open_stream(Library& library, const void* options, const Callback& callback, Stream** stream,
                       skc_error* error);
skc_status push_items(Stream* stream, const void* items, size_t count, skc_error* error);
skc_status close_stream(Stream* stream, skc_error* error);

} // namespace skc::net
