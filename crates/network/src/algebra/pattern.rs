//! The order in which points are eliminated, and where the factor has entries.

use std::ops::Range;

use crate::Error;

/// A factor and its selected inverse take 16 bytes for each entry. With a million readings beside
/// them, that stays under 2 GiB.
const MAX_ENTRIES: usize = 75_000_000;
const MAX_MULTIPLICATIONS: usize = 150_000_000_000;
/// The most columns in a panel. Wider ones are no faster, and store more zeros.
const WIDEST: usize = 96;

/// What becomes of a point in the elimination.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// It has no unknowns.
    Fixed,
    Eliminated,
    /// The elimination stops before it.
    Kept,
}

/// How the factor is laid out.
#[derive(Clone, Copy)]
pub struct Shape {
    /// How many axes are solved together.
    pub width: usize,
    /// Whether panels may store some zeros, to be wider.
    pub padded: bool,
    /// How many factors like this one must fit in memory together.
    pub copies: usize,
}

/// Adjacent columns with the same rows (a supernode), stored as one dense matrix, column by column.
pub struct Panel {
    pub columns: Range<usize>,
    /// Where its entries start.
    pub offset: usize,
    rows: Range<usize>,
}

impl Panel {
    pub fn height(&self) -> usize {
        self.rows.len()
    }

    pub fn entries(&self) -> Range<usize> {
        self.offset..self.offset + self.height() * self.columns.len()
    }
}

/// Where some of a panel's rows stand among a later panel's.
#[derive(Default)]
pub struct Places {
    /// Rows that are adjacent in both, and the place of the first.
    runs: Vec<(Range<usize>, usize)>,
}

impl Places {
    pub fn len(&self) -> usize {
        self.runs.last().map_or(0, |(run, _)| run.end)
    }

    pub fn of(&self, row: usize) -> usize {
        self.runs(row).next().expect("the row is one of these").1
    }

    /// Those from this row on.
    pub fn runs(&self, first: usize) -> impl Iterator<Item = (Range<usize>, usize)> {
        let rest = &self.runs[self.runs.partition_point(|(run, _)| run.end <= first)..];
        rest.iter().map(move |(run, place)| {
            let start = run.start.max(first);
            (start..run.end, place + start - run.start)
        })
    }
}

/// The shape of the factor L. Each point that is not fixed has `width` adjacent rows and columns.
/// Below them come `width` rows for the *ground*, which stands for everything that is fixed.
pub struct Pattern {
    pub width: usize,
    /// In the order of their rows: those that are eliminated, then those that are kept.
    pub points: Vec<usize>,
    /// In order. The last holds the kept points, and may have no columns.
    pub panels: Vec<Panel>,
    places: Vec<Option<u32>>,
    panel_of_column: Vec<u32>,
    rows: Vec<u32>,
}

impl Pattern {
    /// `pairs` are the points that are coupled. They may repeat, and name points beyond `roles`,
    /// which count as fixed.
    pub fn new(
        roles: &[Role],
        pairs: impl Iterator<Item = (usize, usize)>,
        shape: Shape,
    ) -> Result<Self, Error> {
        let free: Vec<usize> = (0..roles.len())
            .filter(|&point| roles[point] != Role::Fixed)
            .collect();
        let is_kept = |&index: &usize| roles[free[index]] == Role::Kept;
        let kept: Vec<usize> = (0..free.len()).filter(is_kept).collect();
        let indices = places_of(&free, roles.len());
        let index = |point: usize| Some((*indices.get(point)?)? as usize);
        let mut neighbours: Vec<Vec<usize>> = (0..free.len()).map(|own| vec![own]).collect();
        for (a, b) in pairs.filter_map(|(a, b)| index(a).zip(index(b))) {
            neighbours[a].push(b);
            neighbours[b].push(a);
        }
        // The kept points end up coupled to each other, and the order should allow for that.
        kept.iter().for_each(|&a| neighbours[a].extend(&kept));
        for list in &mut neighbours {
            list.sort_unstable();
            list.dedup();
        }
        let mut order = sparsest_order(&neighbours, shape)?;
        order.retain(|index| !is_kept(index));
        let eliminated = order.len();
        order.extend(kept);

        let points: Vec<usize> = order.iter().map(|&index| free[index]).collect();
        let mut pattern = Self {
            width: shape.width,
            places: places_of(&points, roles.len()),
            points,
            panels: Vec::new(),
            panel_of_column: Vec::new(),
            rows: Vec::new(),
        };
        let places = places_of(&order, order.len());
        let coupled = |place: usize| neighbours[order[place]].iter().flat_map(|&at| places[at]);
        pattern.fill(eliminated, coupled, shape)?;
        Ok(pattern)
    }

