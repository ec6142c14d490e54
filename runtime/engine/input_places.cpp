#include "engine/input_places.h"

#include "engine/stage_call.h"

#include <skc/input.h>

namespace skc::rt {
namespace {

InputPlace place_in_hand() {
  const StageCall* const call = StageCall::current();
  if (call == nullptr || place_of(call->run.origin) == 0)
    return {};
  const InputPlaces* const places = call->reader != nullptr ? call->reader : places_without_reader;
  return places != nullptr ? places->locate(place_of(call->run.origin)) : InputPlace{};
}

} // namespace
} // namespace skc::rt

skc_place skc_input_place() {
  const skc::rt::InputPlace place = skc::rt::place_in_hand();
  return {place.path, place.line};
}

int64_t skc_file_number() {
  return skc::rt::place_in_hand().file_number;
}
