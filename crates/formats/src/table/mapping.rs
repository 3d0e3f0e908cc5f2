//! What a user says that columns are, when their headings do not.

use std::fmt;
use std::str::FromStr;

use blindfix_network::{Error, trim};
use serde::{Deserialize, Serialize};

use super::heading::Heading;
use super::role::{Kind, Role, Sense};

const ROLES: &str = "from, to, agent, value, x, y, z, sigma, sigma_x, cxx and their like, \
                     sigma_factor, sigma_extra, length, epoch, unit, use, skip, fixed, control and \
                     ignore";

/// Roles for columns by their headings, as in `from=A,to=B,value=C,ignore=D`.
///
/// It serves all the files of one command, so a role may come twice. So may a heading.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Columns(Vec<Entry>);

#[derive(Clone, Debug, PartialEq)]
struct Entry {
    /// `None` ignores the column.
    role: Option<Role>,
    heading: Heading,
}

impl Entry {
    /// The unit may be left out, unless that leaves a choice.
    fn columns(&self, headings: &[Heading]) -> Vec<usize> {
        let matching = |is_match: &dyn Fn(&Heading) -> bool| -> Vec<usize> {
            (0..headings.len())
                .filter(|&at| is_match(&headings[at]))
                .collect()
        };
        let own = &self.heading;
        let exact = matching(&|other| other.text == own.text);
        if !exact.is_empty() || own.key.is_empty() {
            return exact;
        }
        matching(&|other| other.key == own.key && (own.unit.is_none() || own.unit == other.unit))
    }
}

impl Columns {
    /// Whether no column is given a role.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Makes a column the one that names each row's area.
    pub(crate) fn add_areas(&mut self, heading: &str) {
        let (role, heading) = (Some(Role::Area), Heading::new(heading));
        self.0.push(Entry { role, heading });
    }

    /// Each column that is named, with its role, or with none if it is to be ignored.
    pub(super) fn roles(&self, kind: Kind, headings: &[Heading]) -> Vec<(usize, Option<Role>)> {
        let fitting = (self.0.iter()).filter(|entry| entry.role.is_none_or(|role| kind.has(role)));
        fitting
            .flat_map(|entry| {
                entry
                    .columns(headings)
                    .into_iter()
                    .map(|at| (at, entry.role))
            })
            .collect()
    }

    /// The first entry that fits none of these tables.
    pub(super) fn unmatched(&self, tables: &[(Kind, &[Heading])]) -> Option<String> {
        let fits = |entry: &Entry, &(kind, headings): &(Kind, &[Heading])| {
            entry.role.is_none_or(|role| kind.has(role)) && !entry.columns(headings).is_empty()
        };
        // A column to ignore may come and go, as a daemon's files are replaced.
        let mut entries = self.0.iter().filter(|entry| entry.role.is_some());
        let entry = entries.find(|entry| !tables.iter().any(|table| fits(entry, table)))?;
        Some(entry.to_string())
    }
}

impl FromStr for Columns {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let mut pairs: Vec<(Option<Role>, String)> = Vec::new();
        for piece in text.split(',').filter(|_| !trim(text).is_empty()) {
            match (piece.split_once('='), pairs.last_mut()) {
                (Some((name, heading)), _) => pairs.push((role(name)?, heading.to_owned())),
                // A heading may hold a comma.
                (None, Some((_, heading))) => *heading = format!("{heading},{piece}"),
                (None, None) => {
                    return Err(Error::new(
                        "columns are given as ROLE=HEADING, as in from=A,to=B,value=C,sigma=D",
                    ));
                }
            }
        }
        let entry = |(role, heading): (_, String)| match trim(&heading).trim_matches('"') {
            "" => Err(Error::new(
                "a role has no heading; write it as ROLE=HEADING",
            )),
            heading => Ok(Entry {
                role,
                heading: Heading::new(heading),
            }),
        };
        pairs
            .into_iter()
            .map(entry)
            .collect::<Result<_, _>>()
            .map(Self)
    }
}

fn role(name: &str) -> Result<Option<Role>, Error> {
    let heading = Heading::new(name);
    if heading.key == "ignore" {
        return Ok(None);
    }
    let kinds = [Kind::Readings, Kind::Anchors, Kind::Roster];
    let claims = kinds.iter().filter_map(|kind| kind.claim(&heading));
    match claims
        .min_by_key(|claim| claim.rank)
        .map(|claim| claim.role)
    {
        None | Some(Role::Switch(Sense::Doubtful)) => Err(Error::new(format!(
            "{:?} is not a role for a column; the roles are {ROLES}",
            trim(name)
        ))),
        role => Ok(role),
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let role = self.role.map_or("ignore".to_owned(), Role::heading);
        write!(f, "{role}={}", self.heading.text)
    }
}

impl TryFrom<String> for Columns {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<Columns> for String {
    fn from(columns: Columns) -> Self {
        let entries: Vec<String> = columns.0.iter().map(Entry::to_string).collect();
        entries.join(",")
    }
}
