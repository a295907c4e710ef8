//! The typed tree: names resolved, conversions explicit, constants folded.

pub mod arithmetic;
mod jumps;
mod types;
pub mod walks;

pub use types::*;

use crate::{Operation, Span};
use costdist_algebra::Int;
use costdist_analysis::lang::{self, Relation};
use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

/// Slicing takes time that grows with the cube of this.
pub const MAX_LOOP_NESTING: usize = 64;

/// Locals, globals and string literals are numbered together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct VariableId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct FunctionId(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct LabelId(pub usize);

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Arc<str>,
    pub ty: Type,
    pub span: Span,
    pub storage: Storage,
    /// For a local, a pointer into it is made. For others, `&` is applied to it somewhere in the file.
    pub addressed: bool,
    /// Only for constant objects of static storage.
    pub initializer: Option<Rc<Initializer>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Storage {
    Automatic,
    /// Other files cannot name it.
    Static,
    External,
}

/// The parts that are given a value, in order. The rest is zero.
pub type Initializer = Vec<(Vec<Step>, Expr)>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    Field(usize),
    Index(u64),
}

/// A function definition, or a prototype with a `// Cost:` comment, which is then its only statement.
#[derive(Clone, Debug)]
pub struct Body {
    /// The translation unit that its token ranges refer to.
    pub unit: usize,
    pub name: Span,
    pub parameters: Vec<VariableId>,
    pub result: Type,
    pub statement: Stmt,
}

#[derive(Clone, Debug)]
pub struct Stmt {
    pub kind: StmtKind,
    pub span: Span,
    pub tokens: Range<usize>,
    /// Paid just before the statement runs.
    pub charge: Charge,
}

#[derive(Clone, Debug)]
pub enum StmtKind {
    Empty,
    Expression(Expr),
    /// Of automatic variables only.
    Declaration(Vec<Declarator>),
    Block(Vec<Stmt>),
    If(Box<If>),
    Loop(Box<Loop>),
    Switch(Box<Switch>),
    /// Also `case` and `default`. Stands only in a list, before the statement that it labels.
    Label(LabelId),
    Goto(LabelId),
    /// Part of a list that a `goto` in it jumps back into.
    Repeat(Vec<Stmt>),
    Break,
    Continue,
    Return(Option<Expr>),
}

#[derive(Clone, Debug)]
pub struct Declarator {
    /// None for an entry that holds only lengths, as a `typedef` may have those too.
    pub variable: Option<VariableId>,
    /// The lengths of arrays that have effects.
    pub lengths: Vec<Expr>,
    pub initializer: Option<Initializer>,
    /// The initialiser is one expression, and a comma operator around it would not change its meaning.
    pub plain: bool,
}

#[derive(Clone, Debug)]
pub struct If {
    pub condition: Expr,
    /// From `// Probability:`.
    pub probability: Option<(lang::Expr, Span)>,
    pub then: Stmt,
    pub otherwise: Option<Stmt>,
}

#[derive(Clone, Debug)]
pub struct Loop {
    /// `for`, `while` or `do`.
    pub keyword: &'static str,
    pub header: Span,
    pub start: Option<Stmt>,
    pub condition: Option<Expr>,
    pub update: Option<Expr>,
    pub body: Stmt,
    /// Trusted limits on the entries into the body.
    pub bound: Option<(u64, u64)>,
    /// A trusted upper limit that is no constant, and its pragma.
    pub limit: Option<(Expr, Span)>,
    /// From `// Probability:`: that its condition holds.
    pub probability: Option<(lang::Expr, Span)>,
}

#[derive(Clone, Debug)]
pub struct Switch {
    pub value: Expr,
    pub cases: Vec<(CaseValues, LabelId)>,
    pub default: Option<LabelId>,
    pub body: Vec<Stmt>,
}

/// An inclusive range, or the name that keeps it from being known.
pub type CaseValues = Result<(Int, Int), (Arc<str>, Span)>;

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub ty: Type,
    pub span: Span,
    pub tokens: Range<usize>,
    /// Paid just before the expression is evaluated.
    pub charge: Option<Box<Charge>>,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Int(Int),
    Float(f64),
    /// Some value of the type, with no effect.
    Untracked,
    /// Depends on this undeclared name.
    Missing(Arc<str>),
    Variable(VariableId),
    Function(FunctionId),
    /// `&`, and the decay of arrays and functions.
    Address(Box<Expr>),
    /// Also subscripts.
    Deref(Box<Expr>),
    /// By position; None for a member that is not known.
    Member(Box<Expr>, Option<usize>),
    Convert(Box<Expr>),
    Negate(Box<Expr>),
    Complement(Box<Expr>),
    Not(Box<Expr>),
    /// In pointer arithmetic the pointer is on the left.
    Binary(Operator, Box<Expr>, Box<Expr>),
    Compare(Relation, Box<Expr>, Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    /// The middle operand may be left out, as gcc allows.
    Conditional(Box<Expr>, Option<Box<Expr>>, Box<Expr>),
    Assign(Box<Expr>, Box<Expr>),
    /// `+=` and the like, `++` and `--`.
    Update(Box<Update>),
    Comma(Box<Expr>, Box<Expr>),
    Call(Box<Expr>, Vec<Expr>),
    /// `({ ... })`.
    Statements(Vec<Stmt>),
    /// A compound literal.
    Literal(VariableId, Initializer),
    /// Inline assembly, with its outputs, its inputs and whether it says that it changes memory.
    Assembly(Vec<Expr>, Vec<Expr>, bool),
}

