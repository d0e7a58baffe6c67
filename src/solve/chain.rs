//! Where the mass of a Markov chain ends up. It flows forward, one component after the other, so
//! one pass gives the whole distribution.

use std::borrow::Cow;

use itertools::Itertools;

use super::analysis::{Analysis, End};
use super::components::{Component, GROUP, load_ahead};
use super::linear::{Direction, LinearSolver, System};
use crate::limits::{Meter, Stop};
use crate::model::{Edge, Model, StateId};
use crate::number::{Enclosure, Scalar, integer};

/// The probability of each way to end. Each is summed from its parts, so none is a difference.
pub(crate) struct Absorption<W> {
    /// For each of [`Model::values`].
    pub done: Vec<W>,
    /// The expected reward, counting only the runs that terminate.
    pub reward: W,
    pub frontier: W,
    pub diverges: W,
    pub undesired: W,
}

impl<W: Scalar> Absorption<W> {
    /// The probability that no observation fails.
    pub fn unblocked(&self) -> W {
        if self.undesired.is_zero() {
            return W::from_rational(&integer(1));
        }
        self.done.iter().fold(self.frontier.plus(&self.diverges), |sum, mass| sum.plus(mass))
    }
}

impl<W: Enclosure> Absorption<W> {
    /// Where a mass has no upper bound, it has at most all that the lower bounds leave over.
    pub fn conserved(mut self) -> Self {
        let Self { done, frontier, diverges, undesired, .. } = &mut self;
        let mut masses = done.iter_mut().chain([frontier, diverges, undesired]).collect_vec();
        if !masses.iter().all(|mass| mass.is_bounded()) {
            let placed = masses.iter().fold(W::zero(), |sum, mass| sum.plus(&mass.lowest()));
            let left = W::from_rational(&integer(1)).excess(&placed);
            for mass in masses.iter_mut().filter(|mass| !mass.is_bounded()) {
                **mass = W::between(mass, &mass.lowest().plus(&left));
            }
        }
        self
    }
}

/// The numbers for each of [`Model::weights`].
#[derive(Clone, Copy)]
pub(crate) struct EdgeNumbers<'a, W> {
    /// May be empty if each component is a single state. They are then read from the model.
    pub probabilities: &'a [W],
    /// `None` if all are 0.
    pub rewards: Option<&'a [W]>,
}

impl<'a, W: Scalar> EdgeNumbers<'a, W> {
    #[inline(always)]
    fn probability(&self, edge: &Edge, model: &Model) -> Cow<'a, W> {
        let weight = edge.weight as usize;
        match self.probabilities.get(weight) {
            Some(known) => Cow::Borrowed(known),
            None => {
                Cow::Owned(model.weights[weight].probability_as().expect("no parameter is open"))
            }
        }
    }
}

struct Flow<'a, W, L> {
    model: &'a Model,
    numbers: EdgeNumbers<'a, W>,
    linear: &'a mut L,
    /// The probability that has arrived at each state.
    mass: Vec<W>,
    /// What these runs have gained on their way, weighted by their probability. Empty if every
    /// run terminates: then all that is gained counts, and goes straight to `reward`.
    accrued: Vec<W>,
    reward: W,
    visits: Vec<W>,
    carried: Vec<W>,
}

fn take<W: Scalar>(vector: &mut [W], state: StateId) -> W {
    vector.get_mut(state as usize).map_or_else(W::zero, |entry| std::mem::replace(entry, W::zero()))
}

#[inline]
fn add<W: Scalar>(total: &mut W, term: W) {
    *total = if total.is_zero() { term } else { total.plus(&term) };
}

/// The sum of the edges' `weights`.
#[inline]
pub(super) fn total<'a, W: Scalar>(edges: impl Iterator<Item = &'a Edge>, numbers: &[W]) -> W {
    edges.fold(W::zero(), |sum, edge| sum.plus(&numbers[edge.weight as usize]))
}

