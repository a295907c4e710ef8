//! The inputs of one call: drawn as the annotation says, and made up where it says nothing.

mod describe;
mod laws;
mod memory;
mod mutate;
mod unknown;

pub use mutate::{mutated, probed};

use crate::driver::Layout;
use crate::{Failure, Fallible};
use costdist_frontend::calibration::Specimen;
use fastrand::Rng;
use std::collections::BTreeSet;
use std::rc::Rc;

pub const MAX_OBJECTS: usize = 20_000;

/// The numbers of one case. An annotation that asks for more is too large to run.
const MAX_CELLS: usize = 400_000;

/// How often values are drawn before the annotation's conditions are taken to allow none.
const MAX_TRIES: usize = 3000;

/// One call's part of the tape.
#[derive(Clone)]
pub struct Case {
    pub cells: Vec<i64>,
    /// The cells that may be changed without breaking the case, in runs that are neighbours in memory.
    free: Rc<[Vec<Free>]>,
    pub objects: usize,
    /// `n = 6, L = 3`.
    pub values: Rc<str>,
    /// The annotation allows it.
    pub is_lawful: bool,
    /// Some of it is data that the annotation leaves unknown.
    pub has_unknowns: bool,
    /// Some of that is null or huge, so a crash is no surprise.
    pub is_bold: bool,
}

#[derive(Clone)]
struct Free {
    cell: usize,
    domain: Domain,
}

#[derive(Clone)]
enum Domain {
    Range(i64, i64),
    Among(Rc<[i64]>),
}

/// What kind of case is wanted.
#[derive(Clone, Copy, PartialEq)]
pub enum Scale {
    Small,
    /// Parameters are up to four times as large.
    Large,
    /// Numbers may be smaller than the annotation allows. That tells apart edges which it always runs together.
    Shrunk,
}

/// How many elements an array of unknown length gets, in terms of the greatest size in the case.
#[derive(Clone, Copy)]
pub enum Room {
    Linear,
    Ample,
    Square,
}

pub struct Generator<'a> {
    pub layout: &'a Layout<'a>,
    /// The greatest value of a parameter in a small case.
    pub size: i64,
    pub room: Room,
    pub random: Rng,
    words: Dictionary,
}

/// Values that the code compares with.
struct Dictionary {
    numbers: Vec<i64>,
    strings: Vec<Vec<u8>>,
}

/// Why an attempt gave no case.
enum Miss {
    /// Other values may do.
    Unlucky(&'static str),
    Never(Failure),
}

impl<'a> Generator<'a> {
    pub fn new(layout: &'a Layout, size: i64) -> Generator<'a> {
        Generator {
            layout,
            size,
            room: Room::Linear,
            random: Rng::with_seed(1),
            words: Dictionary::of(layout.specimen),
        }
    }

    pub fn case(&mut self, scale: Scale) -> Fallible<Case> {
        let mut cause = "";
        for attempt in 0..MAX_TRIES {
            // Conditions may allow no large values.
            let scale = if scale == Scale::Large && attempt > MAX_TRIES / 30 { Scale::Small } else { scale };
            match self.draw(scale, attempt).and_then(|draws| self.build(&draws, scale)) {
                Ok(case) => return Ok(case),
                Err(Miss::Unlucky(why)) => cause = why,
                Err(Miss::Never(failure)) => return Err(failure),
            }
        }
        Err(Failure::new(format!("no inputs were found for the driver: {cause}")))
    }

    fn size_at(&self, scale: Scale) -> i64 {
        if scale == Scale::Large { 4 * self.size } else { self.size }
    }
}

impl Dictionary {
    fn of(specimen: &Specimen) -> Dictionary {
        let written = specimen.numbers.iter().filter_map(|number| i128::try_from(number).ok()).map(|it| it as i64);
        // A wide number may be put together from bytes.
        let with_bytes = |it: i64| [it, it & 255, it >> 8 & 255, it >> 16 & 255, it >> 24 & 255];
        let letters = specimen.strings.iter().filter(|text| text.len() <= 16).flatten().map(|&byte| i64::from(byte));
        let numbers = BTreeSet::from_iter(written.flat_map(with_bytes).chain(letters).chain([0, 1]));
        Dictionary { numbers: numbers.into_iter().collect(), strings: specimen.strings.iter().cloned().collect() }
    }

    /// One of them or a neighbour of one, if that lies in the range.
    fn pick(&self, (low, high): (i64, i64), random: &mut Rng) -> Option<i64> {
        let mut tries = (0..8).map(|_| {
            self.numbers[random.usize(..self.numbers.len())].wrapping_add([0, 0, 0, 0, 1, -1][random.usize(..6)])
        });
        // A byte may be written as unsigned, and held as signed.
        tries.find_map(|value| {
            [value, value.wrapping_sub(256)]
                .into_iter()
                .take(1 + usize::from(low == -128))
                .find(|it| (low..=high).contains(it))
        })
    }
}

/// Each case after its limit on edges, and then a 0.
pub fn tape(cases: &[&Case], limit: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    let cells = cases.iter().flat_map(|case| [limit as i64].into_iter().chain(case.cells.iter().copied()));
    for cell in cells.chain([0]) {
        let mut bits = ((cell << 1) ^ (cell >> 63)) as u64;
        while bits >= 128 {
            bytes.push(bits as u8 | 128);
            bits >>= 7;
        }
        bytes.push(bits as u8);
    }
    bytes
}
