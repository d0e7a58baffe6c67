//! Drops choices until no end component is left, and proves that the least cost stays the same.
//!
//! The states are put in an order, and a choice within an end component is kept only if it may lead
//! to an earlier state. No end component survives that, as its first state could not stay in it.
//! If no dropped choice beats the least costs of what is left, then those satisfy Bellman's
//! inequality in the whole model, and no proper scheduler has less.
//!
//! Otherwise the next order keeps all choices that are no worse. It exists, since on average a step
//! in an end component costs more than it saves. This is policy iteration with long steps.

use std::cell::Cell;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fixedbitset::FixedBitSet;
use itertools::Itertools;
use num_traits::ToPrimitive;

use super::parts::with_choices;
use crate::limits::{Meter, Stop};
use crate::model::{Kind, Model, StateId};
use crate::number::{Enclosure, Interval, Rational, Scalar, compare, integer};
use crate::solve::analysis::{Analysis, End};
use crate::solve::float::Floating;
use crate::solve::linear::{Elimination, LinearSolver};
use crate::solve::scheduler::PolicyIteration;
use crate::solve::score::Score;
use crate::solve::solver::WeightValues;
use crate::solve::tally::tallied;

/// The precisions that are tried before fractions.
const PRECISIONS: [f64; 2] = [1e-6, 1e-12];
/// Rounding may keep the orders from settling, so each precision gets only so many.
const MAX_ORDERS: usize = 200;

/// The choices to keep. Every state has a proper scheduler, no choice has a negative reward, and
/// each end component has one with a positive reward.
pub(super) fn select(
    model: &Model,
    end_components: &[Vec<StateId>],
    frontier: &Rational,
    meter: &mut Meter,
) -> Result<FixedBitSet, Stop> {
    let mut selection = Selection::new(model, end_components, frontier);
    let nothing = FixedBitSet::with_capacity(selection.sources.len());
    selection.reorder(&nothing, None, meter)?;
    let fell_short = Cell::new(false);
    for precision in PRECISIONS {
        let floating = || Floating::new(precision, &fell_short);
        if selection.improve::<Interval, _>(floating, MAX_ORDERS, meter)? {
            return Ok(selection.kept);
        }
    }
    let is_proved = selection.improve::<Rational, _>(Elimination::new, usize::MAX, meter)?;
    tallied("selection in fractions", is_proved.then_some(()))
        .expect("fractions leave no comparison in doubt");
    Ok(selection.kept)
}

struct Selection<'a> {
    model: &'a Model,
    /// What the terminated states cost, and then the frontier. All are raised alike, to 0 or more.
    ends: Vec<Rational>,
    /// The state of each choice.
    sources: Vec<StateId>,
    /// The choices with an edge to each state.
    leading_to: Vec<Vec<u32>>,
    /// The choices that are in no end component.
    harmless: FixedBitSet,
    kept: FixedBitSet,
}

impl<'a> Selection<'a> {
    fn new(model: &'a Model, end_components: &[Vec<StateId>], frontier: &Rational) -> Self {
        let count = model.states().map(|state| model.choices(state).len()).sum();
        let mut home = vec![None; model.state_count()];
        for (index, members) in end_components.iter().enumerate() {
            members.iter().for_each(|&member| home[member as usize] = Some(index));
        }
        let (mut sources, mut leading_to) = (vec![0; count], vec![Vec::new(); model.state_count()]);
        let mut harmless = FixedBitSet::with_capacity(count);
        for state in model.states() {
            for choice in model.choices(state) {
                sources[choice as usize] = state;
                for target in model.edges(choice).iter().map(|edge| edge.target as usize) {
                    leading_to[target].push(choice);
                    if home[target].is_none() || home[target] != home[state as usize] {
                        harmless.insert(choice as usize);
                    }
                }
            }
        }
        let ends = model.values.iter().chain([frontier]);
        let least = ends.clone().min_by(|left, right| compare(left, right)).unwrap_or(frontier);
        let ends = ends.map(|value| value.plus(&-least)).collect();
        Self { model, ends, sources, leading_to, kept: harmless.clone(), harmless }
    }

