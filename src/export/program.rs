//! From a whole program to a JANI file, or to the PRISM language and its `.props`.

use std::sync::Arc;

use exporters::symbolic::{self, Domain, Measure, Observable, Operator, Query, System, Term};
use itertools::Itertools;
use num_traits::Signed;

use super::columns::Columns;
use super::commands::Commands;
use super::contents::{Contents, Quantity};
use super::doubles::{Trouble, trouble};
use super::explicit::ModelExport;
use super::reading::{self, NamedQuery, Reading, Subject, WHEN_REWARDS_ARE_PAID};
use super::report::{Extent, Report};
use super::signs::{Recipe, Structure};
use super::{Destination, ExportError, Format, Part, Watch};
use crate::cfg::{Instruction, Type};
use crate::compile::{CompileOptions, Language, Located, Tracked, compile};
use crate::diagnostic::Diagnostic;
use crate::driver::{Driver, Exhaustive};
use crate::limits::Limits;
use crate::model::Optimum;
use crate::number::integer;
use crate::reduce::Reduced;
use crate::unroll::Order;

/// How many states are searched for a run-time error, and for trouble with doubles.
const SEARCHED_STATES: usize = 10_000;
/// A larger shift would leave nothing of the value in doubles.
const LARGEST_SHIFT: i64 = 1_000_000_000_000_000;

/// A program, and how to write it.
pub(super) struct ProgramExport<'a> {
    /// The program's name.
    pub name: &'a str,
    /// What the program was reduced for.
    pub contents: &'a Contents,
    /// No counter may have been turned into a reward.
    pub reduced: &'a Arc<Reduced>,
    pub depth: Option<u32>,
    pub restart: bool,
    /// Whether the command to check it asks for fractions.
    pub exact: bool,
}

/// A program as guarded commands, with its queries.
pub(crate) struct Compiled {
    system: System,
    language: Language,
    exact: bool,
    remarks: Vec<String>,
}

