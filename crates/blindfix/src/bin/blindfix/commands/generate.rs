use std::fs;
use std::path::{Path, PathBuf};

use blindfix::Error;
use blindfix_formats::{edges_csv, log_csv};
use blindfix_network::generate::{self, Shape, Swarm};
use clap::{Args, ValueEnum};

use crate::output::{check_files, note, write_file};
use crate::shared::print;

/// Make a connected network with the paper's states, sigmas and noise, or a moving swarm's log
#[derive(Args)]
#[command(after_help = "\
Examples:
  blindfix generate random --agents 100 --edge-probability 0.4 --seed 7 > random.csv
  blindfix generate geometric --agents 1000 --degree 10 --axes 2 --out field.csv
  blindfix generate moving --agents 8 --epochs 100 --out log.csv")]
pub struct Arguments {
    /// The network's shape
    #[arg(value_enum, default_value = "random")]
    shape: Kind,
    /// How many agents
    #[arg(long, short = 'n', value_name = "N", default_value_t = 30)]
    agents: usize,
    /// For random: the chance that two agents are neighbours
    #[arg(long, value_name = "P", default_value_t = 0.3)]
    edge_probability: f64,
    /// For geometric and moving: the mean number of neighbours
    #[arg(long, value_name = "D", default_value_t = 10.0)]
    degree: f64,
    /// For moving: how many epochs
    #[arg(long, value_name = "N", default_value_t = 100)]
    epochs: usize,
    /// For moving: the part of the time for which a robot is absent, and likewise a reading
    #[arg(long, value_name = "P", default_value_t = 0.05)]
    absent: f64,
    /// How many numbers make a state: 1, 2 or 3 [default: 1; moving always has 2]
    #[arg(long, value_name = "N")]
    axes: Option<usize>,
    /// The same seed gives the same network
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Write to this file instead of standard output. One that is there is kept as FILE.bak
    #[arg(long, visible_alias = "output", value_name = "EDGES.csv")]
    out: Option<PathBuf>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Kind {
    /// The paper's: each pair is joined by chance
    Random,
    /// As nearly square as the number of agents divides
    Grid,
    /// A closed loop
    Ring,
    /// Points in a square, joined when they are near
    Geometric,
    /// A line: the slowest shape
    Path,
    /// Every agent is joined to the first only
    Star,
    /// A log for `blindfix track`: robots that circle about a base, and measure those in range
    Moving,
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
    check_files(arguments.out.as_deref().as_slice(), &[])?;
    let text = table(arguments)?;
    match &arguments.out {
        Some(path) => keep_old(path, &text).and_then(|()| write_file(path, &text)),
        None => print(&text),
    }
}

fn table(arguments: &Arguments) -> Result<String, Error> {
    let &Arguments {
        agents,
        edge_probability,
        degree,
        axes,
        seed,
        ..
    } = arguments;
    let shape = match arguments.shape {
        Kind::Random => Shape::Random {
            agents,
            edge_probability,
        },
        Kind::Grid => {
            let rows = (1..=agents.isqrt().min(1 << 16))
                .rfind(|rows| agents % rows == 0)
                .unwrap_or(1);
            Shape::Grid {
                rows,
                columns: agents / rows,
            }
        }
        Kind::Ring => Shape::Ring { agents },
        Kind::Geometric => Shape::Geometric {
            agents,
            mean_degree: degree,
        },
        Kind::Path => Shape::Path { agents },
        Kind::Star => Shape::Star { agents },
        Kind::Moving if axes.is_some_and(|axes| axes != 2) => {
            return Err(Error::Input(
                "a moving swarm has 2 axes; leave --axes out".into(),
            ));
        }
        Kind::Moving => {
            let swarm = Swarm {
                agents,
                epochs: arguments.epochs,
                mean_degree: degree,
                absence: arguments.absent,
            };
            return Ok(log_csv(swarm.epochs(seed)?, 2));
        }
    };
    Ok(edges_csv(&generate::network(
        &shape,
        axes.unwrap_or(1),
        seed,
    )?))
}

/// Copies a file that is about to be replaced to FILE.bak, since it may hold real readings. An
/// earlier FILE.bak may too, so that moves on to the first free FILE.bak.N.
fn keep_old(path: &Path, new: &str) -> Result<(), Error> {
    let size = fs::metadata(path)
        .ok()
        .filter(|old| old.is_file())
        .map_or(0, |old| old.len());
    let is_same =
        || size == new.len() as u64 && fs::read(path).is_ok_and(|old| old == new.as_bytes());
    if size == 0 || is_same() {
        return Ok(());
    }
    let backup = path.with_added_extension("bak");
    let is_free = |name: &PathBuf| name.symlink_metadata().is_err();
    let mut numbered = (1_u64..).map(|number| backup.with_added_extension(number.to_string()));
    let moved = match numbered.find(is_free).filter(|_| !is_free(&backup)) {
        Some(free) => fs::rename(&backup, free),
        None => Ok(()),
    };
    moved
        .and_then(|()| fs::copy(path, &backup))
        .map_err(|cause| {
            Error::Input(format!(
                "cannot keep {path:?} as {backup:?}: {cause}; move it away, or choose another name"
            ))
        })?;
    note(format_args!(
        "the file that was there is kept as {backup:?}"
    ));
    Ok(())
}
