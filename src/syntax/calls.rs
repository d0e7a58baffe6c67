//! The arguments of a call, and the errors for a call that cannot stand where it does.

use tree_sitter::Node;

use super::hints;
use super::reader::{Reader, parts};
use crate::diagnostic::{Diagnostic, nearest};
use crate::source::Span;

const FUNCTIONS: [&str; 10] =
    ["floor", "ceil", "abs", "min", "max", "ite", "len", "sum", "all", "any"];
pub(super) const DISTRIBUTIONS: [&str; 8] =
    ["unif", "unif_d", "bernoulli", "binomial", "geometric", "poisson", "categorical", "iid"];

impl Reader<'_> {
    /// Whether the program has a `fun` of this name.
    pub fn is_fun(&self, name: &Span) -> bool {
        self.functions.get().is_some_and(|functions| functions.contains(name.text()))
    }

    /// The arguments of a call that takes one for each of `names`.
    pub fn arguments<'t, const N: usize>(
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
            let takes = ["one argument", "two arguments", "three arguments"][N - 1];
            Diagnostic::error(format!("`{name}` takes {takes}, not {given}"))
                .at(&self.span(call))
                .help(format!("write `{name}({})`", names.join(", ")))
                .help_if(decimal_comma.filter(|_| given > N))
        })
    }
}

pub(super) fn misplaced_draw(span: &Span) -> Diagnostic {
    misplaced("a distribution", "draw into", span)
}

pub(super) fn misplaced(what: &str, remedy: &str, span: &Span) -> Diagnostic {
    Diagnostic::error(format!("{what} cannot be part of an expression"))
        .at(span)
        .help(format!("{remedy} a variable first: `r := {}`", span.excerpt()))
}

/// Refuses by name the distributions that we know of, and suggests a spelling for other words.
pub(super) fn unknown_function<'a>(name: &Span, own: impl Iterator<Item = &'a str>) -> Diagnostic {
    let text = name.excerpt();
    let refused = |reason: &str| {
        Diagnostic::error(format!("`{text}` is not supported")).at(name).note(reason)
    };

    match name.text() {
        "logdist" => refused("its probabilities are not rational"),
        "unif_c" => refused("it is continuous")
            .help("draw from a grid, as in `x := unif(0, 1000); x := x / 1000`"),
        "sample_pgf" => refused("it draws from a generating function").help(
            "list the outcomes, as in `1 : 1/3 + 2 : 2/3`, or write the loop that draws them",
        ),
        other => {
            let known = own.chain(FUNCTIONS).chain(DISTRIBUTIONS).chain(["choose"]);
            let meant = match other.to_lowercase().as_str() {
                "uniform" | "randint" => Some("unif"),
                "flip" | "coin" => Some("bernoulli"),
                "length" | "size" => Some("len"),
                "forall" => Some("all"),
                "exists" => Some("any"),
                _ => nearest(other, known.chain(["not"])),
            };
            Diagnostic::error(format!("there is no function `{text}`"))
                .at(name)
                .help(format!("the functions are {}", FUNCTIONS.join(", ")))
                .help_if(meant.map(|meant| format!("did you mean `{meant}`?")))
        }
    }
}