impl ProgramExport<'_> {
    /// `format` is JANI or the PRISM language.
    pub fn compile(&self, format: Format, limits: &Limits) -> Result<Compiled, Diagnostic> {
        let language = if format == Format::Jani { Language::Jani } else { Language::Prism };
        let Contents { quantities, labels } = self.contents;
        let (depth, restart, first) = (self.depth, self.restart, &quantities[0]);
        let mut readings =
            quantities.iter().map(|it| Reading::of(it, self.reduced, restart)).collect_vec();
        let (is_probability, signed) = (first.is_probability(), is_signed(&readings[0]));
        let options = CompileOptions { language, depth, restart, is_probability, signed };
        let conditions = labels.iter().map(|it| Tracked::Holds(&it.condition));
        let tracked = readings.iter().flat_map(tracked).chain(conditions).collect_vec();
        let retyped = self.with_whole_variables(limits);
        let reduced = retyped.as_ref().unwrap_or(self.reduced);
        let (mut system, terms) = compile(self.name, reduced, &options, &tracked, limits)?;

        // The terms come in the order of `tracked`.
        let (mut terms, mut rewards) = (terms.into_iter(), Vec::new());
        for reading in &mut readings {
            reading.has_undesired = has(&system, "undesired");
            reading.has_frontier = has(&system, "frontier");
            if is_signed(reading) {
                reading.recipe = recipe(reading);
            }
            let Quantity { names, post, payments, .. } = reading.quantity;
            let end =
                if post.is_some() { terms.next().flatten() } else { system.reward.values.pop() };
            if post.is_some() && reading.quantity.is_probability() {
                system.labels.push(label(&names.goal, terms.next().flatten()));
            }
            let steps = terms.by_ref().take(payments.len()).flatten().collect_vec();
            rewards.extend(
                reading.recipe.structures().iter().map(|it| part(reading, it, &end, &steps)),
            );
        }
        system.labels.extend(labels.iter().zip(terms).map(|(it, holds)| label(&it.name, holds)));
        system.reward = rewards.remove(0);
        system.further_rewards = rewards;

        let reading = &readings[0];
        let searches = !reading.parametric && (has(&system, "error") || !self.draws_widely());
        let trouble = if searches { self.search(limits)? } else { None };
        let heading = first.heading(self.name);
        let mut questions = reading::questions(&readings, labels);
        system.advice = reading::advice(&readings, self.contents, self.name);
        let mut remarks = Vec::from_iter(self.unbounded(&system));
        if has(&system, "error") {
            questions.extend(reading.reaching("error"));
            let most = if reading.nondeterministic { "_max" } else { "" };
            system.advice.push(format!("All this holds only if p_error{most} is 0."));
            remarks.push("A run that fails at run time ends in the label `error`.".into());
        }
        if reading.parametric && reading.nondeterministic {
            remarks.push("Storm computes no function for an MDP, so give each parameter a value; those below are examples.".into());
        }
        remarks.extend(trouble.map(Trouble::advice));
        system.advice.extend(trouble.map(Trouble::advice));
        system.advice.extend(WHEN_REWARDS_ARE_PAID.map(String::from));
        system.queries = questions.into_iter().map(|it| self.query(it, reading)).collect();
        if language == Language::Prism {
            system.description.push(heading);
            system.description.extend(WHEN_REWARDS_ARE_PAID.map(String::from));
        }
        Ok(Compiled { system, language, exact: self.exact || trouble.is_some(), remarks })
    }

    /// The program with `int` for each variable that is not proved whole, if it has few states and
    /// keeps to that in all of them.
    fn with_whole_variables(&self, limits: &Limits) -> Option<Arc<Reduced>> {
        let Reduced { graph, ranges, .. } = &**self.reduced;
        let is_doubtful =
            |&var: &usize| !ranges[var].whole && graph.variables[var].initial.is_integer();
        let doubtful = (0..graph.variables.len()).filter(is_doubtful).collect_vec();
        if doubtful.is_empty() || self.draws_widely() {
            return None;
        }
        let mut retyped = Reduced::clone(self.reduced);
        doubtful.into_iter().for_each(|var| retyped.graph.variables[var].ty = Type::Int);
        let mut driver = Driver::in_order(retyped.into(), Order::Breadth, None).ok()?;
        driver.run(&mut Exhaustive, SEARCHED_STATES, limits).ok()?;
        driver.model().is_complete().then_some(driver.reduced)
    }

    /// Whether a single `unif` may have more outcomes than the search has room for.
    fn draws_widely(&self) -> bool {
        self.reduced.graph.nodes.iter().any(|node| match &node.instruction {
            Instruction::Uniform { var, low, high, .. } => {
                match low.constant(|_| None).zip(high.constant(|_| None)) {
                    Some((low, high)) => high - low > integer(SEARCHED_STATES),
                    None => self.reduced.ranges[var.0].size() > SEARCHED_STATES as f64,
                }
            }
            _ => false,
        })
    }

    /// Unrolls the start. A run-time error there is better shown in the source than as a label.
    fn search(&self, limits: &Limits) -> Result<Option<Trouble>, Diagnostic> {
        let Self { name, contents, reduced, restart, exact, depth } = *self;
        let mut driver = Driver::in_order(Arc::clone(reduced), Order::Breadth, depth)?;
        driver.run(&mut Exhaustive, SEARCHED_STATES, limits)?;
        let start =
            ModelExport { name, contents, reduced, unroller: &driver.unroller, restart, exact };
        let columns = Columns { unroller: &driver.unroller, watch: &|_| true };
        let paid = contents.quantities.iter().map(|it| columns.paid(it));
        let paid: Vec<_> = paid.try_collect().map_err(ExportError::diagnostic)?;
        for label in &contents.labels {
            columns.at_ends(&label.condition).map_err(ExportError::diagnostic)?;
        }
        let view = start.view();
        start.require_termination(&view, &paid)?;
        Ok(trouble(&view, driver.model()))
    }

    fn query(&self, NamedQuery { name, optimum, subject }: NamedQuery, reading: &Reading) -> Query {
        // PRISM has no least total reward, and Storm's decision diagrams have no total reward at
        // all. Where `done` can be avoided, the least remaining reward is 0. But Storm takes no
        // nested query when it computes functions.
        let has_functions = reading.parametric && !reading.nondeterministic;
        let until = (optimum != Some(Optimum::Max) && !has_functions).then_some("done");
        let measure = match subject {
            Subject::Total(index, structure) => {
                let quantity = &self.contents.quantities[index];
                let name = structure.name(&quantity.names);
                match structure {
                    // The same number as the total reward, and one that graph analysis may settle.
                    _ if quantity.is_probability() => Measure::Reach(quantity.names.goal.clone()),
                    _ if quantity.needs_an_end() => Measure::UntilEither(name, "sink", "frontier"),
                    Structure::Positive if index == 0 => {
                        until.map_or(Measure::Total, Measure::UntilAvoidable)
                    }
                    _ => Measure::Further(name, until),
                }
            }
            Subject::Reach(label) => Measure::Reach(label),
            Subject::Kept => Measure::Avoid("undesired"),
            Subject::Ends => Measure::ReachEither("done", "undesired"),
        };
        let optimum = optimum.map(|optimum| match optimum {
            Optimum::Min => symbolic::Optimum::Min,
            Optimum::Max => symbolic::Optimum::Max,
        });
        Query { name, optimum, measure }
    }

    /// Names the first integer variable that lacks a bound.
    fn unbounded(&self, system: &System) -> Option<String> {
        let is_open = |domain| matches!(domain, Domain::Integer { low, high } if low.is_none() || high.is_none());
        let name = &system.variables.iter().find(|it| is_open(it.domain))?.name;
        let infinite = if self.depth.is_none() { ", and the model may be infinite" } else { "" };
        Some(format!("`{name}` has no known bound, so decision diagrams cannot be used{infinite}."))
    }
}

