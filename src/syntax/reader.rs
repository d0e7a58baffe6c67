//! Runs the parser, and holds what reading its tree needs.

use std::cell::{Cell, OnceCell};
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use indexmap::IndexSet;
use itertools::Itertools;
use tree_sitter::{Language, LogType, Node, ParseOptions, ParseState, Parser, Point, Tree};

use super::context::{ErrorContext, Obstacle};
use super::input::InputKind;
use super::{errors, outline};
use crate::diagnostic::Diagnostic;
use crate::source::{Source, Span};

pub(super) struct Reader<'a> {
    source: &'a Arc<Source>,
    input: InputKind,
    /// The size of the long literals so far.
    pub literal_bits: Cell<u64>,
    /// The names of a program's `fun`s, which hide the built-in functions.
    pub functions: OnceCell<IndexSet<String>>,
}

impl<'a> Reader<'a> {
    /// Parses `source`, and gives the root of a tree without errors to `convert`.
    pub fn read<T>(
        source: &'a Arc<Source>,
        input: InputKind,
        convert: impl FnOnce(&Self, Node) -> Result<T, Diagnostic>,
    ) -> Result<T, Diagnostic> {
        outline::screen(source)?;
        let text = [input.marker(), source.text()].concat();
        match run(&mut parser(), &text, |state| state.has_error()) {
            Some(tree) if !tree.root_node().has_error() => {
                let (literal_bits, functions) = Default::default();
                convert(&Self { source, input, literal_bits, functions }, tree.root_node())
            }
            _ => Err(errors::explain(&ErrorContext::new(
                source,
                input,
                &first_obstacle(source, &text),
            ))),
        }
    }

    pub fn span(&self, node: Node) -> Span {
        let shift = self.input.marker().len();
        self.source.span(node.start_byte() - shift..node.end_byte() - shift)
    }
}

/// The named children of `node`, but for comments.
pub(super) fn parts(node: Node) -> Vec<Node> {
    node.named_children(&mut node.walk()).filter(|child| !child.is_extra()).collect()
}

/// The parts of a node for which the grammar fixes their number.
pub(super) fn exactly<const N: usize>(node: Node) -> [Node; N] {
    parts(node).try_into().expect("the grammar fixes the number of parts")
}

/// All children in one field.
pub(super) fn fields<'t>(node: Node<'t>, name: &str) -> Vec<Node<'t>> {
    node.children_by_field_name(name, &mut node.walk()).collect()
}

/// A field that the grammar requires.
pub(super) fn field<'t>(node: Node<'t>, name: &str) -> Node<'t> {
    node.child_by_field_name(name).expect("the grammar requires the field")
}

fn language() -> Language {
    tree_sitter_pgcl::LANGUAGE.into()
}

fn parser() -> Parser {
    let mut parser = Parser::new();
    parser.set_language(&language()).expect("the parser was generated for this library");
    parser
}

/// Parses until `give_up` says so. We have no use for error recovery, which can take very long.
fn run(parser: &mut Parser, text: &str, give_up: impl Fn(&ParseState) -> bool) -> Option<Tree> {
    let mut progress = |state: &ParseState| {
        if give_up(state) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    };
    let mut input = |offset: usize, _: Point| text.as_bytes().get(offset..).unwrap_or_default();
    parser.parse_with_options(
        &mut input,
        None,
        Some(ParseOptions::new().progress_callback(&mut progress)),
    )
}

/// Parses again, and follows the parser's log. The tree only shows how the parser recovered,
/// often far from the mistake; the log shows the very token that it could not take.
fn first_obstacle(source: &Source, text: &str) -> Obstacle {
    let stuck = Arc::new(AtomicBool::new(false));
    let (sender, receiver) = std::sync::mpsc::channel();
    let (flag, mut last_step) = (Arc::clone(&stuck), String::new());
    let mut parser = parser();
    parser.set_logger(Some(Box::new(move |_: LogType, line: &str| {
        if line.starts_with("process ") {
            line.clone_into(&mut last_step);
        } else if line.starts_with("detect_error") && !flag.swap(true, Ordering::Relaxed) {
            sender.send(last_step.clone()).ok();
        }
    })));
    run(&mut parser, text, |_| stuck.load(Ordering::Relaxed));

    // The line reads `process version:0, version_count:1, state:S, row:R, col:C`.
    let step = receiver.try_recv().unwrap_or_default();
    let numbers = step.split(", ").filter_map(|part| part.split_once(':')?.1.parse::<usize>().ok());
    let (_, _, state, row, column) = numbers.collect_tuple().unwrap_or_default();
    // Rows count from 0, and the marker has that one.
    let offset = if row == 0 { 0 } else { source.line(row).start + column };
    let lookahead =
        u16::try_from(state).ok().and_then(|state| language().lookahead_iterator(state));
    let expected = lookahead.map(|mut symbols| symbols.iter_names().map(str::to_owned).collect());
    Obstacle { offset, expected: expected.unwrap_or_default() }
}
