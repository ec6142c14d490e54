// Links: skc_runtime
// Seeds: tests/fuzz/seeds/*.jsonl
#include "reader_properties.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace skc::rt;
  using namespace samples;
  static const skc_type* const items[] = {
      line,
      port(sequence(sequence(real32))),
      drawing,
      structure({{"a", moment}, {"b", point}}),
      structure({{"a", text}, {"b", int32}, {"c", real64}}),
      structure({{"a", code}, {"b", colour}, {"c", boolean}, {"d", uint64}, {"e", sequence(text)}}),
  };
  check_reader(Format::jsonl, items, {data, size});
  return 0;
}
