#include "entry/cpu_check.h"

#include <skc/cpu.h>

#include <cstdio>
#include <map>
#include <unistd.h>

#ifdef __x86_64__
#include <cpuid.h>

namespace skc::rt {
namespace {

struct Registers {
  unsigned eax = 0;
  unsigned ebx = 0;
  unsigned ecx = 0;
  unsigned edx = 0;
};

struct Feature {
  const char* name;
  unsigned leaf;
  unsigned subleaf;
  unsigned Registers::* word;
  unsigned bit;
  unsigned saved_state;
};

#define SKC_DESCRIBE(name, leaf, subleaf, word, bit, state)                                                  \
  {#name, leaf, subleaf, &Registers::word, bit, state},
constexpr Feature features[] = {SKC_CPU_FEATURES(SKC_DESCRIBE)};

/// Under a hypervisor each CPUID takes tens of microseconds, so none is asked twice.
class Cpu {
public:
  bool has(const Feature& feature) {
    return (leaf(feature.leaf, feature.subleaf).*feature.word >> feature.bit & 1) != 0 &&
           (saved_state() & feature.saved_state) == feature.saved_state;
  }

private:
  const Registers& leaf(unsigned number, unsigned subleaf) {
    const auto [entry, is_new] = leaves_.try_emplace({number, subleaf});
    Registers& answer = entry->second;
    if (is_new)
      __get_cpuid_count(number, subleaf, &answer.eax, &answer.ebx, &answer.ecx, &answer.edx);
    return answer;
  }

  unsigned saved_state() {
    Registers state;
    if ((leaf(1, 0).ecx & bit_OSXSAVE) != 0)
      asm volatile("xgetbv" : "=a"(state.eax), "=d"(state.edx) : "c"(0));
    return state.eax;
  }

  std::map<std::pair<unsigned, unsigned>, Registers> leaves_;
};

} // namespace

std::optional<std::string> cpu_shortfall(std::string_view needs) {
  Cpu cpu;
  std::string missing;
  for (const Feature& feature : features) {
    if (needs.starts_with("1 ") && !cpu.has(feature))
      missing.append(missing.empty() ? "" : ", ").append(feature.name);
    needs.remove_prefix(needs.find(' ') + 1);
  }
  if (missing.empty())
    return std::nullopt;
  return "this CPU lacks instructions that the program was built for (" + missing +
         "); build it on this machine, or with --march x86-64 to run on any";
}

} // namespace skc::rt

#else

std::optional<std::string> skc::rt::cpu_shortfall(std::string_view) {
  return std::nullopt;
}

#endif

void skc_require_cpu(const char* program, const char* needs) {
  if (const auto shortfall = skc::rt::cpu_shortfall(needs)) {
    std::fprintf(stderr, "%s: error: %s\n", program, shortfall->c_str());
    _exit(1);
  }
}
