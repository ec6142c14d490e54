#include "conversion.h"
#include "formats/notes.h"
#include "memory/arrays_in.h"
#include "sample_types.h"

#include <doctest/doctest.h>

#include <charconv>
#include <cmath>
#include <random>

using namespace skc::rt;
using namespace skc::rt::samples;

namespace {

/// Random types and values. It shares no code with the formats.
class Generator {
public:
  Generator(unsigned seed, Format format) : random_(seed), format_(format) {}

  std::size_t below(std::size_t limit) { return random_() % limit; }

  const skc_type* item() {
    if (format_ == Format::lines)
      return port(scalar());
    return below(4) == 0 ? port(value_type(2)) : record(2);
  }

  void fill(const skc_type& type, char* place) {
    switch (type.kind) {
    case SKC_STRUCTURE:
      for (const skc_field& field : std::span(type.fields, type.count)) {
        if (field.bit_width == 0)
          fill(*field.type, place + field.offset);
        for (unsigned bit = field.bit_offset; bit < field.bit_offset + field.bit_width; ++bit)
          reinterpret_cast<unsigned char*>(place)[field.offset + bit / 8] |= below(2) << bit % 8;
      }
      return;
    case SKC_FIXED_ARRAY:
      if (type.element == character)
        std::generate_n(place, below(type.size), [&] { return "a,\" "[below(4)]; });
      else
        fill_all(*type.element, place, type.count);
      return;
    case SKC_SEQUENCE:
      return fill_sequence(*type.element, place);
    case SKC_CHARACTER:
      *place = "a,\" =\t"[below(7)];
      return;
    case SKC_BOOLEAN:
      *place = static_cast<char>(below(2));
      return;
    case SKC_FLOATING:
      return type.size == 4   ? fill_real<float>(place)
             : type.size == 8 ? fill_real<double>(place)
                              : fill_real<long double>(place);
    default:
      if (&type == moment)
        return fill_time(place);
      std::memset(place, below(2) == 0 ? 0 : 0xff, type.size);
      std::generate_n(place, below(type.size + 1), [&] { return static_cast<char>(random_()); });
    }
  }

  Arena arena;

private:
  const skc_type* scalar() {
    const skc_type* types[] = {boolean, character, int8,   uint8,   int16,  int32,  uint32,
                               int64,   uint64,    int128, uint128, real32, real64, long_real,
                               colour,  moment,    code,   text,    text};
    return types[below(std::size(types) - (format_ == Format::raw ? 2 : 0))];
  }

  const skc_type* value_type(int depth) {
    switch (depth == 0 ? 9 : below(8)) {
    case 0:
      return record(depth - 1);
    case 1:
      return fixed(value_type(depth - 1), 1 + below(3));
    case 2:
      return format_ == Format::jsonl ? sequence(value_type(depth - 1)) : scalar();
    default:
      return scalar();
    }
  }

  const skc_type* record(int depth) {
    std::vector<Member> members;
    for (const char* name : {"a", "A", "b_c", "bc", "e"}) {
      if (below(8) == 0)
        members.push_back({name, below(2) == 0 ? int32 : uint64, static_cast<unsigned>(1 + below(31))});
      else
        members.push_back({name, value_type(depth)});
      if (below(3) == 0)
        break;
    }
    return structure(members);
  }

  std::string random_text() {
    static constexpr std::string_view pieces[] = {"a",      "1,5", " ",  ",",       ";",  "\t",
                                                  "\"",     "\\",  "=",  "'",       "é",  "😀",
                                                  "\u00a0", "|",   "\1", {"\0", 1}, "\n", "\r"};
    std::string result;
    for (std::size_t count = below(below(8) == 0 ? 80 : 4); count > 0; --count)
      result += pieces[below(std::size(pieces) - (format_ == Format::lines ? 2 : 0))];
    return result;
  }

  void fill_time(char* place) {
    constexpr std::int64_t day = 86'400'000'000;
    const std::int64_t unit = below(3) == 0 ? day : below(2) == 0 ? 1000 : 1;
    const std::int64_t time = (static_cast<std::int64_t>(below(3652425 * day)) - 719528 * day) / unit * unit;
    std::memcpy(place, &time, sizeof time);
  }

