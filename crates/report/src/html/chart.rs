//! Tracks as an SVG image that needs no style sheet.

use maud::{Markup, html};

use super::drawing::{pair, tenths};
use super::labels;
use super::layout::Layout;
use super::point::{Bounds, Point};
use crate::number::{Place, round_below};
use crate::tracks::{Sample, Tracks};

const WIDTH: f64 = 880.0;
/// The room left of the frame and above it, then right of it and below it.
const BEFORE: Point = Point::new(86.0, 30.0);
const AFTER: Point = Point::new(24.0, 46.0);
/// Room inside the frame for the names at the tracks' ends.
const PADDING: Point = Point::new(60.0, 26.0);
const INK: &str = "#1b2330";
const COLOURS: [&str; 10] = [
    "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#b8860b", "#56b4e9", "#7b4fb3", "#8c564b",
    "#c2185b", "#5a6575",
];

/// What a chart's axes show.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum View {
    /// x and y, at one scale.
    Plan,
    /// One axis against the epochs.
    OverTime(usize),
}

impl View {
    fn point(self, sample: &Sample) -> Point {
        match self {
            Self::Plan => Point::new(sample.value[0], sample.value[1]),
            Self::OverTime(axis) => Point::new(sample.epoch as f64 + 1.0, sample.value[axis]),
        }
    }
}

/// From the data's units to the page's.
struct Frame {
    data: Point,
    page: Bounds,
    scale: Point,
}

impl Frame {
    fn new(tracks: &Tracks, view: View) -> Self {
        let samples = tracks.tracks.iter().flat_map(|track| &track.points);
        let mut points: Vec<Point> = samples.map(|sample| view.point(sample)).collect();
        if points.is_empty() {
            points.push(Point::default());
        }
        let Bounds { centre, size } = Bounds::around(points.into_iter());
        // What never moves still needs an axis.
        let least = tracks.plan.outcome.plan.tolerance().unwrap_or(1e-9) * 100.0;
        let least = |centre: f64| least.max(1e-12 * centre.abs());
        let width = if view == View::Plan {
            size.x.max(least(centre.x))
        } else {
            size.x.max(5.0)
        };
        let size = Point::new(width, size.y.max(least(centre.y)));
        let room = Point::new(WIDTH - BEFORE.x - AFTER.x, 520.0) - PADDING * 2.0;
        let scale = match view {
            View::Plan => Point::new(1.0, 1.0) * (room.x / size.x).min(room.y / size.y),
            View::OverTime(_) => Point::new(room.x / size.x, 300.0 / size.y),
        };
        let size = Point::new(room.x, (size.y * scale.y).max(160.0).ceil()) + PADDING * 2.0;
        let page = Bounds {
            centre: BEFORE + size * 0.5,
            size,
        };
        Self {
            data: centre,
            page,
            scale,
        }
    }

    fn place(&self, point: Point) -> Point {
        let offset = point - self.data;
        self.page.centre + Point::new(offset.x * self.scale.x, -offset.y * self.scale.y)
    }

    fn grid(&self, view: View, epochs: u64, titles: [&str; 2]) -> Markup {
        let Bounds { centre, size } = self.page;
        let end = BEFORE + size;
        let is_shown =
            |x: &(f64, String)| view == View::Plan || (1.0..=epochs as f64).contains(&x.0);
        let mut across = ticks(
            self.data.x,
            size.x,
            self.scale.x,
            if view == View::Plan { 0.0 } else { 1.0 },
        );
        across.retain(is_shown);
        html! {
            g fill="#5a6575" text-anchor="middle" {
                @for (x, text) in across {
                    @let x = tenths(self.place(Point::new(x, 0.0)).x);
                    path d={ "M" (x) " " (BEFORE.y) "V" (end.y) } stroke="#eceff3" {}
                    text x=(x) y=(end.y + 17.0) { (text) }
                }
                @for (y, text) in ticks(self.data.y, size.y, self.scale.y, 0.0) {
                    @let y = tenths(self.place(Point::new(0.0, y)).y);
                    path d={ "M" (BEFORE.x) " " (y) "H" (end.x) } stroke="#eceff3" {}
                    text x=(BEFORE.x - 7.0) y=(tenths(y + 4.0)) text-anchor="end" { (text) }
                }
                text x=(centre.x) y=(end.y + 36.0) { (titles[0]) }
                text x=(BEFORE.x - 7.0) y=(BEFORE.y - 10.0) text-anchor="end" { (titles[1]) }
            }
            rect x=(BEFORE.x) y=(BEFORE.y) width=(size.x) height=(size.y) fill="none" stroke="#c9cfd8" {}
        }
    }
}

