#pragma once

namespace skc::rt {

struct StageCall;

/// Frees the chunks of the call's arenas to which nothing points any more, once they have grown enough.
/// Without it, a source that emits nested arrays, or state that keeps replacing them, would grow with the
/// stream.
void collect_arrays_if_due(StageCall& call);

} // namespace skc::rt
