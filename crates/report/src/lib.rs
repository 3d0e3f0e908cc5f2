//! Tables, JSON, CSV, HTML reports and plots of blindfix results.
//!
//! A [`Summary`] describes a result, a [`Forecast`] a planned one, and [`Trajectories`] the
//! course of a simulated one. An [`EpochSummary`] is one epoch of tracking, and [`Tracks`] all of
//! them. All turn into strings; writing those anywhere is left to the caller.

mod adjustment;
mod areas;
mod caption;
mod columns;
mod csv;
mod description;
mod epoch;
mod facts;
mod fit;
mod forecast;
mod frame;
mod globe;
mod html;
mod hub;
mod hub_trial;
mod json;
mod live;
mod number;
mod plot;
mod point;
mod protocols;
mod summary;
mod table;
mod tally;
mod text;
mod tracks;

pub use areas::AreaFile;
pub use caption::Caption;
pub use description::Setting;
pub use epoch::EpochSummary;
pub use fit::fit_warnings;
pub use forecast::{Forecast, ResetForecast};
pub use live::Live;
pub use number::count;
pub use plot::Trajectories;
pub use summary::Summary;
pub use tally::Tally;
pub use tracks::Tracks;
