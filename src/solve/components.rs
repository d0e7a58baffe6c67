//! Strongly connected components, by Pearce's form of Tarjan's algorithm, without recursion.

use std::cmp::Reverse;
use std::hint::black_box;
use std::ops::Range;

use itertools::Itertools;

use crate::limits::{Meter, Stop};
use crate::model::StateId;

/// The components of a graph. Each comes after all that it leads to, and lists its states in the
/// order in which a depth-first search finished them, until [`Components::sort_meshes`].
pub(super) struct Components {
    order: Vec<StateId>,
    /// Where each state stands in `order`.
    position: Vec<u32>,
    /// Where each component starts in `order`, and where the last one ends.
    starts: Vec<u32>,
    closed: Vec<bool>,
}

#[derive(Clone, Copy)]
pub(super) struct Component<'a> {
    pub states: &'a [StateId],
    /// No edge leaves it.
    pub is_closed: bool,
    start: u32,
    position: &'a [u32],
}

impl Component<'_> {
    /// Where `state` stands in this component, if it belongs to it.
    #[inline]
    pub fn index_of(&self, state: StateId) -> Option<usize> {
        let index = self.position[state as usize].wrapping_sub(self.start) as usize;
        (index < self.states.len()).then_some(index)
    }
}

const UNSEEN: u32 = 0;
const ASSIGNED: u32 = u32::MAX;

/// So many states have their edges and successors loaded from memory together.
pub(super) const GROUP: usize = 32;

/// Brings the edges of `states`, and what `read` looks at in their successors, into the cache. The
/// likeliest states are expanded first, so their numbers say little of where these lie, and loads
/// that wait for each other would take most of the time.
#[inline]
pub(super) fn load_ahead<I: Iterator<Item = StateId>>(
    states: &[StateId],
    successors: impl Fn(StateId) -> I,
    read: impl Fn(StateId) -> bool,
) {
    if let [first, _, _, .., last] = states
        && first.abs_diff(*last) as usize > 4 * GROUP
    {
        black_box(
            states.iter().filter_map(|&it| successors(it).next()).fold(0, |all, it| all ^ it),
        );
        black_box(
            states.iter().flat_map(|&it| successors(it)).fold(false, |all, it| all ^ read(it)),
        );
    }
}

struct Visit<I> {
    state: StateId,
    is_root: bool,
    /// Whether an edge from here, or from a descendant in the same component, leaves it.
    leaves: bool,
    successors: I,
}

impl Components {
    pub fn of<I: Iterator<Item = StateId>>(
        states: Range<StateId>,
        successors: impl Fn(StateId) -> I,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        Self::search(vec![UNSEEN; states.len()], Vec::new(), successors, meter)
    }

    /// The same, but the states that no cycle leads to are put in order by Kahn's algorithm. That
    /// goes through memory from front to back, and is all that an acyclic graph needs.
    pub fn of_large<I: Iterator<Item = StateId>>(
        states: Range<StateId>,
        successors: impl Fn(StateId) -> I,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let others = |state| successors(state).filter(move |&next| next != state);
        let mut waiting = vec![0_u32; states.len()];
        for state in states.clone() {
            meter.spend(1)?;
            others(state).for_each(|next| waiting[next as usize] += 1);
        }
        // The states from `done` on are a queue. Those in it do not depend on each other.
        let (mut peeled, mut done) = (Vec::with_capacity(states.len()), 0);
        for scanned in states {
            peeled.extend((waiting[scanned as usize] == 0).then_some(scanned));
            while done < peeled.len() {
                let group = done..peeled.len().min(done + GROUP);
                load_ahead(&peeled[group.clone()], &successors, |it| waiting[it as usize] == 0);
                meter.spend(group.len())?;
                done = group.end;
                for index in group {
                    let state = peeled[index];
                    waiting[state as usize] = ASSIGNED;
                    for target in others(state) {
                        waiting[target as usize] -= 1;
                        if target < scanned && waiting[target as usize] == 0 {
                            peeled.push(target);
                        }
                    }
                }
            }
        }
        waiting.iter_mut().for_each(|it| *it = if *it == ASSIGNED { ASSIGNED } else { UNSEEN });
        Self::search(waiting, peeled, successors, meter)
    }

