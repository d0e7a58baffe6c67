//! Runs `test/corpus` against the committed parser, with no need for the tree-sitter command.

use std::fs;
use std::path::Path;

use tree_sitter::{Parser, Query};

/// A syntax tree as one line, whatever its layout was.
fn flat(tree: &str) -> String {
    tree.split_whitespace().collect::<Vec<_>>().join(" ")
}

#[test]
fn corpus() {
    let mut parser = Parser::new();
    parser.set_language(&tree_sitter_pgcl::LANGUAGE.into()).unwrap();
    for file in fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("test/corpus")).unwrap() {
        let text = fs::read_to_string(file.unwrap().path()).unwrap();
        let rule = text.lines().next().unwrap();
        let sections: Vec<_> = text.split(rule).skip(1).collect();
        let (cases @ [_, ..], []) = sections.as_chunks::<2>() else {
            panic!("a case lacks its title: {text}");
        };
        for [title, case] in cases {
            let (input, expected) = case.split_once("\n---").unwrap();
            let tree = parser.parse(input, None).unwrap();
            assert_eq!(tree.root_node().has_error(), title.contains(":error"), "{title}");
            if !title.contains(":error") {
                assert_eq!(
                    tree.root_node().to_sexp(),
                    flat(expected.trim_start_matches('-')),
                    "{title}"
                );
            }
        }
    }
}

#[test]
fn highlights_fit_the_grammar() {
    let language = tree_sitter_pgcl::LANGUAGE.into();
    let query = Query::new(&language, tree_sitter_pgcl::HIGHLIGHTS_QUERY).unwrap();
    assert!(query.capture_names().contains(&"keyword"));
}
