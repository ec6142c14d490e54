#include "process/options.h"

#include "process/builtin_flags.h"
#include "process/cpus.h"
#include "process/flag_values.h"
#include "text/edit_distance.h"

#include <algorithm>
#include <cstring>
#include <sys/stat.h>

namespace skc::rt {
namespace {

struct NamedFormat {
  std::string_view name;
  Format format;
  bool is_writable;
};

constexpr NamedFormat formats[] = {{"lines", Format::lines, true}, {"csv", Format::csv, true},
                                   {"tsv", Format::tsv, true},     {"jsonl", Format::jsonl, true},
                                   {"raw", Format::raw, true},     {"blocks", Format::blocks, false},
                                   {"files", Format::files, false}};

Format parse_format(const std::string& flag, std::string_view text) {
  std::string names;
  for (const NamedFormat& each : formats) {
    if (flag == "--out" && !each.is_writable)
      continue;
    if (each.name == text)
      return each.format;
    names.append(names.empty() ? "" : ", ").append(each.name);
  }
  throw UsageError(flag + " takes one of " + names + ", not '" + std::string(text) + "'");
}

char parse_decimal_mark(const std::string& flag, std::string_view text) {
  if (text != "point" && text != "." && text != "comma" && text != ",")
    throw UsageError(flag + " takes point or comma, not '" + std::string(text) + "'");
  return text == "point" || text == "." ? '.' : ',';
}

Codec parse_codec(const std::string& flag, std::string_view text) {
  if (text != "gzip" && text != "zstd")
    throw UsageError(flag + " takes gzip or zstd, not '" + std::string(text) + "'");
  return text == "gzip" ? Codec::gzip : Codec::zstd;
}

char parse_separator(const std::string& flag, std::string_view text) {
  if (text == "tab" || text == "\\t")
    return '\t';
  if (text.size() != 1 || static_cast<unsigned char>(text[0]) >= 0x80 || text.find_first_of("\"\r\n") == 0)
    throw UsageError(flag +
                     " takes one ASCII character other than a quote or a line end, or the word tab, not '" +
                     std::string(text) + "'");
  return text[0];
}

std::pair<std::string, std::string> parse_column(const std::string& flag, const std::string& text) {
  const std::size_t equals = text.find('=');
  if (equals == 0 || equals == std::string::npos || equals + 1 == text.size())
    throw UsageError(flag +
                     " takes PORT=NAME, as in price='Price ($)', price='#3' or user=actor.login, not '" +
                     text + "'");
  return {text.substr(0, equals), text.substr(equals + 1)};
}

enum class Author { program, user };

class Parser {
public:
  Parser(const skc_program& program, Options& options, std::span<const char* const> words, Author author)
      : params_(program.params, program.param_count), options_(options), words_(words), author_(author) {}

  void parse() {
    std::vector<std::string> paths;
    bool flags_ended = false;
    while (!words_.empty() && !options_.help) {
      const char* word = take_word();
      if (flags_ended || word[0] != '-' || word[1] == '\0')
        paths.emplace_back(word);
      else if (std::strcmp(word, "--") == 0)
        flags_ended = true;
      else if (word[1] == '-')
        parse_long(word);
      else
        parse_short(word);
    }
    if (!paths.empty())
      options_.input.paths = std::move(paths);
  }

private:
  const char* take_word() {
    const char* word = words_.front();
    words_ = words_.subspan(1);
    return word;
  }

  const char* value() {
    if (attached_)
      return attached_;
    // `-o --stats` is a forgotten value far more often than a file of that name.
    if (words_.empty() || std::string_view(words_.front()).starts_with("--"))
      throw UsageError(flag_ + " needs a value");
    return take_word();
  }

  std::string path() {
    std::string text = value();
    if (text.empty())
      throw UsageError(flag_ + " needs a file name");
    return text;
  }

  bool truth() const { return !attached_ || parse_truth(flag_, attached_); }

