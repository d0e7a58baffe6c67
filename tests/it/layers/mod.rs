//! Imports point one way: between files, and between the top-level modules.

mod imports;

// Built here, outside the library, the command line can reach the public items alone.
#[expect(dead_code, reason = "it only has to compile")]
#[path = "../../../src/cli/mod.rs"]
mod cli;

use std::path::Path;

use imports::{Dependencies, dependencies};
use itertools::Itertools;

use crate::support::repository;

pub fn sources(root: &Path, folder: &Path) -> Vec<(String, String)> {
    let mut found = Vec::new();
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            found.extend(sources(root, &path));
        } else if path.extension().is_some_and(|it| it == "rs") {
            let name = path.strip_prefix(root).unwrap().iter().map(|it| it.display()).join("/");
            found.push((name, std::fs::read_to_string(path).unwrap()));
        }
    }
    found
}

fn top_level(file: &str) -> &str {
    file.split("::").nth(1).unwrap_or(file)
}

fn between_modules(files: &Dependencies) -> Dependencies {
    let mut modules = Dependencies::new();
    for (file, others) in files {
        let others = others.iter().map(|it| top_level(it)).filter(|it| *it != top_level(file));
        modules.entry(top_level(file).into()).or_default().extend(others.map(String::from));
    }
    modules
}

/// A shortest cycle through each node that lies on one, as `a -> b -> a`.
fn cycles(graph: &Dependencies) -> Vec<String> {
    let through = |start: &String| {
        let (mut paths, mut next) = (vec![vec![start.clone()]], 0);
        while let Some(path) = paths.get(next).cloned() {
            for successor in graph.get(path.last()?).into_iter().flatten() {
                if successor == start {
                    return Some(path);
                }
                if paths.iter().all(|it| it.last() != Some(successor)) {
                    paths.push([&path[..], std::slice::from_ref(successor)].concat());
                }
            }
            next += 1;
        }
        None
    };
    let found =
        graph.keys().filter_map(through).unique_by(|it| it.iter().cloned().sorted().collect_vec());
    found.map(|it| it.iter().chain(it.first()).join(" -> ").replace("crate::", "")).collect()
}

fn all_cycles(files: &Dependencies) -> Vec<String> {
    [cycles(files), cycles(&between_modules(files))].concat().into_iter().unique().collect()
}

#[test]
fn no_imports_form_a_cycle() {
    for root in ["src", "exporters/src"].map(|it| repository().join(it)) {
        let files = dependencies(sources(&root, &root));
        assert!(files.values().map(|it| it.len()).sum::<usize>() > 2 * files.len());
        let cycles = all_cycles(&files);
        assert!(cycles.is_empty(), "in {}:\n{}", root.display(), cycles.join("\n"));
    }
}

#[test]
fn each_kind_of_cycle_is_found() {
    let found = |[a, x, y, b]: [&str; 4]| {
        let a = format!("mod x;\nmod y;\npub use x::X;\npub use y::{{Y, y}};\n{a}");
        let files = [("lib", "mod a;\nmod b;"), ("a/mod", &a), ("a/x", x), ("a/y", y), ("b", b)];
        let files = files.map(|(path, text)| (format!("{path}.rs"), text.to_owned()));
        all_cycles(&dependencies(files)).join("; ")
    };
    let siblings = "a::x -> a::y -> a::x";
    assert_eq!(found(["", "use super::Y;", "use crate::{a::{self, X as Z}};", ""]), siblings);
    assert_eq!(found(["", "fn f() { super::y() }", "use crate::a; type Y = a::X;", ""]), siblings);
    assert_eq!(found(["struct A;", "use super::A;", "", ""]), "a -> a::x -> a");
    assert_eq!(found(["", "use crate::b::B;", "", "use crate::a::Y;"]), "a -> b -> a");

    let method = |name, body| format!("impl X {{\n    fn {name}(&self) {{ {body} }}\n}}\n");
    let extension = format!("use super::X;\n{}", method("g", ""));
    assert_eq!(found(["", &method("f", "self.g()"), &extension, ""]), siblings);
    assert_eq!(found(["", &method("f", "self.h()"), &extension, ""]), "");

    let harmless = "// super::X\nconst S: &str = \"super::X\";\n#[cfg(test)]\nmod tests {\n    use super::X;\n}";
    assert_eq!(found(["", "use super::Y;", harmless, "use crate::a::X;"]), "");
}
