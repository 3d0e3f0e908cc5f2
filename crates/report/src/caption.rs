//! What a result is of, which only the command that made it knows.

use time::OffsetDateTime;

/// For the head of a page.
#[derive(Clone, Debug, Default)]
pub struct Caption {
    /// In the place of one that says how many points there are.
    pub title: Option<String>,
    /// The names of the input files.
    pub files: Vec<String>,
    /// Of every value and standard deviation, if it is known.
    pub unit: Option<String>,
    /// When the result was made, in seconds since 1970.
    pub time: Option<u64>,
}

impl Caption {
    pub(crate) fn of_unit(unit: &Option<String>) -> Self {
        Self {
            unit: unit.clone(),
            ..Self::default()
        }
    }

    /// A heading or a number, followed by the unit.
    pub(crate) fn after(&self, text: &str) -> String {
        self.unit
            .as_ref()
            .map_or(text.to_owned(), |unit| format!("{text} {unit}"))
    }

    pub(crate) fn facts(&self) -> Vec<(&'static str, String)> {
        let time = self
            .time
            .and_then(|time| OffsetDateTime::from_unix_timestamp(time.try_into().ok()?).ok());
        let date = time.map(|at| format!("{}, {:02}:{:02} UTC", at.date(), at.hour(), at.minute()));
        let files = (!self.files.is_empty()).then(|| self.files.join(", "));
        let unit = self
            .unit
            .clone()
            .unwrap_or_else(|| "that of the readings".to_owned());
        let all = [("Date", date), ("Input", files), ("Unit", Some(unit))];
        all.into_iter()
            .filter_map(|(label, text)| Some((label, text?)))
            .collect()
    }
}
