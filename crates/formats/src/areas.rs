//! The tables of areas: a trial's with its column of owners, the list of shared points, and one
//! area's own files.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use blindfix_network::{Error, Network, Problem, check_name, normal_name, similar};

use crate::own::OwnFiles;
use crate::read::{Tables, assemble, records};
use crate::table::{Frame, Kind, ReadOptions, Remarks, Request, Table};
use crate::text::{Access, Text};
use crate::{HubAgent, SharedPoint, repeats};

/// How many mistakes of one kind in a list of shared points are named.
const MOST_NAMED: usize = 10;

/// Reads a trial's tables, and the area that `column` gives for each of the network's rows.
pub fn read_areas(
    edges: &Path,
    anchors: Option<&Path>,
    options: &ReadOptions,
    column: &str,
) -> Result<(Network, Vec<String>, Remarks), Error> {
    let mut options = options.clone();
    options.columns.add_areas(column);
    let mut tables = Tables::open(edges, anchors, Request::new(Kind::Readings, &options))?;
    let (rows, anchors) = tables.rows()?;
    let owners = rows.iter().map(|row| {
        let name = normal_name(&row.texts.concat());
        let wrong = |cause| {
            (tables.readings.source).error_at(
                row.record.line,
                format!("the area's name is unusable: {cause}"),
            )
        };
        check_name(&name).map(|()| name).map_err(wrong)
    });
    let owners: Vec<String> = owners.collect::<Result<_, _>>()?;
    let distinct = Vec::from_iter(BTreeSet::from_iter(&owners).into_iter().cloned());
    for (a, b) in similar::lookalikes(&distinct).take(MOST_NAMED) {
        let cause = format!(
            "the areas {:?} and {:?} look alike but count as two",
            distinct[a], distinct[b]
        );
        tables
            .remarks
            .warnings
            .push(tables.readings.source.warning(cause));
    }
    let anchors = tables.anchors.as_ref().map(|table| records(table, anchors));
    let network = assemble(
        &records(&tables.readings, rows),
        anchors.as_ref(),
        &mut tables.remarks,
    )?;
    Ok((network, owners, tables.remarks))
}

/// Reads a `point,agent` table with a row for each area that has a shared point, and warns of what
/// is probably a slip.
pub fn read_shared_points(
    path: &Path,
    agents: &[HubAgent],
) -> Result<(Vec<SharedPoint>, Remarks), Error> {
    let options = ReadOptions::default();
    let mut table = Table::open(
        Text::read(path, Access::Stream)?,
        Request::new(Kind::SharedPoints, &options),
    )?;
    let (frame, mut remarks) = (
        Frame {
            axes: table.counted_axes(1)?,
            unit: None,
        },
        Remarks::default(),
    );
    let (rows, source) = (table.rows(&frame, &mut remarks)?, &table.source);
    let known: BTreeSet<&str> = agents.iter().map(|agent| agent.name.as_str()).collect();
    let mut holders: BTreeMap<&str, (u64, BTreeSet<&str>)> = BTreeMap::new();
    for record in rows.iter().map(|row| &row.record) {
        let (point, area) = (record.names[0].as_str(), record.names[1].as_str());
        if !known.contains(area) {
            let remedy = similar::suggestion(area, known.iter().copied());
            let remedy = remedy
                .as_deref()
                .unwrap_or("correct the name, or add its card");
            return Err(
                source.error_at(record.line, format!("no agent is named {area:?}; {remedy}"))
            );
        }
        holders
            .entry(point)
            .or_insert((record.line, BTreeSet::new()))
            .1
            .insert(area);
    }
    if holders.is_empty() {
        return Err(
            source.error("there are no shared points; add a row for each area that has one")
        );
    }

    let (lone, joining): (Vec<_>, Vec<_>) =
        holders.iter().partition(|(_, (_, areas))| areas.len() == 1);
    for (point, (line, areas)) in lone.iter().take(MOST_NAMED) {
        let remedy = similar::suggestion(
            point,
            holders.keys().copied().filter(|other| other != *point),
        );
        let remedy = remedy
            .as_deref()
            .unwrap_or("add a row for each other area that has it, or remove this one");
        let cause = format!(
            "the point {point:?} is listed for {:?} only, so it joins nothing; {remedy}",
            Vec::from_iter(areas)[0]
        );
        remarks.warnings.push(source.warning_at(*line, cause));
    }
    if lone.len() > MOST_NAMED {
        let cause = format!(
            "{} more points are listed for one area only",
            lone.len() - MOST_NAMED
        );
        remarks.warnings.push(source.warning(cause));
    }
    let sharing: BTreeSet<&str> = joining
        .iter()
        .flat_map(|(_, (_, areas))| areas)
        .copied()
        .collect();
    for area in known.difference(&sharing).take(MOST_NAMED) {
        let cause = format!(
            "the area {area:?} shares no point with another, so it is adjusted alone and needs its own anchors"
        );
        remarks.warnings.push(source.warning(cause));
    }
    let listed = holders.iter().map(|(point, (_, areas))| SharedPoint {
        point: (*point).to_owned(),
        agents: areas.iter().map(|&area| area.to_owned()).collect(),
    });
    Ok((listed.collect(), remarks))
}

impl OwnFiles<'_> {
    /// Reads both files as an area's, which may name any points.
    pub fn read_area(
        &self,
        axes: usize,
        is_shared: &dyn Fn(&str) -> bool,
    ) -> Result<(Problem, Remarks), Error> {
        if self.readings.or(self.anchor).is_none() {
            return Err(Error::new(
                "the area has neither readings.csv nor anchor.csv; put its files into its folder",
            ));
        }
        let names = |name: &str| check_name(name).map_err(|error| error.to_string());
        let mut tables = self.tables(
            Request::new(Kind::Readings, self.options).private(&names),
            axes,
        )?;
        let (readings, anchors) = tables.records()?;
        let warnings = &mut tables.remarks.warnings;
        let problem = Problem::of_area(&readings, anchors.as_ref(), axes, is_shared, warnings)?;
        warnings.extend(
            [&readings]
                .into_iter()
                .chain(&anchors)
                .flat_map(repeats::contradictions),
        );
        if !problem.has_sigmas() {
            let cause = "the readings have no sigmas, so each counts with a sigma of 1 beside the other areas' readings";
            warnings.push(readings.source.warning(cause));
        }
        Ok((problem, self.remarks(tables)))
    }
}
