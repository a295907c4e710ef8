//! The compiler and the machine that a command names: their types, their macros, and what is not known of either.

use super::pattern::Patterns;
use super::tables::{List, Mention, Rule, TARGETS};
use super::traits::{Traits, Truth, UNKNOWN};
use super::{Abi, DataModel};
use std::sync::{Mutex, PoisonError};

const MOST_KEPT: usize = 16;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Target {
    pub model: DataModel,
    pub abi: Abi,
    /// As after `-D`.
    pub macros: Vec<String>,
    /// All that is known, after the rules.
    pub(super) traits: Traits,
    /// For each of the rules, whether it applies.
    applies: Vec<Truth>,
}

/// What is known of a name that the target is not taken to define.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Absence {
    /// It is a compiler's macro, but not of this one.
    Sure,
    /// It depends on what is not known of this target.
    Unsure,
    /// It is spelled like the macros of this compiler that the table does not go into.
    Open,
    /// No compiler is known to use the name.
    Unlisted,
}

impl Target {
    /// The files of a project share a few, and each is asked for whenever a file is linked.
    pub(super) fn new(traits: Traits) -> Target {
        static RECENT: Mutex<Vec<(Traits, Target)>> = Mutex::new(Vec::new());
        let mut recent = RECENT.lock().unwrap_or_else(PoisonError::into_inner);
        let place = recent.iter().position(|known| known.0 == traits).unwrap_or_else(|| {
            recent.truncate(MOST_KEPT - 1);
            recent.insert(0, (traits.clone(), Target::by_rules(traits)));
            0
        });
        recent[place].1.clone()
    }

    fn by_rules(mut traits: Traits) -> Target {
        traits.assume("host", &host());
        let (mut macros, mut applies) = (Vec::new(), Vec::new());
        for rule in &TARGETS.rules {
            let truth = traits.satisfy(&rule.when);
            for assumption in rule.assume.split_whitespace() {
                match (truth, assumption.split_once('=')) {
                    (Truth::Yes, Some((name, value))) => traits.assume(name, &traits.fill(value)),
                    (Truth::Yes, None) => traits.assume(assumption, "yes"),
                    (Truth::Maybe, None) => traits.assume(assumption, UNKNOWN),
                    _ => {}
                }
            }
            if truth == Truth::Yes {
                macros.extend(rule.defines.split_whitespace().map(|define| traits.fill(define)));
            }
            applies.push(truth);
        }
        let model = traits.get("model").and_then(DataModel::named).unwrap_or_default();
        Target { model, abi: Abi::of(&traits), macros, traits, applies }
    }

    /// gcc, for no processor or system in particular.
    pub fn unnamed(model: DataModel, abi: Abi) -> Target {
        Target { model, abi, ..Target::new(Traits::default()) }
    }

    /// In words, such as "gcc for arm-none-eabi, cortex-m4".
    pub fn description(&self) -> String {
        let known = |names: &[&str]| names.iter().find_map(|name| self.traits.get(name).filter(|it| *it != UNKNOWN));
        let compiler = known(&["stranger", "vendor", "compiler"]).unwrap_or_default();
        let Some(machine) = known(&["triple", "processor"]) else {
            return format!("{compiler} with no processor named");
        };
        let details = [
            known(&["device", "cpu", "arch"]).map(String::from),
            known(&["bits"]).map(|bits| format!("-m{bits}")),
            self.abi.big_endian.then(|| "big-endian".into()),
        ];
        details.into_iter().flatten().fold(format!("{compiler} for {machine}"), |text, detail| text + ", " + &detail)
    }

    /// Whether it is known to define gcc's macros for the sizes and limits of types, which the built-in headers need.
    pub fn has_gnu_macros(&self) -> bool {
        self.traits.has("gnu") && !self.is_stranger()
    }

    /// A compiler that is not known, and is read as gcc.
    pub fn is_stranger(&self) -> bool {
        self.traits.has("stranger")
    }

    pub fn names_compiler(&self) -> bool {
        !self.traits.has("unnamed")
    }

    pub fn names_processor(&self) -> bool {
        self.traits.has("processor")
    }

    pub fn absence(&self, name: &str) -> Absence {
        let (mut open, mut foreign) = (None, TARGETS.foreign.fit(name));
        for mention in TARGETS.mentions(name).iter() {
            let side = match (self.applies[mention.rule], mention.list) {
                (Truth::Maybe, _) | (Truth::Yes, List::Unsure) => return Absence::Unsure,
                (Truth::No, List::Unsure) => continue,
                (Truth::Yes, List::Open) => &mut open,
                (Truth::No, List::Open) | (_, List::Defines) => &mut foreign,
            };
            // Where a rule defines the very name, the rules say all there is to say of it.
            *side = (*side).max(Some(mention.weight + usize::from(mention.list == List::Defines)));
        }
        match (open, foreign) {
            (None, None) => Absence::Unlisted,
            _ if open >= foreign => Absence::Open,
            _ => Absence::Sure,
        }
    }

    /// Whether it may not have this one of gcc's macros for types.
    pub fn may_lack(&self, name: &str) -> bool {
        let is_unsure = |it: &Mention| it.list == List::Unsure && self.applies[it.rule] == Truth::Yes;
        TARGETS.mentions(name).iter().any(is_unsure)
    }

    /// Whether a question such as `__has_builtin(x)` is known to be answered with yes.
    pub fn has(&self, question: &str) -> bool {
        !self.is_stranger() && self.rules().any(|(rule, truth)| truth == Truth::Yes && rule.has.contains(question))
    }

    /// The macros whose value is a guess, each with the least and the greatest that it may be.
    pub fn guessed_values(&self) -> impl Iterator<Item = (&'static str, (i64, i64))> {
        let ranges =
            self.rules().filter(|(_, truth)| *truth == Truth::Yes).flat_map(|it| it.0.ranges.split_whitespace());
        ranges.map(|range| {
            let (name, ends) = range.split_once('=').unwrap_or((range, ".."));
            let (low, high) = ends.split_once("..").expect("the table's ranges have two ends");
            (name, (low.parse().unwrap_or(1), high.parse().unwrap_or(i64::MAX)))
        })
    }

    /// Runs of tokens that are not read as this compiler reads them.
    pub(super) fn doubted(&self) -> impl Iterator<Item = String> {
        let rules = self.rules().filter(|(_, truth)| *truth == Truth::Yes);
        rules.flat_map(|(rule, _)| rule.doubted.split_whitespace()).map(|words| words.replace('+', " "))
    }

    fn rules(&self) -> impl Iterator<Item = (&'static Rule, Truth)> {
        TARGETS.rules.iter().zip(self.applies.iter().copied())
    }
}

/// The macros that a C library may define in its header of this name.
pub fn library_macros(header: &str) -> impl Iterator<Item = &'static Patterns> {
    TARGETS.library.iter().filter(move |it| it.headers.contains(header)).map(|it| &it.open)
}

/// The triple of this machine, which is what a compiler with a plain name builds for.
pub(super) fn host() -> String {
    let system = match std::env::consts::OS {
        "linux" => "linux-gnu",
        "macos" => "apple-darwin",
        "windows" => "w64-mingw32",
        other => other,
    };
    format!("{}-{system}", if cfg!(target_arch = "x86") { "i686" } else { std::env::consts::ARCH })
}
