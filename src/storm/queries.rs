//! What Storm is asked about a partial model, and what its results say of the conditional value.
//!
//! Storm has no conditional rewards on MDPs. There a failed observation restarts the program, which
//! makes the total reward the conditional value. A chain is asked for numerator and denominator
//! apart, since restarting converges slowly where the evidence is small.

use std::ops::RangeInclusive;

use itertools::Itertools;
use num_traits::{One, Signed, ToPrimitive, Zero};

use crate::export::{View, Wiring};
use crate::model::Optimum;
use crate::model::{Kind, Model, StateId};
use crate::number::{Bounds, Rational, Scalar, integer};

/// Doubles lose at most 1e-308 in a step to underflow. That is harmless if no reward is larger
/// than the second of these, and no result smaller than the first.
const SAFE_RANGE: RangeInclusive<f64> = 1e-180..=1e80;
/// Roughly what rounding costs in one step of a run.
const ROUNDING: f64 = 1e-15;

/// A conditional expectation in a partial model.
#[derive(Clone, Debug)]
pub(super) struct Objective {
    pub optimum: Optimum,
    pub payoff: Payoff,
}

/// What a run is worth, by where it ends.
#[derive(Clone, Debug)]
pub(super) enum Payoff {
    /// The post-expectation, and this much at the frontier.
    Post { frontier: Rational },
    /// 1 where the post-expectation is this one of [`Model::values`], and at the frontier if asked.
    Reach { value: Option<usize>, frontier: bool },
}

/// Storm's answer.
pub(super) struct Values {
    /// One for each objective, in which 0 stands for 0/0.
    pub enclosures: Vec<Bounds>,
    /// For the minimum and the maximum: whether it is 0/0 however the frontier goes on.
    blocked: [bool; 2],
    /// The same, if the whole frontier is blocked later.
    blocked_with_frontier: [bool; 2],
}

impl Values {
    /// Whether the program's value is other than 0/0, or `None` if that is up to the frontier.
    pub fn defined(&self, optimum: Optimum, may_block: bool) -> Option<bool> {
        let index = usize::from(optimum == Optimum::Max);
        match (self.blocked[index], may_block && self.blocked_with_frontier[index]) {
            (true, _) => Some(false),
            (false, true) => None,
            (false, false) => Some(true),
        }
    }
}

pub(super) enum Reading {
    Values(Values),
    /// Doubles have underflowed, or rounding may have outgrown the precision.
    Untrusted,
    Unreadable,
}

/// Each `Option<usize>` is a place in `texts`, or stands for a result that needs no query. DRN
/// cannot even pose one about a label or reward that no state has.
pub(super) struct Queries<'a> {
    pub view: View<'a>,
    pub texts: Vec<String>,
    /// `None` unless doubles are worth a try.
    pub precision: Option<f64>,
    /// `None` is 0. All others are known to be positive.
    numerators: Vec<Option<usize>>,
    /// `None` is 1.
    denominator: Option<usize>,
    /// `None` is false.
    blocked: [Option<usize>; 2],
    blocked_with_frontier: [Option<usize>; 2],
    /// The expected length of a run, under the slowest scheduler. It is the last query.
    steps: Option<usize>,
}

