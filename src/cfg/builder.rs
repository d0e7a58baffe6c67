//! Lays out nodes in program order, and links each to the one that follows it.

use rustc_hash::{FxHashMap, FxHashSet};

use super::scope::Scope;
use super::{Arm, Expr, Instruction, Node, NodeId, Type, VarId, Variable};
use crate::number::Rational;
use crate::source::Span;

/// The target of an edge until the node that it leads to is added.
pub(super) const LATER: NodeId = NodeId(usize::MAX);

/// An edge that has no target yet: a node, and the position among its successors.
pub(super) type Exit = (NodeId, usize);

pub(super) struct Builder<'a> {
    scope: &'a Scope,
    pub variables: Vec<Variable>,
    pub nodes: Vec<Node>,
    /// The edges that lead to the next node to be added.
    pub exits: Vec<Exit>,
    /// The temporaries that are not in use, by their purpose and type. Each is 0.
    spare: FxHashMap<(String, Type), Vec<VarId>>,
    /// The purpose of each temporary that is in use.
    in_use: FxHashMap<VarId, String>,
    /// How far the names of temporaries have been counted, for each purpose.
    last_numbers: FxHashMap<String, usize>,
    taken: FxHashSet<String>,
}

impl<'a> Builder<'a> {
    pub fn new(scope: &'a Scope, variables: Vec<Variable>) -> Self {
        let (nodes, exits, spare, in_use, last_numbers) = Default::default();
        let taken = variables.iter().map(|variable| variable.name.clone()).collect();
        Self { scope, variables, nodes, exits, spare, in_use, last_numbers, taken }
    }

    /// Adds a node after the open exits. Its own first edge, if it has one, is then the open exit.
    pub fn push(&mut self, instruction: Instruction, span: &Span) -> NodeId {
        let id = NodeId(self.nodes.len());
        for (from, position) in self.exits.drain(..) {
            match &mut self.nodes[from.0].instruction {
                Instruction::Random { branches } => branches[position].1 = id,
                instruction => *instruction.successors_mut()[position] = id,
            }
        }
        if !matches!(instruction, Instruction::Abort | Instruction::Done) {
            self.exits.push((id, 0));
        }
        self.nodes.push(Node::new(instruction, span));
        id
    }

    pub fn assign(&mut self, var: VarId, value: Expr, span: &Span) {
        self.push(Instruction::Assign { var, value, next: LATER }, span);
    }

    /// Adds a `Branch`. The edge where `guard` holds is open, and the other one is returned.
    pub fn branch(&mut self, guard: Expr, span: &Span) -> Exit {
        (self.push(Instruction::Branch { guard, then: LATER, otherwise: LATER }, span), 1)
    }

    /// Adds a `Choose` whose edges are to get arms. The first is open, and the other one is returned.
    pub fn choose(&mut self, span: &Span) -> Exit {
        let node = self.push(Instruction::Choose { left: LATER, right: LATER }, span);
        self.nodes[node.0].arms = Some(Box::default());
        (node, 1)
    }

    /// Goes on from `exit`, and returns the edges that were open.
    pub fn resume(&mut self, exit: Exit) -> Vec<Exit> {
        std::mem::replace(&mut self.exits, vec![exit])
    }

    /// Says what it means to take the open edges, which leave nodes with two.
    pub fn label(&mut self, arm: &Arm) {
        for &(node, position) in &self.exits {
            self.nodes[node.0].arms.get_or_insert_default()[position] = Some(arm.clone());
        }
    }

    /// Adds a step that evaluates `fault`, which always fails. It stands before an `abort`, so that
    /// no reduction drops it.
    pub fn fail(&mut self, fault: Expr, span: &Span) {
        let onward = self.branch(fault, span);
        self.push(Instruction::Abort, span);
        self.resume(onward);
    }

    /// Puts assignments before the node `at`, so that the edges from earlier nodes pass them. No
    /// open edge may leave an earlier node.
    pub fn insert(&mut self, at: NodeId, assignments: Vec<(VarId, Expr)>, span: &Span) {
        let count = assignments.len();
        let edges =
            self.nodes[at.0..].iter_mut().flat_map(|node| node.instruction.successors_mut());
        edges.filter(|next| **next != LATER).for_each(|next| next.0 += count);
        self.exits.iter_mut().for_each(|(node, _)| node.0 += count);
        let nodes = assignments.into_iter().zip(at.0 + 1..).map(|((var, value), next)| {
            Node::new(Instruction::Assign { var, value, next: NodeId(next) }, span)
        });
        self.nodes.splice(at.0..at.0, nodes);
    }

    /// Adds a `Random` node. After each branch comes its assignment to `var`, if it has one.
    pub fn assign_one_of(&mut self, var: VarId, outcomes: Vec<(Expr, Option<Expr>)>, span: &Span) {
        let (branches, values): (_, Vec<_>) =
            outcomes.into_iter().map(|(probability, value)| ((probability, LATER), value)).unzip();
        let node = self.push(Instruction::Random { branches }, span);
        let mut joined = Vec::new();
        for (position, value) in values.into_iter().enumerate() {
            self.exits = vec![(node, position)];
            if let Some(value) = value {
                self.assign(var, value, span);
            }
            joined.append(&mut self.exits);
        }
        self.exits = joined;
    }

    /// Adds the head of a loop, whose body is what follows until [`Builder::end_loop`].
    pub fn begin_loop(&mut self, guard: Expr, counted: bool, span: &Span) -> NodeId {
        self.push(Instruction::Loop { guard, body: LATER, exit: LATER, counted }, span)
    }

    pub fn end_loop(&mut self, head: NodeId) {
        let span = self.nodes[head.0].span.clone();
        self.push(Instruction::Sequence { next: head }, &span);
        self.exits = vec![(head, 1)];
    }

    /// A variable that is 0, named after `purpose`. It has to be 0 again when it is released, so
    /// that it tells no states apart afterwards and can serve the next statement.
    pub fn temporary(&mut self, purpose: &str, ty: Type, span: &Span) -> VarId {
        let spare = self.spare.get_mut(&(purpose.to_owned(), ty)).and_then(Vec::pop);
        let var = spare.unwrap_or_else(|| self.fresh(purpose, ty, span));
        self.in_use.insert(var, purpose.to_owned());
        var
    }

    /// A temporary that no other statement has used, or will.
    pub fn fresh(&mut self, purpose: &str, ty: Type, span: &Span) -> VarId {
        let number = self.last_numbers.entry(purpose.to_owned()).or_default();
        let name = loop {
            *number += 1;
            let name = match *number {
                1 => purpose.to_owned(),
                _ if purpose.starts_with('_') => format!("{purpose}{number}"),
                _ => format!("{purpose}_{number}"),
            };
            if !self.scope.has(&name) && self.taken.insert(name.clone()) {
                break name;
            }
        };
        let initial = Rational::default();
        self.variables.push(Variable { name, ty, initial, temporary: true, span: span.clone() });
        VarId(self.variables.len() - 1)
    }

    pub fn release(&mut self, var: VarId) {
        let purpose = self.in_use.remove(&var).expect("only a temporary in use is released");
        self.spare.entry((purpose, self.variables[var.0].ty)).or_default().push(var);
    }

    /// Sets a temporary to 0, and releases it.
    pub fn reset(&mut self, var: VarId, span: &Span) {
        self.assign(var, Expr::number(Rational::default(), span), span);
        self.release(var);
    }

    /// Whether `var` is a temporary that is 0 between the statements at this level.
    pub fn is_idle(&self, var: VarId) -> bool {
        self.variables[var.0].temporary && !self.in_use.contains_key(&var)
    }
}
