//! The unified Markov binary format, version 1.0, which Storm and PRISM share: a tar archive of
//! little-endian arrays behind an index in JSON.

use std::io::{self, Write};

use itertools::Itertools;
use num_bigint::BigInt;
use num_rational::BigRational;
use num_traits::{Signed, Zero};
use serde_json::{Map, Value, json};

use crate::double::{fractions, nearest};
use crate::output::Output;
use crate::walk::{Rows, reward_indices};
use crate::{Error, Model, Outline, Size, Valuations, Variable};

/// How probabilities and rewards are stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbers {
    /// Rounded to the nearest double.
    Doubles,
    /// Exactly. Every fraction of an array takes as much room as the longest.
    Rationals,
}

/// Writes the model as an uncompressed archive.
pub fn write(
    model: &dyn Model,
    valuations: &dyn Valuations,
    numbers: Numbers,
    writer: &mut dyn Write,
) -> Result<(), Error> {
    let (outline, size) = (model.outline(), Size::of(model));
    let states = u64::from(outline.states);
    let probabilities = Table::new(&fractions(outline)?, numbers);
    let zero = BigRational::zero();
    let rewards = outline.rewards.iter();
    let rewards =
        rewards.map(|it| Table::new(&it.values.iter().chain([&zero]).collect_vec(), numbers));
    let rewards = rewards.collect_vec();
    let variables = valuations.variables();

    let mut archive = Archive(Output::new(writer));
    let index = index(outline, size, &probabilities, &rewards, variables);
    archive.bytes("index.json", format!("{index:#}\n").as_bytes())?;
    archive.set("state-is-initial.bin", outline.states, &[0])?;
    write_transitions(&mut archive, model, size, &probabilities)?;
    if has_actions(outline) {
        write_actions(&mut archive, model, size)?;
    }
    for (index, label) in outline.labels.iter().enumerate() {
        let path = format!("annotations/aps/{}/states/values.bin", identifier(index, &label.name));
        archive.set(&path, outline.states, &label.states)?;
    }
    for (index, (structure, table)) in outline.rewards.iter().zip(&rewards).enumerate() {
        let path =
            format!("annotations/rewards/{}/states/values.bin", identifier(index, &structure.name));
        archive.file(&path, states * table.width as u64, |out| {
            let mut reward_indices = reward_indices(structure).take(outline.states as usize);
            reward_indices
                .try_for_each(|it| out.bytes(table.get(it.unwrap_or(structure.values.len()))))
        })?;
    }
    let row_bytes: usize = variables.iter().map(width).sum();
    archive.file("valuations/states/valuations.bin", states * row_bytes as u64, |out| {
        let mut values = Vec::new();
        for state in 0..outline.states {
            values.clear();
            valuations.values(state, &mut values);
            for (variable, value) in variables.iter().zip(&values) {
                out.bytes(&value.to_le_bytes()[..width(variable)])?;
            }
        }
        Ok(())
    })?;
    archive.finish()
}

fn has_actions(outline: &Outline) -> bool {
    outline.nondeterministic && !outline.actions.is_empty()
}

/// An annotation's name, or its number if that would not do as the name of a folder here.
fn identifier(index: usize, name: &str) -> String {
    let fits = name.len() <= 32 && !name.contains(char::is_uppercase);
    if fits { name.into() } else { index.to_string() }
}

/// The bytes that a variable takes in a valuation.
fn width(variable: &Variable) -> usize {
    if variable.boolean { 1 } else { 4 }
}

fn index(
    outline: &Outline,
    size: Size,
    probabilities: &Table,
    rewards: &[Table],
    variables: &[Variable],
) -> Value {
    let annotation = |(index, (name, ty)): (usize, (&String, Value))| {
        (identifier(index, name), json!({"alias": name, "applies-to": ["states"], "type": ty}))
    };
    let labels = outline.labels.iter().map(|it| (&it.name, json!({"type": "bool", "size": 1})));
    let rewards = outline.rewards.iter().zip(rewards).map(|(it, table)| (&it.name, table.ty()));
    let mut fields = Vec::new();
    for Variable { name, boolean, .. } in variables {
        if *boolean {
            fields.push(json!({"name": name, "type": {"type": "bool", "size": 1}}));
            fields.push(json!({"padding": 7}));
        } else {
            fields.push(json!({"name": name, "type": {"type": "int", "size": 32}}));
        }
    }
    let mut about = json!({"name": outline.name});
    let legends = variables.iter().flat_map(Variable::explanations);
    let comment = outline.comments.iter().cloned().chain(legends).join("\n");
    if !comment.is_empty() {
        about["comment"] = comment.into();
    }
    let origin = match &outline.tool {
        Some((tool, version)) => json!({"tool": tool, "tool-version": version}),
        None => json!({}),
    };
    json!({
        "format-version": 1,
        "format-revision": 0,
        "model-data": about,
        "file-data": origin,
        "transition-system": {
            "time": "discrete",
            "#players": u8::from(outline.nondeterministic),
            "#states": outline.states,
            "#initial-states": 1,
            "#choices": size.choices,
            "#choice-actions": if has_actions(outline) { outline.actions.len() + 1 } else { 0 },
            "#branches": size.transitions,
            "#branch-actions": 0,
            "#observations": 0,
            "branch-probability-type": probabilities.ty(),
        },
        "annotations": {
            "aps": labels.enumerate().map(annotation).collect::<Map<_, _>>(),
            "rewards": rewards.enumerate().map(annotation).collect::<Map<_, _>>(),
        },
        "valuations": {"states": {"unique": true, "classes": [{"variables": fields}]}},
    })
}

