//! Tracks as an SVG image that needs no style sheet.

use maud::{Markup, html};

use super::labels;
use super::layout::Layout;
use crate::frame::{self, Frame, INK, LEFT, RIGHT, WIDTH};
use crate::point::{Bounds, Point, pair, tenths};
use crate::tracks::{Sample, Tracks};

/// The room above the frame.
const TOP: f64 = 30.0;
/// Room inside the frame for the names at the tracks' ends.
const PADDING: Point = Point::new(60.0, 26.0);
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

fn frame(tracks: &Tracks, view: View) -> Frame {
    let samples = tracks.tracks.iter().flat_map(|track| &track.points);
    let mut points: Vec<Point> = samples.map(|sample| view.point(sample)).collect();
    if points.is_empty() {
        points.push(Point::default());
    }
    let Bounds { centre, size } = Bounds::around(points.into_iter());
    // What never moves still needs an axis.
    let least = tracks
        .plan
        .description
        .guarantee
        .resolution()
        .unwrap_or(1e-9)
        * 100.0;
    let least = |centre: f64| least.max(1e-12 * centre.abs());
    let width = if view == View::Plan {
        size.x.max(least(centre.x))
    } else {
        size.x.max(5.0)
    };
    let size = Point::new(width, size.y.max(least(centre.y)));
    let room = Point::new(WIDTH - LEFT - RIGHT, 520.0) - PADDING * 2.0;
    let scale = match view {
        View::Plan => Point::new(1.0, 1.0) * (room.x / size.x).min(room.y / size.y),
        View::OverTime(_) => Point::new(room.x / size.x, 300.0 / size.y),
    };
    let size = Point::new(room.x, (size.y * scale.y).max(160.0).ceil()) + PADDING * 2.0;
    Frame::new(TOP, size, centre, scale)
}

fn grid(frame: &Frame, view: View, tracks: &Tracks) -> Markup {
    let (mut across, titles) = match view {
        View::Plan => (frame.ticks_across(0.0), ["x", "y"]),
        View::OverTime(axis) => (
            frame.ticks_across(1.0),
            [
                "epoch, counted from the first",
                tracks.plan.axis_names()[axis],
            ],
        ),
    };
    across.retain(|(x, _)| view == View::Plan || (1.0..=tracks.epochs as f64).contains(x));
    let with_unit = |title: &str| match &tracks.plan.caption.unit {
        Some(unit) if !title.starts_with("epoch") => format!("{title} ({unit})"),
        _ => title.to_owned(),
    };
    frame.grid(
        &across,
        &frame.ticks_up(0.0),
        titles.map(with_unit).each_ref().map(String::as_str),
    )
}

/// A line for each agent, broken where it had no estimate, from a ring to a dot with its name.
pub(super) fn svg(tracks: &Tracks, view: View) -> Markup {
    let frame = frame(tracks, view);
    let at = |sample: &Sample| frame.place(view.point(sample));
    let ends = tracks
        .tracks
        .iter()
        .map(|track| track.points.last().map_or(Layout::NOWHERE, at));
    let canvas = Point::new(WIDTH, frame.bottom());
    let layout = Layout {
        canvas,
        positions: ends.collect(),
        in_rings: false,
        shows_leader: false,
    };
    // A move followed by a line of no length leaves a dot for a lone estimate.
    let stroke = |sample: &Sample| match sample.is_joined {
        true => format!("L{}", pair(at(sample))),
        false => format!("M{}h0", pair(at(sample))),
    };
    let radius = if tracks.tracks.len() <= 50 { 4.0 } else { 2.0 };
    let content = html! {
        (grid(&frame, view, tracks))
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
    };
    frame::image(canvas.y, "Each agent's track", content)
}
