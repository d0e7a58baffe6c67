//! The `regions` command.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use itertools::Itertools;
use num_traits::ToPrimitive;
use serde_json::{Map, Value, json};

use super::numbers::{Notation, Rounding, counted};
use super::options::{Common, amount};
use super::plot::{self, PlotFile, Sample};
use super::progress::ProgressLine;
use super::report::{BOLD, FAINT, reason};
use super::status::{Failure, Status};
use super::{console, ranges};
use crate::cfg::Property;
use crate::check::Options;
use crate::diagnostic::Diagnostic;
use crate::limits::Limits;
use crate::number::integer;
use crate::parametric::MAX_STATES;
use crate::program::Program;
use crate::regions::{End, ParameterBox, ParameterInterval, Partition, Progress, Prover, Verdict};

/// The report lists so many boxes for each verdict; JSON has them all.
const SHOWN_BOXES: usize = 3;
/// A curve has so many segments, and each of its points gets so much work.
const CURVE_SEGMENTS: u32 = 200;
const POINT_WORK: usize = 1 << 20;
const LATE_PLOT: Duration = Duration::from_millis(300);

#[derive(clap::Args)]
#[command(after_help = "\
A box is true or false only if that is proved for all of its points, and ill-defined if at each
of them some probability lies outside [0, 1].

Examples:
  pgcl-export regions prog.pgcl --prop 'P<=0.5 [seen > 1]' --plot unsafe.svg
  pgcl-export regions prog.pgcl --prop 'Emax<10 [cost]' --region 'p=0..1/2' --const q=0.9
  pgcl-export regions prog.pgcl --prop 'P>=0.9 [won]' --coverage 0.999 --json")]
pub(super) struct Arguments {
    /// A property with a threshold, such as 'P<=0.5 [seen > 1]'
    #[arg(long = "prop", value_name = "PROPERTY")]
    property: Option<String>,

    /// The box to split, as in b=0..1/2,f=0.6..0.9; may be repeated [default for each: 0.01..0.99]
    #[arg(long = "region", value_name = "NAME=LOW..HIGH,..")]
    ranges: Vec<String>,

    /// The share of the box to decide
    #[arg(long, value_name = "SHARE", default_value = "0.99", value_parser = share)]
    coverage: f64,

    /// Draw a map of two parameters, or the bounds along one
    #[arg(long, value_name = "FILE.svg")]
    plot: Option<PathBuf>,

    /// Print one JSON object in place of the report
    #[arg(long)]
    json: bool,

    #[command(flatten)]
    common: Common,
}

fn share(text: &str) -> Result<f64, &'static str> {
    let share = amount(text).ok().filter(|share| *share > 0.0 && *share <= 1.0);
    share.ok_or("expected a share above 0 and up to 1, such as 0.99")
}

pub(super) fn run(arguments: &Arguments) -> Result<Status, Failure> {
    let (common, start) = (&arguments.common, Instant::now());
    let options = Options {
        depth: common.depth,
        max_states: common.max_states.unwrap_or(MAX_STATES),
        order: common.order,
        limits: common.limits(),
        reductions: common.reductions(),
        ..Options::default()
    };
    let program = common.load()?;
    let names = parameter_names(&program)?;
    let property = arguments.property.as_ref().map(|text| program.property(text)).transpose()?;
    let Some((property, threshold)) =
        property.as_ref().and_then(|it| Some((it, it.threshold.as_ref()?)))
    else {
        return Err(Diagnostic::error("`regions` needs a property with a threshold")
            .help("give one as in `--prop 'P<=0.5 [x > 1]'`; `check` answers `=?` with a function")
            .into());
    };
    let whole = ranges::parse(&arguments.ranges, &names)?;
    let plot_file = arguments.plot_file(&names)?;

    let mut prover = Prover::new(&program, property, threshold, whole, &options)?;
    common.explain(&prover.reduced.findings);
    let mut line = ProgressLine::new(Some(1000));
    let partition =
        prover.partition(arguments.coverage, &mut |Progress { coverage, boxes, states }| {
            line.update((1000.0 * coverage / arguments.coverage) as usize, || {
                format!(
                    "{} decided  {}  {}",
                    percent(coverage),
                    box_count(boxes),
                    counted(states, "state")
                )
            });
        })?;
    drop(line);

    if arguments.json {
        console::result(format_args!(
            "{:#}",
            to_json(property, &names, &partition, start.elapsed())
        ))?;
    } else {
        console::result(report(property, &names, &partition, start.elapsed()))?;
    }
    if let Some(file) = plot_file {
        let (title, subtitle) = (property.to_string(), plot::file_name(program.name()));
        file.write(&[match names[..] {
            [first, second] => plot::map(&title, subtitle, [first, second], &partition),
            _ => {
                let samples = samples(&prover, &partition.whole.0[0], &options.limits);
                let threshold = threshold.value.to_f64().unwrap_or_default();
                plot::curves(&title, subtitle, names[0], &partition, &samples, threshold)
            }
        }])?;
    }
    Ok(if partition.end == End::Coverage { Status::Answered } else { Status::Open })
}

