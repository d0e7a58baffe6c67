//! Bounds on the probability of each value under all schedulers, by divide and conquer.
//!
//! Each value has its own best scheduler. But a set of values needs only the *region* of the model
//! that can reach one of them, and halving the set shrinks the region in two ways that lose nothing:
//!
//! - From a state that reaches none of the values, the same scheduler is best for all of them. Its
//!   score is computed once, and all edges of a choice to such states become one edge with a reward.
//! - If every path to the values passes one state, what comes before it matters through one number:
//!   the chance of getting there, or under observations the odds of that against ending elsewhere.
//!
//! Only the far end of each optimum is needed, so every score here is an optimistic point.

use std::ops::Range;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::analysis::{Analysis, End};
use super::components::Components;
use super::linear::LinearSolver;
use super::ratio::greatest_ratio;
use super::scheduler::PolicyIteration;
use super::score::Score;
use crate::limits::{Meter, Stop};
use crate::model::{Edge, Kind, Model, Optimum, StateId};
use crate::number::{Enclosure, Rational, Scalar, integer};

/// A part of the model. Its terminated states carry the rank of their value.
struct Region<'a> {
    analysis: &'a Analysis<'a>,
    /// The state of the whole model that each one stands for. Empty for the whole model.
    origins: Vec<StateId>,
}

impl Region<'_> {
    fn origin(&self, state: StateId) -> usize {
        self.origins.get(state as usize).copied().unwrap_or(state) as usize
    }
}

/// Finds one end of the bounds of all values.
///
/// For the maximum, gain is the mass that counts and loss the unblocked mass. For the minimum it is
/// the other way round. Where no run is blocked the unblocked mass is 1, and is left out.
pub(super) struct Halving<'a, W, F> {
    optimum: Optimum,
    is_conditional: bool,
    linear: &'a F,
    /// For the model's weights, and then for those that the regions on the stack have added.
    probabilities: Vec<W>,
    rewards: Vec<Score<W>>,
    /// For each state, its score for a value that it cannot reach.
    outside: Vec<Score<W>>,
    /// The states whose best scheduler depends on the value even so. They stay in every region.
    unsettled: FixedBitSet,
    /// For each value, its place in an order that keeps neighbours in the model together.
    ranks: Vec<usize>,
    /// By rank.
    found: Vec<Rational>,
}

fn one<W: Scalar>() -> W {
    W::from_rational(&integer(1))
}

fn indicator<W: Scalar>(holds: bool) -> W {
    if holds { one() } else { W::zero() }
}

impl<'a, W: Enclosure, L: LinearSolver<W>, F: Fn() -> L> Halving<'a, W, F> {
    /// For each value, a lower bound on its least or an upper bound on its greatest probability.
    /// If `with_frontier`, the frontier counts as that value, which is only for the maximum.
    pub fn bounds(
        analysis: &Analysis,
        probabilities: &[W],
        linear: &'a F,
        (optimum, with_frontier): (Optimum, bool),
        meter: &mut Meter,
    ) -> Result<Vec<Rational>, Stop> {
        let count = analysis.model.values.len();
        let model = &*analysis.model;
        let successors = |state| model.edges_from(state).iter().map(|edge| edge.target);
        let depth_first = Components::of(model.states(), successors, meter)?;
        let ends = depth_first.iter().filter_map(|component| analysis.end(component));
        let reached = ends.filter_map(|end| if let End::Done(it) = end { Some(it) } else { None });
        let mut ranks = vec![0; count];
        reached.chain(0..count).unique().zip(0..).for_each(|(value, rank)| ranks[value] = rank);
        let mut halving = Self {
            optimum,
            is_conditional: analysis.ends.contains(&End::Undesired),
            linear,
            probabilities: probabilities.to_vec(),
            rewards: vec![Score::zero(); probabilities.len()],
            outside: Vec::new(),
            unsettled: FixedBitSet::new(),
            ranks,
            found: Vec::with_capacity(count),
        };
        halving.summarise(analysis, with_frontier, meter)?;
        if count > 0 {
            halving.visit(&Region { analysis, origins: Vec::new() }, 0..count, meter)?;
        }
        Ok(halving.ranks.iter().map(|&rank| std::mem::take(&mut halving.found[rank])).collect())
    }

    fn search<'s>(&'s self, analysis: &'s Analysis) -> PolicyIteration<'s, W, L> {
        let mut search = PolicyIteration::new(analysis, &self.probabilities, (self.linear)());
        // Also where all are 0, since the lone edge of a region's entry is not certain.
        search.set_rewards(&self.rewards);
        search
    }

    /// For each state, a bound on the optimal probability of the `ends`.
    fn reach(
        &self,
        analysis: &Analysis,
        optimum: Optimum,
        ends: impl Fn(End) -> bool,
        meter: &mut Meter,
    ) -> Result<Vec<W>, Stop> {
        let (mut search, hit) = (self.search(analysis), Score::directed(one(), optimum));
        search.maximise(|it| if ends(it) { hit.clone() } else { Score::zero() }, &one(), meter)?;
        let bound = |Score { gain, loss }: &Score<W>| match optimum {
            Optimum::Max => gain.highest(),
            Optimum::Min => loss.excess(gain).lowest(),
        };
        Ok(search.scores().iter().map(bound).collect())
    }

