//! What travels between an area and the hub. No inner point has a part in it.

use blindfix_network::{Reduced, Squares, Words};

use crate::hub::message::KeyId;

/// The most shared points of one area, times the axes.
pub const MAX_SHARED_COORDINATES: usize = 3000;
/// The most numbers in all the areas' weights together.
pub const MAX_WEIGHTS: usize = 12_000_000;

/// The one message up of a run. Each shared point is moved by a pad of its own.
#[derive(Clone, Debug, PartialEq)]
pub struct AreaSubmission {
    /// The run.
    pub number: u64,
    /// The sender's own key.
    pub key: KeyId,
    /// Whether its owner hands its estimates to the hub's operator.
    pub exports: bool,
    /// The shared points that its files have, by rising names.
    pub points: Vec<String>,
    /// By rising point and area.
    pub ties: Vec<Tie>,
    /// The area, reduced onto those points. On an axis on which a block floats, its values are
    /// differences to its first point. A fixed value is zero on the axes that it does not give.
    pub reduced: Reduced<Words>,
    /// By what part of their size the weights may be off.
    pub weight_error: f64,
}

/// Tells the hub, together with the other area's, how two copies of a point are moved against each other.
#[derive(Clone, Debug, PartialEq)]
pub struct Tie {
    /// Among the submission's points.
    pub point: usize,
    /// The other area.
    pub area: String,
    /// Which of its keys the stream comes from.
    pub key: KeyId,
    /// The point's pad, plus a stream that is the same at both ends.
    pub words: Words,
}

/// The one message down of a run. Its points are the area's shared ones,
/// numbered and moved as the area sent them.
#[derive(Clone, Debug, PartialEq)]
pub struct AreaAnswer {
    /// `None` where nothing joins a point to an anchor on every axis.
    pub estimates: Vec<Option<Words>>,
    /// All the other areas, reduced onto those points.
    pub others: Reduced<Words>,
    /// How well the areas agree.
    pub agreement: Squares,
    /// The largest of any area's.
    pub weight_error: f64,
    /// Of the points that something checks.
    pub tests: Vec<PointTest>,
    /// The points with the areas that the hub's graph lists for them, but whose copies are not tied.
    pub untied: Vec<(usize, String)>,
}

/// How far the areas' sum of squares would fall if one area's copy of a point were another point.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PointTest {
    /// Among the submission's points.
    pub point: usize,
    /// That fall (T).
    pub statistic: f64,
    /// Its degrees of freedom.
    pub freedom: usize,
    /// Whether it is too large to be chance.
    pub suspect: bool,
}
