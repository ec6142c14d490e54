#pragma once

#include "analysis/clang/parsed_unit.h"
#include "analysis/clang/syntax_tree.h"
#include "analysis/clang/unit_text.h"
#include "analysis/effects/fresh_values.h"
#include "analysis/effects/libc_state.h"
#include "analysis/effects/memory_model.h"
#include "analysis/effects/promises.h"

namespace skc::analysis {

/// Walks the C from each stage and from `init`, and states what it does as points-to constraints. Each call
/// gets its own copy of the function, so a helper that `init` gives a table and a stage gives a port harms
/// neither.
class ModelBuilder {
public:
  ModelBuilder(std::span<const std::unique_ptr<ParsedUnit>> units, const Program& program,
               const Promises& promises, bool is_exact, MemoryModel& model);

  /// False if it `is_exact`, and would take too long. Otherwise only small functions are copied for each
  /// call.
  bool build(const Variants& variants);

private:
  struct Frame : Activation {
    const ParsedUnit* unit = nullptr;
    const clang::FunctionDecl* function = nullptr;
    std::map<const clang::VarDecl*, ObjectId> variables;
    /// What stands for a variable from its latest `FreshValue` on.
    std::map<const clang::VarDecl*, ObjectId> renewed;
    std::map<const clang::Stmt*, Node> shared_values;
    Node result = Node::none;
    Node variadic = Node::none;
  };

  /// The value of a struct, a union or an array is its address.
  struct Value {
    Node node;
    clang::QualType type;
  };

  struct CallSite {
    Frame* frame;
    clang::SourceLocation location;
    std::vector<Value> arguments;
    Value result;
    /// Null for a call that a library or a `cleanup` attribute makes.
    const clang::CallExpr* expression = nullptr;
  };

  /// Where a value keeps a pointer, or a number that may be one.
  struct Slot {
    std::int64_t offset;
    clang::QualType type;
    /// Of the `T[]` whose `data` this is, or null.
    clang::QualType element;
  };

  struct Function {
    const ParsedUnit* unit;
    const clang::FunctionDecl* declaration;
  };

  // Objects, types and the roots of the walk: model_builder.cpp.
  bool settle();
  ObjectId make_object(Object object);
  ObjectId make_opaque(const Frame& frame);
  Node address(ObjectId object) { return graph_.constant({object, 0}); }
  ObjectId library_object(std::string_view name, bool is_per_thread = false);
  ObjectId variable_object(const clang::VarDecl& variable, Frame& frame);
  ObjectId global_object(const clang::VarDecl& variable, const Frame& frame);
  ObjectId function_object(const clang::FunctionDecl& function, const Frame& frame);
  ObjectId elements_object(ObjectId holder, clang::QualType element);
  bool carries(clang::QualType type) const;
  const std::vector<Slot>& slots_of(clang::QualType type);
  void assign(Node addresses, Value value);
  void copy_deeply(Node to, Node from, clang::QualType type, ObjectId holder);
  void copy_deeply(Node to, Node from, clang::QualType type, ObjectId holder,
                   std::map<const clang::Type*, Node>& open);
  void access(Access::Kind kind, Node addresses, const Frame& frame, clang::SourceLocation place,
              std::string_view callee = {});
  Frame& make_frame(Function function, Frame* caller, clang::SourceLocation place,
                    std::optional<std::size_t> owner);
  void bind_stage_variables(Frame& frame);
  void connect_ports(std::size_t receiver);
  void connect_across_brackets(std::size_t receiver);
  /// Calls `visit` with the addresses of the raw pointers in a port, those in its arrays too.
  void for_each_pointer(ObjectId port, Node addresses, clang::QualType type,
                        std::set<const clang::Type*>& open, const std::function<void(Node)>& visit);

