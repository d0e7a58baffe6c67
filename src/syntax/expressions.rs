//! Reads expressions and distributions off the parser's tree.

use tree_sitter::Node;

use super::outline::{MAX_DEPTH, too_deep};
use super::reader::{Reader, exactly, field, parts};
use super::{AstDistribution, AstExpr, AstExprKind, AstValue, Infix, Prefix, hints, literal};
use crate::diagnostic::{Diagnostic, nearest};
use crate::number::{self, MAX_NUMBER_BITS};
use crate::source::Span;

const FUNCTIONS: [&str; 5] = ["floor", "ceil", "abs", "min", "max"];
const DISTRIBUTIONS: [&str; 6] = ["unif", "unif_d", "bernoulli", "binomial", "geometric", "iid"];

/// What the literals of more than 64 bits may take together, as `1e300000` is short to write.
const MAX_LITERAL_BITS: u64 = 16 * MAX_NUMBER_BITS;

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
            "number" => self.number(&span)?,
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

    fn number(&self, span: &Span) -> Result<AstExprKind, Diagnostic> {
        let refuse = |message: String| Diagnostic::error(message).at(span);
        let value = literal::value(span.text()).map_err(|error| refuse(error.to_string()))?;
        self.literal_bits.update(|bits| bits + number::bits(&value).saturating_sub(64));
        if self.literal_bits.get() > MAX_LITERAL_BITS {
            return Err(refuse(format!(
                "the literals pass the limit of {MAX_LITERAL_BITS} bits in all"
            )));
        }
        Ok(AstExprKind::Number(value.into()))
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

    fn function(&self, call: Node, depth: usize) -> Result<AstExprKind, Diagnostic> {
        let name = self.span(field(call, "function"));
        let operator = match name.text() {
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
            _ => return Err(unknown_function(&name)),
        };
        let [argument] = self.arguments(call, ["x"])?;
        Ok(AstExprKind::Prefix(operator, self.expression(argument, depth + 1)?.into()))
    }

    /// The arguments of a call that takes one for each of `names`.
    fn arguments<'t, const N: usize>(
        &self,
        call: Node<'t>,
        names: [&str; N],
    ) -> Result<[Node<'t>; N], Diagnostic> {
        let parts = parts(call);
        parts[1..].try_into().map_err(|_| {
            let spans: Vec<_> = parts.iter().map(|&part| self.span(part)).collect();
            let decimal_comma = spans[1..].windows(2).rev().find_map(|pair| {
                let adjacent = pair[0].bytes.end + 1 == pair[1].bytes.start;
                hints::decimal_point(pair[0].text(), pair[1].text()).filter(|_| adjacent)
            });
            let (name, given) = (spans[0].text(), parts.len() - 1);
            let takes = if N == 1 { "one argument" } else { "two arguments" };
            Diagnostic::error(format!("`{name}` takes {takes}, not {given}"))
                .at(&self.span(call))
                .help(format!("write `{name}({})`", names.join(", ")))
                .help_if(decimal_comma.filter(|_| given > N))
        })
    }

    /// The right side of an assignment.
    pub fn value(&self, node: Node) -> Result<AstValue, Diagnostic> {
        Ok(match self.distribution(node, 0)? {
            Some(distribution) => AstValue::Draw(distribution.into()),
            None => AstValue::Expr(self.expression(node, 0)?),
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

fn misplaced_draw(span: &Span) -> Diagnostic {
    Diagnostic::error("a distribution cannot be part of an expression")
        .at(span)
        .help(format!("draw into a variable first: `r := {}`", span.excerpt()))
}

/// Refuses by name the distributions that we know of, and suggests a spelling for other words.
fn unknown_function(name: &Span) -> Diagnostic {
    let text = name.excerpt();
    let refused = |reason: &str| {
        Diagnostic::error(format!("`{text}` is not supported")).at(name).note(reason)
    };
    let irrational = "its probabilities are not rational";
    match name.text() {
        "poisson" => refused(irrational)
            .help("`binomial(n, rate / n)` comes close to `poisson(rate)` for a large `n`"),
        "logdist" => refused(irrational),
        "unif_c" => refused("it is continuous")
            .help("draw from a grid, as in `x := unif(0, 1000); x := x / 1000`"),
        "sample_pgf" => refused("it draws from a generating function").help(
            "list the outcomes, as in `1 : 1/3 + 2 : 2/3`, or write the loop that draws them",
        ),
        "F" | "G" | "X" => {
            hints::no_temporal_operators(&text).at(name).help(format!("leave out `{text}`"))
        }
        other => {
            let known = FUNCTIONS.into_iter().chain(DISTRIBUTIONS);
            let meant = match other.to_lowercase().as_str() {
                "uniform" | "randint" => Some("unif"),
                "flip" | "coin" => Some("bernoulli"),
                _ => nearest(other, known.chain(["not"])),
            };
            Diagnostic::error(format!("there is no function `{text}`"))
                .at(name)
                .help(format!("the functions are {}", FUNCTIONS.join(", ")))
                .help_if(meant.map(|meant| format!("did you mean `{meant}`?")))
        }
    }
}
