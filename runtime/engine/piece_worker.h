#pragma once

#include "engine/kernel_brackets.h"
#include "engine/pieces.h"

namespace skc::rt {

/// Lends a run to another replica's variables for a while.
class BorrowedRun {
public:
  BorrowedRun(skc_run& run, void* const* selves, std::uint64_t* counts, Origin origin)
      : run_(run), selves_(std::exchange(run.selves, selves)), counts_(std::exchange(run.sent, counts)),
        stage_(run.stage), origin_(std::exchange(run.origin, origin)) {}
  BorrowedRun(const BorrowedRun&) = delete;
  BorrowedRun& operator=(const BorrowedRun&) = delete;
  ~BorrowedRun() {
    run_.selves = selves_;
    run_.sent = counts_;
    run_.origin = origin_;
    skc_enter(&run_, stage_);
  }

private:
  skc_run& run_;
  void* const* const selves_;
  std::uint64_t* const counts_;
  const std::size_t stage_;
  const Origin origin_;
};

/// A bracket's body stores nothing in a batch. A crash leaves the call, since its turn may never come.
class ElementHost : public KernelHost {
public:
  /// When a column has grown large.
  bool flush() override { return true; }
  bool may_continue(std::size_t /*item*/) override { return true; }
  void output_memory_grew() override {}
  void await_earlier_items() override {
    postpone_crash(ending.crash.emplace());
    StageCall::current()->leave();
  }

  /// Of its last call.
  Ending ending;

protected:
  template <class Work>
  void invoke(StageCall& call, const Work& work) {
    ending.clear();
    ending.is_early = true;
    ending.stop = call.invoke([&] {
      work();
      ending.is_early = false;
    });
  }
};

/// One item in one bracket.
struct BracketItem {
  KernelBrackets& brackets;
  std::size_t number;
  const void* item;
  Origin origin;
  /// Those that work on the item are like this one.
  const StageCall& call;

  const skc_bracket& bracket() const { return brackets.kernel.brackets[number]; }
};

/// Takes pieces of an item through a bracket's shared stages, on a replica that it borrows.
class PieceWorker : public ElementHost {
public:
  PieceWorker(const BracketItem& item, skc_run& its_run, Arena& its_scratch)
      : run(its_run), scratch(its_scratch), item_(item) {}

  /// Leaves an `ending`. Throws std::bad_alloc.
  void take(Piece& piece);
  /// After its last piece.
  void give_replica_back();

protected:
  /// Gives the piece's elements to `skc_bracket.elements`. It may be left, and so holds nothing to destroy.
  virtual void take_elements(Piece& piece, Frame& frame) = 0;

  skc_run& run;
  Arena& scratch;

private:
  template <class Work>
  void on_replica(const Work& work);
  InnerCopies& copies_of_first_stage() const;

  const BracketItem item_;
  Replica* replica_ = nullptr;
};

} // namespace skc::rt
