#include "process/measurements.h"

#include "process/text.h"
#include "text/utf8.h"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <set>

namespace skc::rt {
namespace {

/// Bytes that are not UTF-8 are taken as Latin-1.
std::string json_string(std::string_view text) {
  std::string json = "\"";
  while (!text.empty()) {
    const auto lead = static_cast<unsigned char>(text[0]);
    const std::size_t length = utf8_length(text);
    if (length == 0 || lead < ' ')
      json.append("\\u00").append({"0123456789abcdef"[lead >> 4], "0123456789abcdef"[lead & 15]});
    else
      json.append(lead == '"' || lead == '\\' ? "\\" : "").append(text.substr(0, length));
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return json + '"';
}

/// One JSON object, on one line.
class Members {
public:
  Members& json(std::string_view key, std::string_view value) {
    text_.append(text_.size() > 1 ? ", \"" : "\"").append(key).append("\": ").append(value);
    return *this;
  }
  Members& text(std::string_view key, std::string_view value) { return json(key, json_string(value)); }
  Members& count(std::string_view key, std::uint64_t value) { return json(key, std::to_string(value)); }
  Members& number(std::string_view key, std::optional<double> value) {
    if (!value)
      return *this;
    char digits[32];
    return json(key,
                {digits, std::to_chars(digits, std::end(digits), std::isfinite(*value) ? *value : 0).ptr});
  }
  std::string close() const { return text_ + '}'; }

private:
  std::string text_ = "{";
};

/// One JSON array, an element a line.
class Elements {
public:
  void add(const Members& element) {
    text_.append(text_.size() > 1 ? ",\n  " : "\n  ").append(element.close());
  }
  std::string close() && { return std::move(text_) + "\n]"; }

private:
  std::string text_ = "[";
};

std::string end_json(const EndMeasurement& end) {
  return Members()
      .count("items", end.items)
      .count("bytes", end.bytes)
      .number("serial_seconds", end.serial_seconds)
      .number("parallel_seconds", end.parallel_seconds)
      .number("codec_seconds", end.codec_seconds > 0 ? std::optional(end.codec_seconds) : std::nullopt)
      .close();
}

using Row = std::array<std::string, 6>;

/// The first column is flush left, the others flush right.
std::string table(const std::vector<Row>& rows) {
  std::array<std::size_t, std::tuple_size_v<Row>> widths = {};
  for (const Row& row : rows)
    for (std::size_t i = 0; i < row.size(); i++)
      widths[i] = std::max(widths[i], row[i].size());
  std::string text;
  for (const Row& row : rows) {
    text.append(row[0]).append(widths[0] - row[0].size(), ' ');
    for (std::size_t i = 1; i < row.size(); i++)
      text.append(2 + widths[i] - row[i].size(), ' ').append(row[i]);
    text += '\n';
  }
  return text;
}

double seconds_of(const StageMeasurement& stage) {
  return stage.seconds + (stage.state ? stage.state->seconds() : 0) + stage.start_seconds + stage.end_seconds;
}

/// A line for each section that took long enough to notice.
std::string sections_text(const Measurements& measurements) {
  constexpr double shortest_shown = 0.02;
  std::string text;
  for (const StageMeasurement& stage : measurements.stages)
    for (const auto& [section, seconds] :
         {std::pair("@start", stage.start_seconds), std::pair("@end", stage.end_seconds)})
      if (seconds >= shortest_shown)
        text += std::string("the ") + section + " of " + stage.label + " took " + seconds_text(seconds) +
                ", which is in its time but not in that per item\n";
  return text;
}

double seconds_of(const EndMeasurement& end) {
  return end.serial_seconds + end.parallel_seconds;
}

std::string counted(unsigned count, const char* noun) {
  return std::to_string(count) + " " + noun + (count == 1 ? "" : "s");
}

std::string ranks_text(const Measurements& measurements) {
  if (!measurements.link)
    return "";
  std::string items;
  std::string bytes;
  for (const RankMeasurement& rank : measurements.ranks) {
    if (!bytes.empty())
      items.append(" ").append(std::to_string(rank.items));
    bytes.append(" ").append(std::to_string(rank.bytes_read));
  }
  if (!bytes.empty())
    bytes = "bytes read by each rank:" + bytes +
            "; bytes between ranks: " + std::to_string(measurements.bytes_between_ranks) + "\n";
  return bytes + "items run by the other ranks:" + (items.empty() ? " none" : items) + "; latency " +
         seconds_text(measurements.link->latency) + ", bandwidth " +
         bytes_text(measurements.link->bandwidth) + "/s\n";
}

} // namespace

std::string stats_text(const Measurements& measurements) {
  const EndMeasurement& input = measurements.input;
  const EndMeasurement& output = measurements.output;
  double total_seconds = seconds_of(input) + seconds_of(output);
  for (const StageMeasurement& stage : measurements.stages)
    total_seconds += seconds_of(stage);

  std::vector<Row> rows = {{"stage", "items in", "items out", "time", "per item", "share"}};
  const auto add_row = [&](const std::string& label, std::optional<std::uint64_t> in,
                           std::optional<std::uint64_t> out, double seconds, double of_no_item = 0) {
    const std::uint64_t items = in.value_or(0) > 0 ? *in : out.value_or(0);
    rows.push_back(
        {label, in ? std::to_string(*in) : "-", out ? std::to_string(*out) : "-", seconds_text(seconds),
         items > 0 ? seconds_text(std::max(seconds - of_no_item, 0.0) / static_cast<double>(items)) : "-",
         std::to_string(total_seconds > 0 ? std::lround(100 * seconds / total_seconds) : 0) + "%"});
  };
  if (input.codec_seconds > 0)
    add_row("(unpack)", std::nullopt, input.items, input.codec_seconds);
  if (input.items > 0 || input.bytes > 0)
    add_row("(input)", std::nullopt, input.items, seconds_of(input) - input.codec_seconds);
  for (const StageMeasurement& stage : measurements.stages)
    add_row(stage.label + (stage.in_lanes ? " (lanes)" : ""), stage.items_in, stage.items_out,
            seconds_of(stage), stage.start_seconds + stage.end_seconds);
  if (output.items > 0 || output.bytes > 0)
    add_row("(output)", output.items, std::nullopt, seconds_of(output) - output.codec_seconds);
  if (output.codec_seconds > 0)
    add_row("(pack)", output.items, std::nullopt, output.codec_seconds);

  return table(rows) + seconds_text(measurements.wall_seconds) + " with " +
         counted(measurements.workers, "worker") + " (" + counted(measurements.threads, "thread") +
         "); read " + bytes_text(static_cast<double>(input.bytes)) + ", wrote " +
         bytes_text(static_cast<double>(output.bytes)) + ", at most " +
         bytes_text(static_cast<double>(measurements.peak_bytes_in_flight)) + " in flight\n" +
         sections_text(measurements) + ranks_text(measurements);
}

std::string profile_json(const Measurements& measurements) {
  Elements stages;
  for (const StageMeasurement& stage : measurements.stages) {
    Members members;
    members.text("label", stage.label)
        .text("fingerprint", stage.fingerprint)
        .count("items_in", stage.items_in)
        .count("items_out", stage.items_out)
        .number("seconds", stage.seconds)
        .number("cpu_seconds", stage.cpu_seconds)
        .number("item_bytes_in", stage.item_bytes_in)
        .number("item_bytes_out", stage.item_bytes_out)
        .json("in_lanes", stage.in_lanes ? "true" : "false")
        .json("lanes_unused", stage.left_lanes_unused ? "true" : "false")
        .number("lane_speedup", stage.lane_speedup);
    if (const std::optional<StateMeasurement>& state = stage.state) {
      if (state->keys)
        members.count("keys", *state->keys);
      members.number("busiest_share", state->busiest_share)
          .number("routing_seconds", state->routing_seconds)
          .number("merge_seconds", state->merge_seconds)
          .number("serial_seconds", state->serial_seconds);
    }
    if (stage.start_seconds > 0)
      members.number("start_seconds", stage.start_seconds);
    if (stage.state || stage.end_seconds > 0)
      members.number("end_seconds", stage.end_seconds);
    stages.add(members);
  }
  const std::optional<LinkMeasurement>& link = measurements.link;
  return Members()
             .text("format", "skc-profile")
             .count("version", 1)
             .number("wall_seconds", measurements.wall_seconds)
             .count("workers", measurements.workers)
             .count("threads", measurements.threads)
             .json("stages", std::move(stages).close())
             .json("input", end_json(measurements.input))
             .json("output", end_json(measurements.output))
             .number("latency", link ? std::optional(link->latency) : std::nullopt)
             .number("bandwidth", link ? std::optional(link->bandwidth) : std::nullopt)
             .count("tasks", measurements.tasks)
             .count("lock_acquisitions", measurements.lock_acquisitions)
             .number("locked_seconds", measurements.locked_seconds)
             .count("peak_bytes_in_flight", measurements.peak_bytes_in_flight)
             .close() +
         '\n';
}

std::string trace_json(const Measurements& measurements) {
  const auto microseconds = [](double seconds) { return std::round(seconds * 1e9) / 1e3; };
  Elements events;
  std::set<std::uint32_t> threads;
  for (const TraceEvent& event : measurements.trace) {
    events.add(Members()
                   .text("name", measurements.step_names.at(event.step))
                   .text("ph", "X")
                   .count("pid", 1)
                   .count("tid", event.thread + 1)
                   .number("ts", microseconds(event.start))
                   .number("dur", microseconds(event.duration))
                   .json("args", Members().count("items", event.items).close()));
    threads.insert(event.thread + 1);
  }
  for (const std::uint32_t thread : threads)
    events.add(Members()
                   .text("name", "thread_name")
                   .text("ph", "M")
                   .count("pid", 1)
                   .count("tid", thread)
                   .json("args", Members().text("name", "worker " + std::to_string(thread)).close()));
  const Members about = Members()
                            .text("format", "skc-trace")
                            .count("version", 1)
                            .count("events_dropped", measurements.trace_events_dropped);
  return Members().json("otherData", about.close()).json("traceEvents", std::move(events).close()).close() +
         '\n';
}

} // namespace skc::rt