    fn summarise(
        &mut self,
        analysis: &Analysis,
        with_frontier: bool,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let counts = |end| with_frontier && end == End::Frontier;
        let mut reach = |is_needed: bool, optimum, ends: &dyn Fn(End) -> bool| match is_needed {
            true => self.reach(analysis, optimum, ends, meter),
            false => Ok(vec![W::zero(); analysis.model.state_count()]),
        };
        let against = if self.optimum == Optimum::Max { Optimum::Min } else { Optimum::Max };
        let counted = reach(with_frontier, Optimum::Max, &counts)?;
        let others =
            reach(self.is_conditional, against, &|it| it != End::Undesired && !counts(it))?;
        let score = |(counted, others): (W, W)| match (self.optimum, self.is_conditional) {
            (Optimum::Max, true) => Score { loss: counted.plus(&others).lowest(), gain: counted },
            (Optimum::Max, false) => Score::directed(counted, Optimum::Max),
            (Optimum::Min, _) => Score::directed(others, Optimum::Max),
        };
        self.outside = counted.into_iter().zip(others).map(score).collect();
        if with_frontier && self.is_conditional {
            // More frontier and less of the rest can only be at odds given all three of these.
            let model = &*analysis.model;
            self.unsettled = analysis.can_reach(|it| model.kind(it) == Kind::Frontier);
            self.unsettled &= analysis.can_reach(|it| model.kind(it) == Kind::Undesired);
            self.unsettled &= analysis.can_reach(|it| model.choices(it).len() > 1);
        }
        Ok(())
    }

    /// Finds the bounds for the values with `ranks`, given a region for these and perhaps others.
    fn visit(
        &mut self,
        outer: &Region,
        ranks: Range<usize>,
        meter: &mut Meter,
    ) -> Result<(), Stop> {
        let (model, weights) = (&*outer.analysis.model, self.probabilities.len());
        meter.spend(200 + 8 * (model.state_count() + model.edge_count()))?;
        let rank = |state| match outer.origins.is_empty() {
            true => self.ranks[model.value_index(state)],
            false => model.value_index(state),
        };
        let is_goal = |state| match model.kind(state) {
            Kind::Done => ranks.contains(&rank(state)),
            Kind::Inner => self.unsettled.contains(outer.origin(state)),
            _ => false,
        };
        let kept = outer.analysis.can_reach(is_goal);
        let inward = outer.analysis.components.iter().rev().flat_map(|it| it.states);
        let states = inward.copied().filter(|&it| kept[it as usize]).collect_vec();
        let goals = states.iter().map(|&it| (model.kind(it) == Kind::Done).then(|| rank(it)));
        let goals = goals.collect_vec();

        let passed = if ranks.len() > 1 { self.prefix(outer, &states, &kept) } else { 0 };
        let entry = match passed {
            0 => (one(), Score::zero()),
            _ => {
                let ends = [vec![None; passed], vec![Some(0)]].concat();
                let entry = (one(), Score::zero());
                let (prefix, _) = self.restrict(outer, &states[..=passed], &ends, entry);
                self.entry(&Analysis::without_end_components(prefix, meter)?, meter)?
            }
        };
        let (model, origins) = self.restrict(outer, &states[passed..], &goals[passed..], entry);
        let analysis = &Analysis::without_end_components(model, meter)?;
        if ranks.len() == 1 {
            let bound = self.bound(analysis, meter)?;
            self.found.push(bound);
        } else {
            let (region, middle) = (Region { analysis, origins }, ranks.start.midpoint(ranks.end));
            self.visit(&region, ranks.start..middle, meter)?;
            self.visit(&region, middle..ranks.end, meter)?;
        }
        self.probabilities.truncate(weights);
        self.rewards.truncate(weights);
        Ok(())
    }

    /// How many of `states`, which are in topological order, come before the last one that every
    /// path through them passes once. No frontier may count on the way there.
    fn prefix(&self, outer: &Region, states: &[StateId], kept: &FixedBitSet) -> usize {
        let (model, components) = (&*outer.analysis.model, &outer.analysis.components);
        let (mut farthest, mut passed) = (u32::MAX, 0);
        let has_gain = |score: &Score<W>| !score.gain.is_zero();
        for (index, &state) in states.iter().enumerate() {
            if components.is_alone(state) && farthest >= components.position(state) {
                passed = index;
            }
            let counts = |edge: &Edge| {
                let outside = self.outside.get(outer.origin(edge.target));
                let dropped = outside.filter(|_| !kept[edge.target as usize]);
                dropped.into_iter().chain([&self.rewards[edge.weight as usize]]).any(has_gain)
            };
            let edges = model.edges_from(state);
            if edges.is_empty() || self.optimum == Optimum::Max && edges.iter().any(counts) {
                break;
            }
            let onward = edges.iter().filter(|edge| kept[edge.target as usize]);
            farthest = onward.fold(farthest, |it, edge| it.min(components.position(edge.target)));
        }
        // The first state of a region is its entry already.
        if passed > 1 { passed } else { 0 }
    }

