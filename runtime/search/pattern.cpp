// Only the structure of a pattern is read here. Which bytes a bracket or a class holds, regexec is asked.
#include "search/pattern.h"

#include "text/utf8.h"

#include <algorithm>
#include <bitset>
#include <cstdlib>
#include <cstring>
#include <langinfo.h>
#include <regex.h>
#include <utility>

namespace skc::rt {
namespace {

/// The pattern has something whose meaning to regcomp is in any doubt.
struct Doubt {};

/// Null is the thread's own.
class InLocale {
public:
  explicit InLocale(locale_t locale) : usual_(uselocale(locale)) {}
  InLocale(const InLocale&) = delete;
  InLocale& operator=(const InLocale&) = delete;
  ~InLocale() { uselocale(usual_); }

private:
  locale_t usual_;
};

struct Locale {
  explicit Locale(locale_t given) : handle(given) {
    const InLocale inside(handle);
    const std::string_view codeset = nl_langinfo(CODESET);
    is_utf8 = codeset == "UTF-8";
    is_plain = codeset == "ANSI_X3.4-1968";
    // In other multibyte encodings an ASCII byte may be the end of a character.
    if (!is_utf8 && MB_CUR_MAX != 1)
      throw Doubt();
    collates =
        static_cast<std::uint32_t>(reinterpret_cast<std::uintptr_t>(nl_langinfo(_NL_COLLATE_NRULES))) != 0;
  }

  locale_t handle;
  bool is_utf8 = false;
  /// Bytes beyond ASCII are in no class.
  bool is_plain = false;
  /// A bracket may then match several characters as one, and a range any letter.
  bool collates = false;
};

using ByteSet = std::bitset<256>;

bool is_ascii(std::string_view text) {
  return std::ranges::all_of(text, [](unsigned char byte) { return byte < 0x80; });
}

bool is_word_byte(char byte) {
  return byte == '_' || (byte >= '0' && byte <= '9') || ((byte | 0x20) >= 'a' && (byte | 0x20) <= 'z');
}

std::string escaped(std::size_t byte) {
  constexpr std::string_view digits = "0123456789abcdef";
  return {'\\', 'x', digits[byte >> 4 & 15], digits[byte & 15]};
}

std::string spelling_of(ByteSet bytes) {
  bytes.reset('\n');
  if (bytes.none())
    throw Doubt();
  std::string text = "[";
  for (std::size_t byte = 0; byte < bytes.size(); ++byte)
    if (bytes[byte])
      text += escaped(byte);
  return text + ']';
}

/// Sets those of the 128 bytes from `first` on that `atom` matches.
void ask_regexec(const std::string& atom, const Locale& locale, std::size_t first, ByteSet& bytes) {
  const InLocale inside(locale.handle);
  regex_t regex;
  if (regcomp(&regex, atom.c_str(), REG_EXTENDED | REG_NOSUB) != 0)
    throw Doubt();
  for (std::size_t byte = first; byte < first + 128; ++byte) {
    const char text[] = {static_cast<char>(byte), '\0'};
    regmatch_t range{0, 1};
    bytes[byte] = regexec(&regex, text, 1, &range, REG_STARTEND) == 0;
  }
  regfree(&regex);
}

class PatternReader {
public:
  PatternReader(std::string_view text, locale_t beyond_ascii)
      : rest_(text), wide_(beyond_ascii),
        narrow_(is_ascii(text) && text.find("[=") == std::string_view::npos ? nullptr : beyond_ascii) {
    if (text.find('\n') != std::string_view::npos)
      throw Doubt();
  }

  Pattern read() && {
    pattern_.is_literal = pattern_.is_exact = pattern_.is_exact_on_ascii = true;
    pattern_.expression = alternatives(0);
    end_literal();
    if (has_top_alternatives_)
      pattern_.literal.clear();
    if (may_miss_beyond_ascii_)
      pattern_.expression += R"(|[\x80-\xff])";
    pattern_.is_exact &= pattern_.is_exact_on_ascii && !may_miss_beyond_ascii_;
    return std::move(pattern_);
  }

private:
  struct Atom {
    std::string expression;
    /// Its bytes, if it is one character.
    std::string_view literal = {};
    /// To be followed by the rest of a UTF-8 character.
    bool is_lead = false;
  };

  bool take(char wanted) {
    const bool is_there = rest_.starts_with(wanted);
    rest_.remove_prefix(is_there);
    return is_there;
  }

  std::string_view take_bytes(std::size_t count) {
    const std::string_view bytes = rest_.substr(0, count);
    rest_.remove_prefix(bytes.size());
    return bytes;
  }

  bool has_repeat_at(std::size_t at) const { return rest_.find_first_of("*+?{", at) == at; }

  void end_literal() {
    if (run_.size() > pattern_.literal.size())
      pattern_.literal = run_;
    run_.clear();
  }

  std::string alternatives(std::size_t depth) {
    constexpr std::size_t deepest = 100;
    if (depth > deepest)
      throw Doubt();
    std::string expression;
    while (!rest_.empty() && (depth == 0 || rest_.front() != ')')) {
      if (take('|')) {
        expression += '|';
        has_top_alternatives_ |= depth == 0;
        follows_end_ &= depth != 0;
        pattern_.is_literal = follows_word_ = false;
      } else {
        expression += piece(depth);
      }
    }
    return expression;
  }

