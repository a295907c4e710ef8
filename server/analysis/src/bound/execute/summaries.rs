//! Summaries: a large function is analysed once for each shape of its arguments, and not once for each call.

use super::cycles::add_counters;
use super::{Array, Executor, Path, Scope, Value, assume_in};
use crate::bound::frame::{Call, Frame, Origin, Reached, Summary};
use crate::run::data::{End, Range};
use costdist_algebra::Int;
use costdist_algebra::linear::{Linear, Polyhedron, Var};
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// Past this many shapes for one function, constants and relations between arguments are forgotten.
const MOST_SHAPES: usize = 4;
/// An argument of more symbols than this becomes one input.
const LONGEST_ARGUMENT: usize = 2;
const MOST_EXITS: usize = 3;

/// The arguments in terms of the summary's inputs, and the ranges of those.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Shape {
    routine: usize,
    arguments: Vec<Value>,
    ranges: Vec<Range>,
}

#[derive(Default)]
pub(super) struct Summaries {
    known: FxHashMap<Shape, Rc<Summary>>,
    counts: FxHashMap<usize, usize>,
}

impl Executor<'_> {
    pub(super) fn call_by_summary(&mut self, routine: usize, paths: Vec<Path>) -> Vec<Path> {
        let mut returned = Vec::new();
        for mut path in self.merge_arguments(routine, paths, self.width()) {
            path.facts.meet(&self.frame.assumed);
            let (values, added) = self.take_arguments(routine, &mut path);
            let seen = self.summaries.counts.get(&routine).copied().unwrap_or(0);
            let roughest = if self.work.left() == 0 { 2 } else { (seen / MOST_SHAPES).min(2) };
            let mut shapes = (0..=roughest).map(|roughness| self.shape(routine, &values, &path, roughness));
            let known = shapes.find(|shape| self.summaries.known.contains_key(&shape.0));
            let (shape, arguments) = known.unwrap_or_else(|| self.shape(routine, &values, &path, roughest));
            let arguments: Vec<Linear> = arguments.into_iter().map(|it| self.as_number(it, &mut path)).collect();
            let (summary, call) = (self.summary(shape), self.frame.calls.len());
            let facts = path.facts.around(arguments.iter().flat_map(Linear::vars));
            self.frame.reached.push(Reached::Call(call));
            self.frame.calls.push(Call { summary: summary.clone(), arguments: arguments.clone(), facts });
            for (exit, way) in summary.exits.iter().enumerate() {
                let mut renamed: FxHashMap<Var, Linear> = (0..).zip(arguments.iter().cloned()).collect();
                for symbol in way.facts.vars().into_iter().chain(way.live()) {
                    renamed.entry(symbol).or_insert_with(|| {
                        let has_limits = summary.frame.has_own_limits(symbol);
                        let origin = if has_limits { Origin::Returned { call, exit, symbol } } else { Origin::Unknown };
                        Linear::var(self.frame.add(origin, summary.frame.is_cost(symbol)))
                    });
                }
                let way = way.substituted(|var| renamed.get(&var).cloned());
                let next = path.followed_by(&way);
                if !next.facts.around(way.facts.vars()).is_empty(self.work) {
                    returned.push(add_counters(next, path.slots.len(), &added));
                }
            }
        }
        returned
    }

    /// With a value for each input. Roughness 1 keeps only the ranges of the arguments, and 2 nothing.
    fn shape(&self, routine: usize, values: &[Value], path: &Path, roughness: usize) -> (Shape, Vec<Value>) {
        let mut inputs: Vec<Value> = Vec::new();
        let mut input = |value: Value| {
            let at = inputs.iter().position(|known| roughness == 0 && *known == value).unwrap_or(inputs.len());
            inputs.extend((at == inputs.len()).then_some(value));
            Linear::var(at as Var)
        };
        let argument = |value: &Value| match value {
            Value::Dead => Value::Dead,
            Value::Array(_) if roughness == 0 => Value::Array(Rc::new(Array::new(self.ranges(value, path)))),
            Value::Number(form) if roughness == 0 && self.is_shown(form, values) => {
                let terms = form.terms().iter().map(|(var, factor)| (input(Value::Number(Linear::var(*var))), factor));
                Value::Number(terms.fold(form.constant.clone().into(), |sum: Linear, it| sum.add_scaled(&it.0, it.1)))
            }
            _ => Value::Number(input(value.clone())),
        };
        let arguments = values.iter().map(argument).collect();
        let range = |input: &Value| match input {
            Value::Number(form) if roughness < 2 => rounded(&self.range(form, &path.facts)),
            _ => Range::ALL,
        };
        (Shape { routine, arguments, ranges: inputs.iter().map(range).collect() }, inputs)
    }

    /// A constant stays one, and `f(p, p + n)` keeps the distance between its arguments.
    fn is_shown(&self, form: &Linear, all: &[Value]) -> bool {
        let is_shared = |var: Var| all.iter().filter_map(Value::as_number).any(|it| it != form && it.mentions(var));
        form.as_constant().is_some() || (form.terms().len() <= LONGEST_ARGUMENT && form.vars().any(is_shared))
    }

    fn summary(&mut self, shape: Shape) -> Rc<Summary> {
        if let Some(known) = self.summaries.known.get(&shape) {
            return known.clone();
        }
        let mut frame = Frame::with_inputs(shape.ranges.len());
        shape.ranges.iter().zip(0..).for_each(|(range, var)| assume_in(&mut frame.assumed, &Linear::var(var), range));
        let start = Path::new(frame.assumed.clone(), shape.arguments.clone());
        let scope = std::mem::replace(&mut self.scope, Scope { first_own: frame.inputs, ..Scope::default() });
        let (caller, assumer) = (std::mem::replace(&mut self.frame, frame), self.assumer.take());
        let exits = self.run(shape.routine, vec![start]);
        let exits = self.merge(exits, MOST_EXITS.min(self.width()));
        let exits = exits.into_iter().map(|exit| self.shortened(exit)).collect();
        let frame = std::mem::replace(&mut self.frame, caller);
        (self.scope, self.assumer) = (scope, assumer);
        let summary = Rc::new(Summary { id: self.summaries.known.len(), frame, exits });
        *self.summaries.counts.entry(shape.routine).or_default() += 1;
        self.summaries.known.insert(shape, summary.clone());
        summary
    }

    /// With one symbol for each result, besides the inputs.
    fn shortened(&mut self, mut exit: Path) -> Path {
        let whole: Polyhedron = exit.facts.clone();
        for at in 0..exit.slots.len() {
            let Value::Number(value) = exit.slots[at].clone() else {
                let ranges = self.ranges(&exit.slots[at], &exit);
                exit.slots[at] = Value::Array(Rc::new(Array::new(ranges)));
                continue;
            };
            let own = value.part(|var, _| var >= self.frame.inputs);
            if own.as_constant().is_none() {
                let is_cost = own.vars().any(|var| self.frame.is_cost(var));
                let origin = Origin::Cases(vec![(own.clone(), whole.around(own.vars()))]);
                let symbol = Linear::var(self.frame.add(origin, is_cost));
                exit.facts.assume_zero(&(&symbol - &own));
                assume_in(&mut exit.facts, &symbol, &self.range(&own, &whole));
                exit.slots[at] = Value::Number(&(&value - &own) + &symbol);
            }
        }
        let live = exit.live();
        let facts = exit.facts.without(|var| var >= self.frame.inputs && !live.contains(&var), self.work);
        exit.facts = facts.minimal(self.work).filtered(|row| self.frame.assumed.row(&row.form) != Some(row));
        exit
    }
}

/// Widened to one of a few ranges, so that calls can share a summary.
fn rounded(range: &Range) -> Range {
    let powers = [0, 1, 8, 16, 31, 32, 63, 64].map(|bits| Int::ONE << bits);
    let highs = powers.iter().map(|power| End::At(power - 1));
    let lows = [Int::ONE, Int::ZERO].into_iter().chain(powers.iter().map(|power| -power)).map(End::At);
    Range {
        low: lows.into_iter().find(|low| *low <= range.low).unwrap_or(End::Below),
        high: highs.into_iter().find(|high| *high >= range.high).unwrap_or(End::Above),
    }
}
