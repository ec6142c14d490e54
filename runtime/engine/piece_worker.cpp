#include "engine/piece_worker.h"

namespace skc::rt {

template <class Work>
void PieceWorker::on_replica(const Work& work) {
  const BorrowedRun borrowed(run, &replica_->self_of(0), replica_->sent, item_.origin);
  skc_enter(&run, item_.bracket().first_stage);
  StageCall call = item_.call.another(run, *this, scratch, replica_->lasting);
  invoke(call, [&] { work(call); });
}

InnerCopies& PieceWorker::copies_of_first_stage() const {
  return replica_->inner_copies_at(item_.bracket().first_stage - item_.brackets.kernel.first_stage);
}

void PieceWorker::take(Piece& piece) {
  const skc_kernel& kernel = item_.brackets.kernel;
  const bool is_first = replica_ == nullptr;
  bool is_new = false;
  if (is_first)
    replica_ = &item_.brackets.borrow_replica(item_.number, is_new);
  piece.clear_output();
  Frame& frame = frame_of(replica_->self_of(kernel.stage_count + item_.number));
  frame.item = item_.item;
  frame.columns = piece.columns.data();
  frame.waiting = &piece.waiting();
  frame.memory = &piece.memory;
  if (piece.copies != nullptr)
    replica_->self_of(piece.copies->stage - kernel.first_stage) =
        static_cast<skc_copies*>(piece.copies.get());
  on_replica([&](StageCall& call) {
    if (is_new)
      item_.brackets.start_stages(call, item_.number);
    if (is_first && item_.bracket().restarts_first)
      copies_of_first_stage().restart(call);
    if (piece.copies != nullptr)
      piece.copies->restart(call);
    take_elements(piece, frame);
  });
}

/// A failure in this @end is one in that of the item's own worker too, which comes in its turn.
void PieceWorker::give_replica_back() {
  if (replica_ == nullptr)
    return;
  if (item_.bracket().restarts_first && (!ending.is_early || (ending.stop && !ending.is_failure())))
    on_replica([&](StageCall& call) { copies_of_first_stage().end_stream(call); });
  item_.brackets.give_back(item_.number, *replica_);
}

} // namespace skc::rt
