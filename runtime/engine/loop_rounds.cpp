// The memory of a loop's item. An array that a round has left in place stays there, one that a map has made
// changes places with a block that is no longer needed, and only others are copied.

#include "engine/bracket_frame.h"
#include "engine/kernel_brackets.h"
#include "engine/stage_call.h"

#include <algorithm>
#include <span>

namespace skc::rt {
namespace {

bool is_flat_array(const skc_field& port) {
  return port.type->kind == SKC_SEQUENCE && !port.type->element->has_sequences;
}

skc_array& array_in(const void* item, const skc_field& port) {
  return *reinterpret_cast<skc_array*>(static_cast<char*>(const_cast<void*>(item)) + port.offset);
}

class Round {
public:
  Round(StageCall& call, Frame& frame, void* next)
      : call_(call), frame_(frame), next_(next),
        ports_(frame.bracket.item->fields, frame.bracket.item->count) {}

  void keep() {
    Arena& memory = frame_.round_memory[frame_.rounds++ % 2];
    memory.clear();
    for (std::size_t index = 0; index < ports_.size(); ++index) {
      const skc_field& port = ports_[index];
      if (is_flat_array(port))
        keep_array(index);
      else if (port.type->has_sequences)
        skc_deep_copy(&memory, static_cast<char*>(next_) + port.offset, port.type);
    }
    // Last, since another port may have had to be copied from the text that this one cuts short.
    for (const skc_field& port : ports_)
      if (is_flat_array(port) && port.type->element->kind == SKC_CHARACTER)
        static_cast<char*>(array_in(next_, port).data)[array_in(next_, port).len] = 0;
  }

private:
  /// Whether one of the first `count` ports of `item` starts at `data`, and has at least `bytes`.
  bool holds(const void* item, std::size_t count, const void* data, std::size_t bytes = 0) const {
    return data != nullptr && std::ranges::any_of(ports_.first(count), [&](const skc_field& port) {
             return is_flat_array(port) && array_in(item, port).data == data &&
                    array_in(item, port).len * port.type->element->size >= bytes;
           });
  }

  void keep_array(std::size_t index) {
    skc_array& array = array_in(next_, ports_[index]);
    const std::size_t bytes = array.len * ports_[index].type->element->size;
    const bool is_taken = holds(next_, index, array.data);
    if (!is_taken && holds(frame_.item, ports_.size(), array.data, bytes))
      return;
    Bytes& block = *std::ranges::find_if(frame_.blocks, [&](const Bytes& each) {
      return !holds(frame_.item, ports_.size(), each.data()) && !holds(next_, index, each.data());
    });
    block.clear();
    if (!is_taken && array.data != nullptr && take_from_inner_bracket(array.data, block))
      return;
    block.room_for(bytes);
    block.append({static_cast<const char*>(array.data), bytes});
    array.data = block.data();
    block.data()[bytes] = 0;
  }

  bool take_from_inner_bracket(const void* data, Bytes& block) const {
    const skc_kernel& kernel = frame_.brackets.kernel;
    for (std::size_t number = frame_.number + 1;
         number < kernel.bracket_count && kernel.brackets[number].depth > frame_.bracket.depth; ++number) {
      Frame& inner = frame_of(call_.run.selves[kernel.stage_count + number]);
      if (inner.own_columns.exchange(data, block))
        return true;
      if (const auto found = std::ranges::find(inner.blocks, data, &Bytes::data);
          found != inner.blocks.end()) {
        found->swap(block);
        return true;
      }
    }
    return false;
  }

  StageCall& call_;
  Frame& frame_;
  void* const next_;
  const std::span<const skc_field> ports_;
};

} // namespace
} // namespace skc::rt

void skc_keep_round(skc_frame* frame, void* next) {
  using namespace skc::rt;
  on_behalf_of_stage([&](StageCall& call) { Round(call, frame_of(frame), next).keep(); });
}
