//! Limits on the value of an expression that follow from the types of its variables.

use super::Variables;
use super::build::{TABLE_MARK, constant};
use costdist_algebra::Int;
use costdist_algebra::number::bits;
use costdist_analysis::lang::{Builtin, Expr, Op};

pub type Range = (Int, Int);

/// Shifts by more than this are not followed.
const MAX_SHIFT: usize = 128;

pub fn of_width(signed: bool, bits: u8) -> Range {
    let size = Int::ONE << usize::from(bits - u8::from(signed));
    (if signed { -&size } else { Int::ZERO }, size - 1)
}

pub fn within(inner: &Range, outer: &Range) -> bool {
    outer.0 <= inner.0 && inner.1 <= outer.1
}

pub fn range(expr: &Expr, variables: &Variables) -> Option<Range> {
    let of = |inner: &Expr| range(inner, variables);
    match expr {
        Expr::Number(_) => constant(expr).map(|value| (value.clone(), value.clone())),
        Expr::Var(name) => variables.get(name)?.range.clone(),
        Expr::Call(table, _) => variables.get(table.strip_suffix(TABLE_MARK)?)?.range.clone(),
        Expr::Unknown(limits, _) => limits.clone(),
        Expr::Indicator(_) => Some((Int::ZERO, Int::ONE)),
        Expr::Neg(a) => of(a).map(|(low, high)| (-high, -low)),
        Expr::Binary(Op::Add, a, b) => corners(&of(a)?, &of(b)?, |a, b| a + b),
        Expr::Binary(Op::Sub, a, b) => corners(&of(a)?, &of(b)?, |a, b| a - b),
        Expr::Binary(Op::Mul, a, b) => corners(&of(a)?, &of(b)?, |a, b| a * b),
        Expr::If(_, a, b, _) => of(a).zip(of(b)).map(|(a, b)| (a.0.min(b.0), a.1.max(b.1))),
        Expr::Builtin(Builtin::Wrap { signed, bits }, _) => Some(of_width(*signed, *bits)),
        Expr::Builtin(Builtin::Get, arguments) => of(&arguments[0]),
        Expr::Builtin(builtin, arguments) if arguments.len() == 2 => {
            of_binary(*builtin, of(&arguments[0]), of(&arguments[1]))
        }
        _ => None,
    }
}

fn of_binary(builtin: Builtin, left: Option<Range>, right: Option<Range>) -> Option<Range> {
    let top = |range: &Option<Range>| range.as_ref().filter(|range| range.0 >= Int::ZERO).map(|range| range.1.clone());
    let (left_top, right_top) = (top(&left), top(&right));
    let count = |value: &Int| usize::try_from(value).unwrap_or(MAX_SHIFT).min(MAX_SHIFT);
    match builtin {
        Builtin::BitAnd => Some((Int::ZERO, left_top.into_iter().chain(right_top).min()?)),
        Builtin::BitOr | Builtin::BitXor => Some((Int::ZERO, (Int::ONE << bits(&left_top?.max(right_top?))) - 1)),
        Builtin::Rem => {
            let most = (right_top? - Int::ONE).max(Int::ZERO);
            Some((if left_top.is_some() { Int::ZERO } else { -&most }, most))
        }
        Builtin::Quot => {
            let (low, high) = right.filter(|_| right_top.is_some())?;
            corners(&left?, &(low.max(Int::ONE), high.max(Int::ONE)), |a, b| a / b)
        }
        Builtin::Shr if right_top.is_some() => corners(&left?, &right?, |a, b| a >> count(b)),
        Builtin::Shr => Some((Int::ZERO, left_top?)),
        Builtin::Shl if right_top? < Int::from(MAX_SHIFT) => corners(&left?, &right?, |a, b| a << count(b)),
        _ => None,
    }
}

/// For an operation that is monotonic in each operand.
fn corners(a: &Range, b: &Range, operation: impl Fn(&Int, &Int) -> Int) -> Option<Range> {
    let values = [operation(&a.0, &b.0), operation(&a.0, &b.1), operation(&a.1, &b.0), operation(&a.1, &b.1)];
    Some((values.iter().min()?.clone(), values.iter().max()?.clone()))
}
