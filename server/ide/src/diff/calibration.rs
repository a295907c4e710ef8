//! Comparing two versions whose costs were calibrated.

use super::figures::Pair;
use super::{Comparison, Rise, Verdict, rise};
use crate::report::Report;
use costdist_algebra::Rat;
use costdist_algebra::number::ratio;

impl Comparison {
    /// A rise is judged with both errors against it. False if the versions cannot be compared at all.
    pub(super) fn mind_calibration(&mut self, pair: &Pair, reports: [&Report; 2], allowance: Option<&Rat>) -> bool {
        let mut factor = Rat::ONE;
        for (report, side) in reports.into_iter().zip(["old", "new"]) {
            let Some(calibration) = &report.calibration else { continue };
            if !calibration.is_sound() {
                let cause = format!("the {side} version is {}", calibration.qualify("exact"));
                (self.verdict, self.rise) = (Verdict::unknown(), allowance.map(|_| Rise::Undecided(cause.clone())));
                self.caveats.push(cause);
                return false;
            }
            factor /= ratio(((1.0 - calibration.allowance()).max(1e-3) * 1e9) as i64, 1_000_000_000);
        }
        let (Some(allowance), Some(rise), false) = (allowance, &mut self.rise, factor.is_one()) else { return true };
        let whole = Rat::ONE + allowance;
        let harder = if *rise == Rise::Within { whole / factor } else { whole * factor } - Rat::ONE;
        let stands = harder >= Rat::ZERO
            && std::mem::discriminant(&rise::judge(pair, &self.verdict, &harder)) == std::mem::discriminant(rise);
        if !stands && !matches!(rise, Rise::Undecided(_)) {
            *rise = Rise::Undecided("the error of the calibrations could decide it".into());
        }
        true
    }
}
