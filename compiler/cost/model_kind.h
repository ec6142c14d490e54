#pragma once

namespace skc {

enum class ModelKind { paper, machine };

} // namespace skc