impl Arguments {
    fn plot_file(&self, names: &[&str]) -> Result<Option<PlotFile>, Diagnostic> {
        let Some(path) = &self.plot else { return Ok(None) };
        if names.len() > 2 {
            let message =
                format!("a plot shows one or two parameters, and {} are open", names.len());
            return Err(Diagnostic::error(message)
                .help(format!("fix the others, as in `--const {}=1/2`", names[2])));
        }
        PlotFile::new(path, &self.common.program).map(Some)
    }
}

fn parameter_names(program: &Program) -> Result<Vec<&str>, Diagnostic> {
    let names = program.graph().parameter_names();
    if names.is_empty() {
        return Err(Diagnostic::error(format!("`{}` has no open parameter", program.name())).help(
            "declare one with `rparam p`, or decide the threshold with `pgcl-export check`",
        ));
    }
    Ok(names)
}

fn samples(prover: &Prover, side: &ParameterInterval, limits: &Limits) -> Vec<Option<Sample>> {
    // Past a limit the curves still get a moment, in equal parts.
    let left = if limits.poll(0).is_err() { Some(Duration::ZERO) } else { limits.time_left() };
    let each = left.map(|left| left.max(LATE_PLOT) / CURVE_SEGMENTS);
    let sample = |step| {
        let limits = match each {
            Some(each) => Limits::default().with_timeout(each),
            None if limits.is_interrupted() => {
                Limits::default().with_timeout(LATE_PLOT / CURVE_SEGMENTS)
            }
            None => limits.clone(),
        };
        let at = side.at(&(integer(step) / integer(CURVE_SEGMENTS)));
        Some(Sample::new(at.to_f64()?, &prover.bounds_at(vec![at], POINT_WORK, &limits)?))
    };
    (0..=CURVE_SEGMENTS).map(sample).collect()
}

fn to_json(property: &Property, names: &[&str], partition: &Partition, took: Duration) -> Value {
    let regions = partition.regions.iter().map(|region| {
        let ends =
            region.area.0.iter().map(|side| json!([side.low.to_string(), side.high.to_string()]));
        let sides: Map<_, _> = names.iter().map(ToString::to_string).zip(ends).collect();
        json!({ "box": sides, "verdict": region.verdict.name() })
    });
    let mut result = json!({
    "property": property.to_string(),
    "parameters": names,
    "coverage": partition.coverage(),
    "complete": partition.complete,
    "stopped": match partition.end {
    End::Coverage => json!("coverage"),
    End::Size => json!("size"),
    End::Limit(stop) => json!(stop),
    },
    "states": partition.states,
    "seconds": took.as_secs_f64(),
    "regions": regions.collect_vec(),
    });
    super::json::add_assumptions(&mut result, partition.assumes_nonnegative);
    result
}

fn report(property: &Property, names: &[&str], partition: &Partition, took: Duration) -> String {
    let mut lines =
        vec![format!("{BOLD}{property}{BOLD:#} on {}", area_text(&partition.whole, names))];
    for verdict in Verdict::ALL {
        let regions = partition.regions.iter().filter(|it| it.verdict == verdict).collect_vec();
        if regions.is_empty() {
            continue;
        }
        let (name, share) = (verdict.name(), percent(partition.share(verdict)));
        let cut = if regions.len() > SHOWN_BOXES { ", the largest of which are" } else { "" };
        lines.push(format!(
            "{BOLD}{name}{BOLD:#} on {share}, in {}{cut}:",
            box_count(regions.len())
        ));
        let largest = regions.iter().sorted_by(|left, right| right.share.total_cmp(&left.share));
        lines.extend(
            largest.take(SHOWN_BOXES).map(|it| format!("  {}", area_text(&it.area, names))),
        );
    }
    lines.extend(partition.assumes_nonnegative.then(|| super::report::assumption(property)));
    let end = match partition.end {
        End::Coverage => "The coverage is reached",
        End::Size => "The open boxes are too small or too many to split",
        End::Limit(stop) => reason(stop),
    };
    lines.push(format!(
        "{FAINT}{end} ({} decided, {} tried, {}, {:.3} s).{FAINT:#}",
        percent(partition.coverage()),
        box_count(partition.examined),
        counted(partition.states, "state"),
        took.as_secs_f64(),
    ));
    lines.join("\n  ")
}

/// As `--region` reads it. The ends are rounded inward, so a verdict holds for what is printed.
fn area_text(area: &ParameterBox, names: &[&str]) -> String {
    let notation = Notation::new(1e-9, false);
    let side = |(name, side): (_, &ParameterInterval)| {
        format!(
            "{name}={}..{}",
            notation.decimal(&side.low, Rounding::Up),
            notation.decimal(&side.high, Rounding::Down)
        )
    };
    names.iter().zip(&area.0).map(side).join(", ")
}

/// Never 0% or 100% for a share that is neither.
fn percent(share: f64) -> String {
    match share {
        0.0 | 1.0 => format!("{}%", share * 100.0),
        ..0.0001 => "under 0.01%".into(),
        0.9999.. => "over 99.99%".into(),
        _ => format!("{:.2}%", share * 100.0),
    }
}

fn box_count(count: usize) -> String {
    if count == 1 {
        "1 box".into()
    } else {
        format!("{} boxes", indicatif::HumanCount(count as u64))
    }
}
