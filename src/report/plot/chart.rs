//! A pair of axes with a title and a legend, as SVG.
//!
//! Marks differ in lightness and in pattern or dashes, never in hue alone. Text from the user only
//! ever becomes character data, through [`escaped`].

use itertools::Itertools;

use super::axis::Axis;

const WIDTH: f64 = 720.0;
const HEIGHT: f64 = 500.0;
const LEFT: f64 = 84.0;
const RIGHT: f64 = 524.0;
const TOP: f64 = 68.0;
const BOTTOM: f64 = 440.0;

const PATTERNS: &str = "<defs>
<pattern id='hatched' width='7' height='7' patternUnits='userSpaceOnUse' patternTransform='rotate(45)'>
<rect width='7' height='7' fill='#fbdca8'/><rect width='1.4' height='7' fill='#c98a2b'/></pattern>
<pattern id='dotted' width='7' height='7' patternUnits='userSpaceOnUse'>
<rect width='7' height='7' fill='#c4c4c4'/><circle cx='3.5' cy='3.5' r='1.2' fill='#444'/></pattern>
</defs>";

/// The paint of an area.
#[derive(Clone, Copy)]
pub(super) struct Fill(&'static str);

impl Fill {
    pub const DARK: Self = Self("#1b5e97");
    pub const PALE: Self = Self("#d7e6f3");
    pub const HATCHED: Self = Self("url(#hatched)");
    pub const DOTTED: Self = Self("url(#dotted)");
    pub const BLANK: Self = Self("white");
}

#[derive(Clone, Copy)]
pub(super) struct Stroke {
    colour: &'static str,
    dashes: &'static str,
}

impl Stroke {
    pub const LOWER: Self = Self { colour: "#1b5e97", dashes: "none" };
    pub const UPPER: Self = Self { colour: "#d07c00", dashes: "7 5" };
    pub const THRESHOLD: Self = Self { colour: "#222", dashes: "2 3" };

    fn along(self, path: &str) -> String {
        let Self { colour, dashes } = self;
        let pen = format!("stroke='{colour}' stroke-width='2' stroke-dasharray='{dashes}'");
        format!("<path d='{path}' fill='none' {pen}/>")
    }
}

pub(super) type Point = (f64, f64);

pub(super) struct Chart {
    pub x: Axis,
    pub y: Axis,
    marks: Vec<String>,
    legend_rows: usize,
}

impl Chart {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { x, y, marks: Vec::new(), legend_rows: 0 }
    }

    fn column(&self, x: f64) -> f64 {
        LEFT + self.x.share(x) * (RIGHT - LEFT)
    }

    fn row(&self, y: f64) -> f64 {
        BOTTOM - self.y.share(y) * (BOTTOM - TOP)
    }

    fn path(&self, points: impl IntoIterator<Item = Point>) -> String {
        let pixel = |(x, y)| format!("{:.2} {:.2}", self.column(x), self.row(y));
        format!("M{}", points.into_iter().map(pixel).join("L"))
    }

    pub fn grid(&mut self) {
        let rows = self.y.ticks.iter().map(|(y, _)| format!("M{LEFT} {:.2}H{RIGHT}", self.row(*y)));
        self.marks.push(format!("<path d='{}' stroke='#e4e4e4'/>", rows.collect::<String>()));
    }

    /// Rectangles by opposite corners. They make one path, so that no seam shows between them.
    pub fn rectangles(&mut self, corners: impl IntoIterator<Item = [Point; 2]>, Fill(fill): Fill) {
        let outline = |[(a, b), (c, d)]: [Point; 2]| self.path([(a, b), (c, b), (c, d), (a, d)]);
        let outlines = corners.into_iter().map(outline).join("Z");
        if !outlines.is_empty() {
            self.marks.push(format!("<path d='{outlines}Z' fill='{fill}'/>"));
        }
    }

    /// Stretches of the x axis, in a strip just above the frame.
    pub fn strip(&mut self, stretches: impl IntoIterator<Item = (f64, f64)>, Fill(fill): Fill) {
        for (from, to) in stretches {
            let outline =
                format!("M{:.2} {}v-12H{:.2}v12Z", self.column(from), TOP - 4.0, self.column(to));
            self.marks.push(format!(
                "<path d='{outline}' fill='{fill}' stroke='#222' stroke-width='0.5'/>"
            ));
        }
    }

    pub fn area(&mut self, outline: impl IntoIterator<Item = Point>, Fill(fill): Fill) {
        self.marks.push(format!("<path d='{}Z' fill='{fill}'/>", self.path(outline)));
    }

    pub fn line(&mut self, points: impl IntoIterator<Item = Point>, stroke: Stroke) {
        self.marks.push(stroke.along(&self.path(points)));
    }

    pub fn dots(&mut self, points: impl IntoIterator<Item = Point>, Stroke { colour, .. }: Stroke) {
        for (x, y) in points {
            let (x, y) = (self.column(x), self.row(y));
            self.marks.push(format!("<circle cx='{x:.2}' cy='{y:.2}' r='3' fill='{colour}'/>"));
        }
    }

    pub fn explain_fill(&mut self, Fill(fill): Fill, text: &str) {
        self.explain(&format!("<path d='M0 3h26v-15H0Z' fill='{fill}' stroke='#222'/>"), text);
    }

    pub fn explain_stroke(&mut self, stroke: Stroke, text: &str) {
        self.explain(&stroke.along("M0 -4H26"), text);
    }

    fn explain(&mut self, sample: &str, text: &str) {
        let (x, y) = (RIGHT + 16.0, TOP + 13.0 + 25.0 * self.legend_rows as f64);
        let text = format!("<text x='33'>{}</text>", escaped(text, 22));
        self.marks.push(format!("<g transform='translate({x} {y})'>{sample}{text}</g>"));
        self.legend_rows += 1;
    }

    fn axes(&self) -> Vec<String> {
        let mut frame = format!("M{LEFT} {TOP}H{RIGHT}V{BOTTOM}H{LEFT}Z");
        let mut parts = Vec::new();
        for (value, text) in &self.x.ticks {
            let (x, y, text) = (self.column(*value), BOTTOM + 20.0, escaped(text, 12));
            frame += &format!("M{x:.2} {BOTTOM}v5");
            parts.push(format!("<text x='{x:.2}' y='{y}' text-anchor='middle'>{text}</text>"));
        }
        for (value, text) in &self.y.ticks {
            let (x, y, text) = (LEFT - 8.0, self.row(*value), escaped(text, 12));
            frame += &format!("M{LEFT} {y:.2}h-5");
            parts.push(format!("<text x='{x}' y='{y:.2}' dy='4' text-anchor='end'>{text}</text>"));
        }
        let below = format!("translate({} {})", (LEFT + RIGHT) / 2.0, BOTTOM + 44.0);
        let beside = format!("translate(20 {}) rotate(-90)", (TOP + BOTTOM) / 2.0);
        for (place, axis) in [(below, &self.x), (beside, &self.y)] {
            let text = escaped(&axis.label, 50);
            parts.push(format!("<text transform='{place}' text-anchor='middle'>{text}</text>"));
        }
        parts.push(format!("<path d='{frame}' fill='none' stroke='#222'/>"));
        parts
    }

    pub fn finish(self, title: &str, subtitle: &str) -> Panel {
        let head = [
            format!("<title>{}</title>", escaped(title, usize::MAX)),
            format!("<text x='{LEFT}' y='24' font-size='16'>{}</text>", escaped(title, 64)),
            format!("<text x='{LEFT}' y='43' fill='#555'>{}</text>", escaped(subtitle, 85)),
        ];
        Panel(head.iter().chain(&self.marks).chain(&self.axes()).join("\n"))
    }
}

