//! A line of headings, what each claims to be, and how messages speak of them.

use super::heading::Heading;
use super::mapping::Columns;
use super::number::{could_be_reading, is_number};
use super::role::{Claim, Kind, Rank, Role};

const HEADINGS_LISTED: usize = 20;

pub struct Headings {
    pub kind: Kind,
    pub all: Vec<Heading>,
    pub claims: Vec<Option<Claim>>,
    /// The second and later roles of columns that the user gave several.
    further_claims: Vec<(usize, Claim)>,
    /// For each column, whether the user knows that it is ignored.
    pub ignored: Vec<bool>,
    /// Whether the file is a daemon's own, whose messages go to a log.
    pub is_private: bool,
}

impl Headings {
    pub fn new(cells: &[impl AsRef<str>], kind: Kind, mapping: &Columns, is_private: bool) -> Self {
        let all: Vec<Heading> = cells
            .iter()
            .map(|cell| Heading::new(cell.as_ref()))
            .collect();
        let mut claims: Vec<_> = all.iter().map(|heading| kind.claim(heading)).collect();
        // Beside sN, sE is the sigma to the east, and no standard error.
        if all.iter().any(|heading| heading.key == "sn") {
            for (_, claim) in all
                .iter()
                .zip(&mut claims)
                .filter(|(heading, _)| heading.key == "se")
            {
                *claim = kind.claim(&Heading::new("sigma_e"));
            }
        }
        let mut ignored = vec![false; all.len()];
        let mut further_claims: Vec<(usize, Claim)> = Vec::new();
        for (column, role) in mapping.roles(kind, &all) {
            let claim = role.map(|role| Claim {
                role,
                rank: Rank::Mapped,
                name: None,
            });
            further_claims
                .retain(|(at, other)| *at != column || role.is_some_and(|role| role != other.role));
            match claims[column].zip(claim) {
                Some((first, claim)) if first.rank == Rank::Mapped && first.role != claim.role => {
                    further_claims.push((column, claim));
                }
                _ => claims[column] = claim,
            }
            ignored[column] = role.is_none();
        }
        // In a list of anchors, "anchor" is a switch unless nothing else names them.
        if kind == Kind::Anchors
            && !claims
                .iter()
                .flatten()
                .any(|claim| claim.role == Role::Agent)
        {
            for (_, claim) in all
                .iter()
                .zip(&mut claims)
                .filter(|(heading, _)| heading.key == "anchor")
            {
                *claim = Some(Claim {
                    role: Role::Agent,
                    rank: Rank::Possible,
                    name: None,
                });
            }
        }
        Self {
            kind,
            all,
            claims,
            further_claims,
            ignored,
            is_private,
        }
    }

    pub fn claimed(&self) -> impl Iterator<Item = (usize, Claim)> {
        let claims = self.claims.iter().enumerate();
        let first = claims.filter_map(|(column, claim)| Some((column, (*claim)?)));
        first.chain(self.further_claims.iter().copied())
    }

    /// The roles of a column after its first.
    pub fn further_roles(&self, column: usize) -> impl Iterator<Item = Role> {
        let own = self
            .further_claims
            .iter()
            .filter(move |(at, _)| *at == column);
        own.map(|(_, claim)| claim.role)
    }

    /// The columns that have a heading but no role, and were not said to be ignored.
    pub fn unknown(&self) -> impl Iterator<Item = usize> {
        (0..self.all.len()).filter(|&at| {
            self.claims[at].is_none() && !self.ignored[at] && !self.all[at].key.is_empty()
        })
    }

    pub fn has(&self, role: Role) -> bool {
        self.claimed().any(|(_, claim)| claim.role == role)
    }

    /// The column that is surest of a role.
    pub fn column(&self, role: Role) -> Result<Option<usize>, String> {
        let rivals = || self.claimed().filter(move |(_, claim)| claim.role == role);
        let best = rivals().map(|(_, claim)| claim.rank).min();
        let mut surest = rivals().filter(|(_, claim)| Some(claim.rank) == best);
        match (surest.next(), surest.next()) {
            (Some((first, _)), Some((second, _))) => Err(self.rivalry(first, second, role)),
            (only, _) => Ok(only.map(|(column, _)| column)),
        }
    }

    pub fn rivalry(&self, first: usize, second: usize, role: Role) -> String {
        format!(
            "the columns {} and {} could both be {:?}; rename one, or choose with {}",
            self.show(first),
            self.show(second),
            role.heading(),
            self.option(&format!("{}=HEADING", role.heading()))
        )
    }

    /// A heading in quotes, or its place if it is empty or may be a reading that ran into the header.
    pub fn show(&self, column: usize) -> String {
        let text = &self.all[column].text;
        if text.is_empty() || is_number(text) || (self.is_private && could_be_reading(text)) {
            format!("no. {}", column + 1)
        } else {
            format!("{:?}", text.chars().take(60).collect::<String>())
        }
    }

    /// A column's unit in quotes.
    pub fn unit_name(&self, column: usize) -> Option<String> {
        Some(format!("{:?}", self.all[column].unit.as_ref()?.name()))
    }

    /// Those of these columns that have a heading.
    pub fn list(&self, columns: impl Iterator<Item = usize>) -> String {
        let headed = columns.filter(|&at| !self.all[at].text.is_empty());
        self.list_all(&headed.collect::<Vec<_>>())
    }

    pub fn list_all(&self, columns: &[usize]) -> String {
        let mut shown: Vec<String> = columns
            .iter()
            .take(HEADINGS_LISTED)
            .map(|&at| self.show(at))
            .collect();
        if columns.len() > HEADINGS_LISTED {
            shown.push(format!("{} more", columns.len() - HEADINGS_LISTED));
        }
        shown.join(", ")
    }

    /// How this file's user maps columns.
    pub fn option(&self, mapping: &str) -> String {
        match self.is_private {
            true => format!("columns = \"{mapping}\" in agent.toml"),
            false => format!("--columns {mapping}"),
        }
    }

    /// How its user says that a column is meant to be left out.
    pub fn option_to_ignore(&self, column: usize) -> String {
        let text = &self.all[column].text;
        let is_plain = |c: char| c.is_alphanumeric() || matches!(c, '_' | '-');
        let is_shown = self.show(column) == format!("\"{text}\"");
        match is_shown && text.chars().all(is_plain) {
            true => self.option(&format!("ignore={text}")),
            false => self.option("ignore=HEADING"),
        }
    }

    /// The remedy for a column that does not mean what it seems to.
    pub fn or_ignore(&self) -> String {
        format!(
            "or leave the column out with {}",
            self.option("ignore=HEADING")
        )
    }
}
