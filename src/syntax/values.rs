//! Reads the right side of an assignment: an expression, a draw, a pick or a call.

use itertools::Itertools;
use tree_sitter::Node;

use super::outline::{MAX_DEPTH, too_deep};
use super::reader::{Reader, exactly, field, parts};
use super::{AstDistribution, AstValue};
use crate::diagnostic::Diagnostic;

impl Reader<'_> {
    /// `depth` counts the calls around `node`.
    pub fn value(&self, node: Node, depth: usize) -> Result<AstValue, Diagnostic> {
        if depth > MAX_DEPTH {
            return Err(too_deep(&self.span(node)));
        }
        let callee = (node.kind() == "call").then(|| self.span(field(node, "function")));
        Ok(match callee {
            Some(name) if self.is_fun(&name) => {
                let arguments = parts(node).into_iter().skip(1).map(|it| self.value(it, depth + 1));
                AstValue::Call(name, arguments.try_collect()?)
            }
            Some(name) if name.text() == "choose" => {
                let ends = self.arguments(node, ["low", "high"])?;
                let [low, high] = ends.map(|end| self.expression(end, depth + 1));
                AstValue::Pick([low?, high?].into())
            }
            _ => match self.distribution(node, depth)? {
                Some(distribution) => AstValue::Draw(distribution.into()),
                None => AstValue::Expr(self.expression(node, depth)?),
            },
        })
    }

    /// `None` if `node` is a plain expression.
    fn distribution(
        &self,
        node: Node,
        depth: usize,
    ) -> Result<Option<AstDistribution>, Diagnostic> {
        if depth > MAX_DEPTH {
            return Err(too_deep(&self.span(node)));
        }
        let operand = |node| self.expression(node, depth + 1);
        let name = match node.kind() {
            "parenthesized_expression" => return self.distribution(parts(node)[0], depth + 1),
            "categorical" => {
                let outcomes = parts(node).into_iter().map(exactly);
                let outcomes =
                    outcomes.map(|[value, weight]| Ok((operand(value)?, operand(weight)?)));
                return Ok(Some(AstDistribution::Categorical(outcomes.collect::<Result<_, _>>()?)));
            }
            "call" => self.span(field(node, "function")),
            _ => return Ok(None),
        };
        Ok(Some(match name.text() {
            _ if self.is_fun(&name) => return Ok(None),
            "poisson" => AstDistribution::Poisson(operand(self.arguments(node, ["rate"])?[0])?),
            "categorical" => {
                AstDistribution::Row(operand(self.arguments(node, ["[p, q, ..]"])?[0])?)
            }
            "unif" | "unif_d" => {
                let [low, high] = self.arguments(node, ["low", "high"])?;
                AstDistribution::Uniform(operand(low)?, operand(high)?)
            }
            "bernoulli" => AstDistribution::Bernoulli(operand(self.arguments(node, ["p"])?[0])?),
            "geometric" => AstDistribution::Geometric(operand(self.arguments(node, ["p"])?[0])?),
            "binomial" => {
                let [count, probability] = self.arguments(node, ["n", "p"])?;
                let count = operand(count)?;
                AstDistribution::Sum(
                    AstDistribution::Bernoulli(operand(probability)?).into(),
                    count,
                )
            }
            "iid" => {
                let [summand, count] = self.arguments(node, ["distribution", "n"])?;
                let Some(summand) = self.distribution(summand, depth + 1)? else {
                    let function = operand(summand)?;
                    return Err(Diagnostic::error(
                        "`iid` of a generating function is not supported",
                    )
                    .at(&function.span)
                    .help("name the distribution, as in `iid(geometric(1/2), n)`"));
                };
                AstDistribution::Sum(summand.into(), operand(count)?)
            }
            _ => return Ok(None),
        }))
    }
}
