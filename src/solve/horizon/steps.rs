//! The steps of a model from tick to tick, without cycles.
//!
//! A cycle within one round is removed by state elimination. That never subtracts, and keeps both
//! the probability of each way out and the expected reward on the way there.

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use num_traits::Signed;

use crate::limits::{Meter, Stop};
use crate::model::{Edge, Kind, Model, StateId, Weight};
use crate::number::{Interval, Scalar, integer};
use crate::solve::components::{Component, Components};

/// Elimination is cubic in the states of a cycle.
const LARGEST_CYCLE: usize = 128;

/// A weight as enclosures. Gain and loss are the reward's size, on the side of its sign.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub probability: Interval,
    pub rewards: [Interval; 2],
}

impl Step {
    fn of(weight: &Weight) -> Option<Self> {
        let mut rewards = [Interval::zero(); 2];
        if weight.has_reward() {
            let reward = weight.reward();
            let reward = reward.as_number()?;
            rewards[usize::from(reward.is_negative())] = Interval::from_rational(&reward.abs());
        }
        Some(Self { probability: weight.probability_as()?, rewards })
    }

    fn either(&self, other: &Self) -> Self {
        let rewards = [0, 1].map(|side| self.rewards[side].plus(&other.rewards[side]));
        Self { probability: self.probability.plus(&other.probability), rewards }
    }

    fn then(&self, other: &Self) -> Self {
        let reward = |side: usize| {
            self.rewards[side]
                .times(&other.probability)
                .plus(&self.probability.times(&other.rewards[side]))
        };
        Self {
            probability: self.probability.times(&other.probability),
            rewards: [0, 1].map(reward),
        }
    }

    /// Any number of these in a row, where `leaving` is the probability of not taking it.
    fn repeated(&self, leaving: &Interval) -> Self {
        let probability = Interval::from_rational(&integer(1)).over(leaving);
        Self { probability, rewards: self.rewards.map(|it| it.over(leaving).over(leaving)) }
    }
}

pub(super) struct Steps<'a> {
    pub model: &'a Model,
    pub ticks: &'a FixedBitSet,
    /// The model's weights, and then those that elimination made.
    pub weights: Vec<Step>,
    /// All states but the ticks, each before those that it leads to.
    pub order: Vec<StateId>,
    /// The one choice of each state of a cycle. Without an edge, runs stay there for ever.
    replaced: rustc_hash::FxHashMap<StateId, Vec<Edge>>,
}

impl<'a> Steps<'a> {
    /// `None` if a cycle within one round is large, or has a choice.
    pub fn of(
        model: &'a Model,
        ticks: &'a FixedBitSet,
        meter: &mut Meter,
    ) -> Result<Option<Self>, Stop> {
        let Some(weights) = model.weights.iter().map(Step::of).collect() else { return Ok(None) };
        let successors = |state| {
            let edges = if ticks[state as usize] { &[] } else { model.edges_from(state) };
            edges.iter().map(|edge| edge.target)
        };
        let components = Components::of(model.states(), successors, meter)?;
        let mut steps =
            Self { model, ticks, weights, order: Vec::new(), replaced: Default::default() };
        for component in components.iter().rev() {
            let states = component.states;
            if states.len() > 1 || successors(states[0]).contains(&states[0]) {
                if states.len() > LARGEST_CYCLE
                    || states.iter().any(|&it| model.choices(it).len() > 1)
                {
                    return Ok(None);
                }
                steps.eliminate(component, meter)?;
            }
            steps.order.extend(states.iter().filter(|&&state| !ticks[state as usize]));
        }
        Ok(Some(steps))
    }

    /// The edges of each choice.
    pub fn choices(&self, state: StateId) -> impl Iterator<Item = &[Edge]> {
        let replaced = self.replaced.get(&state).map(Vec::as_slice);
        let own = self.model.choices(state).filter(move |_| replaced.is_none());
        own.map(|choice| self.model.edges(choice)).chain(replaced.filter(|edges| !edges.is_empty()))
    }

    pub fn kind(&self, state: StateId) -> Kind {
        match self.replaced.get(&state) {
            Some(edges) if edges.is_empty() => Kind::Stuck,
            _ => self.model.kind(state),
        }
    }

    /// The state that `state` only hands its runs on to, if there is one.
    fn passes_to(&self, state: StateId) -> Option<StateId> {
        self.sure_target(self.choices(state).exactly_one().ok()?)
    }

    fn sure_target(&self, edges: &[Edge]) -> Option<StateId> {
        let [edge] = edges else { return None };
        (self.model.weights.get(edge.weight as usize) == Some(&Weight::CERTAIN))
            .then_some(edge.target)
    }

    /// For each state, the first on its way that does more than hand its runs on.
    pub fn destinations(&self) -> Vec<StateId> {
        let mut destinations = self.model.states().collect_vec();
        for &state in self.order.iter().rev() {
            if let Some(next) = self.passes_to(state) {
                destinations[state as usize] = destinations[next as usize];
            }
        }
        destinations
    }

    /// The states that have one way in, which is a choice that leads nowhere else. Their choices can
    /// stand in place of that one, since a scheduler learns nothing in between.
    pub fn nested(&self, destinations: &[StateId]) -> FixedBitSet {
        let mut nested = FixedBitSet::with_capacity(destinations.len());
        let mut entered = self.ticks.clone();
        entered.insert(destinations[Model::INITIAL as usize] as usize);
        for state in self.model.states().filter(|&it| destinations[it as usize] == it) {
            for edges in self.choices(state) {
                let is_sure = self.sure_target(edges).is_some();
                for target in edges.iter().map(|edge| destinations[edge.target as usize]) {
                    let is_first = !entered.put(target as usize);
                    let is_inner = self.kind(target) == Kind::Inner;
                    nested.set(target as usize, is_first && is_sure && is_inner);
                }
            }
        }
        nested
    }

    /// Leaves each state of the cycle with edges to later states and to the outside alone.
    fn eliminate(&mut self, cycle: Component, meter: &mut Meter) -> Result<(), Stop> {
        if cycle.is_closed {
            self.replaced.extend(cycle.states.iter().map(|&state| (state, Vec::new())));
            return Ok(());
        }
        for (index, &state) in cycle.states.iter().enumerate() {
            let step = |edge: &Edge| (edge.target, self.weights[edge.weight as usize]);
            let mut row: indexmap::IndexMap<_, _, rustc_hash::FxBuildHasher> =
                self.model.edges_from(state).iter().map(step).collect();
            for earlier in &cycle.states[..index] {
                let Some(first) = row.swap_remove(earlier) else { continue };
                for (target, second) in self.replaced[earlier].iter().map(step) {
                    let both = first.then(&second);
                    row.entry(target).and_modify(|own| *own = own.either(&both)).or_insert(both);
                }
                meter.spend(10 * row.len())?;
            }
            if let Some(staying) = row.swap_remove(&state) {
                let leaving =
                    row.values().fold(Interval::zero(), |sum, it| sum.plus(&it.probability));
                let waiting = staying.repeated(&leaving);
                row.values_mut().for_each(|step| *step = waiting.then(step));
            }
            let edges = row
                .keys()
                .zip(self.weights.len() as u32..)
                .map(|(&target, weight)| Edge { target, weight });
            self.replaced.insert(state, edges.collect());
            self.weights.extend(row.into_values());
        }
        Ok(())
    }
}
