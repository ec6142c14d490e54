#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <vector>

namespace skc::analysis {

using ObjectId = std::uint32_t;

/// A place in an object. All elements of an array share the offsets of its first.
struct Pointer {
  static constexpr std::int64_t anywhere = -1;
  /// Not an address: a file descriptor that stands for the object.
  static constexpr std::int64_t descriptor = -2;

  ObjectId object = 0;
  std::int64_t offset = 0;

  auto operator<=>(const Pointer&) const = default;
};

/// The set of pointers that an expression or a place in memory may hold. `none` stays empty.
enum class Node : std::uint32_t { none };

/// An inclusion-based points-to analysis. Constraints may be added at any time, also by watchers.
class PointsTo {
public:
  /// Without `tells_members_apart`, each object is one place.
  explicit PointsTo(bool tells_members_apart = true) : tells_members_apart_(tells_members_apart) {
    make_node();
  }

  /// One that is not `has_room`, such as a function, has no parts and never holds a pointer.
  ObjectId make_object(bool has_room);
  Node make_node();
  /// The node that holds just this pointer. Nothing may flow into it.
  Node constant(Pointer pointer);
  std::optional<Pointer> as_constant(Node node) const { return at(node).constant; }

  void add(Node node, Pointer pointer);
  void flow(Node from, Node to);
  Node join(Node first, Node second);
  /// Calls `watcher` once for each pointer that the node has or gets.
  void watch(Node node, std::function<void(Pointer)> watcher);

  /// The pointers moved on by `bytes`, or to `Pointer::anywhere`.
  Node shift(Node pointers, std::int64_t bytes);
  Node with_offset(Node pointers, std::int64_t offset);
  Node load(Node addresses);
  void store(Node addresses, Node values);
  /// The pointers, and all that can be reached from them.
  Node closure(Node pointers);

  /// Propagates until nothing changes. False if it gave up, having passed on pointers that often in all.
  bool solve(std::size_t most_steps);
  /// Sorted.
  const std::vector<Pointer>& pointers(Node node) const { return at(node).pointers; }
  const std::vector<Pointer>& contents(ObjectId object) const { return pointers(objects_[object].all); }

private:
  struct NodeState {
    std::vector<Pointer> pointers;
    /// Those that successors and watchers have not seen. The node is in `changed_` while there are any.
    std::vector<Pointer> undelivered;
    std::vector<Node> successors;
    std::vector<std::size_t> watchers;
    std::optional<Pointer> constant;
    /// One load and one store through it serve all that the code has.
    Node loaded = Node::none;
    Node stored = Node::none;
  };

  struct Object {
    bool has_room = true;
    std::map<std::int64_t, Node> cells;
    /// What was stored at an unknown offset, and what is anywhere in the object.
    Node scattered = Node::none;
    Node all = Node::none;
    std::set<std::int64_t> offsets;
  };

  NodeState& at(Node node) { return nodes_[static_cast<std::size_t>(node)]; }
  const NodeState& at(Node node) const { return nodes_[static_cast<std::size_t>(node)]; }
  Pointer moved(Pointer pointer, std::int64_t bytes);
  Node cell(Pointer place, bool for_store);

  bool tells_members_apart_;
  std::deque<NodeState> nodes_;
  std::deque<Object> objects_;
  std::deque<std::function<void(Pointer)>> watchers_;
  std::map<Pointer, Node> constants_;
  std::map<std::pair<Node, std::int64_t>, Node> shifted_;
  std::deque<Node> changed_;
  /// What a node had delivered before it got that watcher.
  std::deque<std::pair<std::size_t, std::vector<Pointer>>> late_calls_;
  std::size_t steps_ = 0;
};

} // namespace skc::analysis
