// glibc takes a thread's thread-local variables out of its stack, but not the main thread's.
#pragma once

#include <cstddef>

namespace skc::rt {

/// Of the program and its libraries.
std::size_t thread_local_bytes();

/// Adds that to the stack of every thread that asks for no size. For an executable's start.
void enlarge_default_stacks();

} // namespace skc::rt
