//! The order of growth of a value, such as `N*log(N) + M`.

use costdist_algebra::{Atom, Cancel, Guard, Monomial, Operation, Piecewise, Poly, Rat, Symbol, Work};
use std::collections::BTreeMap;

const FOR_CASES: u64 = 10_000;
/// A case that keeps a symbol below this keeps it from growing. Larger limits come from the ranges of types.
const SMALL: i64 = 1 << 20;

/// How fast a product grows with one symbol: the base of its exponential, its power, and the power of its logarithm.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Rate(Rat, Rat, u32);

type Order = BTreeMap<Symbol, Rate>;

/// None where some part has no known order. A symbol stands for its size, whatever its sign.
pub(crate) fn growth(value: &Piecewise, context: &Guard) -> Option<String> {
    // A limit that is only assumed does not keep a symbol from growing, so the context gives no more than signs.
    let symbols: Vec<Symbol> = value.symbols().into_iter().filter(Symbol::is_integer).collect();
    let natural = symbols.iter().map(Symbol::poly).filter(|symbol| context.proves_nonnegative(symbol));
    let signs = natural.into_iter().try_fold(Guard::TRUE, |signs, symbol| signs.with_nonnegative(&symbol))?;
    let cases =
        value.cases(context, &Work::new(FOR_CASES, &Cancel::default())).unwrap_or_else(|_| value.terms().to_vec());
    let mut found: Vec<Order> = vec![Order::new()];
    for (case, known) in cases.iter().filter_map(|case| Some((case, signs.and(&case.guard)?))) {
        let (mut sum, mut signed, mut small) = (smooth(&case.weight), Vec::new(), Vec::new());
        for symbol in &symbols {
            match known.range(&symbol.poly()) {
                (Some(low), Some(high)) if &high - &low < SMALL.into() => {
                    small.push(symbol);
                    signed.push(symbol.clone());
                }
                (Some(_), _) => {}
                (_, Some(_)) => sum = sum.at(symbol, &-symbol.poly()),
                _ => signed.push(symbol.clone()),
            }
        }
        let growing = |order: Order| order.into_iter().filter(|it| !small.contains(&&it.0)).collect();
        found.extend(orders(&sum, &signed)?.into_iter().map(growing));
    }
    let mut leading: Vec<&Order> =
        found.iter().filter(|it| !found.iter().any(|other| other != *it && covers(other, it))).collect();
    leading.sort_by_key(|order| (std::cmp::Reverse(order.values().max()), *order));
    leading.dedup();
    (!value.is_infinite()).then(|| leading.into_iter().map(written).collect::<Vec<_>>().join(" + "))
}

/// Without rounding, so that a remainder cancels.
fn smooth(poly: &Poly) -> Poly {
    poly.rewritten(&|atom| match atom.operation()? {
        Operation::Floor(inner, divisor) => Some(smooth(inner).scaled(&(Rat::ONE / Rat::from(divisor.clone())))),
        Operation::Quot(top, bottom) => Some(smooth(top) * smooth(bottom).inverse()),
        _ => None,
    })
}

/// Whether the term can add to the value. `signed` are the symbols that may be far below 0, or of either sign.
fn may_add((monomial, factor): &(Monomial, Rat), signed: &[Symbol]) -> bool {
    *factor > Rat::ZERO || signed.iter().any(|symbol| monomial.poly().mentions(symbol))
}

fn orders(poly: &Poly, signed: &[Symbol]) -> Option<Vec<Order>> {
    let mut all = Vec::new();
    for (monomial, _) in poly.terms().iter().filter(|term| may_add(term, signed)) {
        let mut products = vec![Order::new()];
        // A quotient times its divisor is of the order of the dividend.
        let cancelled = monomial.poly().simplified();
        let monomial = if let [(only, _)] = cancelled.terms() { only } else { monomial };
        for (atom, power) in monomial.factors() {
            let own = atom_orders(atom, signed)?;
            for _ in 0..*power {
                products = products.iter().flat_map(|a| own.iter().map(move |b| times(a, b))).collect();
            }
        }
        all.extend(products);
    }
    Some(all)
}

