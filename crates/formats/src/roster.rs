//! The operator's two tables: the edges without their readings, and the list of daemons.

use std::collections::HashMap;
use std::path::Path;

use blindfix_network::limits::check_size;
use blindfix_network::{AnchorAccuracy, Covariance, Error, MAX_AXES, Source, Topology, check_axes};

use crate::read::{check_one_stdin, records};
use crate::table::{Frame, Kind, ReadOptions, Remarks, Request, Row, Table, common_unit};
use crate::text::{Access, Text};
use crate::{HubAgent, unequal_ends};

/// One daemon in a roster. Its address and fingerprint are text that has not been checked.
#[derive(Clone, Debug, PartialEq)]
pub struct RosterEntry {
    /// The agent's name.
    pub name: String,
    /// Where the daemon listens.
    pub address: String,
    /// The fingerprint of the daemon's certificate.
    pub fingerprint: String,
    /// Which axes the agent gives and how accurately, if it is an anchor.
    pub anchor: Option<AnchorAccuracy>,
    /// The line of the file, for messages.
    pub line: u64,
}

/// What an operator's tables say.
#[derive(Clone, Debug)]
pub struct Roster {
    /// The edges, and the anchors among the entries.
    pub topology: Topology,
    /// One for each row of the list of daemons.
    pub entries: Vec<RosterEntry>,
    /// Where the entries came from.
    pub source: Source,
}

impl Roster {
    /// Reads a `from,to[,sigma]` table, and an `agent,address,fingerprint[,anchor]` table with one
    /// row for each agent. Without `axes`, there are as many as the accuracies name, or else one.
    pub fn read(
        topology: &Path,
        agents: &Path,
        axes: Option<usize>,
        options: &ReadOptions,
    ) -> Result<(Self, Remarks), Error> {
        check_one_stdin(topology, Some(agents))?;
        let open = |path, kind| {
            Table::open(
                Text::read(path, Access::Stream)?,
                Request::new(kind, options),
            )
        };
        let (mut agents, mut edges) =
            (open(agents, Kind::Roster)?, open(topology, Kind::Topology)?);
        Table::check_mapping(&[&agents, &edges])?;
        let mut remarks = Remarks::default();
        let unit = common_unit(&[&edges, &agents], &mut remarks)?;
        if let Some(unit) = unit
            .as_ref()
            .filter(|unit| !unit.is_usual() && options.unit.is_none())
        {
            remarks.warnings.push(edges.source.warning(format!(
                "the sigmas are kept in {0}, so every reading must be in {0} too; if they are in \
                 another unit, name it with --unit",
                unit.name()
            )));
        }
        let axes = axes.or(edges.accuracy_axes()).unwrap_or(1);
        check_axes(axes)?;
        let frame = Frame {
            axes: agents.counted_axes(axes)?,
            unit,
        };
        let rows = agents.rows(&frame, &mut remarks)?;
        let entries = entries(rows, axes, &agents.source)?;
        let anchors: Vec<_> = entries
            .iter()
            .filter_map(|entry| Some((entry.name.clone(), entry.anchor?)))
            .collect();
        let rows = edges.rows(
            &Frame {
                axes: edges.counted_axes(axes)?,
                ..frame
            },
            &mut remarks,
        )?;
        let rows = records(&edges, rows);
        let topology = Topology::from_records(&rows, &anchors, axes, &mut remarks.warnings)?;
        remarks.warnings.extend(unequal_ends::warnings(&rows, axes));
        Ok((
            Self {
                topology,
                entries,
                source: agents.source,
            },
            remarks,
        ))
    }
}

/// Reads an `agent,fingerprint` table, for a hub graph. The addresses of a mesh's roster are not used.
pub fn read_hub_roster(
    path: &Path,
    options: &ReadOptions,
) -> Result<(Vec<HubAgent>, Remarks), Error> {
    let request = Request::new(Kind::HubRoster, options);
    let mut table = Table::open(Text::read(path, Access::Stream)?, request)?;
    Table::check_mapping(&[&table])?;
    let mut remarks = Remarks::default();
    let frame = Frame {
        axes: table.counted_axes(MAX_AXES)?,
        unit: None,
    };
    let rows = table.rows(&frame, &mut remarks)?;
    let entries = entries(rows, MAX_AXES, &table.source)?;
    if let Some(anchor) = entries.iter().find(|entry| entry.anchor.is_some()) {
        let cause = "a hub graph marks no anchors, so this is not used; any agent that gives a value of its own is one";
        (remarks.warnings).push(table.source.warning_at(anchor.line, cause));
    }
    let agent = |entry: RosterEntry| {
        let wrong =
            |cause| (table.source).error_at(entry.line, format!("agent {:?}: {cause}", entry.name));
        Ok(HubAgent {
            fingerprint: entry.fingerprint.parse().map_err(wrong)?,
            name: entry.name,
        })
    };
    let agents = entries
        .into_iter()
        .map(agent)
        .collect::<Result<_, Error>>()?;
    Ok((agents, remarks))
}

fn entries(rows: Vec<Row>, axes: usize, source: &Source) -> Result<Vec<RosterEntry>, Error> {
    if rows.is_empty() {
        return Err(source.error("there are no agents; add a row for each"));
    }
    check_size(rows.len(), 0).map_err(|cause| source.error(cause))?;
    let mut lines = HashMap::new();
    let entry = |Row {
                     record,
                     texts,
                     is_anchor,
                     ..
                 }| {
        let (line, name) = (record.line, record.names.concat());
        if let Some(earlier) = lines.insert(name.clone(), line) {
            let cause = format!("{name:?} is also on line {earlier}; keep one row for each agent");
            return Err(source.error_at(line, cause));
        }
        let covariance = record.covariance.unwrap_or(Covariance::ZERO);
        let anchor = is_anchor.then(|| AnchorAccuracy::new(&record.given[..axes], covariance));
        let anchor = anchor
            .transpose()
            .map_err(|cause| source.error_at(line, format!("the anchor {name:?} {cause}")))?;
        // A hub graph's roster has no address before the fingerprint.
        let mut texts = texts.into_iter().rev();
        let [fingerprint, address] = [(); 2].map(|()| texts.next().unwrap_or_default());
        Ok(RosterEntry {
            name,
            address,
            fingerprint,
            anchor,
            line,
        })
    };
    rows.into_iter().map(entry).collect()
}
