//! Whether the program's open probabilities are probabilities on a box.

use super::bernstein::{Family, TooDense, strict_sign, weakly};
use super::boxes::ParameterBox;
use crate::number::RationalFunction;

/// From the worst to the best, so that the least of several holds for all of them together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Validity {
    /// Everywhere outside [0, 1], or at a pole.
    Nowhere,
    Unproved,
    /// Everywhere in [0, 1].
    Closed,
    /// Everywhere strictly between 0 and 1.
    Inner,
}

/// An open probability `n/d`, as the family `n`, `d - n`, `d`.
pub(super) struct Probability(pub Family);

impl Probability {
    pub fn new(function: &RationalFunction) -> Result<Self, TooDense> {
        let (above, below) = (function.numerator(), function.denominator());
        Family::new(&[above, &below.sub(above), below]).map(Self)
    }

    pub fn on(&self, area: &ParameterBox) -> Validity {
        let tables = self.0.on(area);
        let (taken, rest, whole) = (&tables[0], &tables[1], &tables[2]);
        match (strict_sign(taken), strict_sign(rest), strict_sign(whole)) {
            (Some(first), Some(second), _) if first == second => Validity::Inner,
            // Either `d` is 0, or one of `n/d` and `1 - n/d` is negative.
            (Some(_), Some(_), _) => Validity::Nowhere,
            (_, _, Some(sign)) if weakly(sign, taken) && weakly(sign, rest) => Validity::Closed,
            _ => Validity::Unproved,
        }
    }
}
