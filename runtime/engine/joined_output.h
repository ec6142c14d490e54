#pragma once

namespace skc::rt {

/// Set before the stream if the output is the last stage's bytes end to end, with no mark between items.
inline bool output_is_joined = false;

} // namespace skc::rt