/// Round numbers on an axis of so many pixels around `centre`, at least `least_step` apart.
fn ticks(centre: f64, pixels: f64, scale: f64, least_step: f64) -> Vec<(f64, String)> {
    let (step, reach) = (
        round_below(170.0 / scale).max(least_step),
        pixels / scale / 2.0,
    );
    let place = Place::third_digit_of(step).map_or(Place(0), |third| Place(third.0 + 2));
    let first = ((centre - reach) / step).ceil();
    let values = (0..20).map(|index| (first + f64::from(index)) * step);
    let values = values.take_while(|&value| value <= centre + reach);
    values.map(|value| (value, place.format(value))).collect()
}

/// A line for each agent, broken where it had no estimate, from a ring to a dot with its name.
pub(super) fn svg(tracks: &Tracks, view: View) -> Markup {
    let frame = Frame::new(tracks, view);
    let at = |sample: &Sample| frame.place(view.point(sample));
    let ends = tracks
        .tracks
        .iter()
        .map(|track| track.points.last().map_or(Layout::NOWHERE, at));
    let canvas = BEFORE + frame.page.size + AFTER;
    let layout = Layout {
        canvas,
        positions: ends.collect(),
        in_rings: false,
    };
    let titles = match view {
        View::Plan => ["x", "y"],
        View::OverTime(axis) => [
            "epoch, counted from the first",
            tracks.plan.axis_names()[axis],
        ],
    };
    // A move followed by a line of no length leaves a dot for a lone estimate.
    let stroke = |sample: &Sample| match sample.is_joined {
        true => format!("L{}", pair(at(sample))),
        false => format!("M{}h0", pair(at(sample))),
    };
    let radius = if tracks.tracks.len() <= 50 { 4.0 } else { 2.0 };
    html! {
        svg.network xmlns="http://www.w3.org/2000/svg" viewBox={ "0 0 " (canvas.x) " " (canvas.y) }
            font-family="sans-serif" font-size="12" role="img" aria-label="Each agent's track" {
            rect width="100%" height="100%" rx="7" fill="#fff" {}
            (frame.grid(view, tracks.epochs, titles))
            @for ((agent, track), colour) in tracks.tracks.iter().enumerate().zip(COLOURS.iter().cycle()) {
                @if let (Some(first), Some(last)) = (track.points.first(), track.points.last()) {
                    g stroke=(colour) stroke-width=(radius / 2.0) stroke-linecap="round" stroke-linejoin="round" {
                        title { (tracks.plan.name(agent)) }
                        path fill="none" d=(track.points.iter().map(stroke).collect::<String>()) {}
                        @for (sample, fill) in [(first, "#fff"), (last, *colour)] {
                            ellipse cx=(tenths(at(sample).x)) cy=(tenths(at(sample).y)) rx=(radius) ry=(radius) fill=(fill) {}
                        }
                    }
                }
            }
            g fill=(INK) font-size="13" stroke="#fff" stroke-width="3" paint-order="stroke" {
                @for label in labels::place(&tracks.plan, &layout, 13.0, |_| radius + 1.0) {
                    text x=(tenths(label.at.x)) y=(tenths(label.at.y + 4.5)) text-anchor=(label.alignment) { (label.text) }
                }
            }
        }
    }
}
