#include "analysis/estimates/ir_timing.h"

#include "analysis/effects/libc.h"
#include "analysis/effects/name_table.h"

#include <llvm/Analysis/BlockFrequencyInfo.h>
#include <llvm/Analysis/CFG.h>
#include <llvm/Analysis/ConstantFolding.h>
#include <llvm/Analysis/LoopInfo.h>
#include <llvm/Analysis/LoopIterator.h>
#include <llvm/Analysis/ScalarEvolutionExpressions.h>
#include <llvm/Analysis/TargetTransformInfo.h>
#include <llvm/IR/IntrinsicInst.h>
#include <llvm/IR/Module.h>

namespace skc::analysis {
namespace {

using llvm::dyn_cast;
using Costs = llvm::TargetTransformInfo;

constexpr double cycle = 0.25e-9;
/// The tables give each simple operation a cost of one, and a core runs several at once.
constexpr double operations_per_cycle = 3;
constexpr double bytes_per_cycle = 32;
/// Guesses: the trips of a loop, and of one inside a guessed loop; a call out of sight; a sleep.
constexpr double usual_trips = 64;
constexpr double usual_inner_trips = 8;
constexpr Timing unseen_call{.seconds = 1e-6, .is_guess = true};
constexpr double usual_wait = 1e-3;
/// Keeps nests of huge loops finite.
constexpr double longest = 1e6;

std::optional<double> number_in(const llvm::Value* value) {
  const auto* constant = llvm::dyn_cast_or_null<llvm::ConstantInt>(value);
  return constant ? std::optional(constant->getValue().roundToDouble()) : std::nullopt;
}

/// What the function last stores in a 64-bit member of a struct, if that is a constant.
std::optional<double> member_value(const llvm::CallBase& call, llvm::Value* address, std::int64_t offset) {
  const llvm::DataLayout& layout = call.getDataLayout();
  const auto constant_at = [&](llvm::Value* place) -> std::optional<double> {
    auto* table = dyn_cast<llvm::Constant>(place);
    return table ? number_in(llvm::ConstantFoldLoadFromConstPtr(
                       table, llvm::Type::getInt64Ty(call.getContext()), llvm::APInt(64, offset), layout))
                 : std::nullopt;
  };
  std::optional<double> found = constant_at(address);
  for (const llvm::BasicBlock& block : *call.getFunction()) {
    for (const llvm::Instruction& instruction : block) {
      if (&instruction == &call)
        return found;
      llvm::APInt at(64, 0);
      if (const auto* store = dyn_cast<llvm::StoreInst>(&instruction)) {
        if (store->getPointerOperand()->stripAndAccumulateConstantOffsets(layout, at, true) == address &&
            at == offset)
          found = number_in(store->getValueOperand());
      } else if (const auto* fill = dyn_cast<llvm::MemIntrinsic>(&instruction);
                 fill && fill->getDest() == address) {
        const auto* copy = dyn_cast<llvm::MemCpyInst>(fill);
        found = copy ? constant_at(copy->getSource()) : 0;
      }
    }
  }
  return found;
}

/// `sin` for `llvm.sin.f64`.
llvm::StringRef intrinsic_name(const llvm::Function& intrinsic) {
  return intrinsic.getName().split('.').second.split('.').first;
}

/// For each byte that a codec or a hash takes in, with text at its usual level.
std::optional<double> seconds_for_a_byte(std::string_view function) {
  static const NameTable<double> nanoseconds = {
      {"crc32 crc32_z adler32 XXH32 XXH64 XXH3_64bits LZ4_decompress_safe p3l_bunzip2_cut p3l_bunzip2_join",
       0.5},
      {"SHA1 SHA256 SHA512 MD5 SHA1_Update SHA256_Update MD5_Update EVP_Digest EVP_DigestUpdate", 1},
      {"LZ4_compress_default ZSTD_decompress ZSTD_decompressDCtx ZSTD_decompressStream p3l_isal_next", 3},
      {"ZSTD_compress ZSTD_compress2 ZSTD_compressCCtx ZSTD_compressStream2", 5},
      {"inflate uncompress uncompress2", 7},
      {"deflate compress compress2", 45},
      {"BZ2_bzBuffToBuffCompress BZ2_bzCompress", 50},
      {"BZ2_bzBuffToBuffDecompress BZ2_bzDecompress p3l_bunzip2_guess", 80},
  };
  const std::optional<double> found = nanoseconds.find(function);
  return found ? std::optional(*found * 1e-9) : std::nullopt;
}

/// These stand beside such a call, and take next to nothing.
bool only_prepares_codec(llvm::StringRef name) {
  return name.ends_with("Bound") || name == "ZSTD_isError" || name == "deflateReset" ||
         name == "inflateReset";
}

/// Nothing if the function does not sleep.
std::optional<Timing> time_sleep(const llvm::CallBase& call, llvm::StringRef name) {
  const auto scaled = [&](unsigned index, double unit) -> std::optional<double> {
    const auto count = index < call.arg_size() ? number_in(call.getArgOperand(index)) : std::nullopt;
    return count ? std::optional(*count * unit) : std::nullopt;
  };
  const auto timespec = [&](unsigned index) -> std::optional<double> {
    if (index >= call.arg_size() || !call.getArgOperand(index)->getType()->isPointerTy())
      return std::nullopt;
    const auto whole = member_value(call, call.getArgOperand(index), 0);
    const auto nanoseconds = member_value(call, call.getArgOperand(index), 8);
    return whole && nanoseconds ? std::optional(*whole + *nanoseconds * 1e-9) : std::nullopt;
  };
  std::optional<double> seconds;
  if (name == "sleep" || name == "usleep")
    seconds = scaled(0, name == "sleep" ? 1 : 1e-6);
  else if (name == "nanosleep" || name == "thrd_sleep" || name == "clock_nanosleep")
    seconds = timespec(name == "clock_nanosleep" ? 2 : 0);
  else if (!waits_for_others(name))
    return std::nullopt;
  constexpr double falling_asleep = 2e-6;
  return Timing{
      .seconds = falling_asleep, .wait_seconds = seconds.value_or(usual_wait), .is_guess = !seconds};
}

} // namespace

void Timing::add(const Timing& part, double times) {
  seconds = std::min(seconds + part.seconds * times, longest);
  wait_seconds = std::min(wait_seconds + part.wait_seconds * times, longest);
  emits = std::min(emits + part.emits * times, longest / cycle);
  is_guess |= part.is_guess;
  takes_whole_item |= part.takes_whole_item;
}

class IrTimer::FunctionTimer {
public:
  FunctionTimer(IrTimer& timer, llvm::Function& function, bool by_emits)
      : timer_(timer), function_(function), by_emits_(by_emits),
        costs_(timer.analyses_.getResult<llvm::TargetIRAnalysis>(function)),
        loops_(timer.analyses_.getResult<llvm::LoopAnalysis>(function)),
        frequencies_(timer.analyses_.getResult<llvm::BlockFrequencyAnalysis>(function)) {}

