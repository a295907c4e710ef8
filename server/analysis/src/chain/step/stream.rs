//! Random arrays as streams: read in one direction, with a short memory of the last elements.
//!
//! The direction and the length of the memory are guesses. Reading what was forgotten shows them wrong.

use super::value::Held;
use super::{Halt, Hazard, Path, Stepper};
use costdist_algebra::{Poly, Stop};

/// The most elements that are remembered.
const MEMORY: usize = 4;
/// A stream's slots are its length, the furthest index that was read, and the elements from there backwards.
pub const SLOTS: usize = 2 + MEMORY;

/// Whether a slot before the first frame holds the furthest index of a stream.
pub fn is_edge(slot: usize) -> bool {
    slot % SLOTS == 1
}

/// The law of each element.
pub enum Elements {
    Uniform(Held, Held),
    Listed(Vec<(Held, Poly)>),
}

/// The number of a guess, from the boldest on.
#[derive(Clone, Copy, Default)]
pub struct Scan(usize);

impl Scan {
    pub fn next(self) -> Option<Scan> {
        Some(Scan(self.0 + 1)).filter(|next| next.kept() <= MEMORY)
    }

    fn is_down(self) -> bool {
        self.0 % 2 == 1
    }

    fn kept(self) -> usize {
        self.0 / 2
    }

    pub fn start(self, length: Held) -> impl Iterator<Item = Held> {
        let edge = if self.is_down() { length.clone() } else { Held::integer(-1) };
        [length, edge].into_iter().chain(std::iter::repeat_n(Held::Forgotten, MEMORY))
    }

    pub fn forget(self, slots: &mut [Held]) {
        slots[2 + self.kept()..SLOTS].fill(Held::Forgotten);
    }
}

impl Stepper<'_> {
    /// Reads an element into the slot `to`, and goes on to the next instruction.
    pub(super) fn read(&mut self, path: Path, stream: usize, index: &Held, to: usize) -> Result<(), Halt> {
        let (base, (place, ahead)) = (stream * SLOTS, self.locate(&path, stream, index)?);
        let length = path.state.slots[base].as_poly().ok_or(Stop::NoRule("the length of an array is not known"))?;
        let margins = [place.clone(), length - place - 1];
        margins.iter().for_each(|margin| self.hazard(&path, &[-margin - 1], Hazard::Unmodelled));
        let Some(path) = self.within(&path, &margins) else { return Ok(()) };
        let memory = &path.state.slots[base + 2..base + SLOTS];
        let known = memory.iter().rposition(|element| *element != Held::Forgotten).map_or(0, |last| last + 1);
        self.hazard(&path, &[-&ahead - known as i64], Hazard::Forgotten(stream));
        for back in 0..known {
            let gap = &ahead + back as i64;
            let Some(mut path) = self.within(&path, &[-&gap, gap]) else { continue };
            match path.state.slots[base + 2 + back].clone() {
                Held::Forgotten => self.hazard(&path, &[], Hazard::Forgotten(stream)),
                Held::Unread => self.draw_element(path, stream, &[to, base + 2 + back])?,
                element => {
                    path.state.slots[to] = element;
                    self.go_on(path);
                }
            }
        }
        // Each remembered element moves back by the step, so the usual step of 1 is a case of its own.
        let keeps = known > 0 && self.guess.scans[stream].kept() > 1;
        let cases = if keeps { vec![vec![&ahead - 1, -&ahead + 1], vec![&ahead - 2]] } else { vec![vec![&ahead - 1]] };
        for (case, margins) in cases.iter().enumerate() {
            let Some(mut path) = self.within(&path, margins) else { continue };
            let step = ahead.as_integer().and_then(|it| usize::try_from(it).ok()).or((keeps && case == 0).then_some(1));
            path.state.slots[base + 1] = index.clone();
            let (memory, shift) = (&mut path.state.slots[base + 2..base + SLOTS], step.unwrap_or(MEMORY).min(MEMORY));
            memory.rotate_right(shift);
            memory[..shift].fill(if step.is_some() { Held::Unread } else { Held::Forgotten });
            self.draw_element(path, stream, &[to, base + 2])?;
        }
        Ok(())
    }

    /// An element behind the scan may be overwritten. It is then as good as forgotten.
    pub(super) fn write(&mut self, path: Path, stream: usize, index: &Held, to: usize) -> Result<(), Halt> {
        let (_, ahead) = self.locate(&path, stream, index)?;
        self.hazard(&path, &[&ahead - 1], Hazard::Forgotten(stream));
        if let Some(mut path) = self.within(&path, &[-ahead]) {
            path.state.slots[stream * SLOTS..][2..SLOTS].fill(Held::Forgotten);
            path.state.slots[to] = Held::Stream(stream);
            self.go_on(path);
        }
        Ok(())
    }

    /// The index, and how far it lies beyond all that was read.
    fn locate(&self, path: &Path, stream: usize, index: &Held) -> Result<(Poly, Poly), Halt> {
        let found = index.as_poly().zip(path.state.slots[stream * SLOTS + 1].as_poly());
        let (place, edge) = found.ok_or_else(|| self.lost(index))?;
        let ahead = if self.guess.scans[stream].is_down() { edge - &place } else { &place - edge };
        Ok((place, ahead))
    }

    fn draw_element(&mut self, path: Path, stream: usize, slots: &[usize]) -> Result<(), Halt> {
        match &self.model.streams[stream] {
            Elements::Uniform(low, high) => self.uniform(path, low, high, slots),
            Elements::Listed(points) => self.choose(path, points, slots),
        }
    }
}
