#pragma once

#include <cstdint>
#include <string>

/// A pipeline of `count` random stages that can all run in lanes. Narrow ones mostly use 32-bit types, and
/// so get twice the lanes.
std::string random_program(std::uint64_t seed, unsigned count, bool narrow);
