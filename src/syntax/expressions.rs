//! Reads expressions off the parser's tree.

use itertools::Itertools;
use tree_sitter::Node;

use super::calls::{DISTRIBUTIONS, misplaced, misplaced_draw, unknown_function};
use super::outline::{MAX_DEPTH, too_deep};
use super::reader::{Reader, exactly, field, parts};
use super::{AstExpr, AstExprKind, IndexRange, Infix, Prefix, literal};
use crate::diagnostic::Diagnostic;

/// A chain of one associative operator that is longer than this is regrouped, to keep it shallow.
const MAX_CHAIN: usize = 64;

impl Reader<'_> {
    /// `depth` counts the operators and brackets around `node`.
    pub fn expression(&self, node: Node, depth: usize) -> Result<AstExpr, Diagnostic> {
        let span = self.span(node);
        if depth > MAX_DEPTH {
            return Err(too_deep(&span));
        }
        let kind = match node.kind() {
            "identifier" => AstExprKind::Name(span.clone()),
            "boolean" => AstExprKind::Bool(span.text() == "true"),
            "number" => {
                // A comment can stand before the point of `2.`.
                let digits = self.span(node).text().split(['/', '#']).next().map_or(0, str::len);
                let start = span.bytes.start;
                literal::number(&span.source.span(start..start + digits), &self.literal_bits)?
            }
            "list" => AstExprKind::List(self.expressions(&parts(node), depth + 1)?),
            "element" => {
                let parts = parts(node);
                AstExprKind::Element(self.span(parts[0]), self.expressions(&parts[1..], depth + 1)?)
            }
            "aggregate" => self.aggregate(node, depth)?,
            "parenthesized_expression" => self.inner_expression(node, depth + 1)?.kind,
            "iverson_bracket" => {
                AstExprKind::Iverson(self.inner_expression(node, depth + 1)?.into())
            }
            "unary_expression" => {
                let is_minus = matches!(field(node, "operator").kind(), "-" | "−");
                let operator = if is_minus { Prefix::Minus } else { Prefix::Not };
                AstExprKind::Prefix(operator, self.inner_expression(node, depth + 1)?.into())
            }
            "binary_expression" => self.chain(node, depth)?.kind,
            "call" => self.function(node, depth)?,
            _ => return Err(misplaced_draw(&span)),
        };
        Ok(AstExpr { kind, span })
    }

    /// The one expression that `node` holds.
    pub fn inner_expression(&self, node: Node, depth: usize) -> Result<AstExpr, Diagnostic> {
        let [inner] = exactly(node);
        self.expression(inner, depth)
    }

    fn expressions(&self, nodes: &[Node], depth: usize) -> Result<Vec<AstExpr>, Diagnostic> {
        nodes.iter().map(|&node| self.expression(node, depth)).try_collect()
    }

    pub fn index_range(&self, node: Node, depth: usize) -> Result<IndexRange, Diagnostic> {
        let [index, first, last] = exactly(node);
        let (first, last) = (self.expression(first, depth)?, self.expression(last, depth)?);
        Ok(IndexRange { index: self.span(index), first, last })
    }

    fn chain(&self, node: Node, depth: usize) -> Result<AstExpr, Diagnostic> {
        let operator = infix(field(node, "operator"));
        let associative = matches!(operator, Infix::Plus | Infix::Times | Infix::And | Infix::Or);
        let [mut first, last] = exactly(node);
        let mut operands = vec![last];
        while first.kind() == "binary_expression" {
            let inner = infix(field(first, "operator"));
            if is_comparison(operator) && is_comparison(inner) {
                // Read from the left, `0 < x < 5` would always hold.
                return Err(Diagnostic::error("comparisons do not chain")
                    .at(&self.span(node))
                    .help("join two of them with `&`, as in `0 < x & x < 5`"));
            }
            if !associative || inner != operator {
                break;
            }
            let [left, right] = exactly(first);
            operands.push(right);
            first = left;
        }
        operands.push(first);
        operands.reverse();
        self.join(operator, &operands, depth)
    }

    /// Groups from the left, as written, unless there are very many operands.
    fn join(
        &self,
        operator: Infix,
        operands: &[Node],
        depth: usize,
    ) -> Result<AstExpr, Diagnostic> {
        let middle = match operands.len() {
            1 => return self.expression(operands[0], depth),
            count @ ..=MAX_CHAIN => count - 1,
            count => count / 2,
        };
        let left = self.join(operator, &operands[..middle], depth + 1)?;
        let right = self.join(operator, &operands[middle..], depth + 1)?;
        let span = left.span.to(&right.span);
        Ok(AstExpr { kind: AstExprKind::Infix(operator, left.into(), right.into()), span })
    }

    fn aggregate(&self, node: Node, depth: usize) -> Result<AstExprKind, Diagnostic> {
        let [name, range, term] = exactly(node);
        let name = self.span(name);
        let operator = match name.text() {
            "sum" => Infix::Plus,
            "all" => Infix::And,
            "any" => Infix::Or,
            "min" => Infix::Min,
            "max" => Infix::Max,
            _ => {
                return Err(Diagnostic::error(format!("`{}` takes no range", name.excerpt()))
                    .at(&name)
                    .help("`sum`, `all`, `any`, `min` and `max` do"));
            }
        };
        let (range, term) =
            (self.index_range(range, depth + 1)?, self.expression(term, depth + 1)?);
        Ok(AstExprKind::Aggregate(operator, range.into(), term.into()))
    }

    fn function(&self, call: Node, depth: usize) -> Result<AstExprKind, Diagnostic> {
        let name = self.span(field(call, "function"));
        let operand = |node| self.expression(node, depth + 1);
        let operator = match name.text() {
            _ if self.is_fun(&name) => {
                return Err(misplaced("a call", "call into", &self.span(call)));
            }
            "choose" => return Err(misplaced("a choice", "choose into", &self.span(call))),
            "ite" => {
                let [guard, then, otherwise] = self.arguments(call, ["G", "a", "b"])?.map(operand);
                return Ok(AstExprKind::Conditional([guard?, then?, otherwise?].into()));
            }
            "len" => {
                return Ok(AstExprKind::Length(
                    operand(self.arguments(call, ["table"])?[0])?.into(),
                ));
            }
            text @ ("sum" | "all" | "any") => {
                return Err(Diagnostic::error(format!("`{text}` takes a range and a term"))
                    .at(&self.span(call))
                    .help(format!("write `{text}(i in 0..len(a) - 1: a[i])`")));
            }
            "floor" => Prefix::Floor,
            "ceil" => Prefix::Ceil,
            "abs" => Prefix::Abs,
            "min" | "max" => {
                let operator = if name.text() == "min" { Infix::Min } else { Infix::Max };
                let arguments = &parts(call)[1..];
                if arguments.len() < 2 {
                    let message = format!("`{}` takes two arguments or more", name.text());
                    return Err(Diagnostic::error(message).at(&self.span(call)));
                }
                return Ok(self.join(operator, arguments, depth)?.kind);
            }
            text if DISTRIBUTIONS.contains(&text) => return Err(misplaced_draw(&self.span(call))),
            _ => {
                let own = self.functions.get().into_iter().flatten().map(String::as_str);
                return Err(unknown_function(&name, own));
            }
        };
        let [argument] = self.arguments(call, ["x"])?;
        Ok(AstExprKind::Prefix(operator, operand(argument)?.into()))
    }
}

pub(super) fn infix(operator: Node) -> Infix {
    match operator.kind() {
        "+" => Infix::Plus,
        "-" | "−" => Infix::Minus,
        "*" => Infix::Times,
        "/" => Infix::Divide,
        "%" => Infix::Remainder,
        "^" => Infix::Power,
        "=" | "==" => Infix::Equal,
        "!=" | "≠" => Infix::Unequal,
        "<" => Infix::Below,
        "<=" | "≤" => Infix::AtMost,
        ">" => Infix::Above,
        ">=" | "≥" => Infix::AtLeast,
        "&" | "&&" | "∧" => Infix::And,
        "|" | "||" | "∨" => Infix::Or,
        other => unreachable!("the grammar has no operator {other}"),
    }
}

fn is_comparison(operator: Infix) -> bool {
    use Infix::{Above, AtLeast, AtMost, Below, Equal, Unequal};
    matches!(operator, Equal | Unequal | Below | AtMost | Above | AtLeast)
}
