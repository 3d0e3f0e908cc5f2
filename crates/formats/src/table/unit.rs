//! The units that headings name, and the plain conversions among them.

/// Each unit's spellings, the usual one first, and its size in picometres.
const LENGTHS: &[(&str, f64)] = &[
    ("km kilometre kilometer", 1e15),
    ("m metre meter", 1e12),
    ("dm decimetre decimeter", 1e11),
    ("cm centimetre centimeter", 1e10),
    ("mm millimetre millimeter", 1e9),
    ("μm um micron micrometre micrometer", 1e6),
    ("nm nanometre nanometer", 1e3),
    ("pm picometre picometer", 1.0),
    ("mi mile", 1.609_344e15),
    ("yd yard", 9.144e11),
    ("ft foot feet ift", 3.048e11),
    (
        "usft ftus sft ussurveyft ussurveyfoot ussurveyfeet usfeet",
        1.2e15 / 3937.0,
    ),
    ("in inch inches", 2.54e10),
];
/// The same, in femtoseconds.
const TIMES: &[(&str, f64)] = &[
    ("h hr hour", 3.6e18),
    ("min minute", 6e16),
    ("s sec second", 1e15),
    ("ms msec millisecond", 1e12),
    ("μs us usec μsec microsecond", 1e9),
    ("ns nsec nanosecond", 1e6),
    ("ps psec picosecond", 1e3),
    ("fs femtosecond", 1.0),
];
/// Units that are recognised, so as to be compared, but never converted.
const OTHERS: &[&str] = &[
    "deg degree °",
    "rad radian",
    "mrad",
    "gon grad",
    "mgon",
    "arcsec",
    "gal",
    "mgal milligal",
    "μgal ugal microgal",
    "hz",
    "khz",
    "mhz",
    "ppm",
    "ppb",
    "db",
    "kcal/mol kcalmol",
    "kj/mol kjmol",
    "mv",
    "kpa",
    "hpa",
    "px pixel",
];
/// What brackets hold when they remark on a column.
const REMARKS: &str = "measured observed obs raw mean avg optional abs absolute rel relative ecef \
                       enu ned local utm grid known fixed given apriori std sd sigma 1sigma 1σ 1s \
                       to-from final corrected";

/// A unit under its usual spelling. Any word in brackets counts as one.
#[derive(Clone, Debug, PartialEq)]
pub struct Unit {
    name: String,
    /// The name of the base unit, and this one's size, if it can be converted.
    size: Option<(&'static str, f64)>,
    /// Whether it was written squared, as for a variance.
    pub squared: bool,
}

impl Unit {
    /// One of the units that are listed here.
    pub fn known(text: &str) -> Option<Self> {
        let text = text
            .to_lowercase()
            .replace('µ', "μ")
            .replace([' ', '.'], "");
        let root = text
            .strip_suffix(['2', '²'])
            .map(|root| root.trim_end_matches(['^', '*']));
        let word = root.unwrap_or(&text);
        let singular = word.strip_suffix('s').filter(|singular| singular.len() > 2);
        let sized = |base, list: &'static [(&'static str, f64)]| {
            list.iter()
                .map(move |&(names, size)| (names, Some((base, size))))
        };
        let others = OTHERS.iter().map(|&names| (names, None));
        let mut all = sized("m", LENGTHS).chain(sized("s", TIMES)).chain(others);
        let (names, size) = all.find(|(names, _)| {
            super::is_listed(word, names)
                || singular.is_some_and(|one| super::is_listed(one, names))
        })?;
        let name = names.split(' ').next()?.to_owned();
        Some(Self {
            name,
            size,
            squared: root.is_some(),
        })
    }

    /// The unit that a heading's brackets hold, unless they hold a remark.
    pub fn bracketed(text: &str) -> Option<Self> {
        let text = text.trim();
        let is_word = |word: &&str| !word.is_empty() && *word != "in";
        let mut words = text.split([' ', ',', ';', '±']).filter(is_word);
        let is_compound = text.contains(['/', '·', '^', '√']) || text.contains(" per ");
        let is_other = is_compound
            || !(!text.contains(char::is_alphabetic)
                || text.contains([' ', '>', '→'])
                || super::is_listed(text, REMARKS));
        Self::known(text)
            .or_else(|| words.find_map(Self::known).filter(|_| !is_compound))
            .or_else(|| {
                is_other.then(|| Self {
                    name: without_long_numbers(text),
                    size: None,
                    squared: false,
                })
            })
    }

    /// The unit of a title such as `Units: mm` or `All values in feet`.
    pub fn stated_in(title: &str) -> Option<Self> {
        let title = title.to_lowercase();
        let words = title
            .split(|c: char| !c.is_alphanumeric())
            .filter(|word| !word.is_empty());
        let rest = words.skip_while(|word| !super::is_listed(word, "unit units in"));
        rest.filter(|&word| word != "in")
            .take(3)
            .find_map(Self::known)
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether a number without a unit beside it would hardly be in any other: metres and seconds,
    /// and what is never converted.
    pub fn is_usual(&self) -> bool {
        self.size.is_none_or(|(base, _)| base == self.name)
    }

    pub fn is_convertible(&self) -> bool {
        self.size.is_some()
    }

    pub fn is_time(&self) -> bool {
        self.size.is_some_and(|(base, _)| base == "s")
    }

    pub fn kilometres(&self, number: f64) -> Option<f64> {
        let (base, size) = self.size?;
        (base == "m").then(|| number / (LENGTHS[0].1 / size))
    }

    /// `number` of this unit in another, if they are the same or both lengths or both times.
    pub fn convert(&self, number: f64, to: &Self) -> Option<f64> {
        if self.name == to.name {
            return Some(number);
        }
        let ((base, size), (other_base, other_size)) = (self.size?, to.size?);
        // Dividing by 1000 is exact more often than multiplying by 0.001.
        (base == other_base).then(|| match size > other_size {
            true => number * (size / other_size),
            false => number / (other_size / size),
        })
    }
}

/// Messages quote a unit, so it keeps an exponent's digit but nothing that could be a reading.
fn without_long_numbers(text: &str) -> String {
    let keeps_digits = text.matches(char::is_numeric).count() < 2;
    text.replace(|c: char| c == ' ' || (c.is_numeric() && !keeps_digits), "")
}

/// How many metres the unit of this name is, if it is a length.
pub fn metres_in(unit: &str) -> Option<f64> {
    Unit::known(&unit.to_lowercase())?.kilometres(1e3)
}