    /// The first row of a point that is not fixed.
    pub fn row_of(&self, point: usize) -> Option<usize> {
        Some((*self.places.get(point)?)? as usize * self.width)
    }

    /// The number of columns, which is also the first row of the ground.
    pub fn size(&self) -> usize {
        self.points.len() * self.width
    }

    /// The panels that are eliminated.
    pub fn eliminated(&self) -> &[Panel] {
        &self.panels[..self.panels.len() - 1]
    }

    pub fn entries(&self) -> usize {
        self.panels.last().map_or(0, |last| last.entries().end)
    }

    pub fn panel_of(&self, column: usize) -> &Panel {
        &self.panels[self.panel_of_column[column] as usize]
    }

    /// Rising: those of its own columns, those below, and those of the ground.
    pub fn rows(&self, panel: &Panel) -> &[u32] {
        &self.rows[panel.rows.clone()]
    }

    /// The rows of a column between its diagonal and the ground, and where their entries are.
    pub fn column(&self, column: usize) -> (&[u32], Range<usize>) {
        let panel = self.panel_of(column);
        let own = column - panel.columns.start;
        let (first, end) = (own + 1, panel.height() - self.width);
        let top = panel.offset + own * panel.height();
        (&self.rows(panel)[first..end], top + first..top + end)
    }

    /// Where the block of two points' entries starts, and how far apart its columns are. These are
    /// their first rows, or that of the ground, and `row` is not above `column`.
    pub fn find_block(&self, row: usize, column: usize) -> (usize, usize) {
        let panel = self.panel_of(column);
        let found = match row {
            _ if row < panel.columns.end => row - panel.columns.start,
            _ if row == self.size() => panel.height() - self.width,
            _ => (self.rows(panel).binary_search(&(row as u32)))
                .expect("a pattern has an entry for each pair that it was made with"),
        };
        (
            panel.offset + (column - panel.columns.start) * panel.height() + found,
            panel.height(),
        )
    }

    /// Splits a panel's lower rows by the later panel whose columns they are. `visit` gets that
    /// panel, which of these rows are its columns, and its place for each row from the first on.
    pub fn for_each_later(
        &self,
        panel: &Panel,
        mut visit: impl FnMut(&Panel, Range<usize>, &Places),
    ) {
        let rows = &self.rows(panel)[panel.columns.len()..];
        let (mut first, mut places) = (0, Places::default());
        while (rows[first] as usize) < self.size() {
            let later = self.panel_of(rows[first] as usize);
            let end = rows.partition_point(|&row| (row as usize) < later.columns.end);
            let (theirs, mut place) = (self.rows(later), 0);
            places.runs.clear();
            for (own, &row) in rows[first..].iter().enumerate().step_by(self.width) {
                let skips = theirs[place] != row;
                if skips {
                    place += theirs[place..].partition_point(|&other| other < row);
                }
                match places.runs.last_mut() {
                    Some((run, _)) if !skips => run.end += self.width,
                    _ => places.runs.push((own..own + self.width, place)),
                }
                place += self.width;
            }
            visit(later, first..end, &places);
            first = end;
        }
    }

