//! The groups of options that several commands share.

mod areas;
mod checks;
mod deployment;
mod method;
mod minus;
mod source;
mod tables;
mod terms;

use blindfix_setup::Existing;
use clap::Args;

pub use areas::Areas;
pub use checks::{RowChecks, with_central};
pub use deployment::{Deployment, Listen, Patience, seconds};
pub use method::{Method, key_size, protocol};
pub use minus::attach_values;
pub use source::{Loaded, Source};
pub use tables::{Tables, report_remarks};
pub use terms::{GraphTerms, OwnersConsent};

#[derive(Args)]
pub struct Overwrite {
    /// Replace files that are already there
    #[arg(long)]
    force: bool,
}

impl Overwrite {
    pub fn existing(&self) -> Existing {
        if self.force {
            Existing::Replace
        } else {
            Existing::Refuse
        }
    }
}
