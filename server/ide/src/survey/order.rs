//! Puts orders of growth in a line, whatever their sizes are called.

use super::Worst;
use costdist_analysis::Answer;

/// From the cheapest to the dearest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Order {
    Unanswered,
    /// With all sizes equal: the base of an exponential, a power and the power of a logarithm, in hundredths.
    Known(u64, u64, u64),
    /// A finite worst case whose order has no name.
    Unknown,
    Unbounded,
}

const ONE: u64 = 100;

impl Order {
    pub const CONSTANT: Order = Order::Known(ONE, 0, 0);

    pub fn of(answer: &Answer, worst: &Worst) -> Order {
        match (worst, &answer.growth) {
            (Worst::Unanswered, _) => Order::Unanswered,
            (Worst::Open(_), _) | (Worst::Unbounded, None) => Order::Unbounded,
            (_, Some(growth)) => growth.split(" + ").map(of_product).max().unwrap_or(Order::Unknown),
            (_, None) => Order::Unknown,
        }
    }
}

fn of_product(product: &str) -> Order {
    let hundredths = |number: &str| number.parse::<f64>().ok().map(|it| (it * ONE as f64).round() as u64);
    let (mut base, mut power, mut logs) = (ONE, 0, 0);
    for factor in product.split('*').filter(|factor| *factor != "1") {
        let (left, right) = factor.split_once('^').unwrap_or((factor, "1"));
        match (hundredths(left).filter(|_| left.starts_with(|it: char| it.is_ascii_digit())), hundredths(right)) {
            (Some(own), _) => base = base.saturating_mul(own) / ONE,
            (None, None) => return Order::Unknown,
            (None, Some(own)) if left.starts_with("log(") => logs += own,
            (None, Some(_)) if left.starts_with("sqrt(") => power += ONE / 2,
            (None, Some(own)) => power += own,
        }
    }
    Order::Known(base, power, logs)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn orders_rise() {
        let rising = ["1", "log(N)", "log(N)^2", "sqrt(N)", "inf", "N*log(N)", "N^1.59", "N*M", "N^3", "1.62^N", "2^N"];
        assert!(rising.map(of_product).is_sorted_by(|a, b| a < b));
        assert_eq!(of_product("N*M"), of_product("K^2"));
    }
}
