#pragma once

#include "formats/record_scanner.h"
#include "formats/text_source.h"

namespace skc::rt {

/// Cuts one file into runs of whole records, and counts its lines. Its members throw Failure.
class RecordStream {
public:
  RecordStream(InputList& inputs, std::size_t file, Framing framing, std::size_t max_item,
               bool may_hold_nul = false);

  /// Puts about `bytes`, and at most `max_records` records, in the empty `text`. False at the end of the
  /// file. Only the file's last record can lack its line end. After a Failure, `text` is empty.
  bool read(Bytes& text, std::size_t bytes, std::size_t max_records);
  /// The line that the next record starts on.
  Origin origin() const { return inputs_.origin(file_, line_); }
  const InputList& inputs() const { return inputs_; }
  bool expects_more_than(std::size_t least) const { return source_.expects_more_than(least); }
  bool is_silent_for(int milliseconds) const { return source_.is_silent_for(milliseconds); }
  /// As `rest_of`. It starts with a record.
  std::optional<FileRest> rest(std::size_t least);

  /// A place between two records.
  struct Mark {
    std::size_t bytes = 0;
    std::uint64_t line = 0;
    bool owes_line_feed = false;
  };
  /// Between these two calls the stream can be marked, and go back to a mark, also after a Failure.
  void keep_what_is_read() { source_.kept.emplace(); }
  void forget_what_was_read() { source_.kept.reset(); }
  Mark mark() const { return {source_.kept ? source_.kept->size() : 0, line_, owes_line_feed_}; }
  void rewind(const Mark& mark) {
    if (source_.kept)
      source_.unread(std::string_view(*source_.kept).substr(mark.bytes));
    line_ = mark.line;
    owes_line_feed_ = mark.owes_line_feed;
  }

  /// For Framing::cells: the characters after which a quote opens a cell.
  void set_separators(std::string_view separators) { separators_ = separators; }

private:
  void pass_owed_line_feed();
  std::size_t read_some(char* to, std::size_t count);
  void read_records(Bytes& text, std::size_t bytes, std::size_t max_records);

  const InputList& inputs_;
  std::size_t file_;
  TextSource source_;
  Framing framing_;
  std::size_t max_item_;
  std::string separators_;
  std::uint64_t line_ = 1;
  /// The last record ended in a CR with nothing yet behind it, so an LF that comes next is part of it.
  bool owes_line_feed_ = false;
};

} // namespace skc::rt
