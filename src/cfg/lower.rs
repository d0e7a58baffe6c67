//! Lowers a program's statements to the control-flow graph.

use itertools::Itertools;

use super::assignments::Source;
use super::builder::{Builder, LATER};
use super::context::{Lowering, Nested};
use super::declared::{DeclaredRange, declared_ranges};
use super::names::{Names, check_fit};
use super::scope::Scope;
use super::typer::{Typer, truth_of};
use super::{BinaryOp, Expr, Graph, Instruction, NodeId, Property, VarId, query};
use crate::diagnostic::Diagnostic;
use crate::number::Rational;
use crate::source::Span;
use crate::syntax::{Assignment, Ast, AstExpr, AstValue, Setting, Statement, StatementKind};

/// The analyses keep a few bits for each variable at each node.
const MAX_STEPS_TIMES_VARIABLES: u64 = 1 << 32;

/// A lowered program, with its names, its own queries and the warnings.
#[derive(Debug)]
pub(crate) struct Lowered {
    pub graph: Graph,
    pub scope: Scope,
    pub queries: Vec<Property>,
    pub ranges: Vec<DeclaredRange>,
    pub warnings: Vec<Diagnostic>,
}

/// `end` is the place that the final node is given.
pub(crate) fn lower(
    mut program: Ast,
    constants: Vec<Setting>,
    data: Vec<Setting>,
    end: &Span,
) -> Result<Lowered, Diagnostic> {
    let Names { scope, variables, parameters, overrides, ticks, functions, mut warnings } =
        Names::of(&mut program, constants, data)?;
    let mut lowering = Lowering {
        typer: Typer::new(&scope),
        graph: Builder::new(&scope, variables),
        overrides,
        ticks,
        functions: &functions,
        calls: Vec::new(),
        depth: 0,
        copies: 1,
        retry: None,
        counters: Vec::new(),
        choices: 0,
    };
    let steps = lowering.initial_values(&program.body)?;
    lowering.sequence(steps)?;
    lowering.graph.push(Instruction::Done, end);

    let Lowering { mut typer, graph: Builder { variables, nodes, .. }, .. } = lowering;
    let queries = program.queries.iter().map(|query| query::lower(query, &mut typer));
    let queries = queries.collect::<Result<_, _>>()?;
    warnings.extend(query::skipped(&program.skipped));
    if nodes.len() == 1 && variables.is_empty() {
        // More often a file that was not written than a program that is meant.
        warnings.push(Diagnostic::warning(format!("{} has no statements", end.source.name())));
    }
    let graph = Graph { variables, parameters, nodes };
    if graph.nodes.len() as u64 * graph.variables.len() as u64 > MAX_STEPS_TIMES_VARIABLES {
        let (steps, variables) = (graph.nodes.len(), graph.variables.len());
        return Err(Diagnostic::error(format!(
            "{steps} steps times {variables} variables pass the limit of {MAX_STEPS_TIMES_VARIABLES}"
        ))
        .help("use a variable again once its value is no longer needed"));
    }
    debug_assert!(is_in_program_order(&graph));
    let ranges = declared_ranges(&program.ranges, &scope);
    Ok(Lowered { graph, scope, queries, ranges, warnings })
}

/// Whether every edge has got its target, and only those to a `Loop` lead back.
fn is_in_program_order(graph: &Graph) -> bool {
    graph.ids().all(|from| {
        let is_loop = |id: NodeId| matches!(graph[id].instruction, Instruction::Loop { .. });
        let fits = |to: NodeId| to <= graph.done() && (to > from || is_loop(to));
        graph[from].instruction.successors().into_iter().all(fits)
    })
}

impl Nested for Lowering<'_> {
    fn sequence(&mut self, statements: &[Statement]) -> Result<(), Diagnostic> {
        for (index, statement) in statements.iter().enumerate() {
            if index > 0 {
                self.graph.push(Instruction::Sequence { next: LATER }, &statement.span);
            }
            self.typer.spend(u64::from(!self.typer.copying.is_empty()), &statement.span)?;
            self.depth += 1;
            self.statement(statement)?;
            self.depth -= 1;
        }
        Ok(())
    }

    fn block(&mut self, statements: &[Statement], owner: &Span) -> Result<(), Diagnostic> {
        if statements.is_empty() {
            self.graph.push(Instruction::Skip { next: LATER }, owner);
        }
        self.sequence(statements)
    }

    fn assignment(&mut self, var: VarId, value: &AstValue, span: &Span) -> Result<(), Diagnostic> {
        match value {
            AstValue::Expr(value) => {
                let value = self.typer.number(value)?;
                self.put(var, value, span);
                Ok(())
            }
            AstValue::Draw(distribution) => self.marked_draw(var, distribution, span),
            AstValue::Pick(ends) => self.pick(var, ends, span),
            AstValue::Call(name, arguments) => self.call(var, name, arguments, span),
        }
    }
}

