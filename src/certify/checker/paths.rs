//! Symbolic execution from one location to the next ones.
//!
//! The locations are the entry, the loop heads, the nondeterministic choices and the end. A step
//! that is sure to be a run-time error is rejected. Other errors are taken not to occur, as for
//! every bound: the paths are those of each state from which no step fails.

use std::collections::BTreeMap;

use fixedbitset::FixedBitSet;
use num_traits::{Signed, ToPrimitive};

use super::failure::{Failure, require};
use super::poly::{Poly, Store};
use super::symbolic::{Facts, Undecided};
use crate::cfg::{Expr, Graph, Instruction, NodeId};
use crate::limits::Meter;
use crate::number::{Rational, integer};

/// A `unif` with more outcomes is not enumerated.
const MAX_OUTCOMES: u32 = 128;
const MAX_PATHS: usize = 4096;

/// What a certificate speaks of.
#[derive(Debug)]
pub(crate) struct Subject {
    pub graph: Graph,
    pub post: Expr,
    /// The variables to keep at each node. Reading any other is rejected, so this is not trusted.
    pub live: Vec<FixedBitSet>,
}

/// Where a path ends. `At` names a node, or a cell of an invariant.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Arrival<At> {
    State(At, Store),
    /// With the value of the post-expectation.
    Done(Poly),
    Blocked,
    Aborted,
}

/// Of all paths with one end, together.
#[derive(Clone, Debug, Default)]
pub(crate) struct PathWeight {
    pub probability: Poly,
    /// The positive rewards on the way, and the negative ones negated, each times its probability.
    pub rewards: [Poly; 2],
}

impl PathWeight {
    pub fn certain() -> Self {
        Self { probability: Poly::one(), ..Self::default() }
    }

    pub fn map(&self, change: impl Fn(&Poly) -> Poly) -> Self {
        Self {
            probability: change(&self.probability),
            rewards: self.rewards.each_ref().map(change),
        }
    }

    fn add(&mut self, other: &Self) {
        self.probability.add(&other.probability);
        self.rewards.iter_mut().zip(&other.rewards).for_each(|(own, its)| own.add(its));
    }
}

type Paths = BTreeMap<Arrival<NodeId>, PathWeight>;

impl Subject {
    /// Whether paths stop on coming to `node`.
    pub fn is_location(&self, node: NodeId) -> bool {
        let instruction = &self.graph[node].instruction;
        matches!(
            instruction,
            Instruction::Loop { .. } | Instruction::Choose { .. } | Instruction::Done
        )
    }

    /// How many ways on a scheduler has at `node`.
    pub fn choices(&self, node: NodeId) -> usize {
        match &self.graph[node].instruction {
            choose @ Instruction::Choose { .. } => choose.successors().len(),
            _ => 1,
        }
    }

    pub fn initial(&self) -> Store {
        let value = |var: usize| (var, self.graph.variables[var].initial.clone().into());
        self.live[Graph::ENTRY.0].ones().map(value).collect()
    }

    /// All ends of one step from `start`, where the scheduler takes `choice`.
    pub fn paths(
        &self,
        (start, choice): (NodeId, usize),
        store: Store,
        facts: &mut Facts,
        meter: &mut Meter,
    ) -> Result<Paths, Undecided> {
        // Edges lead forward, so the first that is pending has all its probability.
        let mut pending = Paths::from([(Arrival::State(start, store), PathWeight::certain())]);
        let mut finished = Paths::new();
        while let Some((Arrival::State(node, store), weight)) = pending.pop_first() {
            require(pending.len() + finished.len() < MAX_PATHS)?;
            for (mut arrival, weight) in self.step((node, choice), store, weight, facts, meter)? {
                let mut goes_on = false;
                if let Arrival::State(next, store) = &mut arrival {
                    store.retain(|&var, _| self.live[next.0][var]);
                    meter.spend(weight.probability.cost() + 30 * store.len())?;
                    goes_on = !self.is_location(*next);
                    require(weight.probability.is_modest() && (!goes_on || *next > node))?;
                }
                let paths = if goes_on { &mut pending } else { &mut finished };
                paths.entry(arrival).or_default().add(&weight);
            }
        }
        Ok(finished)
    }

