//! A certificate in the program's own terms, for a person to check.

use std::fmt;

use itertools::Itertools;
use num_traits::{One, Signed};

use super::checker::{ExpPoly, Inductive, Objective, Poly, Side, Superinvariant, Termination};
use crate::cfg::{Graph, NodeId, VarId};
use crate::number::{Rational, Scalar, integer};

/// A proof about the runs that a partial model leaves open. It has been checked in exact arithmetic.
///
/// It prints as `check --verbose` shows it, and serializes as one of the `certificates` of `--json`.
///
/// ```
/// use pgcl_export::{Options, Program, Source, check};
///
/// let text = "x := 5; while (x > 0) { { x := x + 1 } [1/3] { x := x - 1 }; t := t + 1 }";
/// let program = Program::parse(Source::new("walk.pgcl", text), &[])?;
/// let outcome = &check(&program, &program.property("E=? [t]")?, &Options::default())?[0];
/// assert_eq!(outcome.upper(), Some(15.0));
/// assert!(outcome.certificates()[0].to_string().contains("where x >= 1: 3*x"));
/// # Ok::<(), pgcl_export::Diagnostic>(())
/// ```
#[derive(Clone, Debug, serde::Serialize)]
pub struct Certificate {
    pub(crate) proves: Conclusion,
    claim: String,
    pieces: Vec<Piece>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Conclusion {
    Upper,
    Lower,
    Blocking,
    Termination,
    /// That one loop terminates, which was then left out.
    Loop,
}

/// One cell of the invariant, with the certificate's functions there.
#[derive(Clone, Debug, serde::Serialize)]
struct Piece {
    /// Of the statement that comes next. The end of the program has none.
    line: Option<usize>,
    column: Option<usize>,
    #[serde(rename = "where")]
    condition: String,
    value: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    terminates: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    choice: Option<usize>,
}

impl Certificate {
    pub(crate) fn of_bound(superinvariant: &Superinvariant) -> Self {
        let (inductive, claim, proof) =
            (superinvariant.inductive(), superinvariant.claim(), superinvariant.proof());
        let (subject, cells) = (inductive.subject(), inductive.cells().len());
        let query = subject.post.span.excerpt();
        let (proves, mut text) = match &claim.objective {
            Objective::Excess(side, level) => {
                let (proves, word) = match side {
                    Side::Above => (Conclusion::Upper, "above"),
                    Side::Below => (Conclusion::Lower, "below"),
                };
                (proves, format!("the expected amount by which `{query}` ends {word} {level}"))
            }
            Objective::Terminating => (Conclusion::Upper, "the probability of terminating".into()),
            Objective::Blocked => {
                (Conclusion::Blocking, "the probability that an observation fails".into())
            }
        };
        let is_paid = claim.objective.rewards(subject).is_some();
        if is_paid {
            text += ", not counting the rewards so far,";
        }
        let show = |function: &ExpPoly| exponential(&subject.graph, function, &proof.base);
        let piece = |cell| Piece {
            terminates: is_paid
                .then(|| show(&proof.functions[cells + cell]))
                .filter(|it| it != "1"),
            choice: claim.choices.get(&inductive.node(cell)).map(|it| it + 1),
            ..Piece::new(inductive, cell, show(&proof.functions[cell]))
        };
        Self {
            proves,
            claim: format!("from each state, {text} is at most"),
            pieces: (0..cells).map(piece).collect(),
        }
    }

    pub(crate) fn of_termination(proof: &Termination) -> Self {
        Self::ranked(proof, Conclusion::Termination, "almost no run diverges")
    }

    pub(super) fn of_loop(proof: &Termination, head: NodeId) -> Self {
        let line = proof.inductive().subject().graph[head].span.line();
        Self::ranked(
            proof,
            Conclusion::Loop,
            &format!("almost every run leaves the loop in line {line}"),
        )
    }

