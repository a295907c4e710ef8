//! Constructors of expressions that fold constants and keep sums in the form `x + 3`.

use costdist_algebra::Int;
use costdist_algebra::number::{as_integer, bits, power};
use costdist_analysis::lang::{Builtin, Expr, Op, Relation, Site};
use std::mem;

/// Constant shifts by more than any C type has bits are left alone.
const MAX_SHIFT: usize = 128;

/// Larger products are left to the engine, which refuses a number past its limit by name.
const MAX_FOLDED_BITS: usize = 1024;

pub fn constant(expr: &Expr) -> Option<&Int> {
    if let Expr::Number(value) = expr { as_integer(value) } else { None }
}

pub fn is_zero(expr: &Expr) -> bool {
    constant(expr).is_some_and(Int::is_zero)
}

/// Whether dropping it could lose a run that never ends.
pub fn has_call(expr: &Expr) -> bool {
    expr.any(&mut |part| matches!(part, Expr::Call(..)) && !is_table(part))
}

/// A constant table is a function with no parameters whose name has this mark.
pub const TABLE_MARK: char = '[';

pub fn is_table(expr: &Expr) -> bool {
    matches!(expr, Expr::Call(name, _) if name.ends_with(TABLE_MARK))
}

/// Whether two evaluations surely give the same value.
pub fn is_stable(expr: &Expr) -> bool {
    let varies =
        &mut |part: &Expr| matches!(part, Expr::Unknown(..)) || matches!(part, Expr::Builtin(it, _) if it.is_draw());
    !has_call(expr) && !expr.any(varies)
}

/// Takes the expression out of its place.
pub fn take(expr: &mut Expr) -> Expr {
    mem::replace(expr, Expr::Bool(false))
}

/// Folds the top of an expression whose parts are folded already.
pub fn fold(expr: Expr) -> Expr {
    match expr {
        Expr::Neg(a) => negate(*a),
        Expr::Binary(op, a, b) => binary(op, *a, *b),
        Expr::Compare(relation, a, b) => compare(relation, *a, *b),
        Expr::And(a, b) => and(*a, *b),
        Expr::Or(a, b) => or(*a, *b),
        Expr::Not(a) => not(*a),
        Expr::Indicator(a) => indicator(*a),
        Expr::Builtin(name, arguments) => builtin(name, arguments),
        Expr::If(condition, a, b, site) => choose(*condition, *a, *b, site),
        other => other,
    }
}

pub fn folded(mut expr: Expr) -> Expr {
    expr.children_mut().into_iter().for_each(|child| *child = folded(take(child)));
    fold(expr)
}

pub fn negate(value: Expr) -> Expr {
    match value {
        Expr::Number(number) => Expr::Number(-number),
        Expr::Neg(inner) => *inner,
        other => Expr::Neg(Box::new(other)),
    }
}

pub fn add(left: Expr, right: Expr) -> Expr {
    binary(Op::Add, left, right)
}

pub fn times(value: Expr, factor: impl Into<Int>) -> Expr {
    binary(Op::Mul, Expr::integer(factor), value)
}

pub fn binary(op: Op, left: Expr, right: Expr) -> Expr {
    match op {
        Op::Add | Op::Sub => {
            let ((a, first), (b, second)) = (split_offset(left), split_offset(right));
            let offset = if op == Op::Add { first + second } else { first - second };
            match (a, b) {
                (Some(a), Some(b)) if op == Op::Sub && a == b && is_stable(&a) => Expr::integer(offset),
                (Some(a), Some(Expr::Neg(b))) => {
                    with_offset(binary(if op == Op::Add { Op::Sub } else { Op::Add }, a, *b), offset)
                }
                (Some(a), Some(b)) => with_offset(Expr::binary(op, a, b), offset),
                (None, Some(b)) if op == Op::Sub && !offset.is_zero() => Expr::binary(op, Expr::integer(offset), b),
                (None, Some(b)) if op == Op::Sub => negate(b),
                (Some(only), None) | (None, Some(only)) => with_offset(only, offset),
                (None, None) => Expr::integer(offset),
            }
        }
        Op::Mul => match (constant(&left), constant(&right)) {
            (Some(a), Some(b)) if bits(a) + bits(b) <= MAX_FOLDED_BITS => Expr::integer(a * b),
            (Some(factor), None) => scaled(factor.clone(), right),
            (None, Some(factor)) => scaled(factor.clone(), left),
            _ => Expr::binary(op, left, right),
        },
        Op::Div | Op::Pow => {
            let value = match (&left, &right, constant(&right)) {
                (Expr::Number(a), Expr::Number(b), _) if op == Op::Div && !b.is_zero() => Some(a / b),
                (Expr::Number(a), _, Some(exponent)) if op == Op::Pow => power(a, exponent).ok(),
                _ => None,
            };
            value.map_or_else(|| Expr::binary(op, left, right), Expr::Number)
        }
    }
}

