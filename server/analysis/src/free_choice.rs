//! Conditions that unknown data alone decides. However long one is, all that it says is that both ways are open.

use crate::lang::{Expr, Op, Program, Relation, with_stack};
use crate::run::data::{Operator, Range};
use costdist_algebra::number::as_integer;

/// Each unknown is chosen anew, so such a condition tells nothing about any other.
pub fn is_free_choice(condition: &Expr) -> bool {
    with_stack(|| match condition {
        Expr::Not(inner) => is_free_choice(inner),
        Expr::And(a, b) | Expr::Or(a, b) => is_free_choice(b) && is_free_choice(a),
        Expr::Compare(relation, a, b) => {
            range(a).and_then(|a| Some((a, range(b)?))).is_some_and(|(a, b)| a.compare(*relation, &b).is_none())
        }
        _ => false,
    })
}

/// How many the program has, each counted whole.
pub fn free_choices(program: &Program) -> usize {
    let (mut count, mut pending) = (0, Vec::from_iter(program.functions.iter().map(|function| &function.body)));
    while let Some(expr) = pending.pop() {
        match is_free_choice(expr) {
            true => count += 1,
            false => pending.extend(expr.children()),
        }
    }
    count
}

/// The simplest one.
pub fn free_choice() -> Expr {
    Expr::compare(Relation::Eq, Expr::Unknown(Some((0.into(), 1.into())), None), Expr::integer(1))
}

/// None for a value that needs more than numbers and unknowns, or that may be undefined.
fn range(value: &Expr) -> Option<Range> {
    let apply = |operator: Operator, a: &Expr, b: &Expr| {
        use Operator::*;
        let (a, b) = (range(a)?, range(b)?);
        let is_defined = match operator {
            Add | Sub | Mul | Min | Max | BitAnd | BitOr | BitXor | Wrap { .. } => true,
            Quot | Rem | Mod | Shl | Shr => Range::between(1, i32::MAX).contains(&b) && b.single().is_some(),
            _ => false,
        };
        is_defined.then(|| operator.on_ranges(&a, &b))
    };
    with_stack(|| match value {
        Expr::Number(number) => as_integer(number).map(|it| Range::between(it.clone(), it.clone())),
        Expr::Unknown(None, _) => Some(Range::ALL),
        Expr::Unknown(Some((low, high)), _) => Some(Range::between(low.clone(), high.clone())),
        Expr::Binary(Op::Add, a, b) => apply(Operator::Add, a, b),
        Expr::Binary(Op::Sub, a, b) => apply(Operator::Sub, a, b),
        Expr::Builtin(builtin, operands) => apply(Operator::of(*builtin)?, operands.first()?, operands.last()?),
        Expr::Indicator(condition) => is_free_choice(condition).then(|| Range::between(0, 1)),
        Expr::If(condition, a, b, _) if is_free_choice(condition) => Some(range(a)?.join(&range(b)?)),
        _ => None,
    })
}

#[cfg(test)]
mod tests {
    use super::is_free_choice;
    use crate::lang::{Expr, parse_expression};

    #[test]
    fn only_undecided_tests_of_unknowns_are_free() {
        let is_free = |text: &str| match parse_expression(&format!("c({text})")) {
            Ok(Expr::Indicator(condition)) => is_free_choice(&condition),
            other => panic!("{other:?}"),
        };
        assert!(is_free("unknown(0, 255) != 32 and band(unknown(0, 255), 192) = 128"));
        assert!(is_free("u32(u8(unknown(-128, 127)) - 32) >= 95"));
        assert!(!is_free("unknown(0, 255) > 255"));
        assert!(!is_free("rem(unknown(0, 255), 1) != 0"));
        assert!(!is_free("unknown(0, 255) = 1 and i < 3"));
        assert!(!is_free("quot(8, unknown(0, 3)) = 4"));
    }
}
