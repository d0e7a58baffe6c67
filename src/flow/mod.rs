//! The control-flow graph, and lowering to it. All sugar ends here.

mod expr;
mod graph;
mod property;

pub(crate) use expr::{BinaryOp, Expr, ExprKind, UnaryOp};
pub(crate) use graph::{Graph, Node, NodeId, Parameter, Step, Type, VarId, Variable};
pub use property::Property;
pub(crate) use property::{Comparison, Measure, Optimum, Threshold};