pub(super) fn absorb<W: Scalar>(
    analysis: &Analysis,
    numbers: EdgeNumbers<W>,
    linear: &mut impl LinearSolver<W>,
    meter: &mut Meter,
) -> Result<Absorption<W>, Stop> {
    let model = &*analysis.model;
    let zeros = |count| vec![W::zero(); count];
    let all_count = analysis.always_terminates();
    let mut flow = Flow {
        model,
        linear,
        mass: zeros(model.state_count()),
        accrued: zeros(if numbers.rewards.is_some() && !all_count {
            model.state_count()
        } else {
            0
        }),
        reward: W::zero(),
        visits: Vec::new(),
        carried: Vec::new(),
        numbers,
    };
    flow.mass[Model::INITIAL as usize] = W::from_rational(&integer(1));
    let mut result = Absorption {
        done: zeros(model.values.len()),
        reward: W::zero(),
        frontier: W::zero(),
        diverges: W::zero(),
        undesired: W::zero(),
    };
    for (index, component) in analysis.components.iter().rev().enumerate() {
        if index % GROUP == 0 {
            let successors = |state| model.edges_from(state).iter().map(|edge| edge.target);
            let group = analysis.components.group_before(component);
            load_ahead(group, successors, |it| flow.mass[it as usize].is_zero());
        }
        let Some(end) = analysis.end(component) else {
            match component.states {
                &[state] => flow.pass_state(state, meter)?,
                _ if flow.is_one_loop(component) => flow.pass_loop(component, meter)?,
                _ => flow.pass_cycle(component, meter)?,
            }
            continue;
        };
        let total = match end {
            End::Done(value) => {
                add(&mut result.reward, take(&mut flow.accrued, component.states[0]));
                &mut result.done[value]
            }
            End::Frontier => &mut result.frontier,
            End::Undesired => &mut result.undesired,
            End::Diverges => &mut result.diverges,
        };
        component.states.iter().for_each(|&state| add(total, take(&mut flow.mass, state)));
        meter.spend(total.cost())?;
    }
    add(&mut result.reward, flow.reward);
    Ok(result)
}

