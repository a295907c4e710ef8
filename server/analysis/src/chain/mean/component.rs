//! A strongly connected part of the graph, and the equation `V = r + T V` that its mean satisfies (Bellman).
//!
//! `r` is what one step earns, with all that follows if it leaves. `T V` is the mean of `V` after a step that stays.

use super::graph::{Edge, Graph, Location};
use super::invariants::is_affine;
use costdist_algebra::{Constraint, Guard, Piecewise, Poly, Stop, Symbol, Work};

const MOST_CELLS: usize = 200;

pub struct Component<'a> {
    graph: &'a Graph,
    pub members: &'a [usize],
    /// The symbols that some step inside changes. All others are constants here.
    pub changing: Vec<Symbol>,
    pub work: &'a Work,
}

/// A formula for each member.
pub type Vector = Vec<Piecewise>;
/// `r`, for each member and each of its ways.
pub type Earnings = Vec<Vec<Piecewise>>;

impl<'a> Component<'a> {
    pub fn new(graph: &'a Graph, members: &'a [usize], work: &'a Work) -> Component<'a> {
        let mut component = Component { graph, members, changing: Vec::new(), work };
        let updates = component.steps().flat_map(|(_, edge, _)| &edge.update);
        let mut changing: Vec<Symbol> = updates.filter(|it| it.0.poly() != it.1).map(|it| it.0.clone()).collect();
        changing.sort();
        changing.dedup();
        component.changing = changing;
        component
    }

    pub fn location(&self, member: usize) -> &'a Location {
        &self.graph.locations[self.members[member]]
    }

    pub fn locations(&self) -> impl Iterator<Item = &'a Location> {
        (0..self.members.len()).map(|member| self.location(member))
    }

    /// The edges that stay inside, between the members at these positions.
    pub fn steps(&self) -> impl Iterator<Item = (usize, &'a Edge, usize)> {
        let from = move |from: usize| {
            self.location(from).edges().filter_map(move |edge| Some((from, edge, self.target(edge)?)))
        };
        (0..self.members.len()).flat_map(from)
    }

    pub fn target(&self, edge: &Edge) -> Option<usize> {
        self.members.iter().position(|member| Some(*member) == edge.target)
    }

    pub fn has_choices(&self) -> bool {
        self.locations().any(|location| location.ways.len() > 1)
    }

    pub fn changes(&self, poly: &Poly) -> bool {
        self.changing.iter().any(|symbol| poly.mentions(symbol))
    }

    pub fn variables(&self, member: usize) -> impl Iterator<Item = &'a Symbol> {
        self.location(member).symbols.iter().filter(|symbol| self.changing.contains(symbol))
    }

    /// The mean of `value` over the edges of each way.
    pub fn earnings(&self, value: impl Fn(&Edge) -> Result<Piecewise, Stop>) -> Result<Earnings, Stop> {
        let way = |location: &Location, way: &[Edge]| {
            way.iter()
                .map(|edge| edge.share(&value(edge)?, &location.invariant, self.work))
                .sum::<Result<Piecewise, _>>()
        };
        self.locations().map(|location| location.ways.iter().map(|it| way(location, it)).collect()).collect()
    }

    /// `r + T V - V` for every member and way, as one polynomial on each of some cells that cover `context`.
    pub fn residuals(&self, earnings: &Earnings, values: &Vector, context: &Guard) -> Result<Vec<(Guard, Poly)>, Stop> {
        let later =
            self.earnings(|edge| Ok(self.target(edge).map_or(Piecewise::ZERO, |to| edge.before_each(&values[to]))))?;
        let mut all = Vec::new();
        for (member, location) in self.locations().enumerate() {
            let Some(known) = location.invariant.meet(context) else { continue };
            for (now, later) in earnings[member].iter().zip(&later[member]) {
                all.extend(cells(&(now + later - &values[member]), &known, self.work)?);
            }
        }
        Ok(all)
    }

    /// The directions in which the changing symbols can go off to infinity within a guard.
    pub fn cone(&self, guard: &Guard, picks: &[Symbol]) -> Guard {
        let is_free = |symbol: &Symbol| self.changing.contains(symbol) || picks.contains(symbol);
        let direction =
            |poly: &Poly| poly.rewritten(&|atom| atom.as_symbol().filter(|it| !is_free(it)).map(|_| Poly::zero()));
        let sides = guard.inequalities().into_iter().filter(is_affine);
        sides.fold(Guard::TRUE, |cone, side| {
            cone.clone().with_nonnegative(&direction(&side).without_constant()).unwrap_or(cone)
        })
    }

    /// The changing symbols and the picks that the guard does not keep between limits that are constant here.
    pub fn unbounded(&self, symbols: &[Symbol], guard: &Guard, picks: &[Symbol]) -> Vec<Symbol> {
        let cone = self.cone(guard, picks);
        let all = symbols.iter().filter(|it| self.changing.contains(it)).chain(picks);
        all.filter(|symbol| !matches!(cone.range(&symbol.poly()), (Some(_), Some(_)))).cloned().collect()
    }
}

/// The value as one polynomial on each of some disjoint parts of `context`.
pub fn cells(value: &Piecewise, context: &Guard, work: &Work) -> Result<Vec<(Guard, Poly)>, Stop> {
    let mut cells = vec![(context.clone(), Poly::zero())];
    for term in value.terms() {
        let mut next = Vec::new();
        for (mut inside, sum) in cells {
            work.check()?;
            if !term.guard.is_true() && inside.meet(&term.guard).is_none() {
                next.push((inside, sum));
                continue;
            }
            for half in term.guard.halves() {
                let part = |half: Constraint| inside.clone().with(half);
                if let Some(outside) = part(half.negated()).filter(|it| !it.is_empty()) {
                    next.push((outside, sum.clone()));
                    inside = part(half).ok_or(Stop::NoRule("the cases contradict each other"))?;
                }
            }
            next.push((inside, sum + &term.weight));
        }
        if next.len() > MOST_CELLS {
            return Err(Stop::NoRule("the formula has too many cases"));
        }
        cells = next;
    }
    Ok(cells)
}

/// Each way to fix one of `symbols`, where the guard leaves some form at most `spread + 1` values.
pub fn pinned(guard: &Guard, symbols: &[Symbol], spread: u8) -> Option<(Symbol, Vec<Poly>)> {
    let options = guard.forms().filter(|form| is_affine(form)).filter_map(|form| {
        let unit =
            |symbol: &Symbol| Some((symbol.clone(), form.as_linear_in(symbol).filter(|it| it.0.pow(2).is_one())?));
        let (symbol, (sign, rest)) = symbols.iter().find_map(unit)?;
        let (Some(low), Some(high)) = guard.range(form) else { return None };
        let last = u8::try_from(high - &low).ok().filter(|last| *last <= spread)?;
        Some((symbol, (0..=last).map(|step| (Poly::from(&low + step) - &rest).scaled(&sign)).collect::<Vec<_>>()))
    });
    options.min_by_key(|option| option.1.len())
}