    fn step(
        &self,
        (node, choice): (NodeId, usize),
        mut store: Store,
        mut weight: PathWeight,
        facts: &mut Facts,
        meter: &mut Meter,
    ) -> Result<Vec<(Arrival<NodeId>, PathWeight)>, Undecided> {
        let instruction = &self.graph[node].instruction;
        let next = match instruction {
            Instruction::Skip { next } | Instruction::Sequence { next } => *next,
            Instruction::Choose { .. } => instruction.successors()[choice],
            Instruction::Assign { var, value, next } => {
                let value = facts.value(value, &store, meter)?;
                require(value.as_constant().is_none_or(|it| self.graph[*var].ty.admits(&it)))?;
                store.insert(var.0, value);
                *next
            }
            Instruction::Branch { guard, then, otherwise }
            | Instruction::Loop { guard, body: then, exit: otherwise, .. } => {
                if facts.holds(guard, &store, meter)? { *then } else { *otherwise }
            }
            Instruction::Observe { guard, next } if facts.holds(guard, &store, meter)? => *next,
            Instruction::Observe { .. } => return Ok(vec![(Arrival::Blocked, weight)]),
            Instruction::Abort => return Ok(vec![(Arrival::Aborted, weight)]),
            Instruction::Done => {
                return Ok(vec![(Arrival::Done(facts.value(&self.post, &store, meter)?), weight)]);
            }
            Instruction::Reward { amount, next } => {
                let amount = facts.value(amount, &store, meter)?;
                let is_gain = facts.decide(amount.clone(), false, meter)?;
                let size = if is_gain { amount } else { amount.negated() };
                weight.rewards[usize::from(!is_gain)].add(&size.times(&weight.probability));
                *next
            }
            Instruction::Random { branches } => {
                let (mut outcomes, mut total) = (Vec::new(), Poly::default());
                for (probability, next) in branches {
                    let probability = facts.value(probability, &store, meter)?;
                    require(probability.as_constant().is_none_or(|it| !it.is_negative()))?;
                    total.add(&probability);
                    if !probability.is_zero() {
                        let weight = weight.map(|it| it.times(&probability));
                        outcomes.push((Arrival::State(*next, store.clone()), weight));
                    }
                }
                require(total.as_constant().is_none_or(|it| it == integer(1)))?;
                return Ok(outcomes);
            }
            Instruction::Uniform { var, low, high, next } => {
                let ends = [facts.value(low, &store, meter)?, facts.value(high, &store, meter)?];
                let values = match few_outcomes(&ends)? {
                    Some(count) => (0..count).map(|it| ends[0].shifted(integer(it))).collect(),
                    // What holds for each outcome holds for their mean.
                    None => vec![facts.draw(node, ends, meter)?],
                };
                let weight = weight.map(|it| it.scaled(&integer(values.len()).recip()));
                let outcome = |value| {
                    store.insert(var.0, value);
                    (Arrival::State(*next, store.clone()), weight.clone())
                };
                return Ok(values.into_iter().map(outcome).collect());
            }
        };
        Ok(vec![(Arrival::State(next, store), weight)])
    }
}

/// The number of outcomes of a `unif`, if it is fixed and small.
fn few_outcomes([low, high]: &[Poly; 2]) -> Result<Option<u32>, Failure> {
    let Some(width) = high.minus(low).as_constant() else { return Ok(None) };
    require(width.is_integer() && !width.is_negative())?;
    require(low.as_constant().as_ref().is_none_or(Rational::is_integer))?;
    Ok(width.to_u32().filter(|&it| it < MAX_OUTCOMES).map(|it| it + 1))
}
