#include "process/measurements.h"
#include "process/progress.h"

#include <doctest/doctest.h>

using namespace skc::rt;

namespace {

Measurements one_stage(const std::string& label) {
  Measurements measurements;
  measurements.wall_seconds = 1.5;
  measurements.workers = 2;
  measurements.threads = 1;
  measurements.input = {1000, 2048, 0.25, 0.25};
  measurements.stages = {{label, "f00", 1000, 10, 1.5, 1.25, 8.5, std::nullopt, false}};
  measurements.step_names = {label};
  measurements.trace = {{0, 0, 7, 0.001, 0.0000025}};
  return measurements;
}

} // namespace

TEST_CASE("the summary has a row for each step") {
  CHECK(stats_text(one_stage("Parse")) ==
        "stage    items in  items out    time  per item  share\n"
        "(input)         -       1000  500 ms    500 us    25%\n"
        "Parse        1000         10  1.50 s   1.50 ms    75%\n"
        "1.50 s with 2 workers (1 thread); read 2.00 KiB, wrote 0 B, at most 0 B in flight\n");
}

TEST_CASE("a profile has a version, and leaves out what was not measured") {
  const std::string json = profile_json(one_stage("Parse"));
  CHECK(json.starts_with(R"({"format": "skc-profile", "version": 1, )"));
  CHECK(json.find(R"("seconds": 1.5, "cpu_seconds": 1.25, "item_bytes_in": 8.5, "in_lanes": false, )"
                  R"("lanes_unused": false})") != std::string::npos);
}

TEST_CASE("a label stays text in JSON, whatever its encoding") {
  const std::string json = trace_json(one_stage("F(\"\\\n\xc3\xa9 \xe9 \xed\xa0\x80"));
  CHECK(json.find("\"F(\\\"\\\\\\u000a\xc3\xa9 \\u00e9 \\u00ed\\u00a0\\u0080\"") != std::string::npos);
  CHECK(json.find(R"("ts": 1000, "dur": 2.5, "args": {"items": 7})") != std::string::npos);
}

TEST_CASE("progress has a percentage only when the size is known") {
  CHECK(progress_text(65, 130, 0, std::nullopt) == "1:05  130 items  2 items/s");
  CHECK(progress_text(2, 3'000'000, 10 << 20, 40 << 20) ==
        "0:02  3.00 M items  1.50 M items/s  5.00 MiB/s  25%  0:06 left");
}
