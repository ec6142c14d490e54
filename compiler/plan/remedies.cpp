#include "plan/remedies.h"

#include "analysis/checked/program.h"
#include "plan/parts.h"

#include <fmt/format.h>

#include <filesystem>

namespace skc {
namespace {

bool vecmath_replaces(std::string_view function) {
  constexpr auto names =
      std::to_array<std::string_view>({"exp", "exp2", "exp10", "expm1", "log", "log2", "log10", "pow", "cbrt",
                                       "sin", "cos", "asin", "acos", "atan", "atan2", "tanh", "erf", "erfc"});
  return std::ranges::any_of(names, [&](std::string_view name) {
    return function.starts_with(name) && (function == name || function.substr(name.size()) == "f");
  });
}

class StageRemedies {
public:
  StageRemedies(const Program& program, std::size_t stage, std::vector<Remedy>& found)
      : program_(program), index_(stage), written_(definition_of(program, stage)),
        checked_(checked_definition_of(program, stage)), stage_(program.stages[stage]), name_(written_.name),
        found_(found) {}

  void add_all() {
    if (written_.writes_tee || written_.is_item_window)
      return;
    add_for_elements();
    if (const auto* serial = std::get_if<Serial>(&stage_.parallelism))
      add_for_serial(*serial);
    else if (std::holds_alternative<Keyed>(stage_.parallelism) && is_in_stream())
      add_for_state(SKC_LIMIT_BUSY_KEY, fmt::format("{} takes the items of its busiest {} one at a time",
                                                    name_, checked_.key.empty() ? "window" : "key"));
    if (written_.is_standard)
      return;
    if (written_.end && checked_.key.empty() && !written_.window && is_in_stream())
      add(SKC_LIMIT_ENDING,
          fmt::format("The @end of {} runs on one thread. Let it only emit its parts, and work on them in a "
                      "stateless stage after it; or add key(...), since different keys end at once.",
                      name_));
    if (!is_stateless(stage_.parallelism))
      return;
    add_for_scalar_calls();
    if (bracket_with_elements(program_, index_) == nullptr)
      add(SKC_LIMIT_FEW_ITEMS,
          fmt::format(
              "{} takes fewer items than there are cores. Use map or reduce for its loop, so that the "
              "cores share the elements of one item.",
              name_));
    if (stage_.estimated_wait_seconds > 0 || !stage_.assumed_threadsafe.empty())
      add(SKC_LIMIT_WAITING,
          fmt::format("{0} mostly waits, which needs no core. Give a larger -j, or write farm[64]({0}).",
                      name_));
  }

private:
  bool is_in_stream() const { return program_.module.stages[index_].depth == 0; }

  Remedy& add(skc_limit limit, std::string text) {
    std::ranges::replace_if(text, [](unsigned char letter) { return letter < ' '; }, ' ');
    return found_.emplace_back(Remedy{limit, {index_, index_}, index_, std::move(text)});
  }

  void add_for_elements() {
    const BracketUse* bracket = bracket_with_elements(program_, index_);
    if (bracket == nullptr || stage_.must_keep_order)
      return;
    const std::string lead = name_ + " takes the elements of one item in order";
    if (const std::optional<std::size_t> earlier = state_before(program_, *bracket, index_))
      add(SKC_LIMIT_ELEMENTS_IN_ORDER,
          fmt::format("{0}, since it follows {1}, which has state. End the bracket after {1}, as a map, and "
                      "give the rest a bracket of its own{2}.",
                      lead, definition_of(program_, *earlier).name,
                      bracket->has_index()
                          ? ", behind a stage that drops the shared ports, which map[n] sends on too"
                          : ""));
    else if (written_.has_state() && (written_.window || !std::holds_alternative<Merged>(stage_.parallelism)))
      add_for_state(SKC_LIMIT_ELEMENTS_IN_ORDER, lead);
  }

  void add_for_serial(const Serial& serial) {
    const auto group = std::ranges::find_if(
        program_.serial_groups, [&](StageRange each) { return each.first <= index_ && index_ <= each.last; });
    if (group != program_.serial_groups.end()) {
      if (group->first == index_)
        add_for_hidden_state(*group);
    } else if (std::holds_alternative<Serial::HasHiddenState>(serial.reason) && !written_.has_state()) {
      add_for_hidden_state({index_, index_});
    } else if (!is_in_stream()) {
      // It holds up only its own item.
      return;
    } else if (written_.is_standard) {
      add_for_library_stage();
    } else if (written_.is_source() || written_.is_sink()) {
      add(SKC_LIMIT_SERIAL,
          fmt::format("{} is a {}, so it runs on one thread. Move its work into a stateless stage {} it.",
                      name_, written_.is_source() ? "source" : "sink",
                      written_.is_source() ? "after" : "before"))
          .moves_work = true;
    } else {
      add_for_state(SKC_LIMIT_SERIAL, name_ + " is serial");
    }
  }

  void add_for_library_stage() {
    const bool unpacks = name_ == "Gunzip" || name_ == "Bunzip2" || name_ == "Unzstd";
    add(SKC_LIMIT_SERIAL,
        unpacks ? fmt::format("{} is serial. Leave it out: a program unpacks its input by itself, on several "
                              "threads where the file allows.",
                              name_)
                : fmt::format("{} is serial, and from the library. Send it fewer or smaller items.", name_));
  }

