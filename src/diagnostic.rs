//! Errors and warnings that point into a source.

use std::fmt;
use std::ops::Range;

use annotate_snippets::{Annotation, AnnotationKind, Group, Level, Renderer, Snippet};

use crate::source::Span;

/// An error, a warning or a note, and the place in a source that it is about. It prints as a full
/// report, which has terminal colours in the alternate form, `{:#}`.
///
/// ```
/// use pgcl_export::{Program, Severity, Source};
///
/// let error = Program::parse(Source::new("a.pgcl", "x := 1;\nobserve(x +)"), &[]).unwrap_err();
/// assert_eq!(error.severity(), Severity::Error);
/// let location = error.location().unwrap();
/// assert_eq!((location.source, location.line), ("a.pgcl", 2));
/// ```
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Parts>);

/// How much a [`Diagnostic`] matters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    /// The work has failed.
    Error,
    /// Something is probably a mistake.
    Warning,
    /// Something is worth knowing.
    Note,
}

/// Where a [`Diagnostic`] points.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location<'a> {
    /// The name of the source.
    pub source: &'a str,
    /// The line, counted from 1.
    pub line: usize,
    /// The character in that line, counted from 1.
    pub column: usize,
    /// The text that is marked, which may go on over several lines.
    pub text: &'a str,
}

#[derive(Clone, Debug)]
struct Parts {
    severity: Severity,
    is_engine_failure: bool,
    message: String,
    span: Option<Span>,
    related: Option<(Span, String)>,
    notes: Vec<String>,
    help: Option<String>,
}

impl Diagnostic {
    fn new(severity: Severity, message: String) -> Self {
        Self(Box::new(Parts {
            severity,
            is_engine_failure: false,
            message,
            span: None,
            related: None,
            notes: Vec::new(),
            help: None,
        }))
    }

    /// An error without a place, for a client that reports its own in the same style.
    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Severity::Error, message.into())
    }

    /// The same, with advice on what to do.
    #[must_use]
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Whether it is an error, a warning or a note.
    pub fn severity(&self) -> Severity {
        self.0.severity
    }

    /// The headline of the report.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The advice at the end of the report, if there is any.
    pub fn advice(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The place that it is about, if there is one.
    pub fn location(&self) -> Option<Location<'_>> {
        let span = self.0.span.as_ref()?;
        Some(Location {
            source: span.source.name(),
            line: span.line(),
            column: span.column(),
            text: span.text(),
        })
    }

    /// Whether the input is not to blame: Storm is missing, has failed, or disagrees.
    pub fn is_engine_failure(&self) -> bool {
        self.0.is_engine_failure
    }

    pub(crate) fn of_engine(mut self) -> Self {
        self.0.is_engine_failure = true;
        self
    }

    pub(crate) fn warning(message: impl Into<String>) -> Self {
        Self::new(Severity::Warning, message.into())
    }

    /// Something worth knowing that is not the user's mistake.
    pub(crate) fn remark(message: impl Into<String>) -> Self {
        Self::new(Severity::Note, message.into())
    }

    pub(crate) fn at(mut self, span: &Span) -> Self {
        self.0.span = Some(span.clone());
        self
    }

    /// Adds a second place, with what it has to do with the first.
    pub(crate) fn related(mut self, span: &Span, label: impl Into<String>) -> Self {
        self.0.related = Some((span.clone(), label.into()));
        self
    }

    pub(crate) fn note(mut self, note: impl Into<String>) -> Self {
        self.0.notes.push(note.into());
        self
    }

    pub(crate) fn help_if(mut self, help: Option<String>) -> Self {
        self.0.help = help.or(self.0.help.take());
        self
    }
}

/// The candidate that `word` is likeliest to be a misspelling of, if any is close.
pub(crate) fn nearest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    /// The distance takes quadratic time, and nobody types a longer name.
    const MAX_LENGTH: usize = 64;
    let word = word.to_lowercase();
    let allowed = word.chars().count().div_ceil(3);
    candidates
        .into_iter()
        .filter(|candidate| word.len().max(candidate.len()) <= MAX_LENGTH)
        .map(|candidate| (strsim::osa_distance(&word, &candidate.to_lowercase()), candidate))
        .filter(|&(distance, _)| distance <= allowed && distance < word.chars().count())
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}

/// The first line of a span. A long line is cut, so that a report stays short and quick to draw.
struct Excerpt<'a> {
    span: &'a Span,
    text: String,
    marked: Range<usize>,
}

impl<'a> Excerpt<'a> {
    const CONTEXT: usize = 60;

    fn of(span: &'a Span) -> Self {
        let (text, line) = (span.source.text(), span.source.line(span.line()));
        let advance = |from: usize, to: usize| {
            text[from..to].char_indices().nth(Self::CONTEXT).map_or(to, |(at, _)| from + at)
        };
        let start = span.bytes.start;
        let end = advance(start, span.bytes.end.min(line.end));
        let first = text[line.start..start].char_indices().nth_back(Self::CONTEXT);
        let first = first.map_or(line.start, |(at, _)| line.start + at);
        let last = advance(end, line.end);

        let ellipsis = |cut: bool| if cut { "..." } else { "" };
        let before = [ellipsis(first > line.start), &text[first..start]].concat();
        let marked = before.len()..before.len() + (end - start);
        Self {
            span,
            text: [&before, &text[start..last], ellipsis(last < line.end)].concat(),
            marked,
        }
    }

    fn snippet(&self, kind: AnnotationKind, label: Option<&'a str>) -> Snippet<'_, Annotation<'_>> {
        Snippet::source(&self.text)
            .path(self.span.source.name())
            .line_start(self.span.line())
            .annotation(kind.span(self.marked.clone()).label(label))
    }

    /// The place as the renderer gives it, counting from the start of the excerpt, and as it is.
    fn places(&self) -> [String; 2] {
        let (source, line) = (self.span.source.name(), self.span.line());
        [self.text[..self.marked.start].chars().count() + 1, self.span.column()]
            .map(|column| format!("{source}:{line}:{column}"))
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Parts { severity, message, span, related, notes, help, .. } = &*self.0;
        let level = match severity {
            Severity::Error => Level::ERROR,
            Severity::Warning => Level::WARNING,
            Severity::Note => Level::NOTE,
        };
        let primary = span.iter().map(|span| (Excerpt::of(span), AnnotationKind::Primary, None));
        let related = related.iter().map(|(span, label)| {
            (Excerpt::of(span), AnnotationKind::Context, Some(label.as_str()))
        });
        let excerpts: Vec<_> = primary.chain(related).collect();
        let report = Group::with_title(level.primary_title(message))
            .elements(excerpts.iter().map(|(excerpt, kind, label)| excerpt.snippet(*kind, *label)))
            .elements(notes.iter().map(|note| Level::NOTE.message(note)))
            .elements(help.iter().map(|help| Level::HELP.message(help)));
        let renderer = if f.alternate() { Renderer::styled() } else { Renderer::plain() };
        // Lines are cut already, so the renderer gets room enough to leave them alone.
        let rendered = renderer.term_width(1000).render(&[report]);

        let mut rest = rendered.as_str();
        for [shown, real] in excerpts.iter().map(|(excerpt, ..)| excerpt.places()) {
            if let Some((before, after)) = rest.split_once(&shown) {
                write!(f, "{before}{real}")?;
                rest = after;
            }
        }
        f.write_str(rest)
    }
}

impl std::error::Error for Diagnostic {}
