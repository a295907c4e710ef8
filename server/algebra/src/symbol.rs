//! Variables and parameters.

use crate::{Atom, Int, Poly};
use std::cmp::Ordering;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, LazyLock};

/// Every call of a constructor makes a new symbol, whatever its name. Later symbols sort after earlier ones.
#[derive(Clone)]
pub struct Symbol {
    id: u64,
    info: Arc<Info>,
}

struct Info {
    name: Arc<str>,
    integer: bool,
    low: Option<Int>,
    high: Option<Int>,
}

impl Symbol {
    pub fn integer(name: &str) -> Symbol {
        Symbol::new(name, true, None, None)
    }

    /// An integer whose limits hold everywhere, so that no guard needs to repeat them.
    pub fn bounded(name: &str, low: Option<Int>, high: Option<Int>) -> Symbol {
        Symbol::new(name, true, low, high)
    }

    pub fn natural(name: &str) -> Symbol {
        Symbol::bounded(name, Some(Int::ZERO), None)
    }

    /// May stand in weights, never in guards.
    pub fn rational(name: &str) -> Symbol {
        Symbol::new(name, false, None, None)
    }

    /// A rational in `0..=1`.
    pub fn probability(name: &str) -> Symbol {
        Symbol::new(name, false, Some(Int::ZERO), Some(Int::ONE))
    }

    /// A bound that mentions this symbol is no finite bound.
    pub fn infinity() -> &'static Symbol {
        static INFINITY: LazyLock<Symbol> = LazyLock::new(|| Symbol::integer("infinity"));
        &INFINITY
    }

    pub fn name(&self) -> &Arc<str> {
        &self.info.name
    }

    pub fn is_integer(&self) -> bool {
        self.info.integer
    }

    pub fn is_probability(&self) -> bool {
        !self.info.integer && self.info.low.is_some()
    }

    pub fn low(&self) -> Option<&Int> {
        self.info.low.as_ref()
    }

    pub fn high(&self) -> Option<&Int> {
        self.info.high.as_ref()
    }

    pub fn poly(&self) -> Poly {
        Atom::Var(self.clone()).into()
    }

    fn new(name: &str, integer: bool, low: Option<Int>, high: Option<Int>) -> Symbol {
        static NEXT: AtomicU64 = AtomicU64::new(0);
        Symbol { id: NEXT.fetch_add(1, Relaxed), info: Arc::new(Info { name: name.into(), integer, low, high }) }
    }
}

impl PartialEq for Symbol {
    fn eq(&self, other: &Symbol) -> bool {
        self.id == other.id
    }
}

impl Eq for Symbol {}

impl PartialOrd for Symbol {
    fn partial_cmp(&self, other: &Symbol) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Ord for Symbol {
    fn cmp(&self, other: &Symbol) -> Ordering {
        self.id.cmp(&other.id)
    }
}

impl std::fmt::Debug for Symbol {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.name())
    }
}
