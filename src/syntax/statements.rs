//! Reads programs, properties and settings off the parser's tree.

use tree_sitter::Node;

use super::expressions::infix;
use super::outline::{MAX_DEPTH, too_deep};
use super::reader::{Reader, exactly, field, parts};
use super::{
    Ast, AstProperty, AstQuery, Declaration, Role, Setting, Statement, StatementKind, TypeName,
};
use crate::diagnostic::Diagnostic;

impl Reader<'_> {
    pub fn program(&self, root: Node) -> Result<Ast, Diagnostic> {
        let (mut program, mut body) = (Ast::default(), Vec::new());
        let items = parts(root);
        let function = items.iter().find(|item| item.kind() == "function_definition");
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
        for parameter in parts(node).into_iter().filter(|part| part.kind() == "parameter") {
            let [ty, name] = exactly(parameter);
            let role = Role::Parameter(self.type_name(ty));
            program.declarations.push(Declaration { name: self.span(name), role });
        }
        body.extend(self.block(field(node, "body"), 0, program)?);
        Ok(())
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
                declare(Role::Variable(self.type_name(field(node, "type"))));
                if let Some(value) = node.child_by_field_name("value") {
                    let name = self.span(field(node, "name"));
                    let kind = StatementKind::Initialise(name, self.value(value)?);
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
            "fun_declaration" => {
                return Err(Diagnostic::error("`fun` is not supported").at(&span).help(
                    "write the body where it is called, or name an expression with `const`",
                ));
            }
            "query_block" => {
                return Err(Diagnostic::error("`query { .. }` is not supported").at(&span).help(
                    "to condition only these statements, repeat them in a `while` until they succeed",
                ));
            }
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
        let mut block = |node| self.block(node, depth + 1, program);
        Ok(match (node.kind(), &parts(node)[..]) {
            ("skip_statement", _) => StatementKind::Skip,
            ("abort_statement", _) => StatementKind::Abort,
            ("assignment", &[name, value]) => {
                StatementKind::Assign(self.span(name), self.value(value)?)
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
            ("choice_statement", &[left, probability, right]) => {
                StatementKind::Choice(block(left)?, Some(expression(probability)?), block(right)?)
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
        let argument = self.expression(field(node, "argument"), 0)?;
        Ok(AstQuery::Property(AstProperty { operator, threshold, argument }.into()))
    }

    pub fn settings(&self, root: Node) -> Result<Vec<Setting>, Diagnostic> {
        let read = |[name, value]: [Node; 2]| {
            Ok(Setting { name: self.span(name), value: self.expression(value, 0)? })
        };
        parts(root).into_iter().map(exactly).map(read).collect()
    }
}
