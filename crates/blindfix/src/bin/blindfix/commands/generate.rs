use std::path::PathBuf;

use blindfix::Error;
use blindfix_formats::edges_csv;
use blindfix_network::generate::{self, Shape};
use clap::{Args, ValueEnum};

use crate::output::{check_files, write_file};
use crate::shared::print;

/// Make a connected network with the paper's states, sigmas and noise
#[derive(Args)]
#[command(after_help = "\
Examples:
  blindfix generate random --agents 100 --edge-probability 0.4 --seed 7 > random.csv
  blindfix generate geometric --agents 1000 --degree 10 --axes 2 --out field.csv")]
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
    /// For geometric: the mean number of neighbours
    #[arg(long, value_name = "D", default_value_t = 10.0)]
    degree: f64,
    /// How many numbers make a state: 1, 2 or 3
    #[arg(long, value_name = "N", default_value_t = 1)]
    axes: usize,
    /// The same seed gives the same network
    #[arg(long, default_value_t = 1)]
    seed: u64,
    /// Write to this file instead of standard output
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
}

pub fn main(arguments: &Arguments) -> Result<(), Error> {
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
    };
    check_files(arguments.out.as_deref().as_slice(), &[])?;
    let text = edges_csv(&generate::network(&shape, axes, seed)?);
    arguments
        .out
        .as_ref()
        .map_or_else(|| print(&text), |path| write_file(path, &text))
}
