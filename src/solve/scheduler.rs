//! Finds a scheduler that maximises `gain - λ · loss`, and proves that none does better.
//!
//! Gain and loss are kept apart, so nothing cancels, however rare the runs that count. In a cycle
//! this is policy iteration. Where rounding cannot tell two choices apart, each step is paid a small
//! bonus until the chosen one is certainly no worse. The values then satisfy Bellman's inequality,
//! and as there are no end components, they bound those of every scheduler.

use std::borrow::Cow;

use itertools::Itertools;

use super::analysis::{Analysis, End};
use super::chain::total;
use super::components::Component;
use super::linear::{Cycle, Direction, LinearSolver, System};
use super::score::Score;
use super::tally::{is_open, tallied};
use crate::limits::{Meter, Stop};
use crate::model::{Edge, Model, StateId};
use crate::number::{Enclosure, Scalar, integer};

/// After so many rounds of bonuses, rounding is taken to be too coarse for the component.
const BONUS_ROUNDS: usize = 48;

/// A cycle of so few states takes less time here than the set-up of a faster method does.
const FEW_STATES: usize = 16;
/// Its scores stand unless ties have put the ceilings above them by a greater share than this.
const TIGHT: f64 = 1e-13;

/// How a choice compares with its rivals.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    Best,
    /// Rounding cannot tell.
    Tied,
    Beaten,
}

/// What one step along `edges` is expected to pay.
#[inline]
fn reward<W: Enclosure>(edges: &[Edge], rewards: &[Score<W>]) -> Score<W> {
    let paying = if rewards.is_empty() { &[] } else { edges };
    paying.iter().fold(Score::zero(), |sum, edge| sum.plus(&rewards[edge.weight as usize]))
}

/// The same, and what its exits from `component` are `known` to score.
#[inline]
fn immediate<W: Enclosure>(
    edges: &[Edge],
    component: Component,
    (probabilities, rewards): (&[W], &[Score<W>]),
    known: impl Fn(StateId) -> Score<W>,
) -> Score<W> {
    let mut sum = reward(edges, rewards);
    for edge in edges.iter().filter(|edge| component.index_of(edge.target).is_none()) {
        sum.add(&known(edge.target), &probabilities[edge.weight as usize]);
    }
    sum
}

pub(super) struct PolicyIteration<'a, W: Clone, L> {
    analysis: &'a Analysis<'a>,
    probabilities: &'a [W],
    linear: L,
    /// The choice of each state. It is kept from one search to the next, which then starts close.
    policy: Vec<u32>,
    scores: Vec<Score<W>>,
    lambda: W,
    /// Whether the last search was for the same payoffs, at a λ nearby.
    pub is_warm: bool,
    /// Whether a tie has led the policy onto a longer way, where gain and loss may dwarf their difference.
    has_strayed: bool,
    /// What an edge with each weight pays, times its probability. Empty if none pays anything.
    rewards: Cow<'a, [Score<W>]>,
}

impl<'a, W: Enclosure, L: LinearSolver<W>> PolicyIteration<'a, W, L> {
    pub fn new(analysis: &'a Analysis, probabilities: &'a [W], linear: L) -> Self {
        let model = &*analysis.model;
        Self {
            analysis,
            probabilities,
            linear,
            policy: model.states().map(|state| model.choices(state).start).collect(),
            scores: vec![Score::zero(); model.state_count()],
            lambda: W::zero(),
            is_warm: false,
            has_strayed: false,
            rewards: Cow::default(),
        }
    }

    /// Makes edges pay on the way, whatever the end. Without this, a lone edge is taken to be certain.
    pub fn set_rewards(&mut self, rewards: impl Into<Cow<'a, [Score<W>]>>) {
        self.rewards = rewards.into();
    }

    /// Of all states, as the last search left them.
    pub fn scores(&self) -> &[Score<W>] {
        &self.scores
    }

    /// The value of taking `choice` in `state`, and of going on as the last search found best.
    pub fn value_of(&self, state: StateId, choice: u32) -> Score<W> {
        self.expected(state, choice, |target| self.scores[target as usize].clone())
    }

    /// What the last search has chosen in a state that lies on a cycle with others.
    pub fn choice_in_cycle(&self, state: StateId) -> u32 {
        self.policy[state as usize]
    }

    /// The value of the initial state, given that of each end.
    pub fn maximise(
        &mut self,
        payoff: impl Fn(End) -> Score<W>,
        lambda: &W,
        meter: &mut Meter,
    ) -> Result<Score<W>, Stop> {
        self.lambda = lambda.clone();
        let analysis = self.analysis;
        for component in analysis.components.iter() {
            match (analysis.end(component), component.states) {
                (Some(end), states) => {
                    states.iter().for_each(|&state| self.scores[state as usize] = payoff(end))
                }
                (None, &[state]) => {
                    let score = self.best_choice(state);
                    let edges = analysis.model.edges_from(state).len();
                    meter.spend(edges * (score.gain.cost() + score.loss.cost()))?;
                    self.scores[state as usize] = score;
                }
                (None, _) => self.solve_cycle(component, meter)?,
            }
        }
        Ok(self.scores[Model::INITIAL as usize].clone())
    }