impl<W: Scalar, L: LinearSolver<W>> Flow<'_, W, L> {
    /// Most components are single states.
    #[inline]
    fn pass_state(&mut self, state: StateId, meter: &mut Meter) -> Result<(), Stop> {
        let rewards = self.numbers.rewards;
        let edges = self.model.edges_from(state);
        let (mut visits, mut carried) =
            (take(&mut self.mass, state), take(&mut self.accrued, state));
        meter.spend(edges.len() * visits.cost())?;
        if let ([edge], None) = (edges, rewards) {
            add(&mut self.mass[edge.target as usize], visits);
            return Ok(());
        }
        let onward = || edges.iter().filter(|edge| edge.target != state);
        let staying = || edges.iter().filter(|edge| edge.target == state);
        if staying().next().is_some() {
            let leaving = onward()
                .fold(W::zero(), |sum, it| sum.plus(&self.numbers.probability(it, self.model)));
            visits = visits.over(&leaving);
            if let Some(rewards) = rewards.filter(|_| !self.accrued.is_empty()) {
                carried = carried.plus(&visits.times(&total(staying(), rewards))).over(&leaving);
            }
        }
        self.collect(state, &visits);
        onward().for_each(|edge| self.send(edge, &visits, &carried));
        Ok(())
    }

    /// Where all that is gained counts, adds what so many `visits` to `state` gain.
    #[inline(always)]
    fn collect(&mut self, state: StateId, visits: &W) {
        if let Some(rewards) = self.numbers.rewards.filter(|_| self.accrued.is_empty()) {
            let each = total(self.model.edges_from(state).iter(), rewards);
            add(&mut self.reward, visits.times(&each));
        }
    }

    /// Whether all mass enters at the component's last state, and every cycle passes through that.
    fn is_one_loop(&self, component: Component) -> bool {
        let head = component.states.len() - 1;
        let leads_on = |(index, &state): (usize, &StateId)| {
            let mut targets =
                self.model.edges_from(state).iter().filter_map(|it| component.index_of(it.target));
            self.mass[state as usize].is_zero()
                && targets.all(|target| target <= index || target == head)
        };
        self.accrued.is_empty() && component.states[..head].iter().enumerate().all(leads_on)
    }

    /// Follows one round from the head. Its chance of leaving gives the number of rounds.
    fn pass_loop(&mut self, component: Component, meter: &mut Meter) -> Result<(), Stop> {
        let (model, &EdgeNumbers { probabilities, rewards }) = (self.model, &self.numbers);
        let head = component.states[component.states.len() - 1];
        let entering =
            std::mem::replace(&mut self.mass[head as usize], W::from_rational(&integer(1)));
        let (mut leaving, mut gained, mut exits) = (W::zero(), W::zero(), Vec::new());
        for &state in component.states.iter().rev() {
            let (edges, mut visits) = (model.edges_from(state), take(&mut self.mass, state));
            meter.spend(edges.len() * visits.cost())?;
            let onward = || edges.iter().filter(|edge| edge.target != state);
            if state != head && onward().count() < edges.len() {
                visits = visits.over(&total(onward(), probabilities));
            }
            if let Some(rewards) = rewards {
                add(&mut gained, visits.times(&total(edges.iter(), rewards)));
            }
            for edge in onward().filter(|edge| edge.target != head) {
                let mass = visits.times(&probabilities[edge.weight as usize]);
                if component.index_of(edge.target).is_some() {
                    add(&mut self.mass[edge.target as usize], mass);
                    continue;
                }
                add(&mut leaving, mass.clone());
                match exits.last_mut() {
                    Some((target, sum)) if *target == edge.target => add(sum, mass),
                    _ => exits.push((edge.target, mass)),
                }
            }
        }
        let rounds = entering.over(&leaving);
        add(&mut self.reward, gained.times(&rounds));
        exits.into_iter().try_for_each(|(target, mass)| {
            add(&mut self.mass[target as usize], mass.times(&rounds));
            meter.spend(mass.cost())
        })
    }

    fn pass_cycle(&mut self, component: Component, meter: &mut Meter) -> Result<(), Stop> {
        let model = self.model;
        let (mut visits, mut carried) =
            (std::mem::take(&mut self.visits), std::mem::take(&mut self.carried));
        let probabilities = self.numbers.probabilities;
        let system = System { model, component, probabilities, policy: &[] };
        self.linear.reset();
        visits.extend(component.states.iter().map(|&state| take(&mut self.mass, state)));
        carried.extend(component.states.iter().map(|&state| take(&mut self.accrued, state)));
        self.linear.solve(&system, Direction::Forward, &mut visits, meter)?;
        if let Some(rewards) = self.numbers.rewards.filter(|_| !self.accrued.is_empty()) {
            // What is gained inside the component then flows through it just as the mass does.
            for (&state, visits) in component.states.iter().zip(&visits) {
                for edge in model.edges_from(state) {
                    if let Some(index) = component.index_of(edge.target) {
                        add(&mut carried[index], visits.times(&rewards[edge.weight as usize]));
                    }
                }
            }
            self.linear.solve(&system, Direction::Forward, &mut carried, meter)?;
        }
        for ((&state, visits), carried) in
            component.states.iter().zip(visits.drain(..)).zip(carried.drain(..))
        {
            let edges = model.edges_from(state);
            let exits = edges.iter().filter(|edge| component.index_of(edge.target).is_none());
            self.collect(state, &visits);
            exits.for_each(|edge| self.send(edge, &visits, &carried));
            meter.spend(edges.len() * visits.cost())?;
        }
        (self.visits, self.carried) = (visits, carried);
        Ok(())
    }

    #[inline(always)]
    fn send(&mut self, edge: &Edge, mass: &W, accrued: &W) {
        let (target, weight) = (edge.target as usize, edge.weight as usize);
        let probability = &*self.numbers.probability(edge, self.model);
        add(&mut self.mass[target], mass.times(probability));
        if let (Some(rewards), Some(sum)) = (self.numbers.rewards, self.accrued.get_mut(target)) {
            add(sum, accrued.times(probability).plus(&mass.times(&rewards[weight])));
        }
    }
}
