//! A backward search in a model as the formats see it.

use exporters::Model;
use fixedbitset::FixedBitSet;
use itertools::Itertools;

/// The least set that holds `targets`, and every state of which `needed` of the `allowed` choices
/// may lead into the set. It takes linear time.
pub(super) fn backwards(
    model: &impl Model,
    targets: &[u32],
    allowed: impl Fn(u32, u32) -> bool,
    needed: impl Fn(u32) -> u32,
) -> FixedBitSet {
    const END: u32 = u32::MAX;

    let states = 0..model.outline().states;
    // The edges into a state form a linked list. Each has its choice, and the index of the next.
    let mut first = vec![END; states.len()];
    let (mut owners, mut edges, mut row) = (Vec::new(), Vec::new(), Vec::new());
    for state in states.clone() {
        for choice in (0..model.choices(state)).filter(|&choice| allowed(state, choice)) {
            model.transitions(state, choice, &mut row);
            for edge in row.drain(..) {
                let next = std::mem::replace(&mut first[edge.target as usize], edges.len() as u32);
                edges.push((owners.len() as u32, next));
            }
            owners.push(state);
        }
    }

    let mut missing = states.clone().map(needed).collect_vec();
    let mut found = FixedBitSet::with_capacity(states.len());
    found.extend(targets.iter().map(|&state| state as usize));
    let mut counted = FixedBitSet::with_capacity(owners.len());
    let mut pending = targets.to_vec();
    while let Some(state) = pending.pop() {
        let mut edge = first[state as usize];
        while let Some(&(choice, next)) = edges.get(edge as usize) {
            let owner = owners[choice as usize] as usize;
            if !found[owner] && !counted.put(choice as usize) {
                missing[owner] -= 1;
                if missing[owner] == 0 {
                    found.insert(owner);
                    pending.push(owner as u32);
                }
            }
            edge = next;
        }
    }
    found
}
