//! Gives each call to the interpreter that suits it.

use super::bounds::{Bounder, Ending, Precision};
use super::code::Code;
use super::data::{Fault, Value};
use super::machine::{Event, Machine, State};
use super::random::{Explorer, Mass};
use crate::lang::Site;
use costdist_algebra::Work;

pub struct Runner<'a> {
    code: &'a Code,
    machine: Machine<'a>,
    state: State,
    explorer: Explorer<'a>,
    pub bounder: Bounder<'a>,
    /// The innermost loop or function that was running at a fault.
    pub site: Option<Site>,
}

impl<'a> Runner<'a> {
    pub fn new(code: &'a Code, work: &'a Work) -> Runner<'a> {
        Runner {
            code,
            machine: Machine::new(code, work, true),
            state: State::default(),
            explorer: Explorer::new(code, work),
            bounder: Bounder::new(code, work, Precision::FINE),
            site: None,
        }
    }

    /// Runs a call that draws nothing.
    pub fn call(&mut self, routine: usize, arguments: &[Value]) -> Result<Ending, Fault> {
        self.state.start(self.code, routine, arguments);
        match self.machine.run(&mut self.state).inspect_err(|_| self.site = self.state.site(self.code))? {
            Event::Returned => Ok(Ending { results: Some(self.machine.values.clone()), may_diverge: false }),
            Event::NeverEnds => Ok(Ending { results: None, may_diverge: true }),
            Event::Undecided => self.bounder.run(routine, arguments).inspect_err(|_| self.site = self.bounder.site),
            _ => Err(Fault::undefined("the result is random; `expect(...)` gives its mean")),
        }
    }

    pub fn reuses_results(&self) -> bool {
        self.machine.reuses_results()
    }

    /// The distribution of the one result of a call that may draw.
    pub fn explore(&mut self, routine: usize, arguments: &[Value]) -> Result<Vec<(Ending, Mass)>, Fault> {
        self.explorer.explore(routine, arguments, &mut self.bounder).inspect_err(|_| self.site = self.explorer.site)
    }
}
