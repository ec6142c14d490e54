#pragma once

#include <cstddef>
#include <functional>

namespace skc {

/// Runs `work` on a stack of that size, or on the caller's if none can be had. Exceptions pass through.
void run_on_deep_stack(std::size_t bytes, const std::function<void()>& work);

} // namespace skc
