//! A partial model as the formats see it: with a sink, and a way out of every state.

use exporters::{Label, Number, Outline, Rewards, Transition};
use fixedbitset::FixedBitSet;
use itertools::Itertools;

use crate::model::{Kind, Model, StateId};
use crate::number::{Quantity, Rational, integer};

/// Where the states lead that absorb in a [`Model`]. Terminated ones always go to the sink.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wiring {
    /// Undesired states go back to the initial one, and not to the sink.
    pub restart: bool,
    /// Frontier states go to a second sink, and so earn a reward once. Otherwise they stay.
    pub frontier_ends: bool,
}

/// States keep their numbers, and the sink follows. Labels and rewards are the caller's to add.
pub(crate) struct View<'a> {
    model: &'a Model,
    wiring: Wiring,
    outline: Outline,
}

impl<'a> View<'a> {
    /// The model's edges must carry no rewards: rewards stand on states here.
    pub fn new(
        model: &'a Model,
        name: &str,
        nondeterministic: bool,
        parameters: &[&str],
        wiring: Wiring,
    ) -> Self {
        assert!(
            model.weights.iter().all(|label| label.reward.is_zero()),
            "a counter became a reward"
        );
        let sinks = if wiring.frontier_ends { 2 } else { 1 };
        let mut outline = Outline::new(name, model.states().end + sinks);
        outline.nondeterministic = nondeterministic;
        if nondeterministic {
            outline.actions = vec!["left".into(), "right".into()];
        }
        outline.parameters = parameters.iter().map(|&name| name.into()).collect();
        let probabilities = model.weights.iter().map(|label| match &label.probability {
            Quantity::Number(number) => Number::Rational(number.clone()),
            Quantity::Function(function) => Number::Function(function.display(parameters)),
        });
        outline.probabilities = probabilities.chain([Number::Rational(integer(1))]).collect();
        Self { model, wiring, outline }
    }

    pub fn sink(&self) -> StateId {
        self.model.states().end
    }

    /// It exists only under [`Wiring::frontier_ends`].
    pub fn second_sink(&self) -> StateId {
        self.sink() + 1
    }

    /// `None` for a sink.
    fn kind(&self, state: StateId) -> Option<Kind> {
        (state < self.sink()).then(|| self.model.kind(state))
    }

    pub fn states_of(&self, kind: Kind) -> Vec<StateId> {
        self.model.states().filter(|&state| self.model.kind(state) == kind).collect()
    }

    /// `states` are in ascending order.
    pub fn add_label(&mut self, name: impl Into<String>, states: Vec<StateId>) {
        self.outline.labels.push(Label { name: name.into(), states });
    }

    /// Gives terminated states `values`, indexed as [`Model::values`] is, and frontier states
    /// `frontier`.
    pub fn add_rewards(
        &mut self,
        name: impl Into<String>,
        values: &[Rational],
        frontier: Rational,
    ) {
        let states = self.model.states().filter_map(|state| match self.model.kind(state) {
            Kind::Done => Some((state, self.model.value_index(state) as u32)),
            Kind::Frontier => Some((state, values.len() as u32)),
            _ => None,
        });
        let states = states.collect();
        let values = values.iter().cloned().chain([frontier]).collect();
        self.outline.rewards.push(Rewards { name: name.into(), values, states });
    }

    /// Gives each inner and terminated state its `cost`, so that the total is the cost of a run.
    pub fn add_step_rewards(&mut self, name: impl Into<String>, cost: impl Fn(StateId) -> usize) {
        let mut costs = indexmap::IndexSet::new();
        let states = self
            .model
            .states()
            .filter(|&it| matches!(self.model.kind(it), Kind::Inner | Kind::Done));
        let states = states.map(|state| (state, costs.insert_full(cost(state)).0 as u32)).collect();
        let values = costs.into_iter().map(integer).collect();
        self.outline.rewards.push(Rewards { name: name.into(), values, states });
    }

    /// The states from which some scheduler never reaches `targets`, in ascending order.
    ///
    /// The others are found backwards: they are the targets, and the states of which every choice
    /// may lead to one that is already found.
    pub fn avoiding(&self, targets: &[StateId]) -> Vec<StateId> {
        use exporters::Model as _;

        let states = 0..self.outline.states;
        let (mut owners, mut edges, mut row) = (Vec::new(), Vec::new(), Vec::new());
        let mut choices_left = states.clone().map(|state| self.choices(state)).collect_vec();
        for state in states.clone() {
            for choice in 0..self.choices(state) {
                self.transitions(state, choice, &mut row);
                edges.extend(row.drain(..).map(|edge| (edge.target, owners.len() as u32)));
                owners.push(state);
            }
        }
        edges.sort_unstable();

        let mut reaches = FixedBitSet::with_capacity(states.len());
        reaches.extend(targets.iter().map(|&state| state as usize));
        let mut counted = FixedBitSet::with_capacity(owners.len());
        let mut pending = targets.to_vec();
        while let Some(state) = pending.pop() {
            let incoming = &edges[edges.partition_point(|edge| edge.0 < state)..];
            for &(_, choice) in incoming.iter().take_while(|edge| edge.0 == state) {
                let owner = owners[choice as usize] as usize;
                if !counted.put(choice as usize) {
                    choices_left[owner] -= 1;
                    if choices_left[owner] == 0 && !reaches.put(owner) {
                        pending.push(owner as StateId);
                    }
                }
            }
        }
        reaches.zeroes().map(|state| state as StateId).collect()
    }
}

impl exporters::Model for View<'_> {
    fn outline(&self) -> &Outline {
        &self.outline
    }

    fn choices(&self, state: u32) -> u32 {
        match self.kind(state) {
            Some(Kind::Inner) => self.model.choices(state).len() as u32,
            _ => 1,
        }
    }

    fn action(&self, state: u32, choice: u32) -> Option<usize> {
        (self.choices(state) == 2).then_some(choice as usize)
    }

    fn transitions(&self, state: u32, choice: u32, into: &mut Vec<Transition>) {
        let target = match self.kind(state) {
            Some(Kind::Inner) => {
                let edges = self.model.edges(self.model.choices(state).start + choice).iter();
                into.extend(
                    edges.map(|it| Transition { target: it.target, probability: it.weight }),
                );
                return;
            }
            Some(Kind::Undesired) if self.wiring.restart => Model::INITIAL,
            Some(Kind::Frontier) if self.wiring.frontier_ends => self.second_sink(),
            Some(Kind::Done | Kind::Undesired) => self.sink(),
            Some(Kind::Frontier | Kind::Stuck) | None => state,
        };
        into.push(Transition { target, probability: self.model.weights.len() as u32 });
    }
}
