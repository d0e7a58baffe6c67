//! A program that is ready to be unrolled, and the questions that can be asked of it.

use std::sync::Arc;

use itertools::Itertools;

use crate::cfg::{self, Graph, Lowered, Property};
use crate::diagnostic::Diagnostic;
use crate::source::Source;
use crate::syntax;

/// Reading a program at the limit of nesting takes less than half of this in a debug build.
const STACK_BYTES: usize = 32 << 20;

/// A program that has been parsed and checked, with its constants applied.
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
        let source = Arc::new(source);
        let lowered = on_deep_stack(|| {
            let program = syntax::program(&source)?;
            let settings =
                constants.iter().map(|text| syntax::settings(&argument("--const", text)));
            let settings: Vec<_> = settings.flatten_ok().try_collect()?;
            let end = source.text().trim_end().len();
            cfg::lower(program, &settings, &source.span(end..end))
        })?;
        Ok(Self { source, lowered })
    }

    /// Reads a property such as `P>=0.5 [x > 1]` or `Emax=? [x]`.
    ///
    /// # Errors
    /// If it is malformed, or reads a name that the program does not have.
    pub fn property(&self, text: &str) -> Result<Property, Diagnostic> {
        on_deep_stack(|| self.lowered.scope.property(&syntax::property(&argument("--prop", text))?))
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

    pub(crate) fn graph(&self) -> &Graph {
        &self.lowered.graph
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

/// Runs `work` on a thread of its own, so that the limit on nesting holds whatever the caller's stack.
fn on_deep_stack<T: Send>(
    work: impl FnOnce() -> Result<T, Diagnostic> + Send,
) -> Result<T, Diagnostic> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let thread =
            thread.map_err(|error| Diagnostic::error(format!("cannot start a thread: {error}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
