use crate::lang::Relation;
use crate::run::data::{End, Operator, Range, Value};

#[test]
fn ranges_hold_every_result() {
    use Operator::*;
    let wraps = [Wrap { signed: true, bits: 3 }, Wrap { signed: false, bits: 4 }];
    let others =
        [Add, Sub, Mul, Pow, FloorDiv, Mod, Quot, Rem, Min, Max, Shl, Shr, BitAnd, BitOr, BitXor, Binom, Ilog, Iroot];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let [(a, around_a), (b, around_b)] = [(); 2].map(|()| {
            let value = random.i64(-20..=20);
            let [below, above] =
                [(); 2].map(|()| [Some(0), Some(0), Some(1), Some(random.i64(..=30).max(3)), None][random.usize(..5)]);
            let low = below.map_or(End::Below, |it| End::At((value - it).into()));
            (Value::Small(value), Range { low, high: above.map_or(End::Above, |it| End::At((value + it).into())) })
        });
        for operator in others.into_iter().chain(wraps) {
            if let Some(result) = operator.apply(&a, &b).ok().filter(|result| result.integer().is_some()) {
                let range = operator.on_ranges(&around_a, &around_b);
                assert!(
                    range.contains(&result.range()),
                    "{operator:?} {a:?} {b:?} in {around_a:?} {around_b:?}: {range:?}"
                );
            }
        }
        for relation in [Relation::Eq, Relation::Ne, Relation::Lt, Relation::Le, Relation::Gt, Relation::Ge] {
            assert!(around_a.compare(relation, &around_b).is_none_or(|holds| a.compare(relation, &b) == Some(holds)));
        }
    }
}
