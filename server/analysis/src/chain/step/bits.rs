//! Words whose bits are affine forms over GF(2) in fair, independent bits.
//!
//! ```c
//! crc ^= data[i];
//! if (crc & 1) ...   // a fair coin, whatever crc was
//! ```

use crate::run::data::Operator;
use costdist_algebra::Int;

/// An exclusive or of fair bits, one to a place, and of the two flags.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bit(u128);

/// Lowest first, in two's complement: the last bit stands for all higher ones.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Word(Vec<Bit>);

/// The operand and the position of a bit that must be drawn before an operation is affine.
pub type Wanted = (usize, usize);

/// A change of variables after which equally distributed words are equal.
#[derive(Default)]
pub struct Basis(Vec<(Bit, Bit)>);

impl Bit {
    pub const ZERO: Bit = Bit(0);
    pub const ONE: Bit = Bit(1 << 127);
    /// Some function of the past, and so independent of the fair bits.
    pub const HIDDEN: Bit = Bit(1 << 126);
    pub const FAIR: u128 = Bit::HIDDEN.0 - 1;

    pub fn xor(self, other: Bit) -> Bit {
        match (self.0 | other.0) & Bit::HIDDEN.0 {
            0 => Bit(self.0 ^ other.0),
            hidden => Bit((self.0 ^ other.0) & Bit::FAIR | hidden),
        }
    }

    pub fn is_fair(self) -> bool {
        self.0 & Bit::FAIR != 0
    }

    /// The lowest fair bit in it, as a mask.
    pub fn pivot(self) -> u128 {
        self.0 & self.0.wrapping_neg() & Bit::FAIR
    }

    pub fn is_constant(self) -> bool {
        self == Bit::ZERO || self == Bit::ONE
    }

    /// None where that is not affine.
    fn and(self, other: Bit) -> Option<Bit> {
        match (self, other, self.xor(other)) {
            (Bit::ZERO, ..) | (_, Bit::ZERO, _) | (.., Bit::ONE) => Some(Bit::ZERO),
            (Bit::ONE, only, _) | (only, Bit::ONE, _) | (only, _, Bit::ZERO) => Some(only),
            _ => (!self.is_fair() && !other.is_fair()).then_some(Bit::HIDDEN),
        }
    }

    fn not(self) -> Bit {
        self.xor(Bit::ONE)
    }
}

impl Word {
    pub fn hidden() -> Word {
        Word(vec![Bit::HIDDEN])
    }

    pub fn constant(value: i128) -> Word {
        let length = 129 - if value < 0 { value.leading_ones() } else { value.leading_zeros() };
        Word((0..length).map(|place| if value >> place.min(127) & 1 == 1 { Bit::ONE } else { Bit::ZERO }).collect())
    }

    /// `base` with its lowest `width` bits replaced by fair ones that are not in `used`, and then are.
    pub fn fresh(base: i128, width: usize, used: &mut u128) -> Option<Word> {
        let mut word = Word::constant(base).widened(width + 1);
        for bit in &mut word.0[..width] {
            *bit = Bit(Bit(!*used).pivot());
            *used |= Some(bit.0).filter(|free| *free != 0)?;
        }
        Some(word)
    }

    pub fn bit(&self, place: usize) -> Bit {
        self.0[place.min(self.0.len() - 1)]
    }

    pub fn as_integer(&self) -> Option<Int> {
        let digit = |bit: &Bit| bit.is_constant().then(|| u8::from(*bit == Bit::ONE));
        let (sign, rest) = self.0.split_last()?;
        rest.iter().try_rfold(-Int::from(digit(sign)?), |value, bit| Some(value * 2 + digit(bit)?))
    }

    pub fn is_natural(&self) -> bool {
        self.0.last() == Some(&Bit::ZERO)
    }

    /// How many fair bits it mentions.
    pub fn entropy(&self) -> u32 {
        (self.0.iter().fold(0, |all, bit| all | bit.0) & Bit::FAIR).count_ones()
    }

    pub fn lowest_fair(&self) -> Option<usize> {
        self.0.iter().position(|bit| bit.is_fair())
    }

    fn map(&self, change: impl FnMut(Bit) -> Bit) -> Word {
        Word(self.0.iter().copied().map(change).collect()).trimmed()
    }

    /// A last bit with a hidden part stands for bits that differ, so only its first place can become a plain fair bit.
    pub fn renamed(&self, change: impl FnMut(Bit) -> Bit) -> Word {
        self.clone().widened(self.0.len() + 1).map(change)
    }

    /// What it is once `form` is known to be `outcome`. The form itself stands at `own`, if in this word.
    pub fn given(&self, form: Bit, outcome: Bit, own: Option<usize>) -> Word {
        let solved = |bit: Bit| if bit.0 & form.pivot() == 0 { bit } else { bit.xor(form).xor(outcome) };
        let mut bits: Vec<Bit> = self.0.iter().copied().map(solved).collect();
        if let Some(place) = own {
            // One hidden part is not known to equal another, but it does equal itself.
            bits.resize(bits.len().max(place + 2), bits[bits.len() - 1]);
            bits[place] = outcome;
        }
        Word(bits).trimmed()
    }

