//! The drawing itself.

use maud::{Markup, html};

use super::Trajectories;
use super::lines::Lines;
use crate::frame::{self, Frame, INK, LEFT, MUTED, RIGHT, WIDTH};
use crate::number::{exact, grouped};
use crate::point::{Point, tenths};
use crate::text::{printable, shortened};

/// The room for the title and the legend.
const TOP: f64 = 96.0;
const SIZE: Point = Point::new(WIDTH - LEFT - RIGHT, 368.0);
const NOTE_HEIGHT: f64 = 17.0;
/// More resets than this would hide the curves, and become ticks.
const MOST_RESET_LINES: usize = 16;

/// A colour, its opacity and a width.
struct Stroke(&'static str, f64, f64);

const LEADER: Stroke = Stroke("#D9480F", 1.0, 2.25);
const FOLLOWER: Stroke = Stroke("#828891", 0.5, 1.0);
const RESET: Stroke = Stroke("#3B7CC4", 1.0, 1.0);
const TOLERANCE: Stroke = Stroke("#0B8A5F", 1.0, 1.5);

impl Stroke {
    fn line(&self, points: impl IntoIterator<Item = Point>) -> Markup {
        let point = |at: Point| format!("{},{}", tenths(at.x), tenths(at.y));
        let points: Vec<String> = points.into_iter().map(point).collect();
        html! {
            polyline fill="none" stroke=(self.0) opacity=(self.1) stroke-width=(self.2) points=(points.join(" ")) {}
            "\n"
        }
    }
}

pub(super) fn draw(run: &Trajectories) -> String {
    let lines = Lines::new(run);
    let (low, high) = (lines.decades.start, lines.decades.end);
    let centre = Point::new(lines.last_step / 2.0, low.midpoint(high));
    let scale = Point::new(SIZE.x / lines.last_step, SIZE.y / (high - low));
    let frame = Frame::new(TOP, SIZE, centre, scale);
    let note_at = |row: usize| frame.bottom() + 12.0 + NOTE_HEIGHT * row as f64;
    let title = shortened(&printable(&run.title), 84);
    let content = html! {
        text x=(LEFT) y="30" fill=(INK) font-size="17" { (title) }
        (legend(run, &lines))
        (grid(&frame))
        (curves(&frame, &lines))
        @for (row, note) in lines.notes.iter().enumerate() {
            text x=(LEFT) y=(note_at(row)) fill=(MUTED) { (note) }
        }
    };
    frame::image(note_at(lines.notes.len()), &title, content).into_string() + "\n"
}

/// One row above the chart, where it can cover no curve.
fn legend(run: &Trajectories, lines: &Lines) -> Markup {
    let level = [Point::new(0.0, 0.0), Point::new(22.0, 0.0)];
    let upright = [Point::new(16.0, -7.0), Point::new(16.0, 7.0)];
    let mut entries = vec![("leader".to_owned(), LEADER, level)];
    if !lines.followers.is_empty() {
        entries.push(("followers".to_owned(), FOLLOWER, level));
    }
    if !lines.resets.is_empty() {
        entries.push(("reset".to_owned(), RESET, upright));
    }
    if let Some(tolerance) = lines.tolerance.and(run.tolerance) {
        entries.push((format!("tolerance {}", exact(tolerance)), TOLERANCE, level));
    }
    let starts = entries.iter().scan(LEFT, |x, (text, ..)| {
        let next = *x + 52.0 + 7.0 * text.len() as f64;
        Some(Point::new(std::mem::replace(x, next), 54.0))
    });
    html! {
        @for ((text, stroke, sample), at) in entries.iter().zip(starts) {
            (stroke.line(sample.map(|point| at + point)))
            text x=(at.x + 29.0) y=(at.y + 4.5) fill=(INK) font-size="13" { (text) }
        }
    }
}

fn grid(frame: &Frame) -> Markup {
    let (mut across, mut up) = (frame.ticks_across(1.0), frame.ticks_up(1.0));
    for (step, label) in &mut across {
        *label = grouped(step.round() as u64);
    }
    for (decade, label) in &mut up {
        *label = format!("1e{}", decade.round() as i32);
    }
    frame.grid(&across, &up, ["step", "deviation from the optimum"])
}

fn curves(frame: &Frame, lines: &Lines) -> Markup {
    let (low, high) = (lines.decades.start, lines.decades.end);
    let curve = |stroke: Stroke, line: &[(f64, f64)]| {
        stroke.line(
            line.iter()
                .map(|&(step, decade)| frame.place(Point::new(step, decade))),
        )
    };
    let reset_end = match lines.resets.len() <= MOST_RESET_LINES {
        true => low,
        false => high - (high - low) / 40.0,
    };
    html! {
        @for line in &lines.followers { (curve(FOLLOWER, line)) }
        g stroke-dasharray="9 6" {
            @for &step in &lines.resets { (curve(RESET, &[(step, high), (step, reset_end)])) }
        }
        @if let Some(tolerance) = lines.tolerance {
            (curve(TOLERANCE, &[(0.0, tolerance), (lines.last_step, tolerance)]))
        }
        (curve(LEADER, &lines.leader))
    }
}
