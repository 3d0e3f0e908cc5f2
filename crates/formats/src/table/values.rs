//! Which columns hold a row's value, and on which axes.

use blindfix_network::MAX_AXES;

use super::heading::AxisName;
use super::headings::Headings;
use super::role::{Rank, Role};

/// Where a value that names no axis is kept: with the heights.
pub const UP: usize = 2;

/// Words for directions that have no axis here.
const OTHER_DIRECTIONS: &str = "dlat dlon dlong dlatitude dlongitude δlat δlon dwest dsouth \
                                west south westing southing";
const DIRECTIONS: &str = "east north easting northing de dn";

#[derive(Clone, Copy)]
pub struct AxisColumn {
    pub at: usize,
    /// `None` for a plain value, and for a column that the user mapped.
    pub name: Option<AxisName>,
}

impl AxisColumn {
    fn is(&self, test: fn(AxisName) -> bool) -> bool {
        self.name.is_some_and(test)
    }
}

/// A column for each axis that the table has: x or east, y or north, z or up.
#[derive(Clone, Copy, Default)]
pub struct Values {
    pub columns: [Option<AxisColumn>; MAX_AXES],
    /// Whether the one value names no axis.
    pub is_plain: bool,
}

impl Values {
    /// `prefer_compass` chooses between `x,y,z` and `E,N,H` in a table that has both.
    pub fn new(headings: &Headings, prefer_compass: bool) -> Result<Self, String> {
        let named = named_axes(headings, prefer_compass)?;
        let plain = headings.column(Role::Value)?;
        let rank = |at: usize| headings.claims[at].map(|claim| claim.rank);
        let is_mapped = |column: &AxisColumn| rank(column.at) == Some(Rank::Mapped);
        let axes = || named.iter().flatten();
        let by_axis = Self {
            columns: named,
            is_plain: false,
        };
        let Some(at) = plain else {
            return by_axis.checked(headings);
        };
        let single = Self {
            columns: [None, None, Some(AxisColumn { at, name: None })],
            is_plain: true,
        };
        let is_xyz = |column: &AxisColumn| column.is(|name| !name.is_compass);
        match (rank(at), axes().next()) {
            (Some(Rank::Mapped), _) if !axes().any(is_mapped) => Ok(single),
            (_, None) => single.checked(headings),
            (Some(Rank::Mapped), _) => Ok(by_axis),
            (Some(Rank::Possible), _) => by_axis.checked(headings),
            _ if axes().any(is_mapped) => by_axis.checked(headings),
            // Stations are often listed with their places, and with a height beside the value.
            (Some(Rank::Documented), _) if !axes().any(is_xyz) => Ok(single),
            _ if axes().all(|column| column.is(|name| name.is_compass && !name.is_delta))
                && (headings.kind.has_edges() || named[UP].is_none()) =>
            {
                Ok(single)
            }
            (_, Some(other)) if !axes().any(is_xyz) => {
                Err(headings.rivalry(at, other.at, Role::Value))
            }
            _ => Err(format!(
                "mixed dimensions: there is a {} column as well as columns for axes; \
                 the header should read {}, {}",
                headings.show(at),
                headings.kind.expected_header(),
                headings.or_ignore()
            )),
        }
    }

    fn checked(self, headings: &Headings) -> Result<Self, String> {
        if !headings.kind.has_edges() {
            return Ok(self);
        }
        let is_direction = |&at: &usize| {
            let heading = &headings.all[at];
            (heading.has_word(OTHER_DIRECTIONS) || heading.has_word(DIRECTIONS))
                && !heading.has_word("from to start end source target sigma sd std")
        };
        let is_height = !self.is_plain && self.axes() == [UP];
        if let Some(at) = headings.unknown().find(is_direction).filter(|_| is_height) {
            return Err(format!(
                "the column {} looks like an axis, but only the heights would be used; give \
                 differences east and north as dE and dN, {}",
                headings.show(at),
                headings.or_ignore()
            ));
        }
        match self.columns {
            [Some(x), Some(_), Some(z)]
                if z.is(|z| z.is_compass && z.is_delta)
                    && x.is(|x| x.is_compass && !x.is_delta) =>
            {
                Err(format!(
                    "the column {} is a difference but {} may be a place; if it is a difference \
                     too, call it dE, {}",
                    headings.show(z.at),
                    headings.show(x.at),
                    headings.or_ignore()
                ))
            }
            [Some(_), Some(_), _] | [_, None, None] | [None, None, _] => Ok(self),
            _ => Err(format!(
                "an axis is missing; the header should read {}",
                headings.kind.expected_header()
            )),
        }
    }

    pub fn axes(&self) -> Vec<usize> {
        (0..MAX_AXES)
            .filter(|&axis| self.columns[axis].is_some())
            .collect()
    }

    pub fn all(&self) -> impl Iterator<Item = usize> {
        self.columns.into_iter().flatten().map(|column| column.at)
    }

    /// Whether the level axes are called east and north, or else x and y, if their headings say.
    pub fn is_compass(&self) -> Option<bool> {
        let mut level = self.columns[..UP].iter().flatten();
        level.find_map(|column| Some(column.name?.is_compass))
    }

    pub fn is_height(&self) -> bool {
        self.columns[UP].is_some_and(|column| column.is(|name| name.is_height))
    }

    /// -1 for an axis that counts downwards.
    pub fn sign(&self, axis: usize) -> f64 {
        let is_down = self.columns[axis].is_some_and(|column| column.is(|name| name.is_down));
        if is_down { -1.0 } else { 1.0 }
    }
}

fn named_axes(
    headings: &Headings,
    prefer_compass: bool,
) -> Result<[Option<AxisColumn>; MAX_AXES], String> {
    let mut columns = [None; MAX_AXES];
    for (axis, slot) in columns.iter_mut().enumerate() {
        let mut rivals: Vec<_> = headings
            .claimed()
            .filter(|(_, claim)| claim.role == Role::Axis(axis))
            .map(|(at, claim)| {
                let is_second = claim
                    .name
                    .is_some_and(|name| prefer_compass && !name.is_compass);
                let is_initial = claim
                    .name
                    .is_some_and(|name| name.is_initial && !name.is_height);
                (
                    (is_second, claim.rank, is_initial),
                    AxisColumn {
                        at,
                        name: claim.name,
                    },
                )
            })
            .collect();
        rivals.sort_by_key(|(order, _)| *order);
        *slot = match rivals[..] {
            [(best, first), (next, second), ..] if best == next => {
                return Err(headings.rivalry(first.at, second.at, Role::Axis(axis)));
            }
            _ => rivals.first().map(|(_, column)| *column),
        };
    }
    let has_edges = headings.kind.has_edges();
    let has_company = columns.iter().flatten().count() > 1 || headings.has(Role::Value);
    let is_level = columns[0].is_some() && columns[1].is_some();
    let is_delta = columns[0].is_some_and(|x| x.is(|x| x.is_delta));
    // Beside differences, `n` is a count and `height` that of an antenna.
    let is_bystander = |name: AxisName| match name.is_height {
        true => has_edges && !name.is_delta && (is_delta || !is_level),
        false => name.is_initial && (!is_level || (is_delta && !name.is_delta && name.axis != UP)),
    };
    let kept = columns.map(|column| {
        column.filter(|column| !(has_company && column.name.is_some_and(is_bystander)))
    });
    Ok(
        if kept.iter().any(Option::is_some) || headings.has(Role::Value) {
            kept
        } else {
            columns
        },
    )
}
