//! The control-flow graph: one node for each step of the operational semantics.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use num_traits::{One, Signed, Zero};
use smallvec::{SmallVec, smallvec};

use super::expr::{Expr, VarId};
use super::site::{ChoiceSite, Site};
use crate::number::Rational;
use crate::source::Span;

/// The most values that one `unif` may draw from.
pub(crate) const MAX_UNIFORM_WIDTH: i64 = 1 << 26;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(pub usize);

/// Nodes stand in program order: the entry is first, the one `Done` is last, and an edge leads to
/// a later node unless it returns to a `Loop`.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    pub variables: Vec<Variable>,
    /// The parameters that no constant has fixed.
    pub parameters: Vec<Parameter>,
    pub nodes: Vec<Node>,
}

#[derive(Clone, Debug)]
pub(crate) struct Variable {
    /// Unique among variables and parameters.
    pub name: String,
    pub ty: Type,
    pub initial: Rational,
    /// Made by lowering, and so no part of the program's result.
    pub temporary: bool,
    /// The declaration, or else the first use.
    pub span: Span,
}

impl Variable {
    /// Whether the program's text names it. The index of a `for` and the variables of a function are
    /// temporaries, but the user's all the same.
    pub fn is_users(&self) -> bool {
        !(self.temporary && self.name.starts_with('_'))
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Parameter {
    pub name: String,
    /// The declaration, or else the first use.
    pub span: Span,
}

/// What a variable may hold. Assigning it anything else is a run-time error.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    Bool,
    Nat,
    Int,
    Real,
}

impl Type {
    pub fn admits(self, value: &Rational) -> bool {
        match self {
            Self::Bool => value.is_zero() || value.is_one(),
            Self::Nat => value.is_integer() && !value.is_negative(),
            Self::Int => value.is_integer(),
            Self::Real => true,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub instruction: Instruction,
    pub span: Span,
    /// What it means to take the first edge, and the second. Only the `Choose` and `Branch` nodes
    /// of a `choose`, or of a chain of more than two blocks, have this. All those of one statement
    /// have its span, and an edge without an arm leads to another of them.
    pub arms: Option<Box<[Option<Arm>; 2]>>,
    /// On the first node of a statement that has a choice to make, or that draws in a loop.
    pub site: Option<Arc<Site>>,
}

/// One way out of a nondeterministic statement.
#[derive(Clone, Debug)]
pub(crate) enum Arm {
    Named(Span),
    /// An arm without a name, by its position, counted from 1.
    Nth(usize),
    /// `choose(a, b)` picks this number.
    Number(i64),
    /// `choose(a, b)` picks the number that it has counted up to. The other edge leads to the
    /// assignment that raises the counter.
    Counted,
}

impl Node {
    pub fn new(instruction: Instruction, span: &Span) -> Self {
        Self { instruction, span: span.clone(), arms: None, site: None }
    }

    pub fn choice_site(&self) -> Option<&ChoiceSite> {
        match self.site.as_deref()? {
            Site::Choice(site) => Some(site),
            Site::Draw(_) => None,
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Instruction {
    Skip {
        next: NodeId,
    },
    /// The state `↓; Q` of the operational semantics, between a finished statement and the next.
    /// It is no statement of the program.
    Sequence {
        next: NodeId,
    },
    Assign {
        var: VarId,
        value: Expr,
        next: NodeId,
    },
    /// Draws a whole number from `low` to `high`, both included.
    Uniform {
        var: VarId,
        low: Expr,
        high: Expr,
        next: NodeId,
    },
    Observe {
        guard: Expr,
        next: NodeId,
    },
    Branch {
        guard: Expr,
        then: NodeId,
        otherwise: NodeId,
    },
    /// Every cycle passes one of these. Entering the body adds to a run's depth if `counted`.
    Loop {
        guard: Expr,
        body: NodeId,
        exit: NodeId,
        counted: bool,
    },
    /// Probabilities with their targets. It is a run-time error unless they form a distribution.
    Random {
        branches: Vec<(Expr, NodeId)>,
    },
    Choose {
        left: NodeId,
        right: NodeId,
    },
    /// Adds `amount` to the post-expectation of a run that terminates. Only a reduction makes these.
    Reward {
        amount: Expr,
        next: NodeId,
    },
    Abort,
    Done,
}

/// Every analysis asks each node for such lists, so the usual ones take no allocation.
pub(crate) type Few<T> = SmallVec<[T; 2]>;

impl Instruction {
    pub fn successors(&self) -> Few<NodeId> {
        match self {
            Self::Skip { next }
            | Self::Sequence { next }
            | Self::Assign { next, .. }
            | Self::Uniform { next, .. }
            | Self::Observe { next, .. }
            | Self::Reward { next, .. } => smallvec![*next],
            Self::Branch { then: first, otherwise: second, .. }
            | Self::Loop { body: first, exit: second, .. }
            | Self::Choose { left: first, right: second } => smallvec![*first, *second],
            Self::Random { branches } => branches.iter().map(|(_, target)| *target).collect(),
            Self::Abort | Self::Done => Few::new(),
        }
    }

    pub fn successors_mut(&mut self) -> Few<&mut NodeId> {
        match self {
            Self::Skip { next }
            | Self::Sequence { next }
            | Self::Assign { next, .. }
            | Self::Uniform { next, .. }
            | Self::Observe { next, .. }
            | Self::Reward { next, .. } => smallvec![next],
            Self::Branch { then: first, otherwise: second, .. }
            | Self::Loop { body: first, exit: second, .. }
            | Self::Choose { left: first, right: second } => smallvec![first, second],
            Self::Random { branches } => branches.iter_mut().map(|(_, target)| target).collect(),
            Self::Abort | Self::Done => Few::new(),
        }
    }

    /// The expressions that this step evaluates.
    pub fn expressions(&self) -> Few<&Expr> {
        match self {
            Self::Assign { value: expr, .. }
            | Self::Observe { guard: expr, .. }
            | Self::Branch { guard: expr, .. }
            | Self::Loop { guard: expr, .. }
            | Self::Reward { amount: expr, .. } => smallvec![expr],
            Self::Uniform { low, high, .. } => smallvec![low, high],
            Self::Random { branches } => branches.iter().map(|(weight, _)| weight).collect(),
            _ => Few::new(),
        }
    }

    pub fn expressions_mut(&mut self) -> Few<&mut Expr> {
        match self {
            Self::Assign { value: expr, .. }
            | Self::Observe { guard: expr, .. }
            | Self::Branch { guard: expr, .. }
            | Self::Loop { guard: expr, .. }
            | Self::Reward { amount: expr, .. } => smallvec![expr],
            Self::Uniform { low, high, .. } => smallvec![low, high],
            Self::Random { branches } => branches.iter_mut().map(|(weight, _)| weight).collect(),
            _ => Few::new(),
        }
    }

    /// Whether a probability of this step reads an open parameter.
    pub fn reads_parameter(&self) -> bool {
        self.is_random() && self.expressions().into_iter().any(Expr::reads_parameter)
    }

    pub fn is_random(&self) -> bool {
        matches!(self, Self::Random { .. } | Self::Uniform { .. })
    }

    pub fn written(&self) -> Option<VarId> {
        match self {
            Self::Assign { var, .. } | Self::Uniform { var, .. } => Some(*var),
            _ => None,
        }
    }
}

impl Graph {
    pub const ENTRY: NodeId = NodeId(0);

    pub fn done(&self) -> NodeId {
        NodeId(self.nodes.len() - 1)
    }

    pub fn ids(&self) -> impl DoubleEndedIterator<Item = NodeId> + use<> {
        (0..self.nodes.len()).map(NodeId)
    }

    pub fn instructions(&self) -> impl Iterator<Item = &Instruction> {
        self.nodes.iter().map(|node| &node.instruction)
    }

    /// Whether `next` gives the random step at `draw` one of its values. The assignments of
    /// `x := bernoulli(p)` and its kin are no statements of their own.
    pub fn is_value_of(&self, draw: NodeId, next: NodeId) -> bool {
        self[next].span.bytes == self[draw].span.bytes
    }

    pub fn parameter_names(&self) -> Vec<&str> {
        self.parameters.iter().map(|parameter| parameter.name.as_str()).collect()
    }

    pub fn is_nondeterministic(&self) -> bool {
        self.instructions().any(|instruction| matches!(instruction, Instruction::Choose { .. }))
    }

    pub fn has_rewards(&self) -> bool {
        self.instructions().any(|instruction| matches!(instruction, Instruction::Reward { .. }))
    }

    pub fn observes(&self) -> bool {
        self.instructions().any(|instruction| matches!(instruction, Instruction::Observe { .. }))
    }
}

impl Index<NodeId> for Graph {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.0]
    }
}

impl IndexMut<NodeId> for Graph {
    fn index_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.0]
    }
}

impl Index<VarId> for Graph {
    type Output = Variable;

    fn index(&self, id: VarId) -> &Variable {
        &self.variables[id.0]
    }
}
