//! What a check has found out.

use std::time::Duration;

use crate::cfg::{Comparison, Property, Threshold};
use crate::limits::Stop;
use crate::number::{Bounds, Rational};
use crate::solve::Distribution;

/// Whether a threshold holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// It is proved.
    True,
    /// It is refuted.
    False,
    /// It was still open when a limit was reached.
    Unknown,
}

impl Verdict {
    /// `bounds` hold if the value is defined. An undefined value ranks below all numbers.
    pub(crate) fn of(threshold: &Threshold, defined: Option<bool>, bounds: &Bounds) -> Self {
        let from_below = matches!(threshold.comparison, Comparison::AtLeast | Comparison::Above);
        let (if_undefined, if_infinite) = (!from_below, from_below);
        let at_lowest = match &bounds.lower {
            Some(lower) if defined == Some(true) => threshold.admits(lower),
            _ => if_undefined,
        };
        let at_highest = match &bounds.upper {
            _ if defined == Some(false) => if_undefined,
            Some(upper) => threshold.admits(upper),
            None => if_infinite,
        };
        match (at_lowest, at_highest) {
            (true, true) => Self::True,
            (false, false) => Self::False,
            _ => Self::Unknown,
        }
    }
}

/// The result of checking one property for one optimum.
#[derive(Clone, Debug)]
pub struct Outcome {
    pub(crate) property: Property,
    /// `Some(false)` for 0/0, and `None` if that is not settled.
    pub(crate) defined: Option<bool>,
    pub(crate) bounds: Bounds,
    /// Whether the lower bound takes it for granted that the post-expectation is never negative.
    pub(crate) assumes_nonnegative: bool,
    pub(crate) distribution: Option<Distribution>,
    pub(crate) stopped: Stop,
    pub(crate) size: Size,
    pub(crate) times: Times,
    /// The number of states and the bounds after each solve.
    pub(crate) history: Vec<(usize, Bounds)>,
    pub(crate) engine: &'static str,
    /// What Storm found in the same model, where both engines ran.
    pub(crate) storms: Option<Box<Outcome>>,
}

/// Of the model as far as it was unrolled.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Size {
    pub states: usize,
    pub transitions: usize,
    pub bytes: usize,
    pub complete: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Times {
    pub total: Duration,
    pub unrolling: Duration,
    pub solving: Duration,
}

impl Outcome {
    /// The property, with `min` or `max` filled in where a bare `=?` asked for both.
    pub fn property(&self) -> &Property {
        &self.property
    }

    /// The verdict, if the property has a threshold.
    pub fn verdict(&self) -> Option<Verdict> {
        let threshold = self.property.threshold.as_ref()?;
        Some(Verdict::of(threshold, self.defined, &self.bounds))
    }

    /// Whether the value is 0/0. If this is not settled, the bounds hold provided it is not.
    pub fn undefined(&self) -> Option<bool> {
        self.defined.map(|defined| !defined)
    }

    /// A number that the value is at least, rounding included, if one is known.
    pub fn lower(&self) -> Option<f64> {
        self.value()?.lower_f64()
    }

    /// A number that the value is at most, rounding included, if a finite one is known.
    pub fn upper(&self) -> Option<f64> {
        self.value()?.upper_f64()
    }

    /// The value itself, if it is known. [`Options::exact`](crate::Options::exact) asks for it.
    pub fn exact(&self) -> Option<&Rational> {
        self.value().filter(|_| self.defined.is_some())?.exact()
    }

    /// Why the check ended.
    pub fn stopped(&self) -> Stop {
        self.stopped
    }

    /// The number of states that were found.
    pub fn states(&self) -> usize {
        self.size.states
    }

    fn value(&self) -> Option<&Bounds> {
        (self.defined != Some(false) && self.distribution.is_none()).then_some(&self.bounds)
    }
}
