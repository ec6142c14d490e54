#include "analysis/effects/points_to.h"

#include <algorithm>
#include <utility>

namespace skc::analysis {

ObjectId PointsTo::make_object(bool has_room) {
  objects_.emplace_back().has_room = has_room;
  return static_cast<ObjectId>(objects_.size() - 1);
}

Node PointsTo::make_node() {
  nodes_.emplace_back();
  return static_cast<Node>(nodes_.size() - 1);
}

Node PointsTo::constant(Pointer pointer) {
  Node& node = constants_[pointer];
  if (node == Node::none) {
    node = make_node();
    at(node).constant = pointer;
    add(node, pointer);
  }
  return node;
}

void PointsTo::add(Node node, Pointer pointer) {
  // A pointer that may be at more places in one object is taken to be anywhere in it.
  constexpr std::ptrdiff_t most_places = 8;
  ++steps_;
  if (node == Node::none)
    return;
  NodeState& state = at(node);
  const auto [first, last] = std::ranges::equal_range(state.pointers, pointer.object, {}, &Pointer::object);
  const auto has = [&](std::int64_t offset) {
    return std::ranges::find(first, last, offset, &Pointer::offset) != last;
  };
  if (has(pointer.offset) || (pointer.offset >= 0 && has(Pointer::anywhere)))
    return;
  if (pointer.offset >= 0 && last - first >= most_places)
    pointer.offset = Pointer::anywhere;
  state.pointers.insert(std::lower_bound(first, last, pointer), pointer);
  if (state.undelivered.empty())
    changed_.push_back(node);
  state.undelivered.push_back(pointer);
}

void PointsTo::flow(Node from, Node to) {
  ++steps_;
  if (from == Node::none || to == Node::none || from == to)
    return;
  std::vector<Node>& successors = at(from).successors;
  const auto place = std::ranges::lower_bound(successors, to);
  if (place != successors.end() && *place == to)
    return;
  successors.insert(place, to);
  for (const Pointer pointer : at(from).pointers)
    add(to, pointer);
}

Node PointsTo::join(Node first, Node second) {
  if (first == Node::none || first == second)
    return second;
  if (second == Node::none)
    return first;
  const Node both = make_node();
  flow(first, both);
  flow(second, both);
  return both;
}

void PointsTo::watch(Node node, std::function<void(Pointer)> watcher) {
  if (node == Node::none)
    return;
  NodeState& state = at(node);
  state.watchers.push_back(watchers_.size());
  if (state.pointers.size() > state.undelivered.size()) {
    std::ranges::sort(state.undelivered);
    std::ranges::set_difference(state.pointers, state.undelivered,
                                std::back_inserter(late_calls_.emplace_back(watchers_.size(), 0).second));
  }
  watchers_.push_back(std::move(watcher));
}

Pointer PointsTo::moved(Pointer pointer, std::int64_t bytes) {
  // A loop through casts could make new offsets for ever.
  constexpr std::size_t most_offsets = 256;
  if (pointer.offset < 0 || !objects_[pointer.object].has_room)
    return pointer;
  std::set<std::int64_t>& offsets = objects_[pointer.object].offsets;
  const std::int64_t offset = pointer.offset + bytes;
  if (bytes == Pointer::anywhere || (offsets.size() >= most_offsets && !offsets.contains(offset)))
    return {pointer.object, Pointer::anywhere};
  offsets.insert(offset);
  return {pointer.object, offset};
}

Node PointsTo::shift(Node pointers, std::int64_t bytes) {
  if (pointers == Node::none || bytes == 0 || !tells_members_apart_)
    return pointers;
  if (const std::optional<Pointer> known = as_constant(pointers))
    return constant(moved(*known, bytes));
  Node& result = shifted_[{pointers, bytes}];
  if (result == Node::none) {
    result = make_node();
    watch(pointers, [this, result, bytes](Pointer pointer) { add(result, moved(pointer, bytes)); });
  }
  return result;
}

Node PointsTo::with_offset(Node pointers, std::int64_t offset) {
  const Node result = make_node();
  watch(pointers, [this, result, offset](Pointer pointer) { add(result, {pointer.object, offset}); });
  return result;
}

Node PointsTo::cell(Pointer place, bool for_store) {
  if (place.offset == Pointer::descriptor || !objects_[place.object].has_room)
    return Node::none;
  Object& object = objects_[place.object];
  if (object.all == Node::none) {
    object.scattered = make_node();
    object.all = make_node();
    flow(object.scattered, object.all);
  }
  if (!tells_members_apart_)
    return object.all;
  if (place.offset == Pointer::anywhere)
    return for_store ? object.scattered : object.all;
  Node& node = object.cells[place.offset];
  if (node == Node::none) {
    node = make_node();
    flow(object.scattered, node);
    flow(node, object.all);
  }
  return node;
}

Node PointsTo::load(Node addresses) {
  if (addresses == Node::none)
    return Node::none;
  if (const std::optional<Pointer> known = as_constant(addresses))
    return cell(*known, false);
  Node& result = at(addresses).loaded;
  if (result == Node::none) {
    result = make_node();
    watch(addresses, [this, result](Pointer place) { flow(cell(place, false), result); });
  }
  return result;
}

void PointsTo::store(Node addresses, Node values) {
  if (values == Node::none || addresses == Node::none)
    return;
  if (const std::optional<Pointer> known = as_constant(addresses))
    return flow(values, cell(*known, true));
  Node& stored = at(addresses).stored;
  if (stored == Node::none) {
    stored = make_node();
    watch(addresses, [this, stored](Pointer place) { flow(stored, cell(place, true)); });
  }
  flow(values, stored);
}

Node PointsTo::closure(Node pointers) {
  if (pointers == Node::none)
    return Node::none;
  const Node reached = make_node();
  flow(pointers, reached);
  flow(load(shift(reached, Pointer::anywhere)), reached);
  return reached;
}

bool PointsTo::solve(std::size_t most_steps) {
  const auto show = [this](std::size_t watcher, const std::vector<Pointer>& pointers) {
    for (const Pointer pointer : pointers)
      watchers_[watcher](pointer);
  };
  while (steps_ <= most_steps && (!changed_.empty() || !late_calls_.empty())) {
    if (!late_calls_.empty()) {
      show(late_calls_.front().first, late_calls_.front().second);
      late_calls_.pop_front();
      continue;
    }
    NodeState& state = at(changed_.front());
    changed_.pop_front();
    const std::vector<Pointer> news = std::exchange(state.undelivered, {});
    for (const Node successor : state.successors)
      for (const Pointer pointer : news)
        add(successor, pointer);
    // A watcher may add others, which get these as late calls.
    for (std::size_t next = 0, count = state.watchers.size(); next < count; ++next)
      show(state.watchers[next], news);
  }
  return steps_ <= most_steps;
}

} // namespace skc::analysis