  Timing time() {
    const llvm::ReversePostOrderTraversal<const llvm::Function*> order(&function_);
    for (const llvm::BasicBlock* block : order)
      blocks_[loops_.getLoopFor(block)].push_back(block);
    Timing timing = time_once(nullptr, false);
    // A cycle made of gotos is no loop to LLVM.
    timing.is_guess |= llvm::containsIrreducibleCFG<const llvm::BasicBlock*>(order, loops_);
    return timing;
  }

private:
  /// One trip of the loop, or one run of the function.
  Timing time_once(const llvm::Loop* loop, bool is_in_guessed_loop) {
    const llvm::BasicBlock* head = loop ? loop->getHeader() : &function_.getEntryBlock();
    Timing timing;
    for (const llvm::BasicBlock* block : blocks_[loop])
      for (const llvm::Instruction& instruction : *block)
        timing.add(time_instruction(instruction), share(block, head));
    for (const llvm::Loop* inner : loop ? loop->getSubLoops() : loops_.getTopLevelLoops())
      timing.add(time_loop(*inner, is_in_guessed_loop),
                 inner->getLoopPreheader() ? share(inner->getLoopPreheader(), head) : 1);
    if (loop)
      timing.seconds = std::max(timing.seconds, carried_seconds(*loop));
    return timing;
  }

  Timing time_loop(const llvm::Loop& loop, bool is_in_guessed_loop) {
    llvm::ScalarEvolution& evolution = timer_.analyses_.getResult<llvm::ScalarEvolutionAnalysis>(function_);
    double trips = evolution.getSmallConstantTripCount(&loop);
    const bool is_guess = trips == 0;
    if (is_guess) {
      // A bound this large is only the range of the counter's type.
      constexpr double largest_real_bound = 1 << 24;
      const double most = evolution.getSmallConstantMaxTripCount(&loop);
      trips = is_in_guessed_loop ? usual_inner_trips : usual_trips;
      if (most != 0 && most < largest_real_bound)
        trips = std::clamp(trips, most / 4, most);
    }
    Timing timing;
    const Timing trip = time_once(&loop, is_in_guessed_loop || is_guess);
    // Such a loop only feeds the data to the library in pieces.
    timing.add(trip, is_guess && trip.takes_whole_item ? 1 : trips);
    timing.is_guess |= is_guess && !(by_emits_ && timing.emits > 0);
    return timing;
  }

  double share(const llvm::BasicBlock* block, const llvm::BasicBlock* head) const {
    const auto of = [&](const llvm::BasicBlock* any) {
      return static_cast<double>(frequencies_.getBlockFreq(any).getFrequency());
    };
    return std::min(1.0, of(block) / std::max(of(head), 1.0));
  }

  double cost(const llvm::Instruction& instruction, Costs::TargetCostKind kind) const {
    return static_cast<double>(costs_.getInstructionCost(&instruction, kind).getValue().value_or(1));
  }