    /// `low` is to hold the least number of an open state that each state is known to reach. Those
    /// that are `peeled` are assigned in it, and none of the others leads to them.
    fn search<I: Iterator<Item = StateId>>(
        mut low: Vec<u32>,
        peeled: Vec<StateId>,
        successors: impl Fn(StateId) -> I,
        meter: &mut Meter,
    ) -> Result<Self, Stop> {
        let states = 0..low.len() as StateId;
        let (mut order, mut starts) = (Vec::with_capacity(states.len()), vec![0]);
        let (mut path, mut finished) = (Vec::new(), Vec::<StateId>::new());
        let (mut seen, mut closed) = (0, Vec::new());
        for root in states {
            let mut entered = (low[root as usize] == UNSEEN).then_some(root);
            loop {
                if let Some(state) = entered.take() {
                    meter.spend(2)?;
                    seen += 1;
                    low[state as usize] = seen;
                    path.push(Visit {
                        state,
                        is_root: true,
                        leaves: false,
                        successors: successors(state),
                    });
                }
                let Some(visit) = path.last_mut() else { break };
                let mut least = low[visit.state as usize];
                for next in &mut visit.successors {
                    if low[next as usize] == UNSEEN {
                        entered = Some(next);
                        break;
                    }
                    least = least.min(low[next as usize]);
                    visit.leaves |= low[next as usize] == ASSIGNED;
                }
                let state = visit.state;
                visit.is_root &= least == low[state as usize];
                low[state as usize] = least;
                if entered.is_some() {
                    continue;
                }

                let (is_root, leaves) = (visit.is_root, visit.leaves);
                path.pop();
                finished.push(state);
                if let Some(parent) = path.last_mut() {
                    parent.leaves |= leaves || is_root;
                    if least < low[parent.state as usize] {
                        low[parent.state as usize] = least;
                        parent.is_root = false;
                    }
                }
                if is_root {
                    let outside = finished.iter().rposition(|&other| low[other as usize] < least);
                    for member in finished.drain(outside.map_or(0, |index| index + 1)..) {
                        low[member as usize] = ASSIGNED;
                        order.push(member);
                    }
                    starts.push(order.len() as u32);
                    closed.push(!leaves);
                }
            }
        }
        starts.extend(order.len() as u32 + 1..=low.len() as u32);
        closed
            .extend(peeled.iter().rev().map(|&state| successors(state).all(|next| next == state)));
        order.extend(peeled.into_iter().rev());
        let mut position = low;
        order.iter().zip(0..).for_each(|(&state, index)| position[state as usize] = index);
        Ok(Self { order, position, starts, closed })
    }

    /// Puts the states of each large component in the order of their numbers, the greatest first, if
    /// it is a mesh and no nest of loops. The search order means nothing there, and jumps through memory.
    pub fn sort_meshes<I: Iterator<Item = StateId>>(&mut self, successors: impl Fn(StateId) -> I) {
        const LARGE: usize = 1024;
        const SAMPLES: usize = 128;
        for ends in self.starts.windows(2).filter(|ends| (ends[1] - ends[0]) as usize >= LARGE) {
            let states = &mut self.order[ends[0] as usize..ends[1] as usize];
            let position = |state: StateId| self.position[state as usize];
            let samples = states.iter().step_by(states.len() / SAMPLES);
            let heads = samples
                .filter_map(|&it| successors(it).find(|&next| position(next) > position(it)));
            if heads.unique().count() >= SAMPLES / 3 {
                states.sort_unstable_by_key(|&state| Reverse(state));
                states
                    .iter()
                    .zip(ends[0]..)
                    .for_each(|(&state, at)| self.position[state as usize] = at);
            }
        }
    }

    /// Where `state` stands. Edges between components lead to lower positions.
    pub fn position(&self, state: StateId) -> u32 {
        self.position[state as usize]
    }

    /// The [`GROUP`] of states that stand before the last one of `component`, with that one.
    pub fn group_before(&self, component: Component) -> &[StateId] {
        let end = component.start as usize + component.states.len();
        &self.order[end.saturating_sub(GROUP)..end]
    }

    /// Whether `state` is a component by itself.
    pub fn is_alone(&self, state: StateId) -> bool {
        let position = self.position(state);
        self.starts.binary_search(&position).is_ok_and(|at| self.starts[at + 1] == position + 1)
    }

    /// From those that lead nowhere to the one that leads everywhere.
    pub fn iter(&self) -> impl DoubleEndedIterator<Item = Component<'_>> + ExactSizeIterator {
        self.starts.windows(2).zip(&self.closed).map(|(ends, &is_closed)| Component {
            is_closed,
            states: &self.order[ends[0] as usize..ends[1] as usize],
            start: ends[0],
            position: &self.position,
        })
    }
}
