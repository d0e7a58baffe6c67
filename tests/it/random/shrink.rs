//! Runs a check on many programs, and reports a failure on the smallest program that shows it.

use super::ast::{Program, Statement};
use super::graph::generate_walk;
use super::{Shape, generate, seeds};

/// Panics if `check` fails on the program of any of `seeds(count)`.
pub fn for_programs(count: u64, shape: Shape, check: impl FnMut(&Program) -> Result<(), String>) {
    for_each(count, |seed| generate(seed, shape), check);
}

/// The same for walks on random graphs of up to `most` nodes.
pub fn for_walks(
    count: u64,
    shape: Shape,
    most: u32,
    check: impl FnMut(&Program) -> Result<(), String>,
) {
    for_each(count, |seed| generate_walk(seed, shape, most), check);
}

/// The same for the programs of any generator.
pub fn for_each(
    count: u64,
    generate: impl Fn(u64) -> Program,
    mut check: impl FnMut(&Program) -> Result<(), String>,
) {
    let failures = seeds(count).filter_map(|seed| {
        let mut program = generate(seed);
        let mut complaint = check(&program).err()?;
        // Unless the shape is faulty, no statement can fail in any state, so smaller ones are valid.
        'shrink: loop {
            for body in smaller(&program.body) {
                let candidate = Program { body, ..program.clone() };
                if let Err(same) = check(&candidate) {
                    (program, complaint) = (candidate, same);
                    continue 'shrink;
                }
            }
            return Some(format!("seed {seed}, shrunk:\n{program}{complaint}\n"));
        }
    });
    let failures: Vec<_> = failures.take(3).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// Each way to drop one statement of `block`, or to put one of its own blocks in its place.
fn smaller(block: &[Statement]) -> Vec<Vec<Statement>> {
    let mut candidates = Vec::new();
    for (index, statement) in block.iter().enumerate() {
        let mut replacements = vec![Vec::new()];
        replacements.extend(statement.blocks().into_iter().cloned());
        for (index, inner) in statement.blocks().into_iter().enumerate() {
            replacements
                .extend(smaller(inner).into_iter().map(|b| vec![with(statement, index, b)]));
        }
        let splice = |middle: Vec<_>| [&block[..index], &middle, &block[index + 1..]].concat();
        candidates.extend(replacements.into_iter().map(splice));
    }
    candidates
}

fn with(statement: &Statement, index: usize, block: Vec<Statement>) -> Statement {
    use Statement::{Choice, If, Random, Repeat, While};
    let mut changed = statement.clone();
    match &mut changed {
        If(_, a, b) | Random(_, a, b) | Choice(a, b) => *(if index == 0 { a } else { b }) = block,
        While(_, body) | Repeat(_, body) => *body = block,
        _ => unreachable!("the statement has no block"),
    }
    changed
}
