//! The solver on seeded random models. `PGCL_SEEDS=N` tries more of them.

mod costs;
mod cyclic;
mod distributions;
mod generator;
mod meshes;
mod oracle;
#[path = "../../../tests/it/random/rng.rs"]
mod rng;
mod values;
