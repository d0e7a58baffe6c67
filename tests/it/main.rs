//! All integration tests, in one binary so that they link once.

mod advice;
mod certificates;
mod clock;
mod corpus_walk;
mod costs;
mod encodings;
mod engine_binary;
mod engine_stormpy;
mod expected;
mod explain;
mod export;
mod families;
mod hard;
mod language;
mod layers;
#[cfg(target_os = "linux")]
mod limits;
mod manual;
mod messages;
mod networks;
mod parameters;
mod random;
mod readers;
mod reductions;
mod released;
mod support;
mod symbolic;
mod tables;
mod tools;
mod unrolling;
