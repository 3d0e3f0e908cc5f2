use std::path::PathBuf;

use blindfix::Error;
use clap::{Args, value_parser};

use crate::output::{check_files, note, write_file};
use crate::progress::Progress;
use crate::shared::print;

/// Reproduce the paper's study of random networks (section V-B), with `sealed` beside it
#[derive(Args)]
#[command(after_help = "Example:\n  blindfix study --cases 5 --output study.csv")]
pub struct Arguments {
    /// How many networks
    #[arg(long, value_name = "N", default_value_t = 1000, value_parser = value_parser!(u32).range(1..=1_000_000))]
    cases: u32,
    /// The same seed gives the same networks
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Also write one row for each network and variant
    #[arg(long, value_name = "FILE.csv")]
    output: Option<PathBuf>,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    check_files(arguments.output.as_deref().as_slice(), &[])?;
    let progress = Progress::new("network", arguments.cases.into());
    let study = blindfix_sim::study(arguments.cases as usize, arguments.seed, || {
        progress.add_one()
    })?;
    drop(progress);
    print(&format!("{}\n{}", study.table(), study.noise_table()))?;
    match &arguments.output {
        Some(path) => write_file(path, &study.csv())?,
        None => note("--output FILE.csv writes the result of every network"),
    }
    Ok(())
}
