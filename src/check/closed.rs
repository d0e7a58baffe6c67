//! Bounds from certificates: solves the model with its frontier worth what they say.
//!
//! That counts each frontier state in full in the denominator, though it may yet be blocked. If at most
//! a share `β` of the unblocked mass can go that way, then an excess over the level grows by a
//! factor of at most `1 / (1 - β)`, under each scheduler and so under the best and the worst.

use fixedbitset::FixedBitSet;
use itertools::izip;
use num_traits::{Signed, ToPrimitive};

use crate::certify::{
    Closure, FrontierBound, Magnitude, Objective, Point, Side, StateBound, may_block_from,
    rewards_oppose,
};
use crate::cfg::NodeId;
use crate::driver::Driver;
use crate::engine::{Engine, Estimate, Native, Task};
use crate::limits::Meter;
use crate::model::{Kind, Optimum};
use crate::number::{Bounds, Rational, Scalar, integer};
use crate::solve::{Distribution, Question};

/// One round's model with the certificates that there are. Each method gives `None` where they do
/// not reach, and at a limit.
pub(super) struct Closed<'a> {
    unrolled: &'a Driver,
    task: Task<'a>,
    work: usize,
    frontier_bounds: &'a [FrontierBound],
    /// `1 / (1 - β)`, once it has been asked for.
    inflation: Option<Option<Rational>>,
}

impl<'a> Closed<'a> {
    /// Each of its solves may take so much `work`.
    pub fn new(
        unrolled: &'a Driver,
        task: Task<'a>,
        work: usize,
        frontier_bounds: &'a [FrontierBound],
    ) -> Self {
        Self { unrolled, task, work, frontier_bounds, inflation: None }
    }
    /// For each frontier state, the best of the certificates for `objective` and of what is `known`.
    pub fn state_bounds(
        &self,
        objective: &Objective,
        known: impl Fn(NodeId) -> Option<Magnitude>,
    ) -> Option<Vec<StateBound>> {
        let (model, unroller) = (self.task.model, &self.unrolled.unroller);
        let frontier_bounds: Vec<_> = self
            .frontier_bounds
            .iter()
            .filter(|it| it.superinvariant().claim().objective == *objective)
            .collect();
        let (mut meter, mut codes) = (Meter::new(self.task.limits), Vec::new());
        let state_bound = |state| {
            codes.clear();
            let node = unroller.codes(state, &mut codes)?;
            let mut best =
                known(node).map(|payoff| StateBound { payoff, terminating: Magnitude::ONE });
            let values =
                codes.iter().any(|&it| it >= 1 << 62).then(|| unroller.valuation(state).values);
            let point = values.as_deref().map_or(Point::Small(&codes), Point::Any);
            for frontier_bound in &frontier_bounds {
                best =
                    best.into_iter().chain(frontier_bound.at(node, point, &mut meter).ok()?).min();
            }
            best
        };
        model.states().filter(|&it| model.kind(it) == Kind::Frontier).map(state_bound).collect()
    }

    fn solve(
        &self,
        closure: Closure,
        state_bounds: &[StateBound],
        optimum: Optimum,
        is_distribution: bool,
    ) -> Option<Estimate> {
        let model =
            &closure.of(self.task.model, state_bounds, &mut Meter::new(self.task.limits)).ok()?;
        let question = Question { optimum, post_bounds: &Bounds::default(), ..self.task.question };
        let task = Task { model, question, is_distribution, ..self.task };
        Native.estimate(task, self.work).ok().filter(|it| it.defined() == Some(true))
    }

    /// At least what the frontier adds, under any scheduler.
    fn slack(&self, state_bounds: &[StateBound], rewards: Option<Side>) -> Option<Rational> {
        self.solve(Closure::FrontierOnly(rewards), state_bounds, Optimum::Max, false)?
            .bounds()
            .upper
    }

    fn inflation(&mut self) -> Option<Rational> {
        if self.inflation.is_none() {
            self.inflation = Some(self.blocked_share().and_then(|share| {
                // Rounded, as it may have thousands of digits.
                let kept = Rational::from_float((integer(1) - &share).to_f64()?.next_down())?;
                if share.is_zero() {
                    Some(integer(1))
                } else {
                    kept.is_positive().then(|| kept.recip())
                }
            }));
        }
        self.inflation.clone()?
    }

