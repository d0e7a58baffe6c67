//! Runs the commands in the README and the tutorial, and compares what they print.

use std::fs;
use std::path::Path;
use std::process::Command;

use itertools::Itertools;

use crate::support::{Run, Sandbox, repository};

/// The fenced blocks of a page, as their first line and their content.
fn blocks(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).map(|block| block.split_once('\n').unwrap())
}

/// Times differ from run to run.
fn without_times(text: &str) -> String {
    let line = |line: &str| match line.strip_suffix(" s).") {
        Some(rest) => rest.trim_end_matches(|c: char| c == '.' || c.is_ascii_digit()).to_owned(),
        None => line.to_owned(),
    };
    text.lines().map(line).join("\n")
}

fn shell(sandbox: &Sandbox, command: &str) -> Run {
    let binaries = Path::new(env!("CARGO_BIN_EXE_pgcl-export")).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let mut shell = Command::new("sh");
    shell.args(["-c", command]).env("PATH", path).current_dir(sandbox.path("."));
    shell.output().unwrap().into()
}

/// Saves the page's programs, and runs those of its commands that need Storm, or those that do not.
fn follow(page: &str, with_storm: bool) -> Sandbox {
    let (page, sandbox) = (fs::read_to_string(repository().join(page)).unwrap(), Sandbox::new());
    let mut commands = 0;
    for (kind, content) in blocks(&page) {
        if let Some(name) = kind.strip_prefix("pgcl title=") {
            fs::write(sandbox.path(name.trim_matches('"')), content).unwrap();
        } else if kind == "console" {
            for exchange in format!("\n{content}").split("\n$ ").skip(1) {
                let (command, shown) = exchange.split_once('\n').unwrap();
                if command.contains("--engine") == with_storm {
                    let run = shell(&sandbox, command);
                    let printed = run.stderr + &run.stdout;
                    assert_eq!(without_times(&printed), without_times(shown), "{command}");
                    commands += 1;
                }
            }
        }
    }
    assert!(commands > 0);
    sandbox
}

#[test]
fn the_readme_is_true() {
    follow("README.md", false);
}

#[test]
fn the_page_on_certificates_is_true() {
    follow("docs/certificates.md", false);
}

#[test]
fn the_page_on_properties_is_true() {
    follow("docs/properties.md", false);
}

#[test]
fn the_page_on_explanations_is_true() {
    follow("docs/explanations.md", false);
}

#[test]
fn the_tutorial_is_true_and_draws_its_picture() {
    let sandbox = follow("docs/tutorial.md", false);
    let shown = fs::read_to_string(repository().join("docs/regions.svg")).unwrap();
    assert!(sandbox.read("regions.svg") == shown, "docs/regions.svg is out of date");
}

#[test]
#[cfg_attr(not(feature = "test-storm"), ignore = "needs stormpy")]
fn the_tutorials_cross_check_is_true() {
    follow("docs/tutorial.md", true);
}

#[test]
fn the_files_and_tests_that_the_design_pages_name_exist() {
    let sources =
        ["src", "tests/it"].map(|it| crate::layers::sources(repository(), &repository().join(it)));
    let code = sources.concat().into_iter().map(|(_, text)| text).join("\n");
    for page in ["docs/soundness.md", "docs/architecture.md"] {
        let text = fs::read_to_string(repository().join(page)).unwrap();
        for name in text.split('`').skip(1).step_by(2) {
            if ["src/", "tests/", "exporters/"].iter().any(|it| name.starts_with(it)) {
                assert!(repository().join(name).exists(), "{page} names {name}");
            } else if name.contains('_') && name.chars().all(|c| c == '_' || c.is_ascii_lowercase())
            {
                assert!(code.contains(name), "{page} names {name}");
            }
        }
    }
}

#[test]
fn links_between_the_pages_lead_somewhere() {
    let docs = fs::read_dir(repository().join("docs")).unwrap().map(|entry| entry.unwrap().path());
    let pages = docs.filter(|path| path.extension().unwrap() == "md");
    for page in pages.chain([repository().join("README.md")]) {
        let prose: String = fs::read_to_string(&page).unwrap().split('`').step_by(2).collect();
        for rest in prose.split("](").skip(1) {
            let target = rest.split([')', '#']).next().unwrap();
            let exists = page.with_file_name(target).exists();
            assert!(exists || target.starts_with("https:"), "{}: {target}", page.display());
        }
    }
}
