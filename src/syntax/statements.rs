//! Reads programs, properties and settings off the parser's tree.

use itertools::Itertools;
use tree_sitter::Node;

use super::expressions::infix;
use super::outline::{MAX_DEPTH, too_deep};
use super::properties;
use super::reader::{Reader, exactly, field, fields, parts};
use super::{
    Assignment, Ast, AstArm, AstFunction, AstProperty, AstQuery, AstRange, Declaration, Role,
    Setting, Statement, StatementKind, TypeName,
};
use crate::diagnostic::Diagnostic;

impl Reader<'_> {
    pub fn program(&self, root: Node) -> Result<Ast, Diagnostic> {
        let (mut program, mut body) = (Ast::default(), Vec::new());
        let items = parts(root);
        let function = items.iter().find(|item| item.kind() == "function_definition");
        let wrapped = function.map(|&function| parts(field(function, "body"))).unwrap_or_default();
        let funs = items.iter().chain(&wrapped).filter(|item| item.kind() == "fun_declaration");
        let names = funs.map(|&fun| self.span(field(fun, "name")).text().to_owned());
        self.functions.get_or_init(|| names.collect());
        for &item in &items {
            if function == Some(&item) {
                self.function_definition(item, &mut program, &mut body)?;
                continue;
            }
            let declares = item.kind().ends_with("_declaration") || item.kind() == "var_block";
            let asks = matches!(item.kind(), "query" | "command");
            if let Some(&function) = function.filter(|_| !declares && !asks) {
                return Err(Diagnostic::error("this stands outside the program")
                    .at(&self.span(item))
                    .related(
                        &self.span(field(function, "name")),
                        "the program is this one function",
                    ));
            }
            self.item(item, 0, &mut program, &mut body)?;
        }
        Ok(Ast { body, ..program })
    }

    fn function_definition(
        &self,
        node: Node,
        program: &mut Ast,
        body: &mut Vec<Statement>,
    ) -> Result<(), Diagnostic> {
        program.declarations.extend(self.parameters(node, Role::Parameter));
        body.extend(self.block(field(node, "body"), 0, program)?);
        Ok(())
    }

    fn parameters(&self, function: Node, role: fn(TypeName) -> Role) -> Vec<Declaration> {
        let parameters = parts(function).into_iter().filter(|part| part.kind() == "parameter");
        let declare = |[ty, name]: [Node; 2]| Declaration {
            name: self.span(name),
            role: role(self.type_name(ty)),
        };
        parameters.map(exactly).map(declare).collect()
    }

    fn fun(&self, node: Node) -> Result<AstFunction, Diagnostic> {
        let (name, result) = (field(node, "name"), field(node, "result"));
        let declarations = self.parameters(node, Role::Variable);
        let arity = node.child_by_field_name("assign").is_none().then_some(declarations.len());
        let (mut own, mut body) = (Ast { declarations, ..Ast::default() }, Vec::new());
        for item in parts(node) {
            if item != name && item != result && item.kind() != "parameter" {
                self.item(item, 1, &mut own, &mut body)?;
            }
        }
        let is_constant =
            |it: &&Declaration| matches!(it.role, Role::Constant(_) | Role::Parameter(_));
        if let Some(constant) = own.declarations.iter().find(is_constant) {
            return Err(Diagnostic::error("a function declares only variables and arrays")
                .at(&constant.name)
                .help(
                    "declare it outside: a function sees the program's constants and parameters",
                ));
        }
        let (name, result) = (self.span(name), self.value(result, 0)?);
        Ok(AstFunction { name, arity, declarations: own.declarations, body, result })
    }

    /// `depth` counts the blocks around the statements of this one, but for a function's.
    fn block(
        &self,
        node: Node,
        depth: usize,
        program: &mut Ast,
    ) -> Result<Vec<Statement>, Diagnostic> {
        if depth > MAX_DEPTH {
            return Err(too_deep(&self.span(node)));
        }
        let mut statements = Vec::new();
        for item in parts(node) {
            self.item(item, depth, program, &mut statements)?;
        }
        Ok(statements)
    }

    /// Files a declaration or a query in `program`, and a statement in `statements`.
    fn item(
        &self,
        node: Node,
        depth: usize,
        program: &mut Ast,
        statements: &mut Vec<Statement>,
    ) -> Result<(), Diagnostic> {
        let span = self.span(node);
        let mut declare = |role| {
            program.declarations.push(Declaration { name: self.span(field(node, "name")), role });
        };
        match node.kind() {
            "variable_declaration" => {
                let ty = self.type_name(field(node, "type"));
                let sizes = fields(node, "size").into_iter().map(|it| self.inner_expression(it, 0));
                let sizes: Vec<_> = sizes.try_collect()?;
                declare(if sizes.is_empty() { Role::Variable(ty) } else { Role::Array(ty, sizes) });
                if let Some(range) = node.child_by_field_name("range") {
                    let ends = exactly(range).map(|end| match end.kind() {
                        "infinity" => None,
                        _ => self.expression(end, 0).ok(),
                    });
                    let name = self.span(field(node, "name"));
                    program.ranges.push(AstRange { name, ends, span: self.span(range) });
                }
                if let Some(value) = node.child_by_field_name("value") {
                    let kind =
                        StatementKind::Initialise(self.assignment(field(node, "name"), value)?);
                    statements.push(Statement { kind, span });
                }
            }
            "parameter_declaration" => declare(Role::Parameter(match field(node, "kind").kind() {
                "nparam" => TypeName::Nat,
                _ => TypeName::Real,
            })),
            "constant_declaration" => {
                declare(Role::Constant(self.expression(field(node, "value"), 0)?))
            }
            "var_block" => statements.extend(self.block(node, depth, program)?),
            "query" | "command" if depth > 0 => {
                return Err(Diagnostic::error("a query cannot stand inside a block")
                    .at(&span)
                    .help("move it to the end of the file: it asks about the final state"));
            }
            "query" | "command" => match self.query(node)? {
                Some(query) => program.queries.push(query),
                None => program.skipped.push(span),
            },
            "fun_declaration" if depth > 0 => {
                return Err(Diagnostic::error("a function cannot be declared inside a block")
                    .at(&self.span(field(node, "name")))
                    .help("move it to the top of the file"));
            }
            "fun_declaration" => program.functions.push(self.fun(node)?),
            _ => statements.push(Statement { kind: self.statement(node, depth, program)?, span }),
        }
        Ok(())
    }

    fn statement(
        &self,
        node: Node,
        depth: usize,
        program: &mut Ast,
    ) -> Result<StatementKind, Diagnostic> {
        let expression = |node| self.expression(node, 0);
        let mut block = |node: Node| self.block(node, depth + 1, program);
        Ok(match (node.kind(), &parts(node)[..]) {
            ("skip_statement", _) => StatementKind::Skip,
            ("abort_statement", _) => StatementKind::Abort,
            ("assignment" | "parallel_assignment", _) => {
                StatementKind::Assign(self.assignments(node)?)
            }
            ("for_statement", &[range, body]) => {
                StatementKind::For(self.index_range(range, 0)?, block(body)?)
            }
            ("query_block", &[body]) => StatementKind::Retry(block(body)?),
            ("choose_statement", arms) => {
                let arm = |&arm: &Node| {
                    Ok(AstArm {
                        name: arm.child_by_field_name("name").map(|name| self.span(name)),
                        guard: arm
                            .child_by_field_name("guard")
                            .map(|it| self.expression(it, 0))
                            .transpose()?,
                        body: block(field(arm, "body"))?,
                    })
                };
                StatementKind::Choose(arms.iter().map(arm).collect::<Result<_, Diagnostic>>()?)
            }
            ("observe_statement", &[guard]) => StatementKind::Observe(expression(guard)?),
            ("tick_statement", &[amount]) => StatementKind::Tick(expression(amount)?),
            ("while_statement", &[guard, body]) => {
                StatementKind::While(expression(guard)?, block(body)?)
            }
            ("loop_statement", &[count, body]) => {
                StatementKind::Repeat(expression(count)?, block(body)?)
            }
            ("choice_statement", &[left, right]) => {
                StatementKind::Choice(block(left)?, None, block(right)?)
            }
            ("choice_statement", &[left, probability, right]) if probability.kind() != "block" => {
                StatementKind::Choice(block(left)?, Some(expression(probability)?), block(right)?)
            }
            ("choice_statement", blocks) => {
                let arm = |body| AstArm { name: None, guard: None, body };
                StatementKind::Choose(blocks.iter().map(|&it| block(it).map(arm)).try_collect()?)
            }
            ("ite_statement", &[guard, then, otherwise]) => {
                StatementKind::If(vec![(expression(guard)?, block(then)?)], block(otherwise)?)
            }
            ("if_statement", parts) => {
                let (mut arms, mut otherwise) = (Vec::new(), Vec::new());
                for &part in parts {
                    if part.kind() == "block" {
                        otherwise = block(part)?;
                    } else {
                        let [guard, body] = exactly(part);
                        arms.push((expression(guard)?, block(body)?));
                    }
                }
                StatementKind::If(arms, otherwise)
            }
            (other, _) => unreachable!("the grammar has no such {other}"),
        })
    }

    fn assignment(&self, target: Node, value: Node) -> Result<Assignment, Diagnostic> {
        Ok(Assignment { target: self.expression(target, 0)?, value: self.value(value, 0)? })
    }

    fn assignments(&self, node: Node) -> Result<Vec<Assignment>, Diagnostic> {
        let (targets, values) = (fields(node, "target"), fields(node, "value"));
        if targets.len() != values.len() {
            let (targets, values) = (targets.len(), values.len());
            return Err(Diagnostic::error(format!(
                "{targets} variables need {targets} values, not {values}"
            ))
            .at(&self.span(node))
            .help("write one value for each, as in `a, b := b, a + b`"));
        }
        let names = targets.iter().filter(|it| it.kind() == "identifier").map(|&it| self.span(it));
        if let Some(again) = names.duplicates_by(|name| name.text().to_owned()).next() {
            let message = format!("`{}` is assigned twice at once", again.excerpt());
            return Err(Diagnostic::error(message).at(&again));
        }
        targets
            .into_iter()
            .zip(values)
            .map(|(target, value)| self.assignment(target, value))
            .collect()
    }

    fn type_name(&self, node: Node) -> TypeName {
        match self.span(node).text() {
            "bool" => TypeName::Bool,
            "nat" => TypeName::Nat,
            "int" => TypeName::Int,
            _ => TypeName::Real,
        }
    }

    /// `None` for the ones that we skip.
    fn query(&self, node: Node) -> Result<Option<AstQuery>, Diagnostic> {
        Ok(match field(node, "kind").kind() {
            "Pr" => Some(AstQuery::Pr(self.inner_expression(node, 0)?)),
            "Ex" => Some(AstQuery::Ex(self.inner_expression(node, 0)?)),
            _ => None,
        })
    }

    pub fn property(&self, root: Node) -> Result<AstQuery, Diagnostic> {
        let [node] = exactly(root);
        if node.kind() == "query" {
            let refusal = || Diagnostic::error("`?Opt` is not supported").at(&self.span(node));
            return self.query(node)?.ok_or_else(refusal);
        }
        let threshold = match node.child_by_field_name("comparison") {
            Some(sign) => Some((infix(sign), self.expression(field(node, "threshold"), 0)?)),
            None => None,
        };
        let operator = self.span(field(node, "operator"));
        let arguments = fields(node, "argument");
        properties::check_arity(
            &operator,
            &arguments.iter().map(|&it| self.span(it)).collect_vec(),
        )?;
        let argument = self.expression(arguments[0], 0)?;
        let partner = arguments.get(1).map(|&it| self.expression(it, 0)).transpose()?;
        Ok(AstQuery::Property(AstProperty { operator, threshold, argument, partner }.into()))
    }

    pub fn settings(&self, root: Node) -> Result<Vec<Setting>, Diagnostic> {
        let read = |[name, value]: [Node; 2]| {
            Ok(Setting { name: self.span(name), value: self.expression(value, 0)? })
        };
        parts(root).into_iter().map(exactly).map(read).collect()
    }
}
