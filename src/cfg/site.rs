//! What lowering remembers of a choice or a draw that becomes several nodes, so that a scheduler or a
//! run can be told in the statements of the program.

use super::expr::{Expr, VarId};
use crate::source::Span;

/// The statement that starts at a node.
#[derive(Debug)]
pub(crate) enum Site {
    Choice(ChoiceSite),
    Draw(DrawSite),
}

/// One copy of a nondeterministic statement. Loops that are written out and calls make several.
#[derive(Debug)]
pub(crate) struct ChoiceSite {
    /// No other site has the same.
    pub id: usize,
    /// The calls that lead here, outermost first.
    pub calls: Vec<Span>,
    /// Of the loops around it, outermost first.
    pub counters: Vec<Counter>,
    /// For a `choose(a, b)` that counts up: the number so far, and the last one.
    pub counting: Option<[VarId; 2]>,
}

/// What tells the rounds of a `for` or a `loop` apart.
#[derive(Clone, Debug)]
pub(crate) struct Counter {
    /// The index of a `for`. A `loop` has none, and counts the rounds that are left.
    pub index: Option<Span>,
    /// A number where the loop is written out, and else a temporary.
    pub value: Expr,
}

/// `var :=` a distribution that is drawn in a loop.
#[derive(Debug)]
pub(crate) struct DrawSite {
    pub var: VarId,
    pub summand: Summand,
    /// The draw is the sum of as many summands as the product of these.
    pub counts: Vec<Expr>,
    /// How many nodes the statement has.
    pub length: usize,
}

#[derive(Debug)]
pub(crate) enum Summand {
    /// Probabilities with their values.
    Listed(Vec<(Expr, Expr)>),
    Uniform(Expr, Expr),
    Geometric(Expr),
    Poisson(Expr),
}
