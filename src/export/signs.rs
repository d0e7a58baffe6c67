//! The reward structures that stand for a query of either sign. No tool takes a negative reward.
//!
//! In a chain the value is the difference of the positive and the negative part. In a decision
//! process it is not, since each part has an optimal scheduler of its own. But if every run that
//! is not blocked pays a constant on top, the value under every scheduler rises by that constant.

use super::names::Names;
use crate::number::{Rational, integer};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Structure {
    /// The query where it is positive, and else 0.
    Positive,
    /// Minus the query where it is negative, and else 0.
    Negative,
    /// The query plus this constant.
    Shifted(Rational),
}

impl Structure {
    fn part(&self) -> Option<&'static str> {
        match self {
            Self::Positive => None,
            Self::Negative => Some("neg"),
            Self::Shifted(_) => Some("shifted"),
        }
    }

    fn after(&self, stem: &str) -> String {
        self.part().map_or_else(|| stem.into(), |part| format!("{stem}_{part}"))
    }

    pub fn name(&self, names: &Names) -> String {
        self.after(&names.structure)
    }

    /// The name of the query for its total, without `_min` or `_max`.
    pub fn query(&self, names: &Names) -> String {
        self.after(&names.query)
    }

    /// The ending of its file, in the formats that have one for each structure.
    pub fn ending(&self, names: &Names) -> String {
        match self.part() {
            _ if *names != Names::first() => format!("{}.srew", self.name(names)),
            Some(part) => format!("{part}.srew"),
            None => "srew".into(),
        }
    }

    /// Whether it also holds what counted steps pay, which is never negative.
    pub fn takes_payments(&self) -> bool {
        *self != Self::Negative
    }

    /// The reward where the query has this value.
    pub fn of(&self, value: &Rational) -> Rational {
        let signed = match self {
            Self::Positive => value.clone(),
            Self::Negative => -value,
            Self::Shifted(shift) => value + shift,
        };
        if num_traits::Signed::is_negative(&signed) { integer(0) } else { signed }
    }
}

/// How the value follows from the reward structures.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Recipe {
    /// No reward would be negative.
    Plain,
    /// In a chain.
    Difference,
    /// The query is never positive and no run is blocked, so minimum and maximum change places.
    Negation,
    /// Every run that is not blocked pays the constant, but for one that reaches the frontier.
    Shift(Rational),
    /// Only a run that terminates pays it. One that diverges then counts as its negative, not as 0.
    ShiftIfEnding(Rational),
    /// There is none, for this reason.
    None(&'static str),
}

impl Recipe {
    pub fn structures(&self) -> Vec<Structure> {
        let mut structures = vec![Structure::Positive];
        structures.extend((*self != Self::Plain).then_some(Structure::Negative));
        if let Self::Shift(shift) | Self::ShiftIfEnding(shift) = self {
            structures.push(Structure::Shifted(shift.clone()));
        }
        structures
    }
}
