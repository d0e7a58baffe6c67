//! Which cut points a run may pass without a state.
//!
//! A state that has one successor, with probability 1, can be replaced by that successor. And where
//! no random step lies between two choices, the scheduler learns nothing in between, so it may as
//! well make both at once. Neither changes a value.

use fixedbitset::FixedBitSet;

use crate::cfg::{ExprKind, Graph, Instruction, NodeId};
use crate::reduce::Reduced;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// Every run that arrives here gets a state.
    Stop,
    /// A run that leaves the loop passes. So does one that enters the `body`, if it is `transit`: it
    /// then comes to the head of a loop again before anything is drawn or chosen.
    Head {
        body: usize,
        transit: bool,
    },
    Choice,
    /// A deterministic step at which a wide fan-out is cut.
    Cut,
    /// The same for a random step.
    RandomCut,
}

/// A role for each node, and a last one for a failed observation. It matters only at cut points.
/// Where `depth_counts`, each entry into a counted loop needs its state.
pub(super) fn roles(reduced: &Reduced, depth_counts: bool) -> Vec<Role> {
    let graph = &reduced.graph;
    if !reduced.passes_cut_points {
        return vec![Role::Stop; graph.nodes.len() + 1];
    }
    let forks_ahead = forks_ahead(graph);
    let role = |instruction: &Instruction| match *instruction {
        Instruction::Loop { body, counted, .. } => {
            Role::Head { body: body.0, transit: !(forks_ahead[body.0] || counted && depth_counts) }
        }
        Instruction::Choose { .. } => Role::Choice,
        Instruction::Abort | Instruction::Done => Role::Stop,
        _ if instruction.is_random() => Role::RandomCut,
        _ => Role::Cut,
    };
    graph.instructions().map(role).chain([Role::Stop]).collect()
}

/// Whether it pays to look at each run that arrives at a node, in case it only passes control on.
pub(super) struct Prospect {
    /// Both in about the work of one operator.
    cost: i32,
    credit: i32,
}

impl Prospect {
    /// What a state that is saved is worth.
    const SAVING: i32 = 512;
    /// So high that a small model has all its runs looked at.
    const MOST_CREDIT: i32 = 1 << 18;
    /// For a look that has to run the program on.
    const RUN_COST: i32 = 128;

    /// Pays for a look, unless the credit is used up and this is no sample.
    #[inline(always)]
    pub fn is_worth_a_look(&mut self, is_sample: bool) -> bool {
        let has_credit = self.credit > 0;
        self.credit = (self.credit - self.cost).max(0);
        has_credit || is_sample
    }

    pub fn has_paid(&mut self) {
        self.credit = (self.credit + Self::SAVING).min(Self::MOST_CREDIT);
    }
}

/// One for each node, and a last one for a failed observation.
pub(super) fn prospects(graph: &Graph) -> Vec<Prospect> {
    let cost = |instruction: &Instruction| match instruction {
        Instruction::Loop { guard, .. } => {
            let mut operators = 0;
            guard.walk(&mut |it| operators += i32::from(matches!(it.kind, ExprKind::Binary(..))));
            // A short guard is always worth its look.
            (operators - 16).clamp(0, Prospect::RUN_COST)
        }
        _ => Prospect::RUN_COST,
    };
    let costs = graph.instructions().map(cost).chain([0]);
    costs.map(|cost| Prospect { cost, credit: Prospect::MOST_CREDIT }).collect()
}

/// The nodes from which a run may draw or choose before it comes to the head of a loop that does.
fn forks_ahead(graph: &Graph) -> FixedBitSet {
    let forks = |it: &Instruction| it.is_random() || matches!(it, Instruction::Choose { .. });
    let mut has_forks = FixedBitSet::with_capacity(graph.nodes.len());
    let mut latest_fork = None;
    for id in graph.ids() {
        latest_fork = if forks(&graph[id].instruction) { Some(id) } else { latest_fork };
        let heads = graph[id].instruction.successors().into_iter().filter(|&next| next <= id);
        has_forks.extend(heads.filter(|&head| latest_fork > Some(head)).map(|head| head.0));
    }
    let mut ahead = FixedBitSet::with_capacity(graph.nodes.len());
    for NodeId(node) in graph.ids().rev().filter(|id| !has_forks[id.0]) {
        let instruction = &graph.nodes[node].instruction;
        let later = instruction.successors().iter().any(|next| ahead[next.0]);
        ahead.set(node, forks(instruction) || later);
    }
    ahead
}
