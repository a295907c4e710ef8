//! Tells early whether a table will fit its budget, so that one that will not is refused without a long wait.

/// A table may spend this part of its budget before it needs a forecast in its favour.
const TRIAL_SHARE: u64 = 20;

/// Follows the runs on scalar inputs. Halfway through the trial it asks for a sample of them.
pub struct Sampling {
    budget: u64,
    /// The work at which the next forecast is made.
    due: u64,
    /// The work and the runs done at the last one.
    last_look: (u64, u64),
    /// The sum of what each sample says of the whole.
    estimates: f64,
    samples: u64,
    seed: u64,
}

/// Follows a search that reads random elements one by one.
pub struct Pace {
    budget: u64,
    /// None if there are only coins, which may go on for ever.
    elements: Option<u64>,
    /// No array is a permutation.
    are_independent: bool,
    draws: u64,
    /// What was spent before the current draw, and on the one before it.
    before_draw: u64,
    on_last_draw: u64,
    before_turn: u64,
    /// The memory that the waiting states took before each of the last three draws.
    sizes: [u64; 3],
}

impl Sampling {
    const MAX_SAMPLES: u64 = 1 << 16;

    pub fn new(budget: u64) -> Sampling {
        Sampling { budget, due: budget / TRIAL_SHARE / 2, last_look: (0, 0), estimates: 0.0, samples: 0, seed: 0 }
    }

    /// Whether it is time for a forecast, when `left` of the budget remains.
    pub fn begins(&mut self, left: u64) -> bool {
        let is_due = self.budget - left > self.due;
        if is_due {
            self.due = u64::MAX;
        }
        is_due
    }

    /// For all samples together.
    pub fn allowance(&self) -> u64 {
        self.budget / TRIAL_SHARE / 2
    }

    /// Instead of samples, and again whenever the work has doubled: the rest of `all` runs cost what the latest did.
    pub fn extrapolate(&mut self, left: u64, done: u64, all: u64) {
        let spent = self.budget - left;
        let (spent_before, done_before) = std::mem::replace(&mut self.last_look, (spent, done));
        let each = (spent - spent_before) as f64 / (done - done_before) as f64;
        (self.estimates, self.samples) = (spent as f64 + each * all.saturating_sub(done) as f64, 1);
        self.due = 2 * spent;
    }

    pub fn wants_more(&self) -> bool {
        self.last_look == (0, 0) && self.samples < Self::MAX_SAMPLES
    }

    /// Scattered, and the same on every machine.
    pub fn position(&mut self, count: u64) -> u64 {
        self.seed = self.seed.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        ((u128::from(self.seed) * u128::from(count)) >> 64) as u64
    }

    /// A run took these steps, and had one chance in `choices` of being picked.
    pub fn add(&mut self, steps: u64, choices: f64) {
        self.estimates += steps as f64 * choices;
        self.samples += 1;
    }

    /// A quarter of the budget is kept for the error of the estimate.
    pub fn is_hopeless(&self) -> bool {
        self.estimates > 0.75 * self.budget as f64 * self.samples as f64
    }
}

impl Pace {
    pub fn new(budget: u64, elements: Option<u64>, are_independent: bool) -> Pace {
        Pace {
            budget,
            elements,
            are_independent,
            draws: 0,
            before_draw: 0,
            on_last_draw: 0,
            before_turn: 0,
            sizes: [0; 3],
        }
    }

    pub fn begin_turn(&mut self, draws: u64, left: u64, size: u64) {
        self.before_turn = self.budget - left;
        if draws > self.draws {
            self.on_last_draw = (self.before_turn - self.before_draw) / (draws - self.draws);
            (self.draws, self.before_draw) = (draws, self.before_turn);
            self.sizes = [self.sizes[1], self.sizes[2], size];
        }
    }

    /// Whether the states of a permutation will come near `most` words. Those that grow faster than the sets of values
    /// given out hold something of their order, and go on gaining as they have.
    pub fn outgrows(&self, most: u64) -> bool {
        let ([older, old, now], read) = (self.sizes.map(|size| size.max(1) as f64), self.draws as f64);
        let Some(elements) = self.elements.filter(|_| !self.are_independent && now > most as f64 / 128.0) else {
            return false;
        };
        let subsets_ratio = |read: f64| (elements as f64 + 1.0 - read) / read;
        let excess = now / old / subsets_ratio(read);
        let gain = (excess - old / older / subsets_ratio(read - 1.0)).clamp(0.0, 1.0);
        let unread = elements.saturating_sub(self.draws + 1).min(64);
        let growth =
            (1..=unread).map(|ahead| ((excess + gain * ahead as f64) * subsets_ratio(read + ahead as f64)).max(1.0));
        excess > 2.0 && now * growth.product::<f64>() > 0.75 * most as f64
    }

    /// `done` of the turn's `states` have been followed.
    pub fn is_hopeless(&self, left: u64, done: usize, states: usize) -> bool {
        let spent = self.budget - left;
        let Some(elements) = self.elements else { return spent > self.budget / 15 };
        if spent <= self.budget / TRIAL_SHARE / 3 {
            return false;
        }
        // A few states say little about the rest of a turn.
        let turn = (spent - self.before_turn) as f64 * (states as f64 / done.max(64) as f64).max(1.0);
        let this_draw = (self.before_turn - self.before_draw) as f64 + turn;
        let (read, unread) = (self.draws + 1, elements.saturating_sub(self.draws + 1));
        let later = match self.are_independent {
            true => self.at_linear_growth(this_draw, read as f64, unread as f64),
            false => self.as_subsets_grow(this_draw, read, unread),
        };
        // Before the trial is over, only a plain case is given up.
        let margin = if spent <= self.budget / TRIAL_SHARE { 30.0 } else { 1.0 };
        self.before_draw as f64 + this_draw + later > margin * self.budget as f64
    }

    /// The work for the unread elements. It usually grows faster.
    fn at_linear_growth(&self, this_draw: f64, read: f64, unread: f64) -> f64 {
        let rate = this_draw.max(self.on_last_draw as f64);
        let average = (self.before_draw as f64 + rate) / read;
        (rate + (rate - average).max(0.0) * unread / read) * unread
    }

    /// The same for a permutation. Its states grow like the sets of values given out, or at worst like their orders.
    fn as_subsets_grow(&self, this_draw: f64, read: u64, unread: u64) -> f64 {
        let subsets_ratio = |ahead: u64| (unread + 1 - ahead) as f64 / (read + ahead) as f64;
        let excess = this_draw / self.on_last_draw.max(1) as f64 / subsets_ratio(0);
        let share_of_orders = ((excess - 1.0) / read as f64).clamp(0.0, 1.0);
        let draws = (1..=unread.min(64)).scan(this_draw, |work, ahead| {
            *work *= (excess + share_of_orders * ahead as f64) * subsets_ratio(ahead);
            Some(*work)
        });
        draws.sum()
    }
}
