//! What is asked of an export, and how the answers combine to the value of the property.

use itertools::Itertools;
use num_traits::{Signed, Zero};

use super::contents::{Contents, Label, Quantity};
use super::names::Names;
use super::signs::{Recipe, Structure};
use crate::model::Optimum;
use crate::number::{Rational, integer};
use crate::reduce::Reduced;

/// The usual query for an expectation, which here gives a wrong number without a word.
pub(super) const WHEN_REWARDS_ARE_PAID: [&str; 2] = [
    "Rewards are paid after termination, so R=? [F \"done\"] is NOT the value:",
    "it stops before they are. Ask for the total reward, R=? [C].",
];

pub(super) struct Reading<'a> {
    pub quantity: &'a Quantity,
    pub nondeterministic: bool,
    /// The one that the property asks for.
    pub optimum: Option<Optimum>,
    pub parametric: bool,
    pub has_undesired: bool,
    pub has_frontier: bool,
    pub restart: bool,
    /// Whether every run that has paid for a counted step is known to terminate.
    pub is_known_to_end: bool,
    /// Proved bounds on the query in every final state. They enclose 0.
    pub lower: Option<Rational>,
    pub upper: Option<Rational>,
    pub recipe: Recipe,
}

/// One of an export's queries, whatever its syntax.
pub(super) struct NamedQuery {
    pub name: String,
    pub optimum: Option<Optimum>,
    pub subject: Subject,
}

pub(super) enum Subject {
    /// Of the quantity at this index.
    Total(usize, Structure),
    Reach(String),
    /// The probability that no observation fails.
    Kept,
    /// The probability of terminating or being blocked.
    Ends,
}

impl NamedQuery {
    pub fn new(stem: &str, optimum: Option<Optimum>, subject: Subject) -> Self {
        let name = optimum.map_or_else(|| stem.to_owned(), |it| format!("{stem}_{}", word(it)));
        Self { name, optimum, subject }
    }
}

pub(super) fn word(optimum: Optimum) -> &'static str {
    if optimum == Optimum::Min { "min" } else { "max" }
}

/// The queries of a whole export. `readings` has one for each of its quantities.
pub(super) fn questions(readings: &[Reading], labels: &[Label]) -> Vec<NamedQuery> {
    let of_quantities = readings.iter().enumerate().flat_map(|(index, it)| it.questions(index));
    let of_labels = labels.iter().flat_map(|label| readings[0].reaching(&label.name));
    of_quantities.chain(of_labels).unique_by(|it| it.name.clone()).collect()
}

/// How to read their answers.
pub(super) fn advice(readings: &[Reading], contents: &Contents, program: &str) -> Vec<String> {
    let section = |it: &Reading| [vec![it.quantity.heading(program)], it.lines()].concat();
    readings.iter().flat_map(section).chain(contents.labels.iter().map(Label::advice)).collect()
}

impl<'a> Reading<'a> {
    /// For a complete model without observations or negative values.
    pub fn of(quantity: &'a Quantity, reduced: &Reduced, restart: bool) -> Self {
        let (lower, upper) = match quantity.is_probability() {
            true => (Some(integer(0)), Some(integer(1))),
            false if quantity.is_cost() => (quantity.bounds.lower.clone(), None),
            false => (quantity.bounds.lower.clone(), quantity.bounds.upper.clone()),
        };
        Self {
            quantity,
            nondeterministic: reduced.nondeterministic,
            optimum: quantity.property.as_ref().and_then(|property| property.optimum),
            parametric: !reduced.graph.parameters.is_empty(),
            has_undesired: false,
            has_frontier: false,
            restart,
            is_known_to_end: false,
            lower,
            upper,
            recipe: Recipe::Plain,
        }
    }

    /// Whether [`Recipe::Negation`] holds by what is proved of the query.
    pub fn is_a_loss(&self) -> bool {
        !self.has_undesired && self.upper.as_ref().is_some_and(Zero::is_zero)
    }

    /// The recipe for a process whose query cannot be shifted.
    pub fn without_floor(&self) -> Recipe {
        if self.is_a_loss() {
            Recipe::Negation
        } else {
            Recipe::None("the query has no known lower bound")
        }
    }

