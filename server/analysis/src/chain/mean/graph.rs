//! The chain as a probabilistic transition system: a few locations, with symbols for the slots that take many values.

use crate::chain::step::{End, Frame, Halt, Hazard, Held, Move, Rest, State, Stepper, is_edge};
use crate::run::data::Value;
use costdist_algebra::{Atom, Guard, Piecewise, Poly, Stop, Symbol, Work};
use rustc_hash::FxHashMap;

/// A slot with more values than this at one place becomes a symbol. Fewer are states of their own.
const MOST_NUMBERS: usize = 20;
const MOST_FORMULAS: usize = 2;
const MOST_LOCATIONS: usize = 400;
const MOST_EDGES: usize = 96;
const NEAR: i64 = 1;

/// Location 0 is the start.
pub struct Graph {
    pub locations: Vec<Location>,
    /// No reward stands for several that unknown data chooses from.
    pub is_exact: bool,
}

#[derive(Default)]
pub struct Location {
    pub symbols: Vec<Symbol>,
    /// Unknown data chooses one. The weights of its edges add up to 1.
    pub ways: Vec<Vec<Edge>>,
    pub hazards: Vec<(Guard, Hazard)>,
    /// Holds whenever a run is here.
    pub invariant: Guard,
}

pub struct Edge {
    pub guard: Guard,
    pub weight: Poly,
    pub picks: Vec<Symbol>,
    pub reward: Poly,
    /// None at the end of the run.
    pub target: Option<usize>,
    /// The values of the target's symbols.
    pub update: Vec<(Symbol, Poly)>,
}

#[derive(Default)]
struct Builder {
    /// One for each slot, so that a variable has the same name wherever it stands.
    symbols: Vec<Symbol>,
    fixed: Vec<Symbol>,
    /// For each place and slot, the values that were seen. None once it is a symbol.
    values: FxHashMap<(Vec<Frame>, usize), Option<Vec<Held>>>,
    is_outdated: bool,
    numbers: FxHashMap<(bool, State), usize>,
    waiting: Vec<(usize, bool, State)>,
    locations: Vec<Location>,
    is_exact: bool,
}

impl Graph {
    /// `fixed` are the symbols that never change: parameters and random inputs.
    pub fn new(stepper: &mut Stepper, fixed: &[Symbol], work: &Work) -> Result<Graph, Halt> {
        let mut builder = Builder { fixed: fixed.to_vec(), ..Builder::default() };
        while !builder.explore(stepper, work)? {}
        Ok(Graph { locations: builder.locations, is_exact: builder.is_exact })
    }
}

impl Location {
    pub fn edges(&self) -> impl Iterator<Item = &Edge> {
        self.ways.iter().flatten()
    }
}

impl Edge {
    /// A formula at the target, in the symbols of the source.
    pub fn before(&self, poly: &Poly) -> Poly {
        poly.rewritten(&|atom| self.image(atom))
    }

    pub fn before_each(&self, value: &Piecewise) -> Piecewise {
        value.rewritten(&|atom| self.image(atom))
    }

    /// This edge's part in the mean of a value, which is in the symbols of the source.
    pub fn share(&self, value: &Piecewise, context: &Guard, work: &Work) -> Result<Piecewise, Stop> {
        let share = Piecewise::guarded(self.guard.clone(), self.weight.clone()).times(value, context, work)?;
        if self.picks.is_empty() { Ok(share) } else { share.sum(&self.picks, context, work) }
    }

    fn image(&self, atom: &Atom) -> Option<Poly> {
        let symbol = atom.as_symbol()?;
        self.update.iter().find(|entry| entry.0 == *symbol).map(|entry| entry.1.clone())
    }
}

impl Builder {
    /// False if a slot became a symbol on the way, so that it must be done again.
    fn explore(&mut self, stepper: &mut Stepper, work: &Work) -> Result<bool, Halt> {
        self.values.retain(|_, values| values.is_none());
        (self.numbers, self.waiting, self.is_outdated) = Default::default();
        (self.locations, self.is_exact) = (vec![Location::default()], true);
        self.add_way(0, stepper.start()?, work)?;
        // Depth first, so that a counter soon shows that it has many values.
        while let Some((number, is_choice, state)) = self.waiting.pop().filter(|_| !self.is_outdated) {
            for state in if is_choice { stepper.ways(&state).to_vec() } else { vec![state] } {
                self.add_way(number, stepper.step(&state)?, work)?;
            }
            if self.locations.len() > MOST_LOCATIONS {
                let most = self.values.iter_mut().filter(|entry| entry.1.as_ref().is_some_and(|it| it.len() > 1));
                let most = most.max_by_key(|(place, values)| (values.as_ref().map(Vec::len), place.1, place.0.len()));
                *most.ok_or(Stop::NoRule("there are too many states"))?.1 = None;
                return Ok(false);
            }
        }
        Ok(!self.is_outdated)
    }

