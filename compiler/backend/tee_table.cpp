#include "backend/tee_table.h"

#include "backend/text.h"
#include "backend/type_tables.h"
#include "generated/skc_backend_files.h"

#include <fmt/core.h>

namespace skc {

std::string tee_table(const Program& program) {
  const Module& module = program.module;
  std::string rows;
  for (const TeeUse& tee : module.tees) {
    const std::string file = tee.param ? fmt::format("(const char* const*)&skc_setting_{}, {}", *tee.param,
                                                     c_string(module.params[*tee.param].name))
                                       : fmt::format("(const char* const[]){{{}}}, 0",
                                                     module.stages[tee.stages.last].arguments.front().text);
    rows += fmt::format("{{{}, {}, {}, {}}},\n", tee.stages.first, tee.stages.last,
                        type_address(program.definitions[tee.written].output), file);
  }
  return rows.empty() ? ""
                      : fill(embedded::stages_c_in, "table",
                             {{"type", "skc_tee"}, {"name", "skc_tees"}, {"rows", rows}});
}

} // namespace skc
