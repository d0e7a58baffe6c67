//! Random cyclic models with ties, near-ties, end components and tiny probabilities.

use itertools::Itertools;

use super::rng::Rng;
use crate::model::{Edge, Kind, Model, StateId, Weight};
use crate::number::{Quantity, Rational, integer};

#[derive(Clone, Copy)]
pub struct Shape {
    /// The most inner states.
    pub states: u32,
    /// The most states that have several choices.
    pub choosers: u32,
    /// The most values at termination.
    pub values: u32,
    pub frontier: bool,
    pub rewards: bool,
    /// Whether probabilities go down to 1e-30.
    pub tiny: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Target {
    Inner(u32),
    Done(u32),
    /// An index into the other kinds of absorbing state.
    Other(usize),
}

/// Targets with their odds and rewards.
type Choice = Vec<(Target, Rational, Rational)>;

struct Generator {
    rng: Rng,
    states: u32,
    values: u32,
    others: Vec<Kind>,
    /// How far an edge may lead back and ahead.
    reach: (u32, u32),
    /// In percent of the edges.
    exits: u32,
    tiny: u32,
    rewards: u32,
}

pub fn generate(seed: u64, shape: Shape) -> Model {
    let mut rng = Rng(seed);
    let states = rng.between(shape.states.div_ceil(3), shape.states);
    let pays = shape.rewards && rng.percent(30);
    let chances = [(Kind::Undesired, 40), (Kind::Stuck, 20), (Kind::Frontier, 50)];
    let others = chances.into_iter().filter(|&(kind, chance)| {
        !pays && (shape.frontier || kind != Kind::Frontier) && rng.percent(chance)
    });
    let others = others.map(|(kind, _)| kind).collect();
    let mut generator = Generator {
        states,
        values: rng.between(2, shape.values),
        others,
        reach: (rng.pick(&[0, 1, 2, 4, states]), rng.pick(&[1, 2, 4, states])),
        exits: rng.pick(&[5, 15, 40]),
        tiny: if shape.tiny { rng.pick(&[0, 0, 5, 30]) } else { 0 },
        rewards: if pays { rng.pick(&[20, 100]) } else { 0 },
        rng,
    };
    let mut choosers = shape.choosers;
    let rows = (0..states).map(|state| {
        let chooses = choosers > 0 && generator.rng.percent(70);
        choosers -= u32::from(chooses);
        generator.choices(state, chooses)
    });
    let rows = rows.collect_vec();
    generator.build(&rows)
}

impl Generator {
    fn target(&mut self, state: u32) -> Target {
        if !self.rng.percent(self.exits) {
            let last = (state + self.reach.1).min(self.states - 1);
            return Target::Inner(self.rng.between(state.saturating_sub(self.reach.0), last));
        }
        match self.others.len() as u32 {
            count if count > 0 && self.rng.percent(40) => {
                Target::Other(self.rng.between(0, count - 1) as usize)
            }
            _ => Target::Done(self.rng.between(0, self.values - 1)),
        }
    }

    fn choice(&mut self, state: u32, first: Option<Target>) -> Choice {
        let random = (0..self.rng.between(1, 3)).map(|_| self.target(state)).collect_vec();
        let edge = |target| {
            let odds = match self.rng.percent(self.tiny) {
                true => integer(10).pow(-self.rng.pick(&[3, 8, 15, 30])),
                false => integer(self.rng.between(1, 3)),
            };
            let reward = if self.rng.percent(self.rewards) { self.rng.between(1, 2) } else { 0 };
            (target, odds, integer(reward))
        };
        first.into_iter().chain(random).unique().map(edge).collect()
    }

    /// The first choice can lead to the next state, so that all are reachable.
    fn choices(&mut self, state: u32, chooses: bool) -> Vec<Choice> {
        let next = if state + 1 < self.states { Target::Inner(state + 1) } else { Target::Done(0) };
        let mut choices = vec![self.choice(state, Some(next))];
        for _ in 0..if chooses { self.rng.between(1, 2) } else { 0 } {
            let mut twin = self.rng.pick(&choices);
            match self.rng.between(1, 6) {
                1 => twin.reverse(),
                2 => twin[0].1 *= integer(1) + integer(10).pow(-self.rng.pick(&[5, 9, 13, 20])),
                _ => twin = self.choice(state, None),
            }
            choices.push(twin);
        }
        let first = self.rng.between(0, choices.len() as u32 - 1);
        choices.rotate_left(first as usize);
        choices
    }

    fn build(&mut self, rows: &[Vec<Choice>]) -> Model {
        let mut model = Model::new();
        rows.iter().for_each(|_| _ = model.add_state(Kind::Inner));
        let least = if self.rewards == 0 { self.rng.pick(&[0, 0, -1]) } else { 0 };
        let targets = rows.iter().flatten().flatten().map(|edge| edge.0).unique();
        let mut state_of = |target| match target {
            Target::Inner(state) => state,
            Target::Other(index) => model.add_state(self.others[index]),
            Target::Done(value) => {
                model.values.push(integer(value) + integer(least));
                model.add_done_state(model.values.len() - 1)
            }
        };
        let states: std::collections::HashMap<Target, StateId> =
            targets.map(|target| (target, state_of(target))).collect();
        for (state, choices) in (0..).zip(rows) {
            for choice in choices {
                let total: Rational = choice.iter().map(|edge| &edge.1).sum();
                let edges = choice.iter().map(|(target, odds, reward)| {
                    let probability = odds / &total;
                    let reward = Quantity::Number(reward * &probability);
                    model.weights.push(Weight::new(Quantity::Number(probability), reward));
                    Edge { target: states[target], weight: model.weights.len() as u32 - 1 }
                });
                let edges = edges.collect_vec();
                model.add_choice(state, edges);
            }
        }
        model
    }
}
