#include "backend/backend.h"

#include "backend/library_header.h"
#include "backend/network_file.h"
#include "backend/stages_file.h"

namespace skc {

std::vector<GeneratedFile> generate(const Program& program, const Plan& plan, const BackendOptions& options) {
  std::vector<GeneratedFile> files{stages_file(program, plan, options), network_file(program, plan, options)};
  if (options.library)
    files.push_back(library_header(program, options));
  return files;
}

} // namespace skc
