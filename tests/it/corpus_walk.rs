//! Every program of the corpus runs under `check` and exports, but for those named here.

use std::path::{Path, PathBuf};

use crate::support::{Sandbox, corpus};

const UNCLOSED: &str = "this `{` is never closed";
const IID: &str = "`iid` of a generating function is not supported";
const SAMPLE_PGF: &str = "`sample_pgf` is not supported";
const UNOPENED: &str = "this `}` has no `{`";

#[rustfmt::skip]
const EXCEPTIONS: &[(&str, &str)] = &[
    ("kipro2/one_loop_examples/prnes_strange_bound.imp", UNCLOSED),
    ("prodigy/loop_equivalence/geometric_observe_invariant", IID),
    ("prodigy/loop_equivalence/invariants/bit_flip_conditioning_invariant", IID),
    ("prodigy/loop_equivalence/invariants/nested_while_inv_outer", IID),
    ("prodigy/loop_equivalence/invariants/random_walk_invariant", IID),
    ("prodigy/loop_equivalence/invariants/sequential_loops_second_inv", IID),
    ("prodigy/template_parameter_synthesis/invariants/bit_flip_conditioning_generalized_parameter_invariant", SAMPLE_PGF),
    ("prodigy/template_parameter_synthesis/invariants/bit_flip_conditioning_parameter_invariant", IID),
    ("prodigy/template_parameter_synthesis/invariants/geometric_observe_parameter_invariant", IID),
    ("prodigy/template_parameter_synthesis/invariants/negative_binomial_parameter_invariant", IID),
    ("prodigy/template_parameter_synthesis/invariants/negative_binomial_reversed_parameter_invariant", IID),
    ("prodigy/template_parameter_synthesis/invariants/random_walk_parameter_invariant", IID),
    ("storm/crowds3-5-param", UNOPENED),
];

fn programs_under(folder: &Path) -> Vec<PathBuf> {
    let paths = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let paths =
        paths.flat_map(|path| if path.is_dir() { programs_under(&path) } else { vec![path] });
    paths.filter(|path| path.extension().is_some_and(|ending| ending == "pgcl")).collect()
}

/// What went wrong with the program, if anything did.
fn walk(path: &Path, exception: Option<&str>) -> Option<String> {
    let (sandbox, file) = (Sandbox::new(), path.to_str().unwrap());
    let mut options = vec![file, "--max-states", "500"];
    // A whole parameter cannot stay open.
    let text = std::fs::read_to_string(path).unwrap_or_default();
    let whole = text.lines().filter_map(|line| line.strip_prefix("nparam ")?.split(';').next());
    let whole: Vec<_> = whole.map(|name| format!("--const={name}=2")).collect();
    options.extend(whole.iter().map(String::as_str));
    let first = sandbox.run(&options);
    // An export with open parameters says which they are.
    let constants =
        first.stderr.split_once("as in `--const ").and_then(|(_, rest)| rest.split_once('`'));
    options.extend(constants.into_iter().flat_map(|(constants, _)| ["--const", constants]));

    ["export", "check"].into_iter().find_map(|command| {
        let run = sandbox.run(&[&[command], &options[..]].concat());
        let as_expected = match exception {
            Some(reason) => {
                run.code == 2
                    && run.stderr.contains(reason)
                    && run.stderr.contains(&format!("{file}:"))
            }
            None if command == "export" => {
                let model = Path::new(path.file_name().unwrap()).with_extension("tra");
                run.code == 0 && sandbox.path(model.to_str().unwrap()).exists()
            }
            None => run.code == 0 && !run.stdout.is_empty(),
        };
        (!as_expected).then(|| format!("{command} {options:?}: exit {}\n{}", run.code, run.stderr))
    })
}

#[test]
#[cfg_attr(not(feature = "test-corpus"), ignore = "needs the corpus")]
fn every_program_runs_or_is_a_named_exception() {
    let programs = programs_under(&corpus());
    assert_eq!(programs.len(), 198);
    let path_of = |name: &str| corpus().join(format!("{name}.pgcl"));
    for (name, _) in EXCEPTIONS {
        assert!(programs.contains(&path_of(name)), "{name} is not in the corpus");
    }
    let reason =
        |path: &PathBuf| EXCEPTIONS.iter().find(|(name, _)| path_of(name) == *path).map(|it| it.1);
    let failures: Vec<_> = programs.iter().filter_map(|path| walk(path, reason(path))).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