impl Lowering<'_> {
    /// Turns the leading initialisers into initial values, and returns the statements after them.
    /// One that takes long to compute stays a statement, since unrolling heeds the time limit.
    fn initial_values<'s>(
        &mut self,
        mut body: &'s [Statement],
    ) -> Result<&'s [Statement], Diagnostic> {
        while let [Statement { kind: StatementKind::Initialise(assignment), .. }, rest @ ..] = body
        {
            if self.overridden(assignment)?.is_empty() {
                let mut initial = Vec::new();
                for (place, source) in self.moves(assignment)? {
                    let (Some(var), Source::Expr(value)) = (place.as_variable(), source) else {
                        return Ok(body);
                    };
                    let Some(number) = self.typer.evaluate(&value, &self.graph.variables)? else {
                        return Ok(body);
                    };
                    check_fit(
                        self.graph.variables[var.0].ty,
                        &assignment.target.span,
                        &number,
                        &value.span,
                    )?;
                    initial.push((var, number));
                }
                initial
                    .into_iter()
                    .for_each(|(var, number)| self.graph.variables[var.0].initial = number);
            }
            body = rest;
        }
        Ok(body)
    }

    /// The values from outside that take the place of an initialiser, if there are any.
    fn overridden(
        &mut self,
        initialiser: &Assignment,
    ) -> Result<Vec<(VarId, Rational)>, Diagnostic> {
        let (places, _) = self.places(&initialiser.target)?;
        let variables = places.iter().filter_map(Expr::as_variable);
        Ok(variables.filter_map(|var| Some((var, self.overrides.get(&var)?.clone()))).collect_vec())
    }

    fn statement(&mut self, statement: &Statement) -> Result<(), Diagnostic> {
        let span = &statement.span;
        match &statement.kind {
            StatementKind::Skip => _ = self.graph.push(Instruction::Skip { next: LATER }, span),
            StatementKind::Abort => _ = self.graph.push(Instruction::Abort, span),
            StatementKind::Initialise(assignment) => {
                let given = self.overridden(assignment)?;
                if given.is_empty() {
                    self.assign_all(std::slice::from_ref(assignment), span)?;
                }
                for (var, value) in given {
                    self.graph.assign(var, Expr::number(value, span), span);
                }
            }
            StatementKind::Assign(assignments) => self.assign_all(assignments, span)?,
            StatementKind::Observe(guard) => {
                let guard = self.typer.guard(guard)?;
                self.observe(guard, span);
            }
            StatementKind::Choose(arms) => self.choose(arms, span)?,
            StatementKind::For(range, body) => self.for_loop(range, body, span)?,
            StatementKind::Retry(body) => self.retry(body, span)?,
            StatementKind::Tick(amount) => {
                let ticks = self.ticks.expect("the survey has seen this statement");
                let sum = Expr::binary(
                    BinaryOp::Add,
                    Expr::variable(ticks, span),
                    self.typer.number(amount)?,
                    span,
                );
                self.graph.assign(ticks, sum, span);
            }
            StatementKind::If(arms, otherwise) => self.conditional(arms, otherwise, span)?,
            StatementKind::While(guard, body) => {
                let guard = self.typer.guard(guard)?;
                self.looped(guard, true, span, |this| this.block(body, span))?;
            }
            StatementKind::Repeat(count, body) => {
                self.repeat(count, span, |this| this.sequence(body))?
            }
            StatementKind::Choice(left, probability, right) => {
                let fork = self.fork(probability.as_ref(), span)?;
                self.block(left, span)?;
                let after_left = self.graph.resume((fork, 1));
                self.block(right, span)?;
                self.graph.exits.extend(after_left);
            }
        }
        Ok(())
    }

    fn conditional<'s>(
        &mut self,
        arms: &'s [(AstExpr, Vec<Statement>)],
        mut otherwise: &'s [Statement],
        span: &Span,
    ) -> Result<(), Diagnostic> {
        let mut joined = Vec::new();
        for (index, (guard, body)) in arms.iter().enumerate() {
            let place = if index == 0 { span } else { &guard.span };
            let guard = self.typer.guard(guard)?;
            // Where a loop or a call is written out, a guard on its constants decides here.
            match truth_of(&guard).filter(|_| !self.typer.copying.is_empty()) {
                Some(false) => {}
                Some(true) => {
                    otherwise = body;
                    break;
                }
                None => {
                    let fails = self.graph.branch(guard, place);
                    self.block(body, place)?;
                    joined.extend(self.graph.resume(fails));
                }
            }
        }
        self.block(otherwise, span)?;
        self.graph.exits.append(&mut joined);
        Ok(())
    }

    fn fork(&mut self, probability: Option<&AstExpr>, span: &Span) -> Result<NodeId, Diagnostic> {
        let instruction = match probability {
            None => Instruction::Choose { left: LATER, right: LATER },
            Some(probability) => Instruction::Random {
                branches: self.both_ways(probability)?.map(|weight| (weight, LATER)).into(),
            },
        };
        let fork = self.graph.push(instruction, span);
        if probability.is_none() {
            self.mark_choice(fork.0, None);
        }
        Ok(fork)
    }
}
