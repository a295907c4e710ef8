//! C's integer operations in terms of the intermediate language. Folding constants and lowering both use these.

use super::{IntType, Operator, Rank};
use crate::flow::build;
use costdist_analysis::lang::{Builtin, Expr, Op};

/// The operands have been converted to `ty`, apart from a shift's count.
pub fn binary(operator: Operator, left: Expr, right: Expr, ty: IntType) -> Expr {
    let call = |builtin: Builtin, left: Expr, right: Expr| build::builtin(builtin, vec![left, right]);
    match operator {
        Operator::Add | Operator::Index => modular(build::binary(Op::Add, left, right), ty),
        Operator::Subtract => modular(build::binary(Op::Sub, left, right), ty),
        Operator::Multiply => modular(build::binary(Op::Mul, left, right), ty),
        Operator::ShiftLeft => match call(Builtin::Shl, left, right) {
            // gcc lets a constant such as `1 << 31` reach the sign bit.
            constant @ Expr::Number(_) => wrap(constant, ty),
            shifted => modular(shifted, ty),
        },
        Operator::Divide => call(Builtin::Quot, left, right),
        Operator::Remainder => call(Builtin::Rem, left, right),
        Operator::ShiftRight => call(Builtin::Shr, left, right),
        Operator::And => call(Builtin::BitAnd, left, right),
        Operator::Or => call(Builtin::BitOr, left, right),
        Operator::Xor => call(Builtin::BitXor, left, right),
    }
}

pub fn negate(value: Expr, ty: IntType) -> Expr {
    modular(build::negate(value), ty)
}

pub fn complement(value: Expr, ty: IntType) -> Expr {
    modular(build::binary(Op::Sub, build::negate(value), Expr::integer(1)), ty)
}

pub fn convert(value: Expr, from: IntType, to: IntType) -> Expr {
    let fits = if from.signed == to.signed { from.bits <= to.bits } else { to.signed && from.bits < to.bits };
    if fits && (from.range().is_some() || to.range().is_none()) { value } else { narrow(value, to) }
}

/// Converts a number of no particular type, such as an annotation gives.
pub fn admit(value: Expr, to: IntType) -> Expr {
    if to.range().is_some() { narrow(value, to) } else { value }
}

fn narrow(value: Expr, to: IntType) -> Expr {
    if to.rank == Rank::Bool { build::indicator(build::is_true(value)) } else { wrap(value, to) }
}

fn modular(value: Expr, ty: IntType) -> Expr {
    if ty.signed { value } else { wrap(value, ty) }
}

pub fn wrap(value: Expr, ty: IntType) -> Expr {
    build::builtin(Builtin::Wrap { signed: ty.signed, bits: ty.bits }, vec![value])
}
