#pragma once

#include <cstring>

namespace skc::rt {

template <typename T>
T load(const char* place) {
  T value;
  std::memcpy(&value, place, sizeof value);
  return value;
}

template <typename T>
void store(char* place, T value) {
  std::memcpy(place, &value, sizeof value);
}

} // namespace skc::rt