  void fill_all(const skc_type& element, char* place, std::size_t count) {
    for (std::size_t i = 0; i < count; ++i)
      fill(element, place + i * element.size);
  }

  void fill_sequence(const skc_type& element, char* place) {
    const std::string letters = &element == character ? random_text() : "";
    const std::size_t count = &element == character ? letters.size() : below(7);
    char* data = arena.allocate(count * element.size, element.alignment);
    std::memset(data, 0, count * element.size);
    if (&element == character)
      letters.copy(data, count);
    else
      fill_all(element, data, count);
    const skc_array array{data, count, 0};
    std::memcpy(place, &array, sizeof array);
  }

  template <typename Real>
  void fill_real(char* place) {
    using Limits = std::numeric_limits<Real>;
    const int span = Limits::max_exponent - Limits::min_exponent + Limits::digits;
    const Real values[] = {
        0,
        Limits::infinity(),
        Limits::max(),
        Limits::denorm_min(),
        static_cast<Real>(below(200000)),
        static_cast<Real>(random_() >> below(64)) / 1000,
        std::ldexp(static_cast<Real>(random_()), Limits::max_exponent - 64 - static_cast<int>(below(span))),
    };
    const Real magnitude = values[below(std::size(values))];
    const Real value = below(20) == 0 ? Limits::quiet_NaN() : below(2) == 0 ? magnitude : -magnitude;
    std::memcpy(place, &value, Limits::digits == 64 ? 10 : sizeof value);
  }

  std::mt19937_64 random_;
  Format format_;
};

/// The bytes of some values, with what their arrays hold in place of the pointers.
std::string contents(const skc_type& type, const char* place, std::size_t count) {
  if (!type.has_sequences)
    return count == 0 ? "" : std::string(place, count * type.size);
  std::string all;
  for (; count > 0; --count, place += type.size) {
    if (type.kind == SKC_SEQUENCE) {
      const auto& array = *reinterpret_cast<const skc_array*>(place);
      all += std::to_string(array.len) + ':' +
             contents(*type.element, static_cast<char*>(array.data), array.len);
    } else if (type.kind == SKC_FIXED_ARRAY) {
      all += contents(*type.element, place, type.count);
    } else {
      for (const skc_field& field : std::span(type.fields, type.count))
        all += field.bit_width == 0
                   ? contents(*field.type, place + field.offset, 1)
                   : std::string(place + field.offset, (field.bit_offset + field.bit_width + 7) / 8);
    }
  }
  return all;
}

std::string read_contents(const skc_type& item, InputOptions options, const std::string& written,
                          std::size_t read_size) {
  const MemoryFile file(written);
  options.paths = {file.path()};
  const auto reader = make_reader(item, options);
  std::string all;
  for (Buffer buffer; read_items(*reader, buffer, read_size); buffer.clear())
    all += contents(item, buffer.items.data(), buffer.count);
  return all;
}

char* random_items(Generator& generator, const skc_type& item, std::size_t count) {
  char* items = generator.arena.allocate(count * item.size, item.alignment);
  std::memset(items, 0, count * item.size);
  for (std::size_t i = 0; i < count; ++i)
    generator.fill(item, items + i * item.size);
  return items;
}

std::string written_as(Format format, const skc_type& item, const char* items, std::size_t count) {
  const auto encoder =
      make_encoder(item, {.path = {}, .format = format, .compression = {}, .formula_guard = false});
  Bytes output;
  output.append(encoder->header());
  encoder->encode({items, nullptr, count}, output);
  return std::string(output.view());
}

} // namespace

TEST_CASE("what is written reads back as the same values") {
  for (const Format format : {Format::lines, Format::csv, Format::tsv, Format::jsonl, Format::raw})
    for (unsigned seed = 0; seed < 500; ++seed) {
      Generator generator(seed, format);
      const skc_type& item = *generator.item();
      const std::size_t count = generator.below(40);
      const char* items = random_items(generator, item, count);
      const std::string written = written_as(format, item, items, count);
      INFO("format ", static_cast<int>(format), ", seed ", seed, ":\n", written);
      for (const std::size_t read_size : {1 + generator.below(200), usual_read})
        REQUIRE(read_contents(item, in(format), written, read_size) == contents(item, items, count));
    }
}