  void add_for_hidden_state(StageRange stages) {
    std::size_t holder = stages.first;
    std::string effect = "shares hidden state";
    std::vector<Parallelism> becomes;
    for (std::size_t stage = stages.last + 1; stage-- > stages.first;) {
      const StageDefinition& written = definition_of(program_, stage);
      const Parallelism& now = program_.stages[stage].parallelism;
      const auto* serial = std::get_if<Serial>(&now);
      if (const auto* hidden = serial ? std::get_if<Serial::HasHiddenState>(&serial->reason) : nullptr) {
        holder = stage;
        effect = hidden->effect;
      }
      const bool stays = written.has_state() || written.is_source() || written.is_sink();
      becomes.insert(becomes.begin(), stays ? now : Stateless{});
    }
    const bool prints = program_.first_stdout_writer == holder;
    Remedy& remedy =
        add(SKC_LIMIT_SERIAL,
            fmt::format(
                "{} is serial: it {}. {}", definition_of(program_, holder).name, effect,
                prints ? "Send that text through an out port."
                       : "If that is safe on several threads and in any order, promise so with '#pragma "
                         "skc threadsafe NAME' for the function, or 'threadsafe' for the stage; else keep "
                         "it in 'local' or 'state'."));
    remedy.stages = stages;
    remedy.stage = holder;
    remedy.becomes = std::move(becomes);
  }

  bool keeps_a_table() const {
    return std::ranges::any_of(checked_.kept, [&](const KeptVariable& variable) {
      const Type& type = program_.types[variable.type];
      return type.kind == Type::Kind::fixed_array || type.has_pointers ||
             (type.has_sequences && type.kind != Type::Kind::structure);
    });
  }

  void add_for_state(skc_limit limit, std::string lead) {
    const auto* obstacle = std::get_if<MergeObstacle>(&stage_.merge);
    if (obstacle != nullptr && obstacle->location.file != nullptr)
      lead += fmt::format(", since at {}:{} {}",
                          std::filesystem::path(obstacle->location.file->path()).filename().string(),
                          obstacle->location.line(), obstacle->reason);
    else if (obstacle != nullptr)
      lead += ", since " + obstacle->reason;
    lead += written_.is_standard ? ". Copy it from the library. " : ". ";

    const bool may_share = !stage_.must_keep_order && !checked_.stops && !checked_.start_emits;
    const bool may_merge = may_share && !checked_.closes && !written_.merge;
    using enum MergeObstacle::Rounding;
    const MergeObstacle::Rounding rounding = obstacle != nullptr ? obstacle->rounding : none;
    const bool may_write_merge = may_merge && !checked_.item_sends && rounding == none;
    const bool lacks_key = may_share && limit == SKC_LIMIT_SERIAL;
    const char* const or_key =
        lacks_key ? " If each value of a port could have a state of its own, add key(PORT) instead." : "";
    if (may_merge && rounding == of_a_sum && (lacks_key || !checked_.item_sends))
      add(limit, lead + "Use skc_sum for that sum, so that the workers can share it.").becomes = {
          checked_.item_sends ? Parallelism(Scan{}) : Merged{true}};
    else if (lacks_key && keeps_a_table())
      add(limit,
          lead + "If its state has an entry for each value of a port, add key(PORT) and keep one entry. " +
              (may_write_merge ? "Else write a @merge."
                               : "Else move the work that needs no state into a stateless stage."))
          .becomes = {Keyed{}};
    else if (may_write_merge)
      add(limit, lead + "Write a @merge that joins two copies of its state." + or_key).becomes = {Merged{}};
    else
      add(limit,
          lead + fmt::format("Move each statement that needs no state out, into a stateless stage {} it.{}",
                             is_in_stream() ? "before or after" : "before", or_key))
          .moves_work = true;
  }

  void add_for_scalar_calls() {
    // One call that stays scalar may take nearly all the time.
    if (const std::vector<std::string>& calls = stage_.lanes.calls_by_lane;
        !calls.empty() && std::ranges::all_of(calls, vecmath_replaces))
      add(SKC_LIMIT_SCALAR_CALLS,
          fmt::format(
              "{} calls {} for one item at a time. Add 'import vecmath' to run that in vector lanes; the "
              "last bit of a result may change.",
              name_, fmt::join(calls, ", ")));
  }

  const Program& program_;
  std::size_t index_;
  const StageDefinition& written_;
  const CheckedDefinition& checked_;
  const CheckedStage& stage_;
  std::string name_;
  std::vector<Remedy>& found_;
};

} // namespace

std::vector<Remedy> remedies_of(const Program& program) {
  std::vector<Remedy> remedies;
  for (std::size_t stage = 0; stage < program.stages.size(); ++stage)
    StageRemedies(program, stage, remedies).add_all();
  std::size_t last = program.stages.size() - 1;
  while (last > 0 && definition_of(program, last).writes_tee)
    --last;
  if (!definition_of(program, 0).is_source())
    remedies.push_back({SKC_LIMIT_READING,
                        {0, 0},
                        0,
                        "Reading the input is serial. Name a regular file in place of a pipe; if it is "
                        "compressed, unpack it or pack it in parts, as bgzip and pzstd do."});
  if (!definition_of(program, last).is_sink())
    remedies.push_back({SKC_LIMIT_WRITING,
                        {last, last},
                        last,
                        "Writing the output is serial. Write less: filter or sum the items first, send fewer "
                        "ports, or give --out raw."});
  return remedies;
}

} // namespace skc