/// Whether some location carries `label`. No run need reach it.
fn has(system: &System, label: &str) -> bool {
    system.labels.iter().any(|it| it.name == label && !it.values.is_empty())
}

fn label(name: &str, holds: Located) -> Observable {
    Observable { name: name.into(), values: Vec::from_iter(holds) }
}

fn is_signed(reading: &Reading) -> bool {
    reading.lower.as_ref().is_none_or(Signed::is_negative)
}

/// What has to be compiled for a quantity, beyond the program's own post-expectation.
fn tracked<'a>(reading: &Reading<'a>) -> Vec<Tracked<'a>> {
    let Quantity { post, payments, .. } = reading.quantity;
    let end = post.iter().map(|post| Tracked::Final { post, signed: is_signed(reading) });
    let goal = post.iter().filter(|_| reading.quantity.is_probability()).map(Tracked::Holds);
    end.chain(goal).chain(payments.iter().map(|it| Tracked::Step(it.node, &it.amount))).collect()
}

/// For a query that may be negative.
fn recipe(reading: &Reading) -> Recipe {
    let shift = reading.lower.as_ref().map(|floor| -floor.floor());
    match shift.filter(|shift| *shift <= integer(LARGEST_SHIFT)) {
        _ if !reading.nondeterministic => Recipe::Difference,
        _ if reading.is_a_loss() && !reading.has_frontier => Recipe::Negation,
        Some(shift) if reading.quantity.is_cost() => Recipe::Shift(shift),
        Some(shift) => Recipe::ShiftIfEnding(shift),
        None => reading.without_floor(),
    }
}

/// One structure of a reward of either sign. It is negative in no state, reachable or not.
fn part(
    reading: &Reading,
    structure: &Structure,
    end: &Located,
    steps: &[(usize, Term)],
) -> Observable {
    let end = end.clone().map(|(location, value)| {
        let zero = Term::integer(0);
        let value = match structure {
            _ if !is_signed(reading) => return (location, value),
            Structure::Positive => value,
            Structure::Negative => Term::binary(Operator::Sub, zero.clone(), value),
            Structure::Shifted(shift) => {
                Term::binary(Operator::Add, value, Term::number(shift.clone()))
            }
        };
        let is_positive = Term::binary(Operator::Gt, value.clone(), zero.clone());
        (location, Term::If(is_positive.into(), value.into(), zero.into()))
    });
    let steps = steps.iter().filter(|_| structure.takes_payments()).cloned();
    Observable { name: structure.name(&reading.quantity.names), values: steps.chain(end).collect() }
}

impl Compiled {
    pub fn write(self, destination: &Destination, watch: Watch) -> Result<Report, ExportError> {
        let Self { system, language, exact, remarks } = self;
        destination.write(watch, |part, out| {
            Ok(match (language, part) {
                (Language::Jani, _) => symbolic::write_jani(&system, out),
                (Language::Prism, Part::Main) => symbolic::write_prism(&system, out),
                (Language::Prism, _) => symbolic::write_prism_queries(&system, out),
            }?)
        })?;
        let commands = Commands {
            format: destination.format(),
            path: destination.path(),
            exact,
            nondeterministic: system.nondeterministic,
            parameters: &match language {
                Language::Jani => symbolic::jani_parameters(&system),
                Language::Prism => symbolic::prism_parameters(&system),
            },
            further_rewards: &[],
        };
        Ok(Report {
            size: Extent::Program {
                locations: system.locations.len(),
                variables: system.variables.len(),
            },
            remarks,
            warnings: Vec::new(),
            files: destination.paths().map(Into::into).collect(),
            commands: commands.lines(),
        })
    }
}
