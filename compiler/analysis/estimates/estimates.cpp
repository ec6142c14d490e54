// Turns each use of a stage into one optimised LLVM function, and times that.
#include "analysis/estimates/estimates.h"

#include "analysis/clang/parsed_unit.h"
#include "analysis/clang/syntax_tree.h"
#include "analysis/clang/unit_text.h"
#include "analysis/estimates/ir_timing.h"

#include <llvm/Analysis/CFG.h>
#include <llvm/IR/InstIterator.h>
#include <llvm/IR/Module.h>
#include <llvm/Linker/Linker.h>
#include <llvm/MC/TargetRegistry.h>
#include <llvm/Passes/PassBuilder.h>
#include <llvm/Support/TargetSelect.h>
#include <llvm/Target/TargetMachine.h>

namespace skc::analysis {
namespace {

/// Enough to show trip counts and drop dead work. It has no pass that finds a loop's closed form, since the
/// user's C compiler may not.
constexpr const char* pipeline =
    "globaldce,function(lower-expect,sroa,early-cse,simplifycfg),always-inline,globalopt,"
    "function(sroa,early-cse,instcombine<no-verify-fixpoint>,simplifycfg,loop-mssa(loop-rotate,licm),adce,"
    "loop(loop-deletion),loop-simplify)";

llvm::Function* called_function(llvm::Instruction& instruction) {
  const auto* call = llvm::dyn_cast<llvm::CallBase>(&instruction);
  return call ? call->getCalledFunction() : nullptr;
}

/// The body's results would be dead code if nothing looked at its ports afterwards.
void keep_results(llvm::Function& item) {
  const auto instructions = llvm::instructions(item);
  const auto bind = llvm::find_if(instructions, [](llvm::Instruction& instruction) {
    const llvm::Function* callee = called_function(instruction);
    return callee && callee->getName() == "skc_bind";
  });
  if (bind == instructions.end())
    return;
  for (llvm::BasicBlock& block : item)
    if (llvm::isa<llvm::ReturnInst>(block.getTerminator()))
      bind->clone()->insertBefore(block.getTerminator());
}

void keep_only_item(llvm::Function& use, std::size_t definition) {
  for (const Section section : all_sections)
    for (llvm::Instruction& instruction : llvm::make_early_inc_range(llvm::instructions(use)))
      if (const llvm::Function* callee = called_function(instruction);
          callee && section != Section::item && callee->getName() == function_name(section, definition))
        instruction.eraseFromParent();
}

/// Gives each numeric param its default, which is the best guess at its value.
void assume_defaults(const ParsedUnit& unit, llvm::Module& ir, const Module& module) {
  for (const clang::VarDecl* setting : frame_of(*unit.function(defaults_function_name))) {
    std::size_t index = 0;
    clang::Expr::EvalResult value;
    if (setting->getName().rsplit('_').second.getAsInteger(10, index) ||
        !setting->getInit()->EvaluateAsRValue(value, unit.context()))
      continue;
    llvm::GlobalVariable* param = ir.getGlobalVariable(module.params[index].name);
    if (!param)
      continue;
    llvm::Type* type = param->getValueType();
    if (value.Val.isInt() && type->isIntegerTy())
      param->setInitializer(
          llvm::ConstantInt::get(type, value.Val.getInt().extOrTrunc(type->getIntegerBitWidth())));
    else if (value.Val.isFloat() && type->isFloatingPointTy())
      param->setInitializer(llvm::ConstantFP::get(type, value.Val.getFloat()));
  }
}

/// What a function is like with all that it calls, before it is optimised.
struct Outline {
  std::size_t size = 0;
  bool reads_params = false;
  bool has_loops_or_calls = false;
  bool is_recursive = false;
};

/// Inlining shows a helper's constant arguments to its loops.
class InliningPlanner {
public:
  InliningPlanner(const llvm::Module& ir, const Module& module, std::size_t uses) {
    constexpr std::size_t instructions_in_all = 200'000;
    largest_inlined_ = std::clamp<std::size_t>(instructions_in_all / uses, 50, 2'000);
    for (const Param& param : module.params)
      params_.insert(ir.getGlobalVariable(param.name));
  }

  Outline plan(llvm::Function& function, unsigned depth = 0) {
    constexpr unsigned deepest = 200;
    const auto [known, is_new] =
        outlines_.try_emplace(&function, Outline{.has_loops_or_calls = true, .is_recursive = true});
    if (!is_new || depth == deepest)
      return known->second;
    Outline outline{.size = function.getInstructionCount()};
    llvm::SmallVector<std::pair<const llvm::BasicBlock*, const llvm::BasicBlock*>> back_edges;
    llvm::FindFunctionBackedges(function, back_edges);
    outline.has_loops_or_calls = !back_edges.empty();
    for (llvm::Instruction& instruction : llvm::instructions(function)) {
      for (const llvm::Value* operand : instruction.operand_values())
        outline.reads_params |= params_.contains(operand);
      llvm::Function* callee = called_function(instruction);
      if (callee && !callee->isDeclaration()) {
        const Outline inner = plan(*callee, depth + 1);
        outline.size += callee->hasFnAttribute(llvm::Attribute::AlwaysInline) ? inner.size : 0;
        outline.reads_params |= inner.reads_params;
        outline.has_loops_or_calls |= inner.has_loops_or_calls;
        outline.is_recursive |= inner.is_recursive;
      } else if (llvm::isa<llvm::CallBase>(instruction)) {
        outline.has_loops_or_calls |=
            !callee || !(callee->isIntrinsic() || callee->getName().starts_with("skc_"));
      }
    }
    function.removeFnAttr(llvm::Attribute::OptimizeNone);
    function.removeFnAttr(llvm::Attribute::NoInline);
    function.removeFnAttr(llvm::Attribute::AlwaysInline);
    if (depth == 1 || (!outline.is_recursive && outline.size <= largest_inlined_))
      function.addFnAttr(llvm::Attribute::AlwaysInline);
    return known->second = outline;
  }

private:
  std::size_t largest_inlined_;
  std::set<const llvm::Value*> params_;
  std::map<const llvm::Function*, Outline> outlines_;
};

std::unique_ptr<llvm::Module> lower_all(std::span<const std::unique_ptr<ParsedUnit>> units,
                                        llvm::LLVMContext& context) {
  // The real link reports a symbol that is defined twice. LLVM's own handler would end the process.
  context.setDiagnosticHandlerCallBack([](const llvm::DiagnosticInfo*, void*) {});
  std::unique_ptr<llvm::Module> ir = units.front()->lower(context);
  for (const auto& unit : units.subspan(1))
    if (std::unique_ptr<llvm::Module> extra = ir ? unit->lower(context) : nullptr)
      llvm::Linker::linkModules(*ir, std::move(extra));
  return ir;
}

/// Each function names its own CPU, so the machine needs none.
std::unique_ptr<llvm::TargetMachine> machine_for(const llvm::Module& ir) {
  llvm::InitializeNativeTarget();
  std::string error;
  const llvm::Target* target = llvm::TargetRegistry::lookupTarget(ir.getTargetTriple(), error);
  return std::unique_ptr<llvm::TargetMachine>(
      target ? target->createTargetMachine(ir.getTargetTriple(), "", "", {}, std::nullopt) : nullptr);
}

/// `init` stays too: without its stores, the tables that it fills would look like zeros.
void hide_all_but_roots(llvm::Module& ir) {
  for (llvm::Function& function : ir)
    if (const llvm::StringRef name = function.getName();
        !function.isDeclaration() && !name.starts_with("skc_use_") && !name.starts_with("skc_init_") &&
        !name.starts_with("skc_start_") && !name.starts_with("skc_setup_"))
      function.setLinkage(llvm::GlobalValue::InternalLinkage);
}

void set_estimate(const Timing& timing, const Outline& outline, bool is_source, CheckedStage& stage) {
  constexpr double least_seconds = 0.25e-9;
  const double items = is_source ? std::max(timing.emits, 1.0) : 1;
  stage.estimated_seconds = std::max((timing.seconds + timing.wait_seconds) / items, least_seconds);
  stage.estimated_wait_seconds = timing.wait_seconds / items;
  // A flag can give a param any value.
  stage.estimate_is_bounded =
      !timing.is_guess && (is_source || !outline.reads_params || !outline.has_loops_or_calls);
}

} // namespace

void estimate_stages(std::span<const std::unique_ptr<ParsedUnit>> units, const Variants& variants,
                     Program& program) {
  const Module& module = program.module;
  llvm::LLVMContext context;
  context.setDiscardValueNames(true);
  const std::unique_ptr<llvm::Module> ir = lower_all(units, context);
  // Clang accepts a little C that it cannot lower and gcc can. The stages then keep their default guess.
  if (!ir)
    return;

  for (std::size_t d = 0; d < module.definitions.size(); ++d)
    if (llvm::Function* item = ir->getFunction(function_name(Section::item, d)))
      keep_results(*item);
  InliningPlanner planner(*ir, module, variants.first_stage.size());
  std::vector<std::pair<llvm::Function*, Outline>> uses;
  for (std::size_t variant = 0; variant < variants.first_stage.size(); ++variant) {
    llvm::Function* use = ir->getFunction(use_function_name(variant));
    keep_only_item(*use, module.stages[variants.first_stage[variant]].definition);
    uses.emplace_back(use, planner.plan(*use));
  }
  assume_defaults(*units.front(), *ir, module);
  hide_all_but_roots(*ir);

  const std::unique_ptr<llvm::TargetMachine> machine = machine_for(*ir);
  llvm::LoopAnalysisManager loops;
  llvm::FunctionAnalysisManager functions;
  llvm::CGSCCAnalysisManager call_graph;
  llvm::ModuleAnalysisManager modules;
  llvm::PassBuilder builder(machine.get());
  builder.registerModuleAnalyses(modules);
  builder.registerCGSCCAnalyses(call_graph);
  builder.registerFunctionAnalyses(functions);
  builder.registerLoopAnalyses(loops);
  builder.crossRegisterProxies(loops, functions, call_graph, modules);
  llvm::ModulePassManager passes;
  llvm::cantFail(builder.parsePassPipeline(passes, pipeline));
  passes.run(*ir, modules);

  IrTimer timer(functions);
  for (std::size_t i = 0; i < program.stages.size(); ++i) {
    const auto& [use, outline] = uses[variants.of_stage[i]];
    const bool is_source = definition_of(program, i).is_source();
    set_estimate(timer.time(*use, is_source), outline, is_source, program.stages[i]);
  }
}

} // namespace skc::analysis
