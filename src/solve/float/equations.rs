//! Rough solutions of a chain's equations, by Gauss-Seidel sweeps or by LU factors.
//!
//! The one is slow where runs stay long, the other where the factors fill up, and neither is known
//! beforehand. So sweeps go on until they have cost about as much as the factors would. Where both
//! look slow, a Krylov method gets a try first.

use itertools::Itertools;

use super::accuracy::{Accuracy, flushed};
use super::graph::Predecessors;
use super::krylov;
use super::lu::{Factors, Plan};
use super::matrix::Matrix;
use super::progress::{Left, Progress};
use super::sweep::Sweeper;
use crate::limits::{Meter, Stop};
use crate::solve::components::Components;
use crate::solve::linear::Direction;
use crate::solve::tally::tallied;

/// Up to this many states the factors cost next to nothing.
const SMALL: usize = 64;
/// The sweeps before the first look at the factors' cost, and the sweeps that a full look takes.
const FIRST_SWEEPS: usize = 16;
const PLANNING_SWEEPS: usize = 64;
/// The schedulers that policy iteration usually goes through.
const FACTORINGS: usize = 4;
/// Under a scheduler that is still changing, only one sweep in so many looks at what is left.
const SAMPLE: usize = 6;
/// With fewer sweeps to come, a Krylov method cannot gain.
const FEW_SWEEPS: usize = 96;

/// About the sweeps that a Krylov method costs for each breadth-first level.
const SWEEPS_PER_LEVEL: usize = 4;

/// What is known of a Krylov method on this chain, with the number of its levels.
#[derive(Clone, Copy)]
enum Krylov {
    Unknown,
    /// Factors look cheaper, until a plan shows otherwise.
    Second(usize),
    First(usize),
    Failed,
}

pub(super) struct Equations {
    chain: Matrix,
    sweeper: Sweeper,
    /// Once they are made, they are for good.
    factors: Option<Factors>,
    is_factored: bool,
    /// Whether the chain is that of a scheduler which is still being improved.
    pub is_changing: bool,
    /// That of the chain that `factors` were planned for.
    pattern: (Vec<u32>, Vec<u32>),
    /// The sweeps so far, and after how many the next look at the factors is due.
    sweeps: usize,
    review: usize,
    /// What factors were last found to cost.
    cost: Option<usize>,
    krylov: Krylov,
    /// The sweeps at which a scheduler that is still changing gets its next Krylov solve.
    krylov_due: usize,
}

impl Equations {
    pub fn new(chain: Matrix) -> Self {
        let (factors, pattern, review) = (None, Default::default(), FIRST_SWEEPS);
        Self {
            chain,
            sweeper: Sweeper::default(),
            factors,
            is_factored: false,
            is_changing: false,
            pattern,
            sweeps: 0,
            review,
            cost: None,
            krylov: Krylov::Unknown,
            krylov_due: FEW_SWEEPS,
        }
    }

    pub fn chain(&self) -> &Matrix {
        &self.chain
    }

    /// Follows `policy`, which differs from the last one only in the `changed` states.
    pub fn select(&mut self, all: &Matrix, policy: &[u32], changed: &[u32]) {
        let mut states = changed.iter().map(|&state| state as usize);
        if !states.all(|state| self.chain.replace(state, all, policy[state] as usize)) {
            self.chain.select(all, policy);
        }
        self.sweeper.update(&self.chain, changed);
        self.is_factored = false;
    }

    /// The cost of factoring, once that has won.
    pub fn factoring_cost(&self) -> Option<usize> {
        self.factors.as_ref().map(|it| it.plan.cost)
    }

    /// Moves `values` toward the expected total of `rewards`, by factors or up to `sweeps` sweeps.
    pub fn values(
        &mut self,
        rewards: &[f64],
        values: &mut [f64],
        accuracy: Accuracy,
        sweeps: usize,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let mut progress = Progress::toward(accuracy);
        for sweep in 0..sweeps {
            let problem = (Direction::Backward, rewards, accuracy);
            if self.accelerate(problem, values, &mut progress, meter)? {
                self.unpaid(rewards).into_iter().for_each(|state| values[state] = 0.0);
            }
            if self.sweeps >= self.review && self.factors.is_none() {
                // Iteration would take for ever to bring these down to 0.
                self.unpaid(rewards).into_iter().for_each(|state| values[state] = 0.0);
            }
            if self.factor_if_better(&progress, meter)? {
                self.factors.iter().for_each(|it| it.values(&self.chain, rewards, values));
                break;
            }
            if self.is_changing && sweep % SAMPLE != 0 {
                self.sweeper.sweep(&self.chain, rewards, values, |_, _, _| {});
                continue;
            }
            let mut left = Left::default();
            self.sweeper.sweep(&self.chain, rewards, values, |state, old, new| {
                left.add((new - old).abs(), accuracy.slack(state, new.abs()));
            });
            if progress.is_finished(left) {
                break;
            }
        }
        Ok(())
    }

