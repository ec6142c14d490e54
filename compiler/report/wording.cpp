#include "report/wording.h"

#include "cost/search.h"

#include <fmt/format.h>

#include <algorithm>

namespace skc {
namespace {

constexpr std::size_t longest_name = 40;
constexpr std::size_t longest_expression = 70;

std::string name_of(const Report& report, std::size_t stage) {
  return shortened(report.stages[stage].cost.name, longest_name);
}

std::string counted(std::uint64_t count, std::string_view noun) {
  return fmt::format("{} {}{}", count, noun, count == 1 ? "" : "s");
}

std::string describe(const Serial::Reason& reason) {
  using Text = std::string;
  return match(
      reason, [](Serial::IsSource) -> Text { return "it is a source"; },
      [](Serial::IsSink) -> Text { return "it is a sink"; },
      [](Serial::HasState) -> Text { return "it has state"; },
      [](Serial::StopsWithState) -> Text { return "it has state, and can stop"; },
      [](Serial::EmitsAtStart) -> Text { return "it emits in @start"; },
      [](Serial::EmitsAtEnd) -> Text { return "it emits in @end"; },
      [](Serial::WouldRestartLocals) -> Text {
        return "to merge it in order, each batch would start its 'local' variables again";
      },
      [](const Serial::HasTooMuchState& why) {
        return fmt::format("'{}' may be too large to copy and merge again and again", why.variable);
      },
      [](const Serial::HasArrayInUnion& why) {
        return fmt::format("'{}' holds an array in a union, which cannot be merged", why.variable);
      },
      [](const Serial::HasHiddenState& why) { return "it " + why.effect; },
      [](const Serial::FollowsStdoutWriter& why) {
        return fmt::format("it comes after '{}', which writes stdout", why.writer);
      },
      [](const Serial::InBracketWithHiddenState& why) {
        return fmt::format("hidden state ties it to a bracket with '{}'", why.holder);
      },
      [](const Serial::BetweenTeeAndExit& why) {
        return fmt::format(
            "'{}' may call exit(0), so no earlier tee may run ahead of it (skc_stop() would allow that)",
            why.exiting);
      },
      [](const Serial::KeptOnOneThread& why) {
        return fmt::format("'{}' uses {}, which keeps the program on one thread", why.user, why.resource);
      },
      [](const Serial::StandsBetweenSharers& why) {
        return fmt::format("it stands between '{}' and '{}', which share {}", why.first, why.last,
                           why.resource);
      });
}

std::string describe(const Sharing& sharing) {
  return match(
      sharing, [](const OneCopy&) { return std::string("one copy"); },
      [](const Replicas& replicas) {
        constexpr std::array ways{"", ", merged", ", routed by key", ", as a scan", ", by window"};
        return (replicas.open_farms > 0 ? "farmed"
                                        : fmt::format("farmed {:.0f} wide", replicas.written.value_or(1))) +
               ways.at(static_cast<std::size_t>(replicas.state));
      });
}

/// A sentence to follow another, or nothing.
std::string describe_merge_obstacle(const StageReport& stage) {
  const std::optional<UnmergedAt>& obstacle = stage.notes.merge_obstacle;
  return obstacle ? printable(fmt::format(" {}:{} prevents a merge: {}.", obstacle->file, obstacle->line,
                                          obstacle->reason))
                  : "";
}

std::string describe_busy_key(const Report& report, std::size_t index) {
  const StageReport& stage = report.stages[index];
  const StateCost& state = stage.cost.state;
  if (!std::holds_alternative<Keyed>(stage.cost.facts.parallelism))
    return fmt::format(
        "merging the copies of {}, which has too few keys to share that. A cheaper @merge would help.",
        name_of(report, index));
  if (!stage.cost.facts.has_key)
    return fmt::format("the windows of {}: each takes its items one at a time, and few are under way at "
                       "once. A @merge would share them out.{}",
                       name_of(report, index), describe_merge_obstacle(stage));
  return fmt::format(
      "the busiest key of {}: {} {:.3g}% of its items, one at a time. A @merge would share them out.{}",
      name_of(report, index), state.busiest_share > 0 ? "it has about" : "it is taken to have",
      100 * std::max(state.busiest_share, 1 / state.keys), describe_merge_obstacle(stage));
}

std::string describe_serial_merge(const Report& report, std::size_t index) {
  const StageFacts& facts = report.stages[index].cost.facts;
  if (facts.has_window)
    return fmt::format(
        "keeping the open windows of {}, one batch at a time. {} would help.", name_of(report, index),
        facts.has_key ? "Longer windows or a smaller state" : "Longer windows, a smaller state or a key");
  if (facts.has_key)
    return fmt::format("the serial part of sharing out and sorting the keys of {}.", name_of(report, index));
  if (facts.is_item_window)
    return fmt::format("passing the last items of each batch to the next, for {}.", name_of(report, index));
  if (std::holds_alternative<Scan>(facts.parallelism))
    return fmt::format(
        "passing the state of {} from batch to batch, one at a time. A smaller state would help.",
        name_of(report, index));
  return fmt::format("merging the copies of {}, one at a time. A smaller state would help, or a key, since "
                     "different keys merge at once.",
                     name_of(report, index));
}

/// Of a stage that is keyed, merged or a scan.
std::string describe_shared_state(const Report& report, std::size_t index) {
  const StageReport& stage = report.stages[index];
  if (stage.depth > 0)
    return fmt::format("{} {}.{}", name_of(report, index),
                       std::holds_alternative<Merged>(stage.cost.facts.parallelism) &&
                               !stage.cost.facts.has_window
                           ? "is merged: each range of elements can have a copy of its own"
                           : "takes the elements of one item in order",
                       describe_merge_obstacle(stage));
  const StageFacts& facts = stage.cost.facts;
  const std::string way = match(
      stage.cost.facts.parallelism, [](const Stateless&) { return ""; },
      [&](const Keyed&) {
        return !facts.has_window ? "is keyed: different keys run at once"
               : facts.has_key   ? "is keyed: different keys and windows run at once"
                                 : "is keyed by window: different windows run at once";
      },
      [&](const Merged& merged) {
        if (facts.has_window)
          return "is merged: each batch has copies of its own, and those merge within each window";
        return merged.commutes ? "is merged: each worker adds into a copy of its own"
                               : "is merged: each batch has a copy of its own, and those merge in order";
      },
      [&](const Scan&) {
        return stage.cost.facts.is_item_window
                   ? "is a scan: each batch needs only its place in the stream, and the last items before it"
                   : "is a scan: each batch is counted first, then runs from the counts before it";
      },
      [](const Serial&) { return ""; });
  const std::vector<Kernel>& kernels = report.chosen.plan.kernels;
  const bool is_farmed = std::ranges::lower_bound(kernels, index, {}, [](const Kernel& kernel) {
                           return kernel.stages.last;
                         })->is_farmed();
  return fmt::format("{} {}.{}{}", name_of(report, index), way,
                     is_farmed ? "" : " The chosen form runs it on one thread.",
                     describe_merge_obstacle(stage));
}

std::string describe_slow_node(const Report& report, const FormReport& form) {
  const StageRange stages = form.prediction.bottleneck.stages;
  const std::string names = describe_stages(report, stages);
  std::optional<std::size_t> heaviest_serial;
  const auto load = [&](std::size_t stage) {
    return report.stages[stage].cost.t_seq * report.stages[stage].frequency;
  };
  for (std::size_t stage = stages.first; stage <= stages.last; ++stage)
    if (report.stages[stage].holds_stream_up() && (!heaviest_serial || load(stage) > load(*heaviest_serial)))
      heaviest_serial = stage;
  if (heaviest_serial)
    return fmt::format("{}. {} cannot be replicated: {}.{}", names,
                       stages.first == stages.last ? "It" : name_of(report, *heaviest_serial),
                       printable(serial_reason(report.stages[*heaviest_serial])),
                       describe_merge_obstacle(report.stages[*heaviest_serial]));

  if (const auto* replicas = std::get_if<Replicas>(&form.plan.kernels_in(stages).front().sharing))
    return replicas->open_farms > 0
               ? fmt::format("the farm of {}. It would be faster with more {}.", names,
                             report.model == ModelKind::paper || report.cluster ? "PEs" : "workers (-j)")
               : fmt::format("the farm of {}, which keeps its written width of {:.0f}.", names,
                             replicas->written.value_or(1));
  if (form.plan.form == Form::automatic)
    return fmt::format("{}, on one PE. A farm would not pay for {}.", names,
                       report.model == ModelKind::paper ? "its emitter and collector within these PEs"
                                                        : "its communication, or has no second core");
  return fmt::format("{}, which could be replicated but is not in a farm.", names);
}

/// Of a parallel stage that the chosen form keeps on rank 0.
std::string why_on_first_rank(const Report& report, std::size_t stage) {
  const StageFacts& facts = report.stages[stage].cost.facts;
  for (const std::string& obstacle :
       {facts.tie_to_first_rank, facts.tie_of_replicas, facts.input_obstacle, facts.output_obstacle})
    if (!obstacle.empty())
      return printable(obstacle);
  if (report.chosen.plan.form != Form::automatic)
    return "it is in no farm, or fused with a stage that stays there";
  return "sending its items would cost more than running it";
}

void add_remarks_on_ranks(const Report& report, const Cluster& cluster, std::vector<std::string>& sentences) {
  sentences.push_back(fmt::format("Ranks have {} each, a latency of {} and a bandwidth of {:.4g} MB/s.",
                                  counted(cluster.pes_per_rank, "PE"), duration_text(cluster.latency),
                                  cluster.bandwidth / 1e6));
  const std::vector<bool>& travels = report.chosen.travels;
  const auto sends_elements = [&](std::size_t stage) {
    return std::ranges::any_of(report.chosen.brackets, [&](const BracketReport& bracket) {
      return bracket.elements_travel && bracket.stages.first <= stage && stage <= bracket.stages.last;
    });
  };
  for (std::size_t stage = 0; stage < travels.size(); ++stage)
    if (!travels[stage] && !report.stages[stage].holds_stream_up() && !sends_elements(stage))
      sentences.push_back(
          fmt::format("{} stays on rank 0: {}.", name_of(report, stage), why_on_first_rank(report, stage)));
}

std::string describe_source(const StageReport& stage) {
  return stage.cost.is_guess ? "estimated (a guess)" : name_of(stage.cost.source);
}

} // namespace

const char* name_of(ModelKind model) {
  return model == ModelKind::paper ? "paper" : "machine";
}

const char* name_of(Target target) {
  return target == Target::mpi ? "mpi" : "threads";
}

const char* name_of(CostSource source) {
  return source == CostSource::profile    ? "profile"
         : source == CostSource::declared ? "declared"
                                          : "estimated";
}

const char* name_of(const Parallelism& parallelism) {
  return match(
      parallelism, [](const Stateless&) { return "stateless"; }, [](const Keyed&) { return "keyed"; },
      [](const Merged&) { return "merged"; }, [](const Scan&) { return "scan"; },
      [](const Serial&) { return "serial"; });
}

const char* name_of(SharedState state) {
  constexpr std::array names{"none", "merged", "keyed", "scan", "windowed"};
  return names.at(static_cast<std::size_t>(state));
}

std::string serial_reason(const StageReport& stage) {
  const auto* serial = std::get_if<Serial>(&stage.cost.facts.parallelism);
  return serial ? describe(serial->reason) : "";
}

std::string describe_setting(const Report& report) {
  return fmt::format("{} model, {}, {}", name_of(report.model), name_of(report.target),
                     report.pes ? counted(*report.pes, "PE") : "no limit on PEs");
}

const char* guess_mark(const Report& report) {
  return report.rests_on_guess ? " (a guess)" : "";
}

std::string describe_stages(const Report& report, StageRange stages) {
  if (stages.first == stages.last)
    return name_of(report, stages.first);
  return name_of(report, stages.first) + (stages.last == stages.first + 1 ? " and " : " to ") +
         name_of(report, stages.last);
}

std::string describe_limit(const Report& report, const FormReport& form) {
  const Bottleneck& bottleneck = form.prediction.bottleneck;
  switch (bottleneck.kind) {
  case Bottleneck::Kind::node:
    break;
  case Bottleneck::Kind::communication:
    return fmt::format("moving items into and out of the farm of {}. More replicas would only wait.",
                       describe_stages(report, bottleneck.stages));
  case Bottleneck::Kind::cores:
    if (report.items && form.prediction.completion_time(*report.items) - form.prediction.fixed_time >
                            1.5 * *report.items * form.prediction.service_time)
      return "the stream, which is too short to keep the cores busy.";
    return fmt::format("the cores, which are all busy. With enough of them this form would reach {}.",
                       duration_text(form.prediction.ideal_service_time));
  case Bottleneck::Kind::workers:
    return "the workers, which spend time waiting. A larger -j or a written width needs no more cores.";
  case Bottleneck::Kind::reading:
    return form.plan.form == Form::as_written
               ? "reading the input, which has one thread in this form."
               : "the serial part of reading the input. A regular file has less of it than a pipe.";
  case Bottleneck::Kind::writing:
    return "writing the output, which is one stream and cannot be replicated.";
  case Bottleneck::Kind::lock:
    return "the scheduler's lock, which each batch takes for each step. More workers would only wait.";
  case Bottleneck::Kind::ranks:
    return fmt::format("the ranks, which are all busy. With enough of them this form would reach {}.",
                       duration_text(form.prediction.ideal_service_time));
  case Bottleneck::Kind::first_rank:
    return "rank 0, which reads, writes, runs the stages that stay with it, and sends and receives every "
           "batch. More ranks would only wait.";
  case Bottleneck::Kind::bandwidth:
    return "the bandwidth of rank 0's link, which every item crosses. More ranks would only wait.";
  case Bottleneck::Kind::latency:
    return "the latency of the link: a round trip outlasts the batch that a worker has in hand.";
  case Bottleneck::Kind::busy_key:
    return describe_busy_key(report, bottleneck.stages.first);
  case Bottleneck::Kind::merging:
    return describe_serial_merge(report, bottleneck.stages.first);
  case Bottleneck::Kind::ending:
    return fmt::format("the @end of {}, which runs on one thread after the last item. With a key, its copies "
                       "would end at once.",
                       describe_stages(report, bottleneck.stages));
  }
  return describe_slow_node(report, form);
}

std::string describe_gain(const Report& report) {
  const double time = report.chosen.prediction.service_time;
  if (time == 0)
    return "The chosen form takes no time.";
  const auto times = [](double ratio) {
    return fmt::format("{:.{}f}", ratio, ratio < 10 ? 2 : ratio < 100 ? 1 : 0);
  };
  const double items = report.items.value_or(0);
  const double completion = report.chosen.prediction.completion_time(items);
  const std::string stream = counted(to_count(items), "item");
  if (const double fixed = report.chosen.prediction.fixed_time; items > 0 && fixed > 0.1 * completion)
    return fmt::format(
        "The chosen form is predicted to finish {} in {}{}, of which @start and @end take {}: {} "
        "times as fast as one thread. A long stream would take {} an item on {}.",
        stream, duration_text(completion), guess_mark(report), duration_text(fixed),
        times(report.sequential_completion_time / completion), duration_text(time),
        counted(report.chosen.prediction.pes, "PE"));
  // The service time is reached only once the network has filled.
  if (completion - report.chosen.prediction.fixed_time > 1.05 * items * time)
    return fmt::format(
        "The stream has only {}, which the chosen form is predicted to finish in {}{}: {} times as "
        "fast as one thread, {} times as fast as written. A long stream would take {} an item on {}.",
        stream, duration_text(completion), guess_mark(report),
        times(report.sequential_completion_time / completion),
        times(report.as_written.prediction.completion_time(items) / completion), duration_text(time),
        counted(report.chosen.prediction.pes, "PE"));
  return fmt::format(
      "The chosen form is predicted to take {} an item on {}{}: {} times as fast as one thread, "
      "{} times as fast as written.{}",
      duration_text(time), counted(report.chosen.prediction.pes, "PE"), guess_mark(report),
      times(report.sequential_service_time / time), times(report.as_written.prediction.service_time / time),
      items > 0 ? fmt::format(" That is {} for {}.", duration_text(completion), stream) : "");
}

std::string describe_step(const Report& report, const StepReport& step) {
  return step.expression.empty() ? "at " + describe_stages(report, step.step.stages)
                                 : printable(step.expression);
}

Table stage_table(const Report& report) {
  Table table{{{"Stage"},
               {"Kind"},
               {"T_seq", true},
               {"T_i", true},
               {"T_o", true},
               {"Runs", true},
               {"Cost from"},
               {"In lanes"}},
              {}};
  for (std::size_t index = 0; index < report.stages.size(); ++index) {
    const StageReport& stage = report.stages[index];
    table.rows.push_back(
        {name_of(report, index), name_of(stage.cost.facts.parallelism), duration_text(stage.cost.t_of_item()),
         duration_text(stage.communication.in), duration_text(stage.communication.out),
         fmt::format("{:.4g}", stage.frequency), describe_source(stage),
         stage.in_lanes ? fmt::format("yes, about {:.1f} times as fast", stage.cost.lane_speedup)
                        : "no: " + printable(stage.why_not_in_lanes)});
  }
  return table;
}

Table kernel_table(const Report& report) {
  Table table{{{"Kernel", true}, {"Stages"}, {"Runs as"}}, {}};
  for (const Kernel& kernel : report.chosen.plan.kernels)
    table.rows.push_back({std::to_string(table.rows.size()), describe_stages(report, kernel.stages),
                          describe(kernel.sharing) + (kernel.in_lanes ? ", in lanes" : "") +
                              (kernel.may_travel ? ", on any rank" : "")});
  return table;
}

Table form_table(const Report& report) {
  Table table{{{"Form"},
               {std::string("T_s") + guess_mark(report), true},
               {"Ideal T_s", true},
               {"PEs", true},
               {"Efficiency", true},
               {"Widths"},
               {"Expression"}},
              {}};
  for (const FormReport* form : report.forms()) {
    const Prediction& prediction = form->prediction;
    const std::string widths = fmt::format("{}", fmt::join(prediction.widths, ", "));
    table.rows.push_back({form->title, duration_text(prediction.service_time),
                          duration_text(prediction.ideal_service_time), std::to_string(prediction.pes),
                          percent_text(prediction.efficiency), widths.empty() ? "-" : shortened(widths, 24),
                          shortened(form->expression, longest_expression)});
    if (report.items)
      table.rows.back().insert(table.rows.back().begin() + 3,
                               duration_text(prediction.completion_time(*report.items)));
  }
  if (report.items)
    table.columns.insert(table.columns.begin() + 3, {std::string("Completion") + guess_mark(report), true});
  return table;
}

std::vector<std::string> remarks(const Report& report) {
  std::vector<std::string> sentences;
  for (std::size_t index = 0; index < report.stages.size(); ++index) {
    const StageReport& stage = report.stages[index];
    if (stage.is_serial())
      sentences.push_back(fmt::format("{} is serial{}: {}.{}", name_of(report, index),
                                      stage.holds_stream_up() ? "" : " within each item",
                                      printable(serial_reason(stage)), describe_merge_obstacle(stage)));
    else if (stage.cost.can_share_state())
      sentences.push_back(describe_shared_state(report, index));
    constexpr double shortest_section_shown = 1e-3;
    for (const auto& [section, seconds] :
         {std::pair("@start", stage.cost.t_start), std::pair("@end", stage.cost.t_end_in_all())})
      if (seconds >= shortest_section_shown)
        sentences.push_back(fmt::format("The {} of {} took {} in all, which is no part of its T_seq.",
                                        section, name_of(report, index), duration_text(seconds)));
    if (!stage.notes.assumed_threadsafe.empty())
      sentences.push_back(
          printable(fmt::format("{} calls functions that skc cannot see and takes as thread-safe: {}.",
                                name_of(report, index), fmt::join(stage.notes.assumed_threadsafe, ", "))));
  }
  for (const StageRange& group : report.serial_groups)
    sentences.push_back(
        fmt::format("{} take each item through together, in every form.", describe_stages(report, group)));
  if (report.cluster)
    add_remarks_on_ranks(report, *report.cluster, sentences);
  for (const FormReport* form : report.forms())
    if ((report.model == ModelKind::paper || report.cluster) && report.pes &&
        form->prediction.pes > *report.pes)
      sentences.push_back(fmt::format("The form \"{}\" does not fit in {}: it needs at least {}.",
                                      form->title, counted(*report.pes, "PE"), form->prediction.pes));
  if (report.rests_on_guess)
    sentences.emplace_back(
        "Some costs are guesses, and so are the predictions. Give them with --cost, or measure them with "
        "'skc report FILE -- INPUT' or --profile.");
  return sentences;
}

} // namespace skc
