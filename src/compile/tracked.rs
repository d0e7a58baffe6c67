//! Further labels and rewards of a system, beside those of its post-expectation.

use crate::cfg::{Expr, NodeId};

/// An expression whose term the caller wants, at one location.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Tracked<'a> {
    /// A condition at termination.
    Holds(&'a Expr),
    /// A number at termination. Unless it is `signed`, no run makes it negative.
    Final { post: &'a Expr, signed: bool },
    /// A number that is never negative, before the step at this node. The node gets a location.
    Step(NodeId, &'a Expr),
}

impl Tracked<'_> {
    pub(super) fn node(&self) -> Option<NodeId> {
        if let Self::Step(node, _) = self { Some(*node) } else { None }
    }
}