    pub fn shifted_left(&self, by: usize) -> Word {
        Word([vec![Bit::ZERO; by], self.0.clone()].concat()).trimmed()
    }

    pub fn shifted_right(&self, by: usize) -> Word {
        Word(self.0[by.min(self.0.len() - 1)..].to_vec())
    }

    pub fn wrapped(&self, signed: bool, width: usize) -> Word {
        Word((0..width).map(|place| self.bit(place)).chain((!signed).then_some(Bit::ZERO)).collect()).trimmed()
    }

    /// For the bitwise operators, addition and subtraction.
    pub fn combined(&self, operator: Operator, other: &Word) -> Result<Word, Wanted> {
        let mut carry = if operator == Operator::Sub { Bit::ONE } else { Bit::ZERO };
        let mut bits = Vec::new();
        for place in 0..=self.0.len().max(other.0.len()) {
            let (a, b) = (self.bit(place), other.bit(place));
            let wanted = || self.fair_among(other, (0..=place).rev()).expect("only fair bits make it not affine");
            bits.push(match operator {
                Operator::BitXor => a.xor(b),
                Operator::BitAnd => a.and(b).ok_or_else(wanted)?,
                Operator::BitOr => a.not().and(b.not()).ok_or_else(wanted)?.not(),
                _ => {
                    let b = if operator == Operator::Sub { b.not() } else { b };
                    let sum = a.xor(b).xor(carry);
                    let lowest = || self.fair_among(other, 0..=place).expect("only fair bits make it not affine");
                    carry = majority([a, b, carry]).ok_or_else(lowest)?;
                    sum
                }
            });
        }
        Ok(Word(bits).trimmed())
    }

    /// None where hidden bits decide it.
    pub fn equals(&self, other: &Word) -> Result<Option<bool>, Wanted> {
        let places = 0..self.0.len().max(other.0.len());
        let difference = |place: usize| self.bit(place).xor(other.bit(place));
        if places.clone().any(|place| difference(place) == Bit::ONE) {
            return Ok(Some(false));
        }
        match self.fair_among(other, places.clone().filter(|place| difference(*place).is_fair())) {
            Some(wanted) => Err(wanted),
            None => Ok(places.into_iter().all(|place| difference(place) == Bit::ZERO).then_some(true)),
        }
    }

    /// None where hidden bits decide it.
    pub fn is_below(&self, other: &Word) -> Result<Option<bool>, Wanted> {
        let sign = self.0.len().max(other.0.len()) - 1;
        let Some(place) = (0..=sign).rfind(|place| self.bit(*place).xor(other.bit(*place)) != Bit::ZERO) else {
            return Ok(Some(false));
        };
        match self.fair_among(other, place..=place) {
            Some(wanted) => Err(wanted),
            None if self.bit(place).xor(other.bit(place)) != Bit::ONE => Ok(None),
            None => Ok(Some((self.bit(place) == Bit::ZERO) != (place == sign))),
        }
    }

    fn fair_among(&self, other: &Word, places: impl Iterator<Item = usize>) -> Option<Wanted> {
        places
            .flat_map(|place| [(0, place), (1, place)])
            .find(|(side, place)| [self, other][*side].bit(*place).is_fair())
    }

    fn widened(mut self, length: usize) -> Word {
        self.0.resize(length.max(self.0.len()), self.bit(length));
        self
    }

    fn trimmed(mut self) -> Word {
        while matches!(self.0[..], [.., a, b] if a == b) {
            self.0.pop();
        }
        self
    }
}

fn majority(bits: [Bit; 3]) -> Option<Bit> {
    let by_pair = (0..3).find_map(|first| match bits[first].xor(bits[(first + 1) % 3]) {
        Bit::ZERO => Some(bits[first]),
        Bit::ONE => Some(bits[(first + 2) % 3]),
        _ => None,
    });
    by_pair.or_else(|| bits.iter().all(|bit| !bit.is_fair()).then_some(Bit::HIDDEN))
}

impl Basis {
    /// A form that is independent of all earlier ones becomes the next fair bit.
    pub fn rename(&mut self, mut form: Bit) -> Bit {
        let mut renamed = Bit::ZERO;
        for (old, new) in &self.0 {
            if form.0 & old.pivot() != 0 {
                (form, renamed) = (form.xor(*old), renamed.xor(*new));
            }
        }
        if !form.is_fair() {
            return renamed.xor(form);
        }
        let next = Bit(1 << self.0.len());
        self.0.push((form, renamed.xor(next)));
        next
    }

    pub fn used(&self) -> u128 {
        (1 << self.0.len()) - 1
    }
}