    /// The one edge that does as well as the best way through `prefix`.
    fn entry(&self, prefix: &Analysis, meter: &mut Meter) -> Result<(W, Score<W>), Stop> {
        if !self.is_conditional {
            let mut chances = self.reach(prefix, self.optimum, |it| it == End::Done(0), meter)?;
            return Ok((chances.swap_remove(Model::INITIAL as usize), Score::zero()));
        }
        // Numerator and denominator are both divided by the chance of getting through.
        let mut search = self.search(prefix);
        let through = |end| Score::directed(indicator(end == End::Done(0)), self.optimum);
        let (_, odds) = greatest_ratio(&mut search, through, meter)?;
        Ok(match (self.optimum, odds) {
            (Optimum::Max, Some(odds)) if odds.is_positive() => {
                (one(), Score { gain: W::zero(), loss: one::<W>().over(&odds).lowest() })
            }
            (Optimum::Max, _) => (one(), Score::zero()),
            (Optimum::Min, Some(odds)) => (one(), Score { gain: odds, loss: W::zero() }),
            (Optimum::Min, None) => (W::zero(), Score { gain: one(), loss: W::zero() }),
        })
    }

    /// The model of `states`, behind an entry that leads to the first of them. Those with a goal
    /// terminate with it, and all other states are summed up in rewards on the way to one sink.
    fn restrict(
        &mut self,
        outer: &Region,
        states: &[StateId],
        goals: &[Option<usize>],
        entry: (W, Score<W>),
    ) -> (Model, Vec<StateId>) {
        const SINK: StateId = 1;
        let whole = &*outer.analysis.model;
        let mut model = Model::new();
        model.add_state(Kind::Inner);
        model.add_state(Kind::Undesired);
        // One more state stands for the entry and the sink, which score nothing by themselves.
        let nowhere = self.outside.len() as StateId;
        let (mut images, mut origins) = (vec![SINK; whole.state_count()], vec![nowhere; 2]);
        for (&state, goal) in states.iter().zip(goals) {
            images[state as usize] = match *goal {
                Some(rank) => model.add_done_state(rank),
                None => model.add_state(Kind::Inner),
            };
            origins.push(outer.origin(state) as StateId);
        }
        let first = images[Model::INITIAL as usize];
        let first = if first == SINK && !states.is_empty() { SINK + 1 } else { first };
        let weight = self.add_weight(entry);
        model.add_choice(Model::INITIAL, [Edge { target: first, weight }]);

        let mut row = Vec::new();
        for (&state, _) in states.iter().zip(goals).filter(|(_, goal)| goal.is_none()) {
            for choice in whole.choices(state) {
                let (mut chance, mut score, mut leaves) = (W::zero(), Score::zero(), false);
                for &Edge { target, weight } in whole.edges(choice) {
                    if images[target as usize] != SINK {
                        row.push(Edge { target: images[target as usize], weight });
                        continue;
                    }
                    let probability = &self.probabilities[weight as usize];
                    (chance, leaves) = (chance.plus(probability), true);
                    score = score.plus(&self.rewards[weight as usize]);
                    if let Some(outside) = self.outside.get(outer.origin(target)) {
                        score.add(outside, probability);
                    }
                }
                if leaves {
                    row.push(Edge { target: SINK, weight: self.add_weight((chance, score)) });
                }
                model.add_choice(images[state as usize], row.drain(..));
            }
        }
        (model, origins)
    }

    fn add_weight(&mut self, (probability, reward): (W, Score<W>)) -> u32 {
        self.probabilities.push(probability);
        self.rewards.push(reward);
        self.rewards.len() as u32 - 1
    }

    /// For a region with one value.
    fn bound(&self, region: &Analysis, meter: &mut Meter) -> Result<Rational, Stop> {
        let mut search = self.search(region);
        let hit = match self.is_conditional {
            true => Score { gain: one(), loss: one() },
            false => Score::directed(one(), self.optimum),
        };
        let score = |end| if let End::Done(_) = end { hit.clone() } else { Score::zero() };
        let bound = match (self.is_conditional, self.optimum) {
            (true, Optimum::Max) => greatest_ratio(&mut search, score, meter)?.1,
            (true, Optimum::Min) => {
                let inverse = greatest_ratio(&mut search, score, meter)?.1;
                inverse.filter(W::is_positive).map(|it| one::<W>().over(&it))
            }
            (false, Optimum::Max) => Some(search.maximise(score, &one(), meter)?.gain),
            (false, Optimum::Min) => {
                let Score { gain, loss } = search.maximise(score, &one(), meter)?;
                Some(loss.excess(&gain))
            }
        };
        let bounds = bound.map(|it| it.bounds()).unwrap_or_default();
        Ok(match self.optimum {
            Optimum::Min => bounds.lower.unwrap_or_default(),
            Optimum::Max => bounds.upper.unwrap_or_else(|| integer(1)),
        })
    }
}
