//! Small models, each of which gives a few values the probabilities that they have in the whole.
//!
//! A part keeps the states that can reach its values. The others matter only by how they lead to a
//! failed observation or to the frontier. Those that can reach neither are one state, and so are
//! those whose choices agree (a bisimulation, found from the ends backwards as far as the cycles).

use std::collections::BTreeMap;
use std::ops::Range;

use indexmap::IndexSet;
use itertools::Itertools;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::limits::{Meter, Stop};
use crate::model::{Edge, Kind, Model, StateId, Weight};
use crate::number::{Rational, Scalar};

/// The class of the states that can reach neither. Any other class is named by one of its states.
const SAFE: StateId = StateId::MAX;

/// The probability of each class after a choice.
type Lumped = BTreeMap<StateId, Rational>;

#[derive(Clone, Copy)]
struct Incoming {
    source: StateId,
    choice: u32,
    weight: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum SubmodelState {
    Kept(StateId),
    Class(StateId),
}

pub(super) struct Submodels<'a> {
    model: &'a Model,
    incoming: Vec<Vec<Incoming>>,
    /// The terminated states of each value.
    ends: Vec<Vec<StateId>>,
    classes: Vec<StateId>,
    lumped: FxHashMap<u32, Lumped>,
}

/// The terminated states of each of [`Model::values`].
pub(super) fn ends(model: &Model) -> Vec<Vec<StateId>> {
    let mut ends = vec![Vec::new(); model.values.len()];
    for state in model.states().filter(|&state| model.kind(state) == Kind::Done) {
        ends[model.value_index(state)].push(state);
    }
    ends
}

impl<'a> Submodels<'a> {
    pub fn of(model: &'a Model, meter: &mut Meter) -> Result<Self, Stop> {
        let mut incoming = vec![Vec::new(); model.state_count()];
        for source in model.states() {
            meter.spend(model.edges_from(source).len())?;
            for choice in model.choices(source) {
                for &Edge { target, weight } in model.edges(choice) {
                    incoming[target as usize].push(Incoming { source, choice, weight });
                }
            }
        }
        let classes = vec![SAFE; model.state_count()];
        let mut parts =
            Self { model, incoming, ends: ends(model), classes, lumped: FxHashMap::default() };
        parts.classify(meter)?;
        Ok(parts)
    }

    fn classify(&mut self, meter: &mut Meter) -> Result<(), Stop> {
        let model = self.model;
        let is_open =
            |&state: &StateId| matches!(model.kind(state), Kind::Undesired | Kind::Frontier);
        let mut ready = model.states().filter(is_open).collect_vec();
        let mut waiting = vec![0_u32; model.state_count()];
        for state in self.reaching(ready.iter().copied()) {
            self.classes[state as usize] = state;
            self.incoming[state as usize].iter().for_each(|it| waiting[it.source as usize] += 1);
        }
        let mut known = FxHashMap::default();
        while let Some(state) = ready.pop() {
            let rows: Vec<_> =
                model.choices(state).map(|it| self.lump(it, meter).cloned()).try_collect()?;
            self.classes[state as usize] =
                *known.entry((model.kind(state) as u8, rows)).or_insert(state);
            for &Incoming { source, .. } in &self.incoming[state as usize] {
                waiting[source as usize] -= 1;
                ready.extend((waiting[source as usize] == 0).then_some(source));
            }
        }
        Ok(())
    }

    /// The classes of the choice's targets must be settled.
    fn lump(&mut self, choice: u32, meter: &mut Meter) -> Result<&Lumped, Stop> {
        if !self.lumped.contains_key(&choice) {
            let mut lumped = Lumped::new();
            for edge in self.model.edges(choice) {
                let sum = lumped.entry(self.classes[edge.target as usize]).or_default();
                *sum = sum.plus(&probability(self.model, edge.weight));
                meter.spend(sum.cost())?;
            }
            self.lumped.insert(choice, lumped);
        }
        Ok(&self.lumped[&choice])
    }

    fn reaching(&self, targets: impl Iterator<Item = StateId>) -> IndexSet<StateId, FxBuildHasher> {
        let (mut found, mut next): (IndexSet<_, _>, _) = (targets.collect(), 0);
        while let Some(&state) = found.get_index(next) {
            found.extend(self.incoming[state as usize].iter().map(|it| it.source));
            next += 1;
        }
        found
    }

    /// The part for these of [`Model::values`]. The work is in proportion to its size: the edges
    /// that leave the kept states are never listed, but taken as what the others leave over.
    pub fn part(&mut self, values: Range<usize>, meter: &mut Meter) -> Result<Model, Stop> {
        let model = self.model;
        let kept = self.reaching(self.ends[values.clone()].iter().flatten().copied());
        let mut inside: FxHashMap<u32, Vec<Edge>> = FxHashMap::default();
        for &target in &kept {
            for &Incoming { choice, weight, .. } in &self.incoming[target as usize] {
                inside.entry(choice).or_default().push(Edge { target, weight });
            }
        }

        let mut nodes =
            IndexSet::<_, FxBuildHasher>::from_iter([SubmodelState::Kept(Model::INITIAL)]);
        let mut weights = IndexSet::<_, FxBuildHasher>::default();
        let mut part = Model::new();
        while let Some(&node) = nodes.get_index(part.state_count()) {
            let (SubmodelState::Kept(state) | SubmodelState::Class(state)) = node;
            if state == SAFE {
                part.add_state(Kind::Stuck);
                continue;
            }
            let copy = match model.kind(state) {
                Kind::Done => part.add_done_state(model.value_index(state) - values.start),
                kind => part.add_state(kind),
            };
            for choice in model.choices(state) {
                let mut outside = self.lump(choice, meter)?.clone();
                let mut row = Vec::new();
                for edge in inside
                    .get(&choice)
                    .filter(|_| node == SubmodelState::Kept(state))
                    .into_iter()
                    .flatten()
                {
                    let share = probability(model, edge.weight);
                    let rest = outside.entry(self.classes[edge.target as usize]).or_default();
                    *rest = rest.plus(&-&share);
                    row.push((SubmodelState::Kept(edge.target), share));
                }
                let outside = outside.into_iter().filter(|(_, share)| !share.is_zero());
                row.extend(outside.map(|(class, share)| (SubmodelState::Class(class), share)));
                meter.spend(row.iter().map(|(_, share)| share.cost()).sum())?;
                let edges = row.into_iter().map(|(node, share)| Edge {
                    target: nodes.insert_full(node).0 as StateId,
                    weight: weights.insert_full(share).0 as u32,
                });
                part.add_choice(copy, edges);
            }
        }
        part.weights = weights.into_iter().map(Weight::from).collect();
        part.values = model.values[values].to_vec();
        Ok(part)
    }
}

fn probability(model: &Model, weight: u32) -> Rational {
    model.weights[weight as usize].probability_as().expect("no parameter is open")
}
