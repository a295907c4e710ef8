//! The pragmas that change what declarations mean: `pack` and `weak`.

use std::ops::Range;
use std::sync::Arc;

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Pragmas {
    /// The names after `#pragma weak`.
    pub weak: Vec<Arc<str>>,
    /// Each holds from the token with that index on.
    packs: Vec<(usize, Pack)>,
    /// What `push` saved, with its label.
    saved: Vec<(Option<String>, Pack)>,
    /// Those for the optimiser, each with the index of the token that follows it.
    hints: Vec<(usize, String)>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Pack {
    #[default]
    Off,
    /// The most that a member is aligned to.
    To(u8),
    Unknown,
}

impl Pragmas {
    /// `before` is the index of the next token.
    pub(super) fn obey(&mut self, text: &str, before: usize) {
        let mut words = text.split(|c: char| c.is_whitespace() || "(),=".contains(c)).filter(|word| !word.is_empty());
        match words.next() {
            Some("weak") => self.weak.extend(words.next().map(Arc::from)),
            Some("pack") => {
                let pack = self.packed(&words.collect::<Vec<_>>());
                self.packs.push((before, pack));
            }
            Some("GCC" | "clang" | "omp" | "unroll" | "nounroll")
                if !matches!(words.next(), Some("diagnostic" | "system_header" | "visibility")) =>
            {
                self.hints.push((before, text.split_whitespace().collect()))
            }
            _ => {}
        }
    }

    /// What the optimiser is told among these tokens, by its distance, and the options that were set before them.
    pub(crate) fn hints_for(&self, tokens: Range<usize>) -> Vec<String> {
        let lasts = |text: &str| ["optimize", "target", "options"].iter().any(|word| text.contains(word));
        let earlier = self.hints.iter().take_while(|it| it.0 < tokens.end);
        let relevant = earlier.filter(|(at, text)| *at >= tokens.start || lasts(text));
        relevant.map(|(at, text)| format!("{} {text}", at.saturating_sub(tokens.start))).collect()
    }

    fn packed(&mut self, arguments: &[&str]) -> Pack {
        let now = self.packs.last().map_or(Pack::Off, |(_, pack)| *pack);
        // Compilers differ on whether a name there is a macro or a label.
        let number =
            |word: &str| word.parse().ok().filter(|n: &u8| n.is_power_of_two()).map_or(Pack::Unknown, Pack::To);
        match arguments {
            [] => Pack::Off,
            ["push", rest @ ..] => {
                self.saved.push((rest.first().map(|label| label.to_string()), now));
                rest.last().map_or(now, |word| number(word))
            }
            ["pop"] => self.saved.pop().map_or(now, |(_, pack)| pack),
            ["pop", label] => {
                let at = self.saved.iter().rposition(|(saved, _)| saved.as_deref() == Some(label));
                self.saved.drain(at.unwrap_or(0)..).next().filter(|_| at.is_some()).map_or(Pack::Unknown, |it| it.1)
            }
            [word] => number(word),
            _ => Pack::Unknown,
        }
    }

    /// What is in force at the first of these tokens, and then each change among them, by its distance.
    pub fn packs_in(&self, tokens: Range<usize>) -> Vec<(usize, Pack)> {
        let first = self.packs.partition_point(|(from, _)| *from <= tokens.start);
        let at_start = self.packs[..first].last().map_or(Pack::Off, |(_, pack)| *pack);
        let changes = self.packs[first..].iter().take_while(|(from, _)| *from < tokens.end);
        [(0, at_start)].into_iter().chain(changes.map(|(from, pack)| (from - tokens.start, *pack))).collect()
    }

    /// For tokens that are taken out.
    pub(super) fn move_all(&mut self, moved: impl Fn(usize) -> usize) {
        let places = self.packs.iter_mut().map(|it| &mut it.0).chain(self.hints.iter_mut().map(|it| &mut it.0));
        places.for_each(|at| *at = moved(*at));
    }

    /// For an edit that moves the token at `old`, and all after it, to `new`.
    pub(super) fn shift(&mut self, old: usize, new: usize) {
        self.move_all(|at| if at >= old { at + new - old } else { at });
    }
}
