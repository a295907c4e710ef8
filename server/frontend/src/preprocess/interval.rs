//! The values that a part of an `#if` may have in the real build.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Interval {
    pub low: i128,
    pub high: i128,
}

impl Interval {
    pub const ANY: Interval = Interval { low: i64::MIN as i128, high: u64::MAX as i128 };
    pub const EITHER: Interval = Interval { low: 0, high: 1 };

    pub fn only(value: i128) -> Interval {
        Interval { low: value, high: value }
    }

    pub fn is_one_value(self) -> bool {
        self.low == self.high
    }

    /// As a condition.
    pub fn truth(self) -> Interval {
        Interval { low: (self.low > 0 || self.high < 0).into(), high: (self != Interval::only(0)).into() }
    }

    pub fn not(self) -> Interval {
        let truth = self.truth();
        Interval { low: 1 - truth.high, high: 1 - truth.low }
    }

    pub fn hull(self, other: Interval) -> Interval {
        Interval { low: self.low.min(other.low), high: self.high.max(other.high) }
    }

    /// `is_unsigned` says that negative operands would wrap.
    pub fn apply(self, operator: &str, other: Interval, is_unsigned: bool) -> Interval {
        let is_comparison = matches!(operator, "==" | "!=" | "<" | ">" | "<=" | ">=");
        let is_natural = self.low >= 0 && other.low >= 0;
        let is_small = |it: Interval| it.low >= i64::MIN.into() && it.high <= i64::MAX.into();
        let result = match operator {
            "&&" => {
                return Interval {
                    low: self.truth().low & other.truth().low,
                    high: self.truth().high & other.truth().high,
                };
            }
            "||" => return self.not().apply("&&", other.not(), false).not(),
            "," => return other,
            _ if !is_natural && (is_unsigned || !is_small(self) || !is_small(other)) => {
                return if is_comparison { Interval::EITHER } else { Interval::ANY };
            }
            "<" => Interval { low: (self.high < other.low).into(), high: (self.low < other.high).into() },
            ">" => other.apply("<", self, is_unsigned),
            "<=" => other.apply("<", self, is_unsigned).not(),
            ">=" => self.apply("<", other, is_unsigned).not(),
            "==" => self.apply("<=", other, is_unsigned).apply("&&", self.apply(">=", other, is_unsigned), false),
            "!=" => self.apply("==", other, is_unsigned).not(),
            "+" => Interval { low: self.low + other.low, high: self.high + other.high },
            "-" => Interval { low: self.low - other.high, high: self.high - other.low },
            "*" if is_natural => {
                Interval { low: self.low.saturating_mul(other.low), high: self.high.saturating_mul(other.high) }
            }
            "<<" if is_natural && other.high < 63 => {
                Interval { low: self.low << other.low, high: self.high << other.high }
            }
            "/" if is_natural && other.low > 0 => Interval { low: self.low / other.high, high: self.high / other.low },
            "|" if is_natural => Interval { low: self.low.max(other.low), high: self.high + other.high },
            "&" if is_natural => Interval { low: 0, high: self.high.min(other.high) },
            _ => Interval::ANY,
        };
        if is_small(result) && (result.low >= 0 || !is_unsigned) { result } else { Interval::ANY }
    }
}