fn scaled(factor: Int, value: Expr) -> Expr {
    match value {
        _ if factor.is_one() => value,
        _ if factor.is_zero() && !has_call(&value) => Expr::integer(0),
        // A leading zero would skip the call.
        _ if factor.is_zero() => Expr::binary(Op::Mul, value, Expr::integer(0)),
        Expr::Binary(Op::Mul, inner, rest)
            if constant(&inner).is_some_and(|inner| bits(inner) + bits(&factor) <= MAX_FOLDED_BITS) =>
        {
            binary(Op::Mul, times(*inner, factor), *rest)
        }
        _ => Expr::binary(Op::Mul, Expr::integer(factor), value),
    }
}

/// `x + 3` as `x` and 3.
pub fn split_offset(expr: Expr) -> (Option<Expr>, Int) {
    if let Some(value) = constant(&expr) {
        return (None, value.clone());
    }
    match expr {
        Expr::Binary(op @ (Op::Add | Op::Sub), rest, last) => match constant(&last) {
            Some(offset) => (Some(*rest), if op == Op::Add { offset.clone() } else { -offset }),
            None => (Some(Expr::Binary(op, rest, last)), Int::ZERO),
        },
        other => (Some(other), Int::ZERO),
    }
}

fn with_offset(value: Expr, offset: Int) -> Expr {
    match offset.cmp(&Int::ZERO) {
        std::cmp::Ordering::Equal => value,
        std::cmp::Ordering::Greater => Expr::binary(Op::Add, value, Expr::integer(offset)),
        std::cmp::Ordering::Less => Expr::binary(Op::Sub, value, Expr::integer(-offset)),
    }
}

pub fn compare(relation: Relation, left: Expr, right: Expr) -> Expr {
    let holds = |a: &Int, b: &Int| match relation {
        Relation::Eq => a == b,
        Relation::Ne => a != b,
        Relation::Lt => a < b,
        Relation::Le => a <= b,
        Relation::Gt => a > b,
        Relation::Ge => a >= b,
    };
    let Some(limit) = constant(&right) else { return Expr::compare(relation, left, right) };
    match left {
        Expr::Indicator(condition) if holds(&Int::ONE, limit) != holds(&Int::ZERO, limit) => {
            if holds(&Int::ONE, limit) { *condition } else { not(*condition) }
        }
        Expr::Unknown(Some((low, high)), _) if *limit < low || *limit > high => Expr::Bool(holds(&low, limit)),
        // A test for 0 sees through a choice that settles it, as for a character of a string or the result of `isdigit`.
        Expr::If(condition, a, b, site) if limit.is_zero() && matches!(relation, Relation::Eq | Relation::Ne) => {
            match [&a, &b].map(|arm| compare(relation, (**arm).clone(), right.clone())) {
                [Expr::Bool(true), other] => or(*condition, other),
                [Expr::Bool(false), other] => and(not(*condition), other),
                [other, Expr::Bool(true)] => or(not(*condition), other),
                [other, Expr::Bool(false)] => and(*condition, other),
                _ => Expr::compare(relation, Expr::If(condition, a, b, site), right),
            }
        }
        left => match constant(&left) {
            Some(value) => Expr::Bool(holds(value, limit)),
            None => Expr::compare(relation, left, right),
        },
    }
}

pub fn equals(value: Expr, number: impl Into<Int>) -> Expr {
    compare(Relation::Eq, value, Expr::integer(number))
}

/// C's reading of a number as a condition.
pub fn is_true(value: Expr) -> Expr {
    compare(Relation::Ne, value, Expr::integer(0))
}

pub fn and(left: Expr, right: Expr) -> Expr {
    match (left, right) {
        (Expr::Bool(true), other) | (other, Expr::Bool(true)) => other,
        (Expr::Bool(false), _) => Expr::Bool(false),
        (other, Expr::Bool(false)) if !has_call(&other) => Expr::Bool(false),
        (left, right) if are_opposite(&left, &right) => Expr::Bool(false),
        (left, right) => Expr::And(Box::new(left), Box::new(right)),
    }
}

pub fn or(left: Expr, right: Expr) -> Expr {
    match (left, right) {
        (Expr::Bool(false), other) | (other, Expr::Bool(false)) => other,
        (Expr::Bool(true), _) => Expr::Bool(true),
        (other, Expr::Bool(true)) if !has_call(&other) => Expr::Bool(true),
        (left, right) if are_opposite(&left, &right) => Expr::Bool(true),
        (left, right) => Expr::Or(Box::new(left), Box::new(right)),
    }
}