/// A chart that is ready to be placed.
pub(crate) struct Panel(String);

/// An SVG file with the panels one below the other.
pub(super) fn document(panels: &[Panel]) -> String {
    let height = HEIGHT * panels.len() as f64;
    let size = format!("width='{WIDTH}' height='{height}'");
    let placed = panels.iter().enumerate().map(|(index, Panel(panel))| {
        format!("<g transform='translate(0 {})'>\n{panel}\n</g>", HEIGHT * index as f64)
    });
    format!(
        "<svg xmlns='http://www.w3.org/2000/svg' {size} viewBox='0 0 {WIDTH} {height}' \
         font-family='sans-serif' font-size='13' fill='#222'>\n\
         {PATTERNS}\n<rect {size} fill='white'/>\n{}\n</svg>\n",
        placed.format("\n")
    )
}

/// At most `room` characters of `text` as XML character data, without those that XML forbids.
fn escaped(text: &str, room: usize) -> String {
    let cut = text.chars().count() > room;
    let mut result = String::new();
    for character in text.chars().take(room - usize::from(cut)) {
        match character {
            '<' => result += "&lt;",
            '>' => result += "&gt;",
            '&' => result += "&amp;",
            '\u{fffe}' | '\u{ffff}' => result.push(' '),
            _ if character.is_control() => result.push(' '),
            _ => result.push(character),
        }
    }
    if cut { result + "…" } else { result }
}
