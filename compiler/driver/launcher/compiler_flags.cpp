#include "driver/launcher/compiler_flags.h"

#include "driver/system/errors.h"

#include <fmt/format.h>

#include <algorithm>

namespace skc {
namespace {

/// A name that ends with `*` stands for all that start so.
bool is_among(std::string_view word, const std::string& names) {
  return std::ranges::any_of(split_words(names), [&](std::string_view name) {
    return name.ends_with('*') ? word.starts_with(name.substr(0, name.size() - 1)) : word == name;
  });
}

/// Those that gcc and Clang both know. Each defines a macro, and allows intrinsics.
bool is_instruction_set_flag(const std::string& word) {
  return word.starts_with("-m") &&
         is_among(
             word.substr(word.starts_with("-mno-") ? 5 : 2),
             "mmx sse sse2 sse3 ssse3 sse4 sse4a sse4.1 sse4.2 avx avx2 avxvnni fma f16c bmi bmi2 popcnt "
             "lzcnt movbe adx cx16 crc32 aes vaes pclmul vpclmulqdq gfni sha rdrnd rdseed prfchw xsave "
             "avx512f avx512bw avx512cd avx512dq avx512vl avx512vbmi avx512vbmi2 avx512vnni avx512ifma "
             "avx512bitalg avx512vpopcntdq avx512bf16 avx512fp16");
}

void refuse_if_unsafe(const std::string& word) {
  constexpr std::pair<const char*, const char*> refused[] = {
      {"-ffast-math -Ofast -funsafe-math-optimizations -fassociative-math -freciprocal-math "
       "-ffinite-math-only -fno-signed-zeros -fcx-limited-range -ffp-contract=fast -ffp-contract=on -mrecip* "
       "-mfpmath=387 -mfpmath=both",
       "it lets the compiler round in other ways wherever stages are fused or put in lanes, so the forms "
       "would not write the same bytes; leave it out, as -O3 is the default, and for faster libm calls use "
       "'import vecmath'"},
      {"-fstrict-aliasing -fstrict-overflow -fno-wrapv -ftrapv",
       "skc defines overflow and type punning, so that their results do not depend on which stages are "
       "fused; leave it out"},
      {"-mno-sse -mno-sse2", "x86-64 passes floating-point numbers in those registers; leave it out, or give "
                             "--march x86-64 for the oldest CPUs"},
      {"-m32 -mx32 -m16 -fpack-struct* -fshort-wchar -mlong-double-*",
       "it changes the layout of types that the program shares with skc's runtime; leave it out"}};
  for (const auto& [names, reason] : refused)
    if (is_among(word, names))
      throw WrongCall(fmt::format("{} is refused: {}", word, reason));
}

void take_standard(Invocation& call, const std::string& name) {
  if (name.find("++") != std::string::npos) {
    call.cxx_flags.push_back("-std=" + name);
    return;
  }
  // Generated C needs GNU's extensions, and declarations in loops.
  constexpr std::pair<const char*, const char*> dialects[] = {
      {"c89 c90 c99 gnu89 gnu90 gnu99 iso9899:199*", "gnu99"},
      {"c11 gnu11 iso9899:2011", "gnu11"},
      {"c17 c18 gnu17 gnu18 iso9899:2017 iso9899:2018", "gnu17"},
      {"c2x c23 gnu2x gnu23", "gnu2x"}};
  const auto dialect =
      std::ranges::find_if(dialects, [&](const auto& row) { return is_among(name, row.first); });
  if (dialect == std::end(dialects))
    throw WrongCall(fmt::format("-std={} names no standard of C or C++, as gnu11, c17 and c++20 do", name));
  call.embedded_standard = std::string("-std=") + dialect->second;
  call.c_file_standard = "-std=" + (name.ends_with("23") ? name.substr(0, name.size() - 1) + 'x' : name);
}

} // namespace

void heed_compiler_flag(Invocation& call, const std::string& word) {
  if (is_instruction_set_flag(word))
    call.preprocessor_flags.push_back(word);
  else if (word == "-fopenmp" || word.starts_with("-fopenmp="))
    call.openmp = OpenMp::all;
  else if (word == "-fopenmp-simd")
    call.openmp = std::max(call.openmp, OpenMp::simd);
}

bool take_compiler_flag(Invocation& call, const std::string& word) {
  refuse_if_unsafe(word);
  // gcc's preprocessor is its compiler too.
  for (std::size_t comma = 3; word.starts_with("-Wp,") && comma != std::string::npos;) {
    const std::size_t start = comma + 1;
    comma = word.find(',', start);
    refuse_if_unsafe(word.substr(start, comma - start));
  }
  // These only permit what skc does not want, so leaving them out changes no result.
  if (is_among(word, "-flto -flto=* -fno-lto -fno-math-errno -fno-trapping-math -ftree-vectorize"))
    return true;
  if (word.starts_with("-Wl,") || word == "-Werror")
    return false;
  if (is_instruction_set_flag(word)) {
    heed_compiler_flag(call, word);
  } else if (word.starts_with("-std=") || word == "-ansi") {
    take_standard(call, word == "-ansi" ? "c90" : word.substr(5));
  } else if (is_among(word, "-Wp,* -fsigned-char")) {
    call.preprocessor_flags.push_back(word);
  } else if (is_among(word, "-fexceptions -fno-exceptions -frtti -fno-rtti -fvisibility-inlines-hidden")) {
    call.cxx_flags.push_back(word);
  } else if (is_among(word,
                      "-rdynamic -s -pie -no-pie -static -static-libgcc -static-libstdc++ -fuse-ld=*")) {
    call.link_words.push_back(word);
  } else if (is_among(word, "-g1 -g2 -g3 -ggdb* -gdwarf*")) {
    call.debug_info = true;
    call.code_flags.push_back(word);
  } else if (is_among(
                 word,
                 "-fopenmp -fopenmp=* -fopenmp-simd -Wa,* -m64 -mtune=* -mprefer-vector-width=* "
                 "-mfpmath=sse -pipe -g0 -fPIC -fpic -fPIE -fpie -fno-plt -fcommon -fno-common -fwrapv "
                 "-fno-strict-aliasing -fno-strict-overflow -fno-fast-math -ffp-contract=off -fno-builtin* "
                 "-fomit-frame-pointer -fno-omit-frame-pointer -funroll-loops -fno-unroll-loops "
                 "-fno-inline -ffunction-sections -fdata-sections -fstack-protector* -fno-stack-protector "
                 "-fstack-clash-protection -fcf-protection* -fvisibility=* -fdiagnostics-* "
                 "-ffile-prefix-map=* -fdebug-prefix-map=* -fmax-errors=*")) {
    heed_compiler_flag(call, word);
    call.code_flags.push_back(word);
  } else if (is_among(word, "-W* -w -pedantic -pedantic-errors")) {
    call.warning_flags.push_back(word);
    call.warnings_are_errors &= word != "-Wno-error";
  } else {
    return false;
  }
  return true;
}

} // namespace skc