#[derive(Clone, Debug)]
pub struct Update {
    pub target: Expr,
    pub operator: Operator,
    pub value: Expr,
    /// The type in which the operator is applied.
    pub working: Type,
    pub gives_old_value: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Add,
    /// The addition that a subscript implies.
    Index,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    ShiftLeft,
    ShiftRight,
    And,
    Or,
    Xor,
}

/// What the instrumenter adds to the counter at one point, in multiples of the model's scale.
#[derive(Clone, Debug, Default)]
pub struct Charge {
    pub amount: Int,
    /// `// Cost:` comments, in whole units.
    pub comments: Vec<CostComment>,
    /// The first and the last operation charged here, if the model has overheads for pairs.
    pub ends: Option<(Operation, Operation)>,
    /// Steps for each unit of a value that the program has here.
    pub scaled: Vec<(Int, Expr)>,
}

#[derive(Clone, Debug)]
pub struct CostComment {
    pub value: Expr,
    /// The index of its directive in the translation unit.
    pub directive: usize,
}

impl Body {
    /// In source order, which gives them their numbers from 1.
    pub fn loops(&self) -> Vec<&Stmt> {
        let mut loops = Vec::new();
        self.statement.walk(&mut |statement| {
            loops.extend(matches!(&statement.kind, StmtKind::Loop(it) if !it.runs_once()).then_some(statement));
        });
        loops.sort_by_key(|statement| statement.tokens.start);
        loops
    }

    /// Whether it has a loop that [`Loop::runs_once`].
    pub fn has_false_loop(&self) -> bool {
        let mut found = false;
        self.statement.walk(&mut |statement| found |= matches!(&statement.kind, StmtKind::Loop(it) if it.runs_once()));
        found
    }
}

impl Loop {
    /// `do { ... } while (0)`.
    pub fn runs_once(&self) -> bool {
        self.keyword == "do" && self.condition.as_ref().and_then(Expr::as_int).is_some_and(Int::is_zero)
    }
}

impl Charge {
    pub fn is_free(&self) -> bool {
        self.amount.is_zero() && self.comments.is_empty() && self.ends.is_none() && self.scaled.is_empty()
    }
}

impl Expr {
    pub fn as_int(&self) -> Option<&Int> {
        if let ExprKind::Int(value) = &self.kind { Some(value) } else { None }
    }

    /// Whether `test` holds for this expression or an operand within it. Does not look into `({ ... })`.
    pub fn any(&self, test: &impl Fn(&Expr) -> bool) -> bool {
        let mut found = test(self);
        self.each_operand(|operand| found = found || operand.any(test));
        found
    }

    /// The statements of the `({ ... })` in it.
    pub fn statements(&self) -> Vec<&Stmt> {
        let mut found = Vec::new();
        self.add_statements(&mut found);
        found
    }

    fn add_statements<'a>(&'a self, into: &mut Vec<&'a Stmt>) {
        let own = self.each_operand(|operand| operand.add_statements(into));
        into.extend(own);
    }

    /// The first operand whose type is unknown of itself, and the undeclared name that makes it so.
    pub fn first_opaque(&self) -> Option<(&Arc<str>, Span)> {
        let inner = self.parts().expressions.into_iter().find_map(Expr::first_opaque);
        match &self.ty.kind {
            Kind::Opaque(name) if !matches!(self.kind, ExprKind::Convert(_)) => inner.or(Some((name, self.span))),
            _ => inner,
        }
    }

    pub fn assigns(&self) -> bool {
        self.any(&|part| matches!(part.kind, ExprKind::Assign(..) | ExprKind::Update(_)))
    }

    pub fn has_effects(&self) -> bool {
        let calls =
            |part: &Expr| matches!(part.kind, ExprKind::Call(..) | ExprKind::Statements(_) | ExprKind::Assembly(..));
        self.assigns() || self.any(&calls)
    }
}

/// What stands directly inside a node, in source order.
pub struct Parts<E, S> {
    pub expressions: Vec<E>,
    pub statements: Vec<S>,
}