    pub fn directions(&self) -> &'static [Option<Optimum>] {
        if self.nondeterministic { &[Some(Optimum::Min), Some(Optimum::Max)] } else { &[None] }
    }

    fn asked(&self) -> impl Iterator<Item = Option<Optimum>> {
        let is_asked =
            |it: &Option<_>| it.zip(self.optimum).is_none_or(|(own, asked)| own == asked);
        self.directions().iter().copied().filter(is_asked)
    }

    /// Storm takes no nested query with parameters, and its functions do not cancel.
    fn asks_kept(&self) -> bool {
        self.has_undesired && !self.nondeterministic && !self.parametric
    }

    /// The queries for the probability of reaching `label`.
    pub fn reaching(&self, label: &str) -> Vec<NamedQuery> {
        let reach = |&it| NamedQuery::new(&format!("p_{label}"), it, Subject::Reach(label.into()));
        self.directions().iter().map(reach).collect()
    }

    /// Whether the payments of counted steps are right only if the tool finds that all runs end.
    fn asks_ends(&self) -> bool {
        self.quantity.needs_termination() && !self.is_known_to_end
    }

    /// Those that every export has come first, so that their places are fixed.
    fn questions(&self, index: usize) -> Vec<NamedQuery> {
        let total = |it: &Structure, optimum| {
            NamedQuery::new(
                &it.query(&self.quantity.names),
                optimum,
                Subject::Total(index, it.clone()),
            )
        };
        let mut all: Vec<_> = self.asked().map(|it| total(&Structure::Positive, it)).collect();
        all.extend(["done", "undesired", "frontier"].iter().flat_map(|it| self.reaching(it)));
        all.extend(self.asks_kept().then(|| NamedQuery::new("p_kept", None, Subject::Kept)));
        for structure in self.recipe.structures() {
            match structure {
                Structure::Positive => {}
                Structure::Negative => {
                    all.extend(self.directions().iter().map(|&it| total(&structure, it)))
                }
                Structure::Shifted(_) => all.extend(self.asked().map(|it| total(&structure, it))),
            }
        }
        if matches!(self.recipe, Recipe::ShiftIfEnding(_)) || self.asks_ends() && !self.has_frontier
        {
            all.push(NamedQuery::new("p_ends", self.directions()[0], Subject::Ends));
        }
        all
    }

    fn lines(&self) -> Vec<String> {
        let (mut lines, Names { structure: post, query: reward, .. }) =
            (Vec::new(), &self.quantity.names);
        if self.recipe != Recipe::Plain {
            lines.push(format!("The query may be negative: {post} is its positive part, and {post}_neg its negative part."));
        }
        if let Some(Structure::Shifted(shift)) = self.recipe.structures().last() {
            lines.push(format!("{post}_shifted is the query plus {shift}."));
        }
        lines.extend(if self.nondeterministic { self.of_process() } else { self.of_chain() });
        if self.quantity.counter.is_some() {
            lines.push(format!("Steps pay it, so {reward} is infinite if a run may diverge."));
        } else if self.quantity.is_cost() {
            lines.push(format!("It is a cost, so the value is infinite where {reward} is."));
            if self.restart && self.has_undesired {
                lines.push("A run that restarts for ever counts as diverging here. So that does not hold if".into());
                let most = if self.nondeterministic { "_max" } else { "" };
                lines.push(format!(
                    "p_undesired{most} is 1; `pgcl-export check` then gives the value."
                ));
            }
        } else if self.asks_ends() {
            let condition = match (self.has_frontier, self.nondeterministic) {
                (true, _) => "almost no run diverges",
                (false, true) => "p_ends_min is 1",
                (false, false) => "p_ends is 1",
            };
            lines.push(format!(
                "Counted steps pay a part of it, so all this holds only if {condition}."
            ));
        }
        lines
    }

    fn of_chain(&self) -> Vec<String> {
        let reward = &self.quantity.names.query;
        let net =
            if self.recipe == Recipe::Plain { reward } else { &format!("{reward} - {reward}_neg") };
        let kept = if self.asks_kept() { "p_kept" } else { "(1 - p_undesired)" };
        let value = |frontier: &str| {
            let above = format!("{net}{frontier}");
            match (self.has_undesired && !self.restart, above.contains(' ')) {
                (false, _) => above,
                (true, false) => format!("{above} / {kept}"),
                (true, true) => format!("({above}) / {kept}"),
            }
        };
        let with = |bound: &Rational| value(&times(bound, "p_frontier"));
        let mut lines = Vec::new();
        if !self.has_frontier {
            lines.push(format!("The value is: {}", value("")));
        } else {
            lines.push(match &self.lower {
                Some(lower) => format!("The model is partial. The value is at least: {}", with(lower)),
                None => format!(
                    "The model is partial. If the query is never below -b, for b >= 0, the value is at least: {}",
                    value(" - b * p_frontier")
                ),
            });
            lines.extend(self.upper.iter().map(|it| format!("It is at most: {}", with(it))));
        }
        if self.asks_kept() {
            lines.push("It is undefined if p_kept is 0. That is 1 - p_undesired, without the cancellation.".into());
        } else if self.has_undesired {
            lines.push("It is undefined if p_undesired is 1.".into());
        }
        lines
    }

    fn of_process(&self) -> Vec<String> {
        let mut lines = Vec::new();
        if self.has_undesired && !self.restart {
            let reward = &self.quantity.names.query;
            let net = if self.recipe == Recipe::Plain {
                reward
            } else {
                &format!("({reward} - {reward}_neg)")
            };
            lines.push(format!(
                "The value is {net} / (1 - p_undesired) under ONE scheduler, but each"
            ));
            lines
                .push("query below picks its own. To get the value, export with --restart.".into());
        } else {
            lines.extend(self.optima());
        }
        if self.has_undesired {
            lines.push("The minimum is undefined if p_undesired_max is 1,".into());
            lines.push("and the maximum if p_undesired_min is 1.".into());
        }
        lines
    }

    /// For a process in which no run ends blocked.
    fn optima(&self) -> Vec<String> {
        let reward = &self.quantity.names.query;
        let each = |relation: &str, formula: &dyn Fn(Optimum) -> String| {
            let line = |it| format!("The {}imum {relation}: {}", word(it), formula(it));
            self.asked().flatten().map(line).collect::<Vec<_>>()
        };
        let shifted = |relation, shift: &Rational| {
            each(relation, &|it| format!("{reward}_shifted_{} - {shift}", word(it)))
        };
        let negated = |relation| {
            each(relation, &|it| {
                format!("-{reward}_neg_{}", if it == Optimum::Min { "max" } else { "min" })
            })
        };
        let mut lines = match (&self.recipe, self.has_frontier) {
            (Recipe::Plain, false) => return vec!["The rewards are the values.".into()],
            (Recipe::Plain, true) => return self.plain_bounds(each),
            (Recipe::Difference, _) => unreachable!("only a chain's value is a difference"),
            (Recipe::Negation, false) => negated("is"),
            (Recipe::Negation, true) => negated("is at most"),
            (Recipe::Shift(shift), false) => shifted("is", shift),
            (Recipe::Shift(shift) | Recipe::ShiftIfEnding(shift), true) => {
                shifted("is at least", shift)
            }
            (Recipe::ShiftIfEnding(shift), false) => {
                let otherwise =
                    "Otherwise that is only a lower bound; `pgcl-export check` gives the value.";
                [shifted("is, if p_ends_min is 1", shift), vec![otherwise.into()]].concat()
            }
            (Recipe::None(reason), partial) => {
                let unless = if partial {
                    "The"
                } else {
                    &format!("If {reward}_neg_max is 0, the rewards are the values. Otherwise the")
                };
                vec![
                    format!("{unless} answers do not give the value:"),
                    format!("{reason}. Use `pgcl-export check`."),
                ]
            }
        };
        if self.has_frontier {
            lines.insert(0, "The model is partial.".into());
        }
        lines.push(format!(
            "Do not subtract {reward}_neg from {reward}: each query picks its own scheduler."
        ));
        lines
    }

    /// For a partial process that has shown no negative value.
    fn plain_bounds(
        &self,
        each: impl Fn(&str, &dyn Fn(Optimum) -> String) -> Vec<String>,
    ) -> Vec<String> {
        match &self.lower {
            Some(lower) if lower.is_zero() => {
                vec!["The model is partial. The rewards are lower bounds on the values.".into()]
            }
            Some(lower) => {
                let bound = |it| {
                    format!(
                        "{}_{}{}",
                        self.quantity.names.query,
                        word(it),
                        times(lower, "p_frontier_max")
                    )
                };
                [vec!["The model is partial.".into()], each("is at least", &bound)].concat()
            }
            None => vec![
                "The model is partial. The rewards are lower bounds on the values only if the"
                    .into(),
                "query is never negative, which was not proved.".into(),
            ],
        }
    }
}

/// `factor * name` as a further term of a sum.
fn times(factor: &Rational, name: &str) -> String {
    match factor.is_zero() {
        true => String::new(),
        false => {
            format!(" {} {} * {name}", if factor.is_negative() { '-' } else { '+' }, factor.abs())
        }
    }
}
