//! How often the transitions of a loop are taken. Those that a measure counts are set aside, and the others are then
//! measured on their own, which makes the ranking lexicographic.

use super::{HUGE, Method, Question, Sizer, is_huge};
use crate::bound::limit::{Limit, Size};
use crate::bound::loops::order::Order;
use crate::bound::loops::{Digits, Kind, Loop, Measure, bits, geometric, ranking};
use costdist_algebra::linear::{Fraction, Linear, Var};
use std::cell::OnceCell;

/// With more transitions than this, their pairs are not measured.
const MOST_PAIRED: usize = 4;
const DEEPEST_PHASES: usize = 3;

#[derive(Clone, Default)]
pub(super) struct Tally {
    /// They may overlap.
    groups: Vec<Group>,
    is_final: bool,
}

/// Transitions, and a limit on how often they are taken in all.
#[derive(Clone)]
struct Group {
    transitions: Vec<usize>,
    limit: Limit,
    method: Method,
}

/// The loop that is being counted.
struct Subject<'a> {
    id: usize,
    body: &'a Loop,
    order: OnceCell<Order>,
}

impl<'a> Sizer<'a, '_> {
    /// How often these transitions are taken, each time the loop is entered.
    pub(super) fn count(&mut self, id: usize, transitions: &[usize]) -> Option<Limit> {
        self.total(id, &transitions.iter().map(|at| (*at, Fraction::ONE.into())).collect::<Vec<_>>(), None)
    }

    /// None if some transition has no limit.
    pub(super) fn methods(&mut self, id: usize) -> Option<Vec<Method>> {
        let (cycle, groups) = (&self.frame.cycles[id], self.groups(id));
        let own = |at: &usize| groups.iter().find(|group| group.transitions.contains(at)).map(|group| group.method);
        let methods: Vec<Method> = cycle.body.all().iter().map(own).collect::<Option<_>>()?;
        let trusted = groups.iter().map(|group| group.method).filter(|method| *method == Method::Trusted);
        let tree = cycle.activations.iter().any(|it| it.most_calls > 1).then_some(Method::Tree);
        Some(methods.into_iter().chain(trusted).chain(tree).collect())
    }

    /// The sum over all rounds, where each of these transitions adds at most its weight. `cost` says which
    /// counter it is for, if that is a cost.
    pub(super) fn total(&mut self, id: usize, weights: &[(usize, Limit)], cost: Option<usize>) -> Option<Limit> {
        let weights = weights.iter().map(|(at, weight)| (*at, self.positive(weight)));
        let weights: Vec<(usize, Limit)> = weights.filter(|weight| !weight.1.is_zero()).collect();
        let Some(heaviest) = self.greatest(weights.iter().map(|weight| Some(weight.1.clone()))) else {
            return Some(Limit::default());
        };
        let groups = self.groups(id);
        let place = |at: usize| groups.iter().position(|group| group.transitions.contains(&at));
        let Some(places) = weights.iter().map(|weight| place(weight.0)).collect::<Option<Vec<usize>>>() else {
            return self.by_name(id, &heaviest, cost);
        };
        let mut sum = Limit::default();
        for (at, group) in groups.iter().enumerate() {
            let own = weights.iter().zip(&places).filter(|it| *it.1 == at).map(|it| Some(it.0.1.clone()));
            sum = self.greatest(own).map_or(sum.clone(), |weight| self.plus(&sum, &self.times(&group.limit, &weight)));
        }
        let mut wholes =
            groups.iter().filter(|group| weights.iter().all(|weight| group.transitions.contains(&weight.0)));
        wholes.try_fold(sum, |best, group| self.better(Some(best), Some(self.times(&group.limit, &heaviest))))
    }

    /// The floor: `each` for every round of a loop whose rounds have only a name.
    pub(super) fn by_name(&mut self, id: usize, each: &Limit, cost: Option<usize>) -> Option<Limit> {
        let site = self.frame.cycles[id].site;
        if let Some(at) = self.open.iter().position(|open| *open == Question::Rounds(id)) {
            self.wanted = self.wanted.min(at);
            return None;
        }
        let each = &each.scaled(&i64::from(self.frame.cycles[id].steps_per_round).into());
        match self.study.style.totals {
            true => cost.map(|counter| Limit::for_all_rounds((site, counter), each, &self.frame.assumed)),
            false => Some(self.times(&Limit::size(Size::Rounds(site)), each)),
        }
    }

    /// The best first. While the loop is being counted, those that are known so far.
    fn groups(&mut self, id: usize) -> Vec<Group> {
        if !self.memo.tallies.get(&id).is_some_and(|tally| tally.is_final) {
            let counted = self.ask(Question::Rounds(id), |it| {
                it.count_all(id);
                let groups = &it.memo.tallies[&id].groups;
                (
                    (),
                    it.uncounted(id, &it.frame.cycles[id].body.all()).is_empty()
                        && !groups.iter().any(|it| it.limit.is_open()),
                )
            });
            if let Some(((), is_final)) = counted {
                self.memo.tallies.entry(id).or_default().is_final = is_final;
            }
        }
        self.memo.tallies[&id].groups.clone()
    }

    fn count_all(&mut self, id: usize) {
        let cycle = &self.frame.cycles[id];
        let subject = Subject { id, body: &cycle.body, order: OnceCell::new() };
        self.memo.tallies.insert(id, Tally::default());
        let mut left = cycle.body.all();
        // A transition that is counted late may be the one that refills the norm of an earlier one.
        while !left.is_empty() {
            let counted: Vec<usize> = cycle.body.all().into_iter().filter(|at| !left.contains(at)).collect();
            let entries = self.count(id, &counted).map(|count| count.shifted(1));
            self.count_set(&subject, &left, entries.as_ref());
            let rest = self.uncounted(id, &left);
            if rest.len() == left.len() {
                break;
            }
            left = rest;
        }
        if let Some(trusted) = cycle.trusted.and_then(|trusted| i64::try_from(trusted).ok()) {
            let (all, limit) = (cycle.body.all(), Limit::from(Fraction::from(trusted)));
            let own = self.uncounted(id, &all).is_empty().then(|| self.count(id, &all)).flatten();
            if own.is_none_or(|own| self.is_better(&limit, &own)) {
                self.add_group(id, Group { transitions: all, limit, method: Method::Trusted });
            }
        }
    }

    /// `entries` limits how many unbroken runs of these transitions there are.
    fn count_set(&mut self, subject: &Subject<'a>, set: &[usize], entries: Option<&Limit>) {
        let (id, body, work) = (subject.id, subject.body, self.study.work);
        if work.left() == 0 {
            return;
        }
        let measures = self.guessed(body, set);
        // A norm that may fall by any amount may shrink by a factor in two rounds.
        let leaps = |norm: &Linear| set.iter().all(|at| body.change(*at, norm).as_constant().is_none());
        let is_linear = |measure: &Measure| matches!(&measure.kind, Kind::Falls(norm) if leaps(norm));
        let may_shrink =
            measures.iter().any(is_linear) && !measures.iter().any(|it| it.counted == set && !is_linear(it));
        if self.adopt(subject, set, entries, measures) && may_shrink && set.len() <= MOST_PAIRED {
            self.count_pairs(subject, set, entries, &[]);
        }
        if self.uncounted(id, set).len() == set.len() {
            let order = subject.order.get_or_init(|| Order::of(body, work));
            let phases = order.phases(set);
            if let Some(entries) = entries.filter(|_| order.is_single_step(set)) {
                return self.add_group(
                    id,
                    Group { transitions: set.to_vec(), limit: entries.clone(), method: Method::Phases },
                );
            }
            if phases.len() > 1 {
                return phases.iter().for_each(|phase| self.count_set(subject, phase, entries));
            }
            self.search(subject, set, entries);
        }
        let rest = self.uncounted(id, set);
        if !rest.is_empty() && rest.len() < set.len() {
            let counted: Vec<usize> = set.iter().copied().filter(|at| !rest.contains(at)).collect();
            let entries = entries.zip(self.count(id, &counted)).map(|(entries, breaks)| self.plus(entries, &breaks));
            self.count_set(subject, &rest, entries.as_ref());
        }
    }

    /// The measures that the guards suggest.
    fn guessed(&self, body: &Loop, set: &[usize]) -> Vec<Measure> {
        let work = self.study.work;
        let defined = |var: Var| self.frame.operation(var);
        let mut measures = Vec::new();
        for norm in body.norms(set, work) {
            let falls = ranking::falls(body, set, &norm, &|floor| self.is_floor(floor), work);
            measures.extend(falls.into_iter().chain(geometric::shrinks(body, set, &norm, work)));
        }
        for var in body
            .steering()
            .filter(|var| set.iter().any(|at| body.change(*at, &Linear::var(*var)).as_constant().is_none()))
        {
            measures.extend(geometric::grows(body, set, &Linear::var(var), work));
            measures.extend(bits::cleared(body, set, var, &defined, work));
            measures.extend(bits::shifted_out(body, set, var, &defined, work));
        }
        measures.dedup();
        measures
    }

    /// The dearer solvers, until one counts something.
    fn search(&mut self, subject: &Subject<'a>, set: &[usize], entries: Option<&Limit>) {
        let (id, body, work) = (subject.id, subject.body, self.study.work);
        let basis = self.basis(id, set);
        let singles = set.chunks(1).filter(|_| set.len() > 1);
        for strict in [set].into_iter().chain(singles).filter(|_| basis.iter().any(|var| body.is_state(*var))) {
            let direction = ranking::direction(body, set, strict, &basis, work);
            let measure = direction.and_then(|it| ranking::falls(body, set, &it, &|floor| self.is_floor(floor), work));
            if self.adopt(subject, set, entries, measure.into_iter().collect()) {
                return;
            }
        }
        let depths =
            (2..=DEEPEST_PHASES).filter(|depth| basis.iter().filter(|var| body.is_state(**var)).count() + 1 >= *depth);
        let phases =
            depths.filter(|_| !basis.is_empty()).find_map(|depth| ranking::phases(body, set, depth, &basis, work));
        if self.adopt(subject, set, entries, phases.into_iter().collect()) || set.len() > MOST_PAIRED {
            return;
        }
        self.count_pairs(subject, set, entries, &basis);
    }

    /// A norm may need two rounds to fall, as in Euclid's algorithm.
    fn count_pairs(
        &mut self,
        subject: &Subject<'a>,
        set: &[usize],
        entries: Option<&Limit>,
        basis: &[Var],
    ) -> Option<()> {
        let work = self.study.work;
        let twice = subject.body.squared(set, work);
        let all = twice.all();
        let mut measures = self.guessed(&twice, &all);
        let direction = measures.is_empty().then(|| ranking::direction(&twice, &all, &all, basis, work)).flatten();
        measures
            .extend(direction.and_then(|it| ranking::falls(&twice, &all, &it, &|floor| self.is_floor(floor), work)));
        let mut best = all.is_empty().then(|| (Limit::default(), Method::Phases));
        for measure in measures.iter().filter(|measure| measure.counted == all) {
            let Some(pairs) = self.in_one_run(subject, set, set, &measure.kind) else { continue };
            if best.as_ref().is_none_or(|best| self.is_better(&pairs, &best.0)) {
                best = Some((pairs, method_of(&measure.kind)));
            }
        }
        let (pairs, method) = best?;
        let limit = self.times(entries?, &pairs.scaled(&2.into()).shifted(1));
        self.add_group(subject.id, Group { transitions: set.to_vec(), limit, method });
        Some(())
    }

    /// Says whether one of the measures gave a limit.
    fn adopt(&mut self, subject: &Subject<'a>, set: &[usize], entries: Option<&Limit>, measures: Vec<Measure>) -> bool {
        for measure in measures {
            if let Some(limit) = self.limit_by(subject, set, entries, &measure) {
                self.add_group(
                    subject.id,
                    Group { method: method_of(&measure.kind), transitions: measure.counted, limit },
                );
            }
        }
        self.uncounted(subject.id, set).len() < set.len()
    }

    fn limit_by(
        &mut self,
        subject: &Subject<'a>,
        set: &[usize],
        entries: Option<&Limit>,
        measure: &Measure,
    ) -> Option<Limit> {
        let (body, work) = (subject.body, self.study.work);
        if set.len() == body.transitions.len() {
            return self.in_one_run(subject, set, &measure.counted, &measure.kind);
        }
        let order = subject.order.get_or_init(|| Order::of(body, work));
        let mut earlier = order.leading_to(&measure.counted, &body.all());
        earlier.retain(|at| !set.contains(at));
        let refilled = match &measure.kind {
            Kind::Falls(norm) => self.with_refills(subject, &earlier, &measure.counted, norm),
            _ => None,
        };
        if refilled.as_ref().is_some_and(|limit| limit.terms.keys().all(|sizes| sizes.len() < 2) && !limit.is_open()) {
            return refilled;
        }
        let restarted = entries.and_then(|entries| {
            let once = self.in_one_run(subject, set, &measure.counted, &measure.kind)?;
            Some(self.times(entries, &once))
        });
        self.better(refilled, restarted)
    }

    /// What the norm starts with, and all that other transitions add to it.
    fn with_refills(
        &mut self,
        subject: &Subject<'a>,
        others: &[usize],
        counted: &[usize],
        norm: &Linear,
    ) -> Option<Limit> {
        let start = self.start(subject, counted, norm)?;
        let raises =
            others.iter().map(|at| Some((*at, self.raise(subject.id, *at, norm)?))).collect::<Option<Vec<_>>>()?;
        let refills = self.total(subject.id, &raises, None)?;
        Some(self.plus(&self.positive(&start), &refills))
    }

    /// The counted rounds in one unbroken run of the set.
    fn in_one_run(&mut self, subject: &Subject<'a>, set: &[usize], counted: &[usize], kind: &Kind) -> Option<Limit> {
        let (body, work) = (subject.body, self.study.work);
        let is_whole = set.len() == body.transitions.len();
        let anywhere = |it: &mut Self, within: &[usize], form: &Linear| {
            let each: Option<Vec<Limit>> = within.iter().map(|at| it.upper(form, body.facts(*at))).collect();
            it.greatest(each?.into_iter().map(Some))
        };
        // A norm that starts unknown may still be limited by the guards.
        let first = |it: &mut Self, form: &Linear| {
            is_whole.then(|| it.start(subject, counted, form)).flatten().or_else(|| anywhere(it, counted, form))
        };
        // Even the range of a type has few digits.
        let digits = |it: &Self, size: Option<Limit>, Digits { norm, base, rounds, keeps_one }: &Digits| {
            let range = counted.iter().map(|at| body.facts(*at).maximum(norm, work)).max()?.finite();
            let [size, range] = [size, range.map(Limit::from)].map(|size| size.map(|size| size.log(*base)));
            Some(it.better(size, range)?.shifted(i64::from(!keeps_one)).scaled(&i64::from(*rounds).into()))
        };
        match kind {
            Kind::Falls(norm) => first(self, norm).map(|limit| self.positive(&limit)),
            Kind::Shrinks(shrinking) => {
                let size = first(self, &shrinking.norm);
                digits(self, size, shrinking)
            }
            Kind::Grows(growing) => {
                let size = anywhere(self, counted, &growing.norm);
                digits(self, size, growing)
            }
            Kind::Once => Some(Fraction::ONE.into()),
            Kind::AtMost(count) => Some(Fraction::from(i64::from(*count)).into()),
            Kind::Phases(ranks) => {
                let sizes = ranks.iter().map(|rank| first(self, rank)).collect::<Option<Vec<Limit>>>()?;
                let sum = sizes.iter().fold(Limit::default(), |sum, size| self.plus(&sum, &self.positive(size)));
                Some(sum.shifted(2).scaled(&(ranks.len() as i64).into()))
            }
        }
    }

    /// The norm's first value. It matters only if a counted transition is taken, so their facts hold too.
    fn start(&mut self, subject: &Subject<'a>, counted: &[usize], norm: &Linear) -> Option<Limit> {
        let (body, context) = (subject.body, &self.frame.cycles[subject.id].context);
        let first = body.at_entry(norm);
        self.upper(&first, context).or_else(|| {
            let mut with_facts = |at: &usize| {
                let mut facts = body
                    .facts(*at)
                    .filtered(|row| row.form.vars().all(|var| !body.is_state(var) && !body.is_local(var)));
                facts.meet(context);
                (facts != *context).then(|| self.upper(&first, &facts))?
            };
            let each: Option<Vec<Limit>> = counted.iter().map(&mut with_facts).collect();
            self.greatest(each?.into_iter().map(Some))
        })
    }

    /// The variables of these transitions whose first values have some limit.
    fn basis(&mut self, id: usize, set: &[usize]) -> Vec<Var> {
        let cycle = &self.frame.cycles[id];
        let body = &cycle.body;
        let near: Vec<Var> = set.iter().flat_map(|at| body.facts(*at).around(body.steering()).vars()).collect();
        let is_read =
            |var: &Var| set.iter().any(|at| body.transitions[*at].next.iter().any(|next| next.mentions(*var)));
        let mut vars: Vec<Var> = body
            .steering()
            .chain(body.fixed.iter().copied())
            .filter(|var| near.contains(var) || is_read(var))
            .collect();
        vars.retain(|var| {
            let first = body.at_entry(&Linear::var(*var));
            [-&first, first].iter().any(|side| self.upper(side, &cycle.context).is_some())
        });
        vars
    }

    fn add_group(&mut self, id: usize, mut group: Group) {
        let named = group.limit.open_loops();
        // The loop's own name says more than a product of others.
        let is_roundabout = !named.is_empty() && group.limit.terms.keys().any(|sizes| sizes.len() > 1);
        if is_huge(&group.limit)
            || is_roundabout
            || !group.limit.totals.is_empty()
            || named.contains(&self.frame.cycles[id].site)
        {
            return;
        }
        if let Some(constant) = group.limit.as_constant() {
            group.limit = constant.floor().into();
        }
        let groups = &self.memo.tallies[&id].groups;
        let is_wider = |known: &Group| known.limit == group.limit && known.transitions.len() < group.transitions.len();
        let at = groups.iter().position(|known| self.is_better(&group.limit, &known.limit) || is_wider(known));
        let at = at.unwrap_or(groups.len());
        self.memo.tallies.entry(id).or_default().groups.insert(at, group);
    }

    fn uncounted(&self, id: usize, set: &[usize]) -> Vec<usize> {
        let groups = &self.memo.tallies[&id].groups;
        set.iter().copied().filter(|at| !groups.iter().any(|group| group.transitions.contains(at))).collect()
    }

    /// False for the end of a type's range.
    fn is_floor(&self, floor: &Fraction) -> bool {
        const SLACK: u64 = 256;
        let Some(size) = floor.abs().as_i64().filter(|size| *size < HUGE) else { return false };
        let below_power = (size as u64).next_power_of_two() - size as u64;
        size < self.study.style.type_range || below_power == 0 || below_power > SLACK
    }
}

fn method_of(kind: &Kind) -> Method {
    match kind {
        Kind::Falls(_) => Method::Linear,
        Kind::Phases(_) => Method::Multiphase,
        Kind::Shrinks(_) | Kind::Grows(_) => Method::Geometric,
        Kind::Once => Method::Phases,
        Kind::AtMost(_) => Method::Bits,
    }
}