  std::string piece(std::size_t depth) {
    const std::size_t assertions_before = assertions_;
    Atom made = atom(depth);
    const bool is_certain = !made.literal.empty() && !has_repeat_at(0);
    follows_word_ = is_certain && is_word_byte(made.literal.back());
    pattern_.is_literal &= is_certain && depth == 0;
    if (is_certain && depth == 0)
      run_ += made.literal;
    else
      end_literal();
    // A run of characters is a run of their bytes.
    if (made.is_lead && rest_.find_first_of("*+") != 0)
      made.expression += R"([\x80-\xbf]*)";
    while (has_repeat_at(0)) {
      // glibc has faults of its own with these.
      if (assertions_ != assertions_before)
        throw Doubt();
      made.expression = "(?:" + made.expression + ')' + repeat();
    }
    return made.expression;
  }

  std::string repeat() {
    if (!take('{'))
      return std::string(take_bytes(1));
    const std::string_view counts = take_bytes(rest_.find_first_not_of("0123456789,"));
    if (!take('}') || counts.empty() || std::ranges::count(counts, ',') > 1)
      throw Doubt();
    return std::string(counts.starts_with(',') ? "{0" : "{").append(counts).append("}");
  }

  Atom atom(std::size_t depth) {
    if (has_repeat_at(0))
      throw Doubt();
    if (take('(')) {
      follows_word_ = false;
      const std::string inner = alternatives(depth + 1);
      if (!take(')'))
        throw Doubt();
      return {"(?:" + inner + ')'};
    }
    if (take('.'))
      return any_character();
    if (rest_.front() == '[')
      return set_of(take_bytes(bracket_length()));
    if (rest_.front() == '^' || rest_.front() == '$')
      return assertion(take_bytes(1).front());
    if (rest_.front() != '\\')
      return character();
    if (rest_.size() == 1)
      throw Doubt();
    if (std::strchr("wWsS", rest_[1]) != nullptr)
      return set_of(take_bytes(2));
    if (std::strchr("bB<>`'", rest_[1]) != nullptr)
      return assertion(take_bytes(2).back());
    if (rest_[1] >= '1' && rest_[1] <= '9') {
      take_bytes(2);
      pattern_.is_exact_on_ascii = false;
      return {R"([^\n]*)"};
    }
    take('\\');
    return character();
  }

  Atom character() {
    const std::size_t length = wide_.is_utf8 ? utf8_length(rest_) : 1;
    if (length == 0)
      throw Doubt();
    Atom made{"", take_bytes(length)};
    for (const char byte : made.literal)
      made.expression += escaped(static_cast<unsigned char>(byte));
    return made;
  }

  Atom any_character() {
    pattern_.is_exact &= !wide_.is_utf8;
    return {R"([^\n])", {}, wide_.is_utf8};
  }

  std::size_t bracket_length() const {
    std::size_t at = rest_.starts_with("[^") ? 2 : 1;
    for (at += rest_.substr(at).starts_with(']'); at < rest_.size(); ++at) {
      if (rest_[at] == ']')
        return at + 1;
      if (rest_[at] == '[' && rest_.find_first_of(":.=", at + 1) == at + 1)
        at = std::min(rest_.find(std::string{rest_[at + 1], ']'}, at + 2), rest_.size()) + 1;
    }
    throw Doubt();
  }

  Atom set_of(std::string_view atom) {
    if (narrow_.collates)
      throw Doubt();
    ByteSet bytes;
    ask_regexec(std::string(atom), narrow_, 0, bytes);
    may_miss_beyond_ascii_ |= wide_.collates;
    if (!wide_.is_utf8) {
      ask_regexec(std::string(atom), wide_, 128, bytes);
      return {spelling_of(bytes)};
    }
    const bool lists_ascii = atom.starts_with('[') && atom[1] != '^' && is_ascii(atom) &&
                             atom.find('[', 1) == std::string_view::npos;
    pattern_.is_exact &= lists_ascii;
    return {spelling_of(lists_ascii ? bytes : bytes | ByteSet().set() << 128), {}, !lists_ascii};
  }

  Atom assertion(char letter) {
    ++assertions_;
    // The end takes a block's CR with it, which another assertion would notice.
    if (letter == 'B' || follows_end_)
      throw Doubt();
    if (letter == '^' || letter == '`')
      return {"^"};
    follows_end_ = letter == '$' || letter == '\'';
    if (follows_end_)
      return {R"(\r?$)"};
    // Beside an ASCII letter or digit, more word characters can only make a boundary rarer.
    const bool precedes_word = !rest_.empty() && is_word_byte(rest_.front()) && !has_repeat_at(1);
    const bool has_known_side = (letter != '>' && precedes_word) || (letter != '<' && follows_word_);
    pattern_.is_exact_on_ascii &= letter == 'b' || has_known_side;
    pattern_.is_exact &= wide_.is_plain;
    may_miss_beyond_ascii_ |= !has_known_side && !wide_.is_plain;
    return {R"(\b)"};
  }

  std::string_view rest_;
  /// For texts with bytes beyond ASCII, and for the others.
  Locale wide_;
  Locale narrow_;
  Pattern pattern_;
  /// The characters just read, outside any group, that a match must have in a row.
  std::string run_;
  bool has_top_alternatives_ = false;
  bool may_miss_beyond_ascii_ = false;
  bool follows_word_ = false;
  bool follows_end_ = false;
  std::size_t assertions_ = 0;
};

} // namespace

Pattern understand_pattern(const std::string& text, locale_t beyond_ascii) try {
  return PatternReader(text, beyond_ascii).read();
} catch (const Doubt&) {
  return {};
}

} // namespace skc::rt
