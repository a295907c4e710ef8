//! Limits through a summary: those of the callee in its inputs, with the caller's limits on the arguments put in.

use super::{Question, Sizer};
use crate::bound::limit::Limit;
use costdist_algebra::linear::Linear;
use std::rc::Rc;

impl Sizer<'_, '_> {
    /// `form` is in the symbols of one exit of the callee.
    pub(super) fn returned(&mut self, index: usize, exit: usize, form: &Linear) -> Option<Limit> {
        let call = &self.frame.calls[index];
        let (found, arguments) = self.inside(index, |callee| callee.upper(form, &call.summary.exits[exit].facts))?;
        let signs = &self.frame.assumed;
        let mut limit = |form: &Linear| {
            let by_parts = form.terms().iter().try_fold(Limit::from(form.constant.clone()), |sum, (input, factor)| {
                let own = arguments[2 * *input as usize + usize::from(factor.is_positive())].as_ref()?;
                Some(sum.plus(&own.scaled(&factor.abs()), signs))
            });
            let put_in = || form.substituted(|input| Some(call.arguments[input as usize].clone()));
            let whole = (form.terms().len() > 1 || by_parts.is_none()).then(|| self.upper(&put_in(), &call.facts));
            self.better(by_parts, whole.flatten())
        };
        found?.substituted(&mut limit, signs)
    }

    /// Asks the callee. Also gives the limits on each argument, downwards and upwards.
    pub(super) fn inside<T>(
        &mut self,
        index: usize,
        question: impl FnOnce(&mut Sizer) -> T,
    ) -> Option<(T, Rc<[Option<Limit>]>)> {
        let (summary, arguments) = (&self.frame.calls[index].summary, self.arguments(index)?);
        let key = (summary.id, arguments.iter().map(Option::is_some).collect::<Vec<bool>>());
        let memo = self.study.memos.remove(&key).unwrap_or_default();
        let mut callee = Sizer { memo, ..Sizer::new(&summary.frame, &key.1, self.study) };
        let answer = question(&mut callee);
        let memo = callee.memo;
        self.study.memos.insert(key, memo);
        Some((answer, arguments))
    }

    fn arguments(&mut self, index: usize) -> Option<Rc<[Option<Limit>]>> {
        if let Some(known) = self.memo.arguments.get(&index) {
            return Some(known.clone());
        }
        let call = &self.frame.calls[index];
        let (limits, is_final) = self.ask(Question::Arguments(index), |it| {
            let sides = call.arguments.iter().flat_map(|argument| [-argument, argument.clone()]);
            let limits: Rc<[Option<Limit>]> = sides.map(|side| it.upper(&side, &call.facts)).collect();
            (limits, false)
        })?;
        if is_final {
            self.memo.arguments.insert(index, limits.clone());
        }
        Some(limits)
    }
}
