//! Lowers assignments: to a variable, to an element that an index picks, and to several at once.
//!
//! A *place* is the expression that reads what is to be written: a variable, or a `Select` of them.

use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::context::{Lowering, Nested, whole};
use super::scope::{Local, Meaning};

use super::tables::describe;
use super::typer::extent;
use super::{BinaryOp, Expr, ExprKind, Select, Table, Type, VarId};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::syntax::{Assignment, AstExpr, AstValue};

/// A value of up to this many terms is repeated for each element that an index can pick.
const SHORT_VALUE: u64 = 24;

/// What goes to a place.
pub(super) enum Source<'s> {
    Expr(Expr),
    /// A draw, a pick or a call, which takes steps of its own.
    Steps(&'s AstValue),
}

impl Lowering<'_> {
    /// Evaluates all right sides and indices, and then assigns from left to right.
    pub fn assign_all(
        &mut self,
        assignments: &[Assignment],
        span: &Span,
    ) -> Result<(), Diagnostic> {
        let moves = assignments.iter().map(|assignment| self.moves(assignment));
        let mut moves: Vec<_> = moves.flatten_ok().try_collect()?;
        if let [(Expr { kind: ExprKind::Var(var), .. }, Source::Steps(value))] = moves[..] {
            return self.assignment(var, value, span);
        }

        // What an earlier assignment could change is kept in a temporary first.
        let is_parallel = moves.len() > 1;
        let (mut written, mut kept) = (FxHashSet::default(), Vec::new());
        for (place, source) in &mut moves {
            let is_stale = |expr: &Expr| {
                let mut found = false;
                expr.for_each_var(|var| found |= written.contains(&var));
                found
            };
            if let ExprKind::Select(select) = &mut place.kind {
                for index in select.indices.iter_mut().filter(|index| is_stale(index)) {
                    let var = self.graph.temporary("_index", Type::Real, span);
                    let stand_in = Expr::variable(var, &index.span);
                    self.graph.assign(var, std::mem::replace(index, stand_in), span);
                    kept.push(var);
                }
            }
            if !matches!(source, Source::Expr(value) if !is_stale(value)) {
                let var = self.stand_in(place, span);
                match std::mem::replace(source, Source::Expr(Expr::variable(var, &place.span))) {
                    Source::Expr(value) => self.put(var, value, span),
                    // The picks of one statement are told apart by where they stand.
                    Source::Steps(value @ AstValue::Pick(_)) if is_parallel => {
                        self.assignment(var, value, &place.span)?
                    }
                    Source::Steps(value) => self.assignment(var, value, span)?,
                }
                kept.push(var);
            }
            written.extend(candidates(place));
        }
        for (place, source) in moves {
            let Source::Expr(value) = source else { unreachable!("steps have been taken above") };
            self.store(&place, value, span)?;
        }
        kept.into_iter().rev().for_each(|var| self.graph.reset(var, span));
        Ok(())
    }

    /// The places of an assignment, each with its source. A whole array or row takes a table or an
    /// array of its shape, or one number for all its elements.
    pub fn moves<'s>(
        &mut self,
        assignment: &'s Assignment,
    ) -> Result<Vec<(Expr, Source<'s>)>, Diagnostic> {
        let Assignment { target, value } = assignment;
        let (places, shape) = self.places(target)?;
        let sources = match value {
            AstValue::Expr(value) if shape.is_empty() => vec![self.typer.number(value)?],
            AstValue::Expr(value) => match self.typer.rows(value, 0)? {
                Some(view) if view.shape() == shape => {
                    self.typer.entries(&view, &value.span, false, 0)?
                }
                Some(view) => {
                    let (own, other) = (describe(&shape), describe(view.shape()));
                    let message =
                        format!("`{}` has {own}, and this has {other}", target.span.excerpt());
                    return Err(Diagnostic::error(message).at(&value.span));
                }
                None => {
                    let value = self.typer.number(value)?;
                    self.typer.spend(extent(&value).0 * places.len() as u64, &value.span)?;
                    vec![value; places.len()]
                }
            },
            _ if shape.is_empty() => {
                return Ok(places.into_iter().map(|it| (it, Source::Steps(value))).collect());
            }
            _ => {
                let text = target.span.excerpt();
                return Err(Diagnostic::error(format!(
                    "this gives one number, and `{text}` has {}",
                    describe(&shape)
                ))
                .at(&target.span)
                .help(format!("write `for i in 0..len({text}) - 1 {{ {text}[i] := .. }}`")));
            }
        };
        Ok(places.into_iter().zip(sources.into_iter().map(Source::Expr)).collect())
    }

    /// The places that `target` names, and their shape, which is empty for a single one.
    pub fn places(&mut self, target: &AstExpr) -> Result<(Vec<Expr>, Vec<usize>), Diagnostic> {
        let name = target.name().expect("the grammar has only names and elements as targets");
        let refusal = || {
            Diagnostic::error(format!(
                "`{}` is no variable, and cannot be assigned",
                name.excerpt()
            ))
            .at(name)
        };
        match self.typer.locals.get(name.text()) {
            Some(Local::Value(..)) => {
                return Err(
                    refusal().help("the index of a `for` only counts; use a `while` to set it")
                );
            }
            Some(_) => {}
            None => {
                let binding = self.typer.scope.get(name)?;
                if !matches!(binding.meaning, Meaning::Variable(..) | Meaning::Array(_)) {
                    return Err(refusal().related(&binding.span, "declared here"));
                }
            }
        }
        Ok(match self.typer.rows(target, 0)? {
            Some(view) => {
                (self.typer.entries(&view, &target.span, false, 0)?, view.shape().to_vec())
            }
            None => (vec![self.typer.number(target)?], Vec::new()),
        })
    }

    /// A conditional expression becomes an `if`, whose guard tells the analyses more.
    pub fn put(&mut self, var: VarId, value: Expr, span: &Span) {
        match value.as_select().and_then(Select::as_conditional) {
            Some([guard, then, otherwise]) => {
                let other = self.graph.branch(guard.clone(), span);
                self.put(var, then.clone(), span);
                let after_then = self.graph.resume(other);
                self.put(var, otherwise.clone(), span);
                self.graph.exits.extend(after_then);
            }
            None => self.graph.assign(var, value, span),
        }
    }

    /// A temporary for a value on its way to `place`. It has the type of the place and a name like
    /// it, since a value that does not fit is reported here.
    fn stand_in(&mut self, place: &Expr, span: &Span) -> VarId {
        let Some(first) = candidates(place).next() else {
            return self.graph.temporary("_value", Type::Real, span);
        };
        let variable = &self.graph.variables[first.0];
        let is_plain = |c: char| c.is_alphanumeric() || matches!(c, '_' | '[' | ']');
        let name = match variable.name.split_once('[').filter(|_| place.as_select().is_some()) {
            Some(_) if place.span.excerpt().chars().all(is_plain) => place.span.excerpt(),
            Some((array, _)) => format!("{array}[index]"),
            None => format!("_{}", variable.name),
        };
        self.graph.temporary(&name, variable.ty, span)
    }

    fn store(&mut self, place: &Expr, value: Expr, span: &Span) -> Result<(), Diagnostic> {
        match &place.kind {
            ExprKind::Var(var) => self.put(*var, value, span),
            ExprKind::Select(select) if !select.open_entries().is_empty() => {
                let first = vec![0; select.indices.len()];
                if extent(&specialised(&value, &select.indices, &first)).0 > SHORT_VALUE {
                    let var = self.stand_in(place, span);
                    self.put(var, value, span);
                    self.store(place, Expr::variable(var, &place.span), span)?;
                    self.graph.reset(var, span);
                } else {
                    Dispatch { select, value: &value, place: &place.span, span }
                        .axis(self, &mut Vec::new())?;
                }
            }
            _ => self.graph.fail(place.clone(), span),
        }
        Ok(())
    }
}

