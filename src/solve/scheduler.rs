//! Finds a scheduler that maximises `gain - price · loss`, and proves that none does better.
//!
//! Gain and loss are kept apart, so nothing cancels, however rare the runs that count. In a cycle
//! this is policy iteration. Where rounding cannot tell two choices apart, the state is paid a small
//! bonus until the chosen one is certainly no worse. The values then satisfy Bellman's inequality,
//! and as there are no end components, they bound those of every scheduler.

use itertools::Itertools;

use super::analysis::{Analysis, End};
use super::components::Component;
use super::linear::{Direction, Linear, System};
use crate::limits::{Meter, Stop};
use crate::model::{Model, StateId};
use crate::number::{Enclosure, Weight, integer};

/// After so many rounds of bonuses, rounding is taken to be too coarse for the component.
const BONUS_ROUNDS: usize = 32;

/// Encloses the expected gain and loss under the scheduler that was found. Besides, no scheduler
/// scores more than the highest gain less the price of the lowest loss.
#[derive(Clone)]
pub(super) struct Worth<W> {
    pub gain: W,
    pub loss: W,
}

impl<W: Enclosure> Worth<W> {
    fn zero() -> Self {
        Self { gain: W::zero(), loss: W::zero() }
    }

    #[inline]
    fn at_best(&self) -> Self {
        Self { gain: self.gain.highest(), loss: self.loss.lowest() }
    }

    #[inline]
    fn add(&mut self, other: &Self, probability: &W) {
        self.gain = self.gain.plus(&other.gain.times(probability));
        self.loss = self.loss.plus(&other.loss.times(probability));
    }

    /// By how much this scores more than `other`.
    #[inline]
    fn lead(&self, other: &Self, price: &W) -> W {
        self.gain.plus(&other.loss.times(price)).excess(&other.gain.plus(&self.loss.times(price)))
    }
}

pub(super) struct Search<'a, W, L> {
    analysis: &'a Analysis<'a>,
    probabilities: &'a [W],
    linear: L,
    system: System<'a, W>,
    /// The choice of each state. It is kept from one search to the next, which then starts close.
    policy: Vec<u32>,
    worths: Vec<Worth<W>>,
    price: W,
}

impl<'a, W: Enclosure, L: Linear<W>> Search<'a, W, L> {
    pub fn new(analysis: &'a Analysis, probabilities: &'a [W], linear: L) -> Self {
        let model = &*analysis.model;
        Self {
            analysis,
            probabilities,
            linear,
            system: System::new(probabilities),
            policy: model.states().map(|state| model.choices(state).start).collect(),
            worths: vec![Worth::zero(); model.state_count()],
            price: W::zero(),
        }
    }

    /// The worth of the initial state, given that of each end.
    pub fn maximise(
        &mut self,
        payoff: impl Fn(End) -> Worth<W>,
        price: &W,
        meter: &mut Meter,
    ) -> Result<Worth<W>, Stop> {
        self.price = price.clone();
        let analysis = self.analysis;
        for component in analysis.components.iter() {
            match (analysis.end(component), component.states) {
                (Some(end), states) => {
                    states.iter().for_each(|&state| self.worths[state as usize] = payoff(end))
                }
                (None, &[state]) => {
                    let worth = self.best_choice(state);
                    let edges = analysis.model.edges_from(state).len();
                    meter.spend(edges * (worth.gain.cost() + worth.loss.cost()))?;
                    self.worths[state as usize] = worth;
                }
                (None, _) => self.solve_cycle(component, meter)?,
            }
        }
        Ok(self.worths[Model::INITIAL as usize].clone())
    }

    /// The worth of taking `choice` in `state` until it leads elsewhere.
    #[inline]
    fn expected(
        &self,
        state: StateId,
        choice: u32,
        worth: impl Fn(StateId) -> Worth<W>,
    ) -> Worth<W> {
        let edges = self.analysis.model.edges(choice);
        if let [edge] = edges {
            return worth(edge.target);
        }
        let onward = || edges.iter().filter(|edge| edge.target != state);
        let probability = |edge: &crate::model::Edge| &self.probabilities[edge.label as usize];
        let mut sum = Worth::zero();
        onward().for_each(|edge| sum.add(&worth(edge.target), probability(edge)));
        if onward().count() == edges.len() {
            return sum;
        }
        let leaving = onward().fold(W::zero(), |total, edge| total.plus(probability(edge)));
        Worth { gain: sum.gain.over(&leaving), loss: sum.loss.over(&leaving) }
    }

    /// For a state whose successors are all solved.
    #[inline]
    fn best_choice(&self, state: StateId) -> Worth<W> {
        let known = |target: StateId| self.worths[target as usize].clone();
        let options =
            self.analysis.model.choices(state).map(|choice| self.expected(state, choice, known));
        let better = |mut best: Worth<W>, other: Worth<W>| {
            let lead = other.at_best().lead(&best.at_best(), &self.price);
            if lead.is_positive() {
                return other;
            }
            if !lead.is_zero() {
                best.gain = W::between(&best.gain, &best.gain.plus(&lead));
            }
            best
        };
        options.reduce(better).unwrap_or_else(Worth::zero)
    }

    fn solve_cycle(&mut self, component: Component, meter: &mut Meter) -> Result<(), Stop> {
        self.load(component);
        let ceilings = self.analysis.has_choices(component).then(|| self.improve(component, meter));
        let ceilings = ceilings.transpose()?;
        let found = self.evaluate(component, Worth::clone, &[], meter)?;
        for (index, (&state, mut worth)) in component.states.iter().zip(found).enumerate() {
            if let Some(Worth { gain, loss }) = ceilings.as_ref().map(|ceilings| &ceilings[index]) {
                worth = Worth {
                    gain: W::between(&worth.gain, gain),
                    loss: W::between(loss, &worth.loss),
                };
            }
            self.worths[state as usize] = worth;
        }
        Ok(())
    }

