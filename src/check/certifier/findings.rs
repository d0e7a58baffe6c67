//! The certificates that have been found, and the bounds that they have given.

use num_traits::Zero;

use crate::certify::{
    Certificate, CertificateSearch, Family, FrontierBound, Objective, Termination,
};
use crate::engine::Estimate;
use crate::model::Optimum;
use crate::number::Bounds;
use crate::solve::{Distribution, Solution};

#[derive(Clone, PartialEq)]
pub(super) enum Goal {
    Bound(Objective, Family),
    Termination,
    /// Termination under one scheduler.
    ProperScheduler,
}

#[derive(Default)]
pub(crate) struct Certifier {
    pub(super) search: Option<CertificateSearch>,
    /// The goals whose search has come to an end, with or without a certificate.
    pub(super) settled: Vec<Goal>,
    /// The last budget that was not enough.
    pub(super) exhausted: usize,
    pub(super) frontier_bounds: Vec<FrontierBound>,
    pub(super) termination: Option<Termination>,
    /// For a cost that is not known to be free of divergence, its optimum.
    pub(super) cost: Option<Optimum>,
    /// For a least cost. The bounds from above are then under this scheduler.
    pub(super) proper_scheduler: Option<Termination>,
    /// Whether no frontier state is sure to be blocked, where that alone left 0/0 open.
    pub(super) is_defined: bool,
    /// The frontier's share, and the width of the bounds, in the round before and in this one.
    pub(super) shares: [Option<f64>; 2],
    pub(super) widths: [Option<f64>; 2],
    /// The states of the model that was seen last, and whether it has been solved with all frontier bounds.
    pub(super) seen: (usize, bool),
    /// The states from which on the frontier bounds are worth further solves.
    pub(super) paused_until: usize,
    /// The best of all rounds.
    pub(super) bounds: Bounds,
    pub(super) distribution: Option<Distribution>,
    /// The objectives that have given a better bound than the model alone.
    pub(super) used: Vec<Objective>,
}

impl Certifier {
    pub(super) fn has(&self, objective: &Objective) -> bool {
        self.frontier_bounds.iter().any(|it| it.superinvariant().claim().objective == *objective)
    }

    /// Whether a run beyond the frontier may cost infinity, for all that is proved.
    pub fn fears_divergence(&self) -> bool {
        self.cost.is_some() && self.termination.is_none() && self.proper_scheduler.is_none()
    }

    pub fn bounds(&self) -> &Bounds {
        &self.bounds
    }

    /// The estimate with all that the certificates add.
    pub fn tightened(&self, estimate: &Estimate) -> Estimate {
        match estimate {
            Estimate::Value(solution) => {
                let Bounds { lower, upper } = solution.bounds().meet(self.bounds.clone());
                let (pessimistic, optimistic) =
                    (lower.map(Bounds::exactly), upper.map(Bounds::exactly));
                let defined = solution.defined.or(self.is_defined.then_some(true));
                Estimate::Value(Solution { defined, pessimistic, optimistic, ..solution.clone() })
            }
            Estimate::Distribution(own) => {
                Estimate::Distribution(self.distribution.as_ref().unwrap_or(own).clone())
            }
        }
    }

    /// Whether certified bounds have come a good deal closer in this round, or are new.
    pub fn is_closing_in(&self) -> bool {
        match self.widths {
            [before, Some(now)] if !self.used.is_empty() => before.is_none_or(|it| now < it / 2.0),
            _ => false,
        }
    }

    /// Those that the answer rests on.
    pub fn certificates(&self) -> Vec<Certificate> {
        let is_used = |objective: &Objective| {
            self.used.contains(objective)
                || *objective == Objective::Blocked && !self.used.is_empty()
        };
        let bounds = self
            .frontier_bounds
            .iter()
            .map(FrontierBound::superinvariant)
            .filter(|it| is_used(&it.claim().objective));
        let has_level = self
            .used
            .iter()
            .any(|it| matches!(it, Objective::Excess(_, level) if !level.is_zero()));
        let proofs = self.termination.iter().chain(&self.proper_scheduler);
        let termination =
            proofs.filter(|_| has_level || self.cost.is_some()).map(Certificate::of_termination);
        termination.chain(bounds.map(Certificate::of_bound)).collect()
    }

    pub fn is_used(&self) -> bool {
        !self.used.is_empty()
    }

    /// Whether there has been a search, and nothing of use has come of it.
    pub fn has_searched_in_vain(&self) -> bool {
        self.search.is_some() && !self.is_used()
    }
}
