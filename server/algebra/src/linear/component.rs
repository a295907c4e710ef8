//! The linear programs of a polyhedron, one for each set of variables that its relations tie together. Most questions
//! are put to rows that have been asked about before, and start from the last answer.

use super::{Linear, Optimum, Polyhedron, Row, Simplex, Var};
use crate::{Stop, Work};
use smallvec::SmallVec;
use std::cell::RefCell;
use std::fmt;
use std::hash::{Hash, Hasher};
use std::rc::Rc;

pub(super) struct Component {
    /// In rising order.
    vars: Vec<Var>,
    simplex: RefCell<Simplex>,
}

/// Those that have been needed so far. They follow from the rows, so they make no difference between polyhedra.
#[derive(Clone, Default)]
pub(super) struct Components(RefCell<SmallVec<[Rc<Component>; 2]>>);

impl Component {
    pub fn has(&self, var: Var) -> bool {
        self.vars.binary_search(&var).is_ok()
    }

    pub fn is_feasible(&self, work: &Work) -> Result<bool, Stop> {
        self.simplex.borrow_mut().is_feasible(work)
    }

    /// Of the terms of the form that are in its variables.
    pub fn maximise(&self, form: &Linear, work: &Work) -> Result<Optimum, Stop> {
        let own = form.part(|var, _| self.has(var));
        self.simplex.borrow_mut().maximise(&Polyhedron::renumbered(&own, &self.vars), work)
    }
}

impl Components {
    /// None if the variable is in no relation.
    pub fn of(&self, var: Var, whole: &Polyhedron) -> Option<Rc<Component>> {
        if let Some(known) = self.0.borrow().iter().find(|it| it.has(var)) {
            return Some(known.clone());
        }
        whole.relates(var).then(|| {
            let (simplex, vars) = whole.around([var]).program(&[]);
            let component = Rc::new(Component { vars, simplex: simplex.into() });
            self.0.borrow_mut().push(component.clone());
            component
        })
    }

    /// For a row that is added, changed or taken out.
    pub fn outdate(&mut self, row: &Row) {
        self.0.get_mut().retain(|component| !row.form.vars().any(|var| component.has(var)));
    }
}

impl PartialEq for Components {
    fn eq(&self, _: &Components) -> bool {
        true
    }
}

impl Eq for Components {}

impl Hash for Components {
    fn hash<H: Hasher>(&self, _: &mut H) {}
}

impl fmt::Debug for Components {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("..")
    }
}
