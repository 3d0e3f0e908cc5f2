//! Each kind of output, through the public API.

mod csv;
mod direct;
mod fit;
mod html;
mod hub;
mod json;
mod plot;
mod runs;
mod table;
mod tracking;
