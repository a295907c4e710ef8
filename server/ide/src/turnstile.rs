//! Lets a few threads at a time do work that takes much memory.

use parking_lot::{Condvar, Mutex};
use std::time::Duration;

const MOST_INSIDE: usize = 2;

/// After this a thread goes in anyway, as slow work must not hold up the rest.
const LONGEST_WAIT: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct Turnstile {
    inside: Mutex<usize>,
    left: Condvar,
}

/// Its holder is inside.
pub struct Turn<'a>(&'a Turnstile);

impl Turnstile {
    pub fn enter(&self) -> Turn<'_> {
        let mut inside = self.inside.lock();
        self.left.wait_while_for(&mut inside, |inside| *inside >= MOST_INSIDE, LONGEST_WAIT);
        *inside += 1;
        Turn(self)
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        *self.0.inside.lock() -= 1;
        self.0.left.notify_one();
    }
}
