//! The drawing itself, with plotters.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Trajectories;
use super::lines::Lines;
use crate::number::{exact, grouped};
use crate::text::{printable, shortened};

/// Plotters rounds to whole pixels, which makes curves ragged. So the figure is drawn this many
/// times too large and then given its true size.
const ZOOM: i32 = 4;
const WIDTH: i32 = 880;
const HEADER_HEIGHT: i32 = 76;
const CHART_HEIGHT: i32 = 420;
const NOTE_HEIGHT: i32 = 17;
/// Where the axes, title, legend and notes start.
const LEFT: i32 = 80;
/// More resets than this would hide the curves behind a fence, and become ticks.
const MOST_RESET_LINES: usize = 16;

const INK: RGBColor = RGBColor(27, 35, 48);
const MUTED: RGBColor = RGBColor(90, 101, 117);
const GRID: RGBColor = RGBColor(233, 236, 240);
const LEADER: ShapeStyle = stroke(RGBColor(217, 72, 15), 1.0, 9);
const FOLLOWER: ShapeStyle = stroke(RGBColor(130, 136, 145), 0.5, 4);
const RESET: ShapeStyle = stroke(RGBColor(59, 124, 196), 1.0, 4);
const TOLERANCE: ShapeStyle = stroke(RGBColor(11, 138, 95), 1.0, 6);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn<T = ()> = Result<T, DrawingAreaErrorKind<std::io::Error>>;

pub(super) fn draw(run: &Trajectories) -> Drawn<String> {
    let lines = Lines::new(run);
    let height = HEADER_HEIGHT + CHART_HEIGHT + NOTE_HEIGHT * lines.notes.len() as i32 + 18;
    let mut svg = String::new();
    {
        let size = ((WIDTH * ZOOM) as u32, (height * ZOOM) as u32);
        let page = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        page.fill(&WHITE)?;
        let (header, rest) = page.split_vertically(HEADER_HEIGHT * ZOOM);
        let (body, footer) = rest.split_vertically(CHART_HEIGHT * ZOOM);

        let title = shortened(&printable(&run.title), 84);
        header.draw_text(&title, &font(17, &INK), at(LEFT, 26))?;
        legend(&header, run, &lines)?;
        chart(&body, &lines)?;
        for (row, note) in (0..).zip(&lines.notes) {
            footer.draw_text(note, &font(12, &MUTED), at(LEFT, 17 + row * NOTE_HEIGHT))?;
        }
        page.present()?;
    }
    let size = |zoom| format!(r#"width="{}" height="{}""#, WIDTH * zoom, height * zoom);
    Ok(svg.replacen(&size(ZOOM), &size(1), 1))
}

/// One row above the chart, where it can cover no curve.
fn legend(header: &Area, run: &Trajectories, lines: &Lines) -> Drawn {
    let level = [(0, 0), (22, 0)];
    let upright = [(16, -7), (16, 7)];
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
    let (mut x, y) = (LEFT, 56);
    for (text, style, sample) in entries {
        let sample: Vec<_> = sample.iter().map(|(dx, dy)| at(x + dx, y + dy)).collect();
        header.draw(&PathElement::new(sample, style))?;
        header.draw_text(&text, &font(13, &INK), at(x + 29, y))?;
        x += 52 + 7 * text.len() as i32;
    }
    Ok(())
}

fn chart(body: &Area, lines: &Lines) -> Drawn {
    let (bottom, top) = (lines.decades.start, lines.decades.end);
    let mut chart = ChartBuilder::on(body)
        .margin_left(14 * ZOOM)
        .margin_right(32 * ZOOM)
        .margin_top(4 * ZOOM)
        .y_label_area_size((LEFT - 14) * ZOOM)
        .x_label_area_size(48 * ZOOM)
        .build_cartesian_2d(0.0..lines.last_step, bottom..top)?;
    chart
        .configure_mesh()
        .disable_x_mesh()
        .max_light_lines(0)
        // No more labels than whole numbers, so that none falls between two.
        .x_labels((lines.last_step as usize + 1).min(11))
        .y_labels(((top - bottom) as usize + 1).min(12))
        .x_label_formatter(&|step| grouped(step.round() as u64))
        .y_label_formatter(&|decade| format!("1e{}", decade.round() as i32))
        .x_desc("step")
        .y_desc("deviation from the optimum")
        .set_all_tick_mark_size(4 * ZOOM)
        .bold_line_style(stroke(GRID, 1.0, 4))
        .axis_style(stroke(MUTED, 1.0, 4))
        .label_style(font(12, &MUTED))
        .axis_desc_style(font(13, &INK))
        .draw()?;

    let followers = lines.followers.iter();
    chart.draw_series(followers.map(|line| PathElement::new(line.as_slice(), FOLLOWER)))?;
    for &step in &lines.resets {
        if lines.resets.len() <= MOST_RESET_LINES {
            let ends = [(step, bottom), (step, top)];
            chart.draw_series(DashedLineSeries::new(ends, 9 * ZOOM, 6 * ZOOM, RESET))?;
        } else {
            let ends = [(step, top), (step, top - (top - bottom) / 40.0)];
            chart.draw_series([PathElement::new(ends, RESET)])?;
        }
    }
    if let Some(tolerance) = lines.tolerance {
        let ends = [(0.0, tolerance), (lines.last_step, tolerance)];
        chart.draw_series([PathElement::new(ends, TOLERANCE)])?;
    }
    chart.draw_series([PathElement::new(lines.leader.as_slice(), LEADER)])?;
    Ok(())
}

/// `width` is in zoomed pixels.
const fn stroke(colour: RGBColor, opacity: f64, width: u32) -> ShapeStyle {
    ShapeStyle {
        color: RGBAColor(colour.0, colour.1, colour.2, opacity),
        filled: false,
        stroke_width: width,
    }
}

fn font(pixels: i32, colour: &RGBColor) -> TextStyle<'_> {
    // The SVG back end divides font sizes by 1.24.
    let font = (
        "Helvetica, Arial, sans-serif",
        f64::from(pixels * ZOOM) * 1.24,
    )
        .into_font();
    font.color(colour).pos(Pos::new(HPos::Left, VPos::Center))
}

fn at(x: i32, y: i32) -> (i32, i32) {
    (x * ZOOM, y * ZOOM)
}