/// The variables that `place` can stand for.
fn candidates(place: &Expr) -> impl Iterator<Item = VarId> {
    let entries = place.as_select().map_or(std::slice::from_ref(place), Select::open_entries);
    entries.iter().filter_map(Expr::as_variable)
}

/// `expr` where each of `indices` has its position. So `n[k] := n[k] + 1` is seen to raise a counter.
fn specialised(expr: &Expr, indices: &[Expr], positions: &[usize]) -> Expr {
    let entry = expr.as_select().and_then(|select| {
        let position = |index: &Expr| {
            let known = indices.iter().position(|known| known == index).ok_or(())?;
            Ok(crate::number::integer(positions[known]))
        };
        select.entry(position, |_, _| ()).ok()
    });
    match entry {
        Some(entry) if entry.is_fault() => entry.clone(),
        Some(entry) => Expr { span: expr.span.clone(), ..entry.clone() },
        None => expr.map_operands(|operand| specialised(operand, indices, positions)),
    }
}

/// A binary search for the element that the indices pick, with an assignment at each leaf.
struct Dispatch<'a> {
    select: &'a Select,
    value: &'a Expr,
    place: &'a Span,
    span: &'a Span,
}

impl Dispatch<'_> {
    /// Searches along the first axis that has no position yet.
    fn axis(&self, lowering: &mut Lowering, positions: &mut Vec<usize>) -> Result<(), Diagnostic> {
        let Select { indices, table } = self.select;
        let Some(axis) = table.axes.get(positions.len()) else {
            let offset =
                positions.iter().zip(&table.axes).fold(0, |row, (at, axis)| row * axis.size + at);
            let var = table.entries[offset].as_variable().expect("an array has only variables");
            let value = specialised(self.value, indices, positions);
            let index = extent(&indices[indices.len() - 1]).0;
            lowering.typer.spend(extent(&value).0 + index + 2, self.span)?;
            lowering.put(var, value, self.span);
            return Ok(());
        };

        // The first test reads the index through a table of all its values, and so checks it.
        let identity = Table::new(
            vec![axis.clone()],
            (0..axis.size).map(|it| whole(it, self.place)).collect(),
        );
        let checked = Expr::select(vec![indices[positions.len()].clone()], identity, self.place);
        if axis.size > 1 {
            return self.search(lowering, checked, 0..axis.size, positions);
        }
        let never = lowering.graph.branch(self.is_below(checked.clone(), 1), self.span);
        self.search(lowering, checked, 0..1, positions)?;
        lowering.graph.exits.push(never);
        Ok(())
    }

    fn search(
        &self,
        lowering: &mut Lowering,
        index: Expr,
        window: Range<usize>,
        positions: &mut Vec<usize>,
    ) -> Result<(), Diagnostic> {
        if window.len() == 1 {
            positions.push(window.start);
            self.axis(lowering, positions)?;
            positions.pop();
            return Ok(());
        }
        let (middle, plain) =
            (window.start.midpoint(window.end), &self.select.indices[positions.len()]);
        let above = lowering.graph.branch(self.is_below(index, middle), self.span);
        self.search(lowering, plain.clone(), window.start..middle, positions)?;
        let after_below = lowering.graph.resume(above);
        self.search(lowering, plain.clone(), middle..window.end, positions)?;
        lowering.graph.exits.extend(after_below);
        Ok(())
    }

    fn is_below(&self, index: Expr, bound: usize) -> Expr {
        Expr::binary(BinaryOp::Lt, index, whole(bound, self.place), self.place)
    }
}
