#include "engine/stage_call.h"
#include "search/search.h"

#include <skc/search.h>

struct skc_search {
  std::shared_ptr<const skc::rt::Search> shared;
  skc::rt::Automaton::Scratch scratch{nullptr, nullptr};
};

using namespace skc::rt;

skc_search* skc_search_for_text(const char* text, size_t len) {
  return on_behalf_of_stage(
      [&](StageCall&) { return new skc_search{Search::of({.literal = {text, len}, .is_literal = true})}; });
}

skc_search* skc_search_for_pattern(const char* pattern, void* locale) {
  return on_behalf_of_stage([&](StageCall&) {
    return new skc_search{Search::of(understand_pattern(pattern, static_cast<locale_t>(locale)))};
  });
}

int skc_search_in(skc_search* search, const char* text, size_t len) {
  return on_behalf_of_stage([&](StageCall&) {
    const std::optional<bool> occurs = search->shared->occurs_in({text, len}, search->scratch);
    return occurs ? static_cast<int>(*occurs) : -1;
  });
}

void skc_skip_lines_without(const skc_search* search) {
  on_behalf_of_stage([&](StageCall& call) {
    // A copy for a key starts in the middle of the stream, and speaks for that key only.
    if (call.all_arrays_last && call.reader != nullptr && call.run.stage == 0 &&
        call.program.stages[0].may_skip_lines)
      if (LineFilter* const filter = call.reader->line_filter())
        filter->use(search->shared);
  });
}

void skc_search_free(skc_search* search) {
  delete search;
}
