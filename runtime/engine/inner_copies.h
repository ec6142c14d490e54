#pragma once

#include "engine/copies.h"

namespace skc::rt {

/// The copies of the state of a stage within a bracket, which last for one outer item. With no key or window
/// there is always one, so that generated code can start it afresh without a call.
class InnerCopies final : public Copies {
public:
  InnerCopies(const skc_program& program, std::size_t index);

  void restart(StageCall& call);
  /// Takes in the copies of a later run of elements.
  void absorb_all(StageCall& call, InnerCopies& later);

private:
  /// A written merge need not cope with a copy that has seen no item.
  bool has_no_items() const { return state.key_parts == 0 && state.merge_is_promised && found == 0; }

  /// A raw pointer in the state may lead to them.
  const bool keeps_absorbed_arrays_;
  std::vector<std::unique_ptr<Arena>> absorbed_arrays_;
};

inline InnerCopies& inner_copies_of(void* entry) {
  return static_cast<InnerCopies&>(*static_cast<skc_copies*>(entry));
}

} // namespace skc::rt