TEST_CASE("a default fills a port that was not written, and no other") {
  for (const Format format : {Format::csv, Format::tsv, Format::jsonl})
    for (unsigned seed = 0; seed < 200; ++seed) {
      Generator generator(seed, format);
      const skc_type& item =
          *structure({{"id", int32}, {"kept", generator.item()}, {"lost", generator.item()}});
      const std::size_t count = generator.below(40);
      char* const items = random_items(generator, item, count);
      char* const fallback = random_items(generator, item, 1);
      // The compiler's defaults have a NUL where their length is zero.
      for_each_array_in(fallback, item, [](skc_array& array, const skc_type&) {
        array.data = array.len == 0 ? nullptr : array.data;
      });
      const skc_field& lost = item.fields[2];
      for (std::size_t i = 0; i < count; ++i)
        std::memcpy(items + i * item.size + lost.offset, fallback + lost.offset, lost.type->size);

      skc_type shorter = item;
      shorter.count = 2;
      const std::string written = written_as(format, shorter, items, count);
      InputOptions options = in(format);
      options.defaults = defaults_of(&item, fallback);
      const HeldNotes notes;
      INFO("format ", static_cast<int>(format), ", seed ", seed, ":\n", written);
      for (const std::size_t read_size : {1 + generator.below(200), usual_read})
        REQUIRE(read_contents(item, options, written, read_size) == contents(item, items, count));
    }
}

TEST_CASE("a value that was written deep in a record is found by its path") {
  for (const Format format : {Format::csv, Format::jsonl})
    for (unsigned seed = 0; seed < 200; ++seed) {
      Generator generator(seed, format);
      const skc_type& item = *structure({{"id", int32}, {"value", generator.item()}});
      const std::size_t count = generator.below(40);
      const char* const items = random_items(generator, item, count);
      const skc_type& nested = *structure({{"n", int32}, {"p", fixed(structure({{"q", &item}}), 1)}});
      const std::size_t offset = nested.fields[1].offset;
      char* const wrapped = random_items(generator, nested, count);
      for (std::size_t i = 0; i < count; ++i)
        std::memcpy(wrapped + i * nested.size + offset, items + i * item.size, item.size);

      const std::string written = written_as(format, nested, wrapped, count);
      InputOptions options = in(format);
      options.columns = {{"id", "p[0].q.id"}, {"value", "p[0].q.value"}};
      INFO("format ", static_cast<int>(format), ", seed ", seed, ":\n", written);
      for (const std::size_t read_size : {1 + generator.below(200), usual_read})
        REQUIRE(read_contents(item, options, written, read_size) == contents(item, items, count));
    }
}

TEST_CASE("any bytes pass through blocks and files") {
  std::mt19937 random(1);
  for (int round = 0; round < 100; ++round) {
    std::string content(random() % 5000, '\0');
    std::ranges::generate(content, [&] { return static_cast<char>(random()); });
    InputOptions options = in(round % 2 == 0 ? Format::blocks : Format::files);
    options.block_size = 1 + random() % 700;
    const Outcome outcome = convert(port(bytes), content, options, {}, 1 + random() % 2000);
    REQUIRE(outcome.output == content);
    REQUIRE(outcome.lines.size() == (round % 2 == 0 ? (content.size() - 1) / options.block_size + 1 : 1));
  }
}

TEST_CASE("the fast paths for numbers agree with the standard library") {
  std::mt19937 random(2);
  std::string reals, shortest, integers, plain;
  for (int i = 0; i < 100000; ++i) {
    std::string number(1 + random() % 18, '0');
    std::ranges::generate(number,
                          [&] { return random() % 3 == 0 ? '0' : static_cast<char>('0' + random() % 10); });
    const std::string sign = random() % 4 == 0 ? "-" : "";
    integers += sign + number + '\n';
    plain += std::to_string(std::stoll(sign + number)) + '\n';
    if (random() % 4 != 0)
      number.insert(random() % (number.size() + 1), ".");
    reals += sign + number + '\n';
    char digits[40];
    shortest.append(digits, std::to_chars(digits, std::end(digits), std::stod(sign + number)).ptr)
        .append("\n");
  }
  CHECK((convert(port(int64), integers, {}, {}).output == plain));
  CHECK((convert(port(real64), reals, {}, {}).output == shortest));
}