fn atom_orders(atom: &Atom, signed: &[Symbol]) -> Option<Vec<Order>> {
    let each = |inner: &Poly, rate: &dyn Fn(&Symbol) -> Option<Rate>| {
        let symbols = inner.symbols().into_iter().filter(Symbol::is_integer);
        Some(symbols.filter_map(|it| Some(Order::from([(it.clone(), rate(&it)?)]))).chain([Order::new()]).collect())
    };
    let raised = |inner: &Poly, power: Rat| {
        let raise = |order: Order| {
            order.into_iter().map(|(it, Rate(base, own, logs))| (it, Rate(base, own * &power, logs))).collect()
        };
        Some(orders(inner, signed)?.into_iter().map(raise).collect())
    };
    match atom {
        Atom::Var(symbol) => each(&symbol.poly(), &|_| Some(Rate(Rat::ONE, Rat::ONE, 0))),
        Atom::Apply(operation) => match &**operation {
            Operation::Log(_, inner) | Operation::Harmonic(inner) => {
                each(inner, &|_| Some(Rate(Rat::ONE, Rat::ZERO, 1)))
            }
            Operation::Root(degree, inner) => raised(inner, Rat::ONE / Rat::from(*degree)),
            // A divisor is at least 1.
            Operation::Inv(_) => Some(vec![Order::new()]),
            Operation::Pow(base, exponent) => power_orders(base.as_constant()?, exponent, signed),
            _ => None,
        },
    }
}

fn power_orders(base: Rat, exponent: &Poly, signed: &[Symbol]) -> Option<Vec<Order>> {
    let mut products = vec![Order::new()];
    for (monomial, factor) in exponent.terms().iter().filter(|term| may_add(term, signed) && base > Rat::ONE) {
        let factor = factor.clone().max(-factor);
        let own = match monomial.factors() {
            [] => continue,
            [(Atom::Var(symbol), 1)] => {
                let base = costdist_algebra::number::power(&base, &factor.ceil()).ok()?;
                vec![Order::from([(symbol.clone(), Rate(base, Rat::ZERO, 0))])]
            }
            [(Atom::Apply(operation), 1)] => {
                let Operation::Log(digit, inner) = &**operation else { return None };
                // In hundredths, rounded up.
                let power = factor.to_f64_fast() * base.to_f64_fast().ln() / digit.to_f64().value().ln();
                let power = Rat::from((power * 100.0 - 1e-6).ceil() as i64) / Rat::from(100);
                let raise =
                    |order: Order| order.into_iter().map(|(it, rate)| (it, Rate(rate.0, rate.1 * &power, 0))).collect();
                orders(inner, signed)?.into_iter().map(raise).collect()
            }
            _ => return None,
        };
        products = products.iter().flat_map(|a| own.iter().map(move |b| times(a, b))).collect();
    }
    Some(products)
}

fn times(a: &Order, b: &Order) -> Order {
    let mut product = a.clone();
    for (symbol, rate) in b {
        let own = product.entry(symbol.clone()).or_insert(Rate(Rat::ONE, Rat::ZERO, 0));
        *own = Rate(&own.0 * &rate.0, &own.1 + &rate.1, own.2 + rate.2);
    }
    product
}

fn covers(large: &Order, small: &Order) -> bool {
    small.iter().all(|(symbol, rate)| large.get(symbol).is_some_and(|own| own >= rate))
}

fn written(order: &Order) -> String {
    let raised = |text: String, power: &Rat| match power.to_f64_fast() {
        0.0 => None,
        1.0 => Some(text),
        0.5 => Some(format!("sqrt({text})")),
        power => Some(format!("{text}^{}", (power * 100.0).ceil() / 100.0)),
    };
    let powers = order.iter().filter_map(|(it, rate)| raised(it.name().to_string(), &rate.1));
    let logs = order.iter().filter_map(|(it, rate)| raised(format!("log({})", it.name()), &rate.2.into()));
    let exponentials =
        order.iter().filter(|it| it.1.0 > Rat::ONE).map(|(it, rate)| format!("{}^{}", rate.0.to_f64_fast(), it.name()));
    let factors: Vec<String> = powers.chain(logs).chain(exponentials).collect();
    if factors.is_empty() { "1".into() } else { factors.join("*") }
}