    /// A point's column holds its later neighbours, and the rest of each column whose first entry
    /// it is. Points are numbered by their place in the order here.
    fn fill<I: Iterator<Item = u32>>(
        &mut self,
        eliminated: usize,
        coupled: impl Fn(usize) -> I,
        shape: Shape,
    ) -> Result<(), Error> {
        let count = self.points.len();
        let mut inherited: Vec<Vec<u32>> = vec![Vec::new(); count];
        let mut last_seen_in = vec![usize::MAX; count];
        let (mut first, mut zeros, mut previous) = (0, 0, Vec::new());
        for place in 0..eliminated {
            let mut below = std::mem::take(&mut inherited[place]);
            below.extend(coupled(place));
            below.retain(|&row| {
                row as usize > place
                    && std::mem::replace(&mut last_seen_in[row as usize], place) != place
            });
            // The stable sort merges the runs that are there already.
            below.sort();
            if let Some((&parent, rest)) = below.split_first() {
                inherited[parent as usize].extend(rest);
            }
            let joined = place - first;
            let continues = previous.first() == Some(&(place as u32));
            zeros += joined * (below.len() + 1).saturating_sub(previous.len());
            let is_dense = zeros == 0 || shape.padded && is_dense_enough(joined, &below, zeros);
            if joined > 0 && !(continues && is_dense && joined * self.width < WIDEST) {
                self.add_panel(first..place, &previous);
                check_cost(self.entries(), 0, shape)?;
                (first, zeros) = (place, 0);
            }
            previous = below;
        }
        if first < eliminated {
            self.add_panel(first..eliminated, &previous);
        }
        self.add_panel(eliminated..count, &[]);
        check_cost(self.entries(), 0, shape)
    }

    fn add_panel(&mut self, places: Range<usize>, below: &[u32]) {
        let (width, start) = (self.width as u32, self.rows.len());
        let own = places.clone().map(|place| place as u32);
        let all = own
            .chain(below.iter().copied())
            .chain([self.points.len() as u32]);
        self.rows
            .extend(all.flat_map(|place| place * width..(place + 1) * width));
        let columns = places.start * self.width..places.end * self.width;
        self.panel_of_column
            .resize(columns.end, self.panels.len() as u32);
        self.panels.push(Panel {
            columns,
            offset: self.entries(),
            rows: start..self.rows.len(),
        });
    }
}

/// Whether one more point may join a panel that then stores so many zeros. Narrow panels are slow,
/// so they may store more.
fn is_dense_enough(joined: usize, below: &[u32], zeros: usize) -> bool {
    let entries = (joined + 1) * (below.len() + 1 + joined / 2);
    zeros * if joined < 4 { 4 } else { 16 } <= entries
}

fn places_of(points: &[usize], count: usize) -> Vec<Option<u32>> {
    let mut places = vec![None; count];
    for (place, &point) in points.iter().enumerate() {
        places[point] = Some(place as u32);
    }
    places
}

/// The approximate minimum degree order.
fn sparsest_order(neighbours: &[Vec<usize>], shape: Shape) -> Result<Vec<usize>, Error> {
    if neighbours.is_empty() {
        return Ok(Vec::new());
    }
    let mut starts = vec![0];
    for list in neighbours {
        starts.push(starts[starts.len() - 1] + list.len());
    }
    let control = amd::Control::default();
    let (order, _, cost) = amd::order(neighbours.len(), &starts, &neighbours.concat(), &control)
        .map_err(|status| Error::new(format!("the points cannot be ordered: {status:?}")))?;
    let multiplications = cost.n_mult_subs_ldl.saturating_mul(shape.width.pow(3));
    check_cost(cost.lnz * shape.width.pow(2), multiplications, shape)?;
    Ok(order)
}

fn check_cost(entries: usize, multiplications: usize, shape: Shape) -> Result<(), Error> {
    let (cost, limit, scale, what) = if entries * shape.copies > MAX_ENTRIES {
        (entries, MAX_ENTRIES, 1_000_000, "million entries")
    } else if multiplications.saturating_mul(shape.copies) > MAX_MULTIPLICATIONS {
        let limit = MAX_MULTIPLICATIONS;
        (multiplications, limit, 1_000_000_000, "billion operations")
    } else {
        return Ok(());
    };
    Err(Error::new(format!(
        "the network is too large and too interwoven to analyse: factorising it takes at least {} \
         {what}, and the limit is {}; use fewer points, or fewer edges between distant parts",
        cost / scale * shape.copies,
        limit / scale,
    )))
}
