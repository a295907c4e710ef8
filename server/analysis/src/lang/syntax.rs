//! The syntax tree. It holds no source positions, so equal programs compare equal wherever they stand.

use costdist_algebra::{Int, Rat};
use smallvec::{SmallVec, smallvec};
use std::sync::Arc;

pub type Name = Arc<str>;

/// A place in the user's source. The front end numbers them, and only it knows where they are.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Site(pub u32);

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Program {
    pub functions: Vec<Function>,
}

/// A name in `body` that is neither bound nor in `parameters` is a symbolic parameter of the program.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Function {
    pub name: Name,
    pub parameters: Vec<Name>,
    pub body: Expr,
    /// The loop or C function that this came from.
    pub site: Option<Site>,
    /// Trusted limits, inclusive, on how often one outside call leads the function to call itself.
    pub repeats: Option<(u64, u64)>,
    /// Printed as a `//` line above the definition.
    pub comment: Option<String>,
}

/// Evaluation is strict and left to right, except that `If`, `And` and `Or` skip what they do not
/// need, and a product or quotient is 0 from its first zero factor on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Expr {
    Number(Rat),
    Bool(bool),
    Var(Name),
    Neg(Box<Expr>),
    Binary(Op, Box<Expr>, Box<Expr>),
    Compare(Relation, Box<Expr>, Box<Expr>),
    And(Box<Expr>, Box<Expr>),
    Or(Box<Expr>, Box<Expr>),
    Not(Box<Expr>),
    /// `c(condition)`: 1 or 0. Conditions stand only here, in `If` and in each other.
    Indicator(Box<Expr>),
    Builtin(Builtin, Vec<Expr>),
    Call(Name, Vec<Expr>),
    /// The site is that of the C condition.
    If(Box<Expr>, Box<Expr>, Box<Expr>, Option<Site>),
    /// `let x = value in body`, or `let (x, y) = tuple in body`. Names may shadow.
    Let(Vec<Name>, Box<Expr>, Box<Expr>),
    /// Two or more values, or none. Tuples do not nest, and only `Let` takes them apart.
    Tuple(Vec<Expr>),
    /// `[3, 1, 4]`: an array whose other elements are unknown.
    Array(Vec<Expr>),
    /// `unknown()` or `unknown(low, high)`: data that is not tracked, chosen anew at each evaluation.
    Unknown(Option<(Int, Int)>, Option<Site>),
    /// `sum(x; body)` over all integers.
    Sum(Name, Box<Expr>),
    /// `prod(x; range; body)` over the integers at which `range` is 1.
    Prod(Name, Box<Expr>, Box<Expr>),
    /// `argDev(x, next, rounds)`: what `x` becomes when it is replaced by `next` that many times.
    ArgDev(Name, Box<Expr>, Box<Expr>),
    /// `draw(x; length; mass)`: a random array whose elements are each, independently, `x` with that mass.
    Draw(Name, Box<Expr>, Box<Expr>),
}

/// `Div` is exact division.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    Add,
    Sub,
    Mul,
    Div,
    Pow,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Relation {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Builtin {
    Floor,
    /// `mod(a, m)`: never negative.
    Mod,
    Min,
    Max,
    Binom,
    Harmonic,
    Ilog,
    Iroot,
    /// `quot(a, b)` and `rem(a, b)`: C's `/` and `%`, which round towards zero.
    Quot,
    Rem,
    /// `shl(a, k)` is `a * 2^k` and `shr(a, k)` is `floor(a / 2^k)`, for `k >= 0`.
    Shl,
    Shr,
    /// `band`, `bor` and `bxor`, on two's complement of unlimited width.
    BitAnd,
    BitOr,
    BitXor,
    /// `u8(x)`, `i16(x)` and so on: the conversion to a C type of that width.
    Wrap {
        signed: bool,
        bits: u8,
    },
    /// `fill(x)`: the array that holds `x` everywhere. An unknown `x` is chosen anew for each element.
    Fill,
    /// `get(array, index)`.
    Get,
    /// `set(array, index, value)`: a copy with one element replaced.
    Set,
    /// `flip(p)`: 1 with probability `p` and else 0, independently at each evaluation.
    Flip,
    /// `uniform(low, high)`: any integer between the two, inclusive, independently at each evaluation.
    Uniform,
    /// `permutation(n)`: an array that holds `1..=n` in random order.
    Permutation,
    /// `expect(body)`: the expected value of `body` over the random choices made inside it.
    Expect,
}

impl Builtin {
    /// Whether each evaluation is a fresh random choice.
    pub fn is_draw(self) -> bool {
        matches!(self, Builtin::Flip | Builtin::Uniform)
    }
}

impl Program {
    pub fn function(&self, name: &str) -> Option<&Function> {
        self.functions.iter().find(|function| &*function.name == name)
    }
}

impl Function {
    pub fn new(name: impl Into<Name>, parameters: Vec<Name>, body: Expr) -> Function {
        Function { name: name.into(), parameters, body, site: None, repeats: None, comment: None }
    }
}

impl Expr {
    pub fn integer(value: impl Into<Int>) -> Expr {
        Expr::Number(value.into().into())
    }

    pub fn var(name: impl Into<Name>) -> Expr {
        Expr::Var(name.into())
    }

    pub fn binary(op: Op, left: Expr, right: Expr) -> Expr {
        Expr::Binary(op, Box::new(left), Box::new(right))
    }

    pub fn compare(relation: Relation, left: Expr, right: Expr) -> Expr {
        Expr::Compare(relation, Box::new(left), Box::new(right))
    }

    pub fn indicator(condition: Expr) -> Expr {
        Expr::Indicator(Box::new(condition))
    }

    /// The expressions directly inside this one, in the order of evaluation.
    pub fn children(&self) -> Vec<&Expr> {
        self.operands().collect()
    }

    /// The same without making a list.
    #[inline]
    pub fn operands(&self) -> impl DoubleEndedIterator<Item = &Expr> {
        let (few, all): ([Option<&Expr>; 3], &[Expr]) = match self {
            Expr::Number(_) | Expr::Bool(_) | Expr::Var(_) | Expr::Unknown(..) => ([None; 3], &[]),
            Expr::Neg(a) | Expr::Not(a) | Expr::Indicator(a) | Expr::Sum(_, a) => ([Some(a), None, None], &[]),
            Expr::Binary(_, a, b)
            | Expr::Compare(_, a, b)
            | Expr::And(a, b)
            | Expr::Or(a, b)
            | Expr::Let(_, a, b)
            | Expr::Prod(_, a, b)
            | Expr::ArgDev(_, a, b)
            | Expr::Draw(_, a, b) => ([Some(a), Some(b), None], &[]),
            Expr::If(a, b, c, _) => ([Some(a), Some(b), Some(c)], &[]),
            Expr::Builtin(_, all) | Expr::Call(_, all) | Expr::Tuple(all) | Expr::Array(all) => ([None; 3], all),
        };
        few.into_iter().flatten().chain(all)
    }

    /// Whether `test` holds for this expression or for one inside it.
    pub fn any(&self, test: &mut impl FnMut(&Expr) -> bool) -> bool {
        let mut pending: SmallVec<[&Expr; 16]> = smallvec![self];
        while let Some(expr) = pending.pop() {
            if test(expr) {
                return true;
            }
            expr.operands().rev().for_each(|operand| pending.push(operand));
        }
        false
    }
}
