//! The call graph: its cycles, what is worth inlining, and which results are costs.

use crate::lang::{Name, Relation, Site, with_stack};
use crate::run::code::{Code, Instruction, Routine, Use};
use std::collections::BTreeSet;

/// A function of at most this many instructions, with all that it inlines, is inlined wherever it is called.
const SMALL_FUNCTION: usize = 100;
/// In a program that comes to no more than this, every call is inlined.
const SMALL_PROGRAM: usize = 2_500;

/// The last routine is the root.
pub struct Graph {
    pub code: Code,
    pub parameters: Vec<Vec<Name>>,
    /// For each routine, the cycle that it lies on.
    pub cycle_of: Vec<Option<usize>>,
    pub cycles: Vec<Cycle>,
    /// Instructions with every call expanded.
    pub sizes: Vec<usize>,
    /// How many values each routine returns.
    pub results: Vec<usize>,
    /// The place of a routine that has none.
    pub site: Site,
    callers: Vec<usize>,
    /// Whether each routine calls, at any depth, into a cycle other than its own.
    leads_to_cycle: Vec<bool>,
    /// The results that are added to the measure and do nothing else.
    costs: BTreeSet<(usize, usize)>,
}

/// Routines that call each other.
pub struct Cycle {
    pub members: Vec<usize>,
    /// Whether those calls are all tail calls.
    pub is_loop: bool,
}

impl Cycle {
    fn is_plain(&self) -> bool {
        self.is_loop && self.members.len() == 1
    }
}

impl Graph {
    pub fn new(code: Code, parameters: Vec<Vec<Name>>, site: Site) -> Graph {
        let count = code.routines.len();
        let (cycle_of, sizes, callers) = (vec![None; count], vec![0; count], vec![0; count]);
        let (results, leads_to_cycle, cycles, costs) =
            (vec![0; count], vec![false; count], Vec::new(), BTreeSet::new());
        let mut graph =
            Graph { code, parameters, cycle_of, cycles, sizes, results, site, callers, leads_to_cycle, costs };
        let mut tarjan = Tarjan { numbers: vec![None; count], stack: Vec::new(), components: Vec::new() };
        tarjan.visit(&graph.code, graph.root());
        tarjan.components.iter().for_each(|members| graph.add_component(members));
        graph.costs = graph.find_costs(&tarjan.components.concat());
        graph
    }

    pub fn root(&self) -> usize {
        self.code.routines.len() - 1
    }

    pub fn is_cost(&self, routine: usize, result: usize) -> bool {
        self.costs.contains(&(routine, result))
    }

    pub fn is_inlined(&self, routine: usize) -> bool {
        self.callers[routine] == 1 || self.sizes[routine] <= SMALL_FUNCTION || self.sizes[self.root()] <= SMALL_PROGRAM
    }

    /// Whether the routine at this site lies on a cycle that is more than one loop.
    pub fn is_recursion(&self, site: Site) -> bool {
        let is_there = |member: &usize| self.code.routines[*member].site == Some(site);
        self.cycles.iter().any(|cycle| !cycle.is_plain() && cycle.members.iter().any(is_there))
    }

    /// A loop inside a recursion has a last pass that is no round. Each call or round can enter each such loop once.
    pub fn steps_per_round(&self, cycle: usize) -> u32 {
        let cycle = &self.cycles[cycle];
        let is_loop = |member: &&usize| calls(&self.code.routines[**member]).any(|call| call == (**member, None));
        if cycle.is_plain() { 1 } else { 1 + cycle.members.iter().filter(is_loop).count() as u32 }
    }

    /// Whether two variables are tested for equality anywhere, as in `p == end`.
    pub fn compares_for_equality(&self) -> bool {
        let is_it = |it: &Instruction| matches!(it, Instruction::Test(test) if matches!(test.relation, Relation::Eq | Relation::Ne) && test.sides.iter().all(|side| side.slot().is_some()));
        self.code.routines.iter().any(|routine| routine.instructions.iter().any(is_it))
    }

