//! One agent's own files. What is said about them goes to a log, so it quotes no cell that could be
//! a reading, even one that has slipped into another column.

use std::path::Path;

use blindfix_network::{Error, Measurements, check_name, normal_name, similar};

use crate::read::Tables;
use crate::table::{Kind, ReadOptions, Remarks, Request, Table, could_be_reading};
use crate::text::Text;
use crate::{finished, repeats};

/// Where an agent keeps its measurements, and whom they may name.
pub struct OwnFiles<'a> {
    /// The agent's name.
    pub agent: &'a str,
    /// Its neighbours' names or, on a hub graph, everyone's.
    pub neighbours: &'a [&'a str],
    /// A table of edges that all name the agent. It may have no rows, and none is as good as that.
    pub readings: Option<&'a Path>,
    /// A table of anchors that holds the agent alone.
    pub anchor: Option<&'a Path>,
    /// The columns and the unit of the agent's configuration.
    pub options: &'a ReadOptions,
}

impl OwnFiles<'_> {
    /// Reads and checks both files. It waits a moment for one that is being written.
    pub fn read(&self) -> Result<(Measurements, Remarks), Error> {
        let agent = normal_name(self.agent);
        let names = |name: &str| self.check_name(&agent, name);
        let request = Request::new(Kind::Readings, self.options).private(&names);
        let readings = match self.readings {
            Some(path) => Table::open(finished::read(path)?, request)?,
            None if self.anchor.is_none() => return Ok(Default::default()),
            None => Table::open(Text::of("from,to,value\n"), request)?,
        };
        let mut tables = Tables::new(readings, self.anchor.map(finished::read).transpose()?)?;
        let (readings, anchor) = tables.records()?;
        let measurements = Measurements::from_records(&agent, &readings, anchor.as_ref())?;
        let both = [&readings].into_iter().chain(&anchor);
        (tables.remarks.warnings).extend(both.flat_map(repeats::contradictions));
        Ok((measurements, self.remarks(tables)))
    }

    pub(crate) fn remarks(&self, tables: Tables<'_>) -> Remarks {
        let mut remarks = tables.remarks;
        let unit = tables
            .frame
            .unit
            .filter(|unit| !unit.is_usual() && self.options.unit.is_none());
        remarks.warnings.extend(unit.map(|unit| {
            tables.readings.source.warning(format!(
                "the values are used in {}, since the network states no unit; if the other agents \
                 or the sigmas use another, have the graph state it or, on a mesh graph, give it as \
                 `unit` in agent.toml",
                unit.name()
            ))
        }));
        remarks
    }

    pub(crate) fn knows(&self, name: &str) -> bool {
        name == self.agent || self.neighbours.contains(&name)
    }

    fn check_name(&self, agent: &str, name: &str) -> Result<(), String> {
        if name == agent || self.neighbours.contains(&name) {
            return Ok(());
        }
        let fault = format!("is not a neighbour in the configuration of {agent:?}, nor that agent");
        if could_be_reading(name) || check_name(name).is_err() {
            return Err(format!(
                "the name, which is not shown in case it is a reading, {fault}; check that the \
                 columns are in the header's order, and correct the name or remove the row"
            ));
        }
        let known = self.neighbours.iter().copied().chain([agent]);
        let remedy = match similar::nearest(name, known) {
            Some(meant) => format!("is {name:?} a typo for {meant:?}?"),
            None => "correct the name, or remove the row".to_owned(),
        };
        Err(format!("{name:?} {fault}; {remedy}"))
    }
}
