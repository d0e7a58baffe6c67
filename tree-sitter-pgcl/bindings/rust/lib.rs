//! The [tree-sitter](https://tree-sitter.github.io) grammar of pGCL.
//!
//! ```
//! let mut parser = tree_sitter::Parser::new();
//! parser.set_language(&tree_sitter_pgcl::LANGUAGE.into()).unwrap();
//! let tree = parser.parse("{ x := 1 } [1/2] { skip }", None).unwrap();
//! assert_eq!(tree.root_node().child(0).unwrap().kind(), "choice_statement");
//! ```

use tree_sitter_language::LanguageFn;

unsafe extern "C" {
    fn tree_sitter_pgcl() -> *const ();
}

/// The grammar, for `tree_sitter::Parser::set_language`.
// SAFETY: the function is the one that the tree-sitter generator wrote into `src/parser.c`.
pub const LANGUAGE: LanguageFn = unsafe { LanguageFn::from_raw(tree_sitter_pgcl) };

/// The query for syntax highlighting.
pub const HIGHLIGHTS_QUERY: &str = include_str!("../../queries/highlights.scm");
