#pragma once

#include "cost/model.h"

namespace skc {

/// The stages of `term`'s farms whose gain in vector lanes pays for the hand-offs around them.
std::vector<bool> choose_lanes(const Model& model, const Term& term);

inline Plan lower_with_lanes(const Model& model, const Term& term, Form form) {
  return model.lower(term, {form, choose_lanes(model, term)});
}

} // namespace skc
