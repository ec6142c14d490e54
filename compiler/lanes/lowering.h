// From Clang's tree to the IR. Helpers are inlined; whatever is not understood is an Obstacle.
#pragma once

#include "lanes/objects.h"
#include "lanes/vectorise.h"

#include <clang/AST/ASTContext.h>
#include <clang/AST/Attr.h>
#include <clang/AST/Expr.h>

#include <map>
#include <set>
#include <variant>

namespace skc::lanes {

class Lowering {
public:
  explicit Lowering(const clang::ASTContext& context) : context_(context) {}

  Function lower(const CheckedItem& stage);
  /// Of a merged stage: the members of its notes, and see `LaneCode::taking`.
  const std::string& note_fields() const { return note_fields_; }
  const std::string& taking() const { return taking_; }
  bool drops() const { return drops_; }
  const std::set<std::string>& calls_by_lane() const { return calls_by_lane_; }

private:
  /// Nothing, a number, an lvalue or an aggregate, or a pointer. A truth stays a boolean until it is used.
  using Result = std::variant<std::monostate, Value, Place, Pointer>;

  /// The body, or a helper being inlined.
  struct Frame {
    const clang::FunctionDecl* function;
    Label end;
    std::optional<Place> result;
  };

  /// What one item gives to one accumulation.
  struct Note {
    Accumulation accumulation;
    Place value;
    std::vector<Place> subscripts = {};
    /// Of the place in the state.
    std::string path = {};
  };

  /// Keeps a deeply nested program from overflowing skc's stack.
  class Nesting {
  public:
    explicit Nesting(unsigned& depth) : depth_(depth) {
      if (++depth_ > 250)
        throw Obstacle("it is nested too deeply");
    }
    ~Nesting() { --depth_; }

  private:
    unsigned& depth_;
  };

  template <typename Kind>
  const Kind* find_global(const std::string& name) const {
    return context_.getTranslationUnitDecl()->lookup(&context_.Idents.get(name)).template find_first<Kind>();
  }

  // In clang_statements.cpp.
  ShapePtr shape_of(clang::QualType type);
  Shape describe(clang::QualType type);
  Place item_place(const std::string& tag, Op access, const char* array);
  Place group_place(const clang::VarDecl& port, std::uint64_t step);
  void note_changed_variables(const clang::Stmt* statement);
  void statement(const clang::Stmt* statement);
  void compound(const clang::CompoundStmt& compound);
  void declare(const clang::VarDecl& variable);
  void bind(const clang::VarDecl& variable, const Result& value);
  void initialize(const Place& place, const clang::Expr* initializer);
  void loop(const clang::Expr* before, const clang::Stmt* body, const clang::Expr* step,
            const clang::Expr* after);
  void switch_statement(const clang::SwitchStmt& statement);
  Result inline_call(const clang::FunctionDecl& function, const std::vector<Result>& arguments);

  // In clang_expressions.cpp.
  Result evaluate(const clang::Expr* expression);
  template <typename Kind>
  Kind evaluate_as(const clang::Expr* expression);
  Value number(const clang::Expr* expression);
  Value condition(const clang::Expr* expression);
  Value as(Value value, clang::QualType type);
  Result stored(const Place& place, const Result& value);
  std::optional<Value> constant(const clang::Expr& expression);
  Result reference(const clang::DeclRefExpr& reference);
  Result cast(const clang::CastExpr& cast);
  Result read(const clang::Expr* lvalue);
  Result unary(const clang::UnaryOperator& unary);
  Result binary(const clang::BinaryOperator& binary);
  Result assignment(const clang::BinaryOperator& assignment);
  Pointer displace(const clang::Expr* pointer, const clang::Expr* count, bool backwards);
  Result conditional(const clang::ConditionalOperator& conditional);
  Result statement_expression(const clang::StmtExpr& expression);
  Result call(const clang::CallExpr& call);
  Result library_call(const clang::CallExpr& call, const clang::FunctionDecl& function);
  std::vector<Result> arguments_of(const clang::CallExpr& call);
  Result copy_memory(const clang::CallExpr& call);

  // In notes.cpp.
  void start_notes(const CheckedItem& stage);
  /// False unless the statement is an accumulation.
  bool take_note(const clang::Stmt* statement);
  void write_notes();

  const clang::ASTContext& context_;
  Builder code_;
  Objects objects_{code_};
  std::map<const clang::Type*, ShapePtr> shapes_;
  std::map<const clang::VarDecl*, Result> locals_;
  /// Those that are assigned to, or have their address taken.
  std::set<const clang::Decl*> changed_variables_;
  std::set<const clang::Expr*> rests_of_rotations_;
  std::set<std::string> calls_by_lane_;
  std::vector<Frame> frames_;
  std::vector<Label> break_labels_;
  std::vector<Label> continue_labels_;
  std::vector<const clang::VarDecl*> state_;
  std::vector<Note> notes_;
  std::string note_fields_;
  std::string taking_;
  /// While its statement is lowered.
  const Note* open_note_ = nullptr;
  bool may_name_state_ = false;
  unsigned loops_ = 0;
  Label dropped_ = 0;
  bool drops_ = false;
  unsigned depth_ = 0;
  /// The expression of which only the truth is wanted.
  const clang::Expr* tested_ = nullptr;
  /// The constant in the latest comparison, from which a loop's rounds are guessed.
  std::optional<std::uint64_t> latest_bound_;
};

} // namespace skc::lanes
