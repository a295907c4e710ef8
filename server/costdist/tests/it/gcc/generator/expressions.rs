//! Bounds and conditions.

use super::Generator;

impl Generator {
    pub(super) fn small(&mut self) -> u32 {
        *self.pick(&[2, 2, 2, 3, 3, 4, 4, 5, 8])
    }

    pub(super) fn size(&mut self) -> String {
        self.random.choice(&self.scope.sizes).unwrap().clone()
    }

    pub(super) fn total(&mut self) -> String {
        self.random.choice(&self.scope.totals).unwrap().clone()
    }

    /// The innermost counter as a rule, and a size where there is no loop.
    pub(super) fn counter(&mut self) -> String {
        let counter =
            if self.chance(75) { self.scope.counters.last() } else { self.random.choice(&self.scope.counters) };
        counter.cloned().unwrap_or_else(|| self.size())
    }

    pub(super) fn operand(&mut self) -> String {
        match self.random.u32(..20) {
            0..=5 => self.counter(),
            6 if self.is_wild => self.total(),
            _ => self.size(),
        }
    }

    /// Binds at least as tightly as `+`.
    pub(super) fn bound(&mut self) -> String {
        let (x, y, c) = (self.operand(), self.operand(), self.small());
        let (feature, text) = match self.choice(26, 38) {
            0..=12 => return x,
            13 | 14 => return format!("{x} - 1"),
            15 => return format!("{x} + {}", c - 1),
            16 => return format!("{c} * {x}"),
            17 => return c.to_string(),
            18 => return format!("{x} + {y}"),
            19 | 20 if x != y => return format!("{x} - {y}"),
            19..=21 => ("division", format!("{x} / {c}")),
            22 => ("division", format!("({x} >> {})", c / 2)),
            23 => ("division", format!("({x} + {}) / {c}", c - 1)),
            24 if x != y => ("min/max", format!("{}({x}, {y})", self.pick(&["MIN", "MAX"]))),
            24 | 25 => ("min/max", format!("MIN({x}, {})", 2 * c)),
            26 | 27 => ("product", format!("{x} * {y}")),
            28 | 29 => ("remainder", format!("{x} % {c}")),
            30 => ("remainder", format!("({x} & {})", self.pick(&["1", "3", "7", "~1", "~3"]))),
            31 => ("table", format!("widths[{x} & 3]")),
            32 => ("power", format!("(1 << ({x} & 3))")),
            33 => ("min/max", format!("({x} < {y} ? {y} - {x} : {x} - {y})")),
            34 => ("narrow", format!("({})({x} * 50)", self.pick(&["uint8_t", "int8_t"]))),
            35 => ("variable divisor", format!("{x} {} ({y} * {y} + 1)", self.pick(&["/", "%"]))),
            36 => ("bits", format!("({x} {} {y})", self.pick(&["&", "|", "^"]))),
            _ => return format!("{} - {x}", 2 * c),
        };
        self.note(feature);
        text
    }

    pub(super) fn condition(&mut self) -> String {
        let first = self.comparison();
        match self.choice(12, 14) {
            0 => format!("{first} && {}", self.comparison()),
            1 => format!("{first} || {}", self.comparison()),
            12 => format!("!({first})"),
            13 => format!("({first} || {}) && {}", self.comparison(), self.comparison()),
            _ => first,
        }
    }

    pub(super) fn relation(&mut self) -> &'static str {
        ["<", "<", ">", ">", "<=", ">=", "==", "==", "!="][self.random.usize(..9)]
    }

    /// A test on data, at this index.
    pub(super) fn data_test(&mut self, index: &str) -> String {
        self.note("data");
        let (relation, value) = (self.relation(), self.random.u32(..3));
        match self.choice(9, 12) {
            0..=3 => format!("d[{index}] {relation} {value}"),
            4 => format!("d[{index}]"),
            5 => format!("d[{index}] {relation} {}", self.size()),
            6 => format!("d[{index}] {relation} d[{index} + 1]"),
            7 => format!("sensor() > {value}"),
            8 => format!("(d[{index}] & 1)"),
            9 => format!("d[{index}] {relation} {}", self.total()),
            10 => format!("d[{index} / 2] {relation} d[0]"),
            _ => format!("d[{index}] + {} {relation} 4", self.counter()),
        }
    }

    fn comparison(&mut self) -> String {
        let (x, c, relation) = (self.counter(), self.small(), self.relation());
        if self.reads_data && self.chance(65) {
            let index = if self.scope.counters.is_empty() { "0" } else { &x };
            return self.data_test(index);
        }
        let (feature, text) = match self.choice(10, 14) {
            0 | 1 => ("parity", format!("{x} % {c} {} {}", self.pick(&["==", "==", "!="]), self.random.u32(..2))),
            2 => ("parity", format!("({x} & {})", self.pick(&[1, 1, 2, 3]))),
            3..=5 => return format!("{x} {relation} {}", self.random.u32(..7)),
            10 => ("test on total", format!("{} {relation} {}", self.total(), self.bound())),
            11 => ("parity", format!("({x} + {}) % {c} == 0", self.operand())),
            12 => ("parity", format!("(({x} >> 1) & 1)")),
            13 => ("product", format!("{x} * {} {relation} {}", self.operand(), self.bound())),
            _ => {
                return format!(
                    "{x} {relation} {}",
                    Some(self.bound()).filter(|bound| *bound != x).unwrap_or(c.to_string())
                );
            }
        };
        self.note(feature);
        text
    }
}
