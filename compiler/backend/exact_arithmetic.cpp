#include "backend/exact_arithmetic.h"

#include <fmt/core.h>

#include <algorithm>

namespace skc {
namespace {

/// A C compiler folds these with exact arithmetic when it sees constant arguments, while libm may be a bit
/// off. The precision's suffix goes in place of `{}`.
constexpr const char* inexact_functions[] = {
    "acos{}",   "acosh{}",   "asin{}",   "asinh{}",  "atan{}",    "atan2{}",  "atanh{}",  "cbrt{}",
    "cos{}",    "cosh{}",    "erf{}",    "erfc{}",   "exp{}",     "exp10{}",  "exp2{}",   "expm1{}",
    "gamma{}",  "gamma{}_r", "hypot{}",  "j0{}",     "j1{}",      "jn{}",     "lgamma{}", "lgamma{}_r",
    "log{}",    "log10{}",   "log1p{}",  "log2{}",   "pow{}",     "pow10{}",  "sin{}",    "sincos{}",
    "sinh{}",   "tan{}",     "tanh{}",   "tgamma{}", "y0{}",      "y1{}",     "yn{}",     "cabs{}",
    "carg{}",   "cexp{}",    "clog{}",   "clog10{}", "cpow{}",    "csqrt{}",  "csin{}",   "ccos{}",
    "ctan{}",   "casin{}",   "cacos{}",  "catan{}",  "csinh{}",   "ccosh{}",  "ctanh{}",  "casinh{}",
    "cacosh{}", "catanh{}",  "acospi{}", "asinpi{}", "atan2pi{}", "atanpi{}", "cospi{}",  "sinpi{}",
    "tanpi{}"};

bool calls(const Program& program, const std::string& function) {
  return program.libc_functions.contains(function);
}

/// The standard precisions of each, and any other that the program calls.
std::vector<std::string> inexact_names(const Program& program) {
  std::vector<std::string> names;
  for (const char* function : inexact_functions)
    for (const std::string_view suffix : {"", "f", "l", "f16", "f32", "f64", "f128", "f32x", "f64x"})
      if (std::string name = fmt::format(fmt::runtime(function), suffix);
          suffix.size() < 2 || calls(program, name))
        names.push_back(std::move(name));
  return names;
}

bool sets_rounding(const Program& program) {
  const auto setters = {"fesetround", "fesetenv", "feupdateenv", "fesetmode", "_mm_setcsr", "ia32_ldmxcsr"};
  return std::ranges::any_of(setters, [&](const char* name) { return calls(program, name); });
}

bool chooses_instructions(const Program& program) {
  return std::ranges::any_of(program.headers,
                             [](const std::string& path) { return path.ends_with("immintrin.h"); }) ||
         std::ranges::any_of(program.libc_functions, [](const std::string& name) {
           return name.starts_with("ia32_") || name == "fma" || name == "fmaf";
         });
}

struct Macro {
  std::string name;
  std::string text = "1";
};

std::vector<Macro> exactness_macros(const Program& program) {
  std::vector<Macro> macros;
  if (!program.real_sizes.empty())
    macros.push_back({"SKC_USES_REALS"});
  if (program.real_sizes.size() > 1)
    macros.push_back({"SKC_MIXES_PRECISIONS"});
  if (chooses_instructions(program))
    macros.push_back({"SKC_CHOOSES_INSTRUCTIONS"});
  // -fno-builtin leaves these spellings alone.
  for (const std::string& name : inexact_names(program))
    if (calls(program, name))
      macros.push_back({fmt::format("__builtin_{}(...)", name),
                        fmt::format("__builtin_{}(SKC_UNKNOWN(__VA_ARGS__))", name)});
  return macros;
}

} // namespace

std::vector<std::string> required_c_flags(const Program& program) {
  // Overflow and type punning are defined so that they, too, do not depend on what is fused.
  std::vector<std::string> flags{"-std=gnu17", "-ffp-contract=off", "-fwrapv", "-fno-strict-aliasing"};
  if (sets_rounding(program))
    flags.emplace_back("-frounding-math");
  // Under link-time optimisation gcc loses the static functions that vecmath reaches by their symbols.
  if (imports_vecmath(program.module))
    flags.emplace_back("-fno-lto");
  for (const std::string& name : inexact_names(program))
    flags.push_back("-fno-builtin-" + name);
  return flags;
}

std::string exactness_lines(const Program& program) {
  std::string text;
  for (const Macro& macro : exactness_macros(program))
    text += fmt::format("#define {} {}\n", macro.name, macro.text);
  return text + "#include <skc/exact.h>";
}

std::vector<std::string> exactness_flags(const Program& program) {
  std::vector<std::string> flags{"-include", "skc/exact.h"};
  for (const Macro& macro : exactness_macros(program))
    flags.push_back(fmt::format("-D{}={}", macro.name, macro.text));
  return flags;
}

} // namespace skc