impl<'a> Queries<'a> {
    pub fn new(model: &'a Model, objectives: &[Objective], precision: Option<f64>) -> Self {
        let chooses = model.has_choices();
        let wiring = Wiring { restart: chooses, frontier_ends: true };
        let mut queries = Self {
            view: View::new(model, "a partial model", chooses, &[], wiring),
            texts: Vec::new(),
            precision: precision.filter(|&it| suits_doubles(model, objectives, it)),
            numerators: Vec::new(),
            denominator: None,
            blocked: [None; 2],
            blocked_with_frontier: [None; 2],
            steps: None,
        };
        // Storm takes 0.1 ms to read a state that has a label, so the frontier's is on its sink.
        queries.view.add_label("frontier", vec![queries.view.second_sink()]);
        queries.view.add_label("undesired", queries.view.states_of(Kind::Undesired));
        let observes = model.contains(Kind::Undesired);

        // These are graph analysis, and restarting changes nothing before the first restart.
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
        (queries.blocked, queries.blocked_with_frontier) = (blocked, with_frontier);

        for (index, objective) in objectives.iter().enumerate() {
            let numerator = queries.numerator(model, format!("worth{index}"), objective);
            queries.numerators.push(numerator);
        }
        if queries.numerators.iter().any(Option::is_some) {
            if !chooses && observes {
                // One minus the blocked mass would cancel where the evidence is small.
                queries.denominator =
                    queries.ask(r#"P=? [!"undesired" U P<=0 [F "undesired"]]"#.into());
            }
            if queries.precision.is_some() {
                queries.view.add_step_rewards("steps");
                let slowest = if chooses { "max" } else { "" };
                queries.steps = queries.ask(format!(r#"R{{"steps"}}{slowest}=? [C]"#));
            }
        }
        queries
    }

    /// The queries that matter without rounding.
    pub fn exact_texts(&self) -> &[String] {
        &self.texts[..self.steps.unwrap_or(self.texts.len())]
    }

    fn ask(&mut self, text: String) -> Option<usize> {
        self.texts.push(text);
        Some(self.texts.len() - 1)
    }

    fn numerator(&mut self, model: &Model, name: String, objective: &Objective) -> Option<usize> {
        let pays = |state: &StateId| match (model.kind(*state), &objective.payoff) {
            (Kind::Done, Payoff::Post { .. }) => {
                model.values[model.value_index(*state)].is_positive()
            }
            (Kind::Done, Payoff::Reach { value, .. }) => *value == Some(model.value_index(*state)),
            (Kind::Frontier, Payoff::Post { frontier }) => frontier.is_positive(),
            (Kind::Frontier, Payoff::Reach { frontier, .. }) => *frontier,
            _ => false,
        };
        let mut paying = model.states().filter(pays).collect_vec();
        let direction = match objective.optimum {
            _ if paying.is_empty() => return None,
            _ if !model.has_choices() => "",
            Optimum::Min if self.view.avoiding(&paying).first() == Some(&Model::INITIAL) => {
                return None;
            }
            Optimum::Min => "min",
            Optimum::Max => "max",
        };
        // Storm settles more of a probability than of a reward by graph analysis.
        if let Payoff::Post { frontier } = &objective.payoff
            && !model.values.iter().chain([frontier]).all(|it| Zero::is_zero(it) || it.is_one())
        {
            self.view.add_rewards(&name, &model.values, frontier.clone());
            return self.ask(format!("R{{\"{name}\"}}{direction}=? [C]"));
        }
        let frontier_pays = paying.iter().any(|&state| model.kind(state) == Kind::Frontier);
        paying.retain(|&state| model.kind(state) == Kind::Done);
        paying.extend(frontier_pays.then(|| self.view.second_sink()));
        self.view.add_label(&name, paying);
        self.ask(format!("P{direction}=? [F \"{name}\"]"))
    }

    /// `results` has one entry for each query: doubles to `precision`, or else fractions.
    pub fn read(&self, results: &[String], precision: Option<f64>) -> Reading {
        self.try_read(results, precision).map_or_else(|unfit| unfit, Reading::Values)
    }

    fn try_read(&self, results: &[String], precision: Option<f64>) -> Result<Values, Reading> {
        let truths = |[min, max]: [Option<usize>; 2]| {
            let truth = |query: Option<usize>| query.map_or(Ok(false), |it| results[it].parse());
            truth(min).and_then(|min| Ok([min, truth(max)?])).map_err(|_| Reading::Unreadable)
        };
        let double = |query: usize| results[query].parse::<f64>().map_err(|_| Reading::Unreadable);
        let positive = |query: usize| {
            let Some(precision) = precision else {
                let value = results[query].parse().ok().filter(Rational::is_positive);
                return value.map(|it| it.clone()..=it).ok_or(Reading::Unreadable);
            };
            // Storm's promise is `precision`. As much again covers its rounding and its printing.
            let value = Some(double(query)?).filter(|value| value >= SAFE_RANGE.start());
            let widened = |side: f64| Rational::from_float(value? * (1.0 + 2.0 * side * precision));
            Option::zip(widened(-1.0), widened(1.0))
                .map(|(low, high)| low..=high)
                .ok_or(Reading::Untrusted)
        };

        let (blocked, blocked_with_frontier) =
            (truths(self.blocked)?, truths(self.blocked_with_frontier)?);
        // Rounding adds up along a run. Besides, a choice that rewards less in a round than rounding
        // loses looks no better than any other, and Storm's sound mode stops short.
        if let (Some(steps), Some(precision)) = (self.steps, precision)
            && !(0.0..precision / ROUNDING).contains(&double(steps)?)
        {
            return Err(Reading::Untrusted);
        }
        let denominator = self.denominator.map(positive).transpose()?;
        let enclose = |numerator: &Option<usize>| {
            Ok(match (numerator.map(positive).transpose()?, &denominator) {
                (None, _) => integer(0)..=integer(0),
                (Some(above), None) => above,
                (Some(above), Some(below)) => {
                    above.start().over(below.end())..=above.end().over(below.start())
                }
            })
        };
        let bounds = |range: RangeInclusive<Rational>| {
            let (lower, upper) = range.into_inner();
            Bounds::between(lower, upper)
        };
        let enclosures = self.numerators.iter().map(enclose).map_ok(bounds).try_collect()?;
        Ok(Values { enclosures, blocked, blocked_with_frontier })
    }
}

/// Whether no reward is too large, and no state stays with a probability so near 1 that Storm's
/// `1 - p` keeps too few digits.
fn suits_doubles(model: &Model, objectives: &[Objective], precision: f64) -> bool {
    let moderate = |value: &Rational| value.to_f64().is_some_and(|it| it <= *SAFE_RANGE.end());
    let rewards_fit = objectives.iter().all(|objective| match &objective.payoff {
        Payoff::Post { frontier } => moderate(frontier) && model.values.iter().all(moderate),
        Payoff::Reach { .. } => true,
    });
    let near_one = model.weights.iter().map(|label| {
        let leaves = label.probability.as_number().map(|stays| integer(1) - stays);
        leaves.is_some_and(|it| !Zero::is_zero(&it) && it.to_f64() < Some(ROUNDING / precision))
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

/// The queries for a chain with parameters: none if the value is 0, and `None` if it is 0/0.
pub(super) fn for_function<'a>(
    model: &'a Model,
    parameters: &[&str],
) -> Option<(View<'a>, Vec<String>)> {
    let mut view = View::new(model, "a partial model", false, parameters, Wiring::default());
    let undesired = view.states_of(Kind::Undesired);
    // The sink is always among these.
    if view.avoiding(&undesired).len() == 1 {
        return None;
    }
    let mut texts = Vec::new();
    let pays = |state: &StateId| model.values[model.value_index(*state)].is_positive();
    if view.states_of(Kind::Done).iter().any(pays) {
        view.add_rewards("post", &model.values, integer(0));
        texts.push("R=? [C]".into());
        texts.extend((!undesired.is_empty()).then(|| r#"P=? [F "undesired"]"#.into()));
        view.add_label("undesired", undesired);
    }
    Some((view, texts))
}

/// Joins the results of [`for_function`], with `parameters` in place of `p0`, `p1` and so on.
pub(super) fn read_function(results: &[String], parameters: &[&str]) -> Option<String> {
    let text = match results {
        [numerator, blocked] => format!("({numerator})/(1 - ({blocked}))"),
        _ => results.first()?.clone(),
    };
    let mut function = String::new();
    for (is_word, characters) in &text.chars().chunk_by(|c| !"+-*/^() ".contains(*c)) {
        let token: String = characters.collect();
        match token.strip_prefix('p') {
            Some(index) => function += parameters.get(index.parse::<usize>().ok()?)?,
            None if is_word && !token.bytes().all(|byte| byte.is_ascii_digit()) => return None,
            None => function += &token,
        }
    }
    Some(function)
}