fn are_opposite(left: &Expr, right: &Expr) -> bool {
    matches!((left, right), (Expr::Compare(_, a, b), Expr::Compare(_, c, d)) if a == c && b == d)
        && is_stable(left)
        && not(left.clone()) == *right
}

pub fn not(condition: Expr) -> Expr {
    match condition {
        Expr::Bool(value) => Expr::Bool(!value),
        Expr::Not(inner) => *inner,
        Expr::And(a, b) => or(not(*a), not(*b)),
        Expr::Or(a, b) => and(not(*a), not(*b)),
        Expr::Compare(relation, a, b) => {
            let opposite = match relation {
                Relation::Eq => Relation::Ne,
                Relation::Ne => Relation::Eq,
                Relation::Lt => Relation::Ge,
                Relation::Le => Relation::Gt,
                Relation::Gt => Relation::Le,
                Relation::Ge => Relation::Lt,
            };
            Expr::Compare(opposite, a, b)
        }
        other => Expr::Not(Box::new(other)),
    }
}

pub fn indicator(condition: Expr) -> Expr {
    if let Expr::Bool(value) = condition { Expr::integer(u8::from(value)) } else { Expr::indicator(condition) }
}

pub fn choose(condition: Expr, then: Expr, otherwise: Expr, site: Option<Site>) -> Expr {
    match condition {
        Expr::Bool(true) => then,
        Expr::Bool(false) => otherwise,
        _ if then == otherwise && !has_call(&condition) => then,
        _ => Expr::If(Box::new(condition), Box::new(then), Box::new(otherwise), site),
    }
}

pub fn fill(element: Expr) -> Expr {
    Expr::Builtin(Builtin::Fill, vec![element])
}

pub fn builtin(name: Builtin, mut arguments: Vec<Expr>) -> Expr {
    if let Builtin::Wrap { signed, bits } = name {
        return wrap(signed, bits, arguments.remove(0));
    }
    let Some(second) = arguments.get(1).and_then(constant) else { return Expr::Builtin(name, arguments) };
    let shift = usize::try_from(second).ok().filter(|&count| count <= MAX_SHIFT);
    let folded = match (name, constant(&arguments[0])) {
        (Builtin::Quot, Some(a)) if !second.is_zero() => Some(a / second),
        (Builtin::Rem, Some(a)) if !second.is_zero() => Some(a % second),
        (Builtin::Shl, Some(a)) => shift.map(|count| a << count),
        (Builtin::Shr, Some(a)) => shift.map(|count| a >> count),
        (Builtin::BitAnd, Some(a)) => Some(a & second),
        (Builtin::BitOr, Some(a)) => Some(a | second),
        (Builtin::BitXor, Some(a)) => Some(a ^ second),
        (Builtin::Quot, None) if second.is_one() => return arguments.remove(0),
        (Builtin::Shl | Builtin::Shr | Builtin::BitOr | Builtin::BitXor, None) if second.is_zero() => {
            return arguments.remove(0);
        }
        _ => None,
    };
    folded.map_or(Expr::Builtin(name, arguments), Expr::integer)
}

fn wrap(signed: bool, bits: u8, value: Expr) -> Expr {
    let value = congruent(value, bits);
    let Some(number) = constant(&value) else { return Expr::Builtin(Builtin::Wrap { signed, bits }, vec![value]) };
    let modulus = Int::ONE << usize::from(bits);
    let low = if signed { -(&modulus >> 1) } else { Int::ZERO };
    Expr::integer(((number - &low) & (modulus - Int::ONE)) + low)
}

/// Drops the wraps that make no difference modulo `2^bits`.
fn congruent(value: Expr, bits: u8) -> Expr {
    match value {
        Expr::Builtin(Builtin::Wrap { bits: inner, .. }, mut arguments) if inner >= bits => {
            congruent(arguments.remove(0), bits)
        }
        Expr::Neg(a) => negate(congruent(*a, bits)),
        Expr::Binary(op @ (Op::Add | Op::Sub), a, b) if constant(&b).is_some() => {
            // `i + 4294967295` is how `i + -1` arrives.
            binary(op, congruent(*a, bits), if bits >= 32 { wrap(true, bits, *b) } else { *b })
        }
        Expr::Binary(op @ (Op::Add | Op::Sub | Op::Mul), a, b) => binary(op, congruent(*a, bits), congruent(*b, bits)),
        other => other,
    }
}
