//! What explains an answer: a scheduler that attains it, and the runs that make it up.

use std::fmt;
use std::sync::Arc;

use num_traits::ToPrimitive;

use crate::limits::Stop;
use crate::number::{Bounds, Rational};

/// What was asked for beside the value.
#[derive(Clone, Debug, Default)]
pub(crate) struct Explanation {
    pub scheduler: Option<Result<Scheduler, Stop>>,
    pub runs: Option<Result<Runs, Stop>>,
}

/// The way that a choice or a draw goes. It prints as in the JSON.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Alternative {
    /// The first block of `{ A } [] { B }` or `{ A } [p] { B }`.
    Left,
    /// The second.
    Right,
    /// An arm of a `choose`.
    Named(String),
    /// An arm without a name, or a block of a chain of `[]`, counted from 1.
    Nth(usize),
    /// A number that is picked or drawn.
    Number(Rational),
}

impl fmt::Display for Alternative {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Left => f.write_str("left"),
            Self::Right => f.write_str("right"),
            Self::Named(name) => f.write_str(name),
            Self::Nth(position) => write!(f, "arm_{position}"),
            Self::Number(number) => number.fmt(f),
        }
    }
}

/// Where a statement starts.
#[derive(Debug)]
pub(crate) struct Place {
    pub line: usize,
    pub column: usize,
    /// Such as `line 7`, or `line 7:12` where the line has several choices or draws.
    pub text: String,
}

/// A way to resolve the choices of a program. [`Options::scheduler`](crate::Options::scheduler)
/// asks for it.
///
/// ```
/// use pgcl_export::{Alternative, Options, Program, Source, check};
///
/// let text = "x := unif(1, 6); choose { [keep] -> { skip }  [reroll] -> { x := unif(1, 6) } }";
/// let program = Program::parse(Source::new("die.pgcl", text), &[])?;
/// let mut options = Options::default();
/// options.scheduler = true;
///
/// let outcome = &check(&program, &program.property("Emax=? [x]")?, &options)?[0];
/// let scheduler = outcome.scheduler().unwrap();
/// assert_eq!(scheduler.attains(), Some(4.25));
/// assert_eq!(scheduler.rules()[0], "line 1: take `keep` when x >= 4");
///
/// let first = &scheduler.decisions()[0];
/// assert!(first.state().map(|(name, value)| format!("{name} = {value}")).eq(["x = 1"]));
/// assert_eq!(first.choice(), &Alternative::Named("reroll".into()));
/// # Ok::<(), pgcl_export::Diagnostic>(())
/// ```
#[derive(Clone, Debug)]
pub struct Scheduler {
    pub(crate) decisions: Vec<Decision>,
    pub(crate) rules: Vec<String>,
    /// What its value is proved to be. It has one end at most.
    pub(crate) attained: Bounds,
    /// Whether it is proved to attain the outcome's bound, within the precision.
    pub(crate) is_optimal: bool,
    /// Whether its model has no frontier.
    pub(crate) is_complete: bool,
}

impl Scheduler {
    /// One for each state in which a run under this scheduler has a choice, as far as the model
    /// was explored. In all other states any choice will do.
    pub fn decisions(&self) -> &[Decision] {
        &self.decisions
    }

    /// The decisions as a few lines to read, without those that do not matter. Of the rules for one
    /// statement, the first applies whose condition holds and whose arm is enabled.
    pub fn rules(&self) -> &[String] {
        &self.rules
    }

    /// A number that the scheduler's value is at least, for a maximum, or at most, for a minimum.
    pub fn attains(&self) -> Option<f64> {
        self.attained.lower_f64().or(self.attained.upper_f64())
    }
}

/// What a [`Scheduler`] chooses in one state.
#[derive(Clone, Debug)]
pub struct Decision {
    pub(crate) statement: Arc<Statement>,
    /// One for each of the statement's names.
    pub(crate) values: Vec<Rational>,
    pub(crate) choice: Alternative,
}

/// What the decisions at one copy of a statement share.
#[derive(Debug)]
pub(crate) struct Statement {
    pub place: Place,
    pub calls: Vec<(usize, usize)>,
    pub names: Vec<String>,
}

impl Decision {
    /// The line on which the statement starts, counted from 1.
    pub fn line(&self) -> usize {
        self.statement.place.line
    }

    /// The character of that line at which it starts, counted from 1.
    pub fn column(&self) -> usize {
        self.statement.place.column
    }

    /// In a function: the line and column of each call that leads here, outermost first.
    pub fn calls(&self) -> &[(usize, usize)] {
        &self.statement.calls
    }

    /// The variables' values before the statement. Those that are left out may have any.
    pub fn state(&self) -> impl Iterator<Item = (&str, &Rational)> {
        self.statement.names.iter().map(String::as_str).zip(&self.values)
    }

    /// What is chosen.
    pub fn choice(&self) -> &Alternative {
        &self.choice
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Runs {
    pub found: Vec<Run>,
    /// If a run that belongs among them may have been missed: at least the probability of each such.
    pub unsearched: Option<f64>,
}

/// One run of a program, from its start to its termination.
/// [`Options::runs`](crate::Options::runs) asks for the likeliest.
///
/// ```
/// use pgcl_export::{Options, Program, Source, check};
///
/// let text = "x := bernoulli(1/3); y := unif(1, 2); z := x + y";
/// let program = Program::parse(Source::new("sum.pgcl", text), &[])?;
/// let mut options = Options::default();
/// options.runs = 1;
///
/// let outcome = &check(&program, &program.property("P=? [z = 2]")?, &options)?[0];
/// let likeliest = &outcome.runs().unwrap()[0];
/// assert_eq!(likeliest.exact().unwrap().to_string(), "1/3");
/// assert!(likeliest.steps().iter().map(|it| it.outcome().to_string()).eq(["0", "2"]));
/// assert!(likeliest.final_state().map(|(name, _)| name).eq(["x", "y", "z"]));
/// # Ok::<(), pgcl_export::Diagnostic>(())
/// ```
#[derive(Clone, Debug)]
pub struct Run {
    pub(crate) probability: Rational,
    pub(crate) is_exact: bool,
    /// Of the post-expectation at its end.
    pub(crate) value: Rational,
    pub(crate) final_state: Vec<(String, Rational)>,
    pub(crate) steps: Vec<Step>,
}

impl Run {
    /// The product of the probabilities of its draws. It is not conditioned on the observations.
    pub fn probability(&self) -> f64 {
        self.probability.to_f64().unwrap_or_default()
    }

    /// The same as a fraction, unless the run draws from `poisson`.
    pub fn exact(&self) -> Option<&Rational> {
        self.is_exact.then_some(&self.probability)
    }

    /// The values of the program's variables at the end.
    pub fn final_state(&self) -> impl Iterator<Item = (&str, &Rational)> {
        self.final_state.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// Its draws and choices, in order.
    pub fn steps(&self) -> &[Step] {
        &self.steps
    }
}

/// A draw or a choice of a [`Run`].
#[derive(Clone, Debug)]
pub struct Step {
    pub(crate) place: Arc<Place>,
    /// The variable that gets the number.
    pub(crate) target: Option<String>,
    pub(crate) outcome: Alternative,
}

impl Step {
    /// The line on which the statement starts, counted from 1.
    pub fn line(&self) -> usize {
        self.place.line
    }

    /// The character of that line at which it starts, counted from 1.
    pub fn column(&self) -> usize {
        self.place.column
    }

    /// The way that it went.
    pub fn outcome(&self) -> &Alternative {
        &self.outcome
    }
}
