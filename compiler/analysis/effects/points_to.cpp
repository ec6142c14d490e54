#include "analysis/effects/points_to.h"

namespace skc::analysis {

ObjectId PointsTo::make_object() {
  objects_.emplace_back();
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
  if (node != Node::none && at(node).pointers.insert(pointer).second)
    undelivered_.emplace_back(node, pointer);
}

void PointsTo::flow(Node from, Node to) {
  if (from == Node::none || to == Node::none || from == to || !at(from).successors.insert(to).second)
    return;
  for (const Pointer pointer : at(from).delivered)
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
  at(node).watchers.push_back(watchers_.size());
  for (const Pointer pointer : at(node).delivered)
    late_calls_.emplace_back(watchers_.size(), pointer);
  watchers_.push_back(std::move(watcher));
}

Pointer PointsTo::moved(Pointer pointer, std::int64_t bytes) {
  // A loop through casts could make new offsets for ever.
  constexpr std::size_t most_offsets = 256;
  if (pointer.offset < 0)
    return pointer;
  std::set<std::int64_t>& offsets = objects_[pointer.object].offsets;
  const std::int64_t offset = pointer.offset + bytes;
  if (bytes == Pointer::anywhere || (offsets.size() >= most_offsets && !offsets.contains(offset)))
    return {pointer.object, Pointer::anywhere};
  offsets.insert(offset);
  return {pointer.object, offset};
}

Node PointsTo::shift(Node pointers, std::int64_t bytes) {
  if (pointers == Node::none || bytes == 0)
    return pointers;
  if (const std::optional<Pointer> known = as_constant(pointers))
    return constant(moved(*known, bytes));
  const Node result = make_node();
  watch(pointers, [this, result, bytes](Pointer pointer) { add(result, moved(pointer, bytes)); });
  return result;
}

Node PointsTo::with_offset(Node pointers, std::int64_t offset) {
  const Node result = make_node();
  watch(pointers, [this, result, offset](Pointer pointer) { add(result, {pointer.object, offset}); });
  return result;
}

Node PointsTo::cell(Pointer place, bool for_store) {
  if (place.offset == Pointer::descriptor)
    return Node::none;
  Object& object = objects_[place.object];
  if (object.all == Node::none) {
    object.scattered = make_node();
    object.all = make_node();
    flow(object.scattered, object.all);
  }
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
  const Node result = make_node();
  watch(addresses, [this, result](Pointer place) { flow(cell(place, false), result); });
  return result;
}

void PointsTo::store(Node addresses, Node values) {
  if (values == Node::none)
    return;
  if (const std::optional<Pointer> known = as_constant(addresses))
    flow(values, cell(*known, true));
  else
    watch(addresses, [this, values](Pointer place) { flow(values, cell(place, true)); });
}

Node PointsTo::closure(Node pointers) {
  if (pointers == Node::none)
    return Node::none;
  const Node reached = make_node();
  flow(pointers, reached);
  flow(load(shift(reached, Pointer::anywhere)), reached);
  return reached;
}

void PointsTo::solve() {
  while (!undelivered_.empty() || !late_calls_.empty()) {
    if (!late_calls_.empty()) {
      const auto [watcher, pointer] = late_calls_.front();
      late_calls_.pop_front();
      watchers_[watcher](pointer);
      continue;
    }
    const auto [node, pointer] = undelivered_.front();
    undelivered_.pop_front();
    NodeState& state = at(node);
    state.delivered.push_back(pointer);
    for (const Node successor : state.successors)
      add(successor, pointer);
    for (const std::size_t watcher : state.watchers)
      late_calls_.emplace_back(watcher, pointer);
  }
}

} // namespace skc::analysis