  // Statements and expressions: model_expressions.cpp.
  Node walk(const clang::Stmt* statement, Frame& frame);
  void declare(const clang::VarDecl& variable, Frame& frame);
  void walk_sizes(clang::QualType type, Frame& frame);
  void walk_assembly(const clang::GCCAsmStmt& assembly, Frame& frame);
  void initialize(Node addresses, const clang::Expr* initializer, Frame& frame);
  void note_precision(const clang::Expr& expression, const Frame& frame);
  /// For an lvalue, its address.
  Node evaluate(const clang::Expr* expression, Frame& frame);
  Node evaluate_cast(const clang::CastExpr& cast, Frame& frame);
  Node evaluate_unary(const clang::UnaryOperator& unary, Frame& frame);
  Node evaluate_binary(const clang::BinaryOperator& binary, Frame& frame);
  ObjectId current_object(const clang::VarDecl& variable, Frame& frame);
  void renew(FreshValue target, Frame& frame);
  Node evaluate_atomic(const clang::AtomicExpr& atomic, Frame& frame);
  Node read(Node addresses, clang::QualType type);
  Node member(Node base, const clang::FieldDecl& field);
  Node stepped(Node pointers, clang::QualType type);
  void note_assignment(Node addresses, Value value, const clang::Expr* source, clang::SourceLocation place,
                       Frame& frame);
  bool names_port(const clang::Expr* expression, const Frame& frame) const;

  // Calls: model_calls.cpp.
  static llvm::StringRef literal_argument(const clang::CallExpr* call, unsigned index);
  Node evaluate_call(const clang::CallExpr& expression, Frame& frame);
  void call_through(Node targets, const CallSite& site);
  void call(Function callee, const CallSite& site);
  Function definition_of(Function function) const;
  void enter(Function callee, const CallSite& site);
  CallSite under_promise(const CallSite& site);
  void call_array_operation(std::string_view name, const CallSite& site);
  void call_library(Function callee, const CallSite& site);
  void pass_arguments(const clang::FunctionDecl* callee, std::string_view name, bool is_libc,
                      const CallSite& site);
  void move_pointers(std::string_view name, const CallSite& site);
  void move_by_prototype(const CallSite& site);
  void copy_memory(const CallSite& site);
  void use_registered_callbacks(Function callee, const CallSite& site);
  void call_back(Node functions, const CallSite& site);

  // What libc keeps: model_libc_state.cpp.
  static std::optional<std::int64_t> constant_argument(const CallSite& site, unsigned index);
  static bool passes(const ArgumentTest& test, const CallSite& site);
  Node place_of(const LibcState& state, std::string_view function, const CallSite& site);
  void use_libc_state(std::string_view name, const CallSite& site);
  Node opened_file(std::string_view function, const CallSite& site);
  /// What a number in the program's text may stand for.
  Node numbered_descriptor(std::int64_t number);

  std::span<const std::unique_ptr<ParsedUnit>> units_;
  const Program& program_;
  const Promises& promises_;
  bool is_exact_;
  MemoryModel& model_;
  PointsTo& graph_;
  ObjectId constants_;
  bool tracks_descriptors_ = false;
  bool renumbers_descriptors_ = false;
  std::map<std::int64_t, Node> numbered_descriptors_;
  /// Those that the program names.
  std::map<std::string, std::pair<const ParsedUnit*, const clang::VarDecl*>, std::less<>> libc_variables_;

  std::deque<std::function<void()>> pending_;
  std::map<std::string, Function> external_functions_;
  std::map<std::string, std::pair<const ParsedUnit*, const clang::VarDecl*>> external_variables_;
  std::map<std::string, ObjectId, std::less<>> named_objects_;
  std::map<const clang::Decl*, ObjectId> declared_objects_;
  std::map<ObjectId, Function> functions_;
  /// Every function whose address is taken.
  Node known_functions_;
  std::map<std::pair<ObjectId, const clang::Type*>, ObjectId> elements_;
  std::map<const clang::Type*, std::vector<Slot>> slots_;
  /// A stage's ports, `state` and `local`, which all its sections share.
  std::map<std::pair<std::size_t, std::string>, ObjectId> stage_variables_;
  /// By the owner, the function, and whether it runs under a promise.
  std::map<std::tuple<std::optional<std::size_t>, const clang::FunctionDecl*, bool>, Frame*> latest_frames_;
  std::map<std::optional<std::size_t>, Node> tokenised_text_;
  /// By the name of the header.
  std::map<std::string, Node> registered_callbacks_;
  /// Every copy of a function has the same, so each block is searched for them once.
  FreshValues fresh_values_;
  std::set<const clang::CompoundStmt*> surveyed_blocks_;
  std::size_t copied_tokens_ = 0;
};

} // namespace skc::analysis