fn write_transitions(
    archive: &mut Archive,
    model: &dyn Model,
    size: Size,
    probabilities: &Table,
) -> io::Result<()> {
    let outline = model.outline();
    if outline.nondeterministic {
        let counts = (0..outline.states).map(|state| u64::from(model.choices(state)));
        archive.offsets("state-to-choices.bin", u64::from(outline.states), counts)?;
    }
    let mut rows = Rows::new(model);
    let counts = choices(model).map(|(state, choice)| rows.get(state, choice).len() as u64);
    archive.offsets("choice-to-branches.bin", size.choices, counts)?;
    archive.file("branch-to-target.bin", 8 * size.transitions, |out| {
        Rows::new(model).for_each(|_, _, row| {
            row.iter().try_for_each(|it| out.bytes(&u64::from(it.target).to_le_bytes()))
        })
    })?;
    let bytes = probabilities.width as u64 * size.transitions;
    archive.file("branch-to-probability.bin", bytes, |out| {
        Rows::new(model).for_each(|_, _, row| {
            row.iter().try_for_each(|it| out.bytes(probabilities.get(it.probability as usize)))
        })
    })
}

/// Every choice needs an action. Action 0 has the empty name, which both tools take as none.
fn write_actions(archive: &mut Archive, model: &dyn Model, size: Size) -> io::Result<()> {
    archive.file("actions/choices/values.bin", 4 * size.choices, |out| {
        choices(model).try_for_each(|(state, choice)| {
            let action = model.action(state, choice).map_or(0, |action| action as u32 + 1);
            out.bytes(&action.to_le_bytes())
        })
    })?;
    let names = &model.outline().actions;
    let lengths = [0].into_iter().chain(names.iter().map(|name| name.len() as u64));
    archive.offsets("actions/choices/string-mapping.bin", names.len() as u64 + 1, lengths)?;
    archive.bytes("actions/choices/strings.bin", names.concat().as_bytes())
}

fn choices(model: &dyn Model) -> impl Iterator<Item = (u32, u32)> {
    let of = |state| (0..model.choices(state)).map(move |choice| (state, choice));
    (0..model.outline().states).flat_map(of)
}

/// Distinct numbers, each encoded once.
struct Table {
    numbers: Numbers,
    width: usize,
    bytes: Vec<u8>,
}

impl Table {
    fn new(values: &[&BigRational], numbers: Numbers) -> Self {
        if numbers == Numbers::Doubles {
            let bytes = values.iter().flat_map(|value| nearest(value).to_le_bytes()).collect();
            return Self { numbers, width: 8, bytes };
        }
        let parts = || values.iter().flat_map(|value| [value.numer(), value.denom()]);
        // Whole words, with a bit to spare for the sign.
        let half = 8 * (parts().map(BigInt::bits).max().unwrap_or(0) / 64 + 1) as usize;
        let mut bytes = Vec::new();
        for part in parts() {
            let end = bytes.len() + half;
            bytes.extend(part.to_signed_bytes_le());
            bytes.resize(end, if part.is_negative() { 0xff } else { 0 });
        }
        Self { numbers, width: 2 * half, bytes }
    }

    fn get(&self, index: usize) -> &[u8] {
        &self.bytes[index * self.width..][..self.width]
    }

    fn ty(&self) -> Value {
        let name = if self.numbers == Numbers::Doubles { "double" } else { "rational" };
        json!({"type": name, "size": 8 * self.width})
    }
}

/// A tar archive whose files are streamed, since their sizes are known beforehand.
struct Archive<'a>(Output<'a>);

impl Archive<'_> {
    const BLOCK: usize = 512;

    fn file(
        &mut self,
        path: &str,
        size: u64,
        content: impl FnOnce(&mut Output) -> io::Result<()>,
    ) -> io::Result<()> {
        let mut header = tar::Header::new_ustar();
        header.set_path(path)?;
        header.set_entry_type(tar::EntryType::Regular);
        header.set_size(size);
        header.set_mode(0o644);
        header.set_uid(0);
        header.set_gid(0);
        header.set_mtime(0);
        header.set_cksum();
        self.0.bytes(header.as_bytes())?;
        content(&mut self.0)?;
        let padding = size.next_multiple_of(Self::BLOCK as u64) - size;
        self.0.bytes(&[0; Self::BLOCK][..padding as usize])
    }

    fn bytes(&mut self, path: &str, bytes: &[u8]) -> io::Result<()> {
        self.file(path, bytes.len() as u64, |out| out.bytes(bytes))
    }

    /// A bit for each of `states` states, padded to whole words.
    fn set(&mut self, path: &str, states: u32, members: &[u32]) -> io::Result<()> {
        let mut bits = vec![0; 8 * states.div_ceil(64) as usize];
        for &state in members {
            bits[state as usize / 8] |= 1 << (state % 8);
        }
        self.bytes(path, &bits)
    }

    /// Where each of `rows` rows of these `lengths` starts, and where the last one ends.
    fn offsets(
        &mut self,
        path: &str,
        rows: u64,
        lengths: impl Iterator<Item = u64>,
    ) -> io::Result<()> {
        self.file(path, 8 * (rows + 1), |out| {
            let mut offset = 0;
            [0].into_iter().chain(lengths).try_for_each(|length| {
                offset += length;
                out.bytes(&offset.to_le_bytes())
            })
        })
    }

    fn finish(mut self) -> Result<(), Error> {
        self.0.bytes(&[0; 2 * Self::BLOCK])?;
        self.0.finish()
    }
}
