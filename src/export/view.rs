//! A partial model as the formats see it: with a sink, and a way out of every state.

use exporters::{Label, Number, Outline, Rewards, Transition};
use fixedbitset::FixedBitSet;
use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::search::backwards;
use crate::model::{Kind, Model, StateId};
use crate::number::{Quantity, Rational, integer};

/// The successors of the absorbing states of a [`Model`]. Terminated ones always go to the sink.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wiring {
    /// Undesired states go back to the initial one, and not to the sink.
    pub restart: bool,
    /// Frontier states go to a second sink, and so get their reward once. Otherwise they stay.
    pub frontier_ends: bool,
}

/// Storm takes about a second to read 5,000 labelled states from DRN.
const MOST_LABELLED: usize = 1000;

/// States keep their numbers, and the sink follows. Labels and rewards are the caller's to add.
pub(crate) struct View<'a> {
    model: &'a Model,
    wiring: Wiring,
    outline: Outline,
    /// States that lead straight to the sink.
    cut: FixedBitSet,
    /// After [`View::gather_labels`], where each state that is not inner leads.
    exits: Vec<StateId>,
    /// For the states whose two choices are not called `left` and `right`, the indices of their actions.
    actions: FxHashMap<StateId, [usize; 2]>,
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
            model.weights.iter().all(|weight| !weight.has_reward()),
            "a counter became a reward"
        );
        let sinks = if wiring.frontier_ends { 2 } else { 1 };
        let mut outline = Outline::new(name, model.states().end + sinks);
        outline.nondeterministic = nondeterministic;
        outline.tool = Some((env!("CARGO_PKG_NAME").into(), env!("CARGO_PKG_VERSION").into()));
        if nondeterministic {
            outline.actions = vec!["left".into(), "right".into()];
        }
        outline.parameters = parameters.iter().map(|&name| name.into()).collect();
        let probabilities = model.weights.iter().map(|weight| match &*weight.probability() {
            Quantity::Number(number) => Number::Rational(number.clone()),
            Quantity::Function(function) => Number::Function(function.display(parameters)),
        });
        outline.probabilities = probabilities.chain([Number::Rational(integer(1))]).collect();
        Self {
            model,
            wiring,
            outline,
            cut: FixedBitSet::new(),
            exits: Vec::new(),
            actions: FxHashMap::default(),
        }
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

    /// Calls the two choices of each of these states by the names beside it.
    pub(super) fn name_choices(&mut self, states: impl Iterator<Item = (StateId, [String; 2])>) {
        let mut names: IndexSet<String> = self.outline.actions.drain(..).collect();
        self.actions =
            states.map(|(state, both)| (state, both.map(|it| names.insert_full(it).0))).collect();
        self.outline.actions = names.into_iter().collect();
    }

    pub(super) fn add_structure(&mut self, rewards: Rewards) {
        self.outline.rewards.push(rewards);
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

    pub(super) fn add_comments(&mut self, lines: impl IntoIterator<Item = String>) {
        self.outline.comments.extend(lines);
    }

    /// Leads `states` to the sink, whichever choice is taken.
    pub(super) fn cut_off(&mut self, states: Vec<StateId>) {
        self.cut =
            states.into_iter().filter(|&state| state < self.sink()).map(|it| it as usize).collect();
    }

    pub(super) fn cut_states(&self) -> impl Iterator<Item = StateId> {
        self.cut.ones().map(|state| state as StateId)
    }

    /// Gives the states that were cut off `value`, in the structure that was added last.
    pub(super) fn reward_cut_states(&mut self, value: Rational) {
        let Some(rewards) = self.outline.rewards.last_mut() else { return };
        let index = rewards.values.len() as u32;
        rewards.values.push(value);
        rewards.states.extend(self.cut.ones().map(|state| (state as StateId, index)));
        rewards.states.sort_unstable();
    }

    /// If many terminated or frontier states carry labels, moves these to a few new states, which
    /// they pass on their way. The probability of reaching a label and the total rewards stay as
    /// they are. It comes after all labels are added, and returns whether it changed anything.
    pub fn gather_labels(&mut self) -> bool {
        let gathers =
            |state: StateId| matches!(self.kind(state), Some(Kind::Done | Kind::Frontier));
        let mut carried = Vec::new();
        for (index, label) in self.outline.labels.iter().enumerate() {
            carried.extend(label.states.iter().filter(|it| gathers(**it)).map(|&it| (it, index)));
        }
        if carried.len() <= MOST_LABELLED {
            return false;
        }
        carried.sort_unstable();
        let mut exits = (0..self.outline.states).map(|state| self.exit(state)).collect_vec();
        // Keyed by the labels and the successor, which is `None` for a self-loop.
        let mut hubs = IndexSet::new();
        for labels in carried.chunk_by(|one, other| one.0 == other.0) {
            let exit = &mut exits[labels[0].0 as usize];
            let key = (
                labels.iter().map(|it| it.1).collect_vec(),
                Some(*exit).filter(|it| *it != labels[0].0),
            );
            *exit = self.outline.states + hubs.insert_full(key).0 as StateId;
        }
        let mut labels = self.outline.labels.clone();
        labels.iter_mut().for_each(|label| label.states.retain(|&state| !gathers(state)));
        for (carried, exit) in hubs {
            let hub = exits.len() as StateId;
            exits.push(exit.unwrap_or(hub));
            carried.into_iter().for_each(|label| labels[label].states.push(hub));
        }
        (self.outline.labels, self.outline.states) = (labels, exits.len() as StateId);
        self.exits = exits;
        true
    }

    /// Where a state leads that has no edges of its own.
    fn exit(&self, state: StateId) -> StateId {
        if let Some(&exit) = self.exits.get(state as usize) {
            return exit;
        }
        match self.kind(state) {
            _ if self.cut.contains(state as usize) => self.sink(),
            Some(Kind::Undesired) if self.wiring.restart => Model::INITIAL,
            Some(Kind::Frontier) if self.wiring.frontier_ends => self.second_sink(),
            Some(Kind::Done | Kind::Undesired) => self.sink(),
            _ => state,
        }
    }

    /// The states from which some scheduler never reaches `targets`, in ascending order.
    pub fn avoiding(&self, targets: &[StateId]) -> Vec<StateId> {
        let reached =
            backwards(self, targets, |_, _| true, |state| exporters::Model::choices(self, state));
        reached.zeroes().map(|state| state as StateId).collect()
    }

    /// The states with a path to `targets` that takes only `allowed` choices.
    pub(super) fn reaching(
        &self,
        targets: &[StateId],
        allowed: impl Fn(StateId, u32) -> bool,
    ) -> FixedBitSet {
        backwards(self, targets, allowed, |_| 1)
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
        let sides =
            (self.choices(state) == 2).then(|| self.actions.get(&state).unwrap_or(&[0, 1]))?;
        Some(sides[choice as usize])
    }

    fn transitions(&self, state: u32, choice: u32, into: &mut Vec<Transition>) {
        if self.kind(state) == Some(Kind::Inner) && !self.cut.contains(state as usize) {
            let edges = self.model.edges(self.model.choices(state).start + choice).iter();
            into.extend(edges.map(|it| Transition { target: it.target, probability: it.weight }));
            return;
        }
        into.push(Transition {
            target: self.exit(state),
            probability: self.model.weights.len() as u32,
        });
    }
}
