// What ranks say to each other. All run the same executable, so values travel as their bytes.
#pragma once

#include "engine/stage_state.h"
#include "memory/buffer.h"
#include "scheduler/step.h"

#include <skc/types.h>

#include <optional>

namespace skc::rt::mpi {

enum class Subject : std::uint64_t {
  /// To rank 0: a Greeting, once `init` has run.
  greeting,
  /// From rank 0: a TaskHead, the place of its first item as text, and items or a RangeTask.
  task,
  /// To rank 0: a LoadedRange, in answer to Work::load.
  loaded,
  /// To rank 0: a ParsedRange just before the last piece, or with none if the range is left to rank 0. Then
  /// all
  /// of its items, if some were not run.
  parsed,
  /// To rank 0: a PieceHead, a stop or none, copies of a merged stage's state, items, and in the last piece
  /// what each stage has sent.
  piece,
  /// From rank 0: a slot's number, and whether its task is cancelled. One of its pieces has been handed on,
  /// so it may
  /// send another.
  credit,
  /// From rank 0: a slot's number. Its task's results are no longer wanted.
  cancel,
  /// From rank 0: a PortHead, and the port as one item. It stands until the next of that head.
  shared_port,
  /// From rank 0: an ElementsHead, the item's place, and with no index an item that holds just those
  /// elements.
  elements,
  /// To rank 0: the worker's number, and what `put_piece` puts.
  element_results,
  /// From rank 0: the number of a worker whose elements are no longer wanted.
  cancel_elements,
  /// From rank 0, to time the link. The answer is empty.
  echo,
  /// From rank 0, and then back as a rank's last message.
  farewell,
};

enum class Work : std::uint64_t { run, load, parse_and_run };

struct TaskHead {
  std::uint64_t slot;
  Work work;
  std::uint64_t kernel;
  /// For Section::items, the task is the items that follow.
  Job job;
  /// How many tasks may compute at once on the rank. Zero if this one is not counted among them.
  std::uint64_t cores;
  BatchSize size;
};

struct RangeTask {
  Range range;
  std::uint64_t hash_of_options;
  /// A range that has more is left to rank 0.
  std::uint64_t most_items;
};

struct LoadedRange {
  std::uint64_t slot;
  Range range;
  Stretch stretch;
};

struct ParsedRange {
  std::uint64_t slot;
  bool is_left = false;
  StepTotals totals{};
};

struct PieceHead {
  std::uint64_t slot;
  std::uint64_t is_last = 0;
  /// In the last piece: how many of the task's items were run. Rank 0 deals out the others again.
  std::uint64_t items_taken = 0;
  /// Spent in the kernel since the piece before.
  double seconds = 0;
  double cpu_seconds = 0;
};

struct Message {
  /// Where it goes, or where it came from.
  int rank = 0;
  std::unique_ptr<Bytes> bytes = std::make_unique<Bytes>();
};

class MessageWriter {
public:
  MessageWriter(int rank, Subject subject) : message_{rank} { put(subject); }

  template <class Value>
  MessageWriter& put(const Value& value) {
    std::memcpy(message_.bytes->extend(sizeof value), &value, sizeof value);
    return *this;
  }
  MessageWriter& put_text(std::string_view text);
  MessageWriter& put_stop(const std::optional<Stop>& stop);
  /// With their origins, and the elements of their arrays at every depth. `type` may be null for no items.
  MessageWriter& put_items(ItemSpan items, const skc_type* type);

  /// The listed ones, with their keys and arrays. Null is none.
  MessageWriter& put_copies(const Copies* copies);

  /// Like items, but with no origins.
  MessageWriter& put_values(const char* values, std::size_t count, const skc_type& type);

  Message finish() { return std::move(message_); }

private:
  char* extend_aligned(std::size_t size, std::size_t alignment);
  void put_arrays_in(const char* values, std::size_t count, const skc_type& type);

  Message message_;
};

/// Takes the parts of a message in the order in which they were put. Throws Failure if it ends too early.
class MessageReader {
public:
  explicit MessageReader(const Message& message) : owner_(*message.bytes), bytes_(owner_.view()) {
    subject = take<Subject>();
  }

  template <class Value>
  Value take() {
    Value value;
    std::memcpy(&value, advance(sizeof value, 1), sizeof value);
    return value;
  }
  std::string_view take_text();
  std::optional<Stop> take_stop();
  /// Into an empty buffer, which takes over the message's bytes if the items' arrays lie there. Each array is
  /// followed by a NUL.
  void take_items_into(Buffer& buffer, const skc_type* type);

  /// Null if there are none. They are moved out of the message.
  HandedCopies* take_copies(StageState* state);

  /// The same into their list, not their index.
  void take_copies_into(Copies& copies) { take_copies_into(copies, take<std::size_t>()); }
  /// Their arrays are copied to `arena`. They last as long as the message.
  std::string_view take_values(const skc_type& type, Arena& arena);

  Subject subject;

private:
  void take_copies_into(Copies& copies, std::size_t count);
  char* advance(std::size_t size, std::size_t alignment);
  /// With an arena, the arrays are copied there.
  void point_arrays_in(char* values, std::size_t count, const skc_type& type, Arena* arena = nullptr);

  Bytes& owner_;
  std::string_view bytes_;
  std::size_t position_ = 0;
};

} // namespace skc::rt::mpi
