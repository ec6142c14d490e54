// Links: skc_runtime
// Seeds: tests/fuzz/seeds/*.csv
#include "reader_properties.h"

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  using namespace skc::rt;
  using namespace samples;
  static const skc_type* const items[] = {
      line,
      two_texts,
      port(real64),
      structure({{"a", moment}, {"b", point}}),
      structure({{"a", text}, {"b", int32}, {"c", real64}}),
      structure(
          {{"a", code}, {"b", colour}, {"c", boolean}, {"d", int128}, {"e", int32, 5}, {"f", long_real}}),
  };
  check_reader(size % 2 == 0 ? Format::csv : Format::tsv, items, {data, size});
  return 0;
}
