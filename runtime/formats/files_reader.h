#pragma once

#include "formats/codecs.h"

namespace skc::rt {

/// Joins the input files into one stream. `prepare` is called once, before this returns.
std::unique_ptr<Reader> make_files_reader(const skc_type& item, const InputOptions& options,
                                          InputList::Unit unit,
                                          const std::function<OpenParser(const InputSetup&)>& prepare);

} // namespace skc::rt
