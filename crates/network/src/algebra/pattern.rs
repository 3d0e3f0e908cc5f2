//! The order in which agents are eliminated, and where the factor has entries.

use crate::{Error, Topology};

/// At 12 bytes each, these keep one factor under 500 MiB.
const MAX_ENTRIES: usize = 40_000_000;
const MAX_MULTIPLICATIONS: usize = 100_000_000_000;

/// The shape of the factor L, which has a row and a column for each agent that is not an anchor.
pub struct Pattern<'a> {
    pub topology: &'a Topology,
    /// The agent of each row.
    pub agents: Vec<usize>,
    /// The row of each agent.
    pub row_of: Vec<Option<usize>>,
    /// The rows of the entries below the diagonal, column after column, rising within each.
    pub rows: Vec<u32>,
    starts: Vec<usize>,
}

impl<'a> Pattern<'a> {
    pub fn new(topology: &'a Topology) -> Result<Self, Error> {
        let free = (0..topology.agents()).filter(|&agent| !topology.is_anchor(agent));
        let (order, entries) = Self::unfilled(topology, free.collect()).sparsest_order()?;
        let mut pattern = Self::unfilled(topology, order);
        pattern.rows.reserve(entries);
        pattern.fill();
        Ok(pattern)
    }

    pub fn size(&self) -> usize {
        self.agents.len()
    }

    /// The last row: minimum degree order leaves a well-connected agent until then.
    pub fn central_row(&self) -> usize {
        self.size().saturating_sub(1)
    }

    /// Where a column's entries are in `rows`.
    pub fn column(&self, column: usize) -> std::ops::Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }

    /// The row and the edge of each neighbour that is not an anchor.
    pub fn neighbours(&self, row: usize) -> impl Iterator<Item = (usize, usize)> {
        let links = self.topology.links(self.agents[row]).iter();
        links.filter_map(|link| Some((self.row_of[link.agent]?, link.edge)))
    }

    /// The most entries in any row of L: the length of the longest sum in a factorisation.
    pub fn longest_row(&self) -> usize {
        let mut lengths = vec![1; self.size()];
        for &row in &self.rows {
            lengths[row as usize] += 1;
        }
        lengths.into_iter().max().unwrap_or(0)
    }

    fn unfilled(topology: &'a Topology, agents: Vec<usize>) -> Self {
        let mut row_of = vec![None; topology.agents()];
        for (row, &agent) in agents.iter().enumerate() {
            row_of[agent] = Some(row);
        }
        Self {
            topology,
            agents,
            row_of,
            rows: Vec::new(),
            starts: vec![0],
        }
    }

    /// The agents in approximate minimum degree order, and a bound on the entries that it gives.
    fn sparsest_order(&self) -> Result<(Vec<usize>, usize), Error> {
        if self.agents.is_empty() {
            return Ok((Vec::new(), 0));
        }
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for column in 0..self.size() {
            rows.extend(self.neighbours(column).map(|(row, _)| row).chain([column]));
            rows[starts[column]..].sort_unstable();
            starts.push(rows.len());
        }
        let (order, _, cost) = amd::order(self.size(), &starts, &rows, &amd::Control::default())
            .map_err(|status| Error::new(format!("the agents cannot be ordered: {status:?}")))?;
        if cost.lnz > MAX_ENTRIES || cost.n_mult_subs_ldl > MAX_MULTIPLICATIONS {
            return Err(Error::new(format!(
                "the network is too large and too interwoven to analyse: factorising it takes {} \
                 million entries and {} billion operations, and the limits are {} and {}; \
                 use fewer agents, or fewer edges between distant parts",
                cost.lnz / 1_000_000,
                cost.n_mult_subs_ldl / 1_000_000_000,
                MAX_ENTRIES / 1_000_000,
                MAX_MULTIPLICATIONS / 1_000_000_000,
            )));
        }
        Ok((
            order.into_iter().map(|row| self.agents[row]).collect(),
            cost.lnz,
        ))
    }

    /// A column holds its later neighbours, and the rest of each column whose first entry it is.
    fn fill(&mut self) {
        let mut children = vec![Vec::new(); self.size()];
        let mut last_seen_in = vec![usize::MAX; self.size()];
        for column in 0..self.size() {
            let inherited = children[column]
                .iter()
                .flat_map(|&child| &self.rows[self.column(child)]);
            let mut rows: Vec<u32> = inherited
                .map(|&row| row as usize)
                .chain(self.neighbours(column).map(|(row, _)| row))
                .filter(|&row| {
                    row > column && std::mem::replace(&mut last_seen_in[row], column) != column
                })
                .map(|row| row as u32)
                .collect();
            rows.sort_unstable();
            if let Some(&parent) = rows.first() {
                children[parent as usize].push(column);
            }
            self.rows.extend(rows);
            self.starts.push(self.rows.len());
        }
    }
}