    fn load(&mut self, component: Component) {
        self.system.load(&self.analysis.model, component, |state| self.policy[state as usize]);
        self.linear.reset();
    }

    /// The worths under the policy that is loaded, with the exits seen through `view`.
    fn evaluate(
        &mut self,
        component: Component,
        view: impl Fn(&Worth<W>) -> Worth<W>,
        bonuses: &[W],
        meter: &mut Meter,
    ) -> Result<Vec<Worth<W>>, Stop> {
        let exits = component.states.iter().enumerate().map(|(index, &state)| {
            let mut sum = Worth {
                gain: bonuses.get(index).cloned().unwrap_or_else(W::zero),
                loss: W::zero(),
            };
            for edge in self.analysis.model.edges(self.policy[state as usize]) {
                if component.index_of(edge.target).is_none() {
                    sum.add(
                        &view(&self.worths[edge.target as usize]),
                        &self.probabilities[edge.label as usize],
                    );
                }
            }
            (sum.gain, sum.loss)
        });
        let (mut gains, mut losses): (Vec<_>, Vec<_>) = exits.unzip();
        for vector in [&mut gains, &mut losses] {
            if !vector.iter().all(Weight::is_zero) {
                self.linear.solve(&self.system, Direction::Backward, vector, meter)?;
            }
        }
        Ok(gains.into_iter().zip(losses).map(|(gain, loss)| Worth { gain, loss }).collect())
    }

    /// Leaves the best policy loaded, and returns worths whose scores no scheduler exceeds.
    fn improve(&mut self, component: Component, meter: &mut Meter) -> Result<Vec<Worth<W>>, Stop> {
        let size = component.states.len();
        let mut bonuses = vec![W::zero(); size];
        let mut bonus_rounds = 0;
        let safety = W::from_rational(&integer(4));
        while bonus_rounds < BONUS_ROUNDS {
            let mut local = self.evaluate(component, Worth::at_best, &bonuses, meter)?;
            if bonus_rounds > 0 && self.is_unbeaten(component, &local) {
                return Ok(local);
            }
            let mut switched = false;
            let mut doubts = Vec::new();
            for (index, bonus) in bonuses.iter().enumerate() {
                let (changed, doubt) = self.challenge(component, index, bonus, &mut local);
                switched |= changed;
                doubts.extend(doubt.map(|doubt| (index, doubt)));
            }
            if switched {
                if bonus_rounds == 0 {
                    self.look_ahead(component, &mut local);
                }
                self.load(component);
            } else if doubts.is_empty() {
                return Ok(local);
            } else {
                bonus_rounds += 1;
                for (index, doubt) in doubts {
                    bonuses[index] = bonuses[index].plus(&doubt.times(&safety)).highest();
                }
            }
        }
        // No run gains more than all exits together, and none loses less than nothing.
        let exits =
            self.analysis.exits(component).unique().map(|exit| &self.worths[exit as usize].gain);
        let gain = exits.fold(W::zero(), |sum, gain| sum.plus(gain));
        Ok(vec![Worth { gain, loss: W::zero() }; size])
    }

    fn local_expected(
        &self,
        component: Component,
        index: usize,
        choice: u32,
        local: &[Worth<W>],
    ) -> Worth<W> {
        self.expected(component.states[index], choice, |target| match component.index_of(target) {
            Some(index) => local[index].clone(),
            None => self.worths[target as usize].at_best(),
        })
    }

    /// Whether no other choice can do better than `local`, which is Bellman's inequality.
    fn is_unbeaten(&self, component: Component, local: &[Worth<W>]) -> bool {
        component.states.iter().enumerate().all(|(index, &state)| {
            let others = self.analysis.model.choices(state);
            others.filter(|&choice| choice != self.policy[state as usize]).all(|choice| {
                let worth = self.local_expected(component, index, choice, local);
                worth.lead(&local[index], &self.price).is_zero()
            })
        })
    }

    /// Switches a state to any choice that is certainly better. Returns whether it did, and by how
    /// much another choice might be better.
    ///
    /// A rival would get the state's `bonus` too. Were that left out, the rivals that trail by about
    /// the bonus would be in doubt again, and in a large component some always do.
    fn challenge(
        &mut self,
        component: Component,
        index: usize,
        bonus: &W,
        local: &mut [Worth<W>],
    ) -> (bool, Option<W>) {
        let state = component.states[index];
        let current = self.policy[state as usize];
        let mut doubt: Option<W> = None;
        for choice in self.analysis.model.choices(state).filter(|&choice| choice != current) {
            let mut worth = self.local_expected(component, index, choice, local);
            let lead = worth.lead(&local[index], &self.price);
            worth.gain = worth.gain.plus(bonus);
            if worth.lead(&local[index], &self.price).is_positive() {
                (self.policy[state as usize], local[index]) = (choice, worth);
            } else if !lead.is_zero()
                && doubt.as_ref().is_none_or(|it| !lead.highest().excess(it).is_zero())
            {
                doubt = Some(lead.highest());
            }
        }
        (self.policy[state as usize] != current, doubt)
    }

    /// Carries the improvements through the component, both ways, which saves many evaluations.
    fn look_ahead(&mut self, component: Component, local: &mut [Worth<W>]) {
        for index in (0..local.len()).chain((0..local.len()).rev()) {
            let choice = self.policy[component.states[index] as usize];
            local[index] = self.local_expected(component, index, choice, local);
            self.challenge(component, index, &W::zero(), local);
        }
    }
}
