//! Remembered results of calls, with the counters taken out of the arguments.

use crate::run::code::{Code, Use};
use crate::run::data::{Fault, Operator, Value};
use rustc_hash::FxHashMap;

/// How many calls of a routine may be remembered in vain before that stops.
const CREDIT: u32 = 1 << 14;
/// What a result that is used again earns.
const REWARD: u32 = 8;
/// The most words that the remembered results may take: 64 MB.
const MAX_SIZE: u64 = 1 << 23;

pub(super) struct Memo {
    routines: Vec<Remembered>,
    size: u64,
}

pub(super) enum Recall {
    /// The arguments have been replaced by the results.
    Known,
    /// The counters among the arguments are now 0, and the results must go through [`Memo::learn`].
    Wanted(Box<Pending>),
    Unwanted,
}

pub(super) struct Pending {
    routine: usize,
    arguments: Box<[Value]>,
    counters: Vec<(u8, Value)>,
}

struct Remembered {
    credit: u32,
    results: FxHashMap<Box<[Value]>, Box<[Value]>>,
}

impl Memo {
    pub fn new(code: &Code, enabled: bool) -> Memo {
        let credits = code.routines.iter().map(|routine| if enabled && routine.calls { CREDIT } else { 0 });
        Memo { routines: credits.map(|credit| Remembered { credit, results: FxHashMap::default() }).collect(), size: 0 }
    }

    /// Whether the results of some routine are used again often enough to be worth keeping.
    pub fn pays_off(&self) -> bool {
        self.routines.iter().any(|routine| routine.credit > CREDIT)
    }

    /// What a look into the table costs. A large one does not fit the processor's caches.
    pub fn steps(&self) -> u64 {
        if self.size > MAX_SIZE / 32 { 144 } else { 48 }
    }

    pub fn recall(&mut self, code: &Code, routine: usize, values: &mut Vec<Value>) -> Result<Recall, Fault> {
        let remembered = &mut self.routines[routine];
        if remembered.credit == 0 {
            return Ok(Recall::Unwanted);
        }
        let mut counters = Vec::new();
        for (value, used) in values.iter_mut().zip(code.routines[routine].parameter_uses()) {
            match used {
                Use::AddedTo(result) if value.is_plain() => {
                    counters.push((*result, std::mem::replace(value, Value::ZERO)))
                }
                _ if used.is_dead() => *value = Value::ZERO,
                _ => {}
            }
        }
        if let Some(results) = remembered.results.get(&values[..]) {
            remembered.credit = remembered.credit.saturating_add(REWARD);
            values.clear();
            values.extend_from_slice(results);
            add_counters(values, &counters)?;
            return Ok(Recall::Known);
        }
        // Holding on to an array makes its next change copy it.
        let price = 1 + values.iter().map(Value::size).sum::<u64>() / 64;
        remembered.credit = remembered.credit.saturating_sub(price.try_into().unwrap_or(u32::MAX));
        Ok(Recall::Wanted(Box::new(Pending { routine, arguments: values[..].into(), counters })))
    }

    pub fn learn(&mut self, pending: Pending, results: &mut [Value]) -> Result<(), Fault> {
        if self.size > MAX_SIZE {
            self.routines.iter_mut().for_each(|remembered| remembered.results = FxHashMap::default());
            self.size = 0;
        }
        self.size += 8 + pending.arguments.iter().chain(&*results).map(Value::size).sum::<u64>();
        self.routines[pending.routine].results.insert(pending.arguments, (&*results).into());
        add_counters(results, &pending.counters)
    }
}

fn add_counters(results: &mut [Value], counters: &[(u8, Value)]) -> Result<(), Fault> {
    for (position, counter) in counters {
        if let Some(result) = results.get_mut(usize::from(*position)) {
            *result = Operator::Add.apply(result, counter)?;
        }
    }
    Ok(())
}
