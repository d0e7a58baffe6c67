//! Parameter lifting: a model without parameters whose schedulers can imitate every point of a box.
//!
//! Over their common denominator, the Bernstein coefficients of a choice's edges form distributions,
//! and at each point the choice is a mixture of those. The lifted state may take any of them. So
//! the model at a point is the lifted one under a scheduler that tosses coins, and its value lies
//! between the lifted minimum and maximum. All of this is exact, and an edge whose probability is 0
//! is left out, so it also holds where the graph changes.
//!
//! The expected reward of a choice is the same mixture of its own coefficients. That is all that counts
//! of its rewards where every run keeps them, so it stands on one edge.

use indexmap::IndexSet;
use itertools::Itertools;
use num_traits::Zero;
use rustc_hash::FxBuildHasher;

use super::bernstein::{Family, TooDense, strict_sign, weakly};
use super::boxes::ParameterBox;
use crate::limits::{Meter, Stop};
use crate::model::{Edge, Kind, Model, StateId, Weight};
use crate::number::{Key, Polynomial, Quantity, Rational, RationalFunction, Scalar, integer};

/// A model made ready for lifting.
pub(super) struct Liftable {
    pub model: Model,
    /// For each distinct list of weights in a choice: their numerators, that of their rewards, and
    /// then their denominator.
    shapes: Vec<Family>,
    /// For each choice that reads a parameter, its shape.
    shape_of: Vec<Option<u32>>,
}

/// For each distribution that a shape may take, the weight of each edge that it keeps.
type Vertices = Vec<Vec<Option<u32>>>;

impl Liftable {
    pub fn new(model: Model) -> Result<Self, TooDense> {
        let mut lists = IndexSet::<Vec<u32>, FxBuildHasher>::default();
        let choices = model.states().map(|state| model.choices(state).end).max().unwrap_or(0);
        let probability = |weight: u32| model.weights[weight as usize].probability();
        let shape = |choice| {
            let weights = model.edges(choice).iter().map(|edge| edge.weight);
            let open = weights.clone().any(|weight| is_open(&model.weights[weight as usize]));
            open.then(|| lists.insert_full(weights.collect()).0 as u32)
        };
        let shape_of = (0..choices).map(shape).collect();
        let family = |list: &Vec<u32>| {
            let rewards = list.iter().map(|&weight| model.weights[weight as usize].reward());
            let reward = rewards.fold(Quantity::Number(integer(0)), |sum, it| sum.plus(&it));
            let functions = list.iter().map(|&weight| probability(weight).to_function());
            let functions = functions.chain([reward.to_function()]);
            Family::new(&over_one_denominator(&functions.collect_vec()).iter().collect_vec())
        };
        let shapes = lists.iter().map(family).try_collect()?;
        Ok(Self { model, shapes, shape_of })
    }

    /// The lifted model, with only the given choice in each state if there is a `policy`. `None` if
    /// the box is too large for some coefficients to be probabilities.
    pub fn lift(
        &self,
        area: &ParameterBox,
        policy: Option<&[u32]>,
        meter: &mut Meter,
    ) -> Result<Option<Model>, Stop> {
        let mut copy = Replica::of(&self.model);
        let mut vertices: Vec<Option<Vertices>> = vec![None; self.shapes.len()];
        let mut edges = Vec::new();
        let mut next = 0;
        while let Some(&state) = copy.originals.get(next) {
            let all = self.model.choices(state);
            let taken =
                |choice: &u32| policy.is_none_or(|policy| policy[state as usize] == *choice);
            for choice in all.filter(taken) {
                let original = self.model.edges(choice);
                let Some(shape) = self.shape_of[choice as usize] else {
                    edges.extend(original.iter().map(|edge| copy.edge(edge.target, edge.weight)));
                    meter.spend(edges.len())?;
                    copy.model.add_choice(next as StateId, edges.drain(..));
                    continue;
                };
                let known = &mut vertices[shape as usize];
                if known.is_none() {
                    let family = &self.shapes[shape as usize];
                    meter.spend(20 * family.work())?;
                    *known = distributions(family, area, &mut copy.model.weights);
                }
                let Some(known) = known else { return Ok(None) };
                for weights in known.iter() {
                    let kept =
                        original.iter().zip(weights).filter_map(|(e, l)| Some((e.target, (*l)?)));
                    edges.extend(kept.map(|(target, weight)| copy.edge(target, weight)));
                    meter.spend(edges.len())?;
                    copy.model.add_choice(next as StateId, edges.drain(..));
                }
            }
            next += 1;
        }
        Ok(Some(copy.model))
    }
}

fn is_open(weight: &Weight) -> bool {
    weight.probability().as_number().is_none() || weight.reward().as_number().is_none()
}

/// The numerators over the least common denominator, and then that denominator.
fn over_one_denominator(functions: &[RationalFunction]) -> Vec<Polynomial> {
    let times = |function: &RationalFunction, by: &Polynomial| function.mul(&by.clone().into());
    let widen = |common: Polynomial, function| common.mul(times(function, &common).denominator());
    let common = functions.iter().fold(Polynomial::constant(1), widen);
    let numerators = functions.iter().map(|function| times(function, &common).numerator().clone());
    numerators.collect_vec().into_iter().chain([common]).collect()
}

/// The distinct distributions of a shape on `area`. Their probabilities join `weights`.
fn distributions(
    family: &Family,
    area: &ParameterBox,
    weights: &mut Vec<Weight>,
) -> Option<Vertices> {
    let mut numerators = family.on(area);
    let denominator = numerators.pop()?;
    let sign = strict_sign(&denominator)?;
    if !numerators.split_last()?.1.iter().all(|numerator| weakly(sign, numerator)) {
        return None;
    }
    let distribution = |place: usize| {
        let whole = integer(denominator[place].clone());
        numerators.iter().map(|table| integer(table[place].clone()).over(&whole)).collect_vec()
    };
    let key = |all: &Vec<Rational>| all.iter().cloned().map(Key).collect_vec();
    let distinct = (0..denominator.len()).map(distribution).unique_by(key);
    let vertex = |mut all: Vec<Rational>| {
        let mut reward = all.pop();
        let weight = |probability: Rational| {
            (!Zero::is_zero(&probability)).then(|| {
                let reward = Quantity::Number(reward.take().unwrap_or_default());
                weights.push(Weight::new(Quantity::Number(probability), reward));
                weights.len() as u32 - 1
            })
        };
        all.into_iter().map(weight).collect()
    };
    Some(distinct.map(vertex).collect())
}

/// A model that takes over the states of another as they are reached.
struct Replica<'a> {
    source: &'a Model,
    model: Model,
    originals: Vec<StateId>,
    copies: Vec<Option<StateId>>,
}

impl<'a> Replica<'a> {
    fn of(source: &'a Model) -> Self {
        let mut model = Model::new();
        model.values.clone_from(&source.values);
        // Plain weights keep their indices. No edge will have one of the others.
        let plain = |it: &Weight| if is_open(it) { Weight::CERTAIN } else { it.clone() };
        model.weights.extend(source.weights.iter().map(plain));
        let copies = vec![None; source.state_count()];
        let mut copy = Self { source, model, originals: Vec::new(), copies };
        copy.edge(Model::INITIAL, 0);
        copy
    }

    fn edge(&mut self, original: StateId, weight: u32) -> Edge {
        let target = *self.copies[original as usize].get_or_insert_with(|| {
            self.originals.push(original);
            match self.source.kind(original) {
                Kind::Done => self.model.add_done_state(self.source.value_index(original)),
                kind => self.model.add_state(kind),
            }
        });
        Edge { target, weight }
    }
}
