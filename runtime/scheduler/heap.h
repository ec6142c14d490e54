#pragma once

#include <utility>

namespace skc::rt {

template <class Node>
struct HeapLinks {
  Node* child = nullptr;
  Node* sibling = nullptr;
  /// The sibling before it, or the parent of a first child. The top has itself, and a node in no heap null.
  Node* before = nullptr;
};

/// A pairing heap whose links lie in its nodes, so that it never allocates. Pushing takes constant time, and
/// removing any node logarithmic time, amortised. `Less` must not change its mind about nodes in the heap.
template <class Node, HeapLinks<Node> Node::* links, class Less>
class Heap {
public:
  Node* top() const { return top_; }
  static bool holds(const Node& node) { return (node.*links).before != nullptr; }

  void push(Node& node) { set_top(meld(top_, &node)); }

  void remove(Node& node) {
    const auto [child, sibling, before] = std::exchange(node.*links, {});
    if (&node == top_)
      return set_top(meld_siblings(child));
    ((before->*links).child == &node ? (before->*links).child : (before->*links).sibling) = sibling;
    if (sibling != nullptr)
      (sibling->*links).before = before;
    set_top(meld(top_, meld_siblings(child)));
  }

private:
  void set_top(Node* node) {
    top_ = node;
    if (node != nullptr)
      (node->*links).before = node;
  }

  static Node* meld(Node* first, Node* second) {
    if (first == nullptr || second == nullptr)
      return first != nullptr ? first : second;
    if (Less()(*second, *first))
      std::swap(first, second);
    Node* const child = std::exchange((first->*links).child, second);
    (second->*links).sibling = child;
    (second->*links).before = first;
    if (child != nullptr)
      (child->*links).before = second;
    return first;
  }

  /// In pairs from the left, and then the pairs from the right.
  static Node* meld_siblings(Node* next) {
    const auto take = [](Node*& list) {
      return list == nullptr ? nullptr : std::exchange(list, std::exchange((list->*links).sibling, nullptr));
    };
    Node* pairs = nullptr;
    while (Node* const first = take(next)) {
      Node* const pair = meld(first, take(next));
      (pair->*links).sibling = std::exchange(pairs, pair);
    }
    Node* all = nullptr;
    while (Node* const pair = take(pairs))
      all = meld(all, pair);
    return all;
  }

  Node* top_ = nullptr;
};

} // namespace skc::rt
