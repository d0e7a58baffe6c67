//! Which reductions are switched on, and what they report.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reduction {
    Dead,
    Slice,
    Straight,
    Cache,
    Cap,
    Reward,
    Ranges,
}

impl Reduction {
    pub const ALL: [Self; 7] = [
        Self::Dead,
        Self::Slice,
        Self::Straight,
        Self::Cache,
        Self::Cap,
        Self::Reward,
        Self::Ranges,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Dead => "dead",
            Self::Slice => "slice",
            Self::Straight => "straight",
            Self::Cache => "cache",
            Self::Cap => "cap",
            Self::Reward => "reward",
            Self::Ranges => "ranges",
        }
    }

    pub(super) fn fired(self, text: String) -> Finding {
        Finding { reduction: self, refused: false, text }
    }

    pub(super) fn refused(self, text: String) -> Finding {
        Finding { reduction: self, refused: true, text }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Reductions(u8);

impl Reductions {
    pub const NONE: Self = Self(0);
    pub const ALL: Self = Self((1 << Reduction::ALL.len()) - 1);
    /// The paper's states, one for one. Ranges change none of them; they only give upper bounds.
    pub const SMALL_STEP: Self = Self::NONE.with(Reduction::Ranges);

    pub fn has(self, reduction: Reduction) -> bool {
        self == self.with(reduction)
    }

    pub const fn with(self, reduction: Reduction) -> Self {
        Self(self.0 | 1 << reduction as u8)
    }

    pub fn without(self, reduction: Reduction) -> Self {
        Self(self.0 & !(1 << reduction as u8))
    }
}

/// What a reduction removed, or why its soundness condition refused.
#[derive(Clone, Debug)]
pub(crate) struct Finding {
    reduction: Reduction,
    refused: bool,
    text: String,
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let outcome = if self.refused { " refused" } else { "" };
        write!(f, "reduction {}{outcome}: {}", self.reduction.name(), self.text)
    }
}