    pub fn chances_to_block(&self) -> Option<Vec<StateBound>> {
        let nodes = may_block_from(&self.unrolled.reduced.graph);
        let known =
            |node: NodeId| Some(if nodes[node.0] { Magnitude::ONE } else { Magnitude::ZERO });
        self.state_bounds(&Objective::Blocked, known)
    }

    fn blocked_share(&self) -> Option<Rational> {
        if !self.task.question.may_block {
            return Some(integer(0));
        }
        let state_bounds = self.chances_to_block()?;
        match state_bounds.iter().all(|it| it.payoff == Magnitude::ZERO) {
            true => Some(integer(0)),
            false => self.slack(&state_bounds, None),
        }
    }

    /// A bound on `side`. With a `level` other than 0, almost no run may diverge.
    pub fn bound(&mut self, side: Side, level: &Rational) -> Option<Rational> {
        let (model, reduced, optimum) =
            (self.task.model, &self.unrolled.reduced, self.task.question.optimum);
        // With choices there are rewards only if every run that counts terminates, and keeps them.
        let keeps_rewards = reduced.graph.is_nondeterministic() && reduced.graph.has_rewards();
        if keeps_rewards && side == Side::Below {
            return None;
        }
        let limit = side.of(&reduced.post_bounds).filter(|_| !reduced.graph.has_rewards());
        let limit = limit.map(|it| Magnitude::above(&side.directed(it - level)));
        let mut state_bounds =
            self.state_bounds(&Objective::Excess(side, level.clone()), |_| limit)?;
        if keeps_rewards {
            state_bounds.iter_mut().for_each(|it| it.terminating = Magnitude::ONE);
        }
        if level.is_zero() && state_bounds.iter().all(|it| Some(it.payoff) == limit) {
            return None;
        }

        let solve = |closure| {
            side.of(&self.solve(closure, &state_bounds, optimum, false)?.bounds()).cloned()
        };
        let value = match rewards_oppose(model, side) && !keeps_rewards {
            false => solve(Closure::Whole(side, level))?,
            true => solve(Closure::Explored)?
                .plus(&side.directed(self.slack(&state_bounds, Some(side))?)),
        };
        let excess = side.directed(value.plus(&-level));
        // A maximum is only bounded from below by a scheduler that is not always blocked.
        if excess.is_positive()
            || (side, optimum) == (Side::Below, Optimum::Max) && reduced.nondeterministic
        {
            let inflated = excess.times(&self.inflation()?).max(excess);
            return Some(level.plus(&side.directed(inflated)));
        }
        Some(value)
    }

    /// The frontier states from which runs diverge with a positive probability, as the chances of
    /// terminating and of being blocked add up to less than 1.
    pub fn diverging(&self) -> Option<FixedBitSet> {
        let terminating = self.state_bounds(&Objective::Terminating, |_| Some(Magnitude::ONE))?;
        let model = self.task.model;
        let frontier = model.states().filter(|&it| model.kind(it) == Kind::Frontier);
        let diverging =
            izip!(frontier, terminating, self.chances_to_block()?).filter(|(_, ends, blocks)| {
                ends.payoff < Magnitude::ONE
                    && ends.payoff.value() + blocks.payoff.value() < integer(1)
            });
        Some(diverging.map(|it| it.0 as usize).collect())
    }

    /// The `known` distribution, where only the part of the frontier that may terminate is open.
    pub fn distribution(&mut self, known: &Distribution) -> Option<Distribution> {
        let state_bounds = self.state_bounds(&Objective::Terminating, |_| Some(Magnitude::ONE))?;
        if state_bounds.iter().all(|it| it.payoff == Magnitude::ONE) {
            return None;
        }
        let (inflation, open) =
            (self.inflation()?, Magnitude::above(&self.slack(&state_bounds, None)?).value());
        let Estimate::Distribution(found) =
            self.solve(Closure::Explored, &[], Optimum::Max, true)?
        else {
            return None;
        };
        let mass = |((value, own), (_, its)): (&(Rational, Bounds), (Rational, Bounds))| {
            let upper = its.upper.map(|it| it.plus(&open).times(&inflation));
            (value.clone(), own.clone().meet(Bounds { lower: None, upper }))
        };
        let is_aligned =
            known.masses.iter().map(|it| &it.0).eq(found.masses.iter().map(|it| &it.0));
        is_aligned.then(|| Distribution {
            defined: known.defined,
            masses: known.masses.iter().zip(found.masses).map(mass).collect(),
            rest: open.times(&inflation).min(known.rest.clone()),
        })
    }
}
