//! What Storm is asked about a partial model.
//!
//! Storm has no conditional rewards on MDPs. There a failed observation restarts the program, which
//! makes the total reward the conditional value. A chain is asked for numerator and denominator
//! apart, since restarting converges slowly where the evidence is small.
//!
//! Storm takes no negative reward. On a chain, the positive and the negative part are two structures.
//! On an MDP both need the same scheduler, so one constant is added to the reward of every final
//! state, which adds it to the value too.

use itertools::Itertools;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::reading::{PositiveResult, Quotient, ResultIndex, SAFE_RANGE};
use crate::export::{View, Wiring};
use crate::model::{Kind, Model, Optimum, StateId};
use crate::number::{self, Rational, compare, integer};

/// What a state costs besides one operation for each edge: reading a probability, a product, and a
/// quotient where it has a self-loop.
const OPERATIONS_PER_STATE: usize = 4;

/// A conditional expectation in a partial model.
#[derive(Clone, Debug)]
pub(super) struct Objective {
    pub optimum: Optimum,
    pub end_value: EndValue,
}

/// The value of a run, by the state in which it ends.
#[derive(Clone, Debug)]
pub(super) enum EndValue {
    /// The post-expectation, and this much at the frontier.
    Post { frontier: Rational },
    /// 1 where the post-expectation is this one of [`Model::values`], and at the frontier if asked.
    Reach { value: Option<usize>, frontier: bool },
    /// 1 in these terminated states of a chain, for a tool that counts visits.
    Visit(Vec<StateId>),
}

pub(super) struct Queries<'a> {
    model: &'a Model,
    pub view: View<'a>,
    pub texts: Vec<String>,
    /// `None` if the model does not suit doubles.
    pub precision: Option<f64>,
    pub index: ResultIndex,
}

