//! What the explicit formats need to know of a model.

use num_rational::BigRational;

/// A finite Markov chain or decision process. States are numbered from 0, the initial one.
///
/// The writers panic on an index that lies outside the list it points into.
pub trait Model {
    /// Everything but the transitions.
    fn outline(&self) -> &Outline;

    /// How many choices `state` has: at least one, and in a chain exactly one.
    fn choices(&self, _state: u32) -> u32 {
        1
    }

    /// The name of one of the state's choices, as an index into [`Outline::actions`].
    fn action(&self, _state: u32, _choice: u32) -> Option<usize> {
        None
    }

    /// Appends the transitions of one of the state's choices, in any order. Their targets must
    /// differ, and their probabilities must be positive and sum to 1.
    fn transitions(&self, state: u32, choice: u32, into: &mut Vec<Transition>);
}

/// A step to another state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Transition {
    /// Where it leads.
    pub target: u32,
    /// An index into [`Outline::probabilities`].
    pub probability: u32,
}

/// The parts of a model other than its transitions.
///
/// The names of actions, labels and rewards must be identifiers in ASCII.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outline {
    /// Any text. Formats that have a place for it show it.
    pub name: String,
    /// Lines for the reader. Formats that have a place for them show them.
    pub comments: Vec<String>,
    /// The name and the version of the program that made the model.
    pub tool: Option<(String, String)>,
    /// The number of states.
    pub states: u32,
    /// Whether the model is a decision process, and not a chain.
    pub nondeterministic: bool,
    /// The names of choices.
    pub actions: Vec<String>,
    /// The distinct probabilities, each of which is formatted once.
    pub probabilities: Vec<Number>,
    /// The names that a [`Number::Function`] may read.
    pub parameters: Vec<String>,
    /// The named sets of states. The writers add `init` themselves.
    pub labels: Vec<Label>,
    /// The reward structures.
    pub rewards: Vec<Rewards>,
}

impl Outline {
    /// A chain of `states` states, with every list empty.
    pub fn new(name: impl Into<String>, states: u32) -> Self {
        Self {
            name: name.into(),
            comments: Vec::new(),
            tool: None,
            states,
            nondeterministic: false,
            actions: Vec::new(),
            probabilities: Vec::new(),
            parameters: Vec::new(),
            labels: Vec::new(),
            rewards: Vec::new(),
        }
    }
}

/// A probability.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Number {
    /// A fraction.
    Rational(BigRational),
    /// A function of the parameters, written with whole numbers, `+ - * /`, brackets, and `^` to a
    /// whole number that has no sign. Only [`drn`](crate::drn) and [`dot`](crate::dot) take it.
    Function(String),
}

/// A named set of states.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Label {
    /// What properties call it.
    pub name: String,
    /// Its states, in ascending order.
    pub states: Vec<u32>,
}

/// The reward that a run collects each time it is in a state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rewards {
    /// What properties call it.
    pub name: String,
    /// The distinct rewards. None is negative.
    pub values: Vec<BigRational>,
    /// States in ascending order, each with an index into `values`. All others have the reward 0.
    pub states: Vec<(u32, u32)>,
}

/// The values of variables in each state of a model.
///
/// No two states may agree on all of them: PRISM would take them for one state.
pub trait Valuations {
    /// The variables, of which there is at least one.
    fn variables(&self) -> &[Variable];

    /// Appends the value of each variable in `state`. A Boolean is 0 or 1.
    fn values(&self, state: u32, into: &mut Vec<i32>);
}

/// A column of [`Valuations`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    /// An identifier, unique among the variables.
    pub name: String,
    /// Whether it is a Boolean, and not an integer.
    pub boolean: bool,
    /// What 0, 1, 2 and so on stand for. It is empty where they stand for themselves.
    pub legend: Vec<String>,
}

impl Variable {
    /// The legend, in sentences.
    pub(crate) fn explanations(&self) -> impl Iterator<Item = String> {
        let meanings = self.legend.iter().enumerate();
        meanings.map(|(value, meaning)| format!("{}={value} stands for {meaning}", self.name))
    }
}

/// How large a model is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Size {
    /// The choices of all states together.
    pub choices: u64,
    /// The transitions of all choices together.
    pub transitions: u64,
}

impl Size {
    /// Counts, in one pass over the model.
    pub fn of(model: &dyn Model) -> Self {
        let (mut size, mut row) = (Self::default(), Vec::new());
        for state in 0..model.outline().states {
            for choice in 0..model.choices(state) {
                row.clear();
                model.transitions(state, choice, &mut row);
                size.choices += 1;
                size.transitions += row.len() as u64;
            }
        }
        size
    }
}
