//! The choices by which a scheduler can keep a run within a set of states.

use itertools::Itertools;

use super::tally::tallied;
use crate::model::{Model, StateId};

/// States are named by their index in the set.
pub(super) struct Staying {
    /// For each state, the choices that lead only to states which have such choices in turn.
    pub choices: Vec<Vec<u32>>,
    /// For each state, the last of the `arrivals` at it.
    last_arrivals: Vec<Option<u32>>,
    /// A state, a choice of it, and the arrival before this one at the same successor.
    arrivals: Vec<(u32, u32, Option<u32>)>,
    /// The states that have lost a choice, the latest last.
    narrowed: Vec<u32>,
}

impl Staying {
    /// A run may also leave `states` for a state that is `safe`. `index_of` finds a state in them.
    pub fn new(
        model: &Model,
        states: &[StateId],
        index_of: impl Fn(StateId) -> Option<usize>,
        safe: impl Fn(StateId) -> bool,
    ) -> Self {
        let mut choices = vec![Vec::new(); states.len()];
        let (mut last_arrivals, mut arrivals) = (vec![None; states.len()], Vec::new());
        let mut narrowed = Vec::new();
        for (source, &state) in (0..).zip(states) {
            for choice in model.choices(state) {
                let targets = || model.edges(choice).iter().map(|edge| edge.target);
                if targets().all(|target| index_of(target).is_some() || safe(target)) {
                    choices[source as usize].push(choice);
                    for target in targets().filter_map(&index_of) {
                        let before = last_arrivals[target].replace(arrivals.len() as u32);
                        arrivals.push((source, choice, before));
                    }
                } else {
                    narrowed.push(source);
                }
            }
        }
        let lost = choices.iter().positions(Vec::is_empty).map(|it| it as u32).collect();
        let mut staying = Self { choices, last_arrivals, arrivals, narrowed };
        staying.remove(lost);
        staying
    }

    /// Takes out the `lost` states, and all that cannot avoid them.
    fn remove(&mut self, mut lost: Vec<u32>) {
        lost.iter().for_each(|&state| self.choices[state as usize].clear());
        while let Some(target) = lost.pop() {
            let mut arrival = self.last_arrivals[target as usize];
            while let Some((source, choice, before)) = arrival.map(|it| self.arrivals[it as usize])
            {
                arrival = before;
                let choices = &mut self.choices[source as usize];
                if let Some(index) = choices.iter().position(|&kept| kept == choice) {
                    choices.swap_remove(index);
                    if choices.is_empty() { &mut lost } else { &mut self.narrowed }.push(source);
                }
            }
        }
    }

    /// Takes out small sets that no choice leaves, and returns them. An end component lies either
    /// within such a trap or outside it.
    ///
    /// A walk that may pause has a trap in each position, and each shows only once its neighbour is
    /// gone. Short searches from where choices were lost find them all in one pass (Chatterjee and
    /// Henzinger 2011). Searches in vain may cost about as much as one pass over the set.
    pub fn split_off_traps<I: Iterator<Item = u32>>(
        &mut self,
        targets: impl Fn(u32) -> I,
    ) -> Vec<Vec<u32>> {
        let count = self.choices.len();
        let most = (4 * count.isqrt()).min(count / 2);
        let (mut traps, mut wasted, mut is_seen) = (Vec::new(), 0, vec![false; count]);
        while wasted < count
            && let Some(start) = self.narrowed.pop()
        {
            if self.choices[start as usize].is_empty() {
                continue;
            }
            let (mut reached, mut next) = (vec![start], 0);
            is_seen[start as usize] = true;
            while next < reached.len() && reached.len() <= most {
                let onward =
                    self.choices[reached[next] as usize].iter().flat_map(|&it| targets(it));
                reached.extend(
                    onward.filter(|&it| !std::mem::replace(&mut is_seen[it as usize], true)),
                );
                next += 1;
            }
            reached.iter().for_each(|&state| is_seen[state as usize] = false);
            let size = reached.len();
            match tallied("traps", (size <= most).then_some(reached)) {
                Some(trap) => {
                    self.remove(trap.clone());
                    traps.push(trap);
                }
                None => wasted += size,
            }
        }
        traps
    }
}
