//! How far a check goes, and how.

use crate::limits::Limits;
use crate::reduce::{Keep, Reductions};
use crate::unroll::Order;

/// The settings of [`check`](crate::check). Start from the default and change what you need.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The relative width at which the bounds are close enough. The default is 1e-6.
    pub precision: f64,
    /// Whether to compute the value as a fraction, where the model can be completed.
    pub exact: bool,
    /// Loop heads that no run reaches with fewer entries into loop bodies are left unexpanded.
    pub depth: Option<u32>,
    /// The model never gets more states. The default is 10^8.
    pub max_states: usize,
    /// The default is [`Order::Likeliest`], but [`Order::Breadth`] with a `depth`.
    pub order: Option<Order>,
    /// How many states are expanded between two solves. By default the number grows geometrically.
    pub step: Option<usize>,
    /// Limits on time and memory. The default has none.
    pub limits: Limits,
    pub(crate) reductions: Reductions,
    pub(crate) keep: Keep,
    /// Solve from the first few states on, to show how the bounds close in.
    pub(crate) trace: bool,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            precision: 1e-6,
            exact: false,
            depth: None,
            max_states: 100_000_000,
            order: None,
            step: None,
            limits: Limits::default(),
            reductions: Reductions::all(),
            keep: Keep::empty(),
            trace: false,
        }
    }
}

impl Options {
    pub(crate) fn effective_order(&self) -> Order {
        self.order.unwrap_or(Order::default_for(self.depth))
    }
}