  void parse_short(const char* word) {
    flag_.assign(word, 2);
    attached_ = word[2] == '\0' ? nullptr : word + 2 + (word[2] == '=');
    const std::string_view name(word + 1, std::strcspn(word + 1, "="));
    // `-out` is a slip for `--out`, and must not write a file named `ut`.
    if (name.size() > 1 && (find_param(name) || std::ranges::count(builtin_flags, name) > 0))
      refuse_unknown("-", name);
    options_.has_given_workers |= flag_ == "-j";
    if (flag_ == "-j")
      options_.workers = parse_count(flag_, value(), max_threads);
    else if (flag_ == "-o")
      options_.output.path = path();
    else if (name == "h")
      options_.help = true;
    else
      refuse_unknown("-", name);
  }

  void parse_long(const char* word) {
    flag_.assign(word, std::strcspn(word, "="));
    attached_ = word[flag_.size()] == '=' ? word + flag_.size() + 1 : nullptr;
    const std::string name = flag_.substr(2);
    const skc_param* param = find_param(name);
    const skc_param* negated = name.starts_with("no-") ? find_param(name.substr(3)) : nullptr;
    const bool negates = negated && negated->type->kind == SKC_BOOLEAN;
    const bool hides_builtin = (param && name == param->name && author_ == Author::user) ||
                               ((param || negates) && std::ranges::count(yielding_flags, name) > 0);
    if (!hides_builtin && parse_builtin(name))
      return;
    if (param)
      return parse_param(*param);
    if (!negates)
      refuse_unknown("--", name);
    store_param(*negated, truth() ? "false" : "true");
  }

  void parse_param(const skc_param& param) {
    const bool stands_alone =
        param.type->kind == SKC_BOOLEAN && !attached_ && (words_.empty() || !is_truth_word(words_.front()));
    store_param(param, stands_alone ? "true" : value());
  }

  /// After a bool's flag, any other word is a file.
  static bool is_truth_word(std::string_view word) { return word == "true" || word == "false"; }

  bool parse_builtin(std::string_view name) {
    if (name == "in")
      options_.input.format = parse_format(flag_, value());
    else if (name == "out")
      options_.output.format = parse_format(flag_, value());
    else if (name == "compress")
      options_.output.compression = parse_codec(flag_, value());
    else if (name == "no-decompress")
      options_.input.unpacking.is_on = !truth();
    else if (name == "block-size")
      options_.input.block_size = parse_size(flag_, value());
    else if (name == "decimal-mark")
      options_.input.decimal_mark = parse_decimal_mark(flag_, value());
    else if (name == "time-format")
      options_.input.time_format = parse_time_format(flag_, value());
    else if (name == "column")
      options_.input.columns.push_back(parse_column(flag_, value()));
    else if (name == "no-header")
      options_.input.has_header = !truth();
    else if (name == "separator")
      options_.input.separator = parse_separator(flag_, value());
    else if (name == "bad-records")
      options_.bad_records_path = path();
    else if (name == "no-quotes")
      options_.input.has_quotes = !truth();
    else if (name == "cr-ends-lines")
      options_.input.cr_ends_lines = truth();
    else if (name == "skip-repeated-headers")
      options_.input.skips_repeated_headers = truth();
    else if (name == "plain-tsv")
      options_.output.plain_tsv = truth();
    else if (name == "max-item")
      options_.input.max_item = parse_size(flag_, value());
    else if (name == "max-memory")
      options_.max_memory = parse_size(flag_, value());
    else if (name == "profile")
      options_.profile_path = path();
    else if (name == "trace")
      options_.trace_path = path();
    else if (name == "unordered")
      options_.unordered = truth();
    else if (name == "quiet")
      options_.quiet = truth();
    else if (name == "stats")
      options_.stats = truth();
    else if (name == "no-formula-guard")
      options_.output.formula_guard = !truth();
    else if (name == "help")
      options_.help = true;
    else
      return false;
    return true;
  }

