#include "backend/backend.h"

#include "backend/library_header.h"
#include "backend/network_file.h"
#include "backend/stages_file.h"

namespace skc {
namespace {

/// A C compiler folds these with exact arithmetic when it sees constant arguments, while libm may be a bit
/// off. Which arguments it sees depends on which stages are fused.
constexpr const char* inexact_functions[] = {
    "acos",  "acosh", "asin",  "asinh", "atan",  "atan2",  "atanh",  "cbrt",   "cos",   "cosh",   "erf",
    "erfc",  "exp",   "exp10", "exp2",  "expm1", "hypot",  "j0",     "j1",     "jn",    "lgamma", "log",
    "log10", "log1p", "log2",  "pow",   "sin",   "sincos", "sinh",   "tan",    "tanh",  "tgamma", "y0",
    "y1",    "yn",    "cabs",  "carg",  "cexp",  "clog",   "cpow",   "csqrt",  "csin",  "ccos",   "ctan",
    "casin", "cacos", "catan", "csinh", "ccosh", "ctanh",  "casinh", "cacosh", "catanh"};

} // namespace

std::vector<GeneratedFile> generate(const Program& program, const Plan& plan, const BackendOptions& options) {
  std::vector<GeneratedFile> files{stages_file(program, plan, options), network_file(program, plan, options)};
  if (options.library)
    files.push_back(library_header(program, options));
  return files;
}

std::vector<std::string> required_c_flags() {
  // Overflow and type punning are defined so that they, too, do not depend on what is fused.
  std::vector<std::string> flags{"-std=gnu17", "-ffp-contract=off", "-fwrapv", "-fno-strict-aliasing"};
  for (const char* function : inexact_functions)
    for (const char* suffix : {"", "f", "l"})
      flags.push_back(std::string("-fno-builtin-") + function + suffix);
  return flags;
}

} // namespace skc