    /// The value of taking `choice` in `state` until it leads elsewhere.
    #[inline]
    fn expected(
        &self,
        state: StateId,
        choice: u32,
        score: impl Fn(StateId) -> Score<W>,
    ) -> Score<W> {
        let edges = self.analysis.model.edges(choice);
        if let ([edge], []) = (edges, &*self.rewards) {
            return score(edge.target);
        }
        let onward = || edges.iter().filter(|edge| edge.target != state);
        let probability = |edge: &Edge| &self.probabilities[edge.weight as usize];
        let mut sum = reward(edges, &self.rewards);
        onward().for_each(|edge| sum.add(&score(edge.target), probability(edge)));
        if onward().count() == edges.len() {
            return sum;
        }
        let leaving = total(onward(), self.probabilities);
        Score { gain: sum.gain.over(&leaving), loss: sum.loss.over(&leaving) }
    }

    /// For a state whose successors are all solved.
    #[inline]
    fn best_choice(&self, state: StateId) -> Score<W> {
        let known = |target: StateId| self.scores[target as usize].clone();
        let options =
            self.analysis.model.choices(state).map(|choice| self.expected(state, choice, known));
        let better = |mut best: Score<W>, other: Score<W>| {
            let lead = other.at_best().lead(&best.at_best(), &self.lambda);
            if lead.is_positive() {
                return other;
            }
            if !lead.is_zero() {
                best.gain = W::between(&best.gain, &best.gain.plus(&lead));
            }
            best
        };
        options.reduce(better).unwrap_or_else(Score::zero)
    }

    /// The scores in a cycle, if the solver has its own way to them.
    fn optimise(
        &mut self,
        component: Component,
        meter: &mut Meter,
    ) -> Result<Option<Vec<Score<W>>>, Stop> {
        let Self {
            analysis, probabilities, linear, policy, scores, lambda, rewards, is_warm, ..
        } = self;
        let model = &*analysis.model;
        let immediate = |choice| {
            immediate(model.edges(choice), component, (probabilities, rewards), |it| {
                scores[it as usize].clone()
            })
        };
        linear.optimise(
            &Cycle {
                model,
                component,
                probabilities,
                immediate: &immediate,
                has_rewards: !rewards.is_empty(),
                lambda,
                is_warm: *is_warm,
            },
            policy,
            meter,
        )
    }

    fn solve_cycle(&mut self, component: Component, meter: &mut Meter) -> Result<(), Stop> {
        let found = if component.states.len() <= FEW_STATES && is_open("small cycles") {
            let (scores, is_tight) = self.iterate(component, meter)?;
            match tallied("small cycles", is_tight.then_some(())) {
                Some(()) => scores,
                None => self.optimise(component, meter)?.unwrap_or(scores),
            }
        } else {
            match self.optimise(component, meter)? {
                Some(scores) => scores,
                None => self.iterate(component, meter)?.0,
            }
        };
        component.states.iter().zip(found).for_each(|(&at, it)| self.scores[at as usize] = it);
        Ok(())
    }

    /// The scores in a cycle by policy iteration, and whether the proof has hardly widened them.
    fn iterate(
        &mut self,
        component: Component,
        meter: &mut Meter,
    ) -> Result<(Vec<Score<W>>, bool), Stop> {
        self.linear.reset();
        self.has_strayed = false;
        let ceilings = match self.analysis.has_choices(component) {
            true => self.improve(component, meter)?,
            false => Vec::new(),
        };
        let (mut scores, mut is_tight) =
            (self.evaluate(component, Score::clone, &[], meter)?, !self.has_strayed);
        for (score, ceiling) in scores.iter_mut().zip(&ceilings) {
            let lead = ceiling.lead(&score.at_best(), &self.lambda).highest();
            let size = score.gain.plus(&score.loss.times(&self.lambda)).highest();
            is_tight &= lead.is_zero()
                || ceiling.gain.is_bounded()
                    && size.is_positive()
                    && lead.over(&size).approximately() <= TIGHT;
            *score = Score {
                gain: W::between(&score.gain, &ceiling.gain),
                loss: W::between(&ceiling.loss, &score.loss),
            };
        }
        Ok((scores, is_tight))
    }

    /// The scores under the policy, with the exits seen through `view`.
    fn evaluate(
        &mut self,
        component: Component,
        view: impl Fn(&Score<W>) -> Score<W>,
        bonuses: &[W],
        meter: &mut Meter,
    ) -> Result<Vec<Score<W>>, Stop> {
        let exits = component.states.iter().enumerate().map(|(index, &state)| {
            let edges = self.analysis.model.edges(self.policy[state as usize]);
            let known = |target: StateId| self.scores[target as usize].clone();
            let mut sum =
                view(&immediate(edges, component, (self.probabilities, &self.rewards), known));
            if let Some(bonus) = bonuses.get(index) {
                sum.gain = sum.gain.plus(bonus);
            }
            (sum.gain, sum.loss)
        });
        let (mut gains, mut losses): (Vec<_>, Vec<_>) = exits.unzip();
        meter.spend(gains.len())?;
        let (model, probabilities) = (&*self.analysis.model, self.probabilities);
        let system = System { model, component, probabilities, policy: &self.policy };
        for vector in [&mut gains, &mut losses] {
            if !vector.iter().all(Scalar::is_zero) {
                self.linear.solve(&system, Direction::Backward, vector, meter)?;
            }
        }
        Ok(gains.into_iter().zip(losses).map(|(gain, loss)| Score { gain, loss }).collect())
    }

