//! Files as people save them.
//!
//! Every table takes one road: bytes to `text`, text to `cells`, a `header` that gives the
//! `columns` their roles, and each row to a record, with `number` reading its numbers.

mod cells;
mod columns;
mod header;
mod memory;
mod number;
mod settings;
mod table;
mod text;
mod write;

pub use columns::Kind;
pub use settings::read_toml;
pub use table::{Record, Table};
pub use write::{anchors_header, line, readings_header};