    /// Whether the choices that are kept in the end are proved to be enough.
    fn improve<W: Enclosure, L: LinearSolver<W>>(
        &mut self,
        linear: impl Fn() -> L,
        max_orders: usize,
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        let (model, one) = (self.model, W::from_rational(&integer(1)));
        let numbers = WeightValues::<W>::of(&model.weights);
        let cost = |amount: W| Score { gain: W::zero(), loss: amount };
        let rewards = numbers.scores().into_iter().map(|it| cost(it.gain)).collect_vec();
        let ends = self.ends.iter().map(|it| cost(W::from_rational(it))).collect_vec();
        let payoff = |end| match end {
            End::Done(value) => ends[value].clone(),
            _ => ends[model.values.len()].clone(),
        };
        for _ in 0..max_orders {
            let part = with_choices(model, |choice| self.kept[choice as usize]);
            let analysis = Analysis::without_end_components(part, meter)?;
            let mut search = PolicyIteration::new(&analysis, &numbers.probabilities, linear());
            search.set_rewards(&rewards[..]);
            search.maximise(payoff, &one, meter)?;
            let scores = search.scores();

            let (mut needed, mut is_proved) =
                (FixedBitSet::with_capacity(self.sources.len()), true);
            for (choice, &state) in self.sources.iter().enumerate() {
                if self.harmless[choice] {
                    continue;
                }
                let mut offer = Score::zero();
                for edge in model.edges(choice as u32) {
                    let weight = edge.weight as usize;
                    offer = offer.plus(&rewards[weight]);
                    offer.add(&scores[edge.target as usize], &numbers.probabilities[weight]);
                    meter.spend(4 * offer.loss.cost())?;
                }
                let own = &scores[state as usize];
                needed.set(choice, !own.lead(&offer, &one).is_positive());
                is_proved &= self.kept[choice] || offer.lead(own, &one).is_zero();
            }
            if is_proved {
                return Ok(true);
            }
            let costs = scores.iter().map(|it| it.loss.approximately()).collect();
            if !self.reorder(&needed, Some(costs), meter)? {
                break;
            }
        }
        Ok(false)
    }

    /// Keeps the choices of an order that keeps all that are `needed`, if there is one.
    ///
    /// Any such order is sound. A good one has the cheap states first, so it is made as Dijkstra's
    /// algorithm would, from the `costs` so far. Without any, a choice is judged as if it could be
    /// repeated until it leads to an earlier state.
    fn reorder(
        &mut self,
        needed: &FixedBitSet,
        costs: Option<Vec<f64>>,
        meter: &mut Meter,
    ) -> Result<bool, Stop> {
        let (model, is_first) = (self.model, costs.is_none());
        let numbers = WeightValues::<Interval>::of(&model.weights);
        let probabilities =
            numbers.probabilities.iter().map(Enclosure::approximately).collect_vec();
        let rewards = numbers.scores().iter().map(|it| it.gain.approximately()).collect_vec();
        let mut costs = costs.unwrap_or_else(|| vec![f64::INFINITY; model.state_count()]);
        let offer = |choice, costs: &[f64], placed: &FixedBitSet| {
            let (mut total, mut share) = (0.0, 0.0);
            for edge in model.edges(choice) {
                let (weight, target) = (edge.weight as usize, edge.target as usize);
                total += rewards[weight];
                if !is_first || placed[target] {
                    total += probabilities[weight] * costs[target];
                    share += probabilities[weight];
                }
            }
            total / share
        };
        let is_needed = |choice: &u32| needed[*choice as usize];
        let mut waiting =
            model.states().map(|it| model.choices(it).filter(is_needed).count()).collect_vec();
        // The bits of doubles that are not negative are in the order of their values.
        let mut queue = BinaryHeap::new();
        for state in model.states().filter(|&state| model.kind(state) != Kind::Inner) {
            let is_done = model.kind(state) == Kind::Done;
            let end = if is_done { model.value_index(state) } else { model.values.len() };
            costs[state as usize] = self.ends[end].to_f64().unwrap_or(f64::MAX);
            queue.push(Reverse((costs[state as usize].to_bits(), state)));
        }
        let mut placed = FixedBitSet::with_capacity(model.state_count());
        let (mut kept, mut seen) =
            (self.harmless.clone(), FixedBitSet::with_capacity(needed.len()));
        while let Some(Reverse((_, state))) = queue.pop() {
            if placed.put(state as usize) {
                continue;
            }
            for &choice in &self.leading_to[state as usize] {
                let source = self.sources[choice as usize];
                let index = source as usize;
                if placed[index] {
                    continue;
                }
                meter.spend(8 + model.edges(choice).len())?;
                kept.insert(choice as usize);
                waiting[index] -= usize::from(!seen.put(choice as usize) && is_needed(&choice));
                costs[index] = costs[index].min(offer(choice, &costs, &placed));
                queue.extend(
                    (waiting[index] == 0).then_some(Reverse((costs[index].to_bits(), source))),
                );
            }
        }
        let is_whole = placed.is_full();
        if is_whole {
            self.kept = kept;
        }
        Ok(is_whole)
    }
}
