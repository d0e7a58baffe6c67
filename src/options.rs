//! How far the work goes, and who does it.

use std::path::PathBuf;

use crate::limits::Limits;
use crate::number::Notation;
use crate::reduce::Reductions;
use crate::unroll::Order;

const DEFAULT_MAX_STATES: usize = 100_000_000;

/// The settings of a [`Checker`](crate::Checker). Start from the default and change what you need.
///
/// ```
/// use std::time::Duration;
/// use pgcl_export::{Limits, Options};
///
/// let mut options = Options::default().with_max_states(500_000);
/// options.precision = 1e-9;
/// options.limits = Limits::default().with_timeout(Duration::from_secs(10));
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The relative width at which the bounds are close enough. The default is 1e-6.
    pub precision: f64,
    /// Whether to compute the value as a fraction, where the model can be completed.
    pub exact: bool,
    /// Loop heads that no run reaches with fewer entries into loop bodies are left unexpanded.
    pub depth: Option<u32>,
    /// The model never gets more states. The default is 10^8; while that stands, exports end at
    /// 10^6, and functions and regions at 10^5.
    pub max_states: usize,
    /// The default is [`Order::Likeliest`], but [`Order::Breadth`] with a `depth`.
    pub order: Option<Order>,
    /// How many states are expanded between two solves. By default the number grows geometrically.
    pub step: Option<usize>,
    /// Limits on time and memory, and a flag to cancel the work. The default has none.
    pub limits: Limits,
    /// The default is all.
    pub reductions: Reductions,
    /// Whether a check may look for [certificates](crate::Certificate). The default is that it may.
    pub certificates: bool,
    /// Who solves the models of a check. Regions always use the built-in solver.
    pub engine: EngineChoice,
    /// The `storm` binary. The default is the one on `PATH`, and else a Python with stormpy.
    pub storm: Option<PathBuf>,
    /// A Python with stormpy. The default is the one beside this program, and else `python3`.
    pub python: Option<PathBuf>,
    /// Whether to gather what a [`Plot`](crate::Plot) shows: bounds from the first few states on,
    /// or along the only parameter.
    pub plot: bool,
    /// Whether each outcome comes with a [scheduler](crate::Outcome::scheduler) that attains it.
    pub scheduler: bool,
    /// How many of the likeliest [runs](crate::Outcome::runs) each outcome comes with.
    pub runs: usize,
    max_states_is_given: bool,
}

/// Who solves the partial models.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum EngineChoice {
    /// The built-in solver.
    #[default]
    Native,
    /// Storm, in its sound or exact mode.
    Storm,
    /// The built-in solver leads, Storm solves each model again, and a disagreement is an error.
    Both,
    /// Storm if it is found, and else the built-in solver.
    Auto,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            precision: 1e-6,
            exact: false,
            depth: None,
            max_states: DEFAULT_MAX_STATES,
            order: None,
            step: None,
            limits: Limits::default(),
            reductions: Reductions::all(),
            certificates: true,
            engine: EngineChoice::Native,
            storm: None,
            python: None,
            plot: false,
            scheduler: false,
            runs: 0,
            max_states_is_given: false,
        }
    }
}

impl Options {
    /// Sets [`Options::max_states`] for every job, even to its default.
    #[must_use]
    pub fn with_max_states(self, max_states: usize) -> Self {
        Self { max_states, max_states_is_given: true, ..self }
    }

    /// `None` where each job may choose.
    pub(crate) fn given_max_states(&self) -> Option<usize> {
        Some(self.max_states).filter(|&it| self.max_states_is_given || it != DEFAULT_MAX_STATES)
    }

    /// Whether the user has said how large the model is to be.
    pub(crate) fn limits_the_model(&self) -> bool {
        self.given_max_states().is_some() || self.depth.is_some()
    }

    pub(crate) fn effective_order(&self) -> Order {
        self.order.unwrap_or(Order::default_for(self.depth))
    }

    pub(crate) fn notation(&self) -> Notation {
        Notation::new(self.precision, self.exact)
    }
}
