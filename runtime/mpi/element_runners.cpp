#include "mpi/element_runners.h"

#include "engine/engine.h"

#include <system_error>

namespace skc::rt::mpi {
namespace {

thread_local const std::string* place_of_elements = nullptr;

class LonePieceWorker final : public PieceWorker {
public:
  LonePieceWorker(const BracketItem& item, skc_run& its_run, Arena& its_scratch,
                  const std::atomic<bool>& is_cancelled)
      : PieceWorker(item, its_run, its_scratch), is_cancelled_(is_cancelled) {}

  bool is_wanted() override { return !is_cancelled_; }
  void take_elements(Piece& piece, Frame& frame) override {
    constexpr std::size_t longest_slice = 1 << 16;
    for (std::size_t next = piece.first; next < piece.end; skc_check_wanted(&frame))
      next = frame.bracket.elements(&run, next, std::min(next + longest_slice, piece.end));
  }

private:
  const std::atomic<bool>& is_cancelled_;
};

} // namespace

class ElementRunners::Runner {
public:
  explicit Runner(OtherRank& rank) : rank_(rank) {
    const int error = thread.start(stack_bytes_for(rank.program), [this] {
      const SignalStack signal_stack;
      place_of_elements = &place;
      for (;;) {
        thread.wait(false);
        run_piece();
      }
    });
    if (error != 0)
      throw Failure("cannot start a thread: " + std::generic_category().message(error) +
                    "; lower -j, or raise the limits on processes and memory");
  }

  Worker thread{0, nullptr};
  ElementsHead head{};
  std::string place;
  const skc_kernel* kernel = nullptr;
  Buffer input;
  std::atomic<bool> is_cancelled = false;

private:
  /// On a replica of its own, since this rank never learns that the stream has ended well.
  void run_piece() {
    const StretchTimer timer(true, false);
    Stretch stretch;
    timer.start(stretch);
    KernelBrackets brackets(rank_.program, *kernel, nullptr);
    skc_run run{};
    Arena unused;
    StageCall model{rank_.program, run, nullptr, nullptr, thread.scratch, unused};
    model.kernel = kernel;
    model.names_origin = false;
    const BracketItem item{brackets, head.bracket, input.items.data(), head.origin, model};
    Piece piece(rank_.program, item.bracket());
    piece.first = head.first;
    piece.end = head.end;
    LonePieceWorker worker(item, run, thread.scratch, is_cancelled);
    worker.take(piece);
    const Ending ending = worker.ending;
    worker.give_replica_back();
    model.host = &worker;
    for (std::size_t stage = kernel->first_stage;
         !ending.is_early && stage < kernel->first_stage + kernel->stage_count; ++stage)
      if (rank_.program.stages[stage].end != nullptr)
        brackets.end_stage(model, stage);
    timer.stop(stretch);
    MessageWriter writer(0, Subject::element_results);
    put_piece(writer.put(head.worker).put(stretch), piece, ending, item);
    rank_.link.post(writer.finish());
  }

  OtherRank& rank_;
};

ElementRunners::ElementRunners(OtherRank& rank) : rank_(rank) {}
ElementRunners::~ElementRunners() = default;

std::string_view ElementRunners::place_of_current_item() {
  return place_of_elements != nullptr ? *place_of_elements : std::string_view();
}

const skc_kernel& ElementRunners::kernel_at(std::size_t stage) const {
  return *std::ranges::find(rank_.kernels, stage, [](const PlacedKernel& each) {
            return each.kernel->first_stage;
          })->kernel;
}

void ElementRunners::take(Message message) {
  MessageReader reader(message);
  if (reader.subject == Subject::cancel_elements) {
    runners_.at(reader.take<std::uint64_t>())->is_cancelled = true;
    return;
  }
  if (reader.subject == Subject::shared_port) {
    const auto head = reader.take<PortHead>();
    ports_[head].clear();
    return reader.take_items_into(ports_[head],
                                  kernel_at(head.stage).brackets[head.bracket].item->fields[head.port].type);
  }
  const auto head = reader.take<ElementsHead>();
  std::unique_ptr<Runner>& runner = runners_[head.worker];
  if (runner == nullptr)
    runner = std::make_unique<Runner>(rank_);
  runner->head = head;
  runner->place = reader.take_text();
  rank_.places.take(reader);
  runner->kernel = &kernel_at(head.stage);
  runner->is_cancelled = false;
  runner->input.clear();
  const skc_bracket& bracket = runner->kernel->brackets[head.bracket];
  if (bracket.has_index) {
    char* const item = runner->input.items.extend(bracket.item->size);
    for (std::size_t port = 0; port < bracket.item->count; ++port)
      std::memcpy(item + bracket.item->fields[port].offset,
                  ports_.at({head.stage, head.bracket, port}).items.data(),
                  bracket.item->fields[port].type->size);
  } else {
    reader.take_items_into(runner->input, bracket.item);
  }
  runner->thread.wake();
}

} // namespace skc::rt::mpi
