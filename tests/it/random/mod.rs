//! Seeded random programs, and a plain interpreter that says what they mean.
//!
//! Nothing here shares code with the product, so the two are independent witnesses.
//!
//! ```ignore
//! for seed in seeds(50) {
//!     let program = generate(seed, Shape::FINITE);
//!     let meaning = interpret(&program, &[]);
//!     for query in program.queries() {
//!         // Run the binary on `program.to_string()` with `query.text()`, and compare with:
//!         let truth = meaning.truth(&query);
//!     }
//! }
//! ```

pub mod ast;
mod bounds;
mod expressions;
mod generator;
mod graph;
mod interpreter;
pub mod judge;
pub mod meaning;
mod print;
mod rng;
mod selftest;
mod shrink;

pub use generator::{Shape, generate};
pub use interpreter::interpret;
pub use shrink::{for_programs, for_walks};

/// `count` seeds from 0. `PGCL_SEEDS=N` asks for N instead, and `PGCL_SEEDS=A..B` for that range.
pub fn seeds(count: u64) -> std::ops::Range<u64> {
    let Ok(wanted) = std::env::var("PGCL_SEEDS") else { return 0..count };
    let number = |text: &str| text.parse().expect("PGCL_SEEDS must be N or A..B");
    match wanted.split_once("..") {
        Some((first, end)) => number(first)..number(end),
        None => 0..number(&wanted),
    }
}
