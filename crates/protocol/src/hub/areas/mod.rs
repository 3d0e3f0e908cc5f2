//! Areas: one owner with many points. It eliminates its inner points at home, and only the shared
//! ones go to the hub, under pads.
//!
//! The hub answers each area with all the other areas, reduced onto its shared points in the same
//! way. Beside that, the area's own readings are an ordinary adjustment with the whole network's
//! results. That tells it no more than its shared points' estimates and joint covariance would, and
//! keeps the digits that differences of that covariance would lose.

mod area;
mod joint;
mod message;
mod record;
mod shared;
mod trial;

pub use area::{Area, AreaResult, FromOthers, SharedPointTest};
pub(super) use joint::adjust_areas;
pub use message::{
    AreaAnswer, AreaSubmission, MAX_SHARED_COORDINATES, MAX_WEIGHTS, PointTest, Tie,
};
pub use record::AreasRecord;
pub(super) use record::Export;
pub use shared::SharedPoints;
pub use trial::{AreasTrial, TrialArea};
