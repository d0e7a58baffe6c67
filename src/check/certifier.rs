//! When to look for which certificate, and what those that were found add to a round's estimate.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use num_traits::{ToPrimitive, Zero};

use super::closed::Closed;
use super::least_cost::LeastCost;
use crate::certify::{
    Certificate, CertificateSearch, Family, FrontierBound, Magnitude, Objective, Side, StateBound,
    Termination,
};
use crate::cfg::Instruction;
use crate::driver::Driver;
use crate::engine::{Engine, Estimate, MOMENT, Task, Unsolved};
use crate::limits::{Meter, Stop};
use crate::model::Optimum;
use crate::number::{Bounds, Rational, compare, integer};
use crate::reduce::Reduced;
use crate::solve::{Distribution, Solution};

/// A program whose variables each have at most so many values is left to the unroller.
const FINITE: f64 = (1 << 24) as f64;
/// With less of the mass on the frontier, little but a certificate is missing.
const SMALL_SHARE: f64 = 0.01;

/// Certificates that were of little help are left aside until the model has grown so many times.
const PAUSE: usize = 8;

/// Why the check would end with this round, if it would.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    NotYet,
    /// The model may not grow any more.
    AtLimit,
    /// Unrolling has done what it can.
    AtRest,
}

#[derive(Clone, PartialEq)]
enum Goal {
    Bound(Objective, Family),
    Termination,
    /// Termination under one scheduler.
    ProperScheduler,
}

#[derive(Default)]
pub(super) struct Certifier {
    search: Option<CertificateSearch>,
    /// The goals whose search has come to an end, with or without a certificate.
    settled: Vec<Goal>,
    /// The last budget that was not enough.
    exhausted: usize,
    frontier_bounds: Vec<FrontierBound>,
    termination: Option<Termination>,
    /// For a cost that is not known to be free of divergence, its optimum.
    cost: Option<Optimum>,
    /// For a least cost. The bounds from above are then under this scheduler.
    proper_scheduler: Option<Termination>,
    /// Whether no frontier state is sure to be blocked, where that alone left 0/0 open.
    is_defined: bool,
    /// The frontier's share, and the width of the bounds, in the round before and in this one.
    shares: [Option<f64>; 2],
    widths: [Option<f64>; 2],
    /// The states of the model that was seen last, and whether it has been solved with all frontier bounds.
    seen: (usize, bool),
    /// The states from which on the frontier bounds are worth further solves.
    paused_until: usize,
    /// The best of all rounds.
    bounds: Bounds,
    distribution: Option<Distribution>,
    /// The objectives that have given a better bound than the model alone.
    used: Vec<Objective>,
}

fn approximate(value: Option<Rational>) -> Option<f64> {
    value?.to_f64()
}

/// About how much of the mass is on the frontier.
fn share(estimate: &Estimate, post_bounds: &Bounds) -> Option<f64> {
    match estimate {
        Estimate::Distribution(it) => it.rest.to_f64(),
        Estimate::Value(it) => approximate(it.frontier_share.clone()).or_else(|| {
            Some(approximate(it.bounds().width())? / approximate(post_bounds.width())?)
        }),
    }
}

/// Whether the model can be completed, as all loops run a fixed number of times or all ranges are small.
pub(super) fn is_finite(reduced: &Reduced) -> bool {
    let is_open_ended = |it: &Instruction| matches!(it, Instruction::Loop { counted: true, .. });
    !reduced.graph.instructions().any(is_open_ended)
        || reduced.ranges.iter().all(|it| it.size() <= FINITE)
}

impl Certifier {
    /// For a cost that has no upper bound unless its runs are proved to end.
    pub fn for_cost(optimum: Optimum) -> Self {
        Self { cost: Some(optimum), ..Self::default() }
    }

    /// Whether a run beyond the frontier may cost infinity, for all that is proved.
    pub fn fears_divergence(&self) -> bool {
        self.cost.is_some() && self.termination.is_none() && self.proper_scheduler.is_none()
    }

    /// The frontier states that are proved to cost infinity.
    pub fn diverging(&mut self, unrolled: &Driver, task: Task) -> FixedBitSet {
        let closed = Closed {
            unrolled,
            task,
            work: 0,
            frontier_bounds: &self.frontier_bounds,
            inflation: None,
        };
        let applies = self.fears_divergence() && self.has(&Objective::Terminating);
        let diverging = applies.then(|| closed.diverging()).flatten().unwrap_or_default();
        if !diverging.is_clear() && !self.used.contains(&Objective::Terminating) {
            self.used.push(Objective::Terminating);
        }
        diverging
    }

