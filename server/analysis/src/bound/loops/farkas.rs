//! Finds affine functions that meet linear requirements, by Farkas' lemma: a form is not negative on a polyhedron
//! if it is a combination of its rows.

use super::modest;
use costdist_algebra::Work;
use costdist_algebra::linear::{Fraction, Linear, Optimum, Polyhedron, Simplex, Var};
use std::collections::BTreeMap;

const FOR_A_SEARCH: u64 = 40_000;
const TYPE_RANGE: i64 = 1 << 20;

#[derive(Default)]
pub struct Search {
    simplex: Simplex,
    /// The sizes of the coefficients, which are to be small.
    size: Linear,
}

/// An affine function whose coefficients are sought.
pub struct Template {
    coefficients: Vec<(Var, Linear)>,
    constant: Linear,
}

/// `factor * template(point)`, where the point gives a value for each variable.
pub type Part<'a> = (i64, &'a Template, &'a dyn Fn(&Linear) -> Linear);

impl Search {
    pub fn template(&mut self, basis: &[Var]) -> Template {
        let coefficients = basis.iter().map(|var| (*var, self.signed(16))).collect();
        Template { coefficients, constant: self.signed(1) }
    }

    /// A constant that is to be small, even at the price of larger coefficients.
    pub fn fee(&mut self) -> Template {
        Template { coefficients: Vec::new(), constant: self.signed(64) }
    }

    /// Requires that the parts come to at least `least` wherever the facts hold.
    pub fn require(&mut self, facts: &Polyhedron, parts: &[Part], least: &Linear) {
        let mut columns: BTreeMap<Var, Linear> = BTreeMap::new();
        let mut constant = Linear::default();
        // Flags and the state of routines that do not run are fixed, and would only make the program degenerate.
        let fixed =
            |var: Var| facts.row(&Linear::var(var)).filter(|row| row.is_equation())?.low.clone().map(Linear::from);
        let mut add = |columns: &mut BTreeMap<Var, Linear>, form: &Linear, weight: &Linear| {
            let form = form.substituted(fixed);
            for (var, factor) in form.terms() {
                let column = columns.entry(*var).or_default();
                *column = column.add_scaled(weight, factor);
            }
            constant = constant.add_scaled(weight, &form.constant);
        };
        add(&mut columns, least, &(-1).into());
        for (factor, template, point) in parts {
            add(&mut columns, &(*factor).into(), &template.constant);
            for (var, coefficient) in &template.coefficients {
                add(&mut columns, &point(&Linear::var(*var)).times(*factor), coefficient);
            }
        }
        columns.retain(|_, column| *column != Linear::default());
        for half in modest(&facts.substituted(fixed), TYPE_RANGE).around(columns.keys().copied()).inequalities() {
            let multiplier = self.simplex.variable(Some(Fraction::ZERO), None);
            add(&mut columns, &-&half, &Linear::var(multiplier));
        }
        let zero = Some(&Fraction::ZERO);
        columns.values().for_each(|column| self.simplex.constrain(column, zero, zero));
        self.simplex.constrain(&constant, zero, None);
    }

    /// A guess that the caller must check.
    pub fn solve(mut self, templates: &[&Template], work: &Work) -> Option<Vec<Linear>> {
        let optimum = work.limited(FOR_A_SEARCH, || self.simplex.maximise(&-&self.size, work));
        let function = |template: &&Template| {
            let terms = template.coefficients.iter().map(|(var, weight)| (*var, self.simplex.evaluate(weight)));
            terms.collect::<Linear>().plus(self.simplex.evaluate(&template.constant))
        };
        matches!(optimum, Ok(Optimum::At { .. })).then(|| templates.iter().map(function).collect())
    }

    fn signed(&mut self, price: i64) -> Linear {
        let [up, down] = [(); 2].map(|()| Linear::var(self.simplex.variable(Some(Fraction::ZERO), None)));
        self.size = &self.size + &(&up + &down).times(price);
        &up - &down
    }
}
