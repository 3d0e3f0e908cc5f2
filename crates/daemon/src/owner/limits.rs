//! What a run would hold the owner's values to, as far as the daemon knows before there is one.

use std::collections::BTreeSet;

use blindfix_formats::Graph;
use blindfix_network::{Error, Vector, similar};
use blindfix_protocol::{Fault, Limits};

use crate::config::Config;

pub(crate) struct KnownLimits {
    neighbours: BTreeSet<String>,
    pub values: Limits,
}

impl KnownLimits {
    pub fn new(config: &Config, graph: Option<&Graph>) -> Self {
        let topology = graph.map(|graph| &graph.topology);
        let in_graph = topology
            .and_then(|topology| Some(topology.is_anchor(topology.find(&config.name).ok()?)));
        // `join` makes the graph's bound the smallest allowed.
        let joined = Some(config.allow.min_bound).filter(|&bound| bound > 0.0);
        let neighbours = config.neighbours.iter().map(|pin| pin.name.clone());
        Self {
            neighbours: neighbours.collect(),
            values: Limits {
                axes: topology.map(|topology| topology.axes()),
                bound: graph.map(|graph| graph.bound).or(joined),
                is_anchor: in_graph.unwrap_or(config.anchor.is_some()),
            },
        }
    }

    /// Checks a value that is being put, and words a refusal for the program that puts it. The
    /// anchor value has no neighbour.
    pub fn check(&self, neighbour: Option<&str>, value: &Vector) -> Result<(), Error> {
        let stranger = neighbour.filter(|&name| !self.neighbours.contains(name));
        let problem = match (stranger, self.values.check(neighbour, value)) {
            (None, Ok(())) => return Ok(()),
            (Some(name), _) => {
                let remedy = similar::suggestion(name, self.neighbours.iter().map(String::as_str));
                let remedy = remedy.unwrap_or_else(|| "correct the name, or leave it out".into());
                format!("is to no neighbour of this agent; {remedy}")
            }
            (_, Err(Fault::AnchorUnexpected)) => {
                "is for an agent that is no anchor; leave it out".to_owned()
            }
            (_, Err(Fault::WrongAxes { expected, found })) => {
                format!("is {found}-D but the graph is {expected}-D; give a number for each axis")
            }
            (
                _,
                Err(Fault::ReadingOutOfBound { bound, .. } | Fault::AnchorOutOfBound { bound }),
            ) => {
                format!("exceeds the bound of {bound}; check it, or have the bound raised")
            }
            (_, Err(other)) => format!("is refused: {other}"),
        };
        let what = neighbour.map_or("the anchor value".to_owned(), |name| {
            format!("the reading to {name:?}")
        });
        Err(Error::new(format!("{what} {problem}")))
    }
}