    fn add_way(&mut self, from: usize, moves: Vec<Move>, work: &Work) -> Result<(), Stop> {
        let mut edges: Vec<Edge> = Vec::new();
        for Move { guard, weight, picks, reward, is_exact, end } in moves {
            self.is_exact &= is_exact;
            let (target, update) = match end {
                End::Return => (None, Vec::new()),
                End::At(rest, state) => {
                    work.spend((state.slots.len() * state.frames.len() / 2) as u64)?;
                    self.locate(rest == Rest::Choice, state)
                }
                End::Hazard(hazard) => {
                    let hazards = &mut self.locations[from].hazards;
                    hazards.extend(Some((guard, hazard)).filter(|it| !hazards.contains(it)));
                    continue;
                }
            };
            let key = (target, &guard, &reward, &update, &picks);
            match edges.iter_mut().find(|it| (it.target, &it.guard, &it.reward, &it.update, &it.picks) == key) {
                Some(same) => same.weight = (&same.weight + weight).simplified(),
                None => edges.push(Edge { guard, weight, picks, reward, target, update }),
            }
            if self.is_outdated {
                return Ok(());
            } else if edges.len() > MOST_EDGES {
                return Err(Stop::NoRule("a round has too many outcomes"));
            }
        }
        self.locations[from].ways.push(edges);
        Ok(())
    }

    fn locate(&mut self, is_choice: bool, mut state: State) -> (Option<usize>, Vec<(Symbol, Poly)>) {
        let (mut update, memories) = (Vec::<(Symbol, Poly)>::new(), state.frames[0].base as usize);
        for (slot, held) in state.slots.iter_mut().enumerate() {
            if !matches!(held, Held::Plain(_) | Held::Formula(_)) || !self.is_symbol(&state.frames, slot, held) {
                continue;
            }
            let Some(value) = held.as_poly().filter(|it| it.has_integer_atoms() && it.common_denominator().is_one())
            else {
                *held = Held::Plain(Value::anything());
                continue;
            };
            self.symbols.extend((self.symbols.len()..=slot).map(|slot| Symbol::integer(&format!("slot{slot}"))));
            // A copy, as an inner loop has of the variables of an outer one, keeps the name of the original. So does
            // an index that lies near the last one read, as the distance decides whether the next read is a fresh draw.
            let is_index =
                |original: &Symbol| (0..memories.min(slot)).any(|at| is_edge(at) && self.symbols[at] == *original);
            let offset = |(original, known): &(Symbol, Poly)| {
                let gap = i64::try_from((&value - known).as_integer()?).ok()?;
                (if is_index(original) { gap.abs() <= NEAR } else { gap == 0 && !value.is_constant() })
                    .then(|| original.poly() + gap)
            };
            match update.iter().find_map(offset) {
                Some(tied) => *held = tied.into(),
                None => {
                    *held = self.symbols[slot].poly().into();
                    update.push((self.symbols[slot].clone(), value));
                }
            }
        }
        let key = (is_choice, state);
        let number = self.numbers.get(&key).copied().unwrap_or(self.locations.len());
        if number == self.locations.len() {
            self.locations
                .push(Location { symbols: update.iter().map(|it| it.0.clone()).collect(), ..Location::default() });
            self.waiting.push((number, is_choice, key.1.clone()));
            self.numbers.insert(key, number);
        }
        (Some(number), update)
    }

    fn is_symbol(&mut self, frames: &[Frame], slot: usize, held: &Held) -> bool {
        let entry = self.values.entry((frames.to_vec(), slot)).or_insert(Some(Vec::new()));
        let Some(seen) = entry else { return true };
        if seen.contains(held) {
            return false;
        }
        let most = match held {
            Held::Formula(poly) if poly.symbols().iter().any(|symbol| !self.fixed.contains(symbol)) => 0,
            Held::Formula(_) => MOST_FORMULAS,
            _ => MOST_NUMBERS,
        };
        if seen.len() < most {
            seen.push(held.clone());
            return false;
        }
        self.is_outdated |= !seen.is_empty();
        *entry = None;
        true
    }
}
