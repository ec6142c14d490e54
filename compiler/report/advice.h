#pragma once

#include "report/report.h"

namespace skc {

/// Those of the subject's remedies that the model expects to gain, best first.
std::vector<Advice> advise(const Model& model, const ReportSubject& subject);

/// One for each step, with its gain; or one that says that there is none. Nothing for a bare expression.
std::vector<std::string> advice_sentences(const Report& report);

} // namespace skc