    /// How many certificates on divergence there are. With a new one, the model is worth another solve.
    pub fn facts_on_divergence(&self) -> usize {
        match self.cost {
            Some(_) if self.fears_divergence() => {
                self.settled.len() * usize::from(self.has(&Objective::Terminating))
            }
            Some(Optimum::Min) => usize::MAX - usize::from(self.has(&Objective::Blocked)),
            _ => usize::MAX,
        }
    }

    /// A first search before any solve. Where a scheduler can drift away, the costs of a partial
    /// model grow beyond all measure, and take long to find.
    pub fn anticipate(&mut self, reduced: &Reduced, task: Task) {
        let is_due = self.cost == Some(Optimum::Max) && self.search.is_none();
        if is_due && task.model.has_choices() && !task.model.is_complete() && !is_finite(reduced) {
            let (limits, budget) = (task.limits.with_share_of_time(0.5), 4 * MOMENT);
            let meter = &mut Meter::with_budget(&limits, budget);
            self.exhausted = self.search(reduced, task, false, meter).map_or(budget, |()| 0);
        }
    }

    /// Spares the search for a proof that no scheduler lets runs diverge.
    pub fn expect_no_termination(&mut self) {
        if !self.settled.contains(&Goal::Termination) {
            self.settled.push(Goal::Termination);
        }
    }

    /// Adds what `least` finds with the certificates so far, beyond the model's `own` estimate.
    pub fn bound_least_cost(
        &mut self,
        least: &LeastCost,
        own: &Estimate,
        engine: &mut dyn Engine,
    ) -> Result<(), Unsolved> {
        let LeastCost { unrolled, task, work } = *least;
        let closed = Closed {
            unrolled,
            task,
            work,
            frontier_bounds: &self.frontier_bounds,
            inflation: None,
        };
        let payoffs = |all: Vec<StateBound>| all.into_iter().map(|it| it.payoff).collect_vec();
        let Some(blocking) = closed.chances_to_block().map(payoffs) else { return Ok(()) };
        let lets_some_pass = blocking.iter().all(|&it| it < Magnitude::ONE);
        let (excess, mut used) = (Objective::Excess(Side::Above, integer(0)), Vec::new());
        let upper = if self.fears_divergence() {
            least.upper_inside(engine)?
        } else if task.question.may_block && lets_some_pass {
            let most = unrolled.reduced.post_bounds.upper.as_ref().map(Magnitude::above);
            let found = closed.state_bounds(&excess, |_| most).map(payoffs);
            used.push(excess);
            found.map_or(Ok(None), |it| least.upper_under_observe(&blocking, &it, engine))?
        } else {
            None
        };
        used.retain(|_| upper.is_some());
        used.extend(lets_some_pass.then_some(Objective::Blocked));
        used.retain(|it| self.has(it) && !self.used.contains(it));
        self.used.extend(used);
        self.is_defined |= lets_some_pass && own.defined().is_none();
        let found = Bounds { lower: least.lower(&blocking, engine)?, upper };
        self.bounds = std::mem::take(&mut self.bounds).meet(found);
        Ok(())
    }

