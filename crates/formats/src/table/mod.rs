//! Tables as people save them.
//!
//! Every table takes one road: text to `cells`, a `header` that gives the `columns` their roles,
//! and each row to a record, with `number` reading its numbers.

mod cells;
mod columns;
mod header;
mod number;
mod reader;

pub use cells::DELIMITERS;
pub use columns::Kind;
pub use reader::Table;
