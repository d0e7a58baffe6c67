//! Rough solutions of a chain's equations, by Gauss-Seidel iteration or by LU factors.
//!
//! The one is slow where runs stay long, the other where the factors fill up, and neither is known
//! beforehand. So iteration goes on until it has cost about as much as the factors would.

use itertools::Itertools;

use super::graph::Predecessors;
use super::lu::{Factors, Plan};
use super::matrix::Matrix;
use crate::limits::{Meter, Stop};
use crate::solve::components::Components;
use crate::solve::tally::tallied;

/// Numbers below this are only bounded from above.
pub(super) const FLOOR: f64 = 1e-220;
/// Changes below this share of a number are rounding noise.
pub(super) const NOISE: f64 = 8.0 * f64::EPSILON;

/// Up to this many states the factors cost next to nothing.
const SMALL: usize = 64;
/// The sweeps before the first look at the factors' cost, and the sweeps that a full look takes.
const FIRST_SWEEPS: usize = 16;
const PLANNING_SWEEPS: usize = 100;

/// What change of a state's number is too small to matter.
#[derive(Clone, Copy)]
pub(super) struct Accuracy<'a> {
    pub relative: f64,
    /// Added for each state, unless it is empty.
    pub absolute: &'a [f64],
}

impl Accuracy<'_> {
    pub fn relative(relative: f64) -> Self {
        Self { relative, absolute: &[] }
    }

    #[inline]
    pub fn slack(&self, state: usize, size: f64) -> f64 {
        self.relative * size + self.absolute.get(state).unwrap_or(&(FLOOR / 16.0))
    }
}

/// Arithmetic on subnormal doubles is slow.
#[inline]
pub(super) fn flushed(value: f64) -> f64 {
    if value.abs() < 1e-30 * FLOOR { 0.0 } else { value }
}

pub(super) struct Equations {
    chain: Matrix,
    /// Once they are made, they are for good.
    factors: Option<Factors>,
    is_factored: bool,
    /// The successors of the chain that `factors` were planned for, and how many each state had.
    pattern: (Vec<u32>, Vec<u32>),
    /// The sweeps so far, and after how many the next look at the factors is due.
    sweeps: usize,
    review: usize,
    /// The cost of the last plan.
    cost: Option<usize>,
}

impl Equations {
    pub fn new(chain: Matrix) -> Self {
        let (factors, pattern, review) = (None, Default::default(), FIRST_SWEEPS);
        Self { chain, factors, is_factored: false, pattern, sweeps: 0, review, cost: None }
    }

    pub fn chain(&self) -> &Matrix {
        &self.chain
    }