    /// Looks for the certificates that the model's own `estimate` calls for, and applies them.
    /// `is_tied` says that the bounds are within the precision, but leave a threshold open.
    pub fn improve(
        &mut self,
        unrolled: &Driver,
        task: Task,
        work: usize,
        estimate: &Estimate,
        is_tied: bool,
        ending: Ending,
    ) {
        let (model, reduced) = (task.model, &unrolled.reduced);
        let is_new = self.seen.0 != model.state_count();
        if is_new {
            self.shares = [self.shares[1], share(estimate, task.question.post_bounds)];
            (self.widths, self.seen, self.distribution) =
                ([self.widths[1], None], (model.state_count(), false), None);
        }
        let is_finite = is_finite(reduced);
        if model.is_complete()
            || estimate.defined() == Some(false)
            || is_finite && ending == Ending::NotYet
        {
            return;
        }

        // A model that is finite after all keeps most of its mass on the frontier until it closes.
        // So until there is cause to think otherwise, the search gets a small part of the work.
        let (is_slow, is_steady) = match self.shares {
            [Some(before), Some(now)] => (now > before / 4.0, now < 0.99 && now > 0.99 * before),
            _ => (false, false),
        };
        let is_promising = ending != Ending::NotYet
            || is_tied
            || is_steady
            // A scheduler that may wait can take all of the mass to the frontier.
            || self.cost.is_some() && model.has_choices()
            || self.shares[1].is_some_and(|it| it < SMALL_SHARE);
        let size = model.state_count() + model.edge_count();
        let budget = match ending {
            Ending::AtRest => 128 * MOMENT + 4 * size,
            Ending::AtLimit => 4 * MOMENT + 4 * size,
            Ending::NotYet if is_promising => (512 * size).min(8 * MOMENT + 16 * size),
            Ending::NotYet => size / 2,
        };
        let is_stalled = !is_finite && (is_tied || is_slow && !self.is_closing_in());
        if budget >= (2 * self.exhausted).max(MOMENT / 16) {
            let limits = task.limits.with_share_of_time(0.5);
            if self
                .search(reduced, task, is_stalled, &mut Meter::with_budget(&limits, budget))
                .is_err()
            {
                self.exhausted = budget;
            }
        }
        let is_due =
            ending != Ending::NotYet || is_promising && model.state_count() >= self.paused_until;
        let applies = is_due
            && !self.frontier_bounds.is_empty()
            && !std::mem::replace(&mut self.seen.1, true);
        if applies {
            self.apply(unrolled, task, work, estimate);
        }
        self.note_initial_bounds(reduced, task, estimate);
        let bounds = self.tightened(estimate).bounds();
        self.widths[1] = approximate(bounds.width());
        let has_helped = match approximate(estimate.bounds().width()) {
            Some(own) => self.widths[1].is_some_and(|it| it < own / 2.0),
            None => bounds.is_within(1.0) || self.is_closing_in(),
        };
        if applies && !has_helped {
            self.paused_until = PAUSE * model.state_count();
        }
    }

    fn has(&self, objective: &Objective) -> bool {
        self.frontier_bounds.iter().any(|it| it.superinvariant().claim().objective == *objective)
    }

    /// The first that is worth a search and has not had one.
    fn goal(&self, reduced: &Reduced, is_distribution: bool, is_stalled: bool) -> Option<Goal> {
        let (known, sides) = (&reduced.post_bounds, [Side::Above, Side::Below]);
        let both = |objective: Objective| {
            [Family::Polynomial, Family::Exponential].map(|it| Goal::Bound(objective.clone(), it))
        };
        let excess = |side| Objective::Excess(side, integer(0));
        let mut goals = Vec::new();
        if self.fears_divergence() {
            goals.push(Goal::Termination);
            let has_choice = self.cost == Some(Optimum::Min) && reduced.nondeterministic;
            goals.extend(has_choice.then_some(Goal::ProperScheduler));
            goals.extend(both(Objective::Terminating));
            if reduced.graph.observes() && self.has(&Objective::Terminating) {
                goals.extend(both(Objective::Blocked));
            }
        }
        if self.cost == Some(Optimum::Min) && reduced.nondeterministic && reduced.graph.observes() {
            goals.push(Goal::Bound(Objective::Blocked, Family::Polynomial));
        }
        if is_distribution {
            goals.extend(both(Objective::Terminating).into_iter().filter(|_| is_stalled));
        } else {
            let missing = sides.into_iter().filter(|&it| it.of(known).is_none()).map(excess);
            goals.extend(missing.filter(|it| !self.has(it)).flat_map(both));
        }
        if is_stalled && !is_distribution {
            goals.push(Goal::Termination);
            // Where no run diverges, the far end of the query's range serves as a level.
            for (side, far) in [(Side::Below, Side::Above), (Side::Above, Side::Below)] {
                if let Some(level) =
                    far.of(known).filter(|it| !it.is_zero() && !reduced.graph.has_rewards())
                {
                    let objective = Objective::Excess(side, level.clone());
                    goals.extend(
                        self.termination
                            .as_ref()
                            .map(|_| Goal::Bound(objective, Family::Polynomial)),
                    );
                }
            }
            let open = sides.into_iter().filter(|&it| it.of(known).is_none_or(|it| !it.is_zero()));
            goals.extend(open.map(excess).flat_map(both));
        }
        if is_stalled && reduced.graph.observes() && !self.frontier_bounds.is_empty() {
            goals.extend(both(Objective::Blocked));
        }
        // If no run drifts away, nothing decays.
        let is_futile = |it: &Goal| {
            self.termination.is_some() && matches!(it, Goal::Bound(_, Family::Exponential))
                || self.fears_divergence()
                    && matches!(it, Goal::Bound(Objective::Excess(Side::Above, _), _))
        };
        goals.into_iter().find(|it| !self.settled.contains(it) && !is_futile(it))
    }

