#include "formats/delimiters.h"
#include "formats/json_items.h"

namespace skc::rt {
namespace {

class JsonDecoder final : public Decoder {
public:
  JsonDecoder(std::shared_ptr<const JsonRecord> record, std::size_t file)
      : record_(std::move(record)), setup_(record_->setup), legacy_text_(setup_.inputs.name(file)) {}

  void decode(Buffer& buffer) const override {
    ItemParser parser(*record_, buffer.arena, is_utf8(buffer.text.view()) ? nullptr : &legacy_text_);
    std::string text;
    for_each_line(buffer.text, buffer.text_origin, [&](char* line, char* end, Origin origin) {
      // Parsing changes the line.
      if (setup_.options.bad_records != nullptr)
        text.assign(line, end);
      try {
        if (parser.parse_line(line, end, start_item(buffer, setup_.item.size)))
          keep_item(buffer, setup_.item.size, origin);
      } catch (const JsonError& error) {
        setup_.reject(buffer, origin,
                      error.path.empty() ? error.cause
                                         : "key " + quoted(error.path.substr(1)) + ": " + error.cause,
                      text);
      }
    });
  }

private:
  std::shared_ptr<const JsonRecord> record_;
  const InputSetup& setup_;
  LegacyText legacy_text_;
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
