//! A program that is ready to be unrolled, and the questions that can be asked of it.

use std::path::Path;
use std::sync::Arc;

use itertools::Itertools;

use crate::cfg::{self, DeclaredRange, Expr, Graph, Lowered, Property};
use crate::diagnostic::Diagnostic;
use crate::source::Source;
use crate::stack::on_deep_stack;
use crate::syntax;

/// A program that has been parsed and checked, with its constants applied.
///
/// ```
/// use pgcl_export::{Program, Source};
///
/// let text = "rparam p; rparam q; x := bernoulli(p); y := bernoulli(q); ?Pr[x = y]";
/// let program = Program::parse(Source::new("coins.pgcl", text), &["q=1/3"])?;
/// assert_eq!(program.parameters(), ["p"]);
/// assert_eq!(program.queries()[0].to_string(), "P=? [x = y]");
/// # Ok::<(), pgcl_export::Diagnostic>(())
/// ```
#[derive(Debug)]
pub struct Program {
    source: Arc<Source>,

    lowered: Lowered,
}

impl Program {
    /// Reads a program. Each of `constants` is a list such as `a=1/2,n=10`, which fixes parameters
    /// and sets initial values.
    ///
    /// # Errors
    /// At the first mistake in the program or the constants, or construct that is not supported.
    pub fn parse(source: Source, constants: &[&str]) -> Result<Self, Diagnostic> {
        Self::parse_with_data(source, constants, [])
    }

    /// The same, with files of data. Each is one JSON object that gives names their numbers and
    /// tables. A name that is also in `constants` takes its value from there.
    ///
    /// ```
    /// use pgcl_export::{Program, Source};
    ///
    /// let text = Source::new("die.pgcl", "const sides := [p, 1 - p]; x := categorical(sides)");
    /// let data = Source::new("die.json", r#"{"sides": [0.1, 0.2, 0.7]}"#);
    /// assert!(Program::parse_with_data(text, &[], [data])?.parameters().is_empty());
    /// # Ok::<(), pgcl_export::Diagnostic>(())
    /// ```
    ///
    /// # Errors
    /// As [`Program::parse`], and at the first mistake in the data.
    pub fn parse_with_data(
        source: Source,
        constants: &[&str],
        data: impl IntoIterator<Item = Source>,
    ) -> Result<Self, Diagnostic> {
        let data = data.into_iter().map(Arc::new).collect_vec();
        let source = Arc::new(source);
        let lowered = on_deep_stack(|| {
            let program = syntax::program(&source)?;
            let settings =
                constants.iter().map(|text| syntax::settings(&argument("--const", text)));
            let settings: Vec<_> = settings.flatten_ok().try_collect()?;
            let values = data.iter().map(syntax::data).flatten_ok().try_collect()?;
            let end = source.text().trim_end().len();
            cfg::lower(program, settings, values, &source.span(end..end))
        })?;
        Ok(Self { source, lowered })
    }

    /// Reads a property such as `P>=0.5 [x > 1]` or `Emax=? [x]`.
    ///
    /// # Errors
    /// If it is malformed, or reads a name that the program does not have.
    pub fn property(&self, text: &str) -> Result<Property, Diagnostic> {
        let source = argument("--prop", text);
        on_deep_stack(|| {
            // `R=? [C]` parses, and then fails at a name that the program does not have.
            self.lowered.scope.property(&syntax::property(&source)?).map_err(|error| {
                let hint = syntax::from_prism(&source);
                hint.filter(|it| it.location() == error.location()).unwrap_or(error)
            })
        })
    }

    /// The question for the distribution of the expression `text` at termination.
    ///
    /// # Errors
    /// If it is malformed, or reads a name that the program does not have.
    pub fn distribution(&self, text: &str) -> Result<Property, Diagnostic> {
        on_deep_stack(|| {
            self.lowered.scope.distribution(&syntax::expression(&argument("--dist", text))?)
        })
    }

    /// The file's own `?Pr[..]` and `?Ex[..]`.
    pub fn queries(&self) -> &[Property] {
        &self.lowered.queries
    }

    /// Warnings and notes on the program's text.
    pub fn warnings(&self) -> &[Diagnostic] {
        &self.lowered.warnings
    }

    /// The name of the program's source.
    pub fn name(&self) -> &str {
        self.source.name()
    }

    /// The names of the parameters that no constant has fixed.
    pub fn parameters(&self) -> Vec<&str> {
        self.graph().parameter_names()
    }

    /// The expectation of `text`, which the user gave to `option`.
    pub(crate) fn expectation(&self, option: &str, text: &str) -> Result<Property, Diagnostic> {
        let expression = syntax::expression(&argument(option, text))?;
        Ok(Property::expectation(self.lowered.scope.distribution(&expression)?.post))
    }

    /// The condition `text`, which the user gave to `option`.
    pub(crate) fn condition(&self, option: &str, text: &str) -> Result<Expr, Diagnostic> {
        self.lowered.scope.condition(&syntax::expression(&argument(option, text))?)
    }

    pub(crate) fn path(&self) -> &Path {
        &self.source.path
    }

    pub(crate) fn graph(&self) -> &Graph {
        &self.lowered.graph
    }

    pub(crate) fn declared_ranges(&self) -> &[DeclaredRange] {
        &self.lowered.ranges
    }

    /// Fails if a parameter is still open.
    pub(crate) fn require_closed(&self) -> Result<(), Diagnostic> {
        let open = &self.graph().parameters;
        let Some(first) = open.first() else { return Ok(()) };
        let example = open.iter().take(8).map(|it| format!("{}=1/2", it.span.excerpt())).join(",");
        Err(Diagnostic::error(format!("the parameter `{}` has no value", first.span.excerpt()))
            .at(&first.span)
            .help(format!("give values with `--const`, as in `--const {example}`")))
    }
}

fn argument(option: &str, text: &str) -> Arc<Source> {
    Arc::new(Source::new(option, text))
}
