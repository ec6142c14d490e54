#include "analysis/clang/pragmas.h"

#include <clang/Lex/Pragma.h>
#include <clang/Lex/Preprocessor.h>

namespace skc::analysis {
namespace {

class OwnPragmaRecorder : public clang::PragmaHandler {
public:
  explicit OwnPragmaRecorder(OwnPragmas& found) : PragmaHandler("skc"), found_(found) {}

  void HandlePragma(clang::Preprocessor& preprocessor, clang::PragmaIntroducer, clang::Token& word) override {
    std::vector<PragmaWord>& words = found_.emplace_back();
    for (; !word.isOneOf(clang::tok::eod, clang::tok::eof); preprocessor.LexUnexpandedToken(word))
      if (word.isNot(clang::tok::comma))
        words.push_back({preprocessor.getSpelling(word), word.getLocation()});
  }

private:
  OwnPragmas& found_;
};

} // namespace

void record_own_pragmas(clang::Preprocessor& preprocessor, OwnPragmas& found) {
  preprocessor.AddPragmaHandler(new OwnPragmaRecorder(found));
}

} // namespace skc::analysis
