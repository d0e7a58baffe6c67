//! The equations of one strongly connected component, and what solves them.

mod elimination;
mod system;

pub(super) use elimination::Elimination;
pub(super) use system::{Cycle, Direction, LinearSolver, System};