    /// Leaves the best policy loaded, and returns scores whose scores no scheduler exceeds.
    fn improve(&mut self, component: Component, meter: &mut Meter) -> Result<Vec<Score<W>>, Stop> {
        loop {
            let mut local = self.evaluate(component, Score::at_best, &[], meter)?;
            let mut standing = Standing::Best;
            for index in 0..local.len() {
                standing = standing.max(self.challenge(component, index, &mut local, meter)?);
            }
            match standing {
                Standing::Beaten => self.look_ahead(component, &mut local, meter)?,
                Standing::Tied => return self.settle_ties(component, local, meter),
                Standing::Best => return Ok(local),
            }
            self.linear.reset();
        }
    }

    /// Pays every step a bonus, in proportion to the state's value, until points from the enclosures
    /// satisfy Bellman's inequality with room for the rounding.
    fn settle_ties(
        &mut self,
        component: Component,
        mut local: Vec<Score<W>>,
        meter: &mut Meter,
    ) -> Result<Vec<Score<W>>, Stop> {
        let model = &*self.analysis.model;
        let size = |(index, &state): (usize, &StateId)| {
            let options =
                model.choices(state).map(|it| self.local_expected(component, index, it, &local));
            options
                .fold(W::zero(), |sum, it| sum.plus(&it.gain).plus(&it.loss.times(&self.lambda)))
                .highest()
        };
        let sizes = component.states.iter().enumerate().map(size).collect_vec();
        let (mut rate, mut bonuses) = (W::zero(), Vec::new());
        for _ in 0..BONUS_ROUNDS {
            let points = local.iter().map(Score::at_best).collect_vec();
            let (mut shortfall, mut switched) = (W::zero(), false);
            for (index, &state) in component.states.iter().enumerate() {
                let mut chosen =
                    self.local_expected(component, index, self.policy[state as usize], &points);
                for choice in model.choices(state) {
                    let score = self.local_expected(component, index, choice, &points);
                    let violation = score.lead(&points[index], &self.lambda).over(&sizes[index]);
                    shortfall = shortfall.plus(&violation.excess(&shortfall)).highest();
                    // The bonuses favour choices that stay longer, and the policy has to follow.
                    let lead = score.lead(&chosen, &self.lambda);
                    if bonuses
                        .get(index)
                        .is_some_and(|it| lead.plus(&lead).excess(it).is_positive())
                    {
                        (self.policy[state as usize], chosen, switched) = (choice, score, true);
                    }
                }
            }
            if switched {
                self.has_strayed = true;
                self.linear.reset();
            }
            if shortfall.is_zero() {
                return Ok(points);
            }
            if !switched {
                rate = rate.plus(&shortfall).times(&W::from_rational(&integer(4))).highest();
                bonuses = sizes.iter().map(|size| size.times(&rate).highest()).collect();
            }
            local = self.evaluate(component, Score::at_best, &bonuses, meter)?;
        }
        Ok(local
            .iter()
            .map(|it| Score { gain: it.gain.unbounded_above(), loss: W::zero() })
            .collect())
    }

    fn local_expected(
        &self,
        component: Component,
        index: usize,
        choice: u32,
        local: &[Score<W>],
    ) -> Score<W> {
        self.expected(component.states[index], choice, |target| match component.index_of(target) {
            Some(index) => local[index].clone(),
            None => self.scores[target as usize].at_best(),
        })
    }

    /// Compares a state's choice with its rivals, and switches to any that is certainly better.
    fn challenge(
        &mut self,
        component: Component,
        index: usize,
        local: &mut [Score<W>],
        meter: &mut Meter,
    ) -> Result<Standing, Stop> {
        let state = component.states[index];
        let current = self.policy[state as usize];
        let mut standing = Standing::Best;
        for choice in self.analysis.model.choices(state).filter(|&choice| choice != current) {
            let score = self.local_expected(component, index, choice, local);
            meter.spend(score.gain.cost() + score.loss.cost())?;
            let lead = score.lead(&local[index], &self.lambda);
            if lead.is_positive() {
                (self.policy[state as usize], local[index]) = (choice, score);
                standing = Standing::Beaten;
            } else if !lead.is_zero() {
                standing = standing.max(Standing::Tied);
            }
        }
        Ok(standing)
    }

    /// Carries the improvements through the component, both ways, which saves many evaluations.
    fn look_ahead(
        &mut self,
        component: Component,
        local: &mut [Score<W>],
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        for index in (0..local.len()).chain((0..local.len()).rev()) {
            let choice = self.policy[component.states[index] as usize];
            local[index] = self.local_expected(component, index, choice, local);
            self.challenge(component, index, local, meter)?;
        }
        Ok(())
    }
}
