//! Lays out nodes in program order, and links each to the one that follows it.

use rustc_hash::FxHashMap;

use super::scope::Scope;
use super::{Expr, Instruction, Node, NodeId, Type, VarId, Variable};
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
    /// The temporaries that are not in use. Each is 0.
    spare: Vec<VarId>,
    /// How far the names of temporaries have been counted, for each purpose.
    last_numbers: FxHashMap<&'static str, usize>,
}

impl<'a> Builder<'a> {
    pub fn new(scope: &'a Scope, variables: Vec<Variable>) -> Self {
        Self {
            scope,
            variables,
            nodes: Vec::new(),
            exits: Vec::new(),
            spare: Vec::new(),
            last_numbers: FxHashMap::default(),
        }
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
        self.nodes.push(Node { instruction, span: span.clone() });
        id
    }

    pub fn assign(&mut self, var: VarId, value: Expr, span: &Span) {
        self.push(Instruction::Assign { var, value, next: LATER }, span);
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
    pub fn temporary(&mut self, purpose: &'static str, ty: Type, span: &Span) -> VarId {
        let suits = |var: &VarId| {
            let variable = &self.variables[var.0];
            variable.ty == ty && variable.name.starts_with(purpose)
        };
        if let Some(at) = self.spare.iter().rposition(suits) {
            return self.spare.remove(at);
        }
        let number = self.last_numbers.entry(purpose).or_default();
        let name = loop {
            *number += 1;
            let name = if *number == 1 { purpose.to_owned() } else { format!("{purpose}{number}") };
            if !self.scope.has(&name) {
                break name;
            }
        };
        let initial = Rational::default();
        self.variables.push(Variable { name, ty, initial, temporary: true, span: span.clone() });
        VarId(self.variables.len() - 1)
    }

    pub fn release(&mut self, var: VarId) {
        self.spare.push(var);
    }
}
