//! The weights that a calibration gives to the edges of one function.

use super::edges::{self, Edge, Edges};
use super::{Meter, Model, charge_of};
use crate::check::Checker;
use crate::typed::{Body, Expr, ExprKind, FunctionId};
use costdist_algebra::Int;
use rustc_hash::FxHashMap;

/// The steps for an edge or a term, by its name.
pub type Weights = Box<dyn Fn(&str) -> Int>;

impl Meter<'_> {
    /// None in a model that does not go by edges.
    pub(super) fn edges(&self, id: FunctionId, body: &Body, checker: &Checker) -> Option<(Edges, Weights)> {
        let (Model::Calibrated(_, entry) | Model::NeverRun(entry)) = self.model else { return None };
        checker.function(id).definition.filter(|_| !self.tallies_uncounted)?;
        let (function, edges) = (edges::label(id, body, checker), Edges::of(body, checker));
        let listed = entry.never_run.get(&function).map_or(&[][..], Vec::as_slice);
        let is_listed = |edge: &Edge| listed.contains(&edge.name);
        let is_first = |edge: &&Edge| {
            let mut outer = std::iter::successors(edge.within, |&it| edges.list[it].within);
            is_listed(edge) && !edge.is_stated && !outer.any(|it| is_listed(&edges.list[it]))
        };
        let unpriced = edges.list.iter().filter(is_first);
        let steps: FxHashMap<String, Int> = match self.model {
            Model::NeverRun(_) => unpriced.map(|edge| (edge.name.clone(), Int::ONE)).collect(),
            _ => {
                self.never_run.borrow_mut().extend(unpriced.map(|edge| (function.clone(), edge.clone())));
                let names = entry.weights.get(&function).into_iter().flat_map(|weights| weights.keys());
                names.filter_map(|name| Some((name.clone(), self.steps(&entry.weight(&function, name)?)))).collect()
            }
        };
        Some((edges, Box::new(move |name| steps.get(name).cloned().unwrap_or_default())))
    }

    pub fn never_run(&self) -> Vec<(String, Edge)> {
        self.never_run.borrow().clone()
    }

    pub fn is_calibrated(&self) -> bool {
        matches!(self.model, Model::Calibrated(..))
    }

    /// A calibration does not measure a function with no body, so the model's figure is added.
    pub(super) fn price_call(&self, call: &mut Expr, checker: &Checker) {
        let ExprKind::Call(callee, _) = &call.kind else { return };
        let (ExprKind::Function(id), true) = (&callee.kind, self.is_calibrated()) else { return };
        if let Some(price) = self.price_of(checker.function(*id)).filter(|price| !price.is_zero()) {
            charge_of(call).amount += price;
        }
    }
}