    pub fn has_inner_cycle(&self, cycle: usize) -> bool {
        self.leads_to_cycle[self.cycles[cycle].members[0]]
    }

    /// Its callees have been added.
    fn add_component(&mut self, members: &[usize]) {
        let routines = members.iter().map(|member| &self.code.routines[*member]);
        let (inner, outer): (Vec<_>, Vec<_>) = routines.clone().flat_map(calls).partition(|it| members.contains(&it.0));
        let own: usize = routines.map(|routine| routine.instructions.len()).sum();
        let size = outer.iter().fold(own, |size, call| size.saturating_add(self.sizes[call.0]));
        outer.iter().for_each(|call| self.callers[call.0] += 1);
        let leads_to_cycle = outer.iter().any(|call| self.cycle_of[call.0].is_some() || self.leads_to_cycle[call.0]);
        for &member in members.iter().cycle().take(members.len() * members.len()) {
            let results = self.code.routines[member].instructions.iter().map(|instruction| match instruction {
                Instruction::Return(values) => values.len(),
                Instruction::TailCall { routine, .. } => self.results[*routine],
                _ => 0,
            });
            self.results[member] = results.max().unwrap_or(0);
            (self.sizes[member], self.leads_to_cycle[member]) = (size, leads_to_cycle);
        }
        if !inner.is_empty() {
            members.iter().for_each(|member| self.cycle_of[*member] = Some(self.cycles.len()));
            self.cycles.push(Cycle { members: members.to_vec(), is_loop: inner.iter().all(|call| call.1.is_none()) });
        }
    }

    fn find_costs(&self, reached: &[usize]) -> BTreeSet<(usize, usize)> {
        let (mut added, mut used) = (BTreeSet::from([(self.root(), 0)]), BTreeSet::new());
        loop {
            let before = (added.len(), used.len());
            for &caller in reached.iter().rev() {
                for (callee, uses) in calls(&self.code.routines[caller]) {
                    let passed_on = (0..=u8::MAX).map(Use::AddedTo);
                    for (result, use_) in uses.map_or_else(|| passed_on.collect(), <[Use]>::to_vec).iter().enumerate() {
                        let is_in = |set: &BTreeSet<_>| matches!(use_, Use::AddedTo(to) if set.contains(&(caller, usize::from(*to))));
                        if is_in(&added) {
                            added.insert((callee, result));
                        }
                        if *use_ == Use::Other || is_in(&used) {
                            used.insert((callee, result));
                        }
                    }
                }
            }
            if before == (added.len(), used.len()) {
                return &added - &used;
            }
        }
    }
}

/// Each callee, with the uses of its results unless it is a tail call.
fn calls(routine: &Routine) -> impl Iterator<Item = (usize, Option<&[Use]>)> {
    routine.instructions.iter().enumerate().filter_map(|(at, instruction)| match instruction {
        Instruction::Call { routine: callee, to, .. } => Some((*callee, Some(&routine.uses[at + 1][to.clone()]))),
        Instruction::TailCall { routine: callee, .. } => Some((*callee, None)),
        _ => None,
    })
}

/// Finds the strongly connected components, callees first.
struct Tarjan {
    /// The place on the stack; `usize::MAX` once its component is complete.
    numbers: Vec<Option<usize>>,
    stack: Vec<usize>,
    components: Vec<Vec<usize>>,
}

impl Tarjan {
    /// The lowest place on the stack that the routine reaches.
    fn visit(&mut self, code: &Code, routine: usize) -> usize {
        if let Some(number) = self.numbers[routine] {
            return number;
        }
        let number = self.stack.len();
        self.numbers[routine] = Some(number);
        self.stack.push(routine);
        let reached = calls(&code.routines[routine]).map(|call| with_stack(|| self.visit(code, call.0)));
        let lowest = reached.fold(number, usize::min);
        if lowest == number {
            let members = self.stack.split_off(number);
            members.iter().for_each(|member| self.numbers[*member] = Some(usize::MAX));
            self.components.push(members);
        }
        lowest
    }
}