impl<'a> Queries<'a> {
    /// If an MDP has a negative value, each of its runs must be able to [end](super::ending).
    pub fn new(model: &'a Model, objectives: &[Objective], precision: Option<f64>) -> Self {
        let chooses = model.has_choices();
        let wiring = Wiring { restart: chooses, frontier_ends: true };
        let mut queries = Self {
            model,
            view: View::new(model, "a partial model", chooses, &[], wiring),
            texts: Vec::new(),
            precision: precision.filter(|&it| suits_doubles(model, objectives, it)),
            index: ResultIndex::default(),
        };
        // Storm takes 0.1 ms to read a state that has a label, so the frontier's is on its sink.
        queries.view.add_label("frontier", vec![queries.view.second_sink()]);
        queries.view.add_label("undesired", queries.view.states_of(Kind::Undesired));
        let observes = model.contains(Kind::Undesired);

        // Storm answers these by graph analysis. Restarts do not affect them, as they come only
        // after `undesired` is reached.
        let mut surely = |target: &str| match chooses {
            true => ["max", "min"].map(|it| queries.ask(format!("P{it}>=1 [F {target}]"))),
            false => [queries.ask(format!("P>=1 [F {target}]")); 2],
        };
        let blocked = if observes { surely(r#""undesired""#) } else { [None; 2] };
        let with_frontier = match (model.is_complete(), observes) {
            (true, _) => blocked,
            (false, true) => surely(r#""undesired" | "frontier""#),
            (false, false) => surely(r#""frontier""#),
        };
        (queries.index.blocked, queries.index.blocked_with_frontier) = (blocked, with_frontier);

        for (index, objective) in objectives.iter().enumerate() {
            let value = queries.value(index, objective);
            queries.index.values.push(value);
        }
        if queries.index.values.iter().any(|it| it.positive_part.or(it.negative_part).is_some()) {
            if !chooses && observes {
                // One minus the blocked mass would cancel where the evidence is small.
                let text = r#"P=? [!"undesired" U P<=0 [F "undesired"]]"#;
                queries.index.denominator = queries.ask_positive(text.into(), 1.0);
            }
            if queries.precision.is_some() {
                let forwards =
                    objectives.iter().any(|it| matches!(it.end_value, EndValue::Visit(_)));
                queries.view.add_step_rewards("steps", operations(model, forwards));
                let slowest = if chooses { "max" } else { "" };
                queries.index.operations =
                    queries.ask(format!(r#"filter(max, R{{"steps"}}{slowest}=? [C], true)"#));
            }
        }
        queries
    }

    /// The queries that matter without rounding.
    pub fn exact_texts(&self) -> &[String] {
        &self.texts[..self.index.operations.unwrap_or(self.texts.len())]
    }

    fn ask(&mut self, text: String) -> Option<usize> {
        self.texts.push(text);
        Some(self.texts.len() - 1)
    }

    fn ask_positive(&mut self, text: String, most: f64) -> Option<PositiveResult> {
        self.ask(text).map(|query| PositiveResult { query, most })
    }

    fn value(&mut self, index: usize, Objective { optimum, end_value }: &Objective) -> Quotient {
        let (model, name) = (self.model, format!("reward{index}"));
        let positive_part = match end_value {
            EndValue::Post { frontier } => return self.expectation(index, *optimum, frontier),
            EndValue::Reach { value, frontier } => {
                let values =
                    (0..model.values.len()).map(|it| integer(u8::from(Some(it) == *value)));
                self.total(name, *optimum, &values.collect_vec(), integer(u8::from(*frontier)))
            }
            EndValue::Visit(states) if states.is_empty() => None,
            EndValue::Visit(states) => self
                .ask_positive(format!("// expected visits of {}", states.iter().format(" ")), 1.0),
        };
        Quotient { positive_part, ..Quotient::default() }
    }

    fn expectation(&mut self, index: usize, optimum: Optimum, frontier: &Rational) -> Quotient {
        let (model, zero) = (self.model, integer(0));
        let rewards = model.values.iter().chain([frontier, &zero]);
        let (least, most) =
            rewards.minmax_by(|a, b| compare(a, b)).into_option().expect("0 is there");
        // The expected amount by which the final value lies above `offset`, or else below it.
        let mut beyond = |offset: &Rational, above: bool, optimum| {
            let part = |it: &Rational| {
                let excess = number::Scalar::plus(it, &-offset);
                if excess.is_positive() == above { excess.abs() } else { integer(0) }
            };
            let name = format!("{}{index}", if above { "reward" } else { "negative" });
            self.total(name, optimum, &model.values.iter().map(part).collect_vec(), part(frontier))
        };
        // A scheduler that blocks every run has the total reward 0. That would falsify a least
        // total but not a greatest, so with observations only a greatest one is asked for.
        let (positive_part, negative_part, offset) = match optimum {
            _ if least.is_zero() => (beyond(&zero, true, optimum), None, &zero),
            _ if !model.has_choices() => {
                (beyond(&zero, true, optimum), beyond(&zero, false, optimum), &zero)
            }
            Optimum::Min => (None, beyond(most, false, Optimum::Max), most),
            Optimum::Max if most.is_zero() && !model.contains(Kind::Undesired) => {
                (None, beyond(&zero, false, Optimum::Min), &zero)
            }
            Optimum::Max => (beyond(least, true, Optimum::Max), None, least),
        };
        Quotient { positive_part, negative_part, offset: offset.clone() }
    }

    /// Asks for the total of rewards that are not negative, unless the graph shows it to be 0.
    fn total(
        &mut self,
        name: String,
        optimum: Optimum,
        values: &[Rational],
        frontier: Rational,
    ) -> Option<PositiveResult> {
        let model = self.model;
        let pays = |state: &StateId| match model.kind(*state) {
            Kind::Done => values[model.value_index(*state)].is_positive(),
            Kind::Frontier => frontier.is_positive(),
            _ => false,
        };
        let mut paying = model.states().filter(pays).collect_vec();
        let direction = match optimum {
            _ if paying.is_empty() => return None,
            _ if !model.has_choices() => "",
            Optimum::Min if self.view.avoiding(&paying).first() == Some(&Model::INITIAL) => {
                return None;
            }
            Optimum::Min => "min",
            Optimum::Max => "max",
        };
        // Storm settles more of a probability than of a reward by graph analysis.
        let rewards = || values.iter().chain([&frontier]);
        if !rewards().all(|it| it.is_zero() || it.is_one()) {
            let most = rewards().filter_map(Rational::to_f64).fold(0.0, f64::max);
            self.view.add_rewards(&name, values, frontier);
            return self.ask_positive(format!("R{{\"{name}\"}}{direction}=? [C]"), most);
        }
        let frontier_pays = paying.iter().any(|&state| model.kind(state) == Kind::Frontier);
        paying.retain(|&state| model.kind(state) == Kind::Done);
        paying.extend(frontier_pays.then(|| self.view.second_sink()));
        self.view.add_label(&name, paying);
        self.ask_positive(format!("P{direction}=? [F \"{name}\"]"), 1.0)
    }
}

/// How many rounded operations each state adds to a run. Storm sums over the edges out of a state,
/// or, where it pushes mass `forwards`, over those into it.
fn operations(model: &Model, forwards: bool) -> impl Fn(StateId) -> usize {
    let mut incoming = vec![0; model.state_count()];
    for edge in model.states().filter(|_| forwards).flat_map(|state| model.edges_from(state)) {
        incoming[edge.target as usize] += 1;
    }
    move |state| {
        let outgoing = model.choices(state).map(|choice| model.edges(choice).len()).max();
        OPERATIONS_PER_STATE + outgoing.unwrap_or(0) + incoming[state as usize]
    }
}

/// Whether no reward is too large, and no state stays with a probability so near 1 that Storm's
/// `1 - p` keeps too few digits.
fn suits_doubles(model: &Model, objectives: &[Objective], precision: f64) -> bool {
    let moderate =
        |value: &Rational| value.to_f64().is_some_and(|it| it.abs() <= *SAFE_RANGE.end());
    let rewards_fit = objectives.iter().all(|objective| match &objective.end_value {
        EndValue::Post { frontier } => moderate(frontier) && model.values.iter().all(moderate),
        EndValue::Reach { .. } | EndValue::Visit(_) => true,
    });
    let near_one = model.weights.iter().map(|weight| {
        let leaves = weight.probability_as::<Rational>().map(|stays| integer(1) - stays);
        leaves.is_some_and(|it| !it.is_zero() && it.to_f64() < Some(4.0 * f64::EPSILON / precision))
    });
    let near_one = near_one.collect_vec();
    let sticks = |state| {
        model
            .edges_from(state)
            .iter()
            .any(|edge| edge.target == state && near_one[edge.weight as usize])
    };
    rewards_fit && !model.states().any(sticks)
}
