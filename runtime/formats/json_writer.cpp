#include "formats/codecs.h"
#include "formats/json_shape.h"
#include "formats/scalar_printer.h"
#include "formats/unicode.h"

namespace skc::rt {
namespace {

void append_escape(char c, Bytes& text) {
  constexpr std::string_view bytes = "\"\\\b\f\n\r\t";
  constexpr std::string_view letters = "\"\\bfnrt";
  constexpr std::string_view hex = "0123456789abcdef";
  if (const std::size_t index = bytes.find(c); index != std::string_view::npos) {
    text.push_back('\\');
    text.push_back(letters[index]);
  } else {
    text.append("\\u00");
    text.push_back(hex[c >> 4]);
    text.push_back(hex[c & 15]);
  }
}

class JsonEncoder final : public Encoder {
public:
  explicit JsonEncoder(const skc_type& item) : item_size_(item.size), shape_(item) {}

  void encode(ItemSpan items, Bytes& text) const override {
    encode_each(items, item_size_, text, [&](const char* item) {
      append(shape_.root(), item, text);
      text.push_back('\n');
    });
  }

  std::string closing_note() const override {
    return has_repaired_ ? "JSON must be UTF-8, so other bytes in text were taken as Windows-1252" : "";
  }

private:
  void append(const Shape& shape, const char* place, Bytes& text) const {
    switch (shape.kind) {
    case Shape::Kind::scalar:
      return append_scalar(shape.scalar, place, text);
    case Shape::Kind::object:
      return append_object(shape, place, text);
    case Shape::Kind::fixed_array:
      return append_array(*shape.element, place, shape.type->count, text);
    case Shape::Kind::sequence:
      const auto array = load<skc_array>(place);
      return append_array(*shape.element, static_cast<const char*>(array.data), array.len, text);
    }
  }

  void append_object(const Shape& shape, const char* place, Bytes& text) const {
    text.push_back('{');
    for (const Shape::Member& member : shape.members) {
      text.append(&member == shape.members.data() ? std::string_view("\"") : ",\"");
      text.append(member.name);
      text.append("\":");
      append(*member.shape, place + member.offset, text);
    }
    text.push_back('}');
  }

  void append_array(const Shape& element, const char* elements, std::size_t count, Bytes& text) const {
    text.push_back('[');
    for (std::size_t i = 0; i < count; ++i) {
      if (i > 0)
        text.push_back(',');
      append(element, elements + i * element.type->size, text);
    }
    text.push_back(']');
  }

  void append_scalar(const Scalar& scalar, const char* place, Bytes& text) const {
    if (scalar.is_text())
      return append_string(text_of(scalar, place), text);
    if (scalar.kind == Scalar::Kind::time) {
      text.push_back('"');
      print_scalar(scalar, place, text);
      return text.push_back('"');
    }
    const std::size_t start = text.size();
    if (!print_scalar(scalar, place, text))
      return;
    std::string word(text.view().substr(start));
    // JSON has no such numbers. As strings, these spellings are the ones most readers convert.
    if (scalar.is_real())
      word = word == "nan" ? "NaN" : word == "inf" ? "Infinity" : "-Infinity";
    text.set_size(start);
    append_string(word, text);
  }

  void append_string(std::string_view value, Bytes& text) const {
    std::string repaired;
    if (!is_utf8(value)) {
      repaired.resize(value.size() * repair_growth);
      value = {repaired.data(), repair_utf8(value, repaired.data())};
      has_repaired_ = true;
    }
    text.push_back('"');
    std::size_t written = 0;
    for (std::size_t i = 0; i < value.size(); ++i)
      if (const char c = value[i]; static_cast<unsigned char>(c) < ' ' || c == '"' || c == '\\') {
        text.append(value.substr(written, i - written));
        append_escape(c, text);
        written = i + 1;
      }
    text.append(value.substr(written));
    text.push_back('"');
  }

  std::size_t item_size_;
  ItemShape shape_;
  mutable std::atomic<bool> has_repaired_ = false;
};

} // namespace

std::unique_ptr<Encoder> jsonl_output(const skc_type& item) {
  return std::make_unique<JsonEncoder>(item);
}

} // namespace skc::rt