    fn ranked(proof: &Termination, proves: Conclusion, claim: &str) -> Self {
        let inductive = proof.inductive();
        let piece = |cell| {
            let ranks = proof.stages().iter().map(|stage| {
                exponential(
                    &inductive.subject().graph,
                    &stage.proof.functions[cell],
                    &stage.proof.base,
                )
            });
            let ranks = ranks.pad_using(1, |_| "0".into()).join(", then ");
            let choice = proof.choices().get(&inductive.node(cell)).map(|it| it + 1);
            Piece { choice, ..Piece::new(inductive, cell, ranks) }
        };
        let reason = match proof.stages().is_empty() {
            true => "each of these cells has a fixed chance to lead out",
            false => "these supermartingales cannot fall for ever",
        };
        Self {
            proves,
            claim: format!("{claim}, as {reason}"),
            pieces: (0..inductive.cells().len()).map(piece).collect(),
        }
    }
}

impl Piece {
    fn new(inductive: &Inductive, cell: usize, value: String) -> Self {
        let (subject, invariant, node) =
            (inductive.subject(), inductive.invariant(), inductive.node(cell));
        let polyhedron = invariant.facts(subject, &invariant.cells[cell]).polyhedron;
        // A counter that is paid as a reward is left at 0, which is not its value in the program.
        let is_written =
            |var| subject.graph.instructions().any(|it| it.written() == Some(VarId(var)));
        let rows = polyhedron.rows().iter().filter(|(form, _)| form.symbols().any(is_written));
        let rows = rows.filter_map(|(form, floor)| {
            let is_upright = form.terms().next().is_some_and(|(_, it)| it.is_positive());
            let relation = match (is_upright, floor.strict) {
                _ if polyhedron.pinned(form).is_some() => is_upright.then_some("=")?,
                (true, true) => ">",
                (true, false) => ">=",
                (false, true) => "<",
                (false, false) => "<=",
            };
            let sign = integer(if is_upright { 1 } else { -1 });
            let form = form.scaled(&sign);
            let text =
                format!("{} {relation} {}", polynomial(&subject.graph, &form), sign * &floor.value);
            Some(((form.symbols().count(), form, !is_upright), text))
        });
        let condition = rows.sorted().map(|it| it.1).pad_using(1, |_| "true".into()).join(" & ");
        let span = Some(&subject.graph[node].span).filter(|_| node != subject.graph.done());
        let (line, column) = span.map(|it| (it.line(), it.column())).unzip();
        Self { line, column, condition, value, terminates: None, choice: None }
    }
}

/// The highest powers first.
fn polynomial(graph: &Graph, poly: &Poly) -> String {
    let term = |(monomial, coefficient): (&Vec<usize>, &Rational)| {
        let power = |(count, &var): (usize, &usize)| match (count, &graph.variables[var].name) {
            (1, name) => name.clone(),
            (_, name) => format!("{name}^{count}"),
        };
        let size = Some(coefficient.abs()).filter(|it| !it.is_one() || monomial.is_empty());
        let factors = size
            .iter()
            .map(ToString::to_string)
            .chain(monomial.iter().dedup_with_count().map(power));
        format!("{} {}", if coefficient.is_negative() { '-' } else { '+' }, factors.format("*"))
    };
    let sum = poly.terms().sorted_by_key(|it| std::cmp::Reverse(it.0.len())).map(term).join(" ");
    match sum.split_at_checked(2) {
        Some(("+ ", rest)) => rest.into(),
        Some((_, rest)) => format!("-{rest}"),
        None => "0".into(),
    }
}

fn exponential(graph: &Graph, function: &ExpPoly, base: &Rational) -> String {
    let part = |(exponent, factor): (&Poly, &Poly)| {
        let grouped = |poly: &Poly| match polynomial(graph, poly) {
            text if text.contains([' ', '-', '*', '/']) => format!("({text})"),
            text => text,
        };
        match factor.as_constant() {
            _ if exponent.is_zero() => polynomial(graph, factor),
            Some(it) if it.plus(&integer(-1)).is_zero() => {
                format!("({base})^{}", grouped(exponent))
            }
            _ => format!("{}*({base})^{}", grouped(factor), grouped(exponent)),
        }
    };
    function.0.iter().map(part).pad_using(1, |_| "0".into()).join(" + ")
}

impl fmt::Display for Certificate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "certificate: {}", self.claim)?;
        for Piece { line, column, condition, value, terminates, choice } in &self.pieces {
            match line.zip(*column) {
                Some((line, column)) => write!(f, "\n  at {line}:{column}")?,
                None => f.write_str("\n  at the end")?,
            }
            if condition != "true" {
                write!(f, " where {condition}")?;
            }
            write!(f, ": {value}")?;
            if let Some(terminates) = terminates {
                write!(f, "; it terminates with probability at most {terminates}")?;
            }
            if let Some(choice) = choice {
                write!(f, "; the scheduler takes branch {choice}")?;
            }
        }
        Ok(())
    }
}