    pub fn select(&mut self, all: &Matrix, policy: &[u32]) {
        self.chain.select(all, policy);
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
        let progress = Progress::default();
        for _ in 0..sweeps {
            if self.sweeps >= self.review && self.factors.is_none() {
                // Iteration would take for ever to bring these down to 0.
                self.unpaid(rewards).into_iter().for_each(|state| values[state] = 0.0);
            }
            if self.factor_if_better(&progress, meter)? {
                self.factors.iter().for_each(|it| it.values(&self.chain, rewards, values));
                break;
            }
            let mut moved = false;
            for (state, &reward) in rewards.iter().enumerate() {
                let new = flushed(self.chain.expected(state, reward, values));
                moved |= (new - values[state]).abs() > accuracy.slack(state, new.abs());
                values[state] = new;
            }

            if !moved {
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
        // The mass that has come to each state and is yet to be sent on.
        let mut waiting =
            arrives.iter().zip(&*departures).map(|(new, sent)| new - sent).collect_vec();
        for (state, &sent) in departures.iter().enumerate().filter(|(_, sent)| **sent != 0.0) {
            self.chain.entries(state).for_each(|(next, weight)| waiting[next] += weight * sent);
        }
        let mut progress = Progress::default();
        while !self.factor_if_better(&progress, meter)? {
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
            let (mut total, mut moves) = (0.0, false);
            for (state, (mass, sent)) in waiting.iter().zip(&*departures).enumerate() {
                total += mass.abs();
                moves |= mass.abs() > accuracy.slack(state, sent.abs());
            }
            if !moves {
                return Ok(());
            }
            progress.record(total);
        }
        self.factors.iter().for_each(|it| it.departures(arrives, departures));
        Ok(())
    }

    /// The states from which no run is ever paid.
    pub fn unpaid(&self, rewards: &[f64]) -> Vec<usize> {
        let mut paid = rewards.iter().map(|&reward| reward != 0.0).collect_vec();
        let successors = |state| self.chain.successors(state).iter().map(|&it| it as usize);
        // One pass mostly settles it.
        for state in 0..paid.len() {
            paid[state] = paid[state] || successors(state).any(|next| paid[next]);
        }
        if paid.contains(&false) {
            let unknown =
                |state: usize| successors(state).take(if paid[state] { 0 } else { usize::MAX });
            let found = paid.iter().positions(|&it| it).map(|it| it as u32).collect();
            let found = Predecessors::of(paid.len(), unknown).search(found);
            found.into_iter().for_each(|state| paid[state as usize] = true);
        }
        paid.iter().positions(|&it| !it).collect()
    }

    /// Whether there are factors of the chain now. If not, a sweep is paid for.
    fn factor_if_better(&mut self, progress: &Progress, meter: &mut Meter) -> Result<bool, Stop> {
        let chain = &self.chain;
        if !self.is_factored {
            let degrees = || (0..chain.states()).map(|state| chain.span(state).len() as u32);
            let (columns, known) = &self.pattern;
            if *columns != chain.columns || !degrees().eq(known.iter().copied()) {
                let plan = match self.factors.take() {
                    Some(_) => Some(Plan::of(chain, &components(chain, meter)?, meter)?),
                    None if chain.states() <= SMALL => {
                        Some(Plan::of(chain, &components(chain, meter)?, meter)?)
                    }
                    None if self.sweeps >= self.review => {
                        tallied("factors", self.review(progress, meter)?)
                    }
                    None => None,
                };
                // Asking for the memory in use takes longer than small factors do.
                let fits = |plan: &Plan| plan.bytes() < 1 << 20 || meter.has_room_for(plan.bytes());
                self.factors = plan.filter(fits).map(Factors::new);
                self.pattern = match self.factors {
                    Some(_) => {
                        let degrees =
                            (0..self.chain.states()).map(|it| self.chain.span(it).len() as u32);
                        (self.chain.columns.clone(), degrees.collect())
                    }
                    None => Default::default(),
                };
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

    /// A plan for factors, if they have become the better bet.
    fn review(&mut self, progress: &Progress, meter: &mut Meter) -> Result<Option<Plan>, Stop> {
        self.review = 2 * self.sweeps;
        let chain = &self.chain;
        let affordable = progress.sweeps_to_come(self.sweeps).saturating_mul(chain.size());
        if self.cost.is_some_and(|cost| cost > affordable) {
            return Ok(None);
        }
        let planning = |size: usize| size.saturating_mul(PLANNING_SWEEPS) <= affordable;
        // A scheduler's chain often falls apart into small components, which are quick to plan for.
        if progress.is_measured() && !planning(chain.size()) {
            return Ok(None);
        }
        let components = components(chain, meter)?;
        let cycles =
            components.iter().filter(|it| it.states.len() > SMALL).flat_map(|it| it.states);
        if !planning(cycles.map(|&state| chain.span(state as usize).len() + 2).sum()) {
            return Ok(None);
        }
        let plan = Plan::of(chain, &components, meter)?;
        self.cost = Some(plan.cost);
        Ok((plan.cost <= affordable).then_some(plan))
    }
}

fn components(chain: &Matrix, meter: &mut Meter) -> Result<Components, Stop> {
    let successors = |state: u32| chain.successors(state as usize).iter().copied();
    Components::of(0..chain.states() as u32, successors, meter)
}

/// What was left to do after each sweep of one solve.
#[derive(Default)]
struct Progress(Vec<f64>);

impl Progress {
    fn record(&mut self, left: f64) {
        self.0.push(left);
    }

    fn is_measured(&self) -> bool {
        self.0.len() >= 4
    }

    /// A guess, after `done` sweeps in all. Runs that drift through a component are slow to leave
    /// only at first, so the rate is trusted only so far.
    fn sweeps_to_come(&self, done: usize) -> usize {
        if !self.is_measured() {
            return 2 * done;
        }
        let recent = &self.0[self.0.len() / 2..];
        let rate = (recent[0] / recent[recent.len() - 1]).ln() / (recent.len() - 1) as f64;
        let sweeps = if rate > 0.0 { (25.0 / rate) as usize } else { usize::MAX };
        sweeps.saturating_sub(self.0.len()).clamp(done, 64 * done)
    }
}
