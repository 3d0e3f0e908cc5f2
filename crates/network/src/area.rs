//! One owner's tables as a problem of its own, which may lie in pieces and need not be anchored.

use std::collections::HashMap;

use crate::limits::check_size;
use crate::merge::MergedRows;
use crate::{Edge, Error, Observation, Problem, Records, Warning, anchors};

impl Problem {
    /// From rows of readings and of anchors, either of which may be empty. An anchor of a point
    /// without readings is kept only if the point `is_shared`.
    ///
    /// Each piece must have a shared point, or else anchors of its own on every axis.
    pub fn of_area(
        edges: &Records,
        anchors: Option<&Records>,
        axes: usize,
        is_shared: &dyn Fn(&str) -> bool,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self, Error> {
        if let Some(found) = edges.axes().filter(|&found| found != axes) {
            return Err((edges.source).error(format!(
                "the readings have {found} axes, but the graph has {axes}"
            )));
        }
        let merged = MergedRows::new(edges, axes)?;
        warnings.extend(merged.doubtful_names());
        let (mut names, mut anchored) = (merged.names.clone(), Vec::new());
        let mut unused = Vec::new();
        for (record, accuracy) in
            anchors.map_or(Ok(Vec::new()), |table| anchors::distinct(table, Some(axes)))?
        {
            let name = &record.names[0];
            let point = merged
                .index(name)
                .or_else(|| is_shared(name).then_some(names.len()));
            match point.zip(record.value) {
                Some((point, value)) => {
                    names.extend((point == names.len()).then(|| name.clone()));
                    anchored.push((Observation::Anchor(point, accuracy, value), record.line));
                }
                None => unused.push(record),
            }
        }
        if let Some(table) = anchors {
            warnings.extend(merged.unused_anchors(table, &unused));
        }
        check_size(names.len(), merged.rows.len()).map_err(|cause| edges.source.error(cause))?;

        let mut problem = Self::new(names, axes)?;
        let mut first_lines = HashMap::new();
        for row in &merged.rows {
            let Edge { from, to, .. } = merged.edges[row.edge];
            let (from, to) = if row.reversed { (to, from) } else { (from, to) };
            first_lines.entry(from.min(to)).or_insert(row.line);
            let edge = Edge {
                from,
                to,
                covariance: row.covariance,
            };
            problem.add(Observation::Difference(edge, row.value), Some(row.line))?;
        }
        for (anchor, line) in anchored {
            problem.add(anchor, Some(line))?;
        }
        let has_sigmas = edges
            .records
            .iter()
            .any(|record| record.covariance.is_some());
        problem.set_has_sigmas(has_sigmas || edges.records.is_empty());

        let names = problem.design().names();
        let is_adrift = |part: &&crate::Part| {
            part.floats.contains(&true) && !part.points.iter().any(|&at| is_shared(&names[at]))
        };
        if let Some(part) = problem.design().parts().iter().find(is_adrift) {
            let (first, count) = (part.points[0], part.points.len());
            let cause = format!(
                "{:?} is among {count} points that no reading joins to a shared point, and that lack an \
                 anchor on some axis; correct a name, add a reading or an anchor, or have the graph list \
                 one of them as shared",
                names[first]
            );
            return Err(edges
                .source
                .error_at(first_lines.get(&first).copied().unwrap_or(1), cause));
        }
        Ok(problem)
    }
}
