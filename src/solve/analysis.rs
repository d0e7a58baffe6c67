//! What the graph of a model says without any arithmetic.

use std::borrow::Cow;

use fixedbitset::FixedBitSet;
use itertools::Itertools;

use super::components::{Component, Components};
use super::contract::contract;
use super::end_components::{collapse, end_components, may_be_kept};
use super::staying::Staying;
use crate::limits::{Meter, Stop};
use crate::model::{Kind, Model, StateId};

/// How a run ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    /// With the index of the post-expectation's value.
    Done(usize),
    Frontier,
    Undesired,
    /// It runs for ever.
    Diverges,
}

/// A model in which every run comes to a component that it cannot leave, whatever the scheduler.
pub(crate) struct Analysis<'a> {
    pub(super) model: Cow<'a, Model>,
    pub(super) components: Components,
    /// All that some run comes to.
    pub(super) ends: Vec<End>,
}

pub(super) fn components(model: &Model, meter: &mut Meter) -> Result<Components, Stop> {
    let successors = |state| model.edges_from(state).iter().map(|edge| edge.target);
    let mut components = Components::of_large(model.states(), successors, meter)?;
    components.sort_meshes(successors);
    Ok(components)
}

impl<'a> Analysis<'a> {
    pub fn of(model: &'a Model, meter: &mut Meter) -> Result<Self, Stop> {
        meter.spend(model.state_count())?;
        let model = contract(model).map_or(Cow::Borrowed(model), Cow::Owned);
        Ok(Self::keeping_states(model, meter)?.0)
    }

    /// An analysis in which the states keep their numbers, and the end components that it collapsed.
    pub(super) fn keeping_states(
        model: Cow<'a, Model>,
        meter: &mut Meter,
    ) -> Result<(Self, Vec<Vec<StateId>>), Stop> {
        let components = components(&model, meter)?;
        let mut analysis = Self { model, components, ends: Vec::new() };
        let collapsed = match analysis.model.has_choices() {
            true => analysis.collapse_end_components(meter)?,
            false => Vec::new(),
        };
        let mut values = FixedBitSet::with_capacity(analysis.model.values.len());
        let mut ends = Vec::new();
        for end in analysis.components.iter().filter_map(|component| analysis.end(component)) {
            match end {
                End::Done(value) => values.insert(value),
                other if !ends.contains(&other) => ends.push(other),
                _ => {}
            }
        }
        ends.extend(values.ones().map(End::Done));
        Ok((Self { ends, ..analysis }, collapsed))
    }

    /// For a part of an analysed model. It lists no ends.
    pub(super) fn without_end_components(model: Model, meter: &mut Meter) -> Result<Self, Stop> {
        let components = components(&model, meter)?;
        Ok(Self { model: Cow::Owned(model), components, ends: Vec::new() })
    }

    /// The states with a path to a `goal`.
    pub(super) fn can_reach(&self, goal: impl Fn(StateId) -> bool) -> FixedBitSet {
        let mut found = FixedBitSet::with_capacity(self.model.state_count());
        for Component { states, .. } in self.components.iter() {
            let leads_on = |state| self.model.edges_from(state).iter().map(|edge| edge.target);
            if states.iter().any(|&it| goal(it) || leads_on(it).any(|next| found[next as usize])) {
                found.extend(states.iter().map(|&state| state as usize));
            }
        }
        found
    }

    fn collapse_end_components(&mut self, meter: &mut Meter) -> Result<Vec<Vec<StateId>>, Stop> {
        let model = &*self.model;
        let mut found = Vec::new();
        for component in self.components.iter().filter(|&it| self.has_choices(it)) {
            let candidates = may_be_kept(model, component, |_| false);
            if !candidates.is_empty() {
                found.extend(end_components(model, candidates, meter)?);
            }
        }
        if !found.is_empty() {
            self.model = Cow::Owned(collapse(model, &found));
            self.components = components(&self.model, meter)?;
        }
        Ok(found)
    }

    /// Whether almost every run terminates within the model, under every scheduler.
    pub fn always_terminates(&self) -> bool {
        self.ends.iter().all(|end| matches!(end, End::Done(_)))
    }

    /// Whether some scheduler lets runs diverge within the model, with a positive probability.
    pub fn may_diverge(&self) -> bool {
        self.ends.contains(&End::Diverges)
    }

    /// Whether some scheduler makes sure that no run terminates, nor reaches the frontier.
    pub fn can_avoid_termination(&self) -> bool {
        self.can_avoid(|end| matches!(end, End::Done(_) | End::Frontier))
    }

    pub(super) fn has_choices(&self, component: Component) -> bool {
        component.states.iter().any(|&state| self.model.choices(state).len() > 1)
    }

    /// How the runs in `component` end, if they cannot leave it.
    #[inline]
    pub(super) fn end(&self, component: Component) -> Option<End> {
        let state = component.states[0];
        component.is_closed.then(|| match self.model.kind(state) {
            Kind::Done => End::Done(self.model.value_index(state)),
            Kind::Frontier => End::Frontier,
            Kind::Undesired => End::Undesired,
            Kind::Stuck | Kind::Inner => End::Diverges,
        })
    }

    /// The targets of the edges that leave `component`.
    #[inline]
    fn exits<'s>(&'s self, component: Component<'s>) -> impl Iterator<Item = StateId> + 's {
        let edges = component.states.iter().flat_map(|&state| self.model.edges_from(state));
        edges.map(|edge| edge.target).filter(move |&target| component.index_of(target).is_none())
    }

    /// Whether some scheduler makes sure that no run comes to a `bad` end.
    pub(super) fn can_avoid(&self, bad: impl Fn(End) -> bool) -> bool {
        let bad_ends = self.ends.iter().filter(|&&end| bad(end)).count();
        if bad_ends == 0 || bad_ends == self.ends.len() || !self.model.has_choices() {
            return bad_ends == 0;
        }
        let model = &*self.model;
        let mut safe = FixedBitSet::with_capacity(model.state_count());
        for component in self.components.iter() {
            let is_safe = |state: StateId| safe[state as usize];
            let all_safe = match (self.end(component), component.states) {
                (Some(end), _) => !bad(end),
                (None, &[state]) => model.choices(state).any(|choice| {
                    model
                        .edges(choice)
                        .iter()
                        .all(|edge| edge.target == state || is_safe(edge.target))
                }),
                // Every scheduler leaves, so choices only matter between safe and unsafe exits.
                (None, _)
                    if !self.has_choices(component)
                        || self.exits(component).map(is_safe).all_equal() =>
                {
                    self.exits(component).all(is_safe)
                }
                (None, _) if may_be_kept(model, component, is_safe).is_empty() => false,
                (None, states) => {
                    let kept =
                        Staying::new(model, states, |it| component.index_of(it), is_safe).choices;
                    let inside = states.iter().zip(kept).filter(|(_, kept)| !kept.is_empty());
                    safe.extend(inside.map(|(&state, _)| state as usize));
                    continue;
                }
            };
            if all_safe {
                safe.extend(component.states.iter().map(|&state| state as usize));
            }
        }
        safe[Model::INITIAL as usize]
    }
}
