//! Bringing tables to one unit and one order of axes.

use blindfix_network::Error;

use super::header::Header;
use super::remarks::Remarks;
use super::unit::Unit;
use super::values::UP;
use super::{Row, Table};

/// How a table's numbers become those of the results.
#[derive(Clone)]
pub struct Frame {
    /// For each axis of the results, the table's axis that gives it.
    pub axes: Vec<Option<usize>>,
    pub unit: Option<Unit>,
}

impl Header {
    /// The unit of the values, if the table says.
    pub(super) fn value_unit(&self) -> Option<&Unit> {
        let mut columns = self.layout.values.all();
        let headed = columns.find_map(|at| self.headings.all[at].unit.as_ref());
        headed.or(self.layout.unit.as_ref().map(|(_, unit)| unit))
    }

    /// The columns of numbers whose headings give a unit.
    fn units(&self) -> impl Iterator<Item = (usize, &Unit)> {
        let columns = self.layout.values.all().chain(self.layout.accuracy.all());
        let columns = columns.chain(self.layout.sigma_terms.with_units());
        columns.filter_map(|at| Some((at, self.headings.all[at].unit.as_ref()?)))
    }
}

/// The unit of the results: the one that the user asked for, or else that of the first of `tables` to give one.
pub fn common_unit(tables: &[&Table<'_>], remarks: &mut Remarks) -> Result<Option<Unit>, Error> {
    let wanted = tables
        .first()
        .and_then(|table| table.request.options.unit.as_deref());
    let of_values = tables
        .iter()
        .find_map(|table| Some((*table, table.header.value_unit()?)));
    let of_any = || {
        tables
            .iter()
            .find_map(|table| Some((*table, table.header.units().next()?.1)))
    };
    let (unit, origin) = match (
        wanted.and_then(|text| Unit::bracketed(&text.to_lowercase())),
        of_values.or_else(of_any),
    ) {
        (Some(unit), _) => (unit, "the network's unit".to_owned()),
        (None, Some((table, unit))) => (unit.clone(), table.source.name().to_owned()),
        (None, None) => return Ok(None),
    };
    let name = unit.name();
    for Table { header, source, .. } in tables {
        let headings = &header.headings;
        let by_row = header.layout.unit.as_ref().map(|(at, unit)| (*at, unit));
        let others: Vec<(usize, &Unit)> = header
            .units()
            .chain(by_row)
            .filter(|(_, own)| own.name() != name)
            .collect();
        if let Some((at, _)) = others
            .iter()
            .find(|(_, own)| own.convert(1.0, &unit).is_none())
        {
            let cause = format!(
                "the column {} is in {}, but {origin} has {name:?}; these are different units, and only \
                 lengths and times are converted, so convert them to one",
                headings.show(*at),
                headings
                    .unit_name(*at)
                    .unwrap_or_else(|| "another unit".to_owned()),
            );
            return Err(source.error_at(header.line, cause));
        }
        if !others.is_empty() || by_row.is_some() {
            let columns = headings.list(
                others.iter().map(|&(at, _)| at).chain(
                    by_row
                        .filter(|(_, own)| own.name() == name)
                        .map(|(at, _)| at),
                ),
            );
            remarks.note(source, format!("converted {columns} to {name}, the unit of the results, the bound and the tolerance"));
        }
        let bare = header
            .layout
            .values
            .all()
            .next()
            .filter(|_| header.value_unit().is_none());
        let titled = header
            .titled_unit
            .as_ref()
            .filter(|(_, titled)| bare.is_some() && titled.name() != name);
        if let Some((line, titled)) = titled {
            let cause = format!(
                "this line speaks of {}, but only headings give units, so the values are taken to be in {name}; \
                 if they are not, put their unit in their heading",
                titled.name()
            );
            remarks.warnings.push(source.warning_at(*line, cause));
        }
        let is_doubtful = !others.is_empty() || !unit.is_usual();
        if let Some(at) = bare.filter(|_| is_doubtful && wanted.is_none()) {
            let cause = format!(
                "the column {} gives no unit, so it is taken to be in {name}, as in {origin}; if it \
                 is not, put its unit in its heading, as in \"value (m)\"",
                headings.show(at)
            );
            remarks.warnings.push(source.warning_at(header.line, cause));
        }
    }
    Ok(Some(unit))
}

impl Table<'_> {
    /// How many units of `log`'s epochs make one of these anchors', if their headings differ in that.
    pub fn epoch_scale(&self, log: &Table<'_>, remarks: &mut Remarks) -> Option<f64> {
        let column = |table: &Table<'_>| {
            let (at, headings) = (table.header.layout.epoch?, &table.header.headings);
            Some((headings.show(at), headings.all[at].unit.clone()))
        };
        let ((own, own_unit), (theirs, their_unit)) = (column(self)?, column(log)?);
        let is_usual = |unit: &Option<Unit>| unit.as_ref().is_none_or(Unit::is_usual);
        match (&own_unit, &their_unit) {
            _ if own_unit == their_unit => return None,
            (Some(from), Some(to)) if from.is_time() && to.is_time() => {
                let text = format!(
                    "converted {own} to {}, the unit of the log's epochs",
                    to.name()
                );
                remarks.note(&self.source, text);
                return from.convert(1.0, to);
            }
            (None, _) | (_, None) if is_usual(&own_unit) && is_usual(&their_unit) => return None,
            _ => {}
        }
        let cause = format!(
            "the anchors have {own} and the log has {theirs}, which are taken to count time alike; if \
             they do not, give each heading its unit, as in \"time (s)\", or convert one"
        );
        (remarks.warnings).push(self.source.warning_at(self.header.line, cause));
        None
    }

    /// A row's time in nanoseconds since 1970, if the table is read with times and gives one.
    pub fn time_of(&self, row: &Row) -> Result<Option<i64>, Error> {
        let clock = self.clock().filter(|_| self.request.is_timed);
        let label = (row.epoch.as_deref())
            .filter(|label| !label.is_empty() || self.header.headings.kind.has_edges());
        let time = clock.zip(label).map(|(clock, label)| clock.time(label));
        time.transpose()
            .map_err(|cause| self.source.error_at(row.record.line, cause))
    }

    /// The axes that the table has values on.
    pub fn own_axes(&self) -> Vec<Option<usize>> {
        self.header
            .layout
            .values
            .axes()
            .into_iter()
            .map(Some)
            .collect()
    }

    /// How many axes the accuracies of a table without values are given for, if they name any.
    pub fn accuracy_axes(&self) -> Option<usize> {
        Some(self.header.layout.accuracy.axes().len()).filter(|&axes| axes > 0)
    }

    /// The axes of a table without values, for a network that has `count`.
    pub fn counted_axes(&self, count: usize) -> Result<Vec<Option<usize>>, Error> {
        let Header {
            layout,
            headings,
            line,
            ..
        } = &self.header;
        let named = layout.accuracy.axes();
        let axes: Vec<usize> = match (count, &named[..]) {
            (1, [only]) => vec![*only],
            (1, _) => vec![UP],
            _ => (0..count).collect(),
        };
        let checked = match named.iter().all(|axis| axes.contains(axis)) {
            true if headings.kind.has_edges() => layout.accuracy.check_complete(headings, &axes),
            true => Ok(()),
            false => Err(format!(
                "mixed dimensions: the columns {} do not fit a graph with --axes {count}; change one or the other",
                headings.list(layout.accuracy.all())
            )),
        };
        checked.map_err(|cause| self.source.error_at(*line, cause))?;
        Ok(axes.into_iter().map(Some).collect())
    }

    /// The axes of these anchors that mean what those of `readings` do. If none do, they are
    /// returned as they are, and the rows are refused for their dimension.
    pub fn axes_matching(
        &mut self,
        readings: &Table<'_>,
        remarks: &mut Remarks,
    ) -> Result<Vec<Option<usize>>, Error> {
        let (own, theirs) = (&self.header.layout.values, &readings.header.layout.values);
        let (own_axes, their_axes) = (own.axes(), theirs.axes());
        let headings = &self.header.headings;
        let shared = their_axes
            .iter()
            .map(|axis| own_axes.contains(axis).then_some(*axis));
        let shared: Vec<Option<usize>> = shared.collect();
        let both_single = own_axes.len() == 1 && their_axes.len() == 1;
        let is_by_meaning = match (own.is_plain, theirs.is_plain) {
            _ if both_single => theirs.is_compass() == Some(true) && !own.is_plain,
            (false, false) => true,
            (false, true) => own.is_height(),
            (true, _) => false,
        };
        if !is_by_meaning {
            return Ok(self.own_axes());
        }
        let names = || {
            (
                headings.list(own.all()),
                readings.header.headings.list(theirs.all()),
            )
        };
        if shared.iter().all(Option::is_none) {
            let (own, theirs) = names();
            let cause = format!(
                "mixed dimensions: the anchors have {own} but the readings have {theirs}; use the same axes in both files"
            );
            return Err(self.source.error_at(self.header.line, cause));
        }
        let is_height_only = own_axes == [UP] && own.is_height();
        // An agent's own anchor may lack what others give. The graph says which axes it must have.
        let doubt = if own
            .is_compass()
            .zip(theirs.is_compass())
            .is_some_and(|(a, b)| a != b)
        {
            "x is taken to be east, y north and z up; if they are not, name the axes alike in both files"
        } else if is_height_only && theirs.is_compass() == Some(false) && !headings.is_private {
            "z is taken to be up, and the anchors give no other axis"
        } else if shared.contains(&None) && !headings.is_private {
            "the anchors give only some axes, and on the others the estimates sum to zero"
        } else if own_axes.iter().any(|axis| !their_axes.contains(axis))
            && (theirs.is_plain || own.is_compass() == Some(false))
        {
            "only the anchors' axes that the readings have are used"
        } else {
            return Ok(shared);
        };
        let (own, theirs) = names();
        let cause = format!("the anchors have {own} and the readings have {theirs}, so {doubt}");
        remarks
            .warnings
            .push(self.source.warning_at(self.header.line, cause));
        // The axes that are left out have had their one warning.
        for column in self.header.layout.values.all() {
            self.header.headings.ignored[column] = true;
        }
        Ok(shared)
    }
}