  /// What is left to the tables is done by the processor itself.
  std::optional<Timing> time_if_call(const llvm::Instruction& instruction) {
    const auto* call = dyn_cast<llvm::CallBase>(&instruction);
    const llvm::Function* callee = call ? call->getCalledFunction() : nullptr;
    if (!call || (callee && callee->isIntrinsic() && !typical_seconds(intrinsic_name(*callee))))
      return std::nullopt;
    return timer_.time_call(*call);
  }

  Timing time_instruction(const llvm::Instruction& instruction) {
    return time_if_call(instruction)
        .value_or(Timing{cost(instruction, Costs::TCK_RecipThroughput) / operations_per_cycle * cycle});
  }

  /// A core counts far ahead, so no trip waits for what it computes from a counter.
  bool is_counter(const llvm::Instruction& carried) {
    llvm::ScalarEvolution& evolution = timer_.analyses_.getResult<llvm::ScalarEvolutionAnalysis>(function_);
    return evolution.isSCEVable(carried.getType()) &&
           llvm::isa<llvm::SCEVAddRecExpr>(evolution.getSCEV(const_cast<llvm::Instruction*>(&carried)));
  }

  /// The longest chain from a value that a trip receives to one that it hands on: trips overlap no further.
  double carried_seconds(const llvm::Loop& loop) {
    llvm::DenseMap<const llvm::Value*, double> ready;
    for (const llvm::BasicBlock* block : blocks_[&loop]) {
      for (const llvm::Instruction& instruction : *block) {
        std::optional<double> start;
        if (block == loop.getHeader() && llvm::isa<llvm::PHINode>(instruction))
          start = is_counter(instruction) ? std::nullopt : std::optional(0.0);
        else
          for (const llvm::Value* operand : instruction.operand_values())
            if (const auto found = ready.find(operand); found != ready.end())
              start = std::max(start.value_or(0), found->second);
        if (!start)
          continue;
        const std::optional<Timing> call = time_if_call(instruction);
        const bool is_free = llvm::isa<llvm::PHINode>(instruction);
        ready[&instruction] = *start + (call      ? call->seconds
                                        : is_free ? 0
                                                  : cost(instruction, Costs::TCK_Latency) * cycle);
      }
    }
    double slowest = 0;
    for (const llvm::PHINode& carried : loop.getHeader()->phis())
      for (const llvm::Value* next : carried.incoming_values())
        slowest = std::max(slowest, ready.lookup(next));
    return slowest;
  }

  IrTimer& timer_;
  llvm::Function& function_;
  bool by_emits_;
  const Costs& costs_;
  const llvm::LoopInfo& loops_;
  const llvm::BlockFrequencyInfo& frequencies_;
  /// Each loop's own blocks, with definitions before their uses.
  std::map<const llvm::Loop*, std::vector<const llvm::BasicBlock*>> blocks_;
};

Timing IrTimer::time(llvm::Function& function, bool by_emits) {
  constexpr unsigned deepest = 100;
  // A recursive call finds the guess.
  const auto [known, is_new] = known_.try_emplace(&function, unseen_call);
  if (is_new && depth_ < deepest) {
    ++depth_;
    known->second = FunctionTimer(*this, function, by_emits).time();
    --depth_;
  }
  return known->second;
}

Timing IrTimer::time_call(const llvm::CallBase& call) {
  llvm::Function* callee = call.getCalledFunction();
  if (call.isInlineAsm())
    return {.seconds = cycle, .is_guess = true};
  if (!callee)
    return unseen_call;
  if (!callee->isDeclaration())
    return time(*callee);
  const llvm::StringRef name = callee->isIntrinsic() ? intrinsic_name(*callee) : callee->getName();
  if (name == "skc_bind" || name == "skc_drop" || callee->doesNotReturn())
    return {};
  if (name == "skc_emit")
    return {.seconds = cycle, .emits = 1};
  if (name == "skc_check_push")
    return {.seconds = 3 * cycle};
  if (const auto* move = dyn_cast<llvm::MemIntrinsic>(&call))
    if (const std::optional<double> bytes = number_in(move->getLength()))
      return {.seconds = *bytes / bytes_per_cycle * cycle};
  if (const std::optional<Timing> sleep = time_sleep(call, name))
    return *sleep;
  if (const std::optional<double> seconds = seconds_for_a_byte(name))
    return {.seconds = *seconds * usual_trips, .is_guess = true, .takes_whole_item = true};
  if (only_prepares_codec(name))
    return {.seconds = 10 * cycle, .is_guess = true};
  const std::optional<double> typical = typical_seconds(plain_name(name));
  if (!typical)
    return unseen_call;
  // The time of a function that takes a pointer depends on what is behind it.
  return {.seconds = *typical, .is_guess = llvm::any_of(call.args(), [](const llvm::Value* argument) {
                                 return argument->getType()->isPointerTy();
                               })};
}

} // namespace skc::analysis