  /// A dash may stand for an underscore.
  const skc_param* find_param(std::string_view name) const {
    std::string identifier(name);
    std::ranges::replace(identifier, '-', '_');
    const auto found = std::ranges::find(params_, identifier, &skc_param::name);
    return found == params_.end() ? nullptr : &*found;
  }

  [[noreturn]] void refuse_unknown(std::string_view dashes, std::string_view name) const {
    std::string suggestion;
    std::size_t nearest = name.size() < 3 ? 1 : 3 + name.size() / 8;
    const auto consider = [&](std::string_view known) {
      const bool abbreviates = name.size() > 1 && known.starts_with(name) && known != name;
      const std::size_t distance = abbreviates ? 1 : edit_distance(name, known);
      if (distance < nearest) {
        nearest = distance;
        suggestion = std::string("--").append(known);
      }
    };
    for (const skc_param& param : params_)
      consider(param.name);
    std::ranges::for_each(builtin_flags, consider);
    std::ranges::for_each(yielding_flags, consider);
    if (name == "j" || name == "jobs" || name == "threads" || name == "workers")
      suggestion = "-j";
    if (name == "o" || name == "output")
      suggestion = "-o";
    throw UsageError(std::string("unknown flag '").append(dashes).append(name) + "'" +
                     (suggestion.empty() ? "" : "; did you mean '" + suggestion + "'?"));
  }

  std::span<const skc_param> params_;
  Options& options_;
  std::span<const char* const> words_;
  Author author_;
  std::string flag_;
  /// What followed `=` in the flag, or null.
  const char* attached_ = nullptr;
};

void refuse_overwriting(const std::string& flag, const std::optional<std::string>& path,
                        const Options& options, const std::optional<std::string>& other_report) {
  const auto is_same = [&](const std::optional<std::string>& other) {
    struct stat first = {};
    struct stat second = {};
    if (!path || !other || stat(path->c_str(), &first) != 0)
      return path && path == other;
    return S_ISREG(first.st_mode) && stat(other->c_str(), &second) == 0 && first.st_dev == second.st_dev &&
           first.st_ino == second.st_ino;
  };
  if (is_same(options.output.path) || is_same(other_report) ||
      std::ranges::any_of(options.input.paths, is_same))
    throw UsageError(flag + " would overwrite '" + *path + "', which is an input or another output");
}

} // namespace

Options parse_options(const skc_program& program, std::span<const char* const> arguments) {
  Options options;
  const unsigned cpus = options.workers = std::min(available_cpus(), max_threads);
  options.input.defaults = program.input_defaults;
  if (program.set_default_params)
    program.set_default_params();
  try {
    Parser(program, options, {program.default_flags, program.default_flag_count}, Author::program).parse();
  } catch (const UsageError& error) {
    throw UsageError(std::string("in the program's defaults: ") + error.what());
  }
  Parser(program, options, arguments, Author::user).parse();
  options.input.unpacking.threads = options.codec_threads = std::min(options.workers, cpus);
  options.input.unpacking.most_held = options.max_memory;
  if (options.output.path == "-")
    options.output.path.reset();
  for (const auto& path :
       {options.output.path, options.bad_records_path, options.profile_path, options.trace_path})
    if (path)
      options.input.output_paths.push_back(*path);
  for (const skc_tee& tee : std::span(program.tees, program.tee_count))
    if (*tee.file != nullptr)
      options.input.output_paths.emplace_back(*tee.file);
  refuse_overwriting("--bad-records", options.bad_records_path, options, std::nullopt);
  refuse_overwriting("--profile", options.profile_path, options, options.trace_path);
  refuse_overwriting("--trace", options.trace_path, options, std::nullopt);
  if (!options.help && begins_with_source(program) && !options.input.paths.empty())
    throw UsageError("cannot take the file '" + options.input.paths.front() + "': the first stage, " +
                     program.stages[0].label + ", is a source and reads no input");
  return options;
}

} // namespace skc::rt
