//! How tables are read, and what is said about them.

use blindfix_formats::{Columns, ReadOptions, Remarks};
use clap::Args;

use crate::output::{note, warn};

/// What a table's headings do not say.
#[derive(Args)]
pub struct Tables {
    /// Roles for columns by their headings: from=A,to=B,value=C,sigma=D, also sigma_factor and sigma_extra, or ignore=E to leave one out
    #[arg(long, value_name = "ROLE=HEADING,...", value_parser = columns, help_heading = "Tables")]
    columns: Vec<String>,
    /// Make each sigma S times the root of its row's length in km. S is in the readings' unit
    #[arg(long, value_name = "S", help_heading = "Tables")]
    sigma_per_km: Option<f64>,
    /// Convert every table to this unit, such as m or ns [default: the anchors', or else the readings']
    #[arg(long, value_name = "UNIT", help_heading = "Tables")]
    unit: Option<String>,
}

impl Tables {
    pub fn options(&self) -> Result<ReadOptions, blindfix::Error> {
        Ok(ReadOptions {
            columns: self.columns.join(",").parse()?,
            sigma_per_km: self.sigma_per_km,
            unit: self.unit.clone(),
        })
    }

    pub fn is_given(&self) -> bool {
        !self.columns.is_empty() || self.sigma_per_km.is_some() || self.unit.is_some()
    }
}

fn columns(text: &str) -> Result<String, blindfix_network::Error> {
    text.parse::<Columns>().map(|_| text.to_owned())
}

pub fn report_remarks(remarks: &Remarks) {
    remarks.notes.iter().for_each(note);
    remarks.warnings.iter().for_each(warn);
}