    fn search(
        &mut self,
        reduced: &Reduced,
        task: Task,
        is_stalled: bool,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        while let Some(goal) = self.goal(reduced, task.is_distribution, is_stalled) {
            self.search = self.search.take().or_else(|| CertificateSearch::new(reduced));
            let Some(search) = &mut self.search else { break };
            match &goal {
                Goal::Termination => {
                    self.termination =
                        search.termination(None, meter)?.filter(Termination::is_proved_globally)
                }
                Goal::ProperScheduler => {
                    let excess = Objective::Excess(Side::Above, integer(0));
                    let needed = reduced.post_bounds.upper.is_none().then_some(&excess);
                    self.proper_scheduler = search.proper_scheduler(needed, meter)?;
                }
                Goal::Bound(objective, family) => {
                    let one_suffices = matches!(
                        (objective, task.question.optimum),
                        (Objective::Excess(Side::Above, _), Optimum::Min)
                            | (Objective::Excess(Side::Below, _), Optimum::Max)
                    ) || (objective, self.cost)
                        == (&Objective::Terminating, Some(Optimum::Max));
                    let superinvariant = match (objective, &self.proper_scheduler) {
                        (Objective::Excess(Side::Above, _), Some(proof)) => {
                            search.superinvariant_with(objective, *family, proof, meter)?
                        }
                        _ => search.superinvariant(objective, *family, one_suffices, meter)?,
                    };
                    if let Some(superinvariant) = superinvariant {
                        let Self { frontier_bounds, used, .. } = self;
                        frontier_bounds.retain(|it| {
                            it.superinvariant().claim().objective != *objective
                                || used.contains(objective)
                        });
                        frontier_bounds.push(FrontierBound::new(superinvariant));
                        (self.seen.1, self.paused_until) = (false, 0);
                    }
                }
            }
            self.settled.push(goal);
        }
        Ok(())
    }

    fn apply(&mut self, unrolled: &Driver, task: Task, work: usize, estimate: &Estimate) {
        let mut closed = Closed {
            unrolled,
            task,
            work,
            frontier_bounds: &self.frontier_bounds,
            inflation: None,
        };
        let objectives =
            self.frontier_bounds.iter().map(|it| &it.superinvariant().claim().objective).unique();
        let mut found = Vec::new();
        for objective in objectives {
            match (objective, estimate) {
                (Objective::Excess(side, level), _) => {
                    found.extend(closed.bound(*side, level).map(|it| (objective.clone(), it)))
                }
                (Objective::Terminating, Estimate::Distribution(known)) => {
                    self.distribution = closed.distribution(known);
                    self.used.extend(self.distribution.as_ref().map(|_| Objective::Terminating));
                }
                _ => {}
            }
        }
        found.into_iter().for_each(|(objective, bound)| {
            self.note(objective, bound, &unrolled.reduced, estimate)
        });
    }

    /// A certificate also bounds the value at once, from the initial state, and often exactly.
    fn note_initial_bounds(&mut self, reduced: &Reduced, task: Task, estimate: &Estimate) {
        let bound = |frontier_bound: &FrontierBound| {
            let objective @ Objective::Excess(side, level) =
                &frontier_bound.superinvariant().claim().objective
            else {
                return None;
            };
            let excess = frontier_bound.initially(&mut Meter::new(task.limits)).ok()??;
            // Conditioning may raise an excess, unless there is none.
            let holds = !task.question.may_block
                || excess.is_zero() && frontier_bound.holds_for_all_schedulers();
            holds.then(|| (objective.clone(), level + side.directed(excess)))
        };
        for (objective, bound) in self.frontier_bounds.iter().filter_map(bound).collect_vec() {
            self.note(objective, bound, reduced, estimate);
        }
    }

    fn note(
        &mut self,
        objective: Objective,
        bound: Rational,
        reduced: &Reduced,
        estimate: &Estimate,
    ) {
        let Objective::Excess(side, ref level) = objective else { return };
        assert!(level.is_zero() || self.termination.is_some(), "a diverging run would be worth 0");
        let beats = |known: Option<&Rational>| {
            known.is_none_or(|it| {
                compare(&side.directed(bound.clone()), &side.directed(it.clone())).is_lt()
            })
        };
        // Without a bound on the query, the model's own bound rests on an assumption.
        let own = estimate.bounds();
        if beats(side.of(&self.bounds)) && beats(side.of(&reduced.post_bounds).and(side.of(&own))) {
            *(if side == Side::Above { &mut self.bounds.upper } else { &mut self.bounds.lower }) =
                Some(bound);
            self.used.push(objective);
        }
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
