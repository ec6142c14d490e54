#include "formats/delimiters.h"
#include "formats/plain_lines.h"

#include <mutex>
#include <utility>

namespace skc::rt {
namespace {

class JsonDecoder final : public Decoder {
public:
  JsonDecoder(std::shared_ptr<const JsonRecord> record, std::size_t file)
      : record_(std::move(record)), setup_(record_->setup), legacy_text_(setup_.inputs.name(file)) {}

  void decode(Buffer& buffer) const override {
    Lines lines{{*record_, buffer.arena, legacy_text_},
                Delimiters(buffer.text),
                buffer.text.data(),
                buffer.text_origin};
    if (record_->scalars.empty())
      return decode_any(lines, SIZE_MAX, nullptr, buffer);
    std::unique_ptr<PlainLines> plain_lines = take_spare();
    // Where plain lines are few, they are looked for ever more rarely.
    for (std::size_t pause = 1; lines.next != lines.ends.end();) {
      const std::size_t count = plain_lines->decode(lines.next, lines.origin, buffer);
      lines.origin += count;
      lines.ends.move_to(lines.next);
      if (count >= 4)
        pause = 1;
      else if (!plain_lines->wants_to_go_on())
        decode_any(lines, std::exchange(pause, 2 * pause), &plain_lines->layouts(), buffer);
    }
    const std::lock_guard lock(mutex_);
    spares_.push_back(std::move(plain_lines));
  }

private:
  struct Lines {
    ItemParser parser;
    Delimiters ends;
    char* next;
    Origin origin;
  };

  /// What one has learnt serves the next buffer too.
  std::unique_ptr<PlainLines> take_spare() const {
    const std::lock_guard lock(mutex_);
    if (spares_.empty())
      return std::make_unique<PlainLines>(*record_);
    std::unique_ptr<PlainLines> spare = std::move(spares_.back());
    spares_.pop_back();
    return spare;
  }

  /// `layouts`, if not null, learns from the first few lines.
  void decode_any(Lines& lines, std::size_t count, JsonLayouts* layouts, Buffer& buffer) const {
    constexpr std::size_t most_lessons = 4;
    constexpr std::size_t longest_lesson = 64 << 10;
    Bytes text;
    for (std::size_t done = 0; done < count && lines.next != lines.ends.end(); ++done, ++lines.origin) {
      char* const line = lines.next;
      char* const end = lines.ends.next();
      lines.next = lines.ends.pass_line_end(end);
      const std::string_view whole(line, lines.next);
      const bool teaches = layouts != nullptr && done < most_lessons && whole.size() <= longest_lesson &&
                           whole.ends_with('\n');
      // Parsing changes the line.
      text.clear();
      if (teaches || setup_.options.bad_records != nullptr)
        text.append(whole);
      try {
        JsonTrace trace;
        if (!lines.parser.parse_line(line, end, start_item(buffer, setup_.item.size),
                                     teaches ? &trace : nullptr))
          continue;
        keep_item(buffer, setup_.item.size, lines.origin);
        if (teaches)
          layouts->learn(text.view(), trace);
      } catch (const JsonError& error) {
        setup_.reject(buffer, lines.origin,
                      error.path.empty() ? error.cause
                                         : "key " + quoted(error.path.substr(1)) + ": " + error.cause,
                      text.view().substr(0, static_cast<std::size_t>(end - line)));
      }
    }
  }

  std::shared_ptr<const JsonRecord> record_;
  const InputSetup& setup_;
  LegacyText legacy_text_;
  mutable std::mutex mutex_;
  mutable std::vector<std::unique_ptr<PlainLines>> spares_;
};

/// No value of this shape has fewer bytes, unless a default stands for it.
std::size_t least_text(const Shape& shape) {
  if (shape.kind == Shape::Kind::fixed_array)
    return shape.type->count * (least_text(*shape.element) + 1);
  std::size_t bytes = 1;
  for (const Shape::Member& member : shape.members)
    bytes += least_text(*member.shape);
  return bytes;
}

} // namespace

OpenParser jsonl_input(const InputSetup& setup) {
  const auto record = std::make_shared<const JsonRecord>(setup);
  const std::size_t least_line =
      setup.options.defaults != nullptr ? std::strlen("{}\n") : least_text(record->shapes.root()) + 1;
  return [record, least_line](std::size_t file) {
    return open_line_parser(record->setup, file, {Framing::lines, false, least_line},
                            std::make_shared<JsonDecoder>(record, file));
  };
}

} // namespace skc::rt