    /// Moves `departures` toward the expected ones, given the mass that `arrives` from outside.
    pub fn departures(
        &mut self,
        arrives: &[f64],
        departures: &mut [f64],
        accuracy: Accuracy,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let (mut waiting, mut progress) =
            (self.waiting(arrives, departures), Progress::toward(accuracy));
        loop {
            let problem = (Direction::Forward, arrives, accuracy);
            if self.accelerate(problem, departures, &mut progress, meter)? {
                departures.iter_mut().for_each(|it| *it = it.max(0.0));
                waiting = self.waiting(arrives, departures);
            }
            if self.factor_if_better(&progress, meter)? {
                break;
            }
            // States stand after their successors, so most mass goes far in one sweep.
            for state in (0..waiting.len()).rev() {
                let mass = flushed(std::mem::take(&mut waiting[state]));
                if mass != 0.0 {
                    departures[state] += mass;
                    self.chain
                        .entries(state)
                        .for_each(|(next, share)| waiting[next] += share * mass);
                }
            }
            let mut left = Left::default();
            for (state, (mass, sent)) in waiting.iter().zip(&*departures).enumerate() {
                left.add(mass.abs(), accuracy.slack(state, sent.abs()));
            }
            if progress.is_finished(left) {
                return Ok(());
            }
        }
        self.factors.iter().for_each(|it| it.departures(arrives, departures));
        Ok(())
    }

    /// The mass that has come to each state and is yet to be sent on.
    fn waiting(&self, arrives: &[f64], departures: &[f64]) -> Vec<f64> {
        let mut waiting =
            arrives.iter().zip(departures).map(|(new, sent)| new - sent).collect_vec();
        for (state, &sent) in departures.iter().enumerate().filter(|(_, sent)| **sent != 0.0) {
            self.chain.entries(state).for_each(|(next, weight)| waiting[next] += weight * sent);
        }
        waiting
    }

    /// Whether a Krylov method has brought `guess` close. It gets one try in a solve that is slow.
    fn accelerate(
        &mut self,
        (direction, right, accuracy): (Direction, &[f64], Accuracy),
        guess: &mut [f64],
        progress: &mut Progress,
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        let is_slow = match self.is_changing {
            true => self.sweeps >= self.krylov_due,
            false => progress.is_measured() && progress.sweeps_to_come() >= FEW_SWEEPS,
        };
        if !is_slow || self.factors.is_some() || progress.is_accelerated {
            return Ok(false);
        }
        if let Krylov::Unknown = self.krylov {
            self.krylov = match krylov::levels(&self.chain) {
                (levels, true) => Krylov::First(levels),
                (levels, false) => Krylov::Second(levels),
            };
        }
        let Krylov::First(levels) = self.krylov else { return Ok(false) };
        let effort = (accuracy, 64 + 8 * levels);
        let found = krylov::solve((&self.chain, direction), right, guess, effort, meter)?;
        let Some(found) = tallied("krylov", found) else {
            (self.krylov, self.review) = (Krylov::Failed, self.sweeps);
            return Ok(false);
        };
        guess.copy_from_slice(&found);
        progress.accelerated();
        self.review = self.sweeps + 4 * FIRST_SWEEPS;
        self.krylov_due = self.sweeps + SWEEPS_PER_LEVEL * levels / 2;
        Ok(true)
    }

