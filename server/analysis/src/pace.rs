//! How much work an analysis may do.

/// All give true answers. The first two give the same ones for small programs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Pace {
    #[default]
    Thorough,
    /// Each attempt is given up early, and none is repeated with more work.
    Quick,
    /// For a program that is expected to have no bound. Loops that have one may get only a name.
    Rough,
}

impl Pace {
    pub(crate) fn pick<T>(self, thorough: T, quick: T) -> T {
        if self == Pace::Thorough { thorough } else { quick }
    }
}
