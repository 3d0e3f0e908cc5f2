//! What every chart has: an SVG image that needs no style sheet, a frame, a grid and round ticks.

use maud::{Markup, html};

use crate::number::{Place, round_below};
use crate::point::{Bounds, Point, tenths};

pub(crate) const WIDTH: f64 = 880.0;
/// The room left of the frame, right of it and below it.
pub(crate) const LEFT: f64 = 86.0;
pub(crate) const RIGHT: f64 = 24.0;
const BELOW: f64 = 46.0;
pub(crate) const INK: &str = "#1b2330";
pub(crate) const MUTED: &str = "#5a6575";

/// A place on an axis, and its label.
pub(crate) type Tick = (f64, String);

/// From the data's units to the page's.
pub(crate) struct Frame {
    /// What is shown in the middle.
    data: Point,
    page: Bounds,
    /// Pixels for each unit.
    scale: Point,
}

impl Frame {
    /// A frame of `size` pixels that starts `top` pixels down the image.
    pub fn new(top: f64, size: Point, data: Point, scale: Point) -> Self {
        let centre = Point::new(LEFT, top) + size * 0.5;
        Self {
            data,
            page: Bounds { centre, size },
            scale,
        }
    }

    pub fn place(&self, point: Point) -> Point {
        let offset = point - self.data;
        self.page.centre + Point::new(offset.x * self.scale.x, -offset.y * self.scale.y)
    }

    /// How far down the image the frame and its labels reach.
    pub fn bottom(&self) -> f64 {
        self.page.centre.y + self.page.size.y / 2.0 + BELOW
    }

    pub fn ticks_across(&self, least_step: f64) -> Vec<Tick> {
        ticks(self.data.x, self.page.size.x, self.scale.x, least_step)
    }

    pub fn ticks_up(&self, least_step: f64) -> Vec<Tick> {
        ticks(self.data.y, self.page.size.y, self.scale.y, least_step)
    }

    pub fn grid(&self, across: &[Tick], up: &[Tick], titles: [&str; 2]) -> Markup {
        let Bounds { centre, size } = self.page;
        let (start, end) = (centre - size * 0.5, centre + size * 0.5);
        // A long title would not fit above the labels.
        let alignment = if titles[1].len() > 10 { "start" } else { "end" };
        html! {
            g fill=(MUTED) text-anchor="middle" {
                @for (x, text) in across {
                    @let x = tenths(self.place(Point::new(*x, 0.0)).x);
                    path d={ "M" (x) " " (start.y) "V" (end.y) } stroke="#eceff3" {}
                    text x=(x) y=(end.y + 17.0) { (text) }
                }
                @for (y, text) in up {
                    @let y = tenths(self.place(Point::new(0.0, *y)).y);
                    path d={ "M" (start.x) " " (y) "H" (end.x) } stroke="#eceff3" {}
                    text x=(start.x - 7.0) y=(tenths(y + 4.0)) text-anchor="end" { (text) }
                }
                text x=(centre.x) y=(end.y + 36.0) { (titles[0]) }
                text x=(start.x - 7.0) y=(start.y - 10.0) text-anchor=(alignment) { (titles[1]) }
            }
            rect x=(start.x) y=(start.y) width=(size.x) height=(size.y) fill="none" stroke="#c9cfd8" {}
        }
    }
}

/// Round numbers on an axis of so many pixels around `centre`, at least `least_step` apart.
fn ticks(centre: f64, pixels: f64, scale: f64, least_step: f64) -> Vec<Tick> {
    let step = round_below(170.0 / scale).max(least_step);
    // A tick on the frame itself must not be lost to rounding.
    let reach = (pixels / 2.0 + 0.01) / scale;
    let place = Place::third_digit_of(step).map_or(Place(0), |third| Place(third.0 + 2));
    let first = ((centre - reach) / step).ceil();
    let values = (0..20).map(|index| (first + f64::from(index)) * step);
    let values = values.take_while(|&value| value <= centre + reach);
    values.map(|value| (value, place.format(value))).collect()
}

/// A chart on a white ground, for a file of its own or for a page.
pub(crate) fn image(height: f64, label: &str, content: Markup) -> Markup {
    html! {
        svg.network xmlns="http://www.w3.org/2000/svg" viewBox={ "0 0 " (WIDTH) " " (height) }
            width=(WIDTH) height=(height) font-family="sans-serif" font-size="12" role="img" aria-label=(label) {
            rect width="100%" height="100%" rx="7" fill="#fff" {}
            (content)
        }
    }
}
