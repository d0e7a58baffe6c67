//! Upper bounds on expected payoffs, by Park induction (Park 1969; Kozen 1985).
//!
//! The expected payoff of the runs that end is the least function that is not negative and that no
//! step raises in expectation. So every other such function `U` lies above it. A payoff that is
//! negative counts as 0, which is safe from above.
//!
//! A reward counts only if its run goes on to terminate. So where there are rewards, a second
//! function `T` bounds the probability of that, and `U` pays each reward times the `T` after it.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::failure::{Failure, require};
use super::invariant::Inductive;
use super::obligation::{Obligation, Proof};
use super::paths::{Arrival, Subject};
use super::poly::Poly;
use crate::cfg::NodeId;
use crate::limits::Meter;
use crate::number::{Bounds, Rational, Scalar};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Above,
    Below,
}

impl Side {
    /// `value` as seen from this side: negated from below.
    pub fn directed(self, value: Rational) -> Rational {
        if self == Self::Above { value } else { -value }
    }

    /// The bound on this side.
    pub fn of(self, bounds: &Bounds) -> Option<&Rational> {
        if self == Self::Above { bounds.upper.as_ref() } else { bounds.lower.as_ref() }
    }
}

/// What a run is paid. One that never ends gets nothing.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Objective {
    /// On termination, by how much the post-expectation with the rewards lies on that side of a level.
    Excess(Side, Rational),
    /// 1 on termination.
    Terminating,
    /// 1 when an observation fails.
    Blocked,
}

impl Objective {
    pub fn at<At>(&self, end: &Arrival<At>) -> Poly {
        match (self, end) {
            (Self::Excess(Side::Above, level), Arrival::Done(value)) => value.shifted(-level),
            (Self::Excess(Side::Below, level), Arrival::Done(value)) => {
                value.shifted(-level).negated()
            }
            (Self::Terminating, Arrival::Done(_)) | (Self::Blocked, Arrival::Blocked) => {
                Poly::one()
            }
            _ => Poly::default(),
        }
    }

    /// Which of a path's two rewards is paid, if the program has any and they count.
    pub fn rewards(&self, subject: &Subject) -> Option<usize> {
        match self {
            Self::Excess(side, _) if subject.graph.has_rewards() => {
                Some(usize::from(*side == Side::Below))
            }
            _ => None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Claim {
    pub objective: Objective,
    /// The claim holds for every scheduler that takes these choices at these nodes.
    pub choices: BTreeMap<NodeId, usize>,
}

impl Claim {
    /// The functions are `U` for each cell, and then `T` for each cell if rewards count. The first
    /// obligations say that these are not negative, in the same order.
    pub fn obligations<'a>(&self, inductive: &'a Inductive) -> Vec<Obligation<'a>> {
        let (cells, paid) = (inductive.cells(), self.objective.rewards(inductive.subject()));
        let mut layers = vec![(0, &self.objective, paid)];
        layers.extend(paid.map(|_| (cells.len(), &Objective::Terminating, None)));

        let mut obligations = Vec::new();
        for &(first, ..) in &layers {
            obligations.extend(cells.iter().map(|it| Obligation::new(it, first + it.cell)));
        }
        for transition in inductive.transitions() {
            let from = &transition.from;
            if self
                .choices
                .get(&inductive.node(from.cell))
                .is_some_and(|&it| it != transition.choice)
            {
                continue;
            }
            for &(first, objective, paid) in &layers {
                let mut step = Obligation::new(from, first + from.cell);
                for (end, weight) in &transition.paths {
                    step.constant.add(&objective.at(end).times(&weight.probability).negated());
                    if let Arrival::State(cell, store) = end {
                        step.subtract(&weight.probability, first + cell, store);
                        if let Some(paid) = paid {
                            step.subtract(&weight.rewards[paid], cells.len() + cell, store);
                        }
                    }
                }
                obligations.push(step);
            }
        }
        obligations
    }
}

/// A claim with a proof that the checker has accepted.
#[derive(Debug)]
pub(crate) struct Superinvariant {
    inductive: Rc<Inductive>,
    claim: Claim,
    proof: Proof,
}

impl Superinvariant {
    pub fn check(
        inductive: Rc<Inductive>,
        claim: Claim,
        proof: Proof,
        meter: &mut Meter,
    ) -> Result<Self, Failure> {
        let subject = inductive.subject();
        require(claim.choices.iter().all(|(&node, &choice)| choice < subject.choices(node)))?;
        // A level is measured against the whole value, of which rewards are only a part.
        let has_level = matches!(&claim.objective, Objective::Excess(_, level) if !level.is_zero());
        require(!has_level || !subject.graph.has_rewards())?;
        proof.check(&claim.obligations(&inductive), meter)?;
        Ok(Self { inductive, claim, proof })
    }

    pub fn inductive(&self) -> &Rc<Inductive> {
        &self.inductive
    }

    pub fn claim(&self) -> &Claim {
        &self.claim
    }

    pub fn proof(&self) -> &Proof {
        &self.proof
    }
}
