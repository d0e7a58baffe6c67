//! A model given by variables and guarded commands, with its queries.

use super::term::Term;

/// One automaton over Boolean and integer variables.
///
/// Names and comments are free text. A writer renames what its language cannot take, and of two
/// equal names the earlier one stays, variables before parameters.
#[derive(Clone, Debug)]
pub struct System {
    /// What the model is called.
    pub name: String,
    /// Lines for the top of the file.
    pub description: Vec<String>,
    /// Whether this is a decision process. If not, just one command is enabled in any state.
    pub nondeterministic: bool,
    /// Real constants that are left open.
    pub parameters: Vec<String>,
    /// The state, beside the location.
    pub variables: Vec<Variable>,
    /// The first is the initial one.
    pub locations: Vec<Location>,
    /// Named sets of states.
    pub labels: Vec<Observable>,
    /// The state reward.
    pub reward: Observable,
    /// More state rewards, which [`Measure::Further`] asks about.
    pub further_rewards: Vec<Observable>,
    /// What is asked of the model.
    pub queries: Vec<Query>,
    /// Lines on how to read the answers to the queries.
    pub advice: Vec<String>,
}

/// A part of the state.
#[derive(Clone, Debug)]
pub struct Variable {
    /// The name that it should have, if the language allows it.
    pub name: String,
    /// The values that it can hold.
    pub domain: Domain,
    /// 0 or 1 for a Boolean.
    pub initial: i64,
    /// A line for the reader.
    pub comment: Option<String>,
}

/// The type of a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    /// True or false.
    Boolean,
    /// Whole numbers. The PRISM language keeps the bounds only if both are given.
    Integer {
        /// The least value, if one is known.
        low: Option<i64>,
        /// The greatest value, if one is known.
        high: Option<i64>,
    },
}

/// A point of control.
#[derive(Clone, Debug)]
pub struct Location {
    /// Unique among the locations.
    pub name: String,
    /// Lines for the reader.
    pub comments: Vec<String>,
    /// The ways to leave. In every state at least one must be enabled.
    pub commands: Vec<Command>,
}

/// A guarded random step.
#[derive(Clone, Debug)]
pub struct Command {
    /// The name that its action should have, if the language allows it.
    pub action: Option<String>,
    /// Where the command is enabled.
    pub guard: Term,
    /// Their probabilities sum to 1.
    pub outcomes: Vec<Outcome>,
}

/// One of the things that a command may do.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// A real term, which alone may read parameters.
    pub probability: Term,
    /// Indices of variables with their new values, all computed from the old ones.
    pub assignments: Vec<(usize, Term)>,
    /// The index of the next location.
    pub target: usize,
}

/// A label or reward. It is false, or 0, outside its locations.
#[derive(Clone, Debug)]
pub struct Observable {
    /// An identifier that no language reserves.
    pub name: String,
    /// The indices of different locations, each with the value there.
    pub values: Vec<(usize, Term)>,
}

/// A number to be computed for the initial state.
#[derive(Clone, Debug)]
pub struct Query {
    /// An identifier, unique among the queries.
    pub name: String,
    /// `None` for a Markov chain.
    pub optimum: Option<Optimum>,
    /// What is computed.
    pub measure: Measure,
}

/// The scheduler that a query asks about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Optimum {
    /// One that makes the value least.
    Min,
    /// One that makes it greatest.
    Max,
}

/// A probability or an expectation.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Measure {
    /// The probability of reaching this label.
    Reach(String),
    /// The expected total reward.
    Total,
    /// The expected reward up to the first state from which some scheduler surely avoids this
    /// label.
    UntilAvoidable(&'static str),
    /// [`Measure::Total`] for the further reward of this name, or with a label
    /// [`Measure::UntilAvoidable`].
    Further(String, Option<&'static str>),
    /// The expected reward of this name up to either of these labels. It is infinite unless almost
    /// every run gets there.
    UntilEither(String, &'static str, &'static str),
    /// The probability of reaching either of these labels.
    ReachEither(&'static str, &'static str),
    /// In a chain, the probability of never reaching this label, computed without a subtraction.
    Avoid(&'static str),
}

impl System {
    pub(super) fn rewards(&self) -> impl Iterator<Item = &Observable> {
        [&self.reward].into_iter().chain(&self.further_rewards)
    }

    /// The names of the commands' actions, each once.
    pub(super) fn actions(&self) -> std::collections::BTreeSet<&str> {
        let commands = self.locations.iter().flat_map(|location| &location.commands);
        commands.filter_map(|command| command.action.as_deref()).collect()
    }
}

impl Variable {
    /// The initial value, as a term of the variable's type.
    pub fn initial_term(&self) -> Term {
        match self.domain {
            Domain::Boolean => Term::Bool(self.initial != 0),
            Domain::Integer { .. } => Term::integer(self.initial),
        }
    }
}