    /// The states from which no run is ever paid.
    pub fn unpaid(&self, rewards: &[f64]) -> Vec<usize> {
        let mut paid = rewards.iter().map(|&reward| reward != 0.0).collect_vec();
        let successors = |state| self.chain.successors(state);
        // One pass mostly settles it.
        for state in 0..paid.len() {
            paid[state] = paid[state] || successors(state).iter().any(|&next| paid[next as usize]);
        }
        if paid.contains(&false) {
            let unknown = |state: usize| if paid[state] { &[] } else { successors(state) };
            let found = paid.iter().positions(|&it| it).map(|it| it as u32).collect();
            let found = Predecessors::of(paid.len(), unknown).search(found);
            found.into_iter().for_each(|state| paid[state as usize] = true);
        }
        paid.iter().positions(|&it| !it).collect()
    }

    /// Whether there are factors of the chain now. If not, a sweep is paid for.
    fn factor_if_better(&mut self, progress: &Progress, meter: &mut Meter) -> Result<bool, Stop> {
        if self.chain.states() > SMALL {
            meter.on_time()?;
        }
        if !self.is_factored {
            if self.factors.is_some() || self.chain.states() <= SMALL {
                // Under another scheduler often only the weights differ.
                self.chain.sort_rows();
                if self.chain.pattern() != (&self.pattern.0[..], &self.pattern.1[..]) {
                    self.factors = None;
                    let plan = Plan::of(&self.chain, &components(&self.chain, meter)?, meter)?;
                    self.adopt(plan, meter);
                }
            } else if self.sweeps >= self.review
                && (self.is_changing || progress.is_measured())
                && let Some(plan) = tallied("factors", self.review(progress, meter)?)
            {
                self.adopt(plan, meter);
            }
            if let Some(factors) = &mut self.factors {
                factors.update(&self.chain, meter)?;
                self.is_factored = true;
            }
        }
        self.sweeps += 1;
        meter.spend(self.factors.as_ref().map_or(self.chain.size(), Factors::size) / 4)?;
        Ok(self.is_factored)
    }

    fn adopt(&mut self, plan: Plan, meter: &Meter) {
        // Asking for the memory in use takes longer than small factors do.
        if plan.bytes() < 1 << 20 || meter.has_room_for(plan.bytes()) {
            let (offsets, columns) = self.chain.pattern();
            self.pattern = (offsets.to_vec(), columns.to_vec());
            self.factors = Some(Factors::new(plan));
        }
    }

    /// A plan for factors, if they have become the better bet.
    fn review(&mut self, progress: &Progress, meter: &mut Meter) -> Result<Option<Plan>, Stop> {
        self.review = 2 * self.sweeps;
        let (size, is_changing) = (self.chain.size(), self.is_changing);
        // A sweep over all choices comes on top of every few others, and each scheduler needs its factors.
        let (sweeps, factorings) = match is_changing {
            true => (2 * self.sweeps, FACTORINGS),
            false => (progress.sweeps_to_come(), 1),
        };
        let affordable = sweeps.saturating_mul(size);
        let pays = |cost: usize| cost.saturating_mul(factorings) <= affordable;
        if !pays(self.cost.unwrap_or(0)) {
            return Ok(None);
        }
        // A scheduler's chain often falls apart into small components, which are quick to factor.
        let components = components(&self.chain, meter)?;
        let cycles = components.iter().filter(|it| it.states.len() > SMALL);
        let sizes = cycles
            .map(|it| it.states.iter().map(|&it| self.chain.span(it as usize).len() + 2).sum());
        // Until there is a plan, factors are taken to fill up as those of a grid do.
        let guess =
            sizes.map(|size: usize| size * (size.isqrt() / 8 + PLANNING_SWEEPS / factorings)).sum();
        if !pays(guess) {
            self.cost = Some(guess)
                .filter(|_| components.iter().any(|it| 2 * it.states.len() > self.chain.states()));
            return Ok(None);
        }
        if is_changing {
            self.chain.sort_rows();
        }
        let plan = Plan::of(&self.chain, &components, meter)?;
        if let Krylov::Second(levels) = self.krylov
            && plan.cost > SWEEPS_PER_LEVEL * levels * size
        {
            (self.krylov, self.cost) = (Krylov::First(levels), Some(plan.cost));
            return Ok(None);
        }
        Ok(pays(*self.cost.insert(plan.cost)).then_some(plan))
    }
}

fn components(chain: &Matrix, meter: &mut Meter) -> Result<Components, Stop> {
    let successors = |state: u32| chain.successors(state as usize).iter().copied();
    Components::of(0..chain.states() as u32, successors, meter)
}
