//! A partial model made complete, with each frontier state worth what a certificate says.

use fixedbitset::FixedBitSet;
use num_traits::Signed;
use rustc_hash::FxHashMap;

use super::checker::Side;
use super::frontier::{Magnitude, StateBound};
use crate::cfg::{Graph, Instruction};
use crate::limits::{Meter, Stop};
use crate::model::{Edge, Kind, Model, StateId, Weight};
use crate::number::{Key, Quantity, Rational, Scalar, integer};

/// What the complete model pays.
#[derive(Clone, Copy)]
pub(crate) enum Closure<'a> {
    /// All that the partial model does. The runs at the frontier count as diverging.
    Explored,
    /// All that the partial model does, and at the frontier a level and the payoff on one side of it.
    Whole(Side, &'a Rational),
    /// Only the payoff at the frontier, and the rewards on the way there that lie on this side.
    FrontierOnly(Option<Side>),
}

fn reward(weight: &Weight, side: Side) -> Rational {
    side.directed(weight.reward().as_number().cloned().unwrap_or_default())
}

/// Whether a reward lies on the other side of 0. A frontier state that counted it in full would err
/// the wrong way, as its runs may never terminate.
pub(crate) fn rewards_oppose(model: &Model, side: Side) -> bool {
    model.weights.iter().any(|it| it.has_reward() && reward(it, side).is_negative())
}

impl Closure<'_> {
    /// `state_bounds` has one entry for each frontier state, in their order, unless it is not needed.
    pub fn of(
        self,
        model: &Model,
        state_bounds: &[StateBound],
        meter: &mut Meter,
    ) -> Result<Model, Stop> {
        let mut closed = Model::new();
        let (side, level) = match self {
            Self::Whole(side, level) => (side, level.clone()),
            _ => (Side::Above, integer(0)),
        };
        match self {
            Self::Explored | Self::Whole(..) => {
                closed.values.clone_from(&model.values);
                closed.weights.clone_from(&model.weights);
            }
            Self::FrontierOnly(side) => {
                let weight = |it: &Weight| {
                    let kept = side.map_or(integer(0), |side| reward(it, side).max(integer(0)));
                    Weight::new(it.probability().into_owned(), Quantity::Number(kept))
                };
                closed.weights = model.weights.iter().map(weight).collect();
            }
        }
        meter.spend(model.state_count() + model.edge_count() + 50 * closed.weights.len())?;
        if !meter.has_room_for(3 * model.bytes()) {
            return Err(Stop::Memory);
        }

        // A reward counts if its run terminates. So a frontier state terminates with at least the
        // true probability, and then pays its payoff divided by that.
        let has_rewards = closed.weights.iter().any(Weight::has_reward);
        let chance = |it: &StateBound| match it.terminating {
            _ if !has_rewards => Magnitude::ONE,
            Magnitude::ZERO if it.payoff == Magnitude::ZERO => Magnitude::ZERO,
            terminating => terminating.max(Magnitude::TINY).coarse(),
        };

        let mut indices: FxHashMap<_, usize> =
            closed.values.iter().cloned().map(Key).zip(0..).collect();
        let mut known = FxHashMap::default();
        let mut value = |closed: &mut Model, payoff: Magnitude, chance: Magnitude| {
            *known.entry((payoff, chance)).or_insert_with(|| {
                let value = level.plus(&side.directed(payoff.value().over(&chance.value())));
                *indices.entry(Key(value.clone())).or_insert_with(|| {
                    closed.values.push(value);
                    closed.values.len() - 1
                })
            })
        };

        let (mut state_bounds, mut lotteries) = (state_bounds.iter(), Vec::new());
        for state in model.states() {
            match (model.kind(state), self) {
                (Kind::Inner, _) => closed.add_state(Kind::Frontier),
                (Kind::Done, Self::FrontierOnly(_)) | (Kind::Frontier, Self::Explored) => {
                    closed.add_state(Kind::Stuck)
                }
                (Kind::Done, _) => closed.add_done_state(model.value_index(state)),
                (Kind::Frontier, _) => {
                    let state_bound = state_bounds.next().expect("each frontier state has a bound");
                    meter.spend(20)?;
                    match chance(state_bound) {
                        Magnitude::ZERO => closed.add_state(Kind::Stuck),
                        Magnitude::ONE => {
                            let value = value(&mut closed, state_bound.payoff, Magnitude::ONE);
                            closed.add_done_state(value)
                        }
                        chance => {
                            lotteries.push((
                                state,
                                chance,
                                value(&mut closed, state_bound.payoff, chance),
                            ));
                            closed.add_state(Kind::Frontier)
                        }
                    }
                }
                (kind, _) => closed.add_state(kind),
            };
        }
        for state in model.states() {
            for choice in model.choices(state) {
                closed.add_choice(state, model.edges(choice).iter().copied());
            }
        }
        add_lotteries(&mut closed, &lotteries);
        Ok(closed)
    }
}

/// Lets each of these states terminate with a chance and a value, and else diverge.
fn add_lotteries(model: &mut Model, lotteries: &[(StateId, Magnitude, usize)]) {
    let (mut weights, mut ends, mut stuck) = (FxHashMap::default(), FxHashMap::default(), None);
    for &(state, chance, value) in lotteries {
        let weight = *weights.entry(chance).or_insert_with(|| {
            model.weights.extend([chance.value(), integer(1) - chance.value()].map(Weight::from));
            model.weights.len() as u32 - 2
        });
        let done = *ends.entry(value).or_insert_with(|| model.add_done_state(value));
        let stuck = *stuck.get_or_insert_with(|| model.add_state(Kind::Stuck));
        model.add_choice(
            state,
            [Edge { target: done, weight }, Edge { target: stuck, weight: weight + 1 }],
        );
    }
}

/// The nodes from which some path leads to an `observe`.
pub(crate) fn may_block_from(graph: &Graph) -> FixedBitSet {
    let mut nodes = FixedBitSet::with_capacity(graph.nodes.len());
    loop {
        let known = nodes.count_ones(..);
        for id in graph.ids().rev() {
            let instruction = &graph[id].instruction;
            let follows = instruction.successors().iter().any(|next| nodes[next.0]);
            nodes.set(id.0, follows || matches!(instruction, Instruction::Observe { .. }));
        }
        if nodes.count_ones(..) == known {
            return nodes;
        }
    }
}