/// Defines the shared and the mutable way to reach a node's parts.
macro_rules! parts {
    ($name:ident, $operands:ident, $iter:ident, $($mutable:tt)?) => {
        impl Expr {
            pub fn $name(&$($mutable)? self) -> Parts<&$($mutable)? Expr, &$($mutable)? Stmt> {
                let mut parts = Parts { expressions: Vec::new(), statements: Vec::new() };
                parts.statements.extend(self.$operands(|operand| parts.expressions.push(operand)));
                parts
            }

            /// Gives the statements, if it is a `({ ... })`.
            fn $operands<'a>(
                &'a $($mutable)? self,
                mut visit: impl FnMut(&'a $($mutable)? Expr),
            ) -> &'a $($mutable)? [Stmt] {
                use ExprKind::*;
                match &$($mutable)? self.kind {
                    Int(_) | Float(_) | Untracked | Missing(_) | Variable(_) | Function(_) => {}
                    Address(a) | Deref(a) | Member(a, _) | Convert(a) | Negate(a) | Complement(a) | Not(a) => visit(a),
                    Binary(_, a, b) | Compare(_, a, b) | And(a, b) | Or(a, b) | Assign(a, b) | Comma(a, b)
                    | Conditional(a, None, b) => [a, b].into_iter().for_each(|it| visit(it)),
                    Conditional(a, Some(b), c) => [a, b, c].into_iter().for_each(|it| visit(it)),
                    Update(it) => [&$($mutable)? it.target, &$($mutable)? it.value].into_iter().for_each(visit),
                    Call(callee, arguments) => std::iter::once(&$($mutable)? **callee).chain(arguments).for_each(visit),
                    Literal(_, parts) => parts.$iter().for_each(|(_, value)| visit(value)),
                    Assembly(outputs, inputs, _) => outputs.$iter().chain(inputs).for_each(visit),
                    Statements(list) => return list,
                }
                &$($mutable)? []
            }
        }

        impl Stmt {
            pub fn $name(&$($mutable)? self) -> Parts<&$($mutable)? Expr, &$($mutable)? Stmt> {
                use StmtKind::*;
                let (expressions, statements) = match &$($mutable)? self.kind {
                    Empty | Label(_) | Goto(_) | Break | Continue | Return(None) => (Vec::new(), Vec::new()),
                    Expression(value) | Return(Some(value)) => (vec![value], Vec::new()),
                    Declaration(declarators) => {
                        let parts = declarators.$iter().flat_map(|one| {
                            one.lengths.$iter().chain(one.initializer.$iter().flatten().map(|(_, value)| value))
                        });
                        (parts.collect(), Vec::new())
                    }
                    Block(list) | Repeat(list) => (Vec::new(), list.$iter().collect()),
                    If(choice) => {
                        let arms = std::iter::once(&$($mutable)? choice.then).chain(choice.otherwise.$iter());
                        (vec![&$($mutable)? choice.condition], arms.collect())
                    }
                    Loop(it) => (
                        it.condition.$iter().chain(it.update.$iter()).collect(),
                        it.start.$iter().chain([&$($mutable)? it.body]).collect(),
                    ),
                    Switch(switch) => (vec![&$($mutable)? switch.value], switch.body.$iter().collect()),
                };
                Parts { expressions, statements }
            }
        }
    };
}

parts!(parts, each_operand, iter,);
parts!(parts_mut, each_operand_mut, iter_mut, mut);

impl Stmt {
    /// Visits this statement and all inside it, those in `({ ... })` too, outer ones first.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Stmt)) {
        visit(self);
        if let StmtKind::Block(list) = &self.kind {
            return list.iter().for_each(|inner| inner.walk(visit));
        }
        let (Parts { expressions, statements }, mut nested) = (self.parts(), Vec::new());
        expressions.into_iter().for_each(|expression| expression.add_statements(&mut nested));
        nested.into_iter().chain(statements).for_each(|inner| inner.walk(visit));
    }

    /// Those of [`Stmt::labels`] that a jump from outside may lead to, as none may into a `({ ... })`.
    pub fn entries(&self) -> Vec<LabelId> {
        match &self.kind {
            StmtKind::Label(label) => vec![*label],
            StmtKind::Expression(_) | StmtKind::Declaration(_) | StmtKind::Return(_) => Vec::new(),
            _ => self.parts().statements.into_iter().flat_map(Stmt::entries).collect(),
        }
    }

    /// The labels that it defines.
    pub fn labels(&self) -> Vec<LabelId> {
        let mut labels = Vec::new();
        self.walk(&mut |inner| {
            if let StmtKind::Label(label) = inner.kind {
                labels.push(label);
            }
        });
        labels
    }
}
