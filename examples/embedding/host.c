/* Runs squares.p3l inside a C program: first on an array, then as a stream. */
#include "gen/squares.h"

#include <inttypes.h>
#include <stdio.h>

static int print(void* file, const squares_out* item) {
  return fprintf(file, "%" PRId64 " %" PRId64 "\n", item->value, item->total) < 0;
}

static skc_status run_on_array(skc_error* error) {
  const squares_in numbers[] = {{1}, {2}, {3}};
  squares_results results;
  const skc_status status = squares_run(NULL, numbers, 3, &results, error);
  for (size_t i = 0; i < results.count; i++)
    print(stdout, &results.items[i]);
  squares_free_results(&results);
  return status;
}

static skc_status run_as_stream(skc_error* error) {
  squares_options options = squares_default_options();
  options.workers = 2;
  options.params.power = 3;
  squares_stream* stream;
  const skc_status status = squares_open(&options, print, stdout, &stream, error);
  if (status != SKC_OK)
    return status;
  for (squares_in item = {1}; item.n <= 3 && squares_push(stream, &item, 1, NULL) == SKC_OK; item.n++) {
  }
  return squares_close(stream, error);
}

int main(void) {
  skc_error error;
  if (run_on_array(&error) == SKC_OK && run_as_stream(&error) == SKC_OK)
    return 0;
  fprintf(stderr, "%s\n", error.message);
  return 1;
}
